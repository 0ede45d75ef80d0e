"""The kernel method against Algorithm 3 of Genevay et al. (2016), written out."""

import answers
import numpy as np
from running import as_stream, check, mapped, solve

import harness


def bumps():
    return answers.BumpProduct(1, 1).write_target("bumps.json")


def expansion(points, centres, coefficients, bandwidth):
    squares = np.sum((points[:, None] - centres) ** 2, axis=2)
    return np.exp(-squares / bandwidth**2) @ coefficients


def algorithm_3(x, y, density, step, clip, bandwidth):
    alpha = np.zeros(len(x))
    for k in range(len(x)):
        u, v = (expansion(z[k : k + 1], z[:k], alpha[:k], bandwidth)[0] for z in (x, y))
        slope = 1 - density(u + v - np.sum((x[k] - y[k]) ** 2))
        alpha[k] = np.clip(step / np.sqrt(k + 1) * slope, -clip, clip)
    return alpha


def test_it_is_algorithm_3():
    rng = np.random.default_rng(0)
    x, y, probes = (
        rng.normal(size=(1333, 2)),
        rng.normal(1, 0.5, (1333, 2)),
        rng.normal(size=(9, 2)),
    )
    for reg, density, precision, tolerance in [
        ("entropy", lambda slack: np.exp(slack / 0.5), "double", 1e-10),
        ("chi2", lambda slack: max(slack / 0.5, 0), "single", 1e-4),
    ]:
        options = ["--epsilon", 0.5, "--step", 1.5, "--clip", 0.2, "--bandwidth", 1.3]
        options += ["--reg", reg, "--precision", precision]
        result = solve(as_stream("x", x), as_stream("y", y), 10**6, *options, method="kernel")
        assert (result["status"], result["iterations"]) == ("end_of_stream", len(x))
        alpha = algorithm_3(x, y, density, 1.5, 0.2, 1.3)
        assert alpha.min() == -0.2 and alpha.max() == 0.2
        shift = expansion(y, y, alpha, 1.3).mean()
        u = mapped(probes, "--output", "potential").ravel()
        v = mapped(probes, "--output", "potential", "--reverse").ravel()
        assert np.abs(u - expansion(probes, x, alpha, 1.3) - shift).max() < tolerance
        assert np.abs(v - expansion(probes, y, alpha, 1.3) + shift).max() < tolerance


def test_its_defaults_approach_the_known_answer():
    harness.skip_if_sanitized()
    line = answers.two_bumps(0.5)
    check(
        solve("normal:1", bumps(), 20000, "--epsilon", 0.5, method="kernel"),
        "value",
        line.value,
        0.03,
    )
    x = np.array([-1, 0, 1])
    assert np.allclose(mapped(x), line.at(line.forward, x), atol=0.15)


def test_the_marginal_error_is_the_true_one():
    """Once the terms are at their limit the potentials stand still, so it can be integrated."""
    result = solve(
        "normal:1", bumps(), 200000, "--epsilon", 0.5, "--features", 300, method="kernel"
    )
    line = answers.two_bumps(0.5)
    a, b = (
        f(line.nodes) / f(line.nodes).sum() for f in (answers.normal_density, answers.bumps_density)
    )
    u = mapped(line.nodes, "--output", "potential")
    v = mapped(line.nodes, "--output", "potential", "--reverse")
    density = np.exp((u[:, None] + v - (line.nodes[:, None] - line.nodes) ** 2) / 0.5)
    check(result, "marginal_error", a @ (density @ b - 1) ** 2 + b @ (a @ density - 1) ** 2, 0)


def test_it_stalls_at_its_limit():
    result = harness.solve("normal:1", bumps(), "--method", "kernel", "--features", 2000, status=3)
    assert result["samples"] == 2000 and "limit of 2000 terms" in result["advice"]


def test_resuming_and_threads_change_no_bit():
    unbroken = solve("normal:2", "uniform:2", 6000, method="kernel")
    solve("normal:2", "uniform:2", 3250, method="kernel")
    resumed = harness.report("resume", "job.h5", "--max-samples", 6000, "--tol", 0, "--threads", 2)
    for key in ["value", "transport_cost", "marginal_error", "samples"]:
        assert resumed[key] == unbroken[key], key


harness.main()
