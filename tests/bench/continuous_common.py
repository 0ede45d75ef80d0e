"""What the benchmarks of the continuous methods share."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import common

sys.path.append(str(Path(__file__).parents[1] / "solvers/continuous"))
import answers  # noqa: E402

PROGRAMS = common.BUILD / "tests/bench"


def bump_product(dim, epsilon):
    """The problem, and its two sides as the command spells them."""
    problem = answers.BumpProduct(dim, epsilon)
    problem.rotation.tofile("rotation")
    return problem, [f"normal:{dim}", f"plugin:{PROGRAMS}/.libs/two_bumps.so:rotation"]


def solve(*arguments):
    return common.streamot("solve", *arguments, "--tol", 0, "-o", "job.h5", "--force")


def mapped(points, *options):
    np.save("points.npy", points)
    command = [common.STREAMOT, "map", "job.h5", "points.npy", "-o", "mapped.npy", *options]
    subprocess.run(command, check=True)
    return np.load("mapped.npy")


def probes(dim):
    return np.random.default_rng(0).standard_normal((10000, dim))


def per_cent(got, expected):
    return f"{100 * (got / expected - 1):+.2f}%"


def main(*parts):
    """Runs the parts that the script's arguments name, or all."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in parts:
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
