"""Time to a marginal error between two clouds of points, against POT, OTT-JAX and RegOT.

    discrete_peers.py [entropic|l2]... [--points N] [--cap SECONDS]

StreamOT is timed as a whole process, from the points. Peers are handed the cost matrix, and their
imports and compilation are not timed. One judge measures every plan.
"""

import argparse
import functools
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from common import colour_clouds, print_heading, print_row, streamot, workload

TOLERANCE = 1e-6
# The data and epsilon. None is the default, which is the ordinary case; the others are small.
ENTROPIC_CASES = ("normal10", None), ("fashion64", None), ("colour", None), ("colour", 0.001)
L2_CASES = ("fashion64", None), ("colour", 1000), ("colour", 10)
# The most used peer gets so many times the cap, so that its ratio is seldom a mere bound.
PATIENCE = {"POT `sinkhorn`": 4}


def clouds(name, count):
    if name == "normal10":
        return np.random.default_rng(0).normal([[[0]], [[1]]], size=(2, count, 10))
    if name == "colour":
        return colour_clouds(count)
    return np.split(workload(name, 2 * count).atoms, 2)


def pose(folder, name, count, epsilon, *options):
    """Writes the points and their costs. Returns the arguments of the command, and epsilon."""
    x, y = clouds(name, count)
    for stem, array in {"x": x, "y": y, "costs": cdist(x, y, "sqeuclidean")}.items():
        np.save(folder / f"{stem}.npy", array)
    inputs = [folder / "x.npy", folder / "y.npy", *options]
    return inputs, epsilon or streamot("solve", *inputs, "--max-iterations", 1)["epsilon"]


def violation(plan):
    return float(sum(np.abs(plan.sum(axis) - 1 / len(plan)).sum() for axis in (0, 1)))


def euclidean_tolerance(count):
    """For peers that stop on the 2-norm: about what errors of 1-norm TOLERANCE have."""
    return 1.3 * TOLERANCE / np.sqrt(count)


def pot(method, costs, weights, epsilon):
    import ot

    limits = {"numItermax": 10**6, "stopThr": euclidean_tolerance(len(weights))}
    return lambda: ot.sinkhorn(weights, weights, costs, epsilon, method=method, **limits), np.array


def ott(log_domain, acceleration, costs, weights, epsilon):
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.geometry import Geometry
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear.acceleration import AndersonAcceleration, Momentum
    from ott.solvers.linear.sinkhorn import Sinkhorn

    accelerations = {
        "momentum": {"momentum": Momentum(start=20)},
        "anderson": {"anderson": AndersonAcceleration(memory=10, refresh_every=1)},
    }
    solver = Sinkhorn(
        lse_mode=log_domain,
        threshold=TOLERANCE,
        max_iterations=10**5,
        **accelerations[acceleration],
    )

    def potentials(matrix):
        solution = solver(LinearProblem(Geometry(matrix, epsilon=epsilon), weights, weights))
        return solution.f, solution.g

    def plan(found):
        return np.exp((np.array(found[0])[:, None] + np.array(found[1]) - costs) / epsilon)

    matrix = jax.numpy.asarray(costs)
    compiled = jax.jit(potentials).lower(matrix).compile()
    return lambda: jax.block_until_ready(compiled(matrix)), plan


def regot(method, costs, weights, epsilon):
    import regot

    solve = getattr(regot, f"sinkhorn_{method}")
    matrix = np.asfortranarray(costs)
    limits = {"tol": euclidean_tolerance(len(weights)), "max_iter": 10**5}
    return lambda: solve(matrix, weights, weights, epsilon, **limits), lambda found: found.plan


PEERS = {
    "POT `sinkhorn`": functools.partial(pot, "sinkhorn"),
    "POT `sinkhorn_stabilized`": functools.partial(pot, "sinkhorn_stabilized"),
    "OTT-JAX, kernel, momentum": functools.partial(ott, False, "momentum"),
    "OTT-JAX, log domain, Anderson": functools.partial(ott, True, "anderson"),
    "RegOT `splr`": functools.partial(regot, "splr"),
    "RegOT `ssns`": functools.partial(regot, "ssns"),
    "RegOT `lbfgs_dual`": functools.partial(regot, "lbfgs_dual"),
}


def run_peer(name, folder, epsilon, pipe):
    costs = np.load(folder / "costs.npy")
    solve, plan = PEERS[name](costs, np.full(len(costs), 1 / len(costs)), epsilon)
    pipe.send("ready")
    start = time.perf_counter()
    found = solve()
    pipe.send(time.perf_counter() - start)
    pipe.send(violation(plan(found)))


def time_peer(name, folder, epsilon, cap):
    """Seconds and error, or None if the peer is not done within the cap."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=run_peer, args=(name, folder, epsilon, theirs))
    process.start()
    theirs.close()
    ours.recv()
    outcome = (ours.recv(), ours.recv()) if ours.poll(cap) else None
    process.kill()
    process.join()
    return outcome


def time_streamot(folder, inputs, *options):
    """The median time of three runs, and the error of the plan."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        streamot("solve", *inputs, *options)
        times.append(time.perf_counter() - start)
    streamot("solve", *inputs, *options, "-o", folder / "job.h5", "--force")
    streamot("plan", folder / "job.h5", "-o", folder / "plan.npy")
    return float(np.median(times)), violation(np.load(folder / "plan.npy"))


def entropic(folder, count, cap):
    for data, given in ENTROPIC_CASES:
        inputs, epsilon = pose(folder, data, count, given)
        title = f"Entropic, {count} x {count} {data}, epsilon {epsilon:.3g}, to {TOLERANCE}"
        print_heading(title, "solver", "seconds", "marginal error", "times StreamOT's")
        ours, error = time_streamot(folder, inputs, "--epsilon", epsilon)
        print_row("StreamOT", ours, error, 1)
        seconds, error = time_streamot(
            folder, ["--cost-matrix", folder / "costs.npy"], "--epsilon", epsilon
        )
        print_row("StreamOT, from the matrix's file", seconds, error, seconds / ours)
        for name in PEERS:
            limit = cap * PATIENCE.get(name, 1)
            outcome = time_peer(name, folder, epsilon, limit)
            if outcome is None:
                print_row(name, f"over {limit}", "", f"over {limit / ours:.0f}")
            else:
                reached = outcome[1] < 10 * TOLERANCE
                print_row(name, *outcome, outcome[0] / ours if reached else "failed")


def pot_smooth(costs, epsilon, cap):
    """The least error among all points that POT tries within the cap, and when it got there."""
    import ot.smooth

    weights = np.full(len(costs), 1 / len(costs))
    history = []

    class Watched(ot.smooth.SquaredL2):
        def max_Omega(self, gains, column_weights):
            value, shares = super().max_Omega(gains, column_weights)
            error = float(np.abs(shares @ column_weights - weights).sum())
            history.append((error, time.perf_counter() - start))
            if history[-1][1] > cap or error <= TOLERANCE:
                raise TimeoutError
            return value, shares

    start = time.perf_counter()
    try:
        ot.smooth.solve_semi_dual(weights, weights, costs, Watched(epsilon), tol=0, max_iter=10**6)
    except TimeoutError:
        return min(history)[0], history[-1][1]
    return min(history)


def l2(folder, count, cap):
    title = f"l2 semi-dual, {count} x {count}"
    columns = "POT's seconds", "its error", "StreamOT's seconds", "its error", "ratio"
    print_heading(title, "data", "epsilon", *columns)
    for data, given in L2_CASES:
        inputs, epsilon = pose(folder, data, count, given, "--reg", "l2")
        error, seconds = pot_smooth(np.load(folder / "costs.npy"), epsilon, 3 * cap)
        ours = time_streamot(folder, inputs, "--epsilon", epsilon)
        ratio = f"{'over ' if error > TOLERANCE else ''}{seconds / ours[0]:.0f}"
        print_row(data, epsilon, seconds, error, *ours, ratio)


def main():
    parts = {"entropic": entropic, "l2": l2}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--points", type=int, default=4096)
    parser.add_argument("--cap", type=int, default=8)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            parts[part](Path(folder), arguments.points, arguments.cap)


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    main()
