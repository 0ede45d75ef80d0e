"""rff against Sinkhorn on a drawn sample in POT, at equal wall time.

POT gets the largest sample, of a ladder of sizes, that it solves in the time. It uses its plain
iteration, which is faster than the one on logarithms and is safe at these values of epsilon. Its
map is the soft-min average over its sample, and its value the regularised one. Drawing its sample
is not timed.
"""

import time

import numpy as np
import ot
from scipy.special import softmax

import common
from continuous_common import bump_product, main, mapped, per_cent, probes, solve

BUDGETS = (2, 8)
SIZES = (1000, 1400, 2000, 2800, 4000, 5600, 8000, 11000, 16000)


def sinkhorn(problem, size):
    """Returns the seconds, the value, and the target points with their potential."""
    rng = np.random.default_rng(size)
    x, y = rng.standard_normal((size, problem.dim)), problem.draw_target(rng, size)
    weights = np.full(size, 1 / size)
    start = time.perf_counter()
    # The threshold is on a Euclidean norm; this one is a marginal error of 0.001.
    threshold = np.sqrt(1e-3 / size)
    log = ot.sinkhorn(
        weights, weights, ot.dist(x, y), problem.epsilon, stopThr=threshold, log=True
    )[1]
    seconds = time.perf_counter() - start
    u, v = (problem.epsilon * np.log(log[side] * size) for side in "uv")
    return seconds, u.mean() + v.mean(), y, v


def equal_time():
    columns = ["rff: value", "map error", "POT: sample", "value", "map error"]
    common.print_heading("Two-bump products at equal time", "d", "ε", "seconds", *columns)
    for dim, epsilon in [(2, 0.1), (8, 1), (32, 1)]:
        problem, sides = bump_product(dim, epsilon)
        x = probes(dim)[:2000]
        runs = {}
        for size in SIZES:
            runs[size] = sinkhorn(problem, size)
            if 1.5 * runs[size][0] > max(BUDGETS):
                break
        for budget in BUDGETS:
            result = solve(*sides, "--epsilon", epsilon, "--max-seconds", budget)
            size = max(size for size, run in runs.items() if run[0] <= budget)
            _, value, y, v = runs[size]
            means = softmax((v - ot.dist(x, y)) / epsilon, axis=1) @ y
            common.print_row(
                dim,
                epsilon,
                budget,
                per_cent(result["value"], problem.value),
                f"{problem.map_error(x, mapped(x)):.2g}%",
                size,
                per_cent(value, problem.value),
                f"{problem.map_error(x, means):.2g}%",
            )


main(equal_time)
