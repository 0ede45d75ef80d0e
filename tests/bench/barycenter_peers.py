"""A barycentre of four mixtures in three dimensions, against POT's on drawn samples.

One judge finds every objective, by exact transport from the same fresh samples.
"""

import functools
import json
import time
from pathlib import Path

import numpy as np
import ot

from common import print_heading, print_row, streamot
from continuous_common import main

COUNT, MEASURES, JUDGED = 2000, 4, 20_000
# POT's samples of each measure, and the seconds after which it takes no further iteration.
DRAWN = {2000: 60, 6000: 150}


def write_mixtures():
    rng = np.random.default_rng(0)
    for k in range(MEASURES):
        factors = 0.4 * rng.normal(size=(4, 3, 3))
        mixture = {
            "weights": rng.dirichlet(np.full(4, 4.0)).tolist(),
            "means": (2 * rng.normal(size=(4, 3))).tolist(),
            "covariances": (factors @ factors.transpose(0, 2, 1) + 0.1 * np.eye(3)).tolist(),
        }
        Path(f"{k}.json").write_text(json.dumps(mixture))
        streamot("sample", f"{k}.json", "-n", JUDGED, "--seed", 100 + k, "-o", f"fresh{k}.npy")
    return [f"{k}.json" for k in range(MEASURES)]


def objective(points):
    np.save("judged.npy", points)
    problems = ((f"fresh{k}.npy", "judged.npy", "--method", "exact") for k in range(MEASURES))
    return np.mean([streamot("solve", *problem)["value"] for problem in problems])


def pot(names, drawn, limit):
    """The time and the points after each iteration, until they come to rest."""
    samples = []
    for k, name in enumerate(names):
        streamot("sample", name, "-n", drawn, "--seed", k, "-o", "drawn.npy")
        samples.append(np.load("drawn.npy"))
    history = [(0, samples[0][:COUNT])]
    while history[-1][0] < limit:
        seconds, points = history[-1]
        start = time.perf_counter()
        moved = ot.lp.free_support_barycenter(
            samples, [ot.unif(drawn)] * MEASURES, points, numItermax=1
        )
        history.append((seconds + time.perf_counter() - start, moved))
        if np.sum((moved - points) ** 2) < 1e-7:
            break
    return history[1:]


def barycenter():
    names = write_mixtures()

    @functools.cache
    def ours(*budget):
        result = streamot("barycenter", *names, "-n", COUNT, "-o", "points.npy", *budget)
        return result["seconds"], objective(np.load("points.npy"))

    columns = "iterations", "seconds", "objective", "StreamOT's seconds to that", "ratio"
    print_heading(f"A barycentre of {COUNT} points", "solver", *columns)
    print_row("StreamOT, to its own stop", "", ours()[0], f"{ours()[1]:.4f}", "", "")
    budgets = [("--max-iterations", steps) for steps in (2, 3, 4, 5, 6)] + [()]
    for drawn, limit in DRAWN.items():
        history = pot(names, drawn, limit)
        for iterations in (len(history) // 2, len(history)):
            seconds, points = history[iterations - 1]
            reached = objective(points)
            own = next((ours(*each)[0] for each in budgets if ours(*each)[1] <= reached), np.inf)
            print_row(
                f"POT, {drawn} samples", iterations, seconds, f"{reached:.4f}", own, seconds / own
            )


main(barycenter)
