"""Seeded hard entropic problems, with values that are found without StreamOT.

Values come from Newton's method on the dense semi-dual in extended precision, or, where a huge cost
must be paid, from a linear program.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from discrete import unregularised

# Relative: what the manual promises of a converged value at the default tolerance.
ACCURACY = 5e-5


@dataclass
class Case:
    kind: str
    problem: object  # a cost matrix, or two clouds
    a: np.ndarray
    b: np.ndarray
    epsilon: float
    value: float
    slack: float  # how far the value itself may be off

    def is_right(self, value):
        return abs(value - self.value) <= ACCURACY * (abs(self.value) + self.epsilon) + self.slack

    def is_within(self, figures):
        lower, upper = figures["value_lower"], figures.get("value_upper", np.inf)
        return lower - self.slack <= self.value <= upper + self.slack


def _transform(costs, potential, weights, epsilon):
    """The soft c-transform, and each row's shares."""
    exponents = (potential - costs) / epsilon + np.log(weights)
    top = exponents.max(1, keepdims=True)
    terms = np.exp(np.maximum(exponents - top, -700))
    sums = terms.sum(1, keepdims=True)
    return -epsilon * (top + np.log(sums))[:, 0], terms / sums


def _ascend(costs, a, b, v, epsilon, enough):
    """Damped Newton steps, each after one of Sinkhorn's."""
    damping = 1e-3
    for _ in range(200):
        v = _transform(costs.T, _transform(costs, v, b, epsilon)[0], a, epsilon)[0]
        u, shares = _transform(costs, v, b, epsilon)
        gradient, value = b - a @ shares, a @ u + b @ v
        if np.abs(gradient).sum() < enough:
            break
        links = (shares.T.astype(float) * a.astype(float)) @ shares.astype(float)
        np.fill_diagonal(links, 0)
        scale = np.sqrt(b.astype(float) + 1e-18)
        curvature = (np.diag(links.sum(1)) - links) / np.outer(scale, scale)
        rounding = 1e-18 * (a @ np.abs(u) + b @ np.abs(v))
        while damping < 1e6:
            damped = curvature + damping * np.eye(len(b))
            trial = v + epsilon * np.linalg.solve(damped, gradient.astype(float) / scale) / scale
            if a @ _transform(costs, trial, b, epsilon)[0] + b @ trial >= value - rounding:
                v, damping = trial, max(damping / 10, 1e-13)
                break
            damping *= 10
        damping = min(damping, 1)
    return v - b @ v, value, np.abs(gradient).sum()


def entropic_value(costs, a, b, epsilon):
    """The value, and a bound on its error."""
    a, b = (np.asarray(each, np.longdouble) for each in (a, b))
    costs = costs[a > 0][:, b > 0].astype(np.longdouble)
    a, b = a[a > 0] / a.sum(), b[b > 0] / b.sum()
    width = float(np.ptp(costs[np.isfinite(costs)])) + epsilon
    v = np.zeros_like(b)
    for stage in range(int(np.log(width / epsilon) / np.log(8)), -1, -1):
        v, value, error = _ascend(costs, a, b, v, epsilon * 8.0**stage, 1e-12 if stage else 1e-14)
    return float(value), float((error + 1e-15) * width + 1e-14 * abs(value))


def _sizes(rng):
    return rng.integers(3, 40, 2)


def _weights(rng, sizes):
    return [0.2 + rng.random(size) for size in sizes]


def _clouds(rng):
    dim = rng.integers(1, 4)
    return tuple(rng.normal(size=(size, dim)) for size in _sizes(rng))


def thin_tails(rng):
    bins = np.arange(rng.integers(20, 70), dtype=float)
    centres, widths = rng.uniform(0, len(bins), 2), 10 ** rng.uniform(0.3, 2, 2)
    weights = np.exp(-((bins - centres[:, None]) ** 2) / widths[:, None])
    return (bins[:, None], bins[:, None]), *weights, 10 ** rng.uniform(-0.3, 2)


def wide_weights(rng):
    x, y = _clouds(rng)
    orders = rng.choice([3, 12, 40, 300])
    a, b = (10 ** -rng.uniform(0, orders, len(each)) for each in (x, y))
    return (x, y), a, b, 10 ** rng.uniform(-2, 0)


def gaps(rng):
    """Clusters far apart, between which a share of 1e-9 to 0.1 must pass, or none."""
    x, y = _clouds(rng)
    count, width = rng.integers(2, 4), 10 ** rng.uniform(1, 3.3)
    shares = 0.2 + rng.random(count)
    moved = shares.copy()
    moved[0] += rng.choice([-1, 0, 1]) * 10 ** rng.uniform(-9, -1)
    a, b = _weights(rng, (len(x), len(y)))
    for points, weights, masses in ((x, a, shares), (y, b, moved)):
        cluster = np.arange(len(points)) % count
        points[:, 0] += width * cluster
        weights *= (masses / np.bincount(cluster, weights))[cluster]
    return (x, y), a, b, 10 ** rng.uniform(-1, 0.5)


def heavy_tails(rng):
    x, y = (rng.lognormal(0, rng.uniform(1, 2.5), (size, 1)) for size in _sizes(rng))
    epsilon = cdist(x, y, "sqeuclidean").std() * 10 ** rng.uniform(-4, -1)
    return (x, y), np.ones(len(x)), np.ones(len(y)), epsilon


def ties(rng):
    x, y = (rng.integers(3, size=(size, 2)).astype(float) for size in _sizes(rng))
    a, b = (rng.integers(1, 4, len(each)).astype(float) for each in (x, y))
    return (x, y), a, b, 10 ** rng.uniform(-3, 0)


def scales(rng):
    x, y = _clouds(rng)
    scale = 10 ** rng.uniform(-40, 40)
    epsilon = scale**2 * 10 ** rng.uniform(-2.5, 0)
    return (scale * x, scale * y), *_weights(rng, (len(x), len(y))), epsilon


def huge_costs(rng):
    """Up to 70% of the pairs are huge, which small problems often cannot avoid."""
    sizes = _sizes(rng)
    costs = rng.random(sizes)
    huge = rng.choice([1e6, 1e9, 1e12, 1e20, 1e32, 1e100, 1e300, np.finfo(float).max])
    barred = rng.random(sizes) < rng.uniform(0.1, 0.7)
    costs[barred] = huge * (1 - rng.choice([0, 0.5]) * rng.random(barred.sum()))
    return costs, *_weights(rng, sizes), 10 ** rng.uniform(-2, 0)


def _value_with_huge(costs, a, b, epsilon):
    barred, unit = costs > 1, costs.max()
    paid = unregularised(np.where(barred, costs / unit, 0), a, b)
    if paid > 1e-9:
        return paid * unit, 1e-9 * unit + 1 + epsilon * np.log(len(a))
    return entropic_value(np.where(barred, np.inf, costs), a, b, epsilon)


KINDS = thin_tails, wide_weights, gaps, heavy_tails, ties, scales, huge_costs


def case(seed):
    """The kinds take turns. Every other problem between points is given as a matrix."""
    kind = KINDS[seed % len(KINDS)]
    problem, a, b, epsilon = kind(np.random.default_rng(seed))
    a, b = a / a.sum(), b / b.sum()
    costs = cdist(*problem, "sqeuclidean") if isinstance(problem, tuple) else problem
    value = (_value_with_huge if kind is huge_costs else entropic_value)(costs, a, b, epsilon)
    return Case(kind.__name__, costs if seed % 2 else problem, a, b, float(epsilon), *value)
