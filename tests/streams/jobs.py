"""What the tests of jobs share: small problems, and ways to watch and compare jobs."""

import contextlib
import subprocess
import time
import zlib
from pathlib import Path

import h5py
import numpy as np

import harness

TROUBLED = f"plugin:{harness.BUILD}/tests/streams/.libs/troubled_sampler.so"
METROPOLIS = f"plugin:{harness.BUILD}/examples/.libs/metropolis.so"
ASGD = ["normal:2", "uniform:2", "--atoms", 20]
# With a batch larger than its pilot, asgd counts one iteration for each draw.
STEADY = ["--batch", 8192]
RFF = ["normal:1", "uniform:1", "--features", 16, "--batch", 128]
BRENIER = ["normal:2", "uniform:2", "--epsilon", 0, "--features", 6, "--batch", 64]
ESTIMATES = ("status", "samples", "iterations", "epsilon", "value", "value_stderr")


def write_clouds():
    rng = np.random.default_rng(1)
    np.save("x.npy", rng.normal(size=(30, 2)))
    np.save("y.npy", rng.random((20, 2)))
    np.save("costs.npy", rng.random((30, 20)))
    np.save("a.npy", rng.integers(1, 9, 30))
    np.save("groups.npy", np.arange(30) % 3)


def write_three_atoms():
    """The target of the known answers for N(0, 1), as arguments."""
    np.savetxt("atoms.csv", [-1, 0, 2])
    np.savetxt("weights.csv", [0.2, 0.5, 0.3])
    return ["atoms.csv", "--target-weights", "weights.csv"]


def state(path):
    """The bytes of every array that decides a job's answer and its future."""
    arrays = {}

    def collect(name, item):
        if isinstance(item, h5py.Dataset) and name.startswith(("state/", "potentials/")):
            arrays[name] = item[()].tobytes()

    with h5py.File(path) as file:
        file.visititems(collect)
    return arrays


@contextlib.contextmanager
def edited(path):
    """A checkpoint to change, which gets a good checksum afterwards."""
    with h5py.File(path, "r+") as file:
        yield file
    content = Path(path).read_bytes()
    Path(path).write_bytes(content + zlib.crc32(content).to_bytes(4, "little"))


def potential(path, name="v"):
    with h5py.File(path) as file:
        return file["potentials"][name][()]


def assert_same_jobs(path, other_path):
    first, second = state(path), state(other_path)
    assert any(name.startswith("state/solver/") for name in first)
    differing = [name for name in first | second if first.get(name) != second.get(name)]
    assert not differing, differing
    results = [harness.report("info", each) for each in (path, other_path)]
    assert all(results[0][key] == results[1][key] for key in ESTIMATES), results


@contextlib.contextmanager
def running(*arguments, launcher=(), **options):
    """The command in the background. It is killed if it outlives the block."""
    command = [*map(str, launcher), harness.STREAMOT, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process, pause=0.002):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
