"""brenier on problems whose map is known."""

import answers
import h5py
import numpy as np
from running import mapped
from scipy import linalg, special, stats

import harness
from convex_pairs import Pair
from harness import near

ERRORS = 4  # standard errors allowed
PAIRS = 200_000


def solve(source, target, *options, status=0):
    common = ("--epsilon", 0, "--threads", 1, "-o", "job.h5", "--force")
    return harness.solve(source, target, "--method", "brenier", *common, *options, status=status)


def solve_streams(x, y, *options):
    for name, points in (("x", x), ("y", y)):
        points.astype(float).tofile(name)
    raw = ("--encoding", "float64", "--dim", x.shape[1])
    return solve("exec:cat x", "exec:cat y", *raw, *options)


def relative_error(found, wanted):
    return np.sum((found - wanted) ** 2) / np.sum((wanted - wanted.mean(axis=0)) ** 2)


def quantiles_of(weights, means, deviations):
    """The rising map from N(0, 1) to a mixture."""
    grid = np.sort(np.ravel(np.c_[means] + np.c_[deviations] * np.linspace(-7, 7, 4001)))
    shares = special.ndtr((grid[:, None] - means) / deviations) @ weights
    return lambda z: np.interp(z, special.ndtri(np.clip(shares, 1e-15, 1 - 1e-15)), grid)


BUMPS = quantiles_of(answers.BUMP_WEIGHTS, answers.BUMP_MEANS, answers.BUMP_DEVIATIONS)


def check_pair(source, target, largest_error, *options, dim=2):
    """Both sides are images of N(0, I), such that the images of one point are optimal partners."""
    rng = np.random.default_rng(0)
    turn = stats.ortho_group.rvs(dim, random_state=1)
    x, y = (side(rng.normal(size=(PAIRS, dim))) @ turn for side in (source, target))
    result = solve_streams(x, y, *options)
    z = rng.normal(size=(400_000, dim))
    x, y = source(z) @ turn, target(z) @ turn
    costs = np.sum((x - y) ** 2, axis=1)
    near(result["value"], costs.mean(), ERRORS * np.hypot(result["value_stderr"], stats.sem(costs)))
    error = relative_error(mapped(x[:20_000]), y[:20_000])
    assert error < largest_error, error
    return result, error


def identity(z):
    return z


def gaussians():
    a = np.array([[2, 1, 0], [1, 1, 0.3], [0, 0.3, 0.5]])
    b = np.diag([0.25, 4, 1])
    root = linalg.sqrtm(a).real
    middle = linalg.sqrtm(root @ b @ root).real
    slope = linalg.solve(root, middle) @ linalg.inv(root)
    files = (
        answers.write_gaussian("a.json", [1, 0, 0], a),
        answers.write_gaussian("b.json", [0, 0, 2], b),
    )
    return files, 5 + np.trace(a + b - 2 * middle), root, slope


def test_gaussians_maps_and_potentials():
    files, value, root, slope = gaussians()
    result = solve(*files, "--max-samples", 24_000 if harness.SANITIZED else PAIRS)
    near(result["value"], value, ERRORS * result["value_stderr"])
    centred = np.random.default_rng(0).normal(size=(1000, 3)) @ root
    x, y = centred + [1, 0, 0], centred @ slope + [0, 0, 2]
    images = mapped(x)
    assert relative_error(mapped(images, "--reverse"), x) < 1e-5
    u = mapped(x, "--output", "potential").ravel()
    v = mapped(images, "--reverse", "--output", "potential").ravel()
    slack = np.sum((x[:, None] - images) ** 2, axis=2) - u[:, None] - v
    assert slack.min() > -1e-4 and slack.diagonal().max() < 5e-3
    if not harness.SANITIZED:
        assert result["value_stderr"] < 0.01 * value and result["advice"] is None
        assert relative_error(images, y) < 2e-3
        near(v.mean(), 0, 2 * ERRORS * stats.sem(v))


def test_two_bump_product():
    harness.skip_if_sanitized()
    result, error = check_pair(identity, BUMPS, 0.005, dim=4)
    assert error / 2 < result["marginal_error"] < 10 * error


def test_the_marginal_error_follows_that_of_the_map_and_stops_the_run():
    harness.skip_if_sanitized()
    pair, rng = Pair.random(4), np.random.default_rng(0)
    result = solve_streams(pair.source(rng, 600_000), pair.target(rng, 600_000), "--tol", 0.01)
    x = pair.source(rng, 20_000)
    error = relative_error(mapped(x), pair.map(x))
    assert result["status"] == "converged" and result["marginal_error"] / 10 < error < 0.01
    value = pair.value(rng, 200_000)
    near(result["value"], value, ERRORS * result["value_stderr"])
    assert 0 < result["value_shortfall"] < result["value_stderr"] < 0.05 * value


def test_far_apart_modes():
    harness.skip_if_sanitized()
    modes = quantiles_of([0.3, 0.7], [-50, 50], [1, 1])

    def far(z):
        return np.c_[modes(z[:, 0]), z[:, 1]]

    check_pair(identity, far, 0.04)
    check_pair(far, identity, 0.02)


def test_unequal_scales():
    harness.skip_if_sanitized()
    check_pair(lambda z: z * [1, 1e-3], BUMPS, 0.02)
    check_pair(lambda z: z * [1e3, 1e-3], lambda z: BUMPS(z) * [1e-3, 1e3], 0.01)


def test_heavy_tails():
    harness.skip_if_sanitized()
    grid = np.linspace(-6, 6, 4001)
    quantiles = stats.t.ppf(special.ndtr(grid), 4)
    check_pair(identity, lambda z: np.interp(z, grid, quantiles), 0.02)
    check_pair(lambda z: np.interp(z, grid, quantiles), identity, 0.01)


def test_a_little_mass_with_far_to_go_is_in_the_error_bar():
    harness.skip_if_sanitized()
    z = np.linspace(-7, 7, 1_000_001)
    for pair in [
        (([1], [0]), ([0.9999, 0.0001], [0, 100])),
        (([0.9, 0.1], [0, 1000]), ([0.89, 0.11], [0, 1000])),
    ]:
        files = [
            answers.write_mixture(
                f"{side}.json", weights, np.c_[means], np.ones((len(means), 1, 1))
            )
            for side, (weights, means) in enumerate(pair)
        ]
        x, y = (quantiles_of(weights, means, np.ones(len(means)))(z) for weights, means in pair)
        result = solve(*files, "--tol", 0.02, "--max-samples", PAIRS)
        near(
            result["value"],
            np.average((x - y) ** 2, weights=stats.norm.pdf(z)),
            3 * result["value_stderr"],
        )


def test_a_target_on_a_lower_dimensional_set():
    harness.skip_if_sanitized()
    check_pair(identity, lambda z: z / linalg.norm(z, axis=1, keepdims=True), 0.01)
    check_pair(identity, lambda z: BUMPS(z) * [1, 0], 0.01)


def test_it_comes_back_from_steps_that_are_far_too_long():
    harness.skip_if_sanitized()
    check_pair(identity, BUMPS, 0.05, "--step", 30)
    with h5py.File("job.h5") as file:
        assert file["state/solver/learner/caution"][0] < 1


def test_scale_and_offset_change_nothing():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(16_000, 2)), BUMPS(rng.normal(size=(16_000, 2)))
    plain, images = solve_streams(x, y), mapped(x[:100])
    for scale in (2.0**-200, 2.0**200):
        moved = solve_streams(scale * (x + 1e6), scale * (y + 1e6))
        near(moved["value"] / scale**2, plain["value"], 1e-2)
        assert relative_error(mapped(scale * (x[:100] + 1e6)) / scale - 1e6, images) < 1e-3


def test_a_small_file_is_not_learnt_by_heart():
    """The two samples are of one law, and the distance between their rows is far from 0."""
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(300, 4)))
    np.save("y.npy", rng.normal(size=(300, 4)))
    result = solve("x.npy", "y.npy", status=None)
    assert result["samples"] < 1e6 and (
        result["status"] == "converged" or "held back" in result["advice"]
    )
    by_heart = harness.solve("x.npy", "y.npy", "--epsilon", 0)["value"]
    assert result["value"] < min(by_heart / 2, ERRORS * result["value_stderr"])
    z = rng.normal(size=(5000, 4))
    assert relative_error(mapped(z), z) < by_heart / 4 / 2


def test_a_file_has_the_error_of_its_rows():
    harness.skip_if_sanitized()
    np.save("y.npy", BUMPS(np.random.default_rng(0).normal(size=(5000, 1))))
    result = solve("normal:1", "y.npy", "--max-samples", PAIRS, status=None)
    z = special.ndtri(np.linspace(0, 1, 100_001)[1:-1])
    near(result["value"], np.mean((z - BUMPS(z)) ** 2), ERRORS * result["value_stderr"])
    v = mapped(BUMPS(z), "--reverse", "--output", "potential")
    assert result["value_stderr"] > 0.7 * v.std() / np.sqrt(1000)


def test_an_early_stop_says_that_the_shortfall_is_unknown():
    rng = np.random.default_rng(0)
    for count in (40, 3000):
        result = solve_streams(rng.normal(size=(count, 2)), BUMPS(rng.normal(size=(count, 2))))
        assert result["status"] == "end_of_stream" and "too early" in result["advice"]
        assert "value_shortfall" not in result and result["value_stderr"] > 0.5


def test_single_points():
    np.save("one.npy", [[3.0, 4.0]])
    for source, value in (("one.npy", 0), ("normal:2", 27)):
        result = solve(source, "one.npy", "--max-samples", 16_000)
        near(result["value"], value, ERRORS * result["value_stderr"] + 1e-12)
        assert np.allclose(mapped([[3, 4]]), [[3, 4]])


def test_auto_picks_it_and_bad_options_are_refused():
    sides = "normal:1", "uniform:1"
    assert (
        harness.solve(*sides, "--epsilon", 0, "--max-iterations", 1, "-o", "job.h5")["method"]
        == "brenier"
    )
    harness.refused(
        "map", "job.h5", "-", "-o", "-", "--output", "index", input="1\n", naming="no index"
    )
    harness.refused("solve", *sides, "--epsilon", 0, "--cost", "l1", naming="--atoms")
    harness.refused("solve", *sides, "--epsilon", 0, "--method", "rff", naming="--method brenier")
    for options, word in [
        (("--epsilon", 0.1), "--method rff"),
        (("--cost", "l1"), "squared distance"),
        (("--batch", 3), "--batch"),
        (("--features", 5000), "--features"),
        (("--debias",), "--debias"),
    ]:
        harness.refused("solve", *sides, "--method", "brenier", *options, naming=word)


harness.main()
