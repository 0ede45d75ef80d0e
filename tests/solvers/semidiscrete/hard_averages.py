"""Barycentres of hard measures, against the exact objective at the points that they return."""

import h5py
import numpy as np

import hard_barycenters
import harness
from discrete import close
from hard_barycenters import ON_DISK, Chain, Mixture, Problem, Rows
from harness import near

ERRORS = 4  # standard errors allowed
TOL = 0.003


def solve(problem, *options):
    result = harness.report("barycenter", *problem.arguments(), *options, "-o", "points.npy")
    return result, np.load("points.npy")


def check(problem, widest, *options):
    """Returns the points, and their objective. `widest` caps the bar, as a share of that."""
    result, points = solve(problem, *options)
    truth = problem.objective(points)
    assert result["status"] == "converged"
    assert max(result["marginal_error"], result["displacement"]) <= TOL
    assert result["value_stderr"] <= widest * truth
    near(result["value"], truth, ERRORS * result["value_stderr"] + 1e-9 * (1 + truth))
    assert widest > 0 or result["marginal_error"] == 0
    return points, truth


def check_on_a_line(problem, widest, excess, *options):
    """There the means of the quantile blocks are the best points."""
    points, truth = check(problem, widest, *options)
    assert truth <= (1 + excess) * problem.objective(problem.cell_means(points))
    return points


def test_small_sets_are_exact():
    first = Rows([(4, 5), (5, -5), (0, 1), (2, 2), (-4, 5)])
    second = Rows([(-1, -4), (-1, 1), (-1, -5), (2, 2), (-1, -1), (-4, 1), (7, 0)])
    rng = np.random.default_rng(0)
    clouds = [Rows(rng.normal(size=(rows, 2))) for rows in (8, 13, 19, 24, 30)]
    for problem in Problem([first, second], 4), Problem(clouds, 10), Problem([first], 12):
        check(problem, 0)
        points, _ = check(problem, 0, "--tol", 1e-12)
        close(points, problem.cell_means(points), 1e-6)
    for seed in range(12):
        check(hard_barycenters.small_sets(np.random.default_rng(seed)), 0)


def test_weighted_rows_are_exact():
    rng = np.random.default_rng(1)
    for dim in 1, 3:
        weights = rng.random(25) * (np.arange(25) % 5 > 0)
        np.save("weights.npy", weights)
        check(
            Problem([Rows(rng.normal(size=(25, dim)), weights)], 7), 0, "--weights", "weights.npy"
        )


def test_a_large_file_of_few_distinct_rows_is_exact():
    check_on_a_line(Problem([Rows(np.random.default_rng(0).poisson(5, 200_000))], 10), 0, 1e-9)


def test_a_small_set_beside_a_sampler():
    check(Problem([Rows([0, 1, 1, 5, 9]), Mixture([1], [0], [1])], 8), 0.02)


def test_an_exact_job_resumes_bit_for_bit():
    rng = np.random.default_rng(2)
    problem = Problem([Rows(rng.normal(size=(rows, 2))) for rows in (300, 400)], 30)
    whole, points = solve(problem, "--threads", 1)
    saving = "--checkpoint", "job.h5", "--resume"
    assert solve(problem, *saving, "--max-iterations", 2)[0]["status"] == "budget"
    cut, resumed = solve(problem, *saving)
    assert np.array_equal(resumed, points) and cut["value"] == whole["value"]


def test_a_job_that_sampled_its_rows_goes_on_exactly():
    problem = Problem([Rows(np.random.default_rng(3).normal(size=(3000, 2)))], 10)
    saving = "--checkpoint", "sampled.h5", "--resume"
    _, points = solve(problem, *saving, *ON_DISK, "--max-samples", 600_000)
    with h5py.File("sampled.h5") as job:
        steps = int(job["state/solver/steps"][()].item())
    result, moved = solve(problem, *saving, "--max-iterations", steps + 1)
    close(moved, points, 0.05)
    near(result["value"], problem.objective(moved), 1e-9)


def test_tight_modes():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    rows = Rows(10 * rng.integers(3, size=4000) + 0.05 * rng.normal(size=4000))
    check_on_a_line(Problem([rows], 20), 0, 1e-9)
    check_on_a_line(Problem([rows], 20, ON_DISK), 0.05, 0.02)
    centres = 10 * rng.normal(size=(4, 2))
    plane = Rows(centres[rng.integers(4, size=9000)] + 0.02 * rng.normal(size=(9000, 2)))
    check(Problem([plane], 15, ON_DISK), 0.05)
    modes = [Mixture(rng.uniform(0.3, 1, 4), 10 * rng.normal(size=4), [0.01] * 4) for _ in "ab"]
    check(Problem(modes, 25), 0.03)


def test_a_rare_far_row_counts():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    rows = rng.normal(size=1_000_000)
    rows[1234] = 3000
    for options in (), ON_DISK:
        problem = Problem([Rows(rows)], 10, options)
        points = check_on_a_line(problem, 0.001, 0.001)
        # The row carries the last point 0.03 further.
        near(points.max(), problem.cell_means(points).max(), 0.012)
    plane = rng.normal(size=(2, 30_000, 2))
    plane[1, :2] = (900, 0), (-300, 500)
    check(Problem([Rows(each) for each in plane], 6, ON_DISK), 0.002)


def test_heavy_tails():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    files = Rows(rng.lognormal(0, 1.5, 300_000)), Rows(rng.standard_t(2.5, 300_000))
    check_on_a_line(Problem(files, 30), 0.25, 0.005)


def test_many_points():
    """Small surpluses add up along a line, and shift every point."""
    harness.skip_if_sanitized()
    rows = Rows(np.random.default_rng(0).normal(size=1_000_000))
    check_on_a_line(Problem([rows], 1000), 0.1, 0.05)


def test_value_tol():
    harness.skip_if_sanitized()
    problem = Problem([Mixture([1], [0], [1]), Mixture([1, 1], [0, 3], [1, 1])], 5)
    assert solve(problem)[0]["value_stderr"] > 0.001 * problem.objective(np.load("points.npy"))
    check(problem, 0.00101, "--value-tol", 0.001)


def test_a_correlated_stream():
    harness.skip_if_sanitized()
    problem = Problem([Chain(0.99, 0)], 4, ("--encoding", "float64", "--dim", 1))
    check(problem, 0.15)
    assert "correlated" in solve(problem)[0]["advice"]


harness.main()
