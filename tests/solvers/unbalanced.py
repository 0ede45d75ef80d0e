"""--unbalanced in sinkhorn and asgd, against known answers and a plain iteration."""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

import harness
from discrete import COSTS, A, B, check_exact_resume, close, clouds, refused, saved, solve
from harness import near
from unbalanced_answers import objective, scaling

ERRORS = 4.5  # standard errors allowed
KEYS = "value", "transport_cost", "total_mass"
KNOWN = (
    (A, "1", (0.9008555, 0.3053854, 0.6396578)),
    (2 * A, "0.5,3", (1.4346593, 0.4811219, 0.8913352)),
)
STRENGTHS = (0.3, 0.3), (np.inf, 0.5), (2, np.inf), (0.01, 5)


def spelt(strengths):
    return ",".join(map(str, strengths))


def check_sampled(result, expected):
    assert result["status"] == "converged", result
    for key, known in zip(KEYS, expected, strict=False):
        near(result[key], known, ERRORS * result[f"{key}_stderr"] + 1e-7)
        assert result[f"{key}_stderr"] < 0.05 * known, result


def test_known_answers():
    for a, text, expected in KNOWN:
        job = solve(COSTS, a, B, epsilon=0.5, unbalanced=text, tol=1e-10)
        close([job[key] for key in KEYS], expected, 1e-7)
        check_sampled(solve(COSTS, a, B, epsilon=0.5, unbalanced=text, method="asgd"), expected)


def test_plans_potentials_and_maps():
    (x, y), a, b, costs = clouds(30, 25)
    a[3] = b[4] = 0
    for strengths in STRENGTHS[: 1 if harness.SANITIZED else None]:
        value, plan, u, v = scaling(costs, 3 * a, 0.5 * b, 0.05, strengths)
        for problem in ((x, y), costs):
            job = solve(
                problem, 3 * a, 0.5 * b, epsilon=0.05, unbalanced=spelt(strengths), tol=1e-11
            )
            close([job[key] for key in KEYS], [value, np.sum(plan * costs), plan.sum()], 1e-9)
            close(job.plan(), plan, 1e-9)
            close(np.concatenate(job.potentials), np.concatenate([u, v]), 1e-7)
        close(job.map(np.arange(30.0)[:, None], "--output", "potential"), u, 1e-7)


def test_a_large_penalty_is_balanced_and_as_fast():
    points, a, b, _ = clouds(60, 50)
    balanced = solve(points, a, b, epsilon=0.002, tol=1e-9)
    for strength in (1e3, 1e12, "inf"):
        job = solve(points, a, b, epsilon=0.002, unbalanced=strength, tol=1e-9)
        close(
            [job[key] for key in KEYS],
            [balanced[KEYS[0]], balanced[KEYS[1]], 1],
            1e-8 + 1 / float(strength),
        )
        assert job["iterations"] < 2 * balanced["iterations"]


def test_every_kind_of_sweep_closes_the_duality_gap():
    """Fused kernels, lists at a small epsilon, and a series."""
    harness.skip_if_sanitized()
    for rows, epsilon in ((700, 0.02), (700, 1e-4), (4200, 0.1)):
        points, a, b, costs = clouds(rows, rows + 1)
        job = solve(points, a, 2 * b, epsilon=epsilon, unbalanced="0.2,1", tol=1e-8, threads=2)
        near(objective(job.plan(), costs, a, 2 * b, epsilon, (0.2, 1)), job["value"], 1e-10)


def test_forbidden_and_huge_lines_give_up_their_mass():
    for huge in (np.inf, 1e30):
        costs = COSTS.copy()
        costs[1], costs[:, 2], costs[0, 0] = huge, huge, huge
        value, plan, _, _ = scaling(np.where(costs > 9, np.inf, costs), A, B, 0.5, (1, 2))
        job = solve(costs, A, B, epsilon=0.5, unbalanced="1,2", tol=1e-10)
        close(job["value"], value, 1e-9)
        close(job.plan(), plan, 1e-9)
        check_sampled(solve(costs, A, B, epsilon=0.5, unbalanced="1,2", method="asgd"), [value])
    refused(np.where(costs > 9, np.inf, costs), A, B, unbalanced="inf,1", naming="row 2")


def test_clouds_too_far_apart_to_move_anything():
    (x, y), a, b, _ = clouds(20, 20)
    job = solve((x, y + 1e3), a, 2 * b, epsilon=0.1, unbalanced="1,3")
    assert job["status"] == "converged"
    close([job[key] for key in KEYS], [0.1 * 2 + 1 + 3 * 2, 0, 0], 1e-12)


def normal_against(atoms, weights, epsilon, strengths):
    x = np.linspace(-6, 6, 401)
    a = stats.norm.pdf(x) / stats.norm.pdf(x).sum()
    costs = cdist(x[:, None], atoms, "sqeuclidean")
    value, plan, _, v = scaling(costs, a, weights, epsilon, strengths)
    return (value, np.sum(plan * costs), plan.sum()), v


def test_a_sampler_on_either_side():
    atoms, weights = (
        np.array([[-1.0], [0.2], [0.5], [2], [30]]),
        np.array([0.5, 1, 0.2, 0.3, 0.001]),
    )
    for strengths in STRENGTHS[: 1 if harness.SANITIZED else None]:
        count = 4 if strengths[1] > 1 else 5  # a far atom that must be served is a rare event
        expected, _ = normal_against(atoms[:count], weights[:count], 0.2, strengths)
        points, masses = saved(atoms[:count]), saved(weights[:count])
        forth = "normal:1", points, "--target-weights", masses, "--unbalanced", spelt(strengths)
        back = (
            points,
            "normal:1",
            "--source-weights",
            masses,
            "--unbalanced",
            spelt(strengths[::-1]),
        )
        for problem in (forth, back):
            check_sampled(harness.solve(*problem, "--epsilon", 0.2), expected)


def test_resumes_are_exact():
    points, a, b, _ = clouds(30, 25)
    check_exact_resume(points, a, 2 * b, (2, 5, 9), epsilon=0.01, unbalanced="0.5,2")
    options = "--method", "asgd", "--epsilon", 0.01, "--unbalanced", "0.5,2", "--tol", 0
    problem = *map(saved, points), "--source-weights", saved(3 * a), *options
    whole = harness.solve(*problem, "--max-iterations", 400)
    harness.solve(*problem, "--max-iterations", 50, "-o", "job.h5")
    for stop in (250, 400):
        cut = harness.report("resume", "job.h5", "--max-iterations", stop)
    assert all(cut[key] == whole[key] for key in KEYS)
    heavier = *problem, "--source-weights", saved(4 * a), "-o", "job.h5", "--resume"
    harness.refused("solve", *heavier, naming="mass")


def test_refusals():
    for method in ("sag", "greenkhorn", "dual", "relaxed", "exact"):
        refused(COSTS, A, B, unbalanced=1, method=method, naming=[method, "--unbalanced"])
    harness.refused(
        "solve", "normal:1", "normal:1", "--unbalanced", 1, naming=["rff", "--unbalanced"]
    )
    for text in ("0", "-1", "1,", "1,2,3", "nan", "1;2"):
        refused(COSTS, A, B, unbalanced=text, naming="--unbalanced must be")
    refused(COSTS, 2 * A, B, unbalanced="inf", naming=["infeasible", "2 and 1"])
    refused(COSTS, A, B, unbalanced=1, bracket=True, naming="--bracket")


harness.main()
