"""Plans and maps of discrete jobs."""

import numpy as np
from scipy.io import mmread
from scipy.spatial.distance import cdist

import harness
from discrete import close, clouds, entropic_plan, saved, soft_transform, solve, violation


def sparse_plan(job, *options):
    harness.run("plan", job.path, "-o", "plan.mtx", *options)
    return mmread("plan.mtx")


def test_a_plan_larger_than_a_block():
    points, a, b, costs = clouds(1100, 1000)
    a[[0, 1050]] = b[7] = 0
    a, b = a / a.sum(), b / b.sum()
    job = solve(points, a, b, epsilon=0.1, tol=1e-3)
    close(job.plan(), entropic_plan(costs, a, b, *job.potentials, 0.1), 1e-18)
    assert violation(job.plan("--round"), a, b) < 1e-13


def test_matrix_market_keeps_the_entries_above_the_threshold():
    points, a, b, _ = clouds(30, 40)
    job = solve(points, a, b, epsilon=0.003)
    dense = job.plan()
    kept = sparse_plan(job, "--threshold", 1e-4).toarray()
    assert np.array_equal(kept, np.where(dense > 1e-4, dense, 0))
    default = sparse_plan(job)
    assert default.nnz < dense.size / 2 and 0 <= (dense - default.toarray()).sum() <= 1e-9
    harness.refused("plan", job.path, "-o", "p.npy", "--threshold", 0.1, naming=".mtx")


def test_rounding_is_exact_near_and_sparse():
    points, a, b, _ = clouds(30, 40)
    for options in ({}, {"method": "greenkhorn"}, {"method": "dual", "reg": "l2"}):
        job = solve(points, a, b, max_iterations=12, **options)
        plan, rounded = job.plan(), job.plan("--round")
        assert violation(rounded, a, b) < 1e-14 < 1e-6 < job["marginal_error"]
        assert rounded.min() >= 0 and np.abs(rounded - plan).sum() <= 2 * job["marginal_error"]
        assert np.count_nonzero(rounded) <= np.count_nonzero(plan) + 70


def test_rounding_avoids_forbidden_pairs():
    costs = np.random.default_rng(0).random((30, 30))
    costs[np.abs(np.subtract.outer(range(30), range(30))) > 2] = np.inf
    rounded = solve(costs, epsilon=0.3, tol=1e-4).plan("--round")
    assert violation(rounded, 1 / 30, 1 / 30) < 1e-13
    assert rounded.min() >= 0 and not rounded[np.isinf(costs)].any()
    job = solve([[0, np.inf], [1, 2]], [0.7, 0.3], [0.4, 0.6], status=3)
    harness.refused("plan", job.path, "-o", "p.npy", "--round", naming="forbidden")


def test_what_has_no_plan():
    y = clouds(3, 4)[0][1]
    harness.solve("normal:2", saved(y), "--max-samples", 1000, "-o", "sampled.h5")
    harness.refused("plan", "sampled.h5", "-o", "p.npy", naming="no plan")
    job = solve((y, y), [1, 1, 1, 1], [1, 2, 3, 4], method="relaxed")
    harness.refused("plan", job.path, "-o", "p.npy", "--round", naming="masses")


def test_entropic_map_of_new_points():
    (x, y), a, b, _ = clouds(25, 20)
    b[3] = 0
    b /= b.sum()
    job = solve((x, y), a, b, epsilon=0.05)
    u, v = job.potentials
    new = np.random.default_rng(5).random((40, 2))
    for options, to, weights, potential in [((), y, b, v), (("--reverse",), x, a, u)]:
        costs = cdist(new, to, "sqeuclidean")
        transform = soft_transform(costs, potential, weights, 0.05)
        shares = entropic_plan(costs, np.ones(40), weights, transform, potential, 0.05)
        close(job.map(new, *options), shares @ to, 1e-12)
        close(job.map(new, "--output", "potential", *options), transform, 1e-12)
        close(job.map(new, "--output", "index", *options), shares.argmax(1), 0)


def test_sparse_maps_of_the_fitted_points_follow_the_plan():
    (x, y), a, b, _ = clouds(25, 20)
    for weights, options in [
        (None, {"reg": "l2"}),
        (a, {"reg": "l2"}),
        (a, {"reg": "chi2"}),
        (a, {"reg": "group-lasso", "groups": np.arange(25) % 3}),
        (a, {"method": "relaxed"}),
    ]:
        job = solve((x, y), weights, b, tol=1e-11, **options)
        plan = job.plan()
        close(job.map(x), plan @ y / plan.sum(1)[:, None], 1e-8, options)
        close(job.map(y, "--reverse"), plan.T @ x / plan.sum(0)[:, None], 1e-8, options)
        close(job.map(x, "--output", "index"), plan.argmax(1), 0, options)
        close(job.map(x, "--output", "potential"), job.potentials[0], 1e-9, options)


def test_draws_follow_a_row_of_the_plan():
    (x, y), a, b, _ = clouds(5, 8)
    job = solve((x, y), a, b, reg="l2", epsilon=5)
    shares = job.plan()[2] / a[2]
    count = 4000
    drawn = job.map(np.tile(x[2], (count, 1)), "--output", "draw")
    seen = (cdist(drawn, y) == 0).mean(0)
    assert np.all(np.abs(seen - shares) <= 4.5 * np.sqrt(shares * (1 - shares) / count))


harness.main()
