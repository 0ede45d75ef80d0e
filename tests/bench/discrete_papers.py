"""The comparisons of the papers on entropic methods.

discrete_papers.py [sag|greedy|screenkhorn]...
"""

import os
import sys
import tempfile

import numpy as np
from scipy.spatial.distance import cdist

from common import (
    colour_clouds,
    fashion_images,
    principal_components,
    print_heading,
    print_row,
    streamot,
)


def saved(**arrays):
    for name, array in arrays.items():
        np.save(name, array)
    return [f"{name}.npy" for name in arrays]


def compare(title, problems, variants, limits):
    """Medians over the problems. An iteration of any of these methods is one pass."""
    print_heading(title, "method", "passes", "seconds", "marginal error")
    for variant in variants:
        words = ["--method", *variant.split(), *limits]
        results = [streamot("solve", *problem, *words) for problem in problems]
        passes, seconds, error = (
            float(np.median([result[key] for result in results]))
            for key in ("iterations", "seconds", "marginal_error")
        )
        print_row(f"`{variant}`", round(passes), seconds, error)


def sag():
    """As in Genevay et al. (2016), with pictures in place of words."""
    x, y = np.split(principal_components(fashion_images()[:4000] / 255, 300), 2)
    epsilon = 0.01 * np.median(cdist(x[:500], y[:500], "sqeuclidean"))
    steps = [f"sag --textbook --step {step}" for step in (1, 3, 5)]
    compare(
        "2000 x 2000 points in 300 dimensions, epsilon 0.01 of the median cost, to 0.01",
        [[*saved(x=x, y=y), "--epsilon", epsilon]],
        ["sinkhorn --textbook", *steps, "sag", "sinkhorn"],
        ["--tol", 0.01, "--max-seconds", 3],
    )


def greedy():
    """As in Abid and Gower (2018): pictures as histograms on their grid."""
    (grid,) = saved(grid=np.indices((28, 28), float).reshape(2, -1).T)
    pictures = saved(**{f"picture{k}": fashion_images()[k].astype(float) for k in range(6)})
    rules = [
        "sinkhorn",
        "greenkhorn",
        "greenkhorn --batch 32",
        "greedy --selection uniform",
        "greedy --selection power",
        "greedy --selection power --batch 32",
        "greedy --selection softmax",
    ]
    for epsilon in (1, 0.1):
        common = [grid, grid, "--cost", "l1", "--epsilon", epsilon, "--threads", 1]
        compare(
            f"Three pairs of 28 x 28 pictures, L1 cost, epsilon {epsilon} pixels, to 0.01",
            [
                [*common, "--source-weights", a, "--target-weights", b]
                for a, b in zip(pictures[::2], pictures[1::2], strict=True)
            ],
            [f"{rule} --textbook" for rule in rules] + ["greenkhorn", "sinkhorn"],
            ["--tol", 0.01, "--max-seconds", 4],
        )


def screenkhorn():
    x, y = colour_clouds(4096)
    columns = "epsilon", "budget", "seconds", "marginal error", "error of the transport cost"
    print_heading("Screenkhorn on 4096 x 4096 colours", *columns)
    for epsilon in (1, 0.1):
        problem = ["solve", *saved(x=x, y=y), "--epsilon", epsilon]
        exact = streamot(*problem)
        print_row(epsilon, "`sinkhorn`", exact["seconds"], exact["marginal_error"], "")
        for share in (0.01, 0.1, 0.5, 0.9, 1):
            budgets = [f"--{side}-budget={int(share * len(x))}" for side in ("source", "target")]
            result = streamot(*problem, "--method", "screenkhorn", *budgets)
            error = abs(result["transport_cost"] / exact["transport_cost"] - 1)
            print_row(
                epsilon, f"{share:.0%}", result["seconds"], result["marginal_error"], f"{error:.1%}"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sag, greedy, screenkhorn)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or parts:
            parts[name]()
