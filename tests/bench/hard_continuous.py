"""How well rff's error bars cover on rare clusters, gaps and heavy tails.

Takes the number of cases and the first seed. Each case is one default run.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import common

sys.path.append(str(Path(__file__).parents[1] / "solvers/continuous"))
import hard_problems  # noqa: E402


def run(seed):
    """The case's kind, whether it converged, and its error in standard errors."""
    kind, source, target, epsilon = hard_problems.draw(seed)
    command = [common.STREAMOT, "solve", source.write("source"), target.write("target")]
    command += ["--method", "rff", "--threads", "1", "--seed", str(seed), "--json"]
    command += ["--epsilon", str(epsilon)] if epsilon else []
    result = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    error = result["value"] - hard_problems.value(source, target, result["epsilon"])
    score = error / result["value_stderr"]
    print(f"{seed} {kind}: {result['status']}, {score:+.1f}", file=sys.stderr)
    return kind, result["status"] == "converged", abs(score)


def summary(scores):
    if not scores:
        return "0 | | "
    return f"{len(scores)} | {np.mean(np.array(scores) <= 1.96):.0%} | {max(scores):.1f}"


def main(count=300, first=0):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        cases = [run(seed) for seed in range(first, first + count)]
    print("| kind | converged | within 1.96 | worst | stalled | within 1.96 | worst |")
    print("| --- " * 7 + "|")
    for kind in [*hard_problems.KINDS, "all"]:
        cells = [
            summary(
                [score for own, done, score in cases if kind in (own, "all") and done == wanted]
            )
            for wanted in (True, False)
        ]
        print(f"| {kind} | {' | '.join(cells)} |")


main(*map(int, sys.argv[1:]))
