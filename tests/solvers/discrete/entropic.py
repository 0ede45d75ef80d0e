"""The entropic methods against known answers, NumPy and their own definitions."""

import numpy as np
from scipy.spatial.distance import cdist

import harness
from discrete import (
    COSTS,
    ENTROPIC,
    SMOOTH,
    A,
    B,
    check_exact_resume,
    close,
    clouds,
    entropic_plan,
    refused,
    sinkhorn,
    soft_transform,
    solve,
    unregularised,
    violation,
)


def test_known_answers():
    for method in ENTROPIC + SMOOTH:
        for epsilon, value, cost in [(1, 2.6551361, 2.3149204), (0.1, 2.2561422, 2.2000182)]:
            job = solve(COSTS, A, B, method=method, epsilon=epsilon, tol=1e-9)
            assert job["status"] == "converged" and job["marginal_error"] <= 1e-9, job
            close([job["value"], job["transport_cost"]], [value, cost], 1e-7, method)


def test_plan_and_potentials_agree_with_numpy():
    points, a, b, costs = clouds(37, 53)
    value, expected = sinkhorn(costs, a, b, 0.02)
    variants = [{"method": method} for method in ENTROPIC + SMOOTH] + [
        {"textbook": True},
        {"method": "sag", "batch": 1},
        {"method": "greenkhorn", "batch": 7},
        {"method": "greedy", "selection": "uniform"},
        {"method": "greedy", "selection": "softmax", "batch": 5},
        {"method": "greedy", "selection_temperature": 1e-5},
        {"method": "greedy", "selection_power": 0.5},
    ]
    for variant in variants:
        job = solve(points, a, b, epsilon=0.02, tol=1e-9, **variant)
        u, v = job.potentials
        close(job["value"], value, 1e-11, variant)
        close(entropic_plan(costs, a, b, u, v, 0.02), expected, 1e-9, variant)
        close(b @ v, 0, 1e-14, variant)


def test_every_cost_whether_kept_or_not():
    metrics = {"euclidean": "euclidean", "l1": "cityblock", "cosine": "cosine"}
    for dim in (3, 40):
        points, a, b, squares = clouds(30, 21, dim)
        matrices = {name: cdist(*points, metric) for name, metric in metrics.items()}
        for cost, costs in {**matrices, "sqeuclidean": squares, "power:3": squares**1.5}.items():
            method = "greenkhorn" if cost == "l1" else "auto"
            job = solve(points, a, b, cost=cost, method=method, relative_epsilon=0.3, tol=1e-10)
            close(job["value"], sinkhorn(costs, a, b, job["epsilon"])[0], 1e-10, cost)


def test_a_relative_epsilon_follows_the_weighted_deviation_of_the_costs():
    points, a, b, squares = clouds(30, 21)
    weights = np.outer(a, b)
    for cost, costs in (("sqeuclidean", squares), ("euclidean", np.sqrt(squares))):
        deviation = np.sqrt(np.sum(weights * (costs - np.sum(weights * costs)) ** 2))
        close(solve(points, a, b, cost=cost)["epsilon"], 0.05 * deviation, 1e-12, cost)


def test_the_seed_decides_the_random_choices():
    points, a, b, _ = clouds(40, 30)
    for variant in ({"method": "sag"}, {"method": "greedy", "selection": "uniform"}):
        first, again, other = (
            solve(points, a, b, seed=seed, max_iterations=2, **variant).potentials[1]
            for seed in (1, 1, 2)
        )
        assert np.array_equal(first, again) and not np.array_equal(first, other), variant


def test_sinkhorn_reaches_the_tightest_tolerance_through_single_precision():
    points, a, b, costs = clouds(700, 600)
    for problem in (points, costs):
        for tolerance in (1e-3, 1e-6, 1e-12):
            job = solve(problem, a, b, epsilon=0.01, tol=tolerance)
            assert (job["method"], job["status"]) == ("sinkhorn", "converged")
            plan = entropic_plan(costs, a, b, *job.potentials, 0.01)
            assert violation(plan, a, b) < tolerance + 1e-13


def test_tiny_epsilon_approaches_the_linear_programme():
    points, a, b, costs = clouds(40, 60)
    exact = unregularised(costs, a, b)
    for epsilon in (1e-4, 1e-7):
        job = solve(points, a, b, epsilon=epsilon)
        assert exact - 1e-9 <= job["value"] <= exact + epsilon * np.log(40)
        assert violation(entropic_plan(costs, a, b, *job.potentials, epsilon), a, b) < 1.1e-6
    for method in ENTROPIC:
        close(solve(COSTS, A, B, method=method, epsilon=1e-5)["transport_cost"], 2.2, 1e-4, method)


def test_weights_of_very_different_sizes():
    points, _, _, costs = clouds(150, 140)
    a, b = (10.0 ** np.linspace(0, -30, count) for count in costs.shape)
    a, b = a / a.sum(), b / b.sum()
    value = sinkhorn(costs, a, b, 0.05)[0]
    for method in ENTROPIC + SMOOTH:
        close(solve(points, a, b, method=method, epsilon=0.05)["value"], value, 1e-8, method)


def test_textbook_is_the_plain_iteration():
    points, a, b, costs = clouds(20, 30)
    v = np.zeros(30)
    for _ in range(5):
        v = soft_transform(costs.T, soft_transform(costs, v, b, 0.003), a, 0.003)
    job = solve(points, a, b, epsilon=0.003, textbook=True, max_iterations=5)
    close(job.potentials[1], v - b @ v, 1e-9)


def test_greenkhorn_fits_the_most_violated_line():
    points, a, b, costs = clouds(6, 9)
    weights = np.concatenate([a, b])
    plan = entropic_plan(costs, a, b, soft_transform(costs, 0, b, 0.1), 0, 0.1)
    for _ in range(2 * len(weights)):
        sums = np.concatenate([plan.sum(1), plan.sum(0)])
        worst = np.argmax(sums - weights + weights * np.log(weights / sums))
        line = plan[worst] if worst < 6 else plan[:, worst - 6]
        line *= weights[worst] / sums[worst]
    job = solve(points, a, b, method="greenkhorn", epsilon=0.1, textbook=True, max_iterations=2)
    close(job.plan(), plan, 1e-13)


def check_screened_optimality(job, costs, a, b, budgets):
    """Problem (8) of the paper, rebuilt from its definitions."""
    kernel = np.exp(-costs / job["epsilon"])
    needs = a / kernel.sum(1), b / kernel.sum(0)
    xi, zeta = (np.sort(need)[-budget] for need, budget in zip(needs, budgets, strict=True))
    threshold, kappa = (xi * zeta) ** 0.25, np.sqrt(zeta / xi)
    close(job["kappa"], kappa, 1e-12 * kappa)
    plan = job.plan()
    close(job["marginal_error"], violation(plan, a, b), 1e-12)
    # The plan fixes the scalings but for a factor, which a screened row settles.
    scalings = plan / kernel
    columns = scalings[np.argmin(needs[0])] / (threshold / kappa)
    sides = [
        ("source", needs[0] >= xi, scalings[:, 0] / columns[0], plan.sum(1) / a, kappa),
        ("target", needs[1] >= zeta, columns, plan.sum(0) / b, 1 / kappa),
    ]
    for name, active, scaling, filled, aim in sides:
        assert np.array_equal(job.read(f"/state/solver/{name}_active"), active)
        assert job[f"{name}_active"] == active.sum()
        height = np.log(scaling / (threshold / aim))
        close(np.where(active, np.minimum(height, filled / aim - 1), height), 0, 1e-7, name)


def test_screenkhorn_meets_its_optimality_conditions():
    points, a, b, costs = clouds(50, 40)
    for epsilon, budgets in [(1, (25, 20)), (0.1, (5, 30)), (0.05, (45, 40))]:
        options = {"source_budget": budgets[0], "target_budget": budgets[1], "tol": 1e-10}
        job = solve(points, a, b, method="screenkhorn", epsilon=epsilon, **options)
        assert job["status"] == "converged" and job["optimality_error"] <= 1e-10
        check_screened_optimality(job, costs, a, b, budgets)


def test_screenkhorn_refuses_what_it_cannot_do():
    points = clouds(50, 40)[0]
    refused(points, method="screenkhorn", source_budget=51, naming="50 source points")
    refused(points, method="screenkhorn", source_budget=5, epsilon=1e-5, naming="raise epsilon")


def test_debiasing_gives_the_sinkhorn_divergence():
    (x, y), a, b, costs = clouds(25, 35)
    own = [sinkhorn(cdist(z, z, "sqeuclidean"), w, w, 0.1)[0] for z, w in [(x, a), (y, b)]]
    divergence = sinkhorn(costs, a, b, 0.1)[0] - sum(own) / 2
    for method in ("sinkhorn", "greenkhorn"):
        job = solve((x, y), a, b, method=method, epsilon=0.1, debias=True)
        close(job["divergence"], divergence, 1e-9)
    close(solve((x, x), a, a, debias=True)["divergence"], 0, 1e-9)
    refused(COSTS, debias=True, naming="needs points")
    refused((x, y), debias=True, reg="l2", naming="entropy")


def test_warm_starts():
    points, a, b, _ = clouds(60, 50)
    cold = solve(points, a, b, epsilon=0.003, tol=1e-9)
    v = cold.potentials[1]
    for method in ENTROPIC + SMOOTH:
        assert solve(points, a, b, method=method, epsilon=0.003, warm_start=v)["iterations"] == 1
    close(solve(points, a, b, epsilon=0.003, warm_start=-50 * v)["value"], cold["value"], 1e-9)
    refused(points, warm_start=v[1:], naming="49")


def test_resume_is_exact_on_any_threads():
    points, a, b, costs = clouds(600, 450)
    check_exact_resume(costs, a, b, [2, 17, 60], epsilon=0.002)
    check_exact_resume(points, a, b, [2, 11, 40], epsilon=0.004, debias=True)
    check_exact_resume(points, a, b, [30, 150, 260], epsilon=1e-5)
    points, a, b, _ = clouds(90, 70)
    for method in ENTROPIC[1:]:
        check_exact_resume(points, a, b, [1, 4, 9], method=method, epsilon=0.004)
    check_exact_resume(points, a, b, [1, 3], method="screenkhorn", source_budget=60, epsilon=0.05)


def test_sag_resumes_with_the_step_that_it_backed_off_to():
    points, a, b, _ = clouds(20, 15)
    options = {"method": "sag", "epsilon": 1}
    early = solve(points, a, b, tol=0, max_iterations=12, **options)
    check_exact_resume(points, a, b, [12, 16], **options)
    assert early.read("/state/solver/step") < 3


def test_a_run_that_stops_improving_has_stalled():
    points, a, b, _ = clouds(20, 15)
    infeasible = [[0, np.inf], [1, 2]]
    for method in ENTROPIC + SMOOTH:
        job = solve(points, a, b, method=method, relative_epsilon=1, tol=1e-30, status=3)
        assert job["status"] == "stalled" and job["marginal_error"] < 1e-9, job
        job = solve(infeasible, [0.7, 0.3], [0.4, 0.6], method=method, status=3)
        assert "infeasible" in job["advice"] and job["marginal_error"] >= 0.6 - 1e-9, job


def test_shift_scale_order_and_direction():
    (x, y), a, b, _ = clouds(45, 30, dim=3)
    value = solve((x, y), a, b, tol=1e-9)["value"]
    order = np.random.default_rng(1).permutation(45)
    close(solve((x[order], y), a[order], b)["value"], value, 1e-9)
    close(solve((y, x), b, a)["value"], value, 1e-9)
    close(solve((x + 1e6, y + 1e6), a, b)["value"], value, 1e-8)
    for scale in (1e-30, 1e30):
        close(solve((x * scale, y * scale), a, b)["value"] / scale**2, value, 1e-9)


def test_options_that_contradict_each_other():
    refused(COSTS, method="greedy", selection="uniform", selection_power=2, naming="power")
    refused(COSTS, method="greedy", selection="power", selection_temperature=2, naming="softmax")
    refused(COSTS, method="sinkhorn", reg="l2", naming="dual")


def test_large_clouds_by_series():
    """At this size and epsilon the sweeps visit no pairs."""
    harness.skip_if_sanitized()
    points, a, b, costs = clouds(4500, 4200)
    job = solve(points, a, b, epsilon=0.05, tol=1e-10, threads=2)
    plan = entropic_plan(costs, a, b, *job.potentials, 0.05)
    assert job["status"] == "converged" and violation(plan, a, b) < 1e-10
    close(job["transport_cost"], np.sum(plan * costs), 1e-12)
    check_exact_resume(points, a, b, (2, 5), epsilon=0.05)


harness.main()
