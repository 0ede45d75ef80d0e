"""Ordinary jobs beside the last release, so that none gets slower unseen. Parts: asgd, others."""

import shlex

import numpy as np

import release
from common import STREAMOT, colour_clouds, print_heading, print_row, streamot, workload
from continuous_common import main

# The workload, atoms and seeds. A run ends with a window, so its length varies by 15%.
SAMPLED = [("square", 1024, 20), ("colour", 1024, 20), ("fashion64", 1024, 10)]
SAMPLED += [("fashion784", 1024, 3), ("square", 10_000, 3), ("colour", 10_000, 3)]
OTHERS = [
    "x.npy y.npy",
    "x.npy y.npy --epsilon 0.001",
    "x.npy y.npy --epsilon 0.0001",
    "x.npy y.npy --cost l1",
    "x.npy y.npy --reg l2",
    "x.npy y.npy --reg l2 --epsilon 10",
    "x.npy y.npy --method sag --tol 0.01",
    "x.npy y.npy --method greenkhorn --tol 0.01",
    "x.npy y.npy --method semi-relaxed",
    "images.npy others.npy",
    "images.npy others.npy --reg l2",
    "normal:2 uniform:2 --tol 0 --max-samples 1e6",
    "normal:8 uniform:8 --tol 0 --max-samples 1e6",
    "normal:4 uniform:4 --epsilon 0 --tol 0 --max-samples 1e6",
    "x.npy y.npy --epsilon 0",
    "normal:3 uniform:3 --atoms 1000 --epsilon 0 --tol 0 --max-samples 4e6",
    "tails.npy few.npy --method asgd --epsilon 0 --tol 0 --max-samples 1e7",
    "tails.npy few.npy --method asgd --epsilon 0 --tol 0 --max-samples 4e6 --memory-limit 8M",
    "tails.npy normal:3 --method rff --tol 0 --max-samples 5e5",
    "'exec:cat tails.raw' few.npy --encoding float64 --epsilon 0 --tol 0",
]


def compare(arguments, seeds):
    """Mean seconds now, and the ratios of seconds and of work to the release's."""

    def run(program, seed):
        result = streamot("solve", *arguments, "--seed", seed, program=program)
        return result["seconds"], result["samples"] or result["iterations"]

    runs = [
        [run(each, seed) for each in (release.command("1.1.0"), STREAMOT)] for seed in range(seeds)
    ]
    then, now = np.mean(runs, axis=0)
    return now[0], *(now / then)


def asgd():
    columns = "workload", "J", "relative ε", "seconds", "over 1.1.0's", "samples over 1.1.0's"
    print_heading("asgd to 0.01, beside release 1.1.0", *columns)
    for name, count, seeds in SAMPLED:
        problem = workload(name, count)
        np.save("atoms.npy", problem.atoms)
        job = *problem.source_arguments, "atoms.npy", "--method", "asgd", "--tol", 0.01
        print_row(name, count, 0, *compare([*job, "--epsilon", 0], seeds))
        for relative in (0.001, 0.05) if count == 1024 else (0.001,):
            ratios = compare([*job, "--relative-epsilon", relative], seeds)
            print_row(name, count, relative, *ratios)


def others():
    clouds = *colour_clouds(4096), *np.split(workload("fashion64", 8192).atoms, 2)
    for name, points in zip(("x", "y", "images", "others"), clouds, strict=True):
        np.save(name, points)
    tails = np.random.default_rng(0).standard_t(5, (5_000_000, 3))
    np.save("tails.npy", tails)
    np.save("few.npy", tails[:100])
    tails.tofile("tails.raw")
    print_heading("Other methods", "job", "seconds", "over 1.1.0's", "work over 1.1.0's")
    for job in OTHERS:
        print_row(job, *compare(shlex.split(job), 5))


main(asgd, others)
