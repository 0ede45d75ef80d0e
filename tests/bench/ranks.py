"""Two ranks beside two threads, and what a large batch costs. Parts: rate, batches."""

import json
import sys
from pathlib import Path

from common import STREAMOT, print_heading, print_row, streamot
from continuous_common import main

sys.path.append(str(Path(__file__).parents[1] / "streams"))
import launch  # noqa: E402

PROBLEM = ["solve", "uniform:64", "normal:64", "--atoms", 10000, "--epsilon", 0, "--tol", 0]
SAMPLES = 400_000
REPEATS = 3


def on_two_ranks(*command):
    return launch.mpirun(2, *command, crowded=False).stdout


def rate():
    run = [*PROBLEM, "--max-samples", SAMPLES, "--threads"]
    ways = {
        "two threads": lambda: streamot(*run, 2),
        "one thread": lambda: streamot(*run, 1),
        "two ranks": lambda: json.loads(on_two_ranks(STREAMOT, *run, 1, "--json")),
        "two ranks, --shard": lambda: json.loads(
            on_two_ranks(STREAMOT, *run, 1, "--json", "--shard")
        ),
    }
    best = dict.fromkeys(ways, 0.0)
    for _ in range(REPEATS):
        for name, way in ways.items():
            result = way()
            best[name] = max(best[name], result["samples"] / result["seconds"])
    print_heading("asgd, d = 64, 10,000 atoms", "run on", "samples/s", "% of two threads")
    for name, speed in best.items():
        print_row(name, speed, round(100 * speed / best["two threads"]))


def batches():
    """A large team needs a large batch, and this is what that costs in samples."""
    atoms = 1000
    run = ["solve", "normal:64", "normal:64", "--atoms", atoms, "--epsilon", 0, "--tol", 0.01]
    print_heading(f"asgd to 0.01, d = 64, {atoms} atoms", "--batch", "samples", "steps")
    for batch in ("auto", atoms, 4 * atoms, 16 * atoms, 64 * atoms):
        result = streamot(*run, "--batch", batch)
        print_row(batch, float(result["samples"]), result["iterations"])


if launch.is_available():
    main(rate, batches)
else:
    print("There is no MPI, so the ranks are not measured.")
