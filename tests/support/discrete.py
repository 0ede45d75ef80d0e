"""Discrete problems for the tests: running them, and solving them by other means."""

import itertools
from dataclasses import dataclass

import h5py
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

import harness

A = np.array([0.5, 0.3, 0.2])
B = np.array([0.1, 0.2, 0.3, 0.4])
COSTS = np.array([[0, 1, 4, 9], [2, 0, 1, 5], [6, 3, 1, 0.5]])

ENTROPIC = ("sinkhorn", "sag", "greenkhorn", "greedy", "screenkhorn")
SMOOTH = ("semi-dual", "dual", "alternating")
RELAXED = ("relaxed", "semi-relaxed")

_numbers = itertools.count()


def saved(array):
    """Writes an array to a new file, and returns the file's name."""
    name = f"array{next(_numbers)}.npy"
    np.save(name, array)
    return name


@dataclass
class Job:
    path: str
    result: dict

    def __getitem__(self, key):
        return self.result[key]

    def read(self, name):
        with h5py.File(self.path) as file:
            return file[name][()]

    @property
    def potentials(self):
        return self.read("/potentials/u"), self.read("/potentials/v")

    def plan(self, *options):
        harness.run("plan", self.path, "-o", "plan.npy", *options)
        return np.load("plan.npy")

    def map(self, points, *options):
        harness.run("map", self.path, saved(points), "-o", "mapped.npy", *options)
        return np.load("mapped.npy")


def arguments(problem, a=None, b=None, **options):
    """The command's arguments for a cost matrix or a pair of clouds. Arrays go through files."""
    words = list(map(saved, problem)) if isinstance(problem, tuple) else []
    matrix = None if words else np.asarray(problem, float)
    options = {"cost_matrix": matrix, "source_weights": a, "target_weights": b, **options}
    for name, value in options.items():
        if value is not None and value is not False:
            words.append("--" + name.replace("_", "-"))
        if isinstance(value, (np.ndarray, list)):
            words.append(saved(np.asarray(value)))
        elif value is not None and not isinstance(value, bool):
            words.append(value)
    return words


def solve(problem, a=None, b=None, status=0, **options):
    path = f"job{next(_numbers)}.h5"
    words = arguments(problem, a, b, **{"threads": 1, **options})
    return Job(path, harness.solve(*words, "-o", path, status=status))


def refused(problem, a=None, b=None, *, naming, **options):
    harness.refused("solve", *arguments(problem, a, b, **options), naming=naming)


def close(got, expected, tolerance, note=""):
    error = np.max(np.abs(np.asarray(got) - expected))
    assert error <= tolerance, f"{note}: off by {error}, not {tolerance}: {got}"


def clouds(rows, columns, dim=2, seed=0):
    """Two clouds, their unequal weights and their squared distances."""
    rng = np.random.default_rng(seed)
    x, y = rng.random((rows, dim)), 0.3 + 0.8 * rng.random((columns, dim))
    a, b = 0.2 + rng.random(rows), 0.2 + rng.random(columns)
    return (x, y), a / a.sum(), b / b.sum(), cdist(x, y, "sqeuclidean")


def violation(plan, a, b):
    return np.abs(plan.sum(1) - a).sum() + np.abs(plan.sum(0) - b).sum()


def soft_transform(costs, potential, weights, epsilon):
    return -epsilon * logsumexp((potential - costs) / epsilon, b=weights, axis=1)


def entropic_plan(costs, a, b, u, v, epsilon):
    return np.outer(a, b) * np.exp((u[:, None] + v - costs) / epsilon)


def sinkhorn(costs, a, b, epsilon):
    """The value and the plan, by the plain iteration."""
    v = np.zeros(len(b))
    for _ in range(20000):
        u = soft_transform(costs, v, b, epsilon)
        last, v = v, soft_transform(costs.T, u, a, epsilon)
        if np.abs(v - last).max() < 1e-12 * epsilon:
            return a @ u + b @ v, entropic_plan(costs, a, b, u, v, epsilon)
    raise AssertionError("the reference did not converge")


def unregularised(costs, a, b):
    rows, columns = np.nonzero(np.isfinite(costs))
    pairs = np.arange(len(rows))
    places = np.concatenate([rows, len(a) + columns]), np.tile(pairs, 2)
    sums = coo_array((np.ones(2 * len(pairs)), places), (len(a) + len(b), len(pairs)))
    return linprog(costs[rows, columns], A_eq=sums, b_eq=np.concatenate([a, b])).fun


def check_exact_resume(problem, a, b, stops, **options):
    """A run that is stopped and resumed on other threads must end on the same bits."""
    whole = solve(problem, a, b, tol=0, max_iterations=stops[-1], **options)
    pieces = solve(problem, a, b, tol=0, max_iterations=stops[0], threads=2, **options)
    for threads, stop in enumerate(stops[1:], 2):
        result = harness.report(
            "resume", pieces.path, "--max-iterations", stop, "--threads", threads
        )
    for key in ("iterations", "value", "transport_cost", "marginal_error"):
        assert result[key] == whole[key], (options, key, result[key], whole[key])
    for resumed, unbroken in zip(pieces.potentials, whole.potentials, strict=True):
        assert np.array_equal(resumed, unbroken), options
