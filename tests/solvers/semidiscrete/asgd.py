"""asgd through the command, against closed forms and plain NumPy."""

import json
from pathlib import Path

import h5py
import numpy as np
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

import harness
from harness import near, refused, run, solve

ERRORS = 4  # standard errors allowed
SAMPLES = 200_000 if harness.SANITIZED else 1_000_000


def solve_to(source, atoms, *options, weights=None, samples=None, **checks):
    """Returns the result and the potential."""
    np.save("atoms.npy", np.reshape(atoms, (len(atoms), -1)))
    if weights is not None:
        np.save("weights.npy", weights)
        options += ("--target-weights", "weights.npy")
    if samples:
        options += ("--tol", 0, "--max-samples", samples)
    result = solve(
        source, "atoms.npy", *options, "--threads", 1, "-o", "job.h5", "--force", **checks
    )
    with h5py.File("job.h5") as job:
        return result, job["potentials/v"][:]


def mapped(points, output):
    np.save("points.npy", points)
    run("map", "job.h5", "points.npy", "-o", "mapped.npy", "--output", output)
    return np.load("mapped.npy")


def expect(result, value, transport_cost=None):
    near(result["value"], value, ERRORS * result["value_stderr"] + 1e-7)
    cost = value if transport_cost is None else transport_cost
    near(result["transport_cost"], cost, ERRORS * result["transport_cost_stderr"] + 1e-7)


def plan_rows(costs, potential, weights, epsilon):
    if epsilon == 0:
        return np.eye(len(potential))[np.argmin(costs - potential, axis=1)]
    return special.softmax((potential - costs) / epsilon + np.log(weights), axis=1)


def chi_squared(rows, weights):
    return np.sum((rows.mean(axis=0) - weights) ** 2 / weights)


def normal_quantiles(count):
    return stats.norm.ppf((np.arange(count) + 0.5) / count)[:, None]


def test_three_atoms_on_the_unit_interval():
    result, v = solve_to(
        "uniform:1", [0.2, 0.5, 0.9], "--epsilon", 0, weights=[0.5, 0.3, 0.2], samples=SAMPLES
    )
    expect(result, 0.0213333)
    assert result["samples"] == SAMPLES
    # A border is a quantile, known to 0.5 / sqrt(n), and moves v by twice the atoms' distance.
    np.testing.assert_allclose(np.diff(v), [-0.09, -0.08], atol=ERRORS * 0.8 / SAMPLES**0.5)
    near(v @ [0.5, 0.3, 0.2], 0, 1e-15)


def test_grid_of_cell_centres():
    for k in (4, 16):
        centres = (np.indices((k, k)).reshape(2, -1).T + 0.5) / k
        result, _ = solve_to("uniform:2", centres, "--epsilon", 0)
        assert result["status"] == "converged"
        expect(result, 1 / (6 * k * k))
        assert result["value_stderr"] < 0.02 * result["value"]


def test_normal_source_in_both_precisions():
    expect(solve_to("normal:1", [-1, 1], "--epsilon", 0)[0], 0.4042309)
    known = {0: (0.4493057,), 0.05: (0.4998556, 0.4502376), 0.5: (0.8745402, 0.5315510)}
    for precision in ("single", "double"):
        for epsilon, values in known.items():
            options = ("--epsilon", epsilon, "--precision", precision)
            expect(solve_to("normal:1", [-1, 0, 2], *options, weights=[2, 5, 3])[0], *values)


def test_every_cost_sends_the_right_masses():
    rng = np.random.default_rng(1)
    atoms, weights = rng.normal(0.3, 1, (12, 3)), rng.dirichlet(np.full(12, 3))
    points = rng.standard_normal((100_000, 3))
    costs = {
        "euclidean": cdist(points, atoms),
        "l1": cdist(points, atoms, "cityblock"),
        "cosine": cdist(points, atoms, "cosine"),
        "power:3": cdist(points, atoms) ** 3,
    }
    for name, cost in costs.items():
        epsilon = 0 if name in ("euclidean", "cosine") else 0.1
        result, v = solve_to(
            "normal:3", atoms, "--cost", name, "--epsilon", epsilon, weights=weights
        )
        rows = plan_rows(cost, v, weights, epsilon)
        assert chi_squared(rows, weights) < 1e-3 + 3 * len(atoms) / len(points), name
        net_costs = np.sum(rows * (cost - v), axis=1)
        noise = np.hypot(result["transport_cost_stderr"], stats.sem(net_costs))
        near(result["transport_cost"], net_costs.mean(), ERRORS * noise)
        np.testing.assert_allclose(mapped(points[:500], "mean"), rows[:500] @ atoms, atol=1e-9)


def test_marginal_error_is_that_of_the_reported_potential():
    """In one dimension the masses of the cells are known exactly."""
    atoms = np.linspace(-3, 5, 200)
    scores = []
    for seed in range(12):
        result, v = solve_to("normal:1", atoms, "--epsilon", 0, "--seed", seed, samples=100_000)
        lines = np.diff(atoms**2 - v) / (2 * np.diff(atoms))
        assert np.all(np.diff(lines) > 0)
        masses = np.diff(stats.norm.cdf(lines), prepend=0, append=1)
        error = np.sum((masses - 1 / 200) ** 2) * 200
        scores.append((result["marginal_error"] - error) / result["marginal_error_stderr"])
    near(np.mean(scores), 0, ERRORS / len(scores) ** 0.5)
    assert np.std(scores) < 2


def test_shift_scale_and_permutation():
    rng = np.random.default_rng(2)
    cloud, atoms = rng.standard_normal((5000, 6)), rng.standard_normal((30, 6))
    order = rng.permutation(30)

    def solved(scale, shift, rows):
        np.save("cloud.npy", scale * cloud + shift)
        result, v = solve_to(
            "cloud.npy", scale * atoms[rows] + shift, "--method", "asgd", samples=50_000
        )
        return np.append(v[np.argsort(rows)], [result["value"], result["epsilon"]]) / scale**2

    plain = solved(1, 0, np.arange(30))
    for scale, shift in ((1e-30, 0), (1e40, 0), (1, 1e7)):
        np.testing.assert_allclose(solved(scale, shift, np.arange(30)), plain, atol=1e-3)
    np.testing.assert_allclose(solved(1, 0, order), plain, atol=1e-3)
    near(plain[-1], 0.05 * cdist(cloud, atoms, "sqeuclidean").std(), 0.05 * plain[-1])


def test_sqrt_schedule_is_the_papers_algorithm():
    rng = np.random.default_rng(3)
    points, atoms = rng.standard_normal((700, 2)), rng.standard_normal((6, 2))
    weights = rng.dirichlet(np.ones(6))
    stream = "".join(f"{x!r} {y!r}\n" for x, y in points.tolist())
    for epsilon in (0, 0.3):
        iterate, average = np.zeros(6), np.zeros(6)
        for k, costs in enumerate(cdist(points, atoms, "sqeuclidean"), 1):
            iterate += (
                0.7 / k**0.5 * (weights - plan_rows(costs[None], iterate, weights, epsilon)[0])
            )
            average += (iterate - average) / k
        options = ("--schedule", "sqrt", "--step", 0.7, "--batch", 1, "--epsilon", epsilon)
        result, v = solve_to("-", atoms, *options, weights=weights, input=stream)
        assert result["iterations"] == result["samples"] == len(points)
        np.testing.assert_allclose(v, average - average @ weights, atol=1e-10)


def test_warm_starts_help_and_bad_ones_do_no_harm():
    atoms = np.random.default_rng(4).normal(0.5, 0.2, (1000, 2))
    _, good = solve_to("uniform:2", atoms, "--epsilon", 0, samples=1_000_000)
    options = ("--epsilon", 0, "--tol", 0.01, "--seed", 1)
    cold, _ = solve_to("uniform:2", atoms, *options)
    for start, most in ((good, 0.5), (np.zeros(1000), 2), (100 * good[::-1], 2)):
        np.save("start.npy", start)
        warm, _ = solve_to("uniform:2", atoms, *options, "--warm-start", "start.npy")
        assert warm["status"] == "converged" and warm["samples"] < most * cold["samples"]
        expect(
            warm | {"value_stderr": np.hypot(warm["value_stderr"], cold["value_stderr"])},
            cold["value"],
        )
    np.save("start.npy", good[1:])
    refused("solve", "uniform:2", "atoms.npy", "--warm-start", "start.npy", naming=["999", "1000"])


def test_equal_atoms_split_their_cell():
    weights = np.array([0.1, 0.5, 0.3, 0.1])
    result, v = solve_to("normal:1", [-1, 1, -1, -1], "--epsilon", 0, weights=weights)
    expect(result, 0.4042309)
    assert v[0] == v[2] == v[3]
    counts = np.bincount(mapped(normal_quantiles(20_000), "index"))
    np.testing.assert_allclose(counts / 20_000, weights, atol=0.02)


def test_atom_of_no_weight_stays_empty():
    points = normal_quantiles(10_000)
    result, v = solve_to("normal:1", [-1, 0, 1], "--epsilon", 0, weights=[1, 0, 1])
    expect(result, 0.4042309)
    assert 1 not in np.argmin((points - [-1, 0, 1]) ** 2 - v, axis=1)
    _, v = solve_to("normal:1", [-1, 0, 1], "--epsilon", 2, weights=[1, 0, 1])
    densities = np.exp((mapped(points, "potential") + v[1] - points[:, 0] ** 2) / 2)
    near(densities.mean(), 1, ERRORS * densities.std() / 256**0.5)


def test_repeated_source_points_stall_a_hard_map():
    np.save("cloud.npy", [[0.0], [1.0]])
    result, _ = solve_to(
        "cloud.npy", [0, 1], "--epsilon", 0, "--method", "asgd", weights=[0.2, 0.8], status=3
    )
    assert result["status"] == "stalled" and "--jitter" in result["advice"]
    expect(result, 0.3)


def test_inputs_that_break_other_libraries():
    def by_matrix(costs, a, b, epsilon):
        for name, values in (("costs", costs), ("a", a), ("b", b)):
            np.save(name, values)
        weights = ("--source-weights", "a.npy", "--target-weights", "b.npy")
        return solve(
            "--cost-matrix", "costs.npy", *weights, "--method", "asgd", "--epsilon", epsilon
        )

    expect(by_matrix([[1, 2], [2, 1]], [1, 1], [1, 1], 0.001), 1.0006931, 1)
    result = by_matrix([[0, 1], [1, 0]], [0.9, 0.1], [1, 1], 1)
    near(result["value"], 0.4596981, ERRORS * result["value_stderr"])
    result = by_matrix([[0, np.inf], [np.inf, 1]], [1, 1], [1, 1], 0.1)
    near(result["transport_cost"], 0.5, ERRORS * result["transport_cost_stderr"])
    for x, y, cost in ((3.0, 3.0, 0), (1e5, 1e5 + 1, 1)):
        np.save("cloud.npy", [[x]])
        expect(solve_to("cloud.npy", [y], "--method", "asgd", "--precision", "single")[0], cost)


def test_clusters_far_apart_and_a_huge_epsilon():
    rng = np.random.default_rng(5)
    mixture = {"weights": [1, 1], "means": [[0] * 5, [1e4, 0, 0, 0, 0]], "covariances": [1, 1]}
    Path("far.json").write_text(json.dumps(mixture))
    atoms = rng.standard_normal((40, 5))
    atoms[:10, 0] += 1e4
    assert (
        solve_to("far.json", atoms, "--epsilon", 0, "--max-samples", 1e7)[0]["status"]
        == "converged"
    )
    expect(solve_to("normal:1", [-1, 3], "--epsilon", 1e7)[0], 6)
    refused("solve", "normal:1", "atoms.npy", "--epsilon", 1e300, naming="too large")


def test_a_point_whose_costs_overflow_is_an_error():
    for precision, far in (("single", 1e25), ("double", 1e200)):
        points = np.random.default_rng(7).standard_normal(9000)
        points[8000] = far
        problem = ["--epsilon", 0.5, "--precision", precision, "--tol", 0]
        np.save("atoms.npy", [[-1.0], [1.0]])
        stream = "\n".join(map(str, points))
        refused("solve", "-", "atoms.npy", *problem, input=stream, naming="far out", status=1)


def test_a_short_stream_has_an_estimate():
    stream = "\n".join(map(str, np.random.default_rng(6).standard_normal(300)))
    result, _ = solve_to("-", [-1, 1], "--epsilon", 0, input=stream)
    assert (result["status"], result["samples"]) == ("end_of_stream", 300)
    expect(result, 0.4042309)


def test_chi2_regulariser_against_quadrature():
    atoms, weights, epsilon = np.array([-1, 0, 2]), np.array([0.2, 0.5, 0.3]), 0.5
    costs = (normal_quantiles(4000) - atoms) ** 2

    def densities(v):
        gains = v - costs
        order = np.argsort(-gains, axis=1)
        moments = np.cumsum(np.take_along_axis(gains * weights, order, 1), axis=1)
        level = np.max((moments - epsilon) / np.cumsum(weights[order], axis=1), axis=1)
        return np.maximum(gains - level[:, None], 0) / epsilon

    best = optimize.least_squares(lambda v: densities(v).mean(axis=0) - 1, np.zeros(3)).x
    cost = np.mean(densities(best) * costs @ weights)
    value = cost + epsilon / 2 * np.mean(densities(best) ** 2 @ weights)
    options = ("--reg", "chi2", "--epsilon", epsilon)
    result, v = solve_to("normal:1", atoms, *options, weights=weights)
    expect(result, value, cost)
    means = mapped(normal_quantiles(4000), "mean")[:, 0]
    np.testing.assert_allclose(means, densities(v) @ (weights * atoms), atol=1e-9)
    assert np.mean(np.isin(means, atoms)) > 0.2


def test_draws_follow_the_conditional_plan():
    atoms, weights = np.array([-1, 0, 2]), np.array([0.2, 0.5, 0.3])
    _, v = solve_to("normal:1", atoms, "--epsilon", 2, weights=weights)
    shares = plan_rows((np.array([[0.4]]) - atoms) ** 2, v, weights, 2)[0]
    draws = mapped(np.full((20_000, 1), 0.4), "draw")
    np.testing.assert_allclose(
        np.mean(draws == atoms, axis=0), shares, atol=ERRORS * 0.5 / 20_000**0.5
    )


harness.main()
