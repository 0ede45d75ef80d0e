"""One job on several ranks."""

import json
import os
import signal
from pathlib import Path

import h5py
import jobs
import launch
import numpy as np
from launch import mpirun

import discrete
import harness
from harness import STREAMOT, near, report, run
from lattices import Lattice

FIXED = ["--tol", 0, "--threads", 1]


def on_ranks(ranks, *arguments, **options):
    return json.loads(mpirun(ranks, STREAMOT, *arguments, "--json", **options).stdout)


def failure(ranks, *arguments, status, **options):
    """The one message of a job that fails."""
    lines = mpirun(ranks, STREAMOT, *arguments, status=status, **options).stderr.splitlines()
    (message,) = [line for line in lines if line.startswith("streamot:")]
    return message


def write_grid():
    """The centres of a 3 x 3 grid, to which the unit square costs 1/54."""
    centres = (np.arange(3) + 0.5) / 3
    np.save("grid.npy", [(x, y) for x in centres for y in centres])
    return ["uniform:2", "grid.npy", "--epsilon", 0]


def check_across_rank_counts(problem, value, rank_counts, samples=100_000):
    """One job that moves from team to team, and is right on each."""
    budget = 0
    for ranks in rank_counts:
        arguments = ["resume", "job.h5"] if budget else ["solve", *problem, *FIXED, "-o", "job.h5"]
        budget += samples
        arguments += ["--max-samples", budget]
        result = on_ranks(ranks, *arguments, STREAMOT_MPI="1") if ranks else report(*arguments)
        assert budget <= result["samples"] < budget + 50_000
        near(result["value"], value, 4.5 * result["value_stderr"])
        assert result["value_stderr"] < 0.02 * value and result["marginal_error"] < 0.01


def test_shared_batches_give_the_known_answer_on_any_team():
    problem = ["normal:1", *jobs.write_three_atoms(), "--epsilon", 0.5]
    check_across_rank_counts(problem, 0.8745402, [4, 1, 2, 0])


def test_atoms_are_cooled_from_coarse_to_fine_on_a_team():
    """The unit square costs 1 / (6 n^2) to the centres of an n x n grid."""
    centres = (np.arange(32) + 0.5) / 32
    np.save("grid.npy", [(x, y) for x in centres for y in centres])
    check_across_rank_counts(["uniform:2", "grid.npy", "--epsilon", 0], 1 / 6144, [2], 2_000_000)


def test_derived_samples_give_the_known_answer_on_any_team():
    harness.skip_if_sanitized()
    lattice = Lattice(np.random.default_rng(0), 64, (4, 4, 4, 3, 2, 2), shares=(2, 1))
    check_across_rank_counts([*lattice.write(), "--epsilon", 0], lattice.answer(0)[0], [3], 300_000)
    with h5py.File("job.h5") as file:
        assert file["state/solver/deriver/batches"][0] > 50


def test_an_unbalanced_problem_on_a_team():
    harness.skip_if_sanitized()
    np.save("costs.npy", discrete.COSTS)
    np.save("a.npy", 2 * discrete.A)
    np.save("b.npy", discrete.B)
    problem = "--cost-matrix", "costs.npy", "--source-weights", "a.npy", "--target-weights", "b.npy"
    options = "--method", "asgd", "--epsilon", 0.5, "--unbalanced", "0.5,3"
    check_across_rank_counts([*problem, *options], 1.4346593, [3, 0])


def test_a_barycentre_on_a_team():
    """Two quantile halves of a normal and of a uniform, averaged."""
    harness.skip_if_sanitized()
    problem = "barycenter", "normal:1", "uniform:1", "-n", 2, "--threads", 1, "-o", "points.npy"
    assert on_ranks(2, *problem)["status"] == "converged"
    points = np.load("points.npy")
    halves = (np.sqrt(2 / np.pi) * np.array([-1, 1]) + [0.25, 0.75]) / 2
    assert np.abs(np.sort(points[:, 0]) - halves).max() < 4.5 * 0.5 / 2**7.5
    saving = "--checkpoint", "job.h5", "--resume"
    on_ranks(2, *problem, *saving, "--max-iterations", 150)
    on_ranks(2, *problem, *saving)
    assert np.array_equal(np.load("points.npy"), points)


def test_sharded_atoms_give_the_known_answer_on_any_team():
    check_across_rank_counts([*write_grid(), "--shard"], 1 / 54, [4, 0, 1, 2])
    with h5py.File("job.h5") as file:
        assert np.array_equal(file["problem/target/points"], np.load("grid.npy"))
    run("map", "job.h5", "grid.npy", "--output", "index", "-o", "cells.npy")
    assert np.array_equal(np.load("cells.npy"), np.arange(9))


def test_sharded_atoms_share_a_soft_assignment():
    problem = ["normal:1", *jobs.write_three_atoms(), "--epsilon", 0.5, "--shard"]
    result = on_ranks(2, "solve", *problem, *FIXED, "--max-samples", 100_000)
    for key, known in (("value", 0.8745402), ("transport_cost", 0.5315510)):
        near(result[key], known, 4.5 * result[f"{key}_stderr"])
        assert result[f"{key}_stderr"] < 0.02 * known


def test_ranks_divide_the_processors():
    harness.skip_if_sanitized()
    processors = sorted(os.sched_getaffinity(0))[:2]
    if len(processors) < 2:
        raise harness.Skip("there is only one processor")
    confined = ["env", "-u", "OMP_NUM_THREADS", "taskset", "-c", "{},{}".format(*processors)]
    np.random.default_rng(0).random((20_000, 8), np.float32).tofile("points")
    # The sampler looks at its parent's threads each time it has been read out.
    sampler = "exec:while cat points; do grep -h helper /proc/$PPID/task/*/comm >>helpers; done"
    problem = [sampler, "uniform:8", "--encoding", "float32", "--atoms", 500, "--epsilon", 0]
    for ranks, has_helpers in ((1, True), (2, False)):
        Path("helpers").write_text("")
        budget = "--max-samples", 10**6, "--tol", 0
        mpirun(ranks, *confined, STREAMOT, "solve", *problem, *budget, STREAMOT_MPI="1")
        assert bool(Path("helpers").read_text()) == has_helpers


def test_rff_gives_the_known_answer_on_any_team():
    Path("b.json").write_text('{"weights": [1], "means": [[1]], "covariances": [[[0.25]]]}')
    problem = ["normal:1", "b.json", "--epsilon", 0.5, "--features", 16, "--batch", 256]
    check_across_rank_counts(problem, 1.7043770, [4, 2])


def test_brenier_gives_the_known_answer_on_any_team():
    harness.skip_if_sanitized()
    problem = ["normal:1", "uniform:1", "--epsilon", 0, "--features", 6, "--batch", 500]
    check_across_rank_counts(problem, 4 / 3 - 1 / np.sqrt(np.pi), [3, 2], 300_000)


def test_the_same_team_resumes_bit_for_bit():
    chains = [jobs.METROPOLIS, "normal:1", "--atoms", 70, "--shard"]
    for problem in (chains, jobs.RFF, jobs.BRENIER):
        start = ["solve", *problem, *FIXED, "--max-iterations"]
        on_ranks(2, *start, 120, "-o", "whole.h5", "--force")
        on_ranks(2, *start, 70, "-o", "job.h5", "--force")
        on_ranks(2, *start, 120, "-o", "job.h5", "--resume")
        jobs.assert_same_jobs("job.h5", "whole.h5")


def test_a_killed_rank_loses_one_interval():
    start = [
        "solve",
        jobs.TROUBLED,
        *jobs.write_three_atoms(),
        *FIXED,
        *jobs.STEADY,
        "--max-iterations",
        20,
    ]
    saving = ["-o", "job.h5", "--resume", "--checkpoint-every", 0]
    mpirun(2, STREAMOT, *start, *saving, TROUBLE="k,9,1", status=128 + signal.SIGKILL)
    assert report("info", "job.h5")["iterations"] in (7, 8)
    on_ranks(2, *start, *saving)
    on_ranks(2, *start, "-o", "whole.h5")
    jobs.assert_same_jobs("job.h5", "whole.h5")


def test_an_error_on_one_rank_stops_all():
    start = ["solve", jobs.TROUBLED, *jobs.write_three_atoms(), *FIXED, *jobs.STEADY]
    message = failure(2, *start, "-o", "job.h5", TROUBLE="n,5,1", status=1)
    assert "rank 1" in message and "NaN" in message
    assert report("info", "job.h5")["iterations"] == 4


def test_ranks_with_different_commands_are_refused():
    script = '"$0" solve normal:1 normal:1 --seed "$OMPI_COMM_WORLD_RANK"'
    assert "STREAMOT_MPI=0" in mpirun(2, "sh", "-c", script, STREAMOT, status=2).stderr


def test_each_rank_has_its_own_stream_and_all_of_it_counts():
    source = "exec:seq 1 $((1000 + 2345 * STREAMOT_RANK))"
    result = on_ranks(2, "solve", source, *jobs.write_three_atoms(), *FIXED, "--shard")
    assert (result["status"], result["samples"]) == ("end_of_stream", 4345)


def test_a_signal_to_one_rank_stops_all():
    if not launch.is_available():
        raise harness.Skip("there is no MPI")
    noting = ["sh", "-c", 'echo $$ >pid.$OMPI_COMM_WORLD_RANK; exec "$0" "$@"']
    options = {"launcher": [*launch.launcher(2), *noting], "env": launch.environment()}
    saving = ["-o", "job.h5", "--checkpoint-every", 0.01]
    with jobs.running("solve", *jobs.ASGD, *FIXED, *saving, **options) as job:
        jobs.wait_for(Path("job.h5").exists, job)
        os.kill(int(Path("pid.1").read_text()), signal.SIGTERM)
        assert job.wait(timeout=120) == 75
    assert report("info", "job.h5")["status"] == "interrupted"


def test_the_host_example_brings_its_own_communicator():
    words = mpirun(2, harness.BUILD / "examples/mpi_host").stdout.split()
    assert words[:3] == ["converged", "on", "2"]
    near(float(words[-3]), 0.4042309, 4.5 * float(words[-1]))


def test_a_plain_run_loads_no_mpi():
    maps = "exec:grep -q streamot /proc/$PPID/maps && ! grep -q libmpi /proc/$PPID/maps && echo 1"
    assert harness.solve(maps, *jobs.write_three_atoms(), "--epsilon", 0)["samples"] == 1


harness.main()
