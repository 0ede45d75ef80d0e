"""The exact method as a job: when it is chosen, stopping and resuming, plans and maps."""

import os
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
from scipy.io import mmread

import harness
from discrete import (
    COSTS,
    A,
    B,
    arguments,
    check_exact_resume,
    close,
    clouds,
    refused,
    solve,
    unregularised,
    violation,
)


def test_auto_picks_it_unless_sampling_is_asked_for():
    points, a, b, _ = clouds(40, 30)
    for options in ({"epsilon": 0}, {"relative_epsilon": 0, "seed": 3, "tol": 0.5}):
        job = solve(points, a, b, **options)
        assert (job["method"], job["status"], job["advice"]) == ("exact", "converged", None)
    assert solve(COSTS, A, B, epsilon=0)["method"] == "exact"
    sampling = {"jitter": 0.1, "max_samples": 2000, "schedule": "sqrt", "batch": 64, "atoms": 9}
    for name, value in sampling.items():
        assert solve(points, epsilon=0, max_iterations=1, **{name: value})["method"] == "asgd"
    refused(points, method="exact", epsilon=0.1, naming="sinkhorn")
    refused(points, method="exact", jitter=0.1, naming="--jitter")
    refused(points, method="sinkhorn", epsilon=0, naming="--method exact")


def test_auto_samples_a_source_that_is_far_larger_than_its_target():
    rng = np.random.default_rng(0)
    for dim, method in ((2, "asgd"), (1, "exact")):
        points = rng.random((600_000, dim)), rng.random((5, dim))
        assert solve(points, epsilon=0, max_iterations=1)["method"] == method


def test_a_checkpoint_of_asgd_resumes_as_asgd():
    command = [*arguments(clouds(40, 30)[0], epsilon=0), "-o", "job.h5", "--resume"]
    before = harness.solve(*command, "--method", "asgd", "--max-iterations", 20)
    after = harness.solve(*command, "--max-iterations", 40)
    assert after["method"] == "asgd" and after["samples"] > before["samples"]


def test_every_stop_brackets_the_value_with_a_feasible_plan():
    points, a, b, costs = clouds(260, 210)
    final = solve(points, a, b, method="exact")
    close(final["value"], unregularised(costs, a, b), 1e-9)
    assert final["iterations"] > 3
    for stop in range(1, final["iterations"]):
        job = solve(points, a, b, method="exact", max_iterations=stop)
        plan, (u, v) = job.plan(), job.potentials
        assert job["status"] == "budget" and "lower bound" in job["advice"]
        assert violation(plan, a, b) < 1e-14 and np.count_nonzero(plan) < 260 + 210
        assert np.all(u[:, None] + v <= costs + 1e-13)
        close([a @ u + b @ v, (plan * costs).sum()], [job["value"], job["transport_cost"]], 1e-13)
        close(job["duality_gap"], job["transport_cost"] - job["value"], 1e-13)


def test_it_resumes_exactly():
    points, a, b, costs = clouds(1500, 1100, dim=3)
    check_exact_resume(points, a, b, [1, 2, 4, 5, 6, 100], method="exact")
    costs[np.random.default_rng(0).random(costs.shape) < 0.3] = np.inf
    check_exact_resume(costs[:300, :400], None, None, [1, 3, 5, 100], method="exact")


def test_it_survives_signals():
    points, a, b, _ = clouds(6000, 5000, dim=3)
    whole = solve(points, a, b, method="exact")
    command = [harness.STREAMOT, "solve", *arguments(points, a, b, method="exact")]
    command += ["-o", "cut.h5", "--resume", "--checkpoint-every", "0"]
    statuses = set()
    for _ in range(8):
        saved = os.stat("cut.h5").st_mtime_ns if Path("cut.h5").exists() else None
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and (
                not Path("cut.h5").exists() or os.stat("cut.h5").st_mtime_ns == saved
            ):
                os.sched_yield()
            process.send_signal(signal.SIGTERM)
        assert process.returncode in (0, 75, -signal.SIGTERM)
        statuses.add(process.returncode)
    assert 75 in statuses
    resumed = harness.report("resume", "cut.h5")
    assert (resumed["value"], resumed["iterations"]) == (whole["value"], whole["iterations"])
    with h5py.File("cut.h5") as file:
        assert np.array_equal(file["potentials/v"], whole.potentials[1])


def test_warm_starts():
    points, a, b, _ = clouds(900, 800)
    cold = solve(points, a, b, method="exact")
    warm = solve(points, a, b, method="exact", warm_start=cold.path)
    assert warm["iterations"] <= 2 < cold["iterations"]
    bad = solve(points, a, b, method="exact", warm_start=1e6 * np.random.default_rng(0).random(800))
    assert bad["iterations"] <= cold["iterations"] + 1
    close([warm["value"], bad["value"]], cold["value"], 1e-14)


def test_plans_and_maps():
    (x, y), a, b, costs = clouds(70, 50)
    a[3] = b[7] = 0
    job = solve((x, y), a, b, epsilon=0)
    plan, (u, v) = job.plan(), job.potentials
    close(job.plan("--round"), plan, 1e-16)
    harness.run("plan", job.path, "-o", "plan.mtx")
    sparse = mmread("plan.mtx")
    assert np.array_equal(sparse.toarray(), plan) and sparse.nnz == np.count_nonzero(plan)
    close(job["sparsity"], np.mean(plan == 0), 1e-15)
    close(job.map(x[a > 0]), plan[a > 0] @ y / plan.sum(1)[a > 0, None], 1e-14)
    close(job.map(y[b > 0], "--reverse"), plan.T[b > 0] @ x / plan.sum(0)[b > 0, None], 1e-14)
    assert np.array_equal(job.map(x[a > 0], "--output", "index"), plan[a > 0].argmax(1))
    new = np.vstack([x[a > 0], [[3.0, -2.0]]])
    transform = (((new[:, None] - y) ** 2).sum(2) - v)[:, b > 0].min(1)
    close(job.map(new, "--output", "potential"), transform, 1e-13)
    close(transform[:-1], u[a > 0], 1e-13)


def test_copies_of_a_point_map_as_one():
    job = solve((np.array([[0.0], [0], [0], [1]]), np.array([[0.0], [1]])), epsilon=0)
    close(job.map(np.array([[0.0], [1]])).ravel(), [1 / 3, 1], 1e-15)


def test_an_infeasible_problem_is_named():
    costs = np.array([[0, np.inf, np.inf], [0, np.inf, np.inf], [0, 0, 0]])
    refused(costs, epsilon=0, naming=["infeasible", "2 target points", "0.333", "column 2"])


harness.main()
