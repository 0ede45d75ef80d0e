"""The l2, chi2 and group-lasso problems against known answers and the paper's theorems."""

import numpy as np
from scipy.io import mmread

import harness
from discrete import (
    COSTS,
    SMOOTH,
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


def lasso_plan(gains, epsilon, groups, weight):
    plan = np.maximum(gains, 0) / epsilon
    for label in np.unique(groups):
        norms = np.linalg.norm(plan[groups == label], axis=0)
        plan[groups == label] *= 1 - weight / np.maximum(norms, weight)
    return plan


def test_known_answers():
    expected = [[0.1, 0.2, 0.15, 0.05], [0, 0, 0.15, 0.15], [0, 0, 0, 0.2]]
    for method in SMOOTH:
        job = solve(COSTS, A, B, method=method, reg="l2", epsilon=10, tol=1e-10)
        close([job["value"], job["transport_cost"]], [3.05, 2.25], 1e-8, method)
        close(job.plan(), expected, 1e-9, method)
        job = solve(COSTS, A, B, method=method, reg="chi2", epsilon=1, tol=1e-10)
        close([job["value"], job["transport_cost"]], [3.0916667, 2.25], 1e-7, method)
    lasso = {"reg": "group-lasso", "groups": [0, 0, 1], "group_weight": 0.2}
    job = solve(COSTS, A, B, epsilon=10, tol=1e-10, **lasso)
    close([job["value"], job["transport_cost"]], [4.7173201, 2.381233], 1e-6)


def test_plans_meet_the_optimality_conditions():
    points, a, b, costs = clouds(70, 90)
    for method in SMOOTH:
        for reg, epsilon, scale in [("l2", 20, 1), ("chi2", 0.003, np.outer(a, b))]:
            job = solve(points, a, b, method=method, reg=reg, epsilon=epsilon, tol=1e-9)
            u, v = job.potentials
            plan = job.plan()
            close(plan, scale * np.maximum(u[:, None] + v - costs, 0) / epsilon, 1e-12, method)
            assert violation(plan, a, b) < 1.01e-9 and 0 <= job["duality_gap"] < 1e-8
            close(job["sparsity"], np.mean(plan == 0), 1e-15)
            close(job["value"], (plan * (costs + epsilon / 2 * plan / scale)).sum(), 1e-8)


def test_group_lasso_empties_whole_groups():
    points, a, b, costs = clouds(60, 45)
    groups = np.array([-5, 10**9, 7])[(3 * points[0][:, 0]).astype(int)]
    a[4] = 0
    a /= a.sum()
    blocks = []
    for weight in (1e-9, 0.05):
        options = {"reg": "group-lasso", "groups": groups, "group_weight": weight}
        job = solve(points, a, b, epsilon=30, tol=1e-9, **options)
        u, v = job.potentials
        plan = job.plan()
        close(plan, lasso_plan(u[:, None] + v - costs, 30, groups, weight), 1e-12)
        assert violation(plan, a, b) < 1.01e-9 and job["duality_gap"] < 1e-7
        blocks.append(sum(plan[groups == label].any(0).sum() for label in np.unique(groups)))
    assert blocks[1] < 0.8 * blocks[0], blocks


def test_the_gap_brackets_the_value_before_convergence():
    points, a, b, _ = clouds(30, 25)
    lasso = {"reg": "group-lasso", "groups": np.arange(30) % 4}
    for options in ({"reg": "l2"}, {"reg": "chi2"}, lasso, {"method": "semi-dual"}):
        value = solve(points, a, b, tol=1e-10, **options)["value"]
        for iterations in (1, 12):
            job = solve(points, a, b, max_iterations=iterations, **options)
            assert job["value"] < value < job["value"] + job["duality_gap"], (options, job)


def test_bounds_of_theorem_1():
    for seed, gamma in enumerate((0.01, 0.3, 10)):
        points, a, b, costs = clouds(11, 8, seed=seed)
        exact = unregularised(costs, a, b)
        # The paper's term is sum t log t, which is the KL divergence less both entropies.
        entropies = [-w @ np.log(w) for w in (a, b)]
        job = solve(points, a, b, method="semi-dual", epsilon=gamma, tol=1e-9)
        excess = (job["value"] - exact) / gamma - sum(entropies)
        assert -sum(entropies) <= excess <= -max(entropies)
        excess = (solve(points, a, b, reg="l2", epsilon=gamma, tol=1e-9)["value"] - exact) / gamma
        least = ((a[:, None] / 8 + b / 11 - 1 / 88) ** 2).sum() / 2
        assert least <= excess <= min(a @ a, b @ b) / 2


def test_the_default_is_sparse_at_any_size_and_written_so():
    for count in (40, 700):
        job = solve(clouds(count, count)[0], reg="l2")
        assert (job["method"], job["status"]) == ("semi-dual", "converged")
        harness.run("plan", job.path, "-o", "plan.mtx")
        entries = mmread("plan.mtx").nnz
        assert entries == round((1 - job["sparsity"]) * count**2)
        assert 1.5 < entries / count < 30


def test_a_nearly_linear_problem():
    points, a, b, costs = clouds(40, 50)
    job = solve(points, a, b, reg="l2", epsilon=1e-4)
    close(job["transport_cost"], unregularised(costs, a, b), 2e-6)


def test_resume_is_exact_on_any_threads():
    points, a, b, _ = clouds(530, 520)
    check_exact_resume(points, a, b, [3, 40, 90], reg="l2")
    check_exact_resume(points, a, b, [3, 40], reg="group-lasso", groups=np.arange(530) % 5)
    check_exact_resume(points, a, b, [2, 9], reg="chi2", method="alternating")


def test_a_failed_search_is_not_convergence():
    points, a, b, _ = clouds(20, 15)
    for method in SMOOTH:
        job = solve(points, a, b, method=method, reg="l2", tol=1e-30, status=3)
        assert job["status"] == "stalled" and job["advice"] and job["marginal_error"] < 1e-11


def test_refusals_name_the_way_out():
    for method in ("semi-dual", "alternating"):
        refused(COSTS, method=method, reg="group-lasso", groups=[0, 0, 1], naming="--method dual")
    refused(COSTS, reg="group-lasso", naming="--groups")
    refused(COSTS, reg="group-lasso", groups=[0, 1], naming="3")
    refused(COSTS, method="dual", reg="l2", groups=[0, 0, 1], naming="group-lasso")


harness.main()
