"""asgd on gaps, light atoms, rare rows and heavy tails, where its error bar must still hold."""

import h5py
import numpy as np
from scipy import stats

import hard_sampled
import harness
from hard_sampled import Line, by_sorting, product
from harness import near, solve

ERRORS = 4  # standard errors allowed
SEEDS = range(1 if harness.SANITIZED else 3)
BINS = np.arange(100.0)
# With each, its value by quadrature, and the largest standard error that is of any use.
KNOWN = [
    (Line([0.9, 0.1], [0, 1000], [1, 1], [0, 1000], [0.89, 0.11]), 9948.414, 3000),
    (Line([0.9, 0.1], [0, 100], [1, 1], [0, 100], [0.895, 0.105]), 48.14152, 20),
    (Line([1], [0], [1], [0, 1], [1 - 1e-6, 1e-6]), 0.9999911, 0.02),
    (Line([1], [0], [1], [0, 1000], [1 - 1e-6, 1e-6]), 1.990103, 0.02),
    (Line([1], [0], [1], BINS, np.exp(-((BINS - 60) ** 2) / 200)), 3680.756, 1),
]


def run(problem, *options, **checks):
    return solve(*problem.arguments(), "--threads", 1, "--max-samples", 2e7, *options, **checks)


def check(problem, *options, slack=0):
    result = run(problem, *options)
    assert result["status"] == "converged", result
    assert result["advice"] is None or result["value_stderr"] > 0.01 * result["value"], result
    near(result["value"], problem.value, ERRORS * result["value_stderr"] + slack)
    return result


def test_known_answers():
    for line, value, widest in KNOWN:
        near(line.value(), value, 1e-6 * value)
        for seed in (0, 2, 5)[: len(SEEDS)]:
            assert check(product("known", [line]), "--seed", seed)["value_stderr"] < widest


def test_a_gap_is_crossed_whatever_its_width_and_epsilon():
    rng = np.random.default_rng(0)
    for gap, count, epsilon in [(30, 6, 0), (1e6, 6, 0), (1e12, 2, 0), (1e3, 20, 0.1)]:
        atoms = rng.normal(size=count) + gap * (np.arange(count) % 2)
        line = Line([0.52, 0.48], [0, gap], [1, 1], atoms, np.ones(count))
        # Entropy adds at most epsilon times that of the weights.
        result = check(product("gap", [line]), "--epsilon", epsilon, slack=epsilon * np.log(count))
        assert result["value_stderr"] < 0.25 * line.value()


def test_a_gap_between_many_atoms():
    atoms = np.random.default_rng(0).normal(size=1500) + 1e3 * (np.arange(1500) % 2)
    line = Line([0.52, 0.48], [0, 1e3], [1, 1], atoms, np.ones(1500))
    check(product("gap", [line]), "--tol", 0.02)


def test_huge_costs_act_as_forbidden_pairs():
    rng = np.random.default_rng(0)
    costs, forbidden = rng.random((20, 20)), rng.random((20, 20)) < 0.3
    np.save("costs.npy", np.where(forbidden, np.inf, costs))
    problem = ("--cost-matrix", "costs.npy", "--epsilon", 0.01, "--threads", 1)
    value = solve(*problem, "--method", "sinkhorn")["value"]
    for huge in (1e32, np.finfo(float).max):
        np.save("costs.npy", np.where(forbidden, huge, costs))
        result = solve(*problem, "--method", "asgd", "--max-samples", 2e6)
        assert result["status"] == "converged" and result["value_stderr"] < 0.01 * value
        near(result["value"], value, ERRORS * result["value_stderr"])


def test_atoms_down_to_a_trillionth():
    weights = [1, 1, 1e-12, 1e-12, 1e-9]
    line = Line([1], [0], [1], [-1, 1, 0, 1e6, 3], weights)
    for epsilon in (0, 1e-3):
        check(product("light", [line]), "--epsilon", epsilon, slack=epsilon * np.log(2))


def test_no_row_of_a_file_is_missed():
    rng = np.random.default_rng(0)
    rows, atoms = rng.normal(size=200_000), rng.normal(size=20)
    rows[77] = 9999
    problem = by_sorting("rare", rows, atoms, np.ones(20))
    for seed in SEEDS:
        assert check(problem, "--seed", seed)["value_stderr"] < 0.01


def test_a_heavy_tail_widens_the_error_bar():
    """With one atom the value is the variance, and its terms have an infinite one of their own."""
    np.save("atoms.npy", [[0.0]])
    degrees, runs = 2.5, 6 if harness.SANITIZED else 60
    missed = 0
    for seed in range(runs):
        stream = np.random.default_rng(seed).standard_t(degrees, 60_000).tobytes()
        options = ("--encoding", "float64", "--epsilon", 0, "--tol", 0, "--threads", 1)
        result = solve("-", "atoms.npy", *options, input=stream, text=False)
        missed += abs(result["value"] - degrees / (degrees - 2)) > 1.96 * result["value_stderr"]
    assert missed <= stats.binom.isf(1e-3, runs, 0.08)


def test_generated_problems():
    count = 8 if harness.SANITIZED else 40
    scores = []
    for seed in range(count):
        print(f"# seed {seed}")
        problem = hard_sampled.draw(seed)
        result = run(problem, "--seed", seed)
        if result["status"] == "converged":
            scores.append(abs(result["value"] - problem.value) / result["value_stderr"])
    assert len(scores) >= count - stats.binom.isf(1e-3, count, 0.01) and max(scores) < 6
    assert np.sum(np.array(scores) > 1.96) <= stats.binom.isf(1e-3, count, 0.05)


def test_advice_on_a_stall_names_what_was_found():
    np.save("rows.npy", [[0.0], [1.0]])
    np.save("weights.npy", [0.2, 0.8])
    common = ("--target-weights", "weights.npy", "--method", "asgd", "--epsilon", 0)
    assert "repeat" in solve("rows.npy", "rows.npy", *common, status=3)["advice"]
    np.save("far.npy", [[5.0], [6.0]])
    advice = solve("rows.npy", "far.npy", *common, "--cost", "l1", "--jitter", 1, status=3)[
        "advice"
    ]
    assert "ties" in advice and "--jitter" not in advice


def test_brackets_hold_at_any_stage():
    known = [(product("known", [line]), 0) for line, _, _ in KNOWN[1:4]]
    soft = product("soft", [Line([1], [0], [1], [-1, 0, 2], [0.2, 0.5, 0.3])])
    soft.value = 0.8745402
    for problem, epsilon in [*known, (soft, 0.5)]:
        for samples in (2000, 1e5):
            result = run(problem, "--bracket", "--epsilon", epsilon, "--max-samples", samples)
            assert result["value_lower"] <= problem.value <= result["value_upper"], result
    assert result["value_upper"] - result["value_lower"] < 0.1 * soft.value


def test_an_early_bracket_allows_for_far_rows():
    for seed, samples in [(103, 3131), (167, 3742)]:
        problem = hard_sampled.draw(seed)
        result = run(problem, "--bracket", "--seed", seed, "--max-samples", samples)
        assert result["value_lower"] <= problem.value <= result["value_upper"] < 20 * problem.value


def test_a_bracket_leaves_the_run_as_it_is():
    np.save("atoms.npy", [[-1.0], [0], [2]])
    stream = np.random.default_rng(0).normal(size=30_000).tobytes()
    for source, feed in (("normal:1", {}), ("-", {"input": stream, "text": False})):
        command = [source, "atoms.npy", "--encoding", "float64", "--epsilon", 0, "--tol", 0]
        command += ["--max-samples", 20_000, "--force", "-o"]
        plain = solve(*command, "plain.h5", **feed)
        bounded = solve(*command, "bounded.h5", "--bracket", **feed)
        assert "value_lower" not in plain and plain["value"] == bounded["value"]
        value = Line([1], [0], [1], [-1, 0, 2], [1, 1, 1]).value()
        assert bounded["value_lower"] < value < bounded["value_upper"]
        with h5py.File("plain.h5") as first, h5py.File("bounded.h5") as second:
            assert np.array_equal(first["potentials/v"], second["potentials/v"])
        if not feed:
            later = harness.report("resume", "plain.h5", "--bracket")
            assert later["value_upper"] == bounded["value_upper"]
            assert harness.report("info", "plain.h5")["value_lower"] == bounded["value_lower"]


harness.main()
