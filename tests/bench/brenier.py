"""The accuracy of brenier, and of rff, on pairs with a known map, and its stability over seeds."""

import contextlib
import multiprocessing
import tempfile

import h5py
import numpy as np

import common
from brenier_common import Probes, pair_of, sides, stages
from continuous_common import main, mapped, per_cent

# Dimension, seeds and pairs.
REPEATS = (32, 20, 1_000_000), (128, 5, 1_000_000)


def accuracy():
    columns = "pairs", "status", "seconds", "map error, %", "`marginal_error`, %", "value"
    common.print_heading("brenier with default settings", "d", *columns, "`value_stderr`")
    for dim in (2, 8, 32):
        pair = pair_of(dim)
        value = pair.value(np.random.default_rng(3), 64_000_000 // (dim + 14))
        for result, error in stages(pair, (1e6, 8e6), "--epsilon", 0):
            common.print_row(
                dim,
                *(result[key] for key in ("samples", "status", "seconds")),
                error,
                100 * result["marginal_error"],
                per_cent(result["value"], value),
                f"{result['value_stderr'] / value:.2%}",
            )


def run_seed(dim, seed, count):
    pair = pair_of(dim)
    probes = Probes(pair)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        options = "--epsilon", 0, "--seed", seed, "--threads", 1, "--max-samples", count
        common.streamot("solve", *sides(pair, count, 1001 * seed), *options, "-o", "job.h5")
        with h5py.File("job.h5") as file:
            learner = file["state/solver/learner"]
            went_back = learner["age"][0] != learner["training"][0]
        return probes.error(mapped(probes.points, "--threads", "1")), went_back


def seeds():
    columns = "seeds", "pairs", "least map error, %", "largest", "runs that went back"
    common.print_heading("brenier over seeds", "d", *columns)
    for dim, count, pairs in REPEATS:
        sides(pair_of(dim), pairs, 1001 * count)
        with multiprocessing.Pool() as pool:
            jobs = [(dim, seed, pairs) for seed in range(count)]
            errors, went_back = zip(*pool.starmap(run_seed, jobs, 1), strict=True)
        common.print_row(dim, count, pairs, min(errors), max(errors), sum(went_back))


def rff():
    columns = "pairs", "status", "seconds", "`marginal_error`", "map error with its blur, %"
    common.print_heading("rff at its default ε", "d", *columns)
    for result, error in stages(pair_of(8), (1e6, 4e6)):
        keys = "samples", "status", "seconds", "marginal_error"
        common.print_row(8, *(result[key] for key in keys), error)


if __name__ == "__main__":
    main(accuracy, seeds, rff)
