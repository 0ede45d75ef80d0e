"""Samplers written in Python, behind the library's table of callbacks."""

import ctypes
import json
import zlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from . import _library as c
from ._arguments import Doubles, as_rows, doubles
from ._errors import SamplerError, warn
from ._worker import Abandoned, in_caller

SamplerFunction: TypeAlias = Callable[[np.random.Generator, int], Any]

# A function is asked for up to this many numbers at once, and never for more than this share of
# what it has given so far. More of either saves calls, and wastes more draws at the end.
_MOST_NUMBERS = 1 << 17
_SHARE_AHEAD = 1 / 8
# To learn the dimension. An odd number that few dimensions equal exposes a transposed result.
_PROBE_POINTS = 37


def _checked(batch: object, subject: str, dim: int | None, count: int | None = None) -> Doubles:
    if batch is None:
        raise SamplerError(f"{subject} gave None in place of points")
    rows = doubles(as_rows(batch, f"a batch of {subject}"))
    if count not in (None, len(rows)) or dim not in (None, rows.shape[1]):
        raise SamplerError(
            f"{subject} gave the shape {np.asarray(batch).shape}, where "
            f"({count or 'points'}, {dim or 'dimension'}) is needed"
        )
    if not np.isfinite(rows).all():
        row = np.flatnonzero(~np.isfinite(rows).all(axis=1))[0]
        raise SamplerError(f"{subject} gave a NaN or an infinity: batch[{row}] is {rows[row]}")
    return rows


class FunctionSampler:
    """Serves the library from a batch that a function drew, which its seed can draw again."""

    def __init__(self, function: SamplerFunction, subject: str, dim: int | None) -> None:
        self._function, self._subject = function, subject
        self.dim: int = dim or self._draw([0], _PROBE_POINTS, None).shape[1]
        self._seed: list[int] = []
        self._rows = np.empty((0, self.dim))
        self._used = self._served = 0

    def _draw(self, seed: list[int], count: int, dim: int | None) -> Doubles:
        batch = self._function(np.random.default_rng(seed), count)
        rows = _checked(batch, self._subject, dim, count)
        # The function may write the other side's batch into the same memory.
        return rows.copy()

    def take(self, rng: c.Rng, count: int) -> Doubles:
        if self._used + count > len(self._rows):
            ahead = min(int(self._served * _SHARE_AHEAD), _MOST_NUMBERS // self.dim)
            seed, size = [*rng.state, *rng.increment], count * max(ahead // count, 1)
            self._rows = in_caller(lambda: self._draw(seed, size, self.dim))
            self._seed, self._used = seed, 0
        self._used += count
        self._served += count
        return self._rows[self._used - count : self._used]

    def save(self) -> bytes:
        state = {"seed": self._seed, "count": len(self._rows), "crc": zlib.crc32(self._rows.data)}
        return json.dumps(state | {"used": self._used, "served": self._served}).encode()

    def restore(self, saved: bytes) -> None:
        if not saved.startswith(b'{"seed": '):
            warn(f"this resume is not bit-exact: {self._subject} was not a Python function before")
            return
        state = json.loads(saved)
        self._seed, self._used, self._served = state["seed"], state["used"], state["served"]
        if state["count"] > 0:
            self._rows = self._draw(self._seed, state["count"], self.dim)
        if zlib.crc32(self._rows.data) != state["crc"]:
            warn(
                f"{self._subject} now gives other points for the same `rng`. If it also draws from "
                "elsewhere, this resume is only not bit-exact; but if its distribution has "
                "changed, the result mixes the two: start again with force=True"
            )


class IteratorSampler:
    """Serves the library from batches of any size, until they end."""

    def __init__(self, batches: Iterator[Any], subject: str, dim: int | None) -> None:
        self._batches, self._subject = batches, subject
        first = self._next(dim)
        if first is None and dim is None:
            raise SamplerError(f"{subject} is empty: it ended before its first batch")
        self._rows = np.empty((0, dim or 0)) if first is None else first
        self.dim: int = self._rows.shape[1]

    def _next(self, dim: int | None) -> Doubles | None:
        for batch in self._batches:
            rows = _checked(batch, self._subject, dim)
            if len(rows) > 0:
                return rows.copy()
        return None

    def _gather(self, count: int) -> None:
        parts, held = [self._rows], len(self._rows)
        try:
            while held < count and (rows := self._next(self.dim)) is not None:
                parts.append(rows)
                held += len(rows)
        finally:
            self._rows = np.concatenate(parts)

    def take(self, rng: c.Rng, count: int) -> Doubles:
        if len(self._rows) < count:
            in_caller(lambda: self._gather(count))
        taken, self._rows = self._rows[:count], self._rows[count:]
        return taken


Sampler: TypeAlias = FunctionSampler | IteratorSampler


def as_function(given: Any) -> SamplerFunction | None:
    """SciPy has two families of distributions; either may have an array for each parameter."""
    if hasattr(given, "rvs") and not hasattr(given, "support"):
        return lambda rng, count: np.reshape(given.rvs(size=count, random_state=rng), (count, -1))
    if hasattr(given, "rvs"):
        shape = np.broadcast(*given.support()).shape
        return lambda rng, count: given.rvs(size=(count, *shape), random_state=rng)
    if hasattr(given, "sample") and hasattr(given, "icdf") and hasattr(given, "ccdf"):
        return lambda rng, count: given.sample(count, rng=rng)
    return given if callable(given) else None


def make_sampler(given: Any, subject: str, dim: int | None) -> Sampler:
    if function := as_function(given):
        return FunctionSampler(function, subject, dim)
    if hasattr(given, "__iter__"):
        return IteratorSampler(iter(given), subject, dim)
    raise TypeError(
        f"{subject} must be an array, a name, a function of (rng, count), an iterator of batches "
        f"or a SciPy distribution, not {type(given).__name__}"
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
