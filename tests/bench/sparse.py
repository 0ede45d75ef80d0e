"""The comparisons of Blondel, Seguy and Rolet (2018), between two clouds of colours.

sparse.py [solvers|errors|relaxed]... [--points N]

POT's network simplex gives the exact plan.
"""

import argparse
import os
import tempfile

import numpy as np
import ot
from scipy.io import mmread
from scipy.spatial.distance import cdist

from common import colour_clouds, print_heading, print_row, streamot

CAP = 3


def solve(*options):
    return streamot("solve", "x.npy", "y.npy", *options)


def solvers(count):
    columns = "epsilon", "method", "iterations", "seconds", "marginal error"
    print_heading(f"l2, {count} x {count}, to 1e-6 or for {CAP} seconds", *columns)
    for epsilon in (1000, 10):
        for plain in ([], ["--textbook"]):
            for method in ("semi-dual", "dual", "alternating"):
                words = [method, *plain]
                result = solve(
                    "--reg", "l2", "--epsilon", epsilon, "--max-seconds", CAP, "--method", *words
                )
                keys = "iterations", "seconds", "marginal_error"
                print_row(epsilon, f"`{' '.join(words)}`", *(result[key] for key in keys))


def errors(count):
    costs = cdist(np.load("x.npy"), np.load("y.npy"), "sqeuclidean")
    weights = np.full(count, 1 / count)
    exact_plan = ot.emd(weights, weights, costs, numItermax=10**9)
    exact = float((exact_plan * costs).sum())
    columns = "seconds", "zeros", "entries a row", "cost error", "value error", "plan error"
    print_heading(f"Relative errors against the exact plan, of cost {exact:.6f}", "", *columns)
    for options in [
        *(f"--reg entropy --epsilon {epsilon}" for epsilon in (1e-2, 1e-3, 1e-4)),
        *(f"--reg l2 --epsilon {epsilon}" for epsilon in (1000, 100, 10, 1)),
        *(f"--method relaxed --gamma {gamma}" for gamma in (1e-3, 1e-4)),
        *(f"--method semi-relaxed --gamma {gamma}" for gamma in (1e-3, 1e-4)),
    ]:
        result = solve(*options.split(), "-o", "job.h5", "--force")
        name = "plan.npy" if "entropy" in options else "plan.mtx"
        streamot("plan", "job.h5", "-o", name)
        plan = np.load(name) if "entropy" in options else mmread(name).toarray()
        zeros = result.get("sparsity", 0)
        print_row(
            f"`{options}`",
            result["seconds"],
            f"{zeros:.2%}",
            round((1 - zeros) * count, 1),
            result["transport_cost"] / exact - 1,
            result["value"] / exact - 1,
            float(np.linalg.norm(plan - exact_plan) / np.linalg.norm(exact_plan)),
        )


def relaxed(count):
    x, y = colour_clouds(count // 8)
    np.save("few_x.npy", x)
    np.save("few_y.npy", y)
    title = f"Relaxed problems, {len(x)} x {len(y)}, to the end or for {CAP} seconds"
    print_heading(title, "method", "seconds", "relative duality gap")
    for method in ("relaxed", "semi-relaxed"):
        for words in ([method], [method, "--textbook"]):
            result = streamot(
                "solve", "few_x.npy", "few_y.npy", "--max-seconds", CAP, "--method", *words
            )
            print_row(f"`{' '.join(words)}`", result["seconds"], result["optimality_error"])


def main():
    parts = {part.__name__: part for part in (solvers, errors, relaxed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--points", type=int, default=4096)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        x, y = colour_clouds(arguments.points)
        np.save("x.npy", x)
        np.save("y.npy", y)
        for part in arguments.parts:
            parts[part](arguments.points)


if __name__ == "__main__":
    main()
