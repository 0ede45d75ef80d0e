"""Unbalanced Sinkhorn between 4096 x 4096 colours, against POT and OTT-JAX.

Every plan is compared with one that is solved to 1e-12. Peers are handed the cost matrix, make no
checks, and are credited with the time at which their error is interpolated to pass the tolerance.
"""

import time
import warnings

import jax
import numpy as np
import ot
from ott.geometry.geometry import Geometry
from ott.problems.linear.linear_problem import LinearProblem
from ott.solvers.linear.sinkhorn import Sinkhorn
from scipy.spatial.distance import cdist

from common import colour_clouds, print_heading, print_row, streamot
from continuous_common import main

COUNT, EPSILON, TOLERANCE, LONGEST = 4096, 0.01, 1e-6, 4
WEIGHTS = np.full(COUNT, 1 / COUNT)


def pot(method):
    def run(costs, strength, iterations):
        options = {"method": method, "reg_type": "kl", "numItermax": iterations, "stopThr": 0}
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            plan = ot.sinkhorn_unbalanced(WEIGHTS, WEIGHTS, costs, EPSILON, strength, **options)
        return time.perf_counter() - start, plan

    return run


def ott(**options):
    def run(costs, strength, iterations):
        tau = strength / (strength + EPSILON)
        counts = dict.fromkeys(("min_iterations", "max_iterations", "inner_iterations"), iterations)

        def potentials(matrix):
            geometry = Geometry(matrix, epsilon=EPSILON)
            problem = LinearProblem(geometry, WEIGHTS, WEIGHTS, tau_a=tau, tau_b=tau)
            solution = Sinkhorn(**counts, **options)(problem)
            return solution.f, solution.g

        # Its entropy is not taken against the weights, which for equal ones is a shift of the cost.
        costs = costs + 2 * EPSILON * np.log(COUNT)
        matrix = jax.numpy.asarray(costs)
        compiled = jax.jit(potentials).lower(matrix).compile()
        start = time.perf_counter()
        f, g = map(np.array, compiled(matrix))
        return time.perf_counter() - start, np.exp((f[:, None] + g - costs) / EPSILON)

    return run


def time_peer(run, costs, strength, judge):
    """Seconds, and the error if it stayed above the tolerance."""
    before, iterations = (0, 1), 16
    while True:
        seconds, plan = run(costs, strength, iterations)
        error = judge(plan)
        if error <= TOLERANCE:
            share = np.log(before[1] / TOLERANCE) / np.log(before[1] / error)
            return before[0] + share * (seconds - before[0]), ""
        if seconds > LONGEST:
            return seconds, error
        before, iterations = (seconds, error), 3 * iterations


def solve(strength, tol):
    options = "--epsilon", EPSILON, "--unbalanced", strength, "--tol", tol
    seconds = np.median(
        [streamot("solve", "x.npy", "y.npy", *options)["seconds"] for _ in range(3)]
    )
    streamot("solve", "x.npy", "y.npy", *options, "-o", "job.h5", "--force")
    streamot("plan", "job.h5", "-o", "plan.npy")
    return float(seconds), np.load("plan.npy")


def compare(costs, strength):
    reference = solve(strength, 1e-12)[1]

    def judge(plan):
        return float(np.abs(plan - reference).sum() / reference.sum())

    tol = TOLERANCE
    while judge((ours := solve(strength, tol))[1]) > TOLERANCE:
        tol /= 3
    print_row(strength, "StreamOT", ours[0], "", 1)
    peers = {
        "POT `sinkhorn`": pot("sinkhorn"),
        "POT `sinkhorn_translation_invariant`": pot("sinkhorn_translation_invariant"),
        "OTT-JAX, kernel": ott(lse_mode=False),
        "OTT-JAX, recentred": ott(recenter_potentials=True),
    }
    for name, run in peers.items():
        seconds, error = time_peer(run, costs, strength, judge)
        print_row(
            strength, name, seconds, error, f"{'over ' if error else ''}{seconds / ours[0]:.2g}"
        )


def unbalanced():
    jax.config.update("jax_enable_x64", True)
    x, y = colour_clouds(COUNT)
    np.save("x.npy", x)
    np.save("y.npy", y)
    print_heading(
        f"To {TOLERANCE} at ε = {EPSILON}", "R", "solver", "seconds", "error left", "ratio"
    )
    for strength in (0.1, 1):
        compare(cdist(x, y, "sqeuclidean"), strength)


main(unbalanced)
