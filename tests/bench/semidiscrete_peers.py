"""Wall time to a chi-squared marginal error of 0.01: asgd with its defaults against tuned peers.

Arguments choose cases, as in square:1024:hard or colour:10000:soft; or `curves`, which draws
convergence.png in the current folder. With none, it runs them all, in a few hours.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from common import WORKLOADS, print_heading, print_row, workload
from marginal_judge import Judge, solve
from semidiscrete_rivals import Ott, Pot, cost_scale, pysdot_square

TARGET = 0.01
ACCURACY = TARGET / 15
# A peer gets this many times StreamOT's time, and at least SHORTEST_LIMIT seconds.
PATIENCE = {"square": 55, "colour": 55, "fashion64": 24, "fashion784": 24}
SHORTEST_LIMIT = 10
TRIAL_SHARE = 1 / 30  # of that limit, for each run of a sweep


def small_epsilon(problem):
    return (1e-3 if problem.dim <= 3 else 1e-2) * cost_scale(problem)


def time_streamot(problem, judge, folder):
    """The median of three seeds. It stops by itself, once it has proved the error on its own."""
    options = ("--epsilon", judge.epsilon, "--tol", TARGET, "--seed")
    runs = [solve(problem, folder, *options, 0)]
    if runs[0][0]["seconds"] < 5:
        runs += [solve(problem, folder, *options, seed) for seed in (1, 2)]
    result, potential = sorted(runs, key=lambda run: run[0]["seconds"])[len(runs) // 2]
    return result["seconds"], judge.error(potential, ACCURACY)


def tune(rival, judge, seconds):
    """Sweeps one setting at a time. Returns the best settings and their error."""
    best = {name: values[0] for name, values in rival.sweep.items()}
    least = judge.error(rival.run(best, seconds)[0], ACCURACY)
    for name, values in rival.sweep.items():
        for trial in [best | {name: value} for value in values[1:]]:
            error = judge.error(rival.run(trial, seconds)[0], ACCURACY)
            if error < least:
                best, least = trial, error
    return best, least


def time_rival(rival, settings, judge, seconds, limit):
    """Searches the running time, from `seconds`, to within 15%. Returns the time and the error."""
    too_short, enough = 0, None
    while True:
        potential, elapsed = rival.run(settings, seconds)
        error = judge.error(potential, ACCURACY)
        if error <= TARGET:
            enough = (elapsed, error)
            longest = seconds
        elif enough is None and elapsed >= 0.95 * limit:
            return elapsed, error
        else:
            too_short = seconds
        if enough and longest < 1.15 * too_short:
            return enough
        if enough:
            seconds = (longest * too_short) ** 0.5 if too_short else longest / 2
        else:
            seconds = min(limit, seconds * max(error / TARGET, 1.3))


def compare(name, atoms, kind, folder):
    problem = workload(name, atoms)
    judge = Judge(problem, small_epsilon(problem) if kind == "soft" else 0.0)
    ours, error = time_streamot(problem, judge, folder)
    case = (name, atoms, judge.epsilon)
    print_row(*case, "StreamOT", "defaults", ours, error, 1.0)
    limit = max(PATIENCE[name] * ours, SHORTEST_LIMIT)
    trial = max(TRIAL_SHARE * limit, 0.8)
    rivals = [rival(problem, judge.epsilon) for rival in (Pot, Ott)]
    for rival in rivals:
        settings, least = tune(rival, judge, trial)
        guess = min(limit, trial * max(least / TARGET, 0.2))
        seconds, error = time_rival(rival, settings, judge, guess, limit)
        described = ", ".join(f"{key} {value}" for key, value in settings.items())
        ratio = f"{'' if error <= TARGET else 'over '}{seconds / ours:.3g}"
        print_row(*case, rival.name, described, seconds, error, ratio)
    if name == "square" and kind == "hard":
        potential, seconds = pysdot_square(problem)
        print_row(
            *case, "pysdot", "exact", seconds, judge.error(potential, ACCURACY), seconds / ours
        )


def curves(judge, problem, folder):
    """For each solver, pairs of time and error."""
    budgets = (1e5, 2e5, 4e5, 1e6, 2e6) if problem.dim <= 3 else (5e4, 1e5, 2e5, 4e5, 1e6)
    runs = [solve(problem, folder, "--epsilon", 0, "--tol", 0, "--max-samples", n) for n in budgets]
    found = {"StreamOT": [(potential, result["seconds"]) for result, potential in runs]}
    for rival in (Ott(problem, 0.0), Pot(problem, 0.0)):
        settings, _ = tune(rival, judge, 0.8)
        found[rival.name] = [rival.run(settings, seconds) for seconds in (0.1, 0.4, 1.6, 6.4)]
    return {
        solver: [(seconds, judge.error(potential, 2e-4)) for potential, seconds in points]
        for solver, points in found.items()
    }


def draw_curves(folder):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, name in zip(panels, WORKLOADS, strict=False):
        problem = workload(name, 1024)
        for solver, points in curves(Judge(problem), problem, folder).items():
            panel.loglog(*np.transpose(points), "o-", label=solver, markersize=4)
        panel.axhline(TARGET, color="grey", linestyle=":")
        panel.set(title=f"{name}, 1024 atoms, ε = 0", xlabel="seconds")
    panels[0].set_ylabel("χ² marginal error")
    panels[0].legend()
    figure.savefig("convergence.png", dpi=90)


def main():
    every = [
        f"{name}:{atoms}:{kind}"
        for name in WORKLOADS
        for atoms in (1024, 8192 if name.startswith("fashion") else 10000)
        for kind in ("hard", "soft")
    ]
    print_heading(
        f"Time to a marginal error of {TARGET}",
        *("workload", "J", "ε", "solver", "settings", "seconds", "χ²", "time over StreamOT's"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for case in sys.argv[1:] or [*every, "curves"]:
            if case == "curves":
                draw_curves(Path(folder))
            else:
                name, atoms, kind = case.split(":")
                compare(name, int(atoms), kind, Path(folder))


main()
