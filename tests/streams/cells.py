"""streamot cells, against finite differences, the plan, and closed forms."""

import numpy as np
from scipy import stats

import harness
from discrete import COSTS, A, B, close, clouds, saved, solve
from harness import run

ERRORS = 4.5  # standard errors allowed
COST_NAMES = "sqeuclidean", "euclidean", "l1", "cosine", "power:3"
ATOMS, WEIGHTS = np.array([[2.0], [-1], [0.5], [7]]), np.array([0.2, 0.5, 0.3, 0])
# Of each atom's cell under a standard normal, at epsilon 0.
LOW, HIGH = stats.norm.ppf([[0.8, 0, 0.5], [1, 0.5, 0.8]])


def cells(path, output, *options, **more):
    run("cells", path, "-o", "cells.npy", "--output", output, *options, **more)
    return np.load("cells.npy")


def slope(points, side, direction, **options):
    """Of the value, by central differences."""
    values = []
    for step in (1e-6, -1e-6):
        moved = [each + step * direction if k == side else each for k, each in enumerate(points)]
        values.append(solve(tuple(moved), tol=1e-12, status=None, **options)["value"])
    return (values[0] - values[1]) / 2e-6


def test_gradients_of_discrete_jobs_match_finite_differences():
    points, a, b, _ = clouds(9, 7, dim=3)
    kinds = (
        {"epsilon": 0.1},
        {"epsilon": 0},
        {"epsilon": 1, "reg": "l2"},
        {"epsilon": 0.1, "unbalanced": 1},
    )
    cases = [{"cost": cost, **kinds[0]} for cost in COST_NAMES] + list(kinds[1:])
    for number, options in enumerate(cases[:: 3 if harness.SANITIZED else 1]):
        side = number % 2
        direction = np.random.default_rng(number).normal(size=points[side].shape)
        job = solve(points, a, b, tol=1e-12, status=None, **options)
        gradient = cells(job.path, "gradient", *["--reverse"] * (side == 0))
        close(
            np.sum(gradient * direction),
            slope(points, side, direction, a=a, b=b, **options),
            1e-6,
            options,
        )


def test_sampled_cells_agree_with_the_plan():
    """A potential within 1e-4 leaves each mass within 1%, beside 0.3% from a million samples."""
    harness.skip_if_sanitized()
    points, a, b, _ = clouds(40, 6, dim=3)
    cases = [{"cost": cost} for cost in COST_NAMES] + [{"unbalanced": "0.5,2"}, {"reg": "chi2"}]
    for options in cases:
        jobs = [
            solve(points, 2 * a, b, epsilon=0.05, tol=1e-4, **options, **method)
            for method in ({}, {"method": "asgd"})
        ]
        for output in ("mean", "mass", "gradient"):
            exact, sampled = (cells(job.path, output) for job in jobs)
            close(sampled, exact, 0.04 * np.abs(exact).max(), (options, output))


def solve_on_a_line(*options):
    problem = "normal:1", saved(ATOMS), "--target-weights", saved(WEIGHTS)
    harness.solve(*problem, "--epsilon", 0, "--tol", 1e-4, "-o", "job.h5", *options)


def test_hard_cells_on_a_line():
    harness.skip_if_sanitized()
    solve_on_a_line()
    means = (stats.norm.pdf(LOW) - stats.norm.pdf(HIGH)) / WEIGHTS[:3]
    close(cells("job.h5", "mass"), WEIGHTS, 0.01)
    found = cells("job.h5", "mean")[:, 0]
    close(found[:3], means, 0.02)
    assert found[3] > 3, "an atom without mass takes the sample that it is nearest to winning"
    close(cells("job.h5", "gradient")[:, 0], [*(2 * WEIGHTS[:3] * (ATOMS[:3, 0] - means)), 0], 0.01)


def test_draws_have_the_law_of_their_cells():
    """With even weights on a line, a draw's rank within its cell is uniform."""
    count = 200
    np.save("atoms.npy", np.arange(count, 0, -1.0)[:, None] / count)
    harness.solve("atoms.npy", "uniform:1", "--epsilon", 0, "--tol", 0.003, "-o", "job.h5")
    draws = cells("job.h5", "draw")
    ranks = count * draws[::-1, 0] - np.arange(count)
    run("map", "job.h5", saved(draws), "--reverse", "--output", "index", "-o", "index.npy")
    assert np.array_equal(np.load("index.npy"), np.arange(count))
    # A border is off by a few tenths of a cell at most, and neighbours by nearly the same.
    close(np.std(np.diff(ranks)), np.sqrt(1 / 6), ERRORS * 0.02)
    assert np.array_equal(cells("job.h5", "draw", "--threads", 1), draws)
    assert not np.array_equal(cells("job.h5", "draw", "--seed", 1), draws)


def test_plans_give_means_masses_and_draws_for_either_side():
    (x, y), a, b, _ = clouds(12, 300)
    a[0] = 0
    job = solve((x, y), a, b, epsilon=0.1)
    plan = job.plan()
    close(cells(job.path, "mean"), plan.T @ x / plan.sum(0)[:, None], 1e-12)
    close(cells(job.path, "mass", "--reverse"), plan.sum(1), 1e-12)
    close(cells(job.path, "mean", "--reverse"), job.map(x), 1e-12)
    drawn = (cells(job.path, "draw")[:, None] == x).all(axis=2)
    odds = plan.T / plan.sum(0)[:, None]
    assert np.all(drawn.sum(1) == 1)
    assert np.all(np.abs(drawn.sum(0) - odds.sum(0)) <= ERRORS * np.sqrt(odds.sum(0)))


def test_a_stream_is_named_again():
    text = "".join(f"{x}\n" for x in np.random.default_rng(0).normal(size=20_000))
    harness.solve("-", saved(ATOMS[:2]), "--epsilon", 0, "-o", "job.h5", input=text)
    harness.refused("cells", "job.h5", "-o", "c.npy", naming="--source")
    harness.refused("cells", "job.h5", "-o", "c.npy", "--source", "normal:1", naming="not the one")
    close(cells("job.h5", "mean", "--source", "-", input="5\n-4\n3\n"), [[4], [-4]], 0)
    harness.refused("cells", "job.h5", "-o", "c.npy", "--source", "-", input="", naming="empty")


def test_refusals():
    job = solve(COSTS, A, B)
    close(cells(job.path, "mass"), B, 1e-6)
    harness.refused("cells", job.path, "-o", "c.npy", naming="cost matrix")
    harness.refused("cells", job.path, "-o", job.path, "--force", naming="overwrite")
    arguments = "cells", job.path, "-o", "c.npy", "--output", "mass"
    harness.refused(*arguments, "--max-samples", 10, naming="no samples")
    harness.solve("normal:1", "uniform:1", "--max-iterations", 1, "-o", "rff.h5")
    harness.refused("cells", "rff.h5", "-o", "c.npy", naming="map --reverse")


harness.main()
