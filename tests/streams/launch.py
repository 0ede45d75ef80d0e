"""mpirun for tests and benchmarks: this machine only, over shared memory."""

import os
import shutil
import subprocess

import harness

SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def is_available():
    return bool(shutil.which("mpirun")) and (harness.BUILD / "libstreamot-mpi.la").exists()


def launcher(ranks, crowded=True):
    """A crowded machine runs other tests too, so waiting ranks must not spin."""
    sharing = ["--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"] if crowded else []
    return ["mpirun", "--host", f"localhost:{ranks}", *sharing, "-n", str(ranks)]


def environment(**more):
    # Open MPI never frees some of its memory.
    leaks = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"}
    return os.environ | SETTINGS | leaks | more


def mpirun(ranks, *command, status=0, crowded=True, stdin="", **more):
    if not is_available():
        raise harness.Skip("there is no MPI")
    words = [*launcher(ranks, crowded), *map(str, command)]
    options = {"env": environment(**more), "input": stdin, "text": True, "timeout": 300}
    done = subprocess.run(words, capture_output=True, check=False, **options)
    assert done.returncode == status, f"{words} gave {done.returncode}: {done.stderr}"
    return done
