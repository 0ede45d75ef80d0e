#!/usr/bin/env python3
"""Reproduces Figure 2 of Genevay, Cuturi, Peyré and Bach (2016): a mixture against ten atoms.

(a) Averaged SGD for several ε, against the solution at ε = 0. (b) At ε = 0.01, SGD against SAG on N
drawn samples, whose error stops at that of the sample. Needs NumPy, h5py and gnuplot.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

EPSILONS: list[float] = [0, 0.01, 0.5, 2]
SAMPLE_SIZES = [100, 1000, 10000]
ALGORITHM_2 = ["--schedule", "sqrt", "--step", 5, "--batch", 1]

SCRIPT = """
set terminal pngcairo size 1100,460 font "sans,12"
set multiplot layout 1,2
set style data linespoints
set for [i=1:4] linetype i linewidth 2 pointtype 7 pointsize 0.6
set logscale xy; set format xy "10^{%T}"; set key bottom left
set xlabel "samples visited k"

set title "(a) Relative distance to the potential of ε = 0"
plot for [i=1:4] "by_epsilon" using 1:(column(i + 1)) title "ε = ".word(EPSILONS, i)

set title "(b) Relative error at ε = 0.01"
plot "by_method" using 1:2 title "SGD", \\
     for [i=1:3] "" using 1:(column(i + 2)) title "SAG, N = ".word(SIZES, i)
"""


def write_mixture(path: Path, rng: np.random.Generator) -> None:
    noise = rng.random((3, 3, 3))
    covariances = 0.01 * (noise + noise.transpose(0, 2, 1)) + 3 * np.eye(3)
    means = rng.random((3, 3))
    mixture = {"weights": [1, 1, 1], "means": means.tolist(), "covariances": covariances.tolist()}
    path.write_text(json.dumps(mixture))


class Problem:
    def __init__(self, streamot: str, folder: Path) -> None:
        self.streamot, self.folder = streamot, folder
        rng = np.random.default_rng(0)
        self.source, target, self.atoms = (
            folder / "source.json",
            folder / "target.json",
            folder / "atoms.npy",
        )
        write_mixture(self.source, rng)
        write_mixture(target, rng)
        self.run("sample", target, "-n", 10, "-o", self.atoms)

    def run(self, *arguments: object) -> None:
        subprocess.run(
            [self.streamot, *map(str, arguments), "--quiet"], check=True, stderr=subprocess.PIPE
        )

    def potential(self, source: Path, epsilon: float, *options: object) -> Array:
        job = self.folder / "job.h5"
        self.run(
            "solve",
            source,
            self.atoms,
            "--epsilon",
            epsilon,
            "--tol",
            0,
            *options,
            "-o",
            job,
            "--force",
        )
        with h5py.File(job) as file:
            return np.array(file["potentials/v"], np.float64)

    def sgd(self, epsilon: float, counts: list[int], seed: int) -> list[Array]:
        options = [*ALGORITHM_2, "--seed", seed, "--max-samples"]
        return [self.potential(self.source, epsilon, *options, count) for count in counts]

    def sag(self, size: int, counts: list[int], seed: int) -> list[Array]:
        points = self.folder / "points.npy"
        self.run("sample", self.source, "-n", size, "--seed", seed, "-o", points)
        options = ["--method", "sag", "--batch", 1, "--max-iterations"]
        # An iteration of SAG is a pass over the points, so its curve starts after the first.
        return [
            self.potential(points, 0.01, *options, count // size)
            if count >= size
            else np.full(10, np.nan)
            for count in counts
        ]


def errors(runs: list[list[Array]], truth: Array) -> Array:
    """At each count, averaged over the runs."""
    distances = np.linalg.norm(np.array(runs) - truth, axis=2) / np.linalg.norm(truth)
    return np.array(distances.mean(axis=0), np.float64)


def write_data(problem: Problem, counts: list[int], seeds: range) -> None:
    exact, smooth = (
        problem.potential(problem.source, epsilon, "--max-samples", 50 * counts[-1], "--seed", 99)
        for epsilon in (0, 0.01)
    )
    sgd = {epsilon: [problem.sgd(epsilon, counts, seed) for seed in seeds] for epsilon in EPSILONS}
    sag = [[problem.sag(size, counts, seed) for seed in seeds] for size in SAMPLE_SIZES]
    by_epsilon = [errors(runs, exact) for runs in sgd.values()]
    by_method = [errors(runs, smooth) for runs in [sgd[0.01], *sag]]
    print(f"SGD: error {by_method[0][-1]:.3f}")
    print(f"SAG on {SAMPLE_SIZES[0]} points: error {by_method[1][-1]:.3f}")
    np.savetxt(problem.folder / "by_epsilon", np.column_stack([counts, *by_epsilon]))
    np.savetxt(problem.folder / "by_method", np.column_stack([counts, *by_method]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("figure2.png"))
    parser.add_argument("--streamot", default="streamot", help="the command to run")
    parser.add_argument("--quick", action="store_true", help="one run, to 10,000 samples")
    arguments = parser.parse_args()
    counts = [1000, 10**4] if arguments.quick else [10**power for power in range(2, 7)]
    with tempfile.TemporaryDirectory() as folder:
        write_data(
            Problem(arguments.streamot, Path(folder)), counts, range(1 if arguments.quick else 3)
        )
        words: dict[str, Sequence[float]] = {"EPSILONS": EPSILONS, "SIZES": SAMPLE_SIZES}
        lines = [f'{name} = "{" ".join(map(str, values))}"' for name, values in words.items()]
        picture = subprocess.check_output(
            ["gnuplot"], input="\n".join([*lines, SCRIPT]).encode(), cwd=folder
        )
    arguments.output.write_bytes(picture)


if __name__ == "__main__":
    main()
