"""asgd on atoms that it sorts and cools from coarse to fine, against known answers and NumPy."""

import h5py
import numpy as np
from scipy.spatial.distance import cdist

import harness
from hard_sampled import Line, product
from harness import near, run, solve
from lattices import Lattice

ERRORS = 4.5  # standard errors allowed
SIDE = 48


def shuffled(problem, rng):
    order = rng.permutation(len(problem.atoms))
    problem.atoms, problem.weights = problem.atoms[order], problem.weights[order]
    return problem


def plain(rng):
    return Line([1], [0], [1], rng.normal(size=SIDE), 0.2 + rng.random(SIDE))


def check(*lines, tol=0.01, samples=2e7):
    harness.skip_if_sanitized()
    problem = shuffled(product("", lines), np.random.default_rng(0))
    result = solve(*problem.arguments(), "--tol", tol, "--max-samples", samples)
    assert result["status"] == "converged", result
    near(result["value"], problem.value, ERRORS * result["value_stderr"])
    assert result["value_stderr"] < 0.05 * problem.value


def test_a_dense_spot_and_a_far_atom():
    rng = np.random.default_rng(0)
    spot = Line([4, 1], [0, 1], [1, 1e-2], np.append(rng.normal(size=SIDE), 40), np.ones(SIDE + 1))
    check(spot, plain(rng))


def test_a_gap_that_some_mass_must_cross():
    rng = np.random.default_rng(1)
    atoms = rng.normal(size=SIDE) + 30 * (np.arange(SIDE) % 2)
    check(Line([0.53, 0.47], [0, 30], [1, 1], atoms, np.ones(SIDE)), plain(rng))


def test_copies_and_weights_over_three_orders():
    rng = np.random.default_rng(2)
    atoms = np.repeat(rng.normal(size=SIDE), 2)
    check(Line([1], [0], [1], atoms, 10 ** rng.uniform(-3, 0, 2 * SIDE)), plain(rng))


def test_light_atoms_among_cells_of_very_different_sizes():
    rng = np.random.default_rng(0)
    spots = [
        Line([1, 1], [0, 0], [1, 3e-3], rng.random(SIDE), 100 ** rng.random(SIDE)) for _ in range(2)
    ]
    check(*spots, tol=0.02, samples=5e6)


def test_a_thousand_light_atoms_are_not_raised_by_chance():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    atoms, weights = rng.normal(size=(2048, 8)), 1e4 ** rng.random(2048)
    np.save("atoms.npy", atoms)
    np.save("weights.npy", weights)
    problem = "normal:8", "atoms.npy", "--target-weights", "weights.npy", "--epsilon", 0
    result = solve(*problem, "--tol", 0.005, "--max-samples", 2e6, "-o", "job.h5")
    assert result["status"] == "converged", result
    count = 20_000
    net_costs = cdist(rng.normal(size=(count, 8)), atoms, "sqeuclidean") - state("potentials/v")
    is_light = weights < 0.1 * weights.mean()
    due = count * weights[is_light].sum() / weights.sum()
    near(is_light[net_costs.argmin(axis=1)].sum(), due, ERRORS * due**0.5)


def test_an_epsilon_that_is_reached_while_coarse():
    harness.skip_if_sanitized()
    lattice = Lattice(np.random.default_rng(3), 2, (SIDE, SIDE), offset=1e5)
    result = solve(*lattice.write(), "--epsilon", 0.1)
    assert result["status"] == "converged"
    near(result["value"], lattice.answer(0.1)[0], ERRORS * result["value_stderr"])


def state(name):
    with h5py.File("job.h5") as job:
        return job[name][:]


def test_potentials_and_indices_are_by_the_users_rows():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(4)
    atoms, points = rng.normal(size=(2500, 3)), rng.random((4000, 3))
    np.save("atoms.npy", atoms)
    np.save("points.npy", points)
    problem = "uniform:3", "atoms.npy", "--epsilon", 0, "--tol", 0.03
    solve(*problem, "-o", "job.h5")
    run("map", "job.h5", "points.npy", "--output", "index", "-o", "index.npy")
    winners = (cdist(points, atoms, "sqeuclidean") - state("potentials/v")).argmin(axis=1)
    assert np.array_equal(np.load("index.npy"), winners)
    # Of 2500 even cells, 4000 points hit 1995, give or take 16.
    assert len(set(winners)) > 1900
    held = solve(*problem[:-2], "--warm-start", "job.h5", "--max-samples", 30_000)
    assert held["marginal_error"] < 0.03 + ERRORS * held["marginal_error_stderr"]


def test_it_resumes_bit_for_bit_while_coarse():
    problem = "normal:2", "uniform:2", "--atoms", 2100, "--epsilon", 0, "-o", "job.h5", "--force"
    last = 20 if harness.SANITIZED else 140
    whole = solve(*problem, "--max-iterations", last, "--threads", 1)
    potential = state("potentials/v")
    solve(*problem, "--max-iterations", 9)
    assert state("state/solver/coarsening/opened").any()
    for stop in (last // 2, last):
        cut = harness.report("resume", "job.h5", "--max-iterations", stop, "--threads", 3)
    assert np.array_equal(state("potentials/v"), potential) and cut["value"] == whole["value"]


harness.main()
