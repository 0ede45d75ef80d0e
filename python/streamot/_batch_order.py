"""Tells batches of independent draws that come in groups from pieces of a correlated stream.

Neighbouring rows are alike in both. But whole batches of the first kind differ only as much as
independent draws do, so shuffling each hides nothing. A chain must reach the library in its order,
for its correlation to be measured.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ._arguments import Doubles

# Between two looks the stream grows by this factor, and by so many batches. Less notices weak
# groups sooner, and slows every sampler.
_LOOK_GROWTH, _LOOK_BATCHES = 4, 24
# A longer batch is thinned to so many rows. More show still weaker groups, and take longer.
_MOST_ROWS = 1 << 15
# Rows are judged along so many directions. More hide less, and take longer.
_DIRECTIONS = 8
# A batch is cut into so many parts: few show weak groups, and many show small ones.
_PARTS = (32, 8, 2)
# Parts must differ by so many times the variance of independent draws. Less would need more batches
# for a verdict, to little gain: the library overlooks a factor of 2.
_LEAST_RATIO = 3
# Of each test. Fewer give a verdict sooner, and more often the wrong one.
_DEVIATIONS = 4
# Batches, and numbers in all, that may be drawn for one verdict. More settle weaker cases.
_MOST_BATCHES, _MOST_NUMBERS = 64, 1 << 25


def _quantile(freedom: int, deviations: float) -> float:
    """Of chi-squared over its degrees of freedom, by Wilson and Hilferty's cube."""
    spread = 2 / (9 * freedom)
    return (1 - spread + deviations * math.sqrt(spread)) ** 3


@functools.cache
def _directions(dim: int) -> Doubles:
    return np.random.default_rng(0).standard_normal((min(2 * dim - 1, _DIRECTIONS), dim))


class _Summary:
    """Of a batch, for each feature: a row's place along a direction, or its distance from `centre`.

    `ratios` holds, for each cut, the variance between the parts over that of independent draws.
    """

    def __init__(self, rows: Doubles, centre: Doubles | None = None) -> None:
        rows = rows[:: math.ceil(len(rows) / _MOST_ROWS)]
        self.count, directions = len(rows), _directions(rows.shape[1])
        features = np.empty((2 * len(directions), self.count))
        places, distances = features[: len(directions)], features[len(directions) :]
        np.einsum("kd,nd->kn", directions, rows, out=places)  # BLAS would leave threads spinning
        self.centre = places.mean(axis=1, keepdims=True) if centre is None else centre
        places -= self.centre
        np.abs(places, out=distances)
        self.means = features.mean(axis=1)
        features -= self.means[:, None]
        self.variances = np.einsum("kn,kn->k", features, features) / self.count
        self.ratios = np.zeros((len(_PARTS), len(features)))
        for ratios, parts in zip(self.ratios, _PARTS, strict=True):
            if length := self.count // parts:
                sums = np.add.reduceat(features, np.arange(parts) * length, axis=1)
                between = np.einsum("kn,kn->k", sums, sums) / (length * (parts - 1))
                np.divide(between, self.variances, out=ratios, where=self.variances > 0)


def _are_ordered(summaries: list[_Summary]) -> bool:
    ratios = np.max(sum(each.ratios for each in summaries), axis=1) / len(summaries)
    chances = [_quantile(len(summaries) * (parts - 1), _DEVIATIONS) for parts in _PARTS]
    return bool(np.any(ratios > np.maximum(chances, _LEAST_RATIO)))


def _verdict(summaries: list[_Summary]) -> str:
    """An analysis of variance. The means of a chain's batches differ at least as its parts do."""
    counts, freedom = np.array([each.count for each in summaries]), len(summaries) - 1
    means = np.array([each.means for each in summaries])
    between = counts @ (means - np.average(means, 0, counts)) ** 2 / freedom
    variances = np.average([each.variances for each in summaries], 0, counts)
    # What is constant within batches but for rounding says nothing, unless it differs between them.
    of_batches = between / np.maximum(variances, np.finfo(float).eps * variances.max())
    of_parts = np.mean([each.ratios for each in summaries], axis=0).max(axis=0)
    if of_batches.max() > _quantile(freedom, _DEVIATIONS):
        return "correlated"
    clearest = of_parts.argmax()
    least_of_a_chain = of_parts[clearest] * _quantile(freedom, -_DEVIATIONS)
    return "grouped" if of_batches[clearest] < least_of_a_chain else "unknown"


@dataclass(frozen=True)
class BatchOrder:
    """What is known of a sampler: "unknown" until its rows show an order, then "grouped" or
    "correlated" for good."""

    kind: str = "unknown"
    next_look: int = 0

    def is_due(self, drawn: int) -> bool:
        return self.kind == "unknown" and drawn >= self.next_look

    @staticmethod
    def of(batches: Iterator[Doubles], drawn: int, least: int = 1) -> "BatchOrder":
        """From batches that follow `drawn` rows. It takes more than `least` only if they show an
        order."""
        summaries: list[_Summary] = []
        kind, numbers, longest = "unknown", 0, 0
        for count, rows in enumerate(itertools.islice(batches, _MOST_BATCHES), 1):
            numbers, longest = numbers + rows.size, max(longest, len(rows))
            with np.errstate(all="ignore"):
                summaries.append(_Summary(rows, summaries[0].centre if summaries else None))
                if count >= least and not _are_ordered(summaries):
                    break
                # Each test is a chance to err, so they come only as the batches double.
                if count >= max(least, 2) and count.bit_count() == 1:
                    kind = _verdict(summaries)
            if kind != "unknown" or numbers > _MOST_NUMBERS:
                break
        return BatchOrder(kind, _LOOK_GROWTH * drawn + _LOOK_BATCHES * longest)

    def arrange(self, rows: Doubles, seed: list[int]) -> Doubles:
        if self.kind != "grouped":
            return rows
        (own,) = np.random.SeedSequence(seed).spawn(1)  # `seed` itself may have drawn the rows
        return rows.take(np.random.default_rng(own).permutation(len(rows)), axis=0)
