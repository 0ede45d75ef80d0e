"""The command as a user meets it: usage, results, and the parts of a job that it arranges."""

import json
import os
import pty
import subprocess
from pathlib import Path

import h5py
import numpy as np

import harness
from harness import near, refused, report, run, solve

SMALL = ["normal:2", "uniform:2", "--atoms", 9]
FIXED_KEYS = [
    "status",
    "method",
    "epsilon",
    "samples",
    "iterations",
    "value",
    "value_stderr",
    "transport_cost",
    "transport_cost_stderr",
    "marginal_error",
    "seconds",
    "isa",
]


def dataset(name, path="job.h5"):
    with h5py.File(path) as file:
        return file[name][()]


def test_bad_usage_is_explained():
    np.savetxt("three.csv", [1, 2, 3])
    for arguments, naming in [
        ([], "Usage"),
        (["slove"], "did you mean solve"),
        (["solve", *SMALL, "--epsilom", 1], "did you mean --epsilon"),
        (["solve", *SMALL, "--eps=1"], "did you mean --epsilon"),
        (["solve", *SMALL, "-json"], "did you mean --json"),
        (["solve", *SMALL, "--epsilon"], "needs a value"),
        (["solve", *SMALL, "--epsilon", -1], "--epsilon"),
        (["solve", *SMALL, "--json=1"], "takes no value"),
        (["solve", *SMALL, "--resume"], "-o"),
        (["solve", *SMALL, "--resume", "--force", "-o", "j.h5"], "not both"),
        (["solve", *SMALL, "--memory-limit", "lots"], "--memory-limit"),
        (["solve", *SMALL, "--features", 8], ["asgd", "--features"]),
        (["solve", *SMALL, "--warm-start", "three.csv"], ["3 numbers", "9 target points"]),
        (["solve", *SMALL, "extra"], "'extra'"),
        (["solve", "normal:2"], "SOURCE and TARGET"),
        (["solve", "-", "-"], "standard input"),
        (["solve", "normal:2", "three.csv"], ["dimension", "three.csv"]),
        (["solve", "normal:2", "uniform:2", "--epsilon", 0, "--cost", "l1"], "--atoms"),
        (["solve", "normal:1", "absent.csv"], "absent.csv"),
        (["solve", "--cost-matrix", "three.csv", "--cost", "l1"], "--cost-matrix"),
        (["solve", "--cost-matrix", "three.csv", "--target-weights", "three.csv"], "1 columns"),
        (["resume", "j.h5", "--source-weights", "three.csv"], "--source"),
        (["sample", "normal:1", "-o", "-"], "-n"),
        (["sample", "normal:1", "-n", 1.5, "-o", "-"], "whole number"),
        (["sample", "normal:1", "-n", 1, "-o", "-", "--json"], "standard output"),
        (["map", "j.h5", "three.csv", "-o", "-", "--output", "median"], "mean|index"),
    ]:
        refused(*arguments, naming=naming)
    assert os.listdir() == ["three.csv"]


def test_help_and_version():
    assert run("--version").stdout.startswith("streamot 1.")
    assert run("help", "map").stdout == run("map", "-h").stdout
    assert "--max-samples" in run("resume", "--help").stdout


def test_the_result_has_its_keys_and_nothing_else_is_printed():
    done = run("solve", *SMALL, "--json", "--seed=5", "--max-samples=3e4", "--tol", 0)
    result = json.loads(done.stdout)
    assert done.stderr.count("\n") == 1 and result["advice"] in done.stderr
    assert all(result[key] is not None for key in FIXED_KEYS)
    assert result["epsilon"] > 0 and result["samples"] >= 30000
    summary = run("solve", *SMALL, "--seed", 5, "--max-samples", 30000, "--tol", 0).stdout
    assert f"{result['value']:.8g} +- " in summary
    assert solve(*SMALL, "--max-samples", 3e4, "--tol", 0)["value"] != result["value"]
    quiet = run("solve", *SMALL, "--quiet")
    assert quiet.stdout == quiet.stderr == "" and os.listdir() == []


def test_the_summary_gives_each_estimate_its_own_error_bar():
    problem = ["normal:1", "y.npy", "--epsilon", 2, "--max-samples", 20000]
    np.save("y.npy", np.linspace(-1, 2, 9)[:, None])
    result = solve(*problem)
    lines = dict(line.split(maxsplit=1) for line in run("solve", *problem).stdout.splitlines())
    digits = {"value": 8, "transport_cost": 8, "marginal_error": 3}
    bars = {key: f"{result[key + '_stderr']:.2g}" for key in digits}
    assert len(set(bars.values())) == len(bars), "equal bars could be swapped unseen"
    for key, bar in bars.items():
        assert lines[key] == f"{result[key]:.{digits[key]}g} +- {bar}", lines


def test_a_full_standard_output_is_a_failure():
    with open("/dev/full", "w") as full:
        for arguments in (["solve", *map(str, SMALL)], ["--help"]):
            done = subprocess.run(
                [harness.STREAMOT, *arguments], stdout=full, stderr=subprocess.PIPE
            )
            assert done.returncode == 1 and b"standard output" in done.stderr


def test_a_terminal_shows_progress():
    screen, terminal = pty.openpty()
    arguments = [*map(str, SMALL), "--tol", "0", "--max-seconds", "1000", "--threads", "1"]
    with subprocess.Popen([harness.STREAMOT, "solve", *arguments], stderr=terminal) as job:
        os.close(terminal)
        shown = b""
        try:
            while b"value" not in shown or b"min left" not in shown:
                shown += os.read(screen, 1000)
        finally:
            job.kill()
    assert shown.startswith(b"\r") and b"samples" in shown


def test_a_source_with_heavy_atoms_stalls_until_it_is_jittered():
    np.savetxt("x.csv", [0.0])
    np.savetxt("y.csv", [-1, 1])
    done = run("solve", "x.csv", "y.csv", "--epsilon", 0, "--method", "asgd", "--json", status=3)
    assert json.loads(done.stdout)["status"] == "stalled" and "--jitter" in done.stderr
    # Uniform on [-1, 1]: each half is at a mean squared distance of 1/3 from its end.
    result = solve("x.csv", "y.csv", "--epsilon", 0, "--jitter", 2)
    near(result["value"], 1 / 3, 4.5 * result["value_stderr"])


def test_atoms_from_a_file_are_distinct_rows_or_follow_its_weights():
    np.save("y.npy", np.arange(100.0))
    np.save("b.npy", np.arange(100) < 2)
    start = ["normal:1", "y.npy", "--max-iterations", 1, "-o", "job.h5", "--force"]
    solve(*start, "--atoms", 60)
    atoms = dataset("problem/target/points")[:, 0]
    assert len(set(atoms)) == 60 and set(atoms) <= set(range(100))
    near(atoms.mean(), 49.5, 4.5 * 29 * np.sqrt(0.4 / 60))
    solve(*start, "--atoms", 60, "--target-weights", "b.npy")
    assert set(dataset("problem/target/points")[:, 0]) == {0, 1}
    refused("solve", "normal:1", "-", "--atoms", 5, input="1\n2\n", naming="after 2")


def test_map_follows_the_saved_potential():
    solve(*SMALL, "--epsilon", 0.3, "-o", "job.h5")
    atoms, v = dataset("problem/target/points"), dataset("potentials/v")
    points = np.random.default_rng(0).normal(size=(70000, 2))
    np.save("points.npy", points)
    shares = np.exp((v - ((points[:, None] - atoms) ** 2).sum(axis=2)) / 0.3) / 9
    u = -0.3 * np.log(shares.sum(axis=1))
    shares /= shares.sum(axis=1, keepdims=True)

    def mapped(output, *more):
        written = report("map", "job.h5", "points.npy", "-o", "out.npy", "--output", output, *more)
        assert written["rows"] == len(points)
        return np.load("out.npy")

    assert np.allclose(mapped("mean"), shares @ atoms, atol=1e-4)
    assert np.allclose(mapped("potential"), u, atol=1e-4)
    assert np.allclose(shares[range(len(points)), mapped("index")], shares.max(axis=1), atol=1e-4)
    draws = mapped("draw")
    assert np.allclose(draws.mean(axis=0), (shares @ atoms).mean(axis=0), atol=4.5 * 0.5 / 264)
    assert not np.array_equal(draws, mapped("draw", "--seed", 1))
    piped = run("map", "job.h5", "-", "-o", "-", input="{},{}\n".format(*points[0])).stdout
    assert np.allclose(np.array(piped.split(","), float), shares[0] @ atoms, atol=1e-4)

    refused("map", "job.h5", "points.npy", "-o", "-", "--reverse", naming="--reverse")
    refused("map", "job.h5", "points.npy", "-o", "./job.h5", "--force", naming="overwrite")
    Path("wide.csv").write_text("1,2,3\n4,5,6\n")
    refused("map", "job.h5", "wide.csv", "-o", "none.npy", naming=["wide.csv", "dimension"])
    assert not Path("none.npy").exists()


def test_atoms_on_the_source_side_have_the_potential_u():
    np.savetxt("x.csv", [0.2, 0.5, 0.9])
    np.savetxt("a.csv", [5, 3, 2])
    result = solve(
        "x.csv", "uniform:1", "--source-weights", "a.csv", "--epsilon", 0, "-o", "job.h5"
    )
    near(result["value"], 0.0213333, 4.5 * result["value_stderr"])
    assert np.allclose(np.diff(dataset("potentials/u")), [-0.09, -0.08], atol=0.03)
    refused("map", "job.h5", "x.csv", "-o", "-", naming="add --reverse")
    assert run("map", "job.h5", "-", "-o", "-", "--reverse", input="0.4\n").stdout == "0.2\n"


def test_a_cost_matrix_needs_no_other_file():
    Path("costs.csv").write_text("0,inf\ninf,1\n")
    near(solve("--cost-matrix", "costs.csv", "-o", "job.h5")["transport_cost"], 0.5, 1e-6)
    Path("costs.csv").write_text("0,1\ninf,inf\n")
    refused("solve", "--cost-matrix", "costs.csv", naming=["infeasible", "row 2"])
    Path("costs.csv").write_text("0,inf\n1,inf\n")
    refused("solve", "--cost-matrix", "costs.csv", naming=["infeasible", "column 2"])
    assert report("plan", "job.h5", "-o", "plan.npy") == {"rows": 2, "columns": 2}
    assert np.allclose(np.load("plan.npy"), np.eye(2) / 2)
    mapping = ["map", "job.h5", "-", "-o", "-", "--output", "index"]
    assert run(*mapping, input="1\n0\n").stdout == "1\n0\n"
    refused(*mapping, input="2\n", naming="from 0 to 1")


def test_a_warm_start_comes_from_a_checkpoint_or_a_vector():
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(40, 2)))
    np.save("y.npy", rng.normal(size=(30, 2)))
    problem = ["x.npy", "y.npy", "--epsilon", 0.05]
    cold = solve(*problem, "-o", "job.h5")
    np.savetxt("v.csv", dataset("potentials/v"))
    warm = [solve(*problem, "--warm-start", path)["iterations"] for path in ("job.h5", "v.csv")]
    assert warm[0] == warm[1] < cold["iterations"] / 2


def test_sample_is_seeded_and_a_longer_one_extends_a_shorter():
    def sample(count, seed):
        run("sample", "normal:3", "-n", count, "--seed", seed, "-o", "out.npy")
        return np.load("out.npy")

    long = sample(70000, 1)
    assert long.shape == (70000, 3) and len(np.unique(long[:, 0])) > 69000
    assert np.array_equal(sample(100, 1), long[:100])
    assert not np.array_equal(sample(100, 2), long[:100])


harness.main()
