"""The speed and the sample efficiency of asgd. Arguments choose parts: rates, efficiency."""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import ot
import threadpoolctl

from common import WORKLOADS, Workload, print_heading, print_row, streamot, workload
from marginal_judge import Judge, solve
from semidiscrete_rivals import Pot, cost_scale

REPEATS = 3


def pair_rate(problem, folder, epsilon, threads, pairs):
    """Of whole runs: sampling, cooling and error bars included."""
    samples = int(float(f"{pairs / len(problem.atoms):.0e}"))
    options = ("--epsilon", epsilon, "--threads", threads, "--tol", 0, "--max-samples", samples)
    np.save(folder / "atoms.npy", problem.atoms)
    arguments = ("solve", *problem.source_arguments, folder / "atoms.npy", *options)
    # A jitter keeps samples from being derived, so that every pair is scored.
    plain = ("--jitter", 1e-9) if problem.dim >= 32 else ()
    results = [streamot(*arguments, *plain) for _ in range(REPEATS)]
    return max(result["samples"] * len(problem.atoms) / result["seconds"] for result in results)


def best_time(function, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def sgemm_rate(problem, threads):
    """Pairs a second of the matrix product alone, at its best batch size."""
    atoms = np.ascontiguousarray(problem.atoms.T, np.float32)
    rates = []
    with threadpoolctl.threadpool_limits(threads, "blas"):
        for batch in (1024, 4096):
            points = np.ones((batch, problem.dim), np.float32)
            scores = np.empty((batch, atoms.shape[1]), np.float32)
            product = lambda: [np.matmul(points, atoms, out=scores) for _ in range(5)]  # noqa: B023, E731
            rates.append(5 * scores.size / best_time(product, REPEATS))
    time.sleep(0.3)  # OpenBLAS's threads spin for a while
    return max(rates)


def pot_rates(problem, epsilon):
    """ot.stochastic on a ready cost matrix, and ot.semidiscrete at its best batch size."""
    count = len(problem.atoms)
    costs = ot.dist(problem.draw(np.random.default_rng(0), 1000), problem.atoms)
    uniform = (ot.unif(1000), ot.unif(count))
    with warnings.catch_warnings(action="ignore"):
        seconds = best_time(
            lambda: ot.stochastic.averaged_sgd_entropic_transport(*uniform, costs, epsilon, 3000),
            REPEATS,
        )
    rival = Pot(problem, epsilon)
    batched = [
        100 * batch * count / rival.solve({"step": 1, "batch": batch, "cooling": False}, 100)[1]
        for batch in (16, 64, 256)
    ]
    time.sleep(0.3)
    return 3000 * count / seconds, max(batched)


def rates(folder):
    print_heading("Pairs a second, in billions", "shape", "solver", "1 thread", "2 threads", "gain")

    def row(shape, solver, rate):
        one, two = rate(1) / 1e9, rate(2) / 1e9
        print_row(shape, solver, one, two, two / one)

    low = Workload("normal", np.random.default_rng(0).standard_normal((4096, 3)))
    epsilon = 0.05 * cost_scale(low)
    for name, rate in zip(("stochastic", "semidiscrete"), pot_rates(low, epsilon), strict=True):
        print_row("d = 3, J = 4096", f"POT {name}, ε > 0", "", rate / 1e9, "")
    row("d = 3, J = 4096", "StreamOT, ε > 0", lambda n: pair_rate(low, folder, epsilon, n, 1e9))
    row("d = 3, J = 4096", "StreamOT, ε = 0", lambda n: pair_rate(low, folder, 0, n, 2e10))

    high = workload("fashion784", 1024)
    epsilon = 0.05 * cost_scale(high)
    shape = "d = 784, J = 1024"
    row(shape, "OpenBLAS sgemm", lambda n: sgemm_rate(high, n))
    row(shape, "StreamOT, ε > 0", lambda n: pair_rate(high, folder, epsilon, n, 2e8))
    row(shape, "StreamOT, ε = 0", lambda n: pair_rate(high, folder, 0, n, 4e8))
    with mock.patch.dict(
        os.environ, STREAMOT_ISA=streamot("solve", "normal:1", "normal:1", "--atoms", 2)["isa"]
    ):
        row(shape, "StreamOT, ε = 0, no AMX", lambda n: pair_rate(high, folder, 0, n, 2e8))
    small = Workload("normal", np.random.default_rng(0).standard_normal((10, 3)))
    row("d = 3, J = 10", "StreamOT, ε = 0.01", lambda n: pair_rate(small, folder, 0.01, n, 1e7))
    print("\nsgemm kernels:", {i.get("architecture") for i in threadpoolctl.threadpool_info()})


def efficiency(folder):
    print_heading(
        "χ² N / J at ε = 0", "workload", "J", "N", "equal weights", "weights spread 100-fold"
    )
    for count in (1024, 10_000):
        for name in WORKLOADS if count == 1024 else WORKLOADS[:3]:
            problem = workload(name, count)
            samples = 4_000_000
            ratios = []
            for weights in (None, 100 ** np.random.default_rng(1).random(count)):
                options = ("--epsilon", 0, "--tol", 0, "--max-samples", samples)
                _, potential = solve(problem, folder, *options, weights=weights)
                floor = count / samples
                ratios.append(Judge(problem, weights=weights).error(potential, 0.3 * floor) / floor)
            print_row(name, count, samples, *ratios)


with tempfile.TemporaryDirectory() as scratch:
    for part in (rates, efficiency):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(Path(scratch))
