"""No output replaces an input, and a result outlives a failure to write."""

import json
import os
import resource
import shutil
from pathlib import Path

import numpy as np

import harness
from harness import refused, run, solve

PLUG_IN = harness.BUILD / "examples/.libs/metropolis.so"


def write_inputs():
    rng = np.random.default_rng(0)
    for name in ("x", "y", "mine"):
        np.save(name, rng.random((6, 1)))
    solve("x.npy", "y.npy", "-o", "job.h5")
    solve("mine.npy", "y.npy", "--method", "asgd", "--max-iterations", 1, "-o", "sampled.h5")


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_every_input_of_every_command_is_spared_under_any_link():
    write_inputs()
    os.link("mine.npy", "hard.npy")
    os.symlink("mine.npy", "soft.npy")
    pair, one = ("solve", "x.npy", "y.npy"), ("-n", 1)
    commands = [
        ("barycenter", "mine.npy", *one, "-o"),
        ("barycenter", "x.npy", "y.npy,m*.npy", *one, "-o"),
        ("barycenter", "x.npy", "--weights", "mine.npy", *one, "-o"),
        ("barycenter", "mine.npy", *one, "-o", "-", "--checkpoint"),
        ("sample", "mine.npy", *one, "-o"),
        ("sample", "x.npy", "--weights", "soft.npy", *one, "-o"),
        ("map", "job.h5", "mine.npy", "-o"),
        ("map", "sampled.h5", "x.npy", "-o"),
        ("cells", "sampled.h5", "-o"),
        ("cells", "job.h5", "--source", "mine.npy", "-o"),
        ("cells", "job.h5", "--source", "x.npy", "--source-weights", "mine.npy", "-o"),
        ("solve", "--cost-matrix", "mine.npy", "-o"),
        *((*pair, f"--{flag}", "mine.npy", "-o") for flag in ("groups", "warm-start")),
    ]
    before = contents()
    for command in commands:
        for out in ("./mine.npy", "hard.npy", "soft.npy"):
            refused(*command, out, "--force", naming="destroy the input")
    with open("mine.npy") as file:
        refused("map", "job.h5", "-", "-o", "hard.npy", stdin=file, naming="standard input")
    assert contents() == before


def test_the_checkpoint_its_companions_and_a_plug_in_are_spared():
    write_inputs()
    shutil.copy(PLUG_IN, "chain.so")
    shutil.copy("job.h5", "job.h5.prev")
    shutil.copy("x.npy", "out.npy.partial")
    os.link("job.h5", "job.png")
    os.symlink("later.h5", "dangling.h5")
    before = contents()
    for command in (
        ("solve", "plugin:./chain.so", "x.npy", "-o", "chain.so"),
        ("solve", "x.npy", "y.npy", "--warm-start", "job.h5.prev", "-o", "job.h5"),
        ("sample", "out.npy.partial", "-n", 1, "-o", "out.npy"),
    ):
        refused(*command, "--force", naming="destroy the input")
    for command in (
        ("plot", "job.h5", "-o", "job.png"),
        ("barycenter", "x.npy", "-n", 1, "--checkpoint", "later.h5", "-o", "./later.h5"),
        ("barycenter", "x.npy", "-n", 1, "--checkpoint", "later.h5", "-o", "dangling.h5"),
    ):
        refused(*command, "--force", naming="overwrite the checkpoint")
    assert contents() == before


def test_a_sampled_file_is_spared_from_another_folder_and_after_a_move():
    os.mkdir("old")
    os.chdir("old")
    write_inputs()
    os.chdir("..")
    refused("cells", "old/sampled.h5", "-o", "old/mine.npy", naming="destroy the input")
    shutil.copy("old/mine.npy", "mine.npy")
    run("cells", "old/sampled.h5", "-o", "mine.npy")
    os.rename("old", "new")
    refused("cells", "sampled.h5", "-o", "mine.npy", cwd="new", naming="destroy the input")


def test_a_file_that_is_not_read_may_be_replaced():
    write_inputs()
    # The job has its own copy of the atoms, so this is a step of Lloyd's algorithm.
    run("cells", "job.h5", "-o", "y.npy")
    assert abs(np.load("y.npy").mean() - np.load("x.npy").mean()) < 0.01
    run("sample", "exec:echo 7 #,x.npy", "-n", 1, "-o", "y.npy")
    assert np.load("y.npy").item() == 7


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))


def test_the_result_is_printed_when_the_last_save_fails():
    problem = "normal:1", "uniform:1", "--atoms", 5, "--max-iterations", 3, "--bracket"
    done = run("solve", *problem, "-o", "job.h5", "--json", status=1, preexec_fn=fill_the_disk)
    assert "not saved" in done.stderr.splitlines()[-1] and os.listdir() == []
    assert json.loads(done.stdout) | {"seconds": 0} == solve(*problem) | {"seconds": 0}


def test_a_barycentre_keeps_what_it_can_write():
    np.save("x.npy", [0.0, 2.0])
    full = {"status": 1, "preexec_fn": fill_the_disk}
    done = run("barycenter", "x.npy", "-n", 1, "-o", "p.csv", "--checkpoint", "job.h5", **full)
    assert "not saved" in done.stderr and "value" in done.stdout
    harness.near(np.loadtxt("p.csv"), 1, 0.05)
    np.save("wide.npy", np.eye(2, 200))
    for more in ([], ["--checkpoint", "job.h5"]):
        done = run("barycenter", "wide.npy", "-n", 1, "-o", "p.npy", "--json", *more, **full)
        harness.near(json.loads(done.stdout)["value"], 0.5, 0.05)
        assert "p.npy" in done.stderr and ("not saved" in done.stderr) == bool(more)


harness.main()
