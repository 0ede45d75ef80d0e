"""Thin tails, gaps and huge costs: values are right, brackets hold them, and advice is true."""

import numpy as np

import discrete_cases
import harness
from discrete import (
    COSTS,
    ENTROPIC,
    RELAXED,
    A,
    B,
    check_exact_resume,
    close,
    clouds,
    sinkhorn,
    solve,
)

LARGEST = np.finfo(float).max
SPARSE = [{"reg": "l2"}, {"reg": "chi2", "method": "dual"}]
BALANCED = [{"method": method} for method in ENTROPIC] + SPARSE


def holds(job, value, slack=0):
    assert job["value_lower"] - slack <= value <= job["value_upper"] + slack, (job, value)


def barred_costs(huge):
    rng = np.random.default_rng(1)
    return np.where(rng.random((20, 20)) < 0.3, huge, rng.random((20, 20)))


def test_histograms_with_thin_tails():
    bins = np.arange(100.0)
    points = bins[:, None], bins[:, None]
    for width, epsilon, value in (32, None, 1617.253), (2, 1, 1600.908):
        a, b = (np.exp(-((bins - centre) ** 2) / width) for centre in (20, 60))
        plain = solve(points, a, b, epsilon=epsilon, textbook=True)
        limit = 2 * plain["iterations"]
        for method in "auto", "dual", "sag":
            job = solve(points, a, b, epsilon=epsilon, method=method, max_iterations=20 * limit)
            assert job["status"] == "converged", job
            assert method != "auto" or job["iterations"] <= limit, (job, plain)
            close(job["value"], value, 1e-3, method)


def test_huge_costs_that_can_be_avoided():
    variants = [{}, {"epsilon": 0.01}, *SPARSE, *({"method": method} for method in RELAXED)]
    for variant in [*variants, {"method": "relaxed", "textbook": True, "tol": 1e-8}]:
        expected = solve(barred_costs(np.inf), **variant)
        for huge in 1e32, LARGEST:
            job = solve(barred_costs(huge), bracket=True, **variant)
            assert (job["status"], job["epsilon"]) == ("converged", expected["epsilon"]), job
            close([job["value"], job["value_upper"]], expected["value"], 1e-5, variant)
        close(job.plan(), expected.plan(), 1e-6, variant)
    job = solve(barred_costs(1e32))
    assert not job.plan("--round")[barred_costs(1e32) > 1].any()


def test_huge_costs_that_must_be_paid():
    """Five rows reach only two columns cheaply, so 0.15 of the mass pays."""
    costs = np.random.default_rng(0).random((20, 20))
    paying = np.zeros((20, 20), bool)
    paying[:5, 2:] = True
    plan = solve(np.where(paying, 100, costs), epsilon=0.1, tol=1e-9).plan()
    for huge in 1e32, LARGEST:
        for variant in *SPARSE, {}:
            job = solve(np.where(paying, huge, costs), epsilon=0.1, bracket=True, **variant)
            assert job["status"] == "converged", job
            close([job["value"] / huge, job["value_lower"] / huge], 0.15, 2e-3, variant)
            close(job["value"] / huge, 0.15, 1e-5, variant)
            holds(job, 0.15 * huge)
        close(job.plan(), plan, 1e-6)


def test_a_kept_column_of_huge_costs():
    costs = barred_costs(1e32)
    costs[:, 3] = 0
    plan = solve(costs, method="semi-relaxed", gamma=0.02).plan()
    costs[:, 3] = 1e32
    job = solve(costs, method="semi-relaxed", gamma=0.02, bracket=True)
    holds(job, 5e30)
    close(job["value"] / 5e30, 1, 1e-12)
    close(job.plan(), plan, 1e-6)


def test_huge_costs_resume_exactly():
    costs = barred_costs(1e32)
    costs[:5, 2:] = 1e32
    check_exact_resume(costs, None, None, [1, 9, 20, 45], epsilon=0.001)
    check_exact_resume(costs, None, None, [1, 9, 20, 45], method="greenkhorn")


def test_a_little_mass_with_far_to_go():
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 6, 1)) + np.repeat([0, 1000], 3)[:, None]
    a, b = np.full(6, 1 / 6), np.repeat([0.5 - 2e-7, 0.5 + 2e-7], 3) / 3
    value, _ = discrete_cases.entropic_value((x - y.T) ** 2, a, b, 0.5)
    for variant in BALANCED:
        job = solve((x, y), a, b, epsilon=0.5, **variant)
        assert job["status"] == "converged" and job["value"] > 0.2, job
        if "reg" not in variant:
            close(job["value"], value, 5e-5, variant)


def test_success_needs_no_advice():
    for variant in [{}, *BALANCED, *({"method": method} for method in RELAXED)]:
        job = solve((np.ones((5, 1)), np.ones((7, 1))), **variant)
        assert (job["status"], job["advice"]) == ("converged", None), job
        close(job["transport_cost"], 0, 1e-15, variant)


def test_a_stall_names_its_cause():
    points, a, b, _ = clouds(12, 9)
    job = solve(points, a, b, tol=1e-30, status=None)
    assert job["status"] == "stalled" and "rounding" in job["advice"], job


def test_brackets_hold_at_every_stage_and_change_nothing():
    entropic = sinkhorn(COSTS, A, B, 0.1)[0]
    problems = [({"method": method, "epsilon": 0.1}, entropic, 1e-11) for method in ENTROPIC] + [
        ({"method": "screenkhorn", "epsilon": 1, "source_budget": 2}, 2.6551361, 1e-7),
        ({"reg": "l2", "epsilon": 10}, 3.05, 0),
        ({"reg": "chi2", "epsilon": 1, "method": "alternating"}, 371 / 120, 0),
        (
            {"reg": "group-lasso", "epsilon": 10, "group_weight": 0.2, "groups": [0, 0, 1]},
            4.7173201,
            1e-7,
        ),
        ({"method": "relaxed", "gamma": 0.02}, 1.1075, 0),
        ({"method": "semi-relaxed", "gamma": 0.02, "textbook": True}, 1.915, 0),
    ]
    for options, value, slack in problems:
        for steps in 1, 4, 200:
            job = solve(COSTS, A, B, bracket=True, tol=0, max_iterations=steps, **options)
            holds(job, value, slack)
        assert job["value"] == solve(COSTS, A, B, tol=0, max_iterations=200, **options)["value"]


def test_an_infeasible_problem_has_no_upper_bound():
    job = solve([[0, np.inf], [0, 0]], [0.8, 0.2], bracket=True, status=3)
    assert "value_lower" in job.result and "value_upper" not in job.result, job


def test_generated_problems():
    for seed in range(42):
        case = discrete_cases.case(seed)
        problem = case.problem, case.a, case.b
        job = solve(*problem, epsilon=case.epsilon, bracket=True)
        assert job["status"] == "converged" and job["advice"] is None, (seed, job)
        assert case.is_right(job["value"]) and case.is_within(job.result), (seed, job)
        early = solve(*problem, epsilon=case.epsilon, bracket=True, max_iterations=1 + seed % 5)
        assert case.is_within(early.result), (seed, early)


harness.main()
