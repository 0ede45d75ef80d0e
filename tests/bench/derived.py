"""asgd from Gaussians in many dimensions: its error bars, and its time beside release 1.0.0."""

from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np

import release
from common import STREAMOT, print_heading, print_row, streamot, workload
from continuous_common import main
from lattices import Lattice
from marginal_judge import Judge, solve

CASES = 200
KINDS = {
    "one Gaussian": {},
    "a mixture": {"shares": (3, 2, 1)},
    "far modes, one rare": {"shares": (1, 2, 1e-3), "apart": 12},
    "uneven weights": {"unevenness": 1},
}
SHAPES = (2,) * 10, (4, 4, 3, 3, 2, 2, 2), (7, 6, 6, 5), (3,) * 7


def coverage():
    columns = "cases", "converged", "within 1.96 standard errors", "worst", "steps derived"
    print_heading("Error bars on lattices", "source", "ε", *columns)
    found = defaultdict(list)
    for seed in range(CASES):
        rng = np.random.default_rng(seed)
        kind, epsilon = list(KINDS)[seed % len(KINDS)], (0, 0.05)[seed // len(KINDS) % 2]
        shape = SHAPES[rng.integers(len(SHAPES))]
        lattice = Lattice(rng, rng.integers(48, 129), shape, **KINDS[kind])
        options = "--epsilon", epsilon, "--tol", 0.01, "--seed", seed, "-o", "job.h5", "--force"
        result = streamot("solve", *lattice.write(), *options)
        miss = abs(result["value"] - lattice.answer(epsilon)[0]) / result["value_stderr"]
        with h5py.File("job.h5") as job:
            derived = job["state/solver/deriver/batches"][0] / result["iterations"]
        found[kind, epsilon].append((result["status"] == "converged", miss, derived))
    for key, rows in found.items():
        converged, misses, derived = np.transpose(rows)
        counts = len(rows), int(sum(converged)), int(sum(misses < 1.96))
        print_row(*key, *counts, max(misses), f"{np.mean(derived):.0%}")


def timed(problem, tol, program, seed=0):
    """The result, and the error that NumPy finds in its potential."""
    options = "--epsilon", 0, "--tol", tol, "--seed", seed
    result, potential = solve(problem, Path(), *options, program=program)
    return result, Judge(problem).error(potential, tol / 10)


def speed():
    columns = "1.0.0: seconds", "χ²", "now: seconds", "χ²", "its own estimate", "ratio"
    print_heading("To χ² = 0.01, at J = 8192", "workload", *columns)
    for name in ("fashion64", "fashion784"):
        problem = workload(name, 8192)
        then, error = timed(problem, 0.01, release.command("1.0.0"))
        runs = [timed(problem, 0.01, STREAMOT, seed) for seed in range(3)]
        now = np.mean([(run["seconds"], found, run["marginal_error"]) for run, found in runs], 0)
        print_row(name, then["seconds"], error, *now, then["seconds"] / now[0])


def whole_data_set():
    print_heading("All of Fashion-MNIST, to χ² = 0.05", "seconds", "χ²", "peak memory, MB")
    result, error = timed(workload("fashion784", 60_000), 0.05, STREAMOT)
    print_row(result["seconds"], error, result["peak_mb"])


main(coverage, speed, whole_data_set)
