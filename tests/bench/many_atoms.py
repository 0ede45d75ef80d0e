"""Very many points in three dimensions, beside release 1.0.0. Parts: atoms, sinkhorn."""

from pathlib import Path

import numpy as np

import release
from common import (
    PHOTOGRAPHS,
    STREAMOT,
    colour_clouds,
    print_heading,
    print_row,
    streamot,
    workload,
)
from continuous_common import main
from marginal_judge import hard_error, solve

TARGET = 0.01
# Atoms, and the seeds whose median is taken.
SIZES = {10_000: 3, 100_000: 1, 1_000_000: 1}


def atoms():
    columns = "J", "seconds", "times the row above", "samples an atom", "χ²", "peak memory, MB"
    print_heading(f"To χ² = {TARGET} at ε = 0", "workload", *columns, "1.0.0: seconds")
    options = "--epsilon", 0, "--tol", TARGET, "--seed"
    for name in PHOTOGRAPHS:
        before = None
        for count, seeds in SIZES.items():
            problem = workload(name, count)
            runs = [solve(problem, Path(), *options, seed) for seed in range(seeds)]
            result, potential = sorted(runs, key=lambda run: run[0]["seconds"])[seeds // 2]
            seconds, then = result["seconds"], ""
            if not before:
                then = solve(problem, Path(), *options, 0, program=release.command("1.0.0"))[0][
                    "seconds"
                ]
            found = result["samples"] // count, hard_error(problem, potential), result["peak_mb"]
            print_row(name, count, seconds, seconds / before if before else "", *found, then)
            before = seconds


def sinkhorn():
    columns = "seconds", "value", "peak memory, MB"
    print_heading("100,000 x 100,000 colours, to 1e-3", "release", *columns)
    for name, points in zip("xy", colour_clouds(100_000), strict=True):
        np.save(name, points)
    arguments = "solve", "x.npy", "y.npy", "--tol", 1e-3, "-o", "job.h5", "--force"
    for name, program in (("now", STREAMOT), ("1.0.0", release.command("1.0.0"))):
        result = streamot(*arguments, program=program)
        print_row(name, result["seconds"], f"{result['value']:.7f}", result["peak_mb"])


main(atoms, sinkhorn)
