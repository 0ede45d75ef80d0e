"""Whatever stands for a distribution, as a measure of the library."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from ctypes import byref
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._arguments import (
    Doubles,
    address,
    as_rows,
    as_vector,
    doubles,
    encode_name,
    is_name,
    piece_rows,
    real_array,
    whole,
)
from ._distributions import as_function, mixture_parameters
from ._errors import InputError, check, warn
from ._files import (
    OWN_KEYWORDS,
    SHAPING_KEYWORDS,
    SHARED_KEYWORDS,
    load_array,
    read_options,
    take_keywords,
)
from ._frames import Frame, Names, names_from, read_rows
from ._library import lib
from ._samplers import Items, make_sampler, sampler_table
from ._tables import is_table, table_from, table_of
from ._worker import run_aside

_FILE_KEYWORDS = ("header", "grid")


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of Gaussians, which the library samples itself.

    Parameters
    ----------
    means : (components, d)
    covariances : (components, d, d), which may be singular
    weights : (components,), equal by default
    """

    means: ArrayLike
    covariances: ArrayLike
    weights: ArrayLike | None = None


@dataclass(frozen=True)
class Pushed:
    """A side of a `Job` whose samples, of `dim` numbers each, come through `Job.push`."""

    dim: int


class Measure:
    """Owns a sot_measure, and whatever that points into."""

    def __init__(self, *kept: object) -> None:
        self.pointer = ctypes.c_void_p()
        self._kept = kept
        self._process = os.getpid()

    @property
    def dim(self) -> int:
        return int(lib.sot_measure_dim(self.pointer))

    @property
    def column_names(self) -> Names:
        return names_from(lambda k: lib.sot_measure_column_name(self.pointer, k), self.dim)

    # The defaults outlast the module at exit. A child of fork lacks a stream's reading thread.
    def __del__(self, free: Any = lib.sot_measure_free, process: Any = os.getpid) -> None:
        if process() == self._process:
            free(self.pointer)


@dataclass
class Request:
    """One measure as the user gave it."""

    given: Any
    subject: str
    weights: Any = None
    reading: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if parameters := mixture_parameters(self.given):
            self.given = Mixture(*parameters)
        elif isinstance(self.given, Iterator) and not (self.is_array or as_function(self.given)):
            self.given = Items(self.given, self.subject)

    @property
    def is_array(self) -> bool:
        given = self.given
        looks_like_one = hasattr(given, "__array__") or hasattr(given, "tocsr") or is_table(given)
        return not is_name(given) and (looks_like_one or isinstance(given, Sequence))

    @property
    def knows_dim(self) -> bool:
        """Without being drawn from."""
        if is_name(self.given):
            return not lib.sot_measure_is_stream(encode_name(self.given))
        return self.is_array or isinstance(self.given, Mixture | Pushed)

    @property
    def turn(self) -> tuple[bool, bool]:
        """Those that are best told the dimension are opened last."""
        is_unsure = isinstance(self.given, Items) and self.given.is_ambiguous
        return not self.knows_dim, is_unsure or (is_name(self.given) and not self.knows_dim)


def weights_of(given: Any, subject: str, count: int) -> Doubles | None:
    if given is None:
        return None
    weights = load_array(given, "weights", {}) if is_name(given) else given
    return as_vector(weights, f"the weight vector of {subject}", count)


def _from_points(given: Any, request: Request) -> Measure:
    rows = as_rows(given, request.subject)
    points = doubles(rows)
    weights = weights_of(request.weights, request.subject, len(points))
    # The library copies only what the user might change while the job or its result lives.
    is_fixed = points is not rows and points.flags.owndata
    is_fixed |= isinstance(given, np.memmap) and given.mode == "r"
    measure = Measure(points if is_fixed else None)
    create = lib.sot_measure_borrow_points if is_fixed else lib.sot_measure_from_points
    status = create(*points.shape[::-1], address(points), address(weights), byref(measure.pointer))
    check(status, request.subject)
    return measure


def _from_table(given: Any, request: Request, reading: dict[str, Any]) -> Measure:
    table = table_of(given, request.subject, reading.pop("point_axes", None))
    weights = weights_of(request.weights, request.subject, table.rows)
    arguments = Frame(table, request.subject), address(weights), byref(read_options(reading))
    measure = Measure()
    run_aside(lambda: check(lib.sot_measure_from_frame(*arguments, byref(measure.pointer))))
    return measure


def _from_name(request: Request, reading: dict[str, Any]) -> Measure:
    if request.weights is not None and not is_name(request.weights):
        if reading.get("grid") or reading.get("weight_column", "none") != "none":
            raise InputError(f"{request.subject} gives its own weights, and takes no others")
        table = table_from(*read_rows(request.given, request.subject, reading))
        is_chosen = "columns" in reading or reading.get("as_stored")
        return _from_table(table, request, {"columns": "1-"} if is_chosen else {})
    name, options = encode_name(request.given), read_options(reading)
    weights = request.weights and encode_name(request.weights)
    measure = Measure(options)
    run_aside(
        lambda: check(
            lib.sot_measure_load_with(name, weights, byref(options), byref(measure.pointer))
        )
    )
    return measure


def _from_mixture(mixture: Mixture, subject: str) -> Measure:
    means = doubles(as_rows(mixture.means, "`means`"))
    covariances = doubles(real_array(mixture.covariances, "`covariances`"))
    count, dim = means.shape
    if covariances.shape != (count, dim, dim) and (dim > 1 or covariances.size != count):
        raise InputError(
            f"`covariances` has the shape {covariances.shape}, but means of shape {means.shape} "
            f"need {(count, dim, dim)}"
        )
    weights = weights_of(mixture.weights, "the mixture", count)
    arrays = np.ones(count) if weights is None else weights, means, covariances
    measure = Measure()
    status = lib.sot_measure_from_mixture(dim, count, *map(address, arrays), byref(measure.pointer))
    check(status, subject)
    return measure


def _open(request: Request, shared: dict[str, Any], dim: int | None) -> Measure:
    given = request.given
    if is_name(given):
        told = {} if request.knows_dim or dim is None else {"dim": dim}
        return _from_name(request, told | shared | request.reading)
    for keyword in request.reading:
        if keyword in _FILE_KEYWORDS or not request.is_array:
            kinds = "files and streams" + ("" if keyword in _FILE_KEYWORDS else ", and for points")
            raise InputError(f"`{keyword}` is for {kinds}, and {request.subject} is none of these")
    if is_table(given) or request.reading:
        return _from_table(
            given,
            request,
            request.reading | {key: shared.get(key) for key in ("as_stored", "resumed")},
        )
    if request.is_array:
        return _from_points(given, request)
    if request.weights is not None:
        raise InputError(f"weights are for points, and {request.subject} is a sampler")
    if isinstance(given, Mixture):
        return _from_mixture(given, request.subject)
    if isinstance(given, Pushed):
        measure = Measure()
        check(lib.sot_measure_pushed(whole("dim", given.dim, 1), byref(measure.pointer)))
        return measure
    table = sampler_table(make_sampler(given, request.subject, dim))
    measure = Measure(table)
    check(lib.sot_measure_from_sampler(byref(table), byref(measure.pointer)), request.subject)
    return measure


def open_measures(
    requests: Sequence[Request],
    options: dict[str, Any],
    dim: int | None = None,
    resumed: bytes | None = None,
) -> list[Measure | None]:
    """Takes the keywords of reading from the options. Samplers come last, to be told the dim.

    `resumed` is a checkpoint that the measures may be for.
    """
    shared = take_keywords(options, SHARED_KEYWORDS) | {"resumed": resumed}
    if "dim" in shared:
        dim = whole("dim", shared["dim"], 1)
    if sum(isinstance(each.given, str) and each.given == "-" for each in requests) > 1:
        raise InputError("only one measure can come from standard input")
    measures: list[Measure | None] = [None] * len(requests)
    for place, request in sorted(enumerate(requests), key=lambda pair: pair[1].turn):
        if request.given is not None:
            measures[place] = measure = _open(request, shared, dim)
            dim = dim or measure.dim
        elif request.weights is not None or request.reading:
            raise InputError(f"weights, columns and headers of {request.subject} need it too")
    return measures


def request_for(given: Any, subject: str, options: dict[str, Any], prefix: str = "") -> Request:
    weights = options.pop(prefix + "weights", None)
    return Request(given, subject, weights, take_keywords(options, OWN_KEYWORDS, prefix))


def side_requests(source: Any, target: Any, options: dict[str, Any]) -> list[Request]:
    both = take_keywords(options, SHAPING_KEYWORDS)
    requests = [
        request_for(given, f"the {side}", options, f"{side}_")
        for given, side in zip((source, target), c.SIDES, strict=True)
    ]
    for request in requests:
        if request.given is not None or (source is None and target is None):
            request.reading = both | request.reading
    return requests


def pointer_of(measure: Measure | None) -> ctypes.c_void_p | None:
    return measure.pointer if measure else None


def refuse_leftovers(options: dict[str, Any]) -> None:
    for keyword in options:
        raise TypeError(f"unexpected keyword argument {keyword!r}")


def sample(measure: Any, count: int, *, seed: int = 0, **options: Any) -> Doubles:
    """Draws `count` points from anything that `solve` takes as a measure.

    The options are `weights`, and those of reading a file, as in `solve`.
    """
    return named_sample(measure, count, seed, options)[0]


def named_sample(
    measure: Any, count: int, seed: int, options: dict[str, Any]
) -> tuple[Doubles, Names]:
    count, seed = whole("count", count, 1), whole("seed", seed)
    (opened,) = open_measures([request_for(measure, "the measure", options)], options)
    refuse_leftovers(options)
    if opened is None:
        raise TypeError("the measure is None")
    points, drawn = np.empty((count, opened.dim)), ctypes.c_size_t()
    rows = piece_rows(opened.dim)

    def draw(batch: int, piece: Doubles) -> None:
        arguments = seed, batch, len(piece), address(piece), byref(drawn)
        run_aside(lambda: check(lib.sot_measure_sample(opened.pointer, *arguments)))

    for first in range(0, count, rows):
        draw(first // rows, points[first : first + rows])
        if drawn.value < min(rows, count - first):
            warn(f"the stream ended after {first + drawn.value} points")
            return points[: first + drawn.value].copy(), opened.column_names
    return points, opened.column_names
