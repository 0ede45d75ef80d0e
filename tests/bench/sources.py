"""Sources other than memory: a raw pipe, and a sorted file far larger than a cap on memory.

Usage: sources.py [pipe [SAMPLES] | file [MEGABYTES [SAMPLES]]]
"""

import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import h5py
import numpy as np

from common import STREAMOT, print_heading, print_row, streamot

CAP = 512 << 20


def seconds_for(source, samples, *options):
    result = streamot("solve", source, "atoms.npy", "--tol", 0, "--max-samples", samples, *options)
    assert result["status"] == "budget"
    return result["seconds"] / result["samples"]


def compare_pipe(samples=5_000_000):
    print_heading(
        "Millions of samples a second, d = 3, J = 4096",
        *("ε", "threads", "`normal:3`", "float32 pipe", "share", "float64 pipe", "share"),
    )
    rng = np.random.default_rng(1)
    np.save("atoms.npy", rng.normal(size=(4096, 3)))
    points = rng.normal(size=(samples + (1 << 20), 3))
    for encoding in ("float32", "float64"):
        points.astype(encoding).tofile(encoding)
    sources = [
        ["normal:3"],
        *([f"exec:cat {name}", "--encoding", name] for name in ("float32", "float64")),
    ]
    for name, count, epsilon in (("default", samples // 10, []), ("0", samples, ["--epsilon", 0])):
        for threads in (1, 2):
            common = [*epsilon, "--threads", threads]
            runs = [
                [seconds_for(source, count, *common, *more) for source, *more in sources]
                for _ in range(2)
            ]
            own, single, double = 1e-6 / np.min(runs, axis=0)
            print_row(name, threads, own, single, single / own, double, double / own)


def write_sorted(rows):
    """Points of the unit cube, in the order of their first coordinate."""
    rng = np.random.default_rng(1)
    block = rng.random((1 << 20, 3))
    with open("sorted.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (rows, 3)}
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, rows, len(block)):
            block[:, 0] = (start + np.arange(len(block))) / rows
            block[:, 1:] = (block[:, 1:] + rng.random(2)) % 1
            block[: rows - start].tofile(file)


def limit_memory():
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def solve_sorted(samples, capped):
    command = [STREAMOT, "solve", "sorted.npy", "atoms.npy", "--epsilon", "0", "--tol", "0"]
    command += ["--max-samples", str(samples), "-o", "job.h5", "--force", "--json", "--quiet"]
    command += [] if capped else ["--memory-limit", str(1 << 40)]
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=limit_memory if capped else None
    ) as job:
        result = json.load(job.stdout)
        peak = os.wait4(job.pid, 0)[2].ru_maxrss >> 10
    loading = time.perf_counter() - start - result["seconds"]
    rate = result["samples"] / result["seconds"] / 1e6
    print_row("512 MB cap" if capped else "in memory", peak, loading, rate, repr(result["value"]))
    with h5py.File("job.h5") as checkpoint:
        return checkpoint["potentials/v"][:]


def compare_file(megabytes=4096, samples=20_000_000):
    np.save("atoms.npy", np.random.default_rng(2).normal(0.5, 0.15, (1024, 3)))
    write_sorted((megabytes << 20) // 24)
    print_heading(
        f"A sorted file of {megabytes} MB, d = 3, J = 1024, ε = 0, {samples} samples",
        *("run", "peak MB", "seconds to load", "millions of samples a second", "value"),
    )
    capped, held = solve_sorted(samples, capped=True), solve_sorted(samples, capped=False)
    print(f"\nLargest difference of the potentials: {np.abs(capped - held).max():g}")


def main():
    parts = {"pipe": compare_pipe, "file": compare_file}
    for name in sys.argv[1:2] or parts:
        with tempfile.TemporaryDirectory(dir=".") as folder, contextlib.chdir(folder):
            parts[name](*map(int, sys.argv[2:]))


if __name__ == "__main__":
    main()
