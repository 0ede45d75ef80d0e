"""The exact method's answers, against linear programming and against problems built to be known."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import discrete
import harness
from discrete import COSTS, A, B, close, unregularised, violation

if not harness.SANITIZED:
    import in_process

SEEDS = range(4 if harness.SANITIZED else 60)
# Far more than any of these problems takes, so that a cycle fails instead of hanging.
MOST_ROUNDS = 200
METRICS = {
    "sqeuclidean": lambda x, y: cdist(x, y, "sqeuclidean"),
    "euclidean": cdist,
    "l1": lambda x, y: cdist(x, y, "cityblock"),
    "power:0.5": lambda x, y: cdist(x, y) ** 0.5,
    "power:3": lambda x, y: cdist(x, y) ** 3,
    "cosine": lambda x, y: cdist(x, y, "cosine"),
}


def solve(problem, a, b, **options):
    options |= {"method": "exact", "max_iterations": MOST_ROUNDS, "threads": 1}
    if harness.SANITIZED:  # that library cannot be loaded into Python
        job = discrete.solve(problem, a, b, **options)
        return job["value"], job["iterations"], job["duality_gap"], job.plan(), *job.potentials
    found = in_process.solve(problem, a, b, **options)
    return found.value, found.iterations, found.figures["duality_gap"], found.plan, found.u, found.v


def certified(problem, a, b, cost="sqeuclidean"):
    """The value, once its plan and potentials have been checked against the costs."""
    is_matrix = not isinstance(problem, tuple)
    costs = problem if is_matrix else METRICS[cost](*problem)
    value, rounds, gap, plan, u, v = solve(problem, a, b, **({} if is_matrix else {"cost": cost}))
    a, b = a / a.sum(), b / b.sum()
    used = plan > 0
    assert rounds < MOST_ROUNDS and plan.min() >= 0 and used.sum() < len(a) + len(b)
    assert violation(plan, a, b) < 2e-14
    size = a @ np.abs(u) + b @ np.abs(v) + plan[used] @ np.abs(costs[used]) + (cost == "cosine")
    close(value, plan[used] @ costs[used], 1e-13 * size, "the plan's cost")
    close(a @ u + b @ v, value, 1e-11 * size, "the dual")
    assert gap <= 1e-11 * size
    slack = 1e-11 * (size + np.abs(u)[:, None] + np.abs(v))
    assert np.all(u[:, None] + v - slack <= costs)
    return value


def weights(rng, count):
    kinds = [np.ones(count), rng.integers(0, 3, count), rng.random(count)]
    chosen = kinds[rng.integers(len(kinds))].astype(float)
    chosen[0] += chosen.sum() == 0
    return chosen


def problems(largest=90):
    """Sizes on both sides of the one at which points are merged into coarser levels."""
    for seed in SEEDS:
        print(f"# seed {seed}")
        rng = np.random.default_rng(seed)
        rows, columns = rng.integers(1, largest if seed % 3 == 0 else 15, 2)
        columns = rows if seed % 4 == 0 else columns
        yield rng, weights(rng, rows), weights(rng, columns)


def check(problem, a, b, costs, **options):
    expected = unregularised(costs, a / a.sum(), b / b.sum())
    close(certified(problem, a, b, **options), expected, 1e-9 * max(1, abs(expected)))


def test_known_answers():
    close(certified(COSTS, A, B), 2.2, 1e-15)
    for source, target, expected in [
        ([0, 0, 0, 1], [0, 1], 0.25),
        ([0] * 90 + [1] * 10, [0] * 89 + [1] * 11, 0.01),
        ([5] * 5, [5] * 7, 0),
    ]:
        for dim in (1, 2):
            points = tuple(np.outer(side, np.eye(dim)[0]) for side in (source, target))
            close(certified(points, np.ones(len(source)), np.ones(len(target))), expected, 1e-16)


def test_matrices_with_ties_and_negative_costs():
    for rng, a, b in problems():
        for costs in (
            rng.normal(size=(len(a), len(b))),
            1.0 * rng.integers(2, size=(len(a), len(b))),
        ):
            check(costs, a, b, costs)


def test_points_under_every_cost():
    for (rng, a, b), cost in zip(problems(), itertools.cycle(["sqeuclidean", *METRICS])):
        for dim in (1, 2, 40):
            tied = rng.random() < 0.5
            points = tuple(
                1.0 + rng.integers(3, size=(len(side), dim))
                if tied
                else rng.normal(size=(len(side), dim))
                for side in (a, b)
            )
            check(points, a, b, METRICS[cost](*points), cost=cost)


def test_forbidden_pairs_and_huge_costs_in_their_place():
    refusals = 0
    for rng, a, b in problems():
        forbidden = rng.random((len(a), len(b))) < 0.4
        costs = np.where(forbidden, np.inf, rng.random(forbidden.shape))
        least_forbidden = unregularised(1.0 * forbidden, a / a.sum(), b / b.sum())
        if least_forbidden > 1e-9:
            refusals += 1
            discrete.refused(costs, a, b, method="exact", naming="infeasible")
            close(certified(np.minimum(costs, 1e200), a, b) / 1e200, least_forbidden, 1e-9)
            continue
        check(costs, a, b, costs)
        expected = certified(costs, a, b)
        for huge in (1e32, np.finfo(float).max):
            close(certified(np.minimum(costs, huge), a, b), expected, 1e-13)
    assert harness.SANITIZED or 0 < refusals < len(SEEDS) / 2


def test_the_largest_double_can_be_paid():
    largest = np.finfo(float).max
    value = solve(np.array([[0, largest], [largest, 1]]), np.array([3.0, 1]), np.ones(2))[0]
    close(value / largest, 0.25, 1e-15)


def test_scale_shift_and_order_do_not_matter():
    for rng, a, b in problems(300):
        x, y = (np.round(rng.normal(size=(len(side), 3)), 1) for side in (a, b))
        value = certified((x, y), a, b)
        scale = 10.0 ** rng.integers(-100, 100)
        rows, columns = rng.permutation(len(a)), rng.permutation(len(b))
        close(certified((scale * x, scale * y), a * scale, b) / scale**2, value, 1e-12 * value)
        close(certified((y[columns], x[rows]), b[columns], a[rows]), value, 1e-12 * value)
        close(certified((x + 1e6, y + 1e6), a, b), value, 1e-8 * value)
        offsets = 1e5 * rng.random(len(a))
        shifted = cdist(x, y, "sqeuclidean") + offsets[:, None]
        close(certified(shifted, a, b) - a @ offsets / a.sum(), value, 1e-9)


def test_a_gap_that_no_mass_crosses_costs_no_digits():
    """Sevenths and thirds do not add up exactly, and what they leave must not be sent across."""
    for seed, dim in itertools.product(SEEDS[:6], (1, 2, 8)):
        rng = np.random.default_rng(seed)
        x, y = (np.round(rng.normal(size=(count, dim)) * 2**10) / 2**10 for count in (140, 60))
        halves = [
            unregularised(
                cdist(x[rows], y[columns], "sqeuclidean"), np.full(70, 1 / 70), np.full(30, 1 / 30)
            )
            for rows, columns in ((slice(70), slice(30)), (slice(70, None), slice(30, None)))
        ]
        x[70:] += 2**27
        y[30:] += 2**27
        close(certified((x, y), np.ones(140), np.ones(60)), np.mean(halves), 1e-9)
        assert solve((x, y), np.ones(140), np.ones(60))[2] < 1e-9


def test_a_light_point_far_away_is_moved():
    for dim, lightness in itertools.product((1, 3), (1e-6, 1e-12, 1e-20)):
        rng = np.random.default_rng(0)
        x, y = rng.random((60, dim)), rng.random((70, dim))
        plain = certified((x, y), np.ones(60), np.ones(70))
        far = np.vstack([x, np.eye(dim)[:1] * lightness**-0.5])
        value = certified((far, y), np.append(np.full(60, 1 / 60), lightness), np.ones(70))
        close(value, plain + 1, 3 * lightness**0.5 + 1e-9)


def test_weights_over_many_orders_of_magnitude():
    for rng, a, b in problems(200):
        a, b = (10.0 ** rng.uniform(-30, 0, len(side)) for side in (a, b))
        x, y = rng.normal(size=(len(a), 1)), rng.normal(size=(len(b), 1))
        by_sorting = certified((x, y), a, b)
        close(certified((x * [1, 0], y * [1, 0]), a, b), by_sorting, 1e-11)


def test_a_large_assignment():
    rng = np.random.default_rng(0)
    for x, y in [rng.normal(size=(2, 1200, 2)), 1.0 * rng.integers(9, size=(2, 1200, 3))]:
        costs = cdist(x, y, "sqeuclidean")
        expected = costs[linear_sum_assignment(costs)].mean()
        close(certified((x, y), np.ones(1200), np.ones(1200)), expected, 1e-13)


harness.main()
