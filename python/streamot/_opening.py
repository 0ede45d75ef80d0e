"""The ways to open a job: on two measures, a cost matrix, a checkpoint, or for a barycentre."""

import ctypes
import math
from collections.abc import Sequence
from ctypes import byref
from typing import Any

import numpy as np

from . import _library as c
from ._arguments import (
    FilePath,
    address,
    as_vector,
    doubles,
    encode,
    is_name,
    real_array,
)
from ._errors import CheckpointError, InputError
from ._files import OWN_KEYWORDS, SHARED_KEYWORDS, TABLE_KEYWORDS, load_array, take_keywords
from ._handle import Handle
from ._library import lib
from ._measures import Request, open_measures, pointer_of, side_requests, weights_of
from ._options import set_checkpoint, set_groups, set_warm_start, table_options
from ._outputs import guard_inputs
from ._progress import Watcher
from ._result import Result, load

# The product of the two sides' numbers, up to which a job opens in well under the time that Ctrl-C
# may wait.
_SMALL_NUMBERS = 1 << 20


def _warm_start(given: Any) -> Any:
    if is_name(given):
        try:
            given = load(given)
        except (CheckpointError, FileNotFoundError):
            return load_array(given, "vector", {})
    if not isinstance(given, Result):
        return given
    potential = given._potential(given._atom_side)
    if potential is None:
        raise InputError("`warm_start` has no potential on points to start from")
    return potential


def _solver_options(given: dict[str, Any]) -> c.Options:
    return table_options({key: given[key] for key in given if key not in SHARED_KEYWORDS})


def _job_options(given: dict[str, Any], watcher: Watcher | None, *inputs: Any) -> c.Options:
    """Takes all but the keywords of reading, so that a slip shows before a large file is read."""
    own = take_keywords(given, ("checkpoint", "resume", "force", "groups", "warm_start"))
    options = _solver_options(given)
    set_checkpoint(options, own.get("checkpoint"), own.get("resume"), own.get("force", False))
    guard_inputs(options, [*inputs, *(own[key] for key in own if key != "checkpoint")])
    if "groups" in own:
        set_groups(options, own["groups"])
    if "warm_start" in own:
        set_warm_start(options, _warm_start(own["warm_start"]))
    if watcher:
        watcher.attach(options)
    return options


def _resumed(options: c.Options) -> bytes | None:
    return options.checkpoint if c.EXISTING[options.existing] == "resume" else None


def _is_small(options: c.Options, *counts: int) -> bool:
    return not options.checkpoint and 0 < math.prod(counts) <= _SMALL_NUMBERS


def open_matrix(costs: Any, given: dict[str, Any], watcher: Watcher | None) -> Handle:
    weights = [given.pop(f"{side}_weights", None) for side in c.SIDES]
    reading = take_keywords(given, TABLE_KEYWORDS + SHARED_KEYWORDS if is_name(costs) else ())
    options = _job_options(given, watcher, costs, *weights)
    matrix = load_array(costs, "costs", reading) if is_name(costs) else costs
    matrix = doubles(real_array(matrix, "`cost_matrix`"))
    if matrix.ndim != 2:
        raise InputError(f"`cost_matrix` must have two axes, not the shape {matrix.shape}")
    places = [
        address(weights_of(own, f"the {side}", count))
        for own, side, count in zip(weights, c.SIDES, matrix.shape, strict=True)
    ]
    arguments = *matrix.shape, address(matrix), *places, byref(options)
    return Handle(options, is_small=_is_small(options, matrix.size)).open(
        lib.sot_job_open_matrix, *arguments
    )


def open_sides(source: Any, target: Any, given: dict[str, Any], watcher: Watcher | None) -> Handle:
    requests = side_requests(source, target, given)
    options = _job_options(given, watcher, source, target, *(each.weights for each in requests))
    measures = open_measures(requests, given, resumed=_resumed(options))
    arguments = *map(pointer_of, measures), byref(options)
    sizes = [np.size(each.given) if isinstance(each.given, np.ndarray) else 0 for each in requests]
    is_small = _is_small(options, *sizes, options.atoms + 1)
    return Handle(options, measures, is_small=is_small).open(lib.sot_job_open, *arguments)


def open_saved(
    path: FilePath, source: Any, target: Any, given: dict[str, Any], watcher: Watcher
) -> Handle:
    requests = side_requests(source, target, given)
    options = _solver_options(given)
    watcher.attach(options)
    needs_dim = any(each.given is not None and not each.knows_dim for each in requests)
    measures = open_measures(requests, given, load(path)._dim if needs_dim else None, encode(path))
    arguments = encode(path), *map(pointer_of, measures), byref(options)
    return Handle(options, measures).open(lib.sot_job_resume, *arguments)


def open_barycenter(
    given_measures: Sequence[Any], shares: Any, given: dict[str, Any], watcher: Watcher
) -> Handle:
    count = len(given_measures)
    weights = given.pop("weights", None)
    if weights is None or (count == 1 and (is_name(weights) or len(weights) != 1)):
        weights = [weights] * count
    if is_name(weights) or len(weights) != count:
        raise InputError(f"`weights` needs a vector, or None, for each of the {count} measures")
    reading = take_keywords(given, OWN_KEYWORDS)
    requests = [
        Request(each, f"measures[{place}]", own, reading)
        for place, (each, own) in enumerate(zip(given_measures, weights, strict=True))
    ]
    options = _job_options(given, watcher, *given_measures, *weights)
    measures = open_measures(requests, given, resumed=_resumed(options))
    pointers = (ctypes.c_void_p * count)(*map(pointer_of, measures))
    shares = None if shares is None else as_vector(shares, "`shares`", count)
    arguments = pointers, count, address(shares), byref(options)
    return Handle(options, measures).open(lib.sot_job_open_barycenter, *arguments)
