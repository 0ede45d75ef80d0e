"""Stopping and resuming: exactness, budgets, and noticing another problem."""

import os
import shutil
from pathlib import Path

import h5py
import jobs
import numpy as np

import harness
from harness import refused, report, run, solve

CLOUDS = ["x.npy", "y.npy"]
SAMPLED = {
    "asgd": jobs.ASGD,
    "asgd at 0": [*jobs.ASGD, "--epsilon", 0, "--precision", "double"],
    "asgd from a file": [*CLOUDS, "--source-weights", "a.npy", "--jitter", 0.1],
    "asgd from disk": ["x.npy", "uniform:2", "--atoms", 5, "--memory-limit", 100],
    "asgd with source atoms": ["x.npy", "normal:2"],
    "asgd on a matrix": ["--cost-matrix", "costs.npy", "--source-weights", "a.npy"]
    + ["--method", "asgd"],
    "asgd of the paper": [
        *jobs.ASGD,
        "--schedule",
        "sqrt",
        "--step",
        1,
        "--batch",
        1,
        "--epsilon",
        0.1,
    ],
    "rff": jobs.RFF,
    "kernel": ["normal:1", "uniform:1", "--method", "kernel"],
}
DISCRETE = {
    name: [*CLOUDS, "--method", name]
    for name in ("sinkhorn", "sag", "greenkhorn", "greedy", "screenkhorn")
} | {
    "matrix": ["--cost-matrix", "costs.npy", "--source-weights", "a.npy"],
    "dual": [*CLOUDS, "--method", "dual", "--reg", "group-lasso", "--groups", "groups.npy"]
    + ["--group-weight", 0.1],
    "semi-dual": [*CLOUDS, "--method", "semi-dual", "--reg", "l2"],
    "alternating": [*CLOUDS, "--method", "alternating", "--reg", "l2"],
    "relaxed": [*CLOUDS, "--method", "relaxed", "--gamma", 0.1],
    "semi-relaxed": [*CLOUDS, "--method", "semi-relaxed", "--gamma", 0.1],
}


def check_exact_resume(problems, stops):
    jobs.write_clouds()
    for name, problem in problems.items():
        print(f"# {name}")
        start = ["solve", *problem, "--tol", 0, "--force", "--max-iterations"]
        run(*start, stops[-1], "-o", "whole.h5", "--threads", 1)
        run(*start, stops[0], "-o", "cut.h5", "--threads", 2)
        for threads, stop in enumerate(stops[1:], 1):
            done = run("resume", "cut.h5", "--max-iterations", stop, "--threads", threads)
            assert "bit-exact" not in done.stderr
        jobs.assert_same_jobs("whole.h5", "cut.h5")


def test_sampled_methods_resume_bit_for_bit():
    check_exact_resume(SAMPLED, [1, 70, 150])


def test_networks_resume_bit_for_bit():
    """Late enough for windows of several steps, and for rff to have started its learnt features."""
    np.save("rows.npy", np.random.default_rng(0).normal(size=(200, 2)))
    files = ["rows.npy", "uniform:2", "--method", "brenier", "--features", 6, "--batch", 16]
    check_exact_resume(
        {"brenier": [*jobs.BRENIER, "--batch", 16], "on files": files}, [1, 335, 370]
    )
    if not harness.SANITIZED:
        learnt = ["normal:4", "bumps.npy", "--method", "rff", "--features", 16, "--batch", 256]
        np.save("bumps.npy", np.random.default_rng(0).choice([-1, 1, 3.0], (500, 4)))
        check_exact_resume({"rff": learnt}, [1, 700, 720])
        with h5py.File("cut.h5") as file:
            assert file["state/solver/model/source/learnt/age"][0] > 20


def test_discrete_methods_resume_bit_for_bit():
    check_exact_resume(DISCRETE, [1, 4, 9])


def test_a_converged_job_is_the_same_however_it_was_cut():
    whole = solve(*jobs.ASGD, "-o", "whole.h5")
    assert whole["status"] == "converged"
    solve(*jobs.ASGD, "-o", "cut.h5", "--max-samples", whole["samples"] // 2)
    solve(*jobs.ASGD, "-o", "cut.h5", "--resume")
    jobs.assert_same_jobs("whole.h5", "cut.h5")


def test_a_finished_job_only_reports_again():
    first = solve(*jobs.ASGD, "-o", "job.h5", "--resume")
    saved = Path("job.h5").read_bytes()
    assert solve(*jobs.ASGD, "-o", "job.h5", "--resume") == first
    assert report("resume", "job.h5") == first == report("info", "job.h5")
    assert Path("job.h5").read_bytes() == saved
    further = report("resume", "job.h5", "--tol", 0, "--max-samples", 2 * first["samples"])
    assert further["samples"] >= 2 * first["samples"] and further["seconds"] > first["seconds"]


def test_new_budgets_replace_only_those_used_up():
    first = solve(
        *jobs.ASGD,
        *jobs.STEADY,
        "-o",
        "j.h5",
        "--tol",
        0,
        "--max-samples",
        1,
        "--max-iterations",
        9,
    )
    assert (first["status"], first["iterations"]) == ("budget", 1)
    assert report("resume", "j.h5")["iterations"] == 1
    assert report("resume", "j.h5", "--max-seconds", 1000)["iterations"] == 9
    assert report("resume", "j.h5", "--max-iterations", 5)["iterations"] == 9


def test_seconds_are_a_total():
    first = solve(*jobs.ASGD, "-o", "job.h5", "--tol", 0, "--max-seconds", 0.03)
    assert first["status"] == "budget" and first["seconds"] >= 0.03
    assert report("resume", "job.h5", "--max-seconds", 0.02)["samples"] == first["samples"]


def test_an_existing_checkpoint_needs_resume_or_force():
    Path("job.h5").write_text("precious")
    refused("solve", *jobs.ASGD, "-o", "job.h5", naming=["job.h5", "--resume", "--force"])
    refused("solve", *jobs.ASGD, "-o", "job.h5", "--resume", naming="not a StreamOT checkpoint")
    assert Path("job.h5").read_text() == "precious" and os.listdir() == ["job.h5"]
    solve(*jobs.ASGD, "-o", "job.h5", "--force", "--max-iterations", 1)


def test_another_problem_is_named():
    jobs.write_clouds()
    np.save("b.npy", np.arange(1, 21))
    same = ["--method", "asgd", "--epsilon", 0.5, "-o", "job.h5", "--resume"]
    solve(*CLOUDS, *same, "--max-iterations", 2)
    saved = Path("job.h5").read_bytes()
    for change, naming in [
        (["--epsilon", 0.25], ["--epsilon", "0.5", "0.25"]),
        (["--seed", 3], "--seed"),
        (["--cost", "l1"], "--cost"),
        (["--method", "sinkhorn"], "--method"),
        (["--target-weights", "b.npy"], ["target", "weights"]),
        (["--source-weights", "a.npy"], "source"),
        (["--warm-start", "b.npy"], "--warm-start"),
    ]:
        refused("solve", *CLOUDS, *same, *change, naming=naming)
    refused("solve", "normal:2", "y.npy", *same, naming="source")
    refused("resume", "job.h5", "--epsilon", 1, naming="--epsilon")
    refused("resume", "job.h5", "--target", "x.npy", naming=["target", "number of points"])
    np.save("x.npy", np.load("x.npy") + 1e-9)
    refused("resume", "job.h5", "--max-iterations", 500, naming=["source", "x.npy", "changed"])
    assert Path("job.h5").read_bytes() == saved


def test_options_are_saved_to_their_last_digit():
    epsilon = 0.1 + 0.2
    start = ["solve", *jobs.ASGD, "--max-iterations", 1, "-o", "job.h5", "--resume"]
    run(*start, "--epsilon", epsilon)
    refused(*start, "--epsilon", 0.3, naming=["--epsilon", repr(epsilon)])


def test_another_matrix_is_named():
    jobs.write_clouds()
    solve("--cost-matrix", "costs.npy", "-o", "job.h5")
    np.save("costs.npy", np.load("costs.npy")[::-1])
    refused("solve", "--cost-matrix", "costs.npy", "-o", "job.h5", "--resume", naming="matrix")


def test_files_may_move_and_atoms_may_vanish():
    jobs.write_clouds()
    problem = [*CLOUDS, "--method", "asgd", *jobs.STEADY, "--max-iterations"]
    solve(*problem, 6, "-o", "whole.h5")
    solve(*problem, 2, "-o", "job.h5")
    np.save("y.npy", np.zeros((20, 2)))
    os.mkdir("elsewhere")
    done = run("resume", "../job.h5", "--max-iterations", 3, cwd="elsewhere")
    assert "y.npy has changed" in done.stderr
    os.remove("y.npy")
    shutil.move("x.npy", "moved.npy")
    refused("resume", "job.h5", "--max-iterations", 4, naming=["x.npy", "--source"])
    run("resume", "job.h5", "--max-iterations", 4, "--source", "moved.npy")
    run("resume", "job.h5", "--max-iterations", 6)
    jobs.assert_same_jobs("whole.h5", "job.h5")


def test_a_checkpoint_never_runs_a_command_or_loads_a_library():
    atoms = jobs.write_three_atoms()
    for source in ["exec:touch ran; seq 1 100000", jobs.TROUBLED]:
        solve(source, *atoms, *jobs.STEADY, "-o", "job.h5", "--force", "--max-iterations", 1)
        Path("ran").unlink(missing_ok=True)
        outputs = [
            run("info", "job.h5"),
            run("map", "job.h5", "atoms.csv", "-o", "-"),
            run("resume", "job.h5", "--max-iterations", 2, status=2),
        ]
        assert "--source" in outputs[-1].stderr and not Path("ran").exists()
        assert not any("may print" in done.stdout + done.stderr for done in outputs)
        done = run("resume", "job.h5", "--max-iterations", 2, "--source", source)
        assert "not bit-exact" in done.stderr


def test_a_stream_counts_to_its_last_sample_and_can_be_followed_by_another():
    atoms = jobs.write_three_atoms()
    rows = "".join(f"{x}\n" for x in np.random.default_rng(0).normal(size=2501))
    Path("rows.txt").write_text(rows)
    problem = ["exec:cat rows.txt", *atoms, "--tol", 0, "-o", "job.h5", "--resume"]
    first = solve(*problem)
    assert (first["status"], first["samples"]) == ("end_of_stream", 2501)
    assert solve(*problem) == first == report("resume", "job.h5")
    assert report("resume", "job.h5", "--source", "-", input=rows)["samples"] == 5002
    refused("solve", "-", *atoms, input="", naming="empty")


def test_other_kernels_are_mentioned():
    if solve(*jobs.ASGD, "-o", "job.h5", "--max-iterations", 1)["isa"] == "baseline":
        raise harness.Skip("this processor has only the baseline kernels")
    forced = os.environ | {"STREAMOT_ISA": "baseline"}
    assert "not bit-exact" in run("resume", "job.h5", "--max-iterations", 200, env=forced).stderr
    assert report("info", "job.h5")["isa"] == "baseline"


def test_a_missing_field_is_named():
    solve(*jobs.ASGD, "--max-samples", 2000, "-o", "whole.h5")
    for name in ("state/solver/stepper/scales", "state/solver/estimator/window/cost/sums"):
        shutil.copy("whole.h5", "job.h5")
        with jobs.edited("job.h5") as file:
            del file[name]
        refused("resume", "job.h5", "--max-samples", 4000, naming=["lacks", name])
    shutil.copy("whole.h5", "job.h5")
    with jobs.edited("job.h5") as file:
        del file["result"].attrs["value_stderr"]
    refused("info", "job.h5", naming=["lacks", "value_stderr"])


def test_the_checkpoint_has_its_documented_form():
    jobs.write_clouds()
    result = solve(*CLOUDS, "--source-weights", "a.npy", "--epsilon", 0.5, "-o", "job.h5")
    x, y, a = np.load("x.npy"), np.load("y.npy"), np.load("a.npy")
    with h5py.File("job.h5") as file:
        assert file.attrs["format"] == "streamot" and file.attrs["format_version"] == 2
        assert np.array_equal(file["problem/target/points"], y)
        assert np.allclose(file["problem/source/weights"], a / a.sum())
        assert file["trace/value"][-1] == file["result"].attrs["value"] == result["value"]
        u, v = file["potentials/u"][()], file["potentials/v"][()]
    costs = ((x[:, None] - y) ** 2).sum(axis=2)
    plan = np.exp((u[:, None] + v - costs) / 0.5) * a[:, None] / a.sum() / 20
    harness.near((plan * costs).sum(), result["transport_cost"], 1e-4)


harness.main()
