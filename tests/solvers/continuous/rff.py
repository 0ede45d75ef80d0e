"""rff against known answers, and the properties of its runs."""

import json
import os

import answers
import h5py
import numpy as np
from running import check, check_costs, mapped, solve

import harness
from convex_pairs import Pair

GAUSSIANS = answers.Gaussians(np.zeros(1), np.eye(1), np.ones(1), np.eye(1) / 4, 0.5)
TWO_BUMPS = {
    0.1: (0.3407978, 0.1960101, [-1.267781, 0.525242, 1.290490]),
    0.5: (0.7402470, 0.3656303, [-1.210799, 0.417884, 1.208023]),
    1: (1.0426961, 0.5474902, [-1.101381, 0.299090, 1.138574]),
}


def bumps(dim=1):
    return answers.BumpProduct(dim, 1).write_target("bumps.json")


def test_the_oracles_agree_with_the_known_answers():
    assert np.allclose([GAUSSIANS.value, GAUSSIANS.transport_cost], [1.7043770, 1.4692236])
    for epsilon, (value, cost, means) in TWO_BUMPS.items():
        line = answers.two_bumps(epsilon)
        found = [line.value, line.transport_cost, *line.at(line.forward, [-1, 0, 1])]
        assert np.allclose(found, [value, cost, *means], atol=1e-4), found


def test_gaussians_converge_by_default_method():
    harness.skip_if_sanitized()
    result = harness.solve(*GAUSSIANS.files(), "--epsilon", 0.5, "--tol", 0.003)
    assert (result["method"], result["status"]) == ("rff", "converged")
    assert result["marginal_error"] <= 0.003
    check_costs(result, GAUSSIANS)


def test_two_bumps():
    harness.skip_if_sanitized()
    for epsilon, (value, cost, means) in TWO_BUMPS.items():
        result = solve("normal:1", bumps(), 400000, "--epsilon", epsilon)
        check(result, "value", value)
        check(result, "transport_cost", cost)
        assert np.allclose(mapped([-1, 0, 1]), means, atol=0.015)


def test_products_of_two_bumps():
    harness.skip_if_sanitized()
    for dim, epsilon, samples, map_error in [(2, 0.1, 300000, 0.03), (8, 1, 150000, 0.2)]:
        problem = answers.BumpProduct(dim, epsilon)
        check_costs(
            solve(f"normal:{dim}", bumps(dim), samples, "--epsilon", epsilon), problem, 0.004
        )
        x = np.random.default_rng(0).standard_normal((1000, dim))
        assert problem.map_error(x, mapped(x)) < map_error


def test_every_feature_map():
    choices = [("dense", 1), ("dense", 2), ("structured", 2), ("grid", 3)]
    samples = 20_000 if harness.SANITIZED else 100_000
    slack = 0.004 * 100_000 / samples
    for feature_map, dim in choices:
        result = solve(
            f"normal:{dim}", bumps(dim), samples, "--epsilon", 0.5, "--feature-map", feature_map
        )
        check_costs(result, answers.BumpProduct(dim, 0.5), slack)
    for feature_map in ["dense", "grid"]:
        options = ["--epsilon", 0.5, "--feature-map", feature_map, "--bandwidth", 0.7]
        check_costs(solve("normal:1", bumps(), 100000, *options), answers.two_bumps(0.5))


def test_correlated_gaussians_where_few_pairs_carry_mass():
    harness.skip_if_sanitized()
    factor = np.random.default_rng(1).standard_normal((20, 60))
    problem = answers.Gaussians(np.zeros(20), np.eye(20), np.ones(20), factor @ factor.T / 60, 1)
    check(
        solve(*problem.files(), 40000, "--epsilon", 1, "--features", 64),
        "value",
        problem.value,
        0.01,
    )
    x = np.random.default_rng(2).standard_normal((200, 20))
    assert np.mean((mapped(x) - problem.map(x)) ** 2) < 0.01


def test_every_output_in_both_directions():
    line = answers.two_bumps(0.5)
    solve("normal:1", bumps(), 400000, "--epsilon", 0.5)
    x = np.linspace(-1.5, 1.5, 7)
    assert np.allclose(mapped(x, "--reverse"), line.at(line.backward, x), atol=0.02)
    assert np.allclose(mapped(x, "--output", "potential"), line.at(line.u, x), atol=0.02)
    assert np.allclose(
        mapped(x, "--output", "potential", "--reverse"), line.at(line.v, x), atol=0.02
    )
    draws = mapped(np.zeros(4000), "--output", "draw")
    deviation = np.sqrt(line.at(line.forward_variance, 0))
    harness.near(draws.mean(), line.at(line.forward, 0), 5 * deviation / np.sqrt(len(draws)))
    harness.near(draws.std(), deviation, 0.06 * deviation)
    assert np.allclose(mapped(x), mapped(x + 1e-12), atol=1e-6)
    harness.refused("map", "job.h5", "points.npy", "-o", "-", "--output", "index", naming="index")


def test_chi2():
    line = answers.Line(0.3, reg="chi2")
    check_costs(solve("normal:1", bumps(), 300000, "--epsilon", 0.3, "--reg", "chi2"), line)
    x = np.array([-1, 0, 1])
    assert np.allclose(mapped(x), line.at(line.forward, x), atol=0.02)
    assert np.allclose(mapped(x, "--output", "potential"), line.at(line.u, x), atol=0.05)


def test_other_costs():
    harness.skip_if_sanitized()
    for name, power, reg in [
        ("l1", 1, "entropy"),
        ("euclidean", 1, "chi2"),
        ("power:3", 3, "entropy"),
    ]:
        line = answers.Line(0.3, cost=lambda x, y, power=power: np.abs(x - y) ** power, reg=reg)
        result = solve("normal:1", bumps(), 150000, "--epsilon", 0.3, "--cost", name, "--reg", reg)
        check_costs(result, line)


def test_cosine_cost():
    """Directions are uniform on the circle, so the potentials are constant."""
    harness.skip_if_sanitized()
    costs = 1 - np.cos(np.linspace(0, 2 * np.pi, 200, endpoint=False))
    result = solve("normal:2", "normal:2", 150000, "--epsilon", 0.3, "--cost", "cosine")
    check(result, "value", -0.3 * np.log(np.mean(np.exp(-costs / 0.3))), 0.01)


def test_debias():
    harness.skip_if_sanitized()
    itself = [
        answers.Line(0.5, side, side).value
        for side in (answers.normal_density, answers.bumps_density)
    ]
    result = solve("normal:1", bumps(), 300000, "--epsilon", 0.5, "--debias")
    check(result, "divergence", TWO_BUMPS[0.5][0] - np.mean(itself))
    check(result, "value", TWO_BUMPS[0.5][0])
    result = solve(bumps(), bumps(), 300000, "--epsilon", 0.5, "--debias")
    harness.near(result["divergence"], 0, 4 * result["divergence_stderr"] + 1e-3)


def test_swapping_the_sides_keeps_the_value():
    harness.skip_if_sanitized()
    check_costs(solve(bumps(), "normal:1", 200000, "--epsilon", 0.5), answers.two_bumps(0.5))


def test_shifting_and_scaling():
    plain = solve(*GAUSSIANS.files(), 20000)
    for scale, shift in [(1e-20, 0), (1e30, 0), (1, 1e7)]:
        source = answers.write_gaussian("a.json", shift, scale**2)
        target = answers.write_gaussian("b.json", shift + scale, scale**2 / 4)
        result = solve(source, target, 20000)
        for key in ["epsilon", "value", "transport_cost"]:
            harness.near(result[key] / scale**2, plain[key], 1e-4 * plain[key])


def test_a_small_basis_stalls():
    harness.skip_if_sanitized()
    options = ["--epsilon", 0.1, "--feature-map", "dense", "--features", 2, "--batch", 128]
    result = harness.solve("normal:1", bumps(), *options, "--threads", 1, status=3)
    assert result["status"] == "stalled" and "--features" in result["advice"]
    assert "--epsilon 0" in result["advice"]
    assert result["marginal_error"] > 0.1 and result["value"] < TWO_BUMPS[0.1][0]


def state():
    found = {}
    with h5py.File("job.h5") as job:
        job["state/solver"].visititems(
            lambda name, item: found.update(
                {name: item[()].tobytes()} if isinstance(item, h5py.Dataset) else {}
            )
        )
    return found


def test_resuming_and_threads_change_no_bit():
    for dim, options in [
        (1, ["--debias", "--reg", "chi2", "--batch", 700]),
        (2, ["--cost", "l1"]),
        (5, ["--features", 100, "--precision", "double"]),
        (5, ["--features", 100, "--feature-map", "structured"]),
    ]:
        solve(f"normal:{dim}", bumps(dim), 30000, *options)
        unbroken = state()
        solve(f"normal:{dim}", bumps(dim), 20000, *options, "--threads", 2)
        harness.run("resume", "job.h5", "--max-samples", 30000, "--tol", 0, "--threads", 3)
        assert state() == unbroken, options


def test_the_checkpoint_stops_growing():
    harness.skip_if_sanitized()
    sizes = []
    for samples in [100000, 400000]:
        solve("normal:1", bumps(), samples)
        sizes.append({name: len(data) for name, data in state().items()})
    assert sizes[0] == sizes[1]


def test_the_stored_points_are_a_fair_sample_of_the_whole_stream():
    points = np.random.default_rng(3).standard_normal(3 << 16)
    points.tofile("points.raw")
    options = ["--encoding", "float64", "--dim", 1, "--features", 16, "--batch", 128]
    solve("exec:cat points.raw", "normal:1", len(points), *options)
    stored = np.frombuffer(state()["reservoir/source"])
    assert len(stored) == 1 << 16
    for third in np.split(points, 3):
        harness.near(np.isin(stored, third).mean(), 1 / 3, 4 * np.sqrt(2 / 9 / len(stored)))


def test_a_tiny_step_leaves_a_larger_error():
    usual, tiny = (
        solve("normal:1", bumps(), 30000, "--epsilon", 0.5, "--step", step) for step in (1, 1e-6)
    )
    noise = np.hypot(usual["marginal_error_stderr"], tiny["marginal_error_stderr"])
    assert tiny["marginal_error"] > usual["marginal_error"] + 4 * noise, (usual, tiny)


def check_instruction_set(isa):
    problem = ["normal:4", bumps(4), "--epsilon", 1, "--max-samples", 30000]
    options = ["--batch", 512, "--features", 128, "--json"]
    forced = os.environ | {"STREAMOT_ISA": isa}
    done = harness.run("solve", *problem, *options, env=forced, status=None)
    if isa != "baseline" and done.returncode == 2 and "this processor lacks" in done.stderr:
        raise harness.Skip(f"this processor has no {isa}")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["isa"] == isa
    check(result, "value", 4 * TWO_BUMPS[1][0], 0.01)


def test_the_baseline_kernels():
    check_instruction_set("baseline")


def test_the_avx2_kernels():
    check_instruction_set("avx2")


def test_the_avx512_kernels():
    check_instruction_set("avx512")


def test_learnt_features_lift_a_small_basis():
    harness.skip_if_sanitized()
    pair, rng = Pair.random(5), np.random.default_rng(0)
    np.save("y.npy", pair.target(rng, 400_000))
    problem = pair.write_source("x.json"), "y.npy", 500_000, "--features", 32, "--batch", 1024
    # One kernel alone is never given learnt features.
    plain, lifted = solve(*problem, "--bandwidth", 3), solve(*problem)

    assert lifted["marginal_error"] < plain["marginal_error"] / 2
    assert lifted["value"] > plain["value"]


harness.main()
