"""Samplers written in Python, behind the library's table of callbacks."""

import collections
import ctypes
import itertools
import json
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._arguments import Doubles, as_rows, doubles, real_array
from ._batch_order import BatchOrder
from ._distributions import SamplerFunction, as_function
from ._errors import SamplerError, warn
from ._forks import cached_property
from ._worker import Abandoned, in_caller

# A function is asked for up to this many numbers at once, and never for more than this share of
# what it has given so far. More of either saves calls, and wastes more draws at the end.
_MOST_NUMBERS = 1 << 17
_SHARE_AHEAD = 1 / 8
# The library can see correlation only between shuffled batches, and so needs more of them.
_SHUFFLED_SHARE_AHEAD = 1 / 64
# An iterator's first batches are read ahead up to either. More show weaker groups, and take time.
_POOLED_ROWS, _POOLED_BATCHES = 2048, 8
# Two batches with so many distinct points are not the same by chance. Fewer would warn of dice.
_DISTINCT_POINTS = 16
# That many reach two of one size. More would only take time.
_COMPARED_BATCHES = 4
# To learn the dimension. An odd number that few dimensions equal exposes a transposed result.
_PROBE_POINTS = 37


def _as_given(batch: object, subject: str) -> object:
    if batch is None:
        raise SamplerError(f"{subject} gave None in place of points")
    if isinstance(batch, tuple) and batch and getattr(batch[0], "ndim", 0) > 1:
        raise SamplerError(f"{subject} gave a tuple of arrays: give the points alone, as batch[0]")
    return batch


def _copied(item: object, subject: str) -> NDArray[Any]:
    """A chain may move its point in place."""
    return real_array(_as_given(item, subject), f"an item of {subject}").copy()


def _checked(batch: object, subject: str, dim: int | None, count: int | None = None) -> Doubles:
    rows = doubles(as_rows(_as_given(batch, subject), f"a batch of {subject}"))
    if count not in (None, len(rows)) or dim not in (None, rows.shape[1]):
        raise SamplerError(
            f"{subject} gave the shape {np.asarray(batch).shape}, where "
            f"({count or 'points'}, {dim or 'dimension'}) is needed"
        )
    if not np.isfinite(rows).all():
        row = np.flatnonzero(~np.isfinite(rows).all(axis=1))[0]
        raise SamplerError(f"{subject} gave a NaN or an infinity: batch[{row}] is {rows[row]}")
    return rows


def _seed_of(rng: c.Rng) -> list[int]:
    return [*rng.state, *rng.increment]


class _RepeatCheck:
    """Compares a sampler's first batches, each with the one before it."""

    def __init__(self, subject: str) -> None:
        self._subject, self._left = subject, _COMPARED_BATCHES
        self._last = np.empty((0, 0))

    def see(self, rows: Doubles) -> None:
        if self._left == 0:
            return
        last, self._last, self._left = self._last, rows, self._left - 1
        is_same = rows.shape == last.shape and rows[0, 0] in last[:, 0]
        is_same = is_same and np.array_equal(np.sort(rows, 0), np.sort(last, 0))  # if shuffled too
        if is_same and len(np.unique(rows, axis=0)) >= _DISTINCT_POINTS:
            self._left = 0
            warn(
                f"{self._subject} gave the same {len(rows)} points twice, so the result may be "
                "about a few points alone. Does it start from a fixed seed for each batch?"
            )


class FunctionSampler:
    """Serves the library from a batch that a function drew, which its seed can draw again."""

    def __init__(self, function: SamplerFunction, subject: str, dim: int | None) -> None:
        self._function, self._subject = function, subject
        self.dim: int = dim or self._draw([0], _PROBE_POINTS, None).shape[1]
        self._seed: list[int] = []
        self._rows = np.empty((0, self.dim))
        self._used = self._served = 0
        self._order, self._repeats = BatchOrder(), _RepeatCheck(subject)

    def _draw(self, seed: list[int], count: int, dim: int | None) -> Doubles:
        batch = self._function(np.random.default_rng(seed), count)
        rows = _checked(batch, self._subject, dim, count)
        # The function may write the other side's batch into the same memory.
        return rows.copy()

    def _draw_ahead(self, seed: list[int], count: int) -> tuple[Doubles, BatchOrder]:
        share = _SHUFFLED_SHARE_AHEAD if self._order.kind == "grouped" else _SHARE_AHEAD
        ahead = min(int(self._served * share), _MOST_NUMBERS // self.dim)
        rows = self._draw(seed, count * max(ahead // count, 1), self.dim)
        self._repeats.see(rows)
        order = self._order
        if order.is_due(self._served):
            trials = (self._draw([*seed, k], len(rows), self.dim) for k in itertools.count(1))
            order = BatchOrder.of(itertools.chain([rows], trials), self._served)
        return order.arrange(rows, seed), order

    def take(self, rng: c.Rng, count: int) -> Doubles:
        if self._used + count > len(self._rows):
            seed = _seed_of(rng)
            self._rows, self._order = in_caller(lambda: self._draw_ahead(seed, count))
            self._seed, self._used = seed, 0
        self._used += count
        self._served += count
        return self._rows[self._used - count : self._used]

    def save(self) -> bytes:
        state = {"seed": self._seed, "count": len(self._rows), "crc": zlib.crc32(self._rows.data)}
        state |= {"used": self._used, "served": self._served, "order": vars(self._order)}
        return json.dumps(state).encode()

    def restore(self, saved: bytes) -> None:
        if not saved.startswith(b'{"seed": '):
            warn(f"this resume is not bit-exact: {self._subject} was not a Python function before")
            return
        state = json.loads(saved)
        self._seed, self._used, self._served = state["seed"], state["used"], state["served"]
        self._order = BatchOrder(**state.get("order", {}))  # release 1.1.0 kept none
        if state["count"] > 0:
            rows = self._draw(self._seed, state["count"], self.dim)
            self._rows = self._order.arrange(rows, self._seed)
        if zlib.crc32(self._rows.data) != state["crc"]:
            warn(
                f"{self._subject} now gives other points for the same `rng`. If it also draws from "
                "elsewhere, this resume is only not bit-exact; but if its distribution has "
                "changed, the result mixes the two: start again with force=True"
            )


class Items:
    """An iterator whose first items are read ahead, to tell points from batches."""

    def __init__(self, given: Iterable[Any], subject: str) -> None:
        self._rest, self._subject = iter(given), subject
        self._ahead: collections.deque[Any] = collections.deque()

    @cached_property
    def shape(self) -> tuple[int, ...] | None:
        """Of the first item."""
        return self._read_ahead()

    @cached_property
    def is_ambiguous(self) -> bool:
        """Vectors of one length may be points, or batches on a line."""
        is_vector = self.shape is not None and len(self.shape) == 1 and self.shape[0] > 1
        return is_vector and self._read_ahead() == self.shape

    def _read_ahead(self) -> tuple[int, ...] | None:
        for item in self._rest:
            self._ahead.append(_copied(item, self._subject))
            return tuple(self._ahead[-1].shape)
        return None

    def __iter__(self) -> "Items":
        return self

    def __next__(self) -> Any:
        return self._ahead.popleft() if self._ahead else next(self._rest)

    def are_points(self, dim: int | None) -> bool:
        if dim is None and self.shape and self.is_ambiguous:
            warn(
                f"{self._subject} gives {self.shape[0]} numbers at a time, which are read as a "
                f"batch of points on a line. If they are one point, give dim={self.shape[0]}; "
                "dim=1 ends this notice"
            )
        return self.shape == () or (self.shape == (dim,) and dim != 1)


class PointSampler:
    """Serves the library from single points, until they end."""

    def __init__(self, points: Items, subject: str, dim: int | None) -> None:
        self._points, self._subject = points, subject
        self._shape = points.shape
        self.dim: int = self._shape[0] if self._shape else 1
        if dim not in (None, self.dim):
            raise SamplerError(f"{subject} gave a single number, where the dimension is {dim}")
        self._held: list[Any] = []

    def _gather(self, count: int) -> Doubles:
        for item in itertools.islice(self._points, max(count - len(self._held), 0)):
            point = _copied(item, self._subject)
            if point.shape != self._shape:
                raise SamplerError(
                    f"{self._subject} gave the shape {point.shape}, after points of {self._shape}"
                )
            self._held.append(point)
        taken, self._held = self._held[:count], self._held[count:]
        return _checked(np.reshape(taken, (-1, self.dim)), self._subject, self.dim)

    def take(self, rng: c.Rng, count: int) -> Doubles:
        return in_caller(lambda: self._gather(count))


class BatchSampler:
    """Serves the library from batches of any size, until they end."""

    def __init__(self, batches: Items, subject: str, dim: int | None) -> None:
        self._batches, self._subject = batches, subject
        self._waiting: collections.deque[Doubles] = collections.deque()  # in their own order
        self._repeats = _RepeatCheck(subject)
        if next(self._read(dim), None) is None and dim is None:
            raise SamplerError(f"{subject} is empty: it ended before its first batch")
        self.dim: int = dim or self._waiting[0].shape[1]
        self._rows = np.empty((0, self.dim))
        self._order, self._drawn = BatchOrder(), 0

    def _read(self, dim: int | None) -> Iterator[Doubles]:
        for batch in self._batches:
            rows = _checked(batch, self._subject, dim)
            if len(rows) > 0:
                self._waiting.append(rows.copy())
                self._repeats.see(self._waiting[-1])
                yield self._waiting[-1]

    def _look(self) -> None:
        """Unlike a function's, these batches never grow, so small ones are judged together."""
        together = min(_POOLED_ROWS // len(self._waiting[0]), _POOLED_BATCHES)
        batches = itertools.chain(list(self._waiting), self._read(self.dim))
        self._order = BatchOrder.of(batches, self._drawn, 1 if self._drawn else together)

    def _gather(self, seed: list[int], count: int) -> None:
        parts, held = [self._rows], len(self._rows)
        try:
            while held < count and (self._waiting or next(self._read(self.dim), None) is not None):
                if self._order.is_due(self._drawn):
                    self._look()
                parts.append(self._order.arrange(self._waiting.popleft(), [*seed, held]))
                held += len(parts[-1])
                self._drawn += len(parts[-1])
        finally:
            self._rows = np.concatenate(parts)

    def take(self, rng: c.Rng, count: int) -> Doubles:
        if len(self._rows) < count:
            seed = _seed_of(rng)
            in_caller(lambda: self._gather(seed, count))
        taken, self._rows = self._rows[:count], self._rows[count:]
        return taken


Sampler: TypeAlias = FunctionSampler | PointSampler | BatchSampler


def make_sampler(given: Any, subject: str, dim: int | None) -> Sampler:
    if function := as_function(given):
        return FunctionSampler(function, subject, dim)
    if hasattr(given, "__iter__"):
        items = given if isinstance(given, Items) else Items(given, subject)
        return (PointSampler if items.are_points(dim) else BatchSampler)(items, subject, dim)
    raise TypeError(
        f"{subject} must be an array, a name, a function of (rng, count), an iterator, or a "
        f"distribution of SciPy or scikit-learn, not {type(given).__name__}"
    )


def _draw(sampler: Sampler, rng: Any, count: int, points: int) -> int:
    try:
        rows = sampler.take(rng.contents, count)
    except Abandoned:
        return -1
    ctypes.memmove(points, rows.ctypes.data, rows.nbytes)
    return len(rows)


def _save(sampler: FunctionSampler, state: int, capacity: int) -> int:
    saved = sampler.save()
    if len(saved) <= capacity:
        ctypes.memmove(state, saved, len(saved))
    return len(saved)


def _restore(sampler: FunctionSampler, state: int, size: int) -> int:
    saved = ctypes.string_at(state, size)
    try:
        in_caller(lambda: sampler.restore(saved))
    except Abandoned:
        return -1
    return 0


_DRAW, _SAVE, _RESTORE = c.DrawFn(_draw), c.SaveFn(_save), c.RestoreFn(_restore)


def sampler_table(sampler: Sampler) -> c.Sampler:
    table = c.Sampler(size=ctypes.sizeof(c.Sampler), dim=sampler.dim, data=sampler, draw=_DRAW)
    if isinstance(sampler, FunctionSampler):
        table.save, table.restore = _SAVE, _RESTORE
    return table
