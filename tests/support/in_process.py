"""Discrete problems solved in this process, for runs of too many to start the command for each."""

import ctypes
import os
from ctypes import byref, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from dataclasses import dataclass

import numpy as np

# That of sot_options up to its field `bracket`, which every later release accepts.
OPTIONS_SIZE = 344
CONVERGED = 1

_library = ctypes.CDLL(os.environ["SOT_BUILD_DIR"] + "/.libs/libstreamot.so")
_library.sot_last_error.restype = c_char_p


class Figure(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("value", c_double)]


class Result(ctypes.Structure):
    _fields_ = [
        *[("size", c_size_t), ("status", c_int), ("measured", c_bool)],
        *[("method", c_char_p), ("isa", c_char_p), ("epsilon", c_double)],
        *[("samples", c_uint64), ("iterations", c_uint64)],
        *[
            (name + ending, c_double)
            for name in ("value", "transport_cost", "marginal_error")
            for ending in ("", "_stderr")
        ],
        *[("seconds", c_double), ("seconds_left", c_double)],
        *[("figures", ctypes.POINTER(Figure)), ("figures_count", c_size_t)],
    ]


@dataclass
class Solution:
    converged: bool
    epsilon: float
    value: float
    iterations: int
    figures: dict
    plan: np.ndarray
    u: np.ndarray
    v: np.ndarray


def _call(name, *arguments):
    """Sizes are given as int, and arrays of doubles as they are."""
    converted = [
        c_size_t(each) if type(each) is int else each.ctypes if type(each) is np.ndarray else each
        for each in arguments
    ]
    if getattr(_library, name)(*converted) != 0:
        raise ValueError(_library.sot_last_error().decode())


def _doubles(array):
    return None if array is None else np.ascontiguousarray(array, float)


def _open(problem, weights, options, job):
    if not isinstance(problem, tuple):
        _call("sot_job_open_matrix", *problem.shape, _doubles(problem), *weights, options, job)
        return
    measures = c_void_p(), c_void_p()
    try:
        for points, own, measure in zip(problem, weights, measures, strict=True):
            sizes = points.shape[::-1]
            _call("sot_measure_from_points", *sizes, _doubles(points), own, byref(measure))
        _call("sot_job_open", *measures, options, job)
    finally:
        for measure in measures:
            _library.sot_measure_free(measure)


def solve(problem, a=None, b=None, **settings):
    """Takes a cost matrix or a pair of clouds, and raises ValueError with the library's message."""
    shape = tuple(map(len, problem)) if isinstance(problem, tuple) else problem.shape
    options = ctypes.create_string_buffer(OPTIONS_SIZE)
    _library.sot_options_init_sized(options, c_size_t(OPTIONS_SIZE))
    for name, value in settings.items():
        _call("sot_options_set", options, name.replace("_", "-").encode(), str(value).encode())
    job, result = c_void_p(), Result()
    _open(problem, (_doubles(a), _doubles(b)), options, byref(job))
    try:
        _call("sot_job_run_sized", job, byref(result), ctypes.sizeof(result))
        plan, u, v = np.empty(shape), np.empty(shape[0]), np.empty(shape[1])
        _call("sot_job_plan", job, c_bool(False), 0, shape[0], plan)
        for side, potential in enumerate((u, v)):
            _call("sot_job_potential", job, c_int(side), potential)
        figures = {
            each.name.decode(): each.value for each in result.figures[: result.figures_count]
        }
        converged = result.status == CONVERGED
        return Solution(
            converged, result.epsilon, result.value, result.iterations, figures, plan, u, v
        )
    finally:
        _library.sot_job_free(job)
