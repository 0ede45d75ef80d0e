"""Beside a host's OpenMP, OpenBLAS and HDF5, under limits, and under the wrong launcher."""

import ctypes.util
import os
import platform
import re
import resource
import subprocess
import sys
from pathlib import Path

import h5py
import launch
import numpy as np

import harness
from harness import STREAMOT, Skip, refused, run, solve

PROCESSORS = len(os.sched_getaffinity(0))
# Prints, again and again, how many processors it may run on.
COUNTING = "exec:yes $(env -u OMP_NUM_THREADS nproc)"
SMALL = "solve", "normal:1", "uniform:1", "--atoms", 2


def with_bound_openmp():
    if harness.SANITIZED or PROCESSORS < 2 or not ctypes.util.find_library("gomp"):
        raise Skip("it needs OpenMP and two processors, without sanitizers")
    return os.environ | {"OMP_PROC_BIND": "true"}


def test_the_command_keeps_its_processors_under_bound_openmp():
    # LD_PRELOAD would reach the child too, which would then pin itself.
    loader = re.search(r"/\S*/ld-linux\S*", Path("/proc/self/maps").read_text())[0]
    command = [loader, "--preload", "libgomp.so.1", STREAMOT, "sample", COUNTING, "-n", "1"]
    printed = subprocess.check_output([*command, "-o", "-"], env=with_bound_openmp())
    assert float(printed) == PROCESSORS


def test_helpers_and_children_of_a_pinned_host_have_all_its_processors():
    code = f"""
import ctypes, os, pathlib
ctypes.CDLL("libgomp.so.1", ctypes.RTLD_GLOBAL)
import streamot
job = streamot.solve("normal:8", "normal:8", atoms=500, tol=0.1)
tasks = [task for task in pathlib.Path("/proc/self/task").iterdir()
         if "helper" in (task / "comm").read_text()]
print(len(os.sched_getaffinity(0)), min(len(os.sched_getaffinity(int(t.name))) for t in tasks),
      int(streamot.sample("{COUNTING}", 1)[0, 0]))"""
    printed = subprocess.check_output([sys.executable, "-c", code], env=with_bound_openmp())
    assert list(map(int, printed.split())) == [1, PROCESSORS, PROCESSORS]


def test_a_low_limit_on_address_space_never_hangs():
    harness.skip_if_sanitized()
    environment = {key: value for key, value in os.environ.items() if "THREADS" not in key}
    limited = {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (200_000 * 1024,) * 2),
        "env": environment,
        "timeout": 60,
    }
    assert run("--version", **limited).stdout.startswith("streamot")
    assert solve(*SMALL[1:], **limited)["status"] == "converged"
    two = "solve", "normal:2", "uniform:2", "--max-samples", 9000, "--threads", 2
    refused(*two, naming="ulimit -v", status=1, **limited)


def test_a_host_may_have_the_same_hdf5_file_open():
    harness.skip_if_sanitized()
    import streamot

    points = np.arange(400.0)[:, None]
    with h5py.File("chain.h5", "w") as file:
        file["x"] = points
    expected = streamot.sample(points, 99)
    for mode in ("r", "a"):
        with h5py.File("chain.h5", mode):
            assert np.array_equal(streamot.sample("chain.h5", 99), expected)
    job = streamot.Job("chain.h5", [0], memory_limit=800)
    with h5py.File("chain.h5") as file:
        job.step()
        assert np.array_equal(file["x"], points)


def test_a_resume_tells_of_other_kernels_of_openblas():
    if platform.machine() != "x86_64":
        raise Skip("the names of the kernels are those of x86-64")
    older, newer = (os.environ | {"OPENBLAS_CORETYPE": name} for name in ("Prescott", "Nehalem"))
    for sides, uses_blas in ((("normal:2", "uniform:2"), True), (SMALL[1:], False)):
        run("solve", *sides, "--max-iterations", 1, "-o", "job.h5", "--force", env=older)
        for steps, environment in ((2, older), (3, newer)):
            told = run("resume", "job.h5", "--max-iterations", steps, env=environment).stderr
            assert ("OPENBLAS_CORETYPE" in told) == (uses_blas and environment is newer), told


def test_processes_that_cannot_join_do_not_each_run_the_job():
    plain_srun = os.environ | {"SLURM_STEP_NUM_TASKS": "2"}
    refused(*SMALL, naming=["--mpi=pmix", "STREAMOT_MPI=0"], env=plain_srun)
    assert solve(*SMALL[1:], env=plain_srun | {"STREAMOT_MPI": "0"})["status"] == "converged"
    if not launch.is_available():
        raise Skip("there is no MPI")
    other = launch.environment(PMI_SIZE="2", OMPI_MCA_ess_singleton_isolated="1")
    refused(*SMALL, naming="started 2 processes, but MPI joined 1", env=other)


harness.main()
