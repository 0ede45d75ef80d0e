"""Whether the barycentre's error bars hold on generated problems with exact objectives.

hard_barycenters.py [CASES [FIRST_SEED]]

The problems differ in scale, so each error is taken in its own bar before their rms is.
"""

import contextlib
import multiprocessing
import os
import runpy
import sys
import tempfile

import numpy as np

import harness
from common import print_heading, print_row, streamot

MOST_SAMPLES = 100_000_000
ROUNDING = 1e-9  # the bar of an exact answer, for the judge's own tolerance

# By its path, as this script has the same name.
draw = runpy.run_path(str(harness.SOURCE / "tests/support/hard_barycenters.py"))["draw"]


def run(seed):
    kind, problem = draw(seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command = ["barycenter", *problem.arguments(), "--seed", seed, "--threads", 1]
        result = streamot(*command, "--max-samples", MOST_SAMPLES, "-o", "points.npy")
        truth = problem.objective(np.load("points.npy"))
    converged = result["status"] == "converged"
    score = (result["value"] - truth) / (result["value_stderr"] + ROUNDING) if converged else 0
    if not converged or abs(score) > 4:
        print(f"seed {seed}, {kind}: {result['status']}, {score:.1f} off", file=sys.stderr)
    return kind, (converged, abs(score), (result["value_stderr"] or 0) / (truth + ROUNDING))


def main():
    cases = int(sys.argv[1]) if sys.argv[1:] else 400
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    with multiprocessing.Pool(len(os.sched_getaffinity(0))) as pool:
        outcomes = pool.map(run, range(first, first + cases), chunksize=1)
    columns = "cases", "converged, %", "within 1.96, %", "worst", "bar / rms error", "median bar, %"
    print_heading("Barycentres of hard problems", "kind", *columns)
    for kind in [*dict.fromkeys(kind for kind, _ in outcomes), "all"]:
        rows = np.array([row for own, row in outcomes if kind in (own, "all")], float)
        _, scores, bars = rows[rows[:, 0] > 0].T
        shares = 100 * rows[:, 0].mean(), 100 * np.mean(scores <= 1.96)
        width = 1 / np.sqrt(np.mean(scores**2)) if bars.any() else "exact"
        print_row(kind, len(rows), *shares, scores.max(), width, 100 * np.median(bars))


if __name__ == "__main__":
    main()
