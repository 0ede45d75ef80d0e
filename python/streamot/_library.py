"""streamot.h, as ctypes sees it. A call through `lib` releases the GIL."""

import ctypes
import os
from ctypes import (
    CFUNCTYPE,
    POINTER,
    c_bool,
    c_char,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint64,
    c_void_p,
    py_object,
)
from pathlib import Path
from typing import Any

# Debian's NumPy shares the library's OpenBLAS, and must load it first to have its threads.
import numpy  # noqa: F401

SONAME = "libstreamot.so.1"
AUTO = -1.7976931348623157e308
SOURCE, TARGET = 0, 1
SIDES = ("source", "target")

# The header's enumerations, in their order.
CELL_OUTPUTS = ("mean", "mass", "gradient", "draw")
CONTENTS = ("points", "vector", "weights", "labels", "costs")
ENCODINGS = ("auto", "text", "float32", "float64")
EXISTING = ("resume", "refuse", "replace")
HEADERS = ("auto", "yes", "no")
SPELLINGS = ("flags", "keywords")
OUTPUTS = ("mean", "index", "draw", "potential", "drawn_index")
ESTIMATES = (
    "value",
    "value_stderr",
    "transport_cost",
    "transport_cost_stderr",
    "marginal_error",
    "marginal_error_stderr",
)
TRACE_COLUMNS = ("samples", "iterations", "seconds", *ESTIMATES)


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Rng(ctypes.Structure):
    _fields_ = _fields((c_uint64 * 2, "state increment"))


class Figure(ctypes.Structure):
    _fields_ = _fields((c_char_p, "name"), (c_double, "value"))


class Result(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "status"),
        (c_bool, "measured"),
        (c_char_p, "method isa"),
        (c_double, "epsilon"),
        (c_uint64, "samples iterations"),
        (c_double, " ".join(ESTIMATES)),
        (c_double, "seconds seconds_left"),
        (POINTER(Figure), "figures"),
        (c_size_t, "figures_count"),
        (c_char_p, "advice"),
        (c_double, "value_noise value_bias effective_samples"),
    )


NoticeFn = CFUNCTYPE(None, c_void_p, c_char_p)
ProgressFn = CFUNCTYPE(c_bool, py_object, POINTER(Result))
DrawFn = CFUNCTYPE(c_int64, py_object, POINTER(Rng), c_size_t, c_void_p)
SaveFn = CFUNCTYPE(c_int64, py_object, c_void_p, c_size_t)
RestoreFn = CFUNCTYPE(c_int, py_object, c_void_p, c_size_t)


class ReadOptions(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "size"),
        (c_char_p, "columns"),
        (c_char, "decimal"),
        (c_int, "header encoding"),
        (c_size_t, "dim"),
        (c_uint64, "memory_limit"),
        (c_int, "rank ranks"),
        (c_bool, "shard"),
        (NoticeFn, "notice"),
        (c_void_p, "notice_data"),
        (c_char_p, "point_axes weight_column"),
        (c_uint64, "burn_in thin"),
        (c_bool, "grid as_stored"),
        (c_int, "local_ranks edition"),
    )


class DataFrame(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "size"),
        (c_char_p, "name"),
        (c_size_t, "rows columns_count"),
        (c_void_p, "columns names chains"),
    )


class Sampler(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "size dim"),
        (c_uint64, "flags"),
        (py_object, "data"),
        (DrawFn, "draw"),
        (SaveFn, "save"),
        (RestoreFn, "restore"),
        (c_void_p, "free"),
    )


class Options(ctypes.Structure):
    # The arrays that the fields of these names point into.
    groups_array: object
    warm_start_array: object
    # The names of the job's inputs, which no output may replace.
    inputs: tuple[bytes, ...] = ()

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "method cost"),
        (c_double, "cost_power"),
        (c_void_p, "cost_function cost_data"),
        (c_double, "epsilon relative_epsilon"),
        (c_int, "reg penalty"),
        (c_double, "gamma"),
        (c_void_p, "groups"),
        (c_size_t, "groups_count"),
        (c_double, "group_weight"),
        (c_uint64, "atoms"),
        (c_double, "jitter"),
        (c_bool, "debias textbook shard"),
        (c_int, "precision"),
        (c_uint64, "seed"),
        (c_void_p, "warm_start"),
        (c_size_t, "warm_start_count"),
        (c_int, "schedule feature_map"),
        (c_double, "step"),
        (c_uint64, "batch features"),
        (c_double, "bandwidth clip"),
        (c_int, "selection"),
        (c_double, "selection_power selection_temperature"),
        (c_uint64, "source_budget target_budget"),
        (c_double, "tol"),
        (c_uint64, "max_samples max_iterations"),
        (c_double, "max_seconds"),
        (c_uint64, "threads"),
        (c_char_p, "checkpoint"),
        (c_double, "checkpoint_every"),
        (c_int, "existing"),
        (c_void_p, "team"),
        (ProgressFn, "progress"),
        (py_object, "progress_data"),
        (NoticeFn, "notice"),
        (c_void_p, "notice_data"),
        (c_bool, "bracket"),
        (c_double * 2, "unbalanced"),
        (c_double, "progress_every value_tol"),
    )


class OptionInfo(ctypes.Structure):
    _fields_ = _fields((c_char_p, "name argument help"), (c_int, "role"))


def _load() -> ctypes.CDLL:
    bundled = Path(__file__).with_name(SONAME)
    path = os.environ.get("STREAMOT_LIBRARY") or (str(bundled) if bundled.exists() else SONAME)
    # As it loads, OpenBLAS would start threads that the library never uses, and that spin.
    variable = "OPENBLAS_NUM_THREADS"
    before = os.environ.get(variable)
    os.environ[variable] = "1"
    try:
        return ctypes.CDLL(path)
    except OSError as error:
        raise ImportError(
            f"streamot cannot load its C library ({error}). `pip install .` builds it; "
            f"STREAMOT_LIBRARY may name a {SONAME} that is already built."
        ) from None
    finally:
        if before is None:
            del os.environ[variable]
        else:
            os.environ[variable] = before


lib = _load()

_at, _text, _size, _status = c_void_p, c_char_p, c_size_t, c_int
# What each function returns, and then what it takes.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "sot_version": (_text,),
    "sot_last_error": (_text,),
    "sot_set_spelling": (None, c_int),
    "sot_rng_seed": (None, _at, c_uint64, c_uint64),
    "sot_read_options_init_sized": (None, _at, _size),
    "sot_array_load": (_status, _text, c_int, _at, _at, _at, _at),
    "sot_check_not_input": (_status, _text, _text),
    "sot_array_free": (None, _at),
    "sot_measure_from_sampler": (_status, _at, _at),
    "sot_measure_chains": (_size, _at, _at),
    "sot_measure_column_name": (c_char_p, _at, _size),
    "sot_read_options_follow": (None, _at, _text),
    "sot_reader_open": (_status, _text, _at, _at),
    "sot_reader_open_frame": (_status, _at, _at, _at),
    "sot_reader_dim": (_size, _at),
    "sot_reader_column_name": (_text, _at, _size),
    "sot_reader_read": (_status, _at, _size, _at, _at),
    "sot_reader_free": (None, _at),
    "sot_match_columns": (_status, _at, _size, _at, _size, _at, _at),
    "sot_measure_from_frame": (_status, _at, _at, _at, _at),
    "sot_measure_from_points": (_status, _size, _size, _at, _at, _at),
    "sot_measure_borrow_points": (_status, _size, _size, _at, _at, _at),
    "sot_measure_from_mixture": (_status, _size, _size, _at, _at, _at, _at),
    "sot_measure_pushed": (_status, _size, _at),
    "sot_measure_load_with": (_status, _text, _text, _at, _at),
    "sot_measure_is_stream": (c_bool, _text),
    "sot_measure_dim": (_size, _at),
    "sot_measure_sample": (_status, _at, c_uint64, c_uint64, _size, _at, _at),
    "sot_measure_free": (None, _at),
    "sot_options_init_sized": (None, _at, _size),
    "sot_options_set": (_status, _at, _text, _text),
    "sot_option_at": (POINTER(OptionInfo), _size),
    "sot_job_status_name": (_text, c_int),
    "sot_job_open": (_status, _at, _at, _at, _at),
    "sot_job_open_matrix": (_status, _size, _size, _at, _at, _at, _at, _at),
    "sot_job_open_barycenter": (_status, _at, _size, _at, _at, _at),
    "sot_job_resume": (_status, _text, _at, _at, _at, _at),
    "sot_job_load": (_status, _text, _at, _at),
    "sot_job_import": (_status, _at, _size, _at, _at),
    "sot_job_check_not_input": (_status, _at, _text),
    "sot_job_free": (None, _at),
    "sot_job_run_sized": (_status, _at, _at, _size),
    "sot_job_step_sized": (_status, _at, _at, _size),
    "sot_job_result_sized": (_status, _at, _at, _size),
    "sot_job_running": (c_bool, _at),
    "sot_job_push": (_status, _at, c_int, _at, _size),
    "sot_job_pushed": (c_uint64, _at, c_int),
    "sot_job_end_push": (_status, _at),
    "sot_job_save": (_status, _at),
    "sot_job_export": (_status, _at, c_int),
    "sot_job_release_checkpoint": (None, _at),
    "sot_job_request_stop": (None, _at),
    "sot_job_dim": (_size, _at),
    "sot_job_column_name": (_text, _at, c_int, _size),
    "sot_job_count": (_size, _at, c_int),
    "sot_job_potential": (_status, _at, c_int, _at),
    "sot_job_points": (_status, _at, c_int, _at, _at),
    "sot_job_preview": (_size, _at, c_int, _at),
    "sot_job_trace": (_size, _at, c_int, _at),
    "sot_job_map_with": (_status, _at, c_int, c_int, _at, _at, _size, _at),
    "sot_job_cells": (_status, _at, c_int, c_int, _at, c_uint64, c_uint64, _at),
    "sot_job_plan": (_status, _at, c_bool, _size, _size, _at),
    "sot_job_plan_entries": (_status, _at, c_bool, c_double, _size, _at, _at, _at, _at),
}

for _name, (_returned, *_taken) in SIGNATURES.items():
    _function = getattr(lib, _name)
    _function.restype, _function.argtypes = _returned, _taken

lib.sot_set_spelling(SPELLINGS.index("keywords"))
