#!/usr/bin/env python3
"""Reproduces Figure 3 of Genevay, Cuturi, Peyré and Bach (2016): kernel SGD on the line.

It draws the two densities, the error of the potential u against the number of samples, and three
iterates against the true u, which comes from quadrature. Needs NumPy and gnuplot.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

EPSILON = 0.1
WEIGHTS, MEANS, DEVIATIONS = [0.4, 0.6], [-1.2, 1.0], [0.35, 0.5]
GRID = np.linspace(-5, 5, 401)

SCRIPT = """
set terminal pngcairo size 1500,460 font "sans,12"
set multiplot layout 1,3
set style data lines
set for [i=1:4] linetype i linewidth 2
set linetype 1 linecolor "#0072b2"; set linetype 2 linecolor "#009e73"
set linetype 3 linecolor "#d55e00"; set linetype 4 linecolor "black" dashtype 2

set title "(a) Densities"; set xlabel "x"
plot [-3:3] [0:0.6] "curves" using 1:2 title "source", "" using 1:3 title "target"

set title "(b) Relative error of u"; set xlabel "samples k"
set logscale xy; set format x "10^{%T}"; set key bottom left
plot [800:*] "errors" using 1:2 with linespoints pointtype 7 title "kernel", \\
     "" using 1:3 with linespoints pointtype 5 title "rff"

set title "(c) Iterates of kernel SGD"; set xlabel "x"
unset logscale; set format x; set key top right
plot [-2.5:2.5] for [i=1:3] "curves" using 1:(column(4 + i)) linetype i \\
     title "k = ".word(SHOWN, i), "" using 1:4 linetype 4 title "true u"
"""


def density(weights: list[float], means: list[float], deviations: list[float]) -> Array:
    bumps = np.exp(-(((GRID[:, None] - means) / deviations) ** 2) / 2) / deviations
    return np.asarray(bumps @ weights / np.sqrt(2 * np.pi))


def true_potential(source: Array, target: Array) -> Array:
    """Sinkhorn's iteration on the grid."""
    gibbs = np.exp(-((GRID[:, None] - GRID) ** 2) / EPSILON)
    scaling = np.ones_like(GRID)
    for _ in range(2000):
        scaling = 1 / (gibbs @ (target / (gibbs @ (source * scaling))))
    return np.asarray(EPSILON * np.log(scaling))


def iterates(streamot: str, folder: Path, method: str, counts: list[int]) -> list[Array]:
    """The potential u on the grid after each count of samples, from one job that is resumed."""
    job, grid, out = folder / f"{method}.h5", folder / "grid.npy", folder / "u.npy"
    np.save(grid, GRID[:, None])
    solve = [streamot, "solve", "normal:1", f"{folder}/target.json", "--method", method]
    solve += ["--epsilon", str(EPSILON), "--tol", "0", "-o", str(job), "--resume", "--quiet"]
    found = []
    for count in counts:
        subprocess.run([*solve, "--max-samples", str(count)], check=True, capture_output=True)
        subprocess.run([streamot, "map", job, grid, "-o", out, "--output", "potential"], check=True)
        found.append(np.load(out).ravel())
    return found


def write_data(streamot: str, folder: Path, counts: list[int], shown: list[int]) -> None:
    covariances = [[[deviation**2]] for deviation in DEVIATIONS]
    mixture = {"weights": WEIGHTS, "means": [[m] for m in MEANS], "covariances": covariances}
    (folder / "target.json").write_text(json.dumps(mixture))
    source, target = density([1], [0], [1]), density(WEIGHTS, MEANS, DEVIATIONS)
    weights = source / source.sum()

    # A potential is defined up to a constant.
    truth = true_potential(source, target)
    truth -= weights @ truth
    curves, errors = {}, {}
    for method in ["kernel", "rff"]:
        curves[method] = [u - weights @ u for u in iterates(streamot, folder, method, counts)]
        squares = np.array([weights @ (u - truth) ** 2 for u in curves[method]])
        errors[method] = np.sqrt(squares / (weights @ truth**2))
        print(f"{method}: relative error {errors[method][-1]:.3f} after {counts[-1]} samples")
    chosen = [curves["kernel"][counts.index(count)] for count in shown]
    np.savetxt(folder / "curves", np.column_stack([GRID, source, target, truth, *chosen]))
    np.savetxt(folder / "errors", np.column_stack([counts, errors["kernel"], errors["rff"]]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("figure3.png"))
    parser.add_argument("--streamot", default="streamot", help="the command to run")
    parser.add_argument("--quick", action="store_true", help="stop at 10,000 samples")
    arguments = parser.parse_args()
    shown = [1000, 3000, 10000] if arguments.quick else [1000, 10000, 100000]
    counts = shown if arguments.quick else [1000, 2000, 5000, 10000, 20000, 50000, 100000]
    with tempfile.TemporaryDirectory() as folder:
        write_data(arguments.streamot, Path(folder), counts, shown)
        script = f'SHOWN = "{" ".join(map(str, shown))}"\n{SCRIPT}'.encode()
        picture = subprocess.check_output(["gnuplot"], input=script, cwd=folder)
    arguments.output.write_bytes(picture)


if __name__ == "__main__":
    main()
