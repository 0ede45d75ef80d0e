"""The time and samples that asgd takes to an error of 0.01, beside the last release."""

import tempfile
from pathlib import Path

import numpy as np

import release
from common import STREAMOT, print_heading, print_row, streamot, workload

# A run ends with a window, so its length varies by 15% between seeds.
CASES = [("square", 1024, 60), ("colour", 1024, 40), ("fashion64", 1024, 30)]
CASES += [("fashion784", 1024, 10), ("square", 10_000, 10), ("colour", 10_000, 6)]


def run(command, problem, atoms, seed):
    options = ("--method", "asgd", "--epsilon", 0, "--tol", 0.01, "--seed", seed)
    result = streamot("solve", *problem.source_arguments, atoms, *options, program=command)
    return result["seconds"], result["samples"]


with tempfile.TemporaryDirectory() as scratch:
    atoms = Path(scratch) / "atoms.npy"
    columns = ("workload", "J", "seeds", "seconds", "over 1.0.0's", "samples over 1.0.0's")
    print_heading("asgd beside release 1.0.0", *columns)
    for name, count, seeds in CASES:
        problem = workload(name, count)
        np.save(atoms, problem.atoms)
        commands = release.command(), STREAMOT
        runs = [[run(each, problem, atoms, seed) for each in commands] for seed in range(seeds)]
        then, now = np.mean(runs, axis=0)
        print_row(name, count, seeds, now[0], *(now / then))
