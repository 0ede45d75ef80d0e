"""Inputs that must give a finite answer, or a clear error."""

import answers
import numpy as np
from running import as_stream, check, check_costs, mapped, solve

import harness

NUMBERS = ["epsilon", "value", "value_stderr", "transport_cost", "marginal_error"]


def gaussians(source_mean, source_variances, target_mean, target_variances, epsilon):
    source, target = (np.diag(np.array(v, float)) for v in (source_variances, target_variances))
    return answers.Gaussians(np.array(source_mean), source, np.array(target_mean), target, epsilon)


def assert_finite(result, dim):
    assert np.isfinite([result[key] for key in NUMBERS]).all(), result
    points = np.outer([0, 1, -1e6], np.ones(dim))
    for options in [[], ["--reverse", "--output", "potential"]]:
        assert np.isfinite(mapped(points, *options)).all()


def test_small_and_large_epsilon():
    for epsilon in [1e-12, 1e-4, 1e6]:
        problem = gaussians([0], [1], [1], [0.25], epsilon)
        result = solve(*problem.files(), 60000, "--epsilon", epsilon)
        check(result, "value", problem.value)
        harness.near(mapped([1])[0], problem.map(np.ones((1, 1)))[0, 0], 0.03)
        assert_finite(result, 1)


def test_tiny_epsilon_is_never_called_converged():
    harness.skip_if_sanitized()
    target = answers.BumpProduct(1, 1).write_target("bumps.json")
    result = solve("normal:1", target, 100000, "--epsilon", 1e-7, "--tol", 0.5)
    assert result["status"] == "budget" and result["marginal_error"] > 0.5


def test_far_apart():
    harness.skip_if_sanitized()
    problem = gaussians([0, 0], [1, 1], [1e5, 0], [0.25, 0.25], 0.2)
    check_costs(
        solve(*problem.files(), 60000, "--epsilon", 0.2, "--precision", "single"), problem, 0
    )
    x = np.array([[1, 1], [0, -1]])
    assert np.allclose(mapped(x), problem.map(x), atol=0.04, rtol=0)
    for cost in ["euclidean", "l1"]:
        check(solve(*problem.files(), 20000, "--epsilon", 0.2, "--cost", cost), "value", 1e5, 1e-5)


def test_badly_scaled():
    harness.skip_if_sanitized()
    problem = gaussians([0, 0], [1e6, 1e-6], [0, 0], [4e6, 1e-6], 1e5)
    check_costs(solve(*problem.files(), 60000, "--epsilon", 1e5), problem)


def test_a_flat_measure():
    harness.skip_if_sanitized()
    problem = gaussians([0, 0], [1, 1e-14], [0, 0], [1, 1], 0.3)
    source = answers.write_gaussian("line.json", [0, 0], [[0.5, 0.5], [0.5, 0.5]])
    check_costs(solve(source, "normal:2", 60000, "--epsilon", 0.3), problem)


def test_one_point_against_itself():
    np.save("one.npy", [[3.0, 4.0]])
    for method, cost in [("rff", "sqeuclidean"), ("rff", "l1"), ("kernel", "sqeuclidean")]:
        result = solve("one.npy", "one.npy", 3000, "--cost", cost, method=method)
        harness.near(result["value"], 0, 1e-3 * result["epsilon"])
        assert np.allclose(mapped([[0, 0]]), [[3, 4]])


def test_heavy_tails():
    rng = np.random.default_rng(0)
    np.save("cauchy.npy", rng.standard_cauchy((50000, 1)))
    for options in [[], ["--epsilon", 0.1], ["--cost", "l1", "--epsilon", 0.1], ["--reg", "chi2"]]:
        assert_finite(solve("normal:1", "cauchy.npy", 40000, *options), 1)
    assert_finite(solve("cauchy.npy", "cauchy.npy", 3000, "--epsilon", 0.1, method="kernel"), 1)

    student = rng.standard_t(6, (200000, 1))
    np.save("student.npy", student)
    solve("normal:1", "student.npy", 200000, "--epsilon", 0.02)
    assert np.allclose(mapped([-1.28155, 1.28155]), np.quantile(student, [0.1, 0.9]), atol=0.04)


def test_many_dimensions():
    result = solve("normal:150", "uniform:150", 9000, "--features", 64, "--batch", 256)
    problem = gaussians([0] * 150, [1] * 150, [0.5] * 150, [1 / 12] * 150, result["epsilon"])
    check(result, "value", problem.value, 0.01)
    assert_finite(result, 150)


def test_streams_that_end_early():
    rng = np.random.default_rng(0)
    problem = gaussians([0], [1], [1], [0.25], 0.5)
    target = problem.files()[1]
    for count in [1, 2, 70, 1500, 2048, 2049, 2050, 10001]:
        result = solve(
            as_stream("x", rng.normal(size=count)), target, 10**6, "--epsilon", 0.5, "--debias"
        )
        assert (result["status"], result["samples"]) == ("end_of_stream", count)
        assert np.isfinite(mapped([0.5])).all()
        if count > 2:
            check(result, "value", problem.value, 0.02)
        else:
            assert result["value"] is None


def test_bad_options_are_refused():
    pair = ["solve", "normal:4", "normal:4"]
    harness.refused(*pair, "--feature-map", "grid", naming=["grid", "3 dimensions"])
    harness.refused(*pair, "--batch", 2, naming="--batch")
    harness.refused(*pair, "--batch", 10**6, naming="--batch")
    harness.refused(*pair, "--bandwidth", 1e-9, naming="--bandwidth")
    harness.refused(*pair, "--epsilon", 0, "--method", "rff", naming="brenier")
    harness.refused(*pair, "--clip", 1, naming="--clip")
    harness.refused(*pair, "--method", "kernel", "--debias", naming="--debias")


def test_overflowing_samples_are_an_error():
    points = np.random.default_rng(0).normal(size=5000)
    for place in [10, 4000]:
        stream = as_stream("x", np.where(np.arange(5000) == place, 1e200, points))
        harness.refused(
            "solve", stream, "normal:1", "--epsilon", 1, naming="double precision", status=1
        )


harness.main()
