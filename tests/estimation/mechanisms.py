"""Each part of an error bar, on a job whose bar holds with it, and misses with it switched off."""

import itertools
import os
from unittest import mock

import numpy as np

import hard_sampled
import harness
from hard_jobs import Job, autoregression, gaussian, to_atoms
from hard_sampled import Line, by_sorting, entropic_value, product

SEEDS = range(4)


def solve_all(make, tuning=""):
    with mock.patch.dict(os.environ, STREAMOT_TUNING=tuning):
        return [(job := make(seed), job.solve(seed=seed)) for seed in SEEDS]


def misses(runs):
    return [abs(result.value - job.value) / result.value_stderr for job, result in runs]


def check(switch, make, widest):
    """`widest` is the largest bar that is of any use, as a share of the value."""
    runs = solve_all(make)
    assert max(misses(runs)) < 3.5, runs
    assert all(result.value_stderr < widest * job.value for job, result in runs), runs
    assert max(misses(solve_all(make, f"{switch}=0"))) > 5


def on_a_line(*line, **options):
    return lambda _: to_atoms(product("", [Line(*line)]), **options)


def write_clusters(name, mass, distance):
    """Also gives nodes and weights for quadrature."""
    offsets = np.linspace(-6, 6, 61)
    weights = np.outer([1 - mass, mass], np.exp(-(offsets**2) / 2)).ravel()
    hard_sampled.write_mixture(name, [1 - mass, mass], [[0], [distance]], [[[1]], [[1]]])
    return np.add.outer([0, distance], offsets).ravel(), weights / weights.sum()


def between_clusters(source, target, epsilon, samples):
    value = entropic_value(
        *write_clusters("x.json", *source), *write_clusters("y.json", *target), epsilon
    )
    options = {"epsilon": epsilon, "tol": 0, "max_samples": samples}
    return lambda _: Job(value, "x.json", "y.json", options)


def test_the_shortfall_of_asgd():
    centres = list(itertools.product((np.arange(6) + 0.5) / 6, repeat=3))
    job = Job(1 / 144, "uniform:3", centres, {"epsilon": 0, "tol": 0.1})
    check("shortfall", lambda _: job, 0.1)


def test_the_shortfall_of_a_small_basis():
    """A map with a jump in each coordinate, from a network of two units."""

    def target(rng, count):
        return (draws := rng.normal(size=(count, 2))) + 2 * np.sign(draws)

    options = {"epsilon": 0, "features": 2, "tol": 0, "max_samples": 300_000}
    check("shortfall", lambda _: Job(8, "normal:2", target, options), 0.3)


def test_the_audit_of_a_gap():
    check("audits", on_a_line([0.7, 0.3], [0, 1000], [1, 1], [0, 1, 1000], [0.35, 0.34, 0.31]), 0.5)


def test_the_places_of_light_atoms():
    check("light_atoms", on_a_line([1], [0], [1], [-1, 1, 1e5], [1, 1, 1e-6]), 1e-3)


def with_a_far_row():
    rows, atoms = np.split(np.random.default_rng(0).normal(size=200_020), [200_000])
    rows[7] = 3000
    return by_sorting("", rows, atoms, np.ones(20))


def test_the_far_rows_of_a_file():
    problem = with_a_far_row()
    check("far_rows", lambda _: to_atoms(problem, problem.source, tol=0.01), 1e-3)


def test_the_full_pass_over_a_supplied_cost():
    problem = with_a_far_row()
    options = {"cost_matrix": (problem.source - problem.atoms.T) ** 2, "tol": 0.01}
    job = Job(problem.value, None, None, options | {"method": "asgd", "epsilon": 0})
    check("full_pass", lambda _: job, 1e-3)


def test_far_points_of_two_samplers():
    x, y = np.split(np.random.default_rng(0).lognormal(0, 1.5, 500), [300])
    y *= np.exp(0.3)
    value = entropic_value(x, np.full(300, 1 / 300), y, np.full(200, 1 / 200), 1)
    options = {"epsilon": 1, "method": "rff", "tol": 0, "max_samples": 300_000}
    check("far_points", lambda _: Job(value, x[:, None], y[:, None], options), 0.25)


def test_an_imbalance_between_two_samplers():
    check("imbalance", between_clusters((0.3, 30), (0.308, 30), 2, 500_000), 1)


def test_rare_samples():
    """A window or two after a rare costly draw, the bar still allows for another."""

    def stream(_):
        points = np.random.default_rng(0).normal(size=(40_000, 1))
        points[2100] = 3000
        options = {"epsilon": 1, "tol": 0, "batch": 64}
        return Job(3000**2 / len(points), iter([points]), "normal:1", options)

    check("rare_samples", stream, 4)


def test_the_correlation_of_a_stream():
    def chain(seed):
        return Job(2, autoregression(np.random.default_rng(seed), 0.9995), [[1]], {"epsilon": 0})

    check("correlation", chain, 0.2)


def test_drawn_atoms():
    target = gaussian("y.json", [1, 0], np.eye(2))
    job = Job(1, "normal:2", target, {"epsilon": 0, "atoms": 300, "tol": 0.01})
    check("drawn_atoms", lambda _: job, 0.25)


def samples_taken(make, tuning=""):
    return np.sum([result.samples for _, result in solve_all(make, tuning)])


def test_momentum_saves_samples():
    def thin_tails(seed):
        return to_atoms(hard_sampled.draw(8 * seed + 11))

    assert samples_taken(thin_tails, "acceleration=0") > 1.5 * samples_taken(thin_tails)


def test_shorter_steps_suit_a_slow_chain():
    def chain(seed):
        problem = product("", [Line([1], [0], [1], np.linspace(-2, 2, 50), np.ones(50))])
        draws = autoregression(np.random.default_rng(seed), 0.9995)
        return to_atoms(problem, draws, tol=0.02, max_samples=20_000_000)

    assert samples_taken(chain, "correlation_damping=0") > 1.3 * samples_taken(chain)


def test_bad_tuning_is_refused():
    for text, naming in [
        ("step=7", "from 0.01 to 1"),
        ("step=0.2,stride=1", "stride"),
        ("step", "step"),
    ]:
        env = os.environ | {"STREAMOT_TUNING": text}
        harness.refused(
            "solve", "normal:1", "normal:1", naming=["STREAMOT_TUNING", naming], env=env
        )


harness.main()
