"""The relaxed and semi-relaxed problems."""

import numpy as np

import harness
from discrete import (
    COSTS,
    RELAXED,
    A,
    B,
    check_exact_resume,
    close,
    clouds,
    refused,
    solve,
    unregularised,
    violation,
)

KINDS = [("relaxed", "l2"), ("semi-relaxed", "l2"), ("semi-relaxed", "kl")]


def check_optimality(job, costs, a, b, penalty, tolerance=1e-8):
    """No entry's gradient is below its column's multiplier, and entries with mass are level."""
    plan, gamma = job.plan(), job["gamma"]
    rows, columns = plan.sum(1), plan.sum(0)
    if job["method"] == "relaxed":
        gradient = costs + ((rows - a)[:, None] + (columns - b)) / (2 * gamma)
        penalties = ((rows - a) @ (rows - a) + (columns - b) @ (columns - b)) / (4 * gamma)
    else:
        slopes = np.log(rows / a) if penalty == "kl" else rows - a
        gradient = costs + slopes[:, None] / gamma
        gradient -= gradient.min(0)
        penalties = rows @ slopes - (rows - a).sum() if penalty == "kl" else slopes @ slopes / 2
        penalties /= gamma
        close(columns, b, 1e-13 * b.sum())
    assert job["status"] == "converged" and plan.min() >= 0 and gradient.min() > -tolerance
    close(gradient[plan > 0], 0, tolerance)
    close(job["value"], plan[plan > 0] @ costs[plan > 0] + penalties, tolerance)
    close(job["marginal_error"], violation(plan, a, b), 1e-12)
    close(job["sparsity"], np.mean(plan == 0), 1e-15)
    assert 0 <= job["duality_gap"] < tolerance


def test_known_answers():
    for textbook in (False, True):
        job = solve(COSTS, A, B, method="relaxed", gamma=0.02, textbook=textbook)
        close([job["value"], job["transport_cost"], job["mass"]], [1.1075, 0.665, 0.99], 1e-7)
        job = solve(COSTS, A, B, method="semi-relaxed", gamma=0.02, textbook=textbook)
        close([job["value"], job["transport_cost"]], [1.915, 1.63], 1e-7)
        close(job.plan().sum(1), [0.43, 0.29, 0.28], 1e-7)
        close(job["marginal_error"], 0.16, 1e-7)


def test_optimality_with_masses_that_differ():
    points, a, b, costs = clouds(60, 45)
    for method, penalty in KINDS:
        for gamma in (None, 1e-4, 10):
            job = solve(points, 3 * a, 2 * b, method=method, penalty=penalty, gamma=gamma)
            check_optimality(job, costs, 3 * a, 2 * b, penalty)


def test_ties_everywhere():
    costs = np.random.default_rng(0).integers(3, size=(30, 30)).astype(float)
    weights = np.full(30, 1 / 30)
    for method, penalty in KINDS:
        job = solve(costs, method=method, penalty=penalty, gamma=0.01)
        check_optimality(job, costs, weights, weights, penalty)


def test_forbidden_pairs_and_empty_points():
    _, a, b, costs = clouds(12, 10)
    costs[np.random.default_rng(1).random(costs.shape) < 0.4] = np.inf
    costs[3] = np.inf
    a[5] = 0
    for method in RELAXED:
        for textbook in (False, True):
            job = solve(costs, a, b, method=method, gamma=0.2, textbook=textbook)
            check_optimality(job, costs, a, b, "l2", 1e-7)
    job = solve(costs, a, b, penalty="kl", gamma=0.2)
    assert not job.plan()[[3, 5]].any() and np.isfinite(np.concatenate(job.potentials)).all()


def test_nothing_moves_when_moving_costs_too_much():
    job = solve(COSTS + 1, A, B, method="relaxed", gamma=100)
    assert job["mass"] == 0 and job["sparsity"] == 1
    close(job["value"], (A @ A + B @ B) / 400, 1e-15)


def test_bounds_of_theorem_2():
    for seed, gamma in enumerate((1e-8, 1e-5, 1e-2)):
        points, a, b, costs = clouds(6, 5, seed=seed)
        exact, largest = unregularised(costs, a, b), costs.max()
        nu = max((2 + 5 / 6) / a.min(), 1 / b.min()), max(1 / a.min(), (2 + 6 / 5) / b.min())
        bounds = (largest * min(nu[0] + 5, nu[1] + 6)) ** 2, 2 * (largest / a.min()) ** 2
        for method, bound in zip(RELAXED, bounds, strict=True):
            value = solve(points, a, b, method=method, gamma=gamma)["value"]
            assert exact - gamma * bound <= value <= exact + 1e-13


def test_resume_is_exact_on_any_threads():
    points, a, b, _ = clouds(150, 130)
    for method, penalty in KINDS:
        check_exact_resume(points, a, b, [1, 3, 6], method=method, penalty=penalty)
    points, a, b, _ = clouds(30, 20)
    for method in RELAXED:
        check_exact_resume(points, a, b, [1, 3], method=method, gamma=1e-4, textbook=True)


def test_refusals():
    refused(COSTS, method="relaxed", penalty="kl", naming="semi-relaxed")
    refused(COSTS, method="relaxed", epsilon=1, naming="--gamma")
    refused(COSTS, method="semi-relaxed", penalty="kl", textbook=True, naming="--textbook")
    refused([[0, np.inf], [1, np.inf]], method="semi-relaxed", naming="infeasible")


harness.main()
