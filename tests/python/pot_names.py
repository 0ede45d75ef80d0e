"""streamot.pot against the definitions, and against POT itself where 0.9.7 is installed."""

import inspect
import itertools
import pickle

import numpy as np
from package import quietly, streamot, warns
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.special import kl_div, logsumexp, rel_entr

import harness
from harness import raises

pot = streamot.pot


def problem(seed, mass=1.0):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 25, 2)
    a, b = rng.random(n) + 0.1, rng.random(m) + 0.1
    return rng.random((n, 3)), rng.random((m, 3)) + 0.2, mass * a / a.sum(), mass * b / b.sum()


def close(got, expected, tolerance=1e-7):
    assert np.shape(got) == np.shape(expected)
    assert np.allclose(got, expected, rtol=0, atol=tolerance), np.abs(got - expected).max()


def real_pot():
    module = harness.need("ot")
    if not module.__version__.startswith("0.9.7"):
        raise harness.Skip(f"POT is at {module.__version__}")
    return module


def test_no_regulariser_means_the_linear_program():
    for seed in range(10):
        x, y, a, b = problem(seed, mass=1 + seed)
        costs = cdist(x, y, "sqeuclidean")
        sums = np.vstack([np.repeat(np.eye(len(a)), len(b), 1), np.tile(np.eye(len(b)), len(a))])
        best = linprog(costs.ravel(), A_eq=sums, b_eq=np.r_[a, b])
        for found in (pot.solve(costs, a, b), pot.solve_sample(x, y, a, b)):
            close(found.value, best.fun)
            close(found.plan.ravel(), best.x)
            close(found.sparse_plan.toarray(), found.plan)
            close(a @ found.potential_a, best.fun / 2)
            close(b @ found.potential_b, best.fun / 2)


def test_entropic_results_are_those_of_plain_sinkhorn():
    for seed in range(6):
        x, y, a, b = problem(seed, mass=1 + seed)
        costs, log_v = cdist(x, y, "cityblock"), np.zeros(len(b))
        for _ in range(300):
            log_u = np.log(a) - logsumexp(log_v - costs / 0.3, axis=1)
            log_v = np.log(b) - logsumexp(log_u - costs.T / 0.3, axis=1)
        plan = np.exp(log_u[:, None] + log_v - costs / 0.3)
        for reg_type, reference in (("KL", np.outer(a, b)), ("entropy", 1)):
            found = pot.solve_sample(x, y, a, b, "cityblock", 0.3, reg_type=reg_type, lazy=True)
            close(found.value, np.sum(plan * costs + 0.3 * rel_entr(plan, reference)))
            close(np.add.outer(*found.potentials), np.add.outer(log_u, log_v), 1e-6)
            for key in (np.s_[:], np.s_[-1], np.s_[::2, 1:], np.s_[0, 0], np.s_[3:1]):
                close(found.lazy_plan[key], plan[key])
            close(pickle.loads(pickle.dumps(found)).marginal_b, b)


def unbalanced_objective(plan, costs, a, b, reg, unbalanced):
    value = np.sum(plan * costs + reg * kl_div(plan, np.outer(a, b)))
    for penalty, axis, weights in zip(np.resize(unbalanced, 2), (1, 0), (a, b), strict=True):
        value += penalty * kl_div(plan.sum(axis), weights).sum() if penalty < np.inf else 0
    return value


def test_the_unbalanced_value_is_the_objective():
    a, b = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.2, 0.3, 0.4])
    costs = [[0, 1, 4, 9], [2, 0, 1, 5], [6, 3, 1, 0.5]]
    close(pot.solve(costs, a, b, 0.5, unbalanced=1).value, 0.9008555)
    close(pot.solve(costs, 2 * a, b, 0.5, unbalanced=(0.5, 3)).value, 1.4346593)
    x, y, a, b = problem(2, mass=3)
    for unbalanced in (0.7, (np.inf, 2), (2, np.inf)):
        found = pot.solve_sample(x, y, a, 2 * b, reg=0.2, unbalanced=unbalanced)
        costs = cdist(x, y, "sqeuclidean")
        close(found.value, unbalanced_objective(found.plan, costs, a, 2 * b, 0.2, unbalanced))


def test_the_arguments_are_those_of_pot():
    for name in ("solve", "solve_sample"):
        ours, theirs = (inspect.signature(getattr(each, name)) for each in (pot, real_pot()))
        assert list(ours.parameters) == list(theirs.parameters)
        for key in set(ours.parameters) - {"n_threads"}:
            assert ours.parameters[key].default == theirs.parameters[key].default, key


def test_results_are_those_of_pot():
    cases = [
        ({}, 1e-7),
        ({"reg": 0, "n_threads": 2}, 1e-7),
        ({"reg": 0.2}, 1e-7),
        ({"reg": 0.2, "reg_type": "entropy", "grad": "envelope"}, 1e-7),
        ({"reg": 0.2, "unbalanced": 0.7}, 1e-7),
        ({"reg": 0.2, "unbalanced": (np.inf, 2)}, 1e-7),
        # POT's own solvers of these two converge slowly.
        ({"reg": 5, "reg_type": "L2", "tol": 1e-14}, 1e-6),
        ({"unbalanced": 0.5, "unbalanced_type": "L2", "max_iter": 20_000}, 1e-4),
    ]
    for seed, (options, tolerance) in itertools.product(range(4), cases):
        x, y, a, b = problem(seed, mass=(1, 3)[seed % 2])
        b = 1.5 * b if "unbalanced" in options else b
        theirs = quietly(real_pot().solve_sample, x, y, a, b, **options)
        costs, value = cdist(x, y, "sqeuclidean"), theirs.value
        ours = quietly(pot.solve, costs, a, b, **options)
        if options.keys() == {"reg", "unbalanced"}:  # POT's is 0
            value = unbalanced_objective(theirs.plan, costs, a, b, **options)
        close(ours.value, value, tolerance)
        for name in ("value_linear", "plan", "marginal_a", "marginal_b"):
            close(getattr(ours, name), getattr(theirs, name), tolerance)
        assert (ours.status, ours.potentials is None) == (theirs.status, theirs.potentials is None)
        if theirs.potentials is not None:
            sums = (np.add.outer(*each.potentials) for each in (ours, theirs))
            close(*sums, 1e-4)
    metrics = "euclidean", "cityblock", "cosine", "minkowski", "chebyshev", "correlation"
    for metric, options in itertools.product(metrics, ({}, {"reg": 0.5, "debias": True})):
        x, y, _, _ = problem(7)
        found = [each.solve_sample(x, y, metric=metric, **options) for each in (pot, real_pot())]
        for name in ("value", "value_linear"):
            close(*(getattr(each, name) for each in found), 1e-6)


def test_a_warm_start_and_a_limit_are_honoured():
    x, y, a, b = problem(3)
    costs = cdist(x, y)
    with warns("max_iter=1"):
        assert pot.solve(costs, a, b, 0.02, max_iter=1).status == "budget"
    for options in ({"reg": 0.02}, {"reg": 0.02, "unbalanced": 1}):
        cold = pot.solve(costs, a, b, **options)
        warm = pot.solve(costs, a, b, **options, potentials_init=cold.potentials, max_iter=3)
        close(warm.plan, cold.plan)


def test_what_cannot_be_honoured_raises():
    x, y, a, b = problem(1)
    refused = [
        {"c": np.outer(a, b), "reg": 1},
        {"plan_init": np.outer(a, b)},
        {"reg": 1, "reg_type": (sum, sum)},
        {"unbalanced": 1},
        {"unbalanced": 1, "unbalanced_type": "TV", "reg": 1},
        {"unbalanced": (1, 2), "unbalanced_type": "L2"},
        {"method": "gaussian"},
        {"method": "sinkhorn"},
        {"rank": 5},
        {"debias": "split"},
        {"scaler": abs},
    ]
    for options in refused:
        with raises(NotImplementedError):
            pot.solve_sample(x, y, a, b, **options)
    with raises(ValueError, "same sum"):
        pot.solve_sample(x, y, a, 2 * b)


harness.main()
