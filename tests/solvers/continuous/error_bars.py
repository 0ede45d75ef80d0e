"""Rare points and gaps: the value is within its error bar, and the status and advice are true."""

import answers
import hard_problems
import numpy as np
from hard_problems import Rows, cluster, normal
from running import as_stream

import harness

SHORT = ["--tol", 0.02, "--max-samples", 500000]


def solve(source, target, *options, method="rff"):
    sides = source.write("source"), target.write("target")
    result = harness.solve(*sides, "--method", method, "--threads", 1, *options, status=None)
    return result


def check(result, expected, widest, status, advice=None):
    """`widest` is the largest error bar that is of any use, as a share of the value."""
    harness.near(result["value"], expected, 3 * result["value_stderr"])
    assert result["value_stderr"] < widest * expected, result
    assert result["status"] == status, result
    assert advice is None or advice in result["advice"], result["advice"]


def check_line(source, target, options, *expected, method="rff"):
    result = solve(source, target, *options, method=method)
    check(result, hard_problems.value(source, target, result["epsilon"]), *expected)
    return result


def test_the_oracle_agrees_with_known_answers():
    gaussians = answers.Gaussians(np.zeros(1), np.eye(1), np.full(1, 3), np.eye(1), 0.5)
    harness.near(hard_problems.value(normal(), cluster(1 - 1e-12, 3), 0.5), gaussians.value, 1e-5)
    harness.near(hard_problems.value(cluster(1e-4, 100), cluster(1e-4, 100), 1), 0.910, 5e-4)


def test_a_rare_cluster_on_both_sides():
    harness.skip_if_sanitized()
    sides = cluster(1e-4, 100), cluster(1e-4, 100)
    # Whether or not the clusters are paired makes a difference of twice the value.
    check_line(*sides, ["--epsilon", 1], 1.2, "stalled", "rare points")


def test_heavy_tails():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    source, target = Rows(rng.lognormal(10, 2, 1000)), Rows(rng.lognormal(10.3, 2, 600))
    check_line(source, target, [], 0.6, "stalled", "heavy tails")


def test_student_tails():
    rng = np.random.default_rng(0)
    source, target = (Rows(np.round(rng.standard_t(3, 20000), 1)) for _ in range(2))
    check_line(source, target, ["--epsilon", 1, *SHORT], 0.25, "budget", "heavy tails")


def test_an_outlier_row_gets_its_true_cost():
    harness.skip_if_sanitized()
    rows = Rows(np.append(np.round(np.random.default_rng(0).standard_normal(5000), 1), 100))
    for sides in [(rows, normal()), (normal(), rows)]:
        result = solve(*sides, "--epsilon", 0.2, "--tol", 0, "--max-samples", 500000)
        check(result, hard_problems.value(*sides, 0.2), 0.02, "budget")


def test_an_outlier_row_counts_whether_or_not_it_is_drawn():
    """It is drawn once in the second of these runs."""
    rows = Rows(np.append(np.round(np.random.default_rng(0).standard_normal(400_000), 1), 9999))
    for sides in [(rows, normal()), (normal(), rows)]:
        result = solve(*sides, "--epsilon", 1, "--tol", 0, "--max-samples", 30_000)
        check(result, hard_problems.value(*sides, 1), 0.02, "budget")


def test_a_small_imbalance_across_a_gap():
    harness.skip_if_sanitized()
    for dim in [1, 2]:
        sides = cluster(0.3, 30, dim), cluster(0.308, 30, dim)
        check_line(*sides, ["--epsilon", 2, *SHORT], 1, "budget", "gap")


def test_clusters_in_balance_converge():
    check_line(cluster(0.5, 10), cluster(0.5, 10), ["--epsilon", 1, *SHORT], 0.05, "converged")


def test_far_rows_that_get_their_mass_converge():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(5)
    source, target = (Rows(np.append(rng.standard_normal(200), far)) for far in (6, 7))
    options = ["--epsilon", 1, "--tol", 0.002, "--max-samples", 10**6]
    check_line(source, target, options, 0.01, "converged")


def test_success_covers_the_bias_of_the_basis_and_names_it():
    harness.skip_if_sanitized()
    target = answers.BumpProduct(1, 1).write_target("bumps.json")
    basis = ["--epsilon", 0.1, "--feature-map", "dense", "--features", 2, "--threads", 1]
    result = harness.solve("normal:1", target, *basis, "--tol", 0, "--max-samples", 100000)
    assert "marginals are still off" in result["advice"]
    result = harness.solve("normal:1", target, *basis, "--tol", 0.6)
    check(result, answers.two_bumps(0.1).value, 0.4, "converged", "marginals are still off")
    assert result["value_bias"] > 10 * result["value_noise"]


def test_one_sample_that_carries_the_value_is_no_success():
    """In the longer run it has left the samples that the value is a mean of."""
    points = np.random.default_rng(0).standard_normal(30000)
    points[2100] = 3000
    for samples in [3000, 20000]:
        options = ["--epsilon", 1, "--tol", 0.1, "--max-samples", samples, "--batch", 64]
        result = harness.solve(as_stream("x", points), "normal:1", *options)
        assert result["status"] == "budget" and "a few samples" in result["advice"], result


def test_the_kernel_method_is_not_thrown_off():
    options = ["--epsilon", 2, "--tol", 0.5, "--max-samples", 20000]
    sides = cluster(1e-3, 200), cluster(1e-3, 200)
    # Leaving the clusters unpaired would cost 60 times the value.
    check_line(*sides, options, 30, "budget", "rare points", method="kernel")


harness.main()
