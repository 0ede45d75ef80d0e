"""Time to the exact plan between two sets of points, against POT's `emd`.

    exact.py [colour|fashion64|small|large]...

Both run in this process and give a dense plan, by turns; the best of three runs counts. StreamOT
starts from the points, and POT is handed the cost matrix. `large` runs the command alone.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import ot
from scipy.spatial.distance import cdist

import in_process
from common import colour_clouds, print_heading, print_row, streamot, workload

RUNS = 3


def colours(count, seed=0):
    weights = np.full(count, 1 / count)
    return colour_clouds(count, seed), weights, weights


def fashion():
    images = workload("fashion64", 12000).atoms
    a, b = np.split(np.random.default_rng(0).uniform(0.1, 1.1, 12000), [5000])
    return (images[:5000], images[5000:]), a / a.sum(), b / b.sum()


def timed(solve, problems):
    start = time.perf_counter()
    values = [solve(*problem) for problem in problems]
    return time.perf_counter() - start, np.array(values)


def compare(name, problems, from_matrix=False):
    matrices = [(cdist(*points, "sqeuclidean"), a, b) for points, a, b in problems]
    ours, theirs = [], []
    for _ in range(RUNS):
        seconds, values = timed(
            lambda *problem: in_process.solve(*problem, method="exact").value,
            matrices if from_matrix else problems,
        )
        ours.append(seconds)
        seconds, expected = timed(
            lambda costs, a, b: ot.emd(a, b, costs, numItermax=10**10, log=True)[1]["cost"],
            matrices,
        )
        theirs.append(seconds)
    difference = np.abs(values / expected - 1).max()
    print_row(name, min(ours), min(theirs), min(theirs) / min(ours), difference)


def large(count):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("x.npy", "y.npy")]
        for path, points in zip(paths, colour_clouds(count), strict=True):
            np.save(path, points)
        result = streamot("solve", *paths, "--epsilon", 0, "-o", Path(folder, "job.h5"))
    assert (result["method"], result["status"]) == ("exact", "converged"), result
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print_heading(f"{count} x {count} colours", "seconds", "MB", "duality gap")
    print_row(result["seconds"], megabytes, result["duality_gap"])


def main():
    wanted = sys.argv[1:] or ["large", "colour", "fashion64", "small"]
    # First, as a child's peak memory starts from its parent's.
    if "large" in wanted:
        large(100_000)
    print_heading(f"Seconds; POT {ot.__version__}", "problem", "StreamOT", "POT", "ratio", "apart")
    if "colour" in wanted:
        compare("4096 x 4096 colours", [colours(4096)])
        compare("the same from the matrix", [colours(4096)], from_matrix=True)
    if "fashion64" in wanted:
        compare("5000 x 7000 weighted images", [fashion()])
    if "small" in wanted:
        problems = [colours(256, seed) for seed in range(1000)]
        compare("1000 of 256 x 256 colours", problems)
        compare("the same from the matrices", problems, from_matrix=True)


main()
