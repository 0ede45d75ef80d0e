"""What checkpoints cost, and that memory and checkpoints do not grow with the run.

Arguments choose parts: cost, flat.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time

from common import STREAMOT, print_heading, print_row, streamot

DEFAULT_INTERVAL = 60


def seconds_a_save(problem, saves=16):
    """Steps with a save after each, less the same steps with none between them."""
    start = streamot("solve", *problem, "--tol", 0, "--max-samples", 1, "-o", "start.h5", "--force")
    budget = ["--max-iterations", start["iterations"] + saves + 1]
    times = []
    for interval in (1e9, 0):
        shutil.copy("start.h5", "job.h5")
        times.append(
            streamot("resume", "job.h5", *budget, "--checkpoint-every", interval)["seconds"]
        )
    return (times[1] - times[0]) / saves


def cost():
    columns = "job", "checkpoint, MB", "a save, ms", "% of the run at the default interval"
    print_heading("Checkpoints", *columns)
    for name, problem in {
        "asgd, 4096 atoms, d = 3": ["normal:3", "uniform:3", "--atoms", 4096],
        "asgd, 10,000 atoms, d = 784": ["normal:784", "uniform:784", "--atoms", 10000]
        + ["--batch", 64, "--epsilon", 0],
        "rff, d = 8": ["normal:8", "uniform:8"],
    }.items():
        seconds = seconds_a_save(problem)
        print_row(
            name, os.path.getsize("job.h5") / 1e6, 1e3 * seconds, 100 * seconds / DEFAULT_INTERVAL
        )


def peak_memory(*arguments):
    """In MB. A child's own count would include the Python that it was forked from."""
    with subprocess.Popen([STREAMOT, *map(str, arguments), "--quiet"]) as job:
        peak = 0
        while job.poll() is None:
            with open(f"/proc/{job.pid}/status") as status:
                peak = max([peak, *(int(line.split()[1]) for line in status if "VmHWM" in line)])
            time.sleep(0.01)
    assert job.returncode == 0
    return peak / 1024


def flat():
    print_heading("asgd, 16 atoms, d = 2", "samples", "peak memory, MB", "checkpoint, kB")
    for power in (7, 8, 9):
        run = ["solve", "normal:2", "uniform:2", "--atoms", 16, "--tol", 0, "-o", "job.h5"]
        peak = peak_memory(*run, "--force", "--max-samples", 10**power, "--checkpoint-every", 0.05)
        print_row(f"1e{power}", peak, os.path.getsize("job.h5") / 1e3)


with tempfile.TemporaryDirectory(dir=".") as folder, contextlib.chdir(folder):
    for part in sys.argv[1:] or ["cost", "flat"]:
        {"cost": cost, "flat": flat}[part]()
