"""Inputs that break other libraries, through every discrete method that they apply to."""

import json
import os
import subprocess

import numpy as np

import harness
from discrete import (
    COSTS,
    ENTROPIC,
    RELAXED,
    SMOOTH,
    A,
    B,
    arguments,
    close,
    clouds,
    refused,
    soft_transform,
    solve,
    violation,
)

HALVES = [0.5, 0.5]
WITH_ENTROPY = [{"method": method} for method in ENTROPIC + SMOOTH]
SPARSE = [
    {"method": "semi-dual", "reg": "l2"},
    {"method": "dual", "reg": "chi2"},
    {"method": "alternating", "reg": "l2"},
]
BALANCED = WITH_ENTROPY + SPARSE
ALL = BALANCED + [{"method": method} for method in RELAXED]


def test_a_kernel_that_underflows():
    for variant in WITH_ENTROPY:
        job = solve([[1, 2], [2, 1]], epsilon=0.001, **variant)
        close([job["value"], job["transport_cost"]], [1.0006931, 1], 1e-7, variant)
        close(job.plan(), np.diag(HALVES), 1e-12, variant)


def test_unequal_source_weights():
    for variant in WITH_ENTROPY:
        job = solve([[0, 1], [1, 0]], [0.9, 0.1], HALVES, epsilon=1, **variant)
        close(job["value"], 0.4596981, 1e-7, variant)
        close(job.plan().sum(0), HALVES, 1e-6, variant)


def test_a_point_without_weight():
    costs = np.array([[3.0, 1], [0, 2]])
    for variant in BALANCED:
        job = solve(costs, [1, 0], HALVES, epsilon=1, tol=1e-9, **variant)
        close(job.plan(), [HALVES, [0, 0]], 1e-9, variant)
        u, v = job.potentials
        assert np.isfinite(u).all()
        if "reg" not in variant:
            close(u, soft_transform(costs, v, HALVES, 1), 1e-8, variant)
    job = solve([[3, 1, np.inf], [np.inf] * 3], [1, 0], [1, 1, 0])
    close(job.plan(), [[0.5, 0.5, 0], [0, 0, 0]], 1e-6)
    assert np.isfinite(np.concatenate(job.potentials)).all()


def test_one_point_against_itself():
    point = np.array([[2.0, 3.0]])
    for variant in ALL:
        job = solve((point, point), **variant)
        assert job["status"] == "converged", job
        close(job["transport_cost"], 0, 1e-15, variant)
        close(job["value"], job["epsilon"] / 2 if "reg" in variant else 0, 1e-12, variant)


def test_a_large_offset_in_single_precision():
    points = np.array([[100000.0]], np.float32), np.array([[100001.0]], np.float32)
    for variant in ALL:
        job = solve(points, precision="single", **variant)
        close(job["transport_cost"] / job.result.get("mass", 1), 1, 1e-6, variant)


def test_integers_counts_and_rounded_weights():
    rng = np.random.default_rng(0)
    x, y = rng.integers(9, size=(3, 2)), rng.integers(9, size=(4, 2))
    expected = solve((x.astype(float), y.astype(float)), A, B, epsilon=2)["value"]
    for variant in WITH_ENTROPY:
        points = x.astype(np.int16), y.astype(np.float32)
        job = solve(points, [5, 3, 2], 0.9999999 * B, epsilon=2, **variant)
        close(job["value"], expected, 1e-9, variant)


def test_forbidden_pairs():
    for variant in BALANCED:
        job = solve([[0, np.inf], [np.inf, 1]], tol=1e-9, **variant)
        close(job.plan(), np.diag(HALVES), 1e-9, variant)
        close(job["transport_cost"], 0.5, 1e-9, variant)
        refused([[0, 1], [np.inf, np.inf]], naming=["row 2", "infeasible"], **variant)
    # Only the diagonal is feasible, and the potentials grow without bound on the way there.
    close(solve([[1, 0], [np.inf, 1]], tol=1e-9).plan(), np.diag(HALVES), 1e-9)


def test_the_error_is_that_of_the_last_iterate():
    points, a, b, _ = clouds(12, 9)
    for variant in BALANCED:
        job = solve(points, a, b, epsilon=0.3, tol=0, max_iterations=2, **variant)
        assert (job["status"], job["iterations"]) == ("budget", 2), job
        close(job["marginal_error"], violation(job.plan(), a, b), 1e-12, variant)
        job = solve(COSTS, A, B, epsilon=10, tol=0, max_iterations=150, **variant)
        assert job["iterations"] == 150 and job["marginal_error"] < 1e-10, job


def test_more_pairs_than_32_bits_count():
    if harness.SANITIZED:
        raise harness.Skip("the sanitizers' own memory hides the product's")
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.random((2, 47000, 1)), axis=1)
    start = y[:, 0] ** 2 - 2 * np.cumsum(x[:, 0] * np.diff(y[:, 0], prepend=0))
    words = arguments((x, y), epsilon=1e-6, warm_start=start, tol=1e-2, threads=2)
    command = [harness.STREAMOT, "solve", *map(str, words), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0 and json.loads(output)["status"] == "converged", (status, output)
    assert usage.ru_maxrss < 300_000, usage.ru_maxrss


def test_mapping_does_not_single_out_the_fitted_points():
    (x, y), a, b, _ = clouds(15, 11)
    for variant in ALL:
        mapped = solve((x, y), a, b, **variant).map(np.vstack([x, x + 1e-12]))
        close(mapped[:15], mapped[15:], 1e-8, variant)


def test_bad_input_is_refused():
    (x, y), a, b, _ = clouds(3, 4)
    spoilt = x.copy()
    spoilt[1, 0] = np.nan
    for method in ("sinkhorn", "semi-dual", "relaxed"):
        refused((x, y), [1, -1, 1], b, method=method, naming=[".npy", "row 2", "negative"])
        refused((x, y), a, [1, 1, np.nan, 1], method=method, naming=[".npy", "row 3"])
        refused((spoilt, y), method=method, naming=[".npy", "row 2"])
        refused((x, y[:, :1]), method=method, naming=".npy")
        refused((x[:0], y), method=method, naming=".npy")
        refused((x, y), method=method, epsilon=-1, naming="epsilon")


harness.main()
