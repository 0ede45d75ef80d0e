"""A job alone, two at once, and one beside a busy process, now and in release 1.0.0."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import release
from common import STREAMOT, colour_clouds, print_heading, print_row, streamot
from continuous_common import main

REPEATS = 5
JOBS = {
    "`asgd`": ["uniform:3", "y.npy", "--epsilon", 0, "--max-samples", 3e6],
    "`rff`": ["normal:2", "uniform:2", "--max-samples", 1e6],
    "`sinkhorn`": ["x.npy", "y.npy", "--relative-epsilon", 0.01, "--textbook"]
    + ["--max-iterations", 60],
}


def seconds(program, job, copies=1):
    def run(_):
        return streamot("solve", *job, "--tol", 0, program=program)["seconds"]

    with ThreadPoolExecutor() as pool:
        return max(pool.map(run, range(copies)))


def beside_a_busy_process(program, job):
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
        try:
            return seconds(program, job)
        finally:
            neighbour.kill()


def share():
    for name, points in zip("xy", colour_clouds(4096), strict=True):
        np.save(name, points)
    columns = "release", "seconds alone", "two at once, times that", "beside a busy process"
    print_heading("On a shared machine", "method", *columns)
    for method, job in JOBS.items():
        programs = {"1.0.0": release.command("1.0.0"), "now": STREAMOT}
        alone = [[seconds(each, job) for each in programs.values()] for _ in range(2 * REPEATS)]
        for (name, program), usual in zip(programs.items(), np.median(alone, axis=0), strict=True):
            repeats = range(REPEATS if program == STREAMOT else 1)
            shared = [
                (seconds(program, job, 2), beside_a_busy_process(program, job)) for _ in repeats
            ]
            print_row(method, name, usual, *(np.median(shared, axis=0) / usual))


main(share)
