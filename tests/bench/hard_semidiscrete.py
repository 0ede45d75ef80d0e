"""Whether asgd's error bars and brackets hold on generated problems with exact answers.

    hard_semidiscrete.py [CASES]

Every fourth case is run again with --bracket, and every other one of those is stopped early.
"""

import contextlib
import multiprocessing
import sys
import tempfile

import numpy as np

import hard_sampled
from common import print_heading, print_row, streamot

MOST_SAMPLES = 20_000_000
KINDS = len(hard_sampled.LINES) + 1


def run(seed):
    problem = hard_sampled.draw(seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        command = ["solve", *problem.arguments(), "--seed", seed, "--threads", 1]
        result = streamot(*command, "--max-samples", MOST_SAMPLES)
        turn, holds = seed // KINDS % 8, np.nan
        if turn % 4 == 0:
            samples = int(result["samples"] ** np.random.default_rng(seed).uniform(0.6, 1))
            bounded = streamot(
                *command, "--bracket", "--max-samples", samples if turn else MOST_SAMPLES
            )
            holds = bool(bounded["value_lower"] <= problem.value <= bounded["value_upper"])
    score = (result["value"] - problem.value) / result["value_stderr"]
    converged = result["status"] == "converged"
    if not converged or abs(score) > 4.5 or holds is False:
        print(f"seed {seed}: {result['status']}, {score:.1f} off, bracket {holds}", file=sys.stderr)
    return problem.kind, (converged, abs(score), holds, result["samples"])


def main():
    cases = int(sys.argv[1]) if sys.argv[1:] else 2000
    with multiprocessing.Pool() as pool:
        outcomes = pool.map(run, range(cases), chunksize=KINDS)
    columns = (
        "cases",
        "converged, %",
        "within 1.96, %",
        "worst",
        "brackets hold, %",
        "median samples",
    )
    print_heading("asgd on hard problems", "kind", *columns)
    for kind in [*dict.fromkeys(kind for kind, _ in outcomes), "all"]:
        rows = [row for own, row in outcomes if kind in (own, "all")]
        converged, scores, holds, samples = np.array(rows, float).T
        scores = scores[converged > 0]
        shares = 100 * converged.mean(), 100 * np.mean(scores <= 1.96)
        print_row(
            kind, len(rows), *shares, scores.max(), 100 * np.nanmean(holds), np.median(samples)
        )


if __name__ == "__main__":
    main()
