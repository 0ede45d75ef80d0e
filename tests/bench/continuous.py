"""Accuracy, speed and memory of the continuous methods. Arguments choose parts by name."""

import functools
import os
import subprocess

import numpy as np

import common
from continuous_common import PROGRAMS, answers, bump_product, main, mapped, per_cent, probes, solve


def accuracy():
    columns = ["value", "its standard error", "transport cost", "marginal error", "map error"]
    common.print_heading("Two-bump products, 4M pairs", "d", "ε", *columns, "seconds")
    for dim, epsilon in [(1, 0.1), (2, 0.1), (8, 1), (32, 1)]:
        problem, sides = bump_product(dim, epsilon)
        result = solve(*sides, "--epsilon", epsilon, "--max-samples", 4e6)
        x = probes(dim)
        common.print_row(
            dim,
            epsilon,
            per_cent(result["value"], problem.value),
            f"{100 * result['value_stderr'] / problem.value:.2f}%",
            per_cent(result["transport_cost"], problem.transport_cost),
            float(result["marginal_error"]),
            f"{problem.map_error(x, mapped(x)):.2g}%",
            result["seconds"],
        )


def potential_errors(arguments, seeds):
    """The relative error in u, which is free by a constant, on source samples as in the paper, and
    on those within two deviations. Each is a root mean square over seeds."""
    line, x = answers.two_bumps(0.1), probes(1)[:4000]
    truth = line.at(line.u, x[:, 0])
    regions = [slice(None), np.abs(x[:, 0]) < 2]
    errors = []
    for seed in range(seeds):
        solve(*arguments, "--seed", seed)
        apart = mapped(x, "--output", "potential").ravel() - truth
        errors.append([np.std(apart[region]) / np.std(truth[region]) for region in regions])
    return np.sqrt(np.mean(np.square(errors), axis=0))


def median_seconds(arguments, repeats):
    results = [common.streamot("solve", *arguments, "--tol", 0) for _ in range(repeats)]
    return float(np.median([result["seconds"] for result in results]))


def against_kernel():
    target = answers.BumpProduct(1, 0.1).write_target("bumps.json")
    problem = ["normal:1", target, "--epsilon", 0.1]
    kernel = [*problem, "--method", "kernel", "--max-samples", 100000]
    goals = np.min([potential_errors([*kernel, "--step", c], 2) for c in (0.2, 0.4, 0.8)], axis=0)
    kernel_seconds = median_seconds(kernel, 1)
    errors = functools.cache(lambda n: potential_errors([*problem, "--max-samples", n], 6))
    columns = ["error in u", "kernel: seconds", "rff: samples", "seconds", "ratio"]
    common.print_heading("Time to the error of kernel SGD at its best step", "region", *columns)
    for number, region in enumerate(["all samples", "within two deviations"]):
        samples = next(n for n in range(2048, 10**6, 2048) if errors(n)[number] <= goals[number])
        seconds = median_seconds([*problem, "--max-samples", samples], 9)
        common.print_row(
            region, goals[number], kernel_seconds, samples, seconds, kernel_seconds / seconds
        )


def structured():
    columns = ["dense, µs", "structured, µs", "ratio", "dense error", "structured error"]
    common.print_heading("Evaluating waves at a point, on one thread", "d", "features", *columns)
    for dim, features in [(64, 1024), (128, 1024), (256, 1024), (1024, 4096)]:
        output = subprocess.check_output([PROGRAMS / "feature_speed", str(dim), str(features)])
        dense, dense_error, fast, fast_error = map(float, output.split())
        common.print_row(dim, features, dense, fast, dense / fast, dense_error, fast_error)


def grid():
    columns = ["dense: marginal error", "seconds", "grid: marginal error", "seconds"]
    common.print_heading("A normal to six random Gaussians, 2M pairs", "d", *columns)
    for dim in [1, 2, 3]:
        rng = np.random.default_rng(dim)
        factors = 0.3 * rng.normal(size=(6, dim, dim))
        covariances = factors @ factors.transpose(0, 2, 1) + 0.02 * np.eye(dim)
        weights, means = rng.uniform(0.5, 1, 6), 1.3 * rng.normal(size=(6, dim))
        sides = [f"normal:{dim}", answers.write_mixture("six.json", weights, means, covariances)]
        results = [
            solve(*sides, "--max-samples", 2e6, "--feature-map", m) for m in ("dense", "grid")
        ]
        common.print_row(
            dim, *(float(r[k]) for r in results for k in ("marginal_error", "seconds"))
        )


def threads():
    common.print_heading("Pairs a second, in millions", "d", "one thread", "two threads")
    for dim, samples in [(1, 2e6), (2, 1e6), (8, 1e6)]:
        arguments = [*bump_product(dim, 1)[1], "--max-samples", samples]
        results = [solve(*arguments, "--threads", count) for count in (1, 2)]
        common.print_row(dim, *(r["samples"] / r["seconds"] / 1e6 for r in results))


def memory():
    common.print_heading("Memory at d = 2", "samples", "peak, MB", "checkpoint, MB")
    for samples in ["1e6", "1e7"]:
        command = [common.STREAMOT, "solve", *bump_product(2, 0.1)[1], "--max-samples", samples]
        command += ["--tol", "0", "--quiet", "-o", "job.h5", "--force"]
        timed = ["/usr/bin/time", "--format", "%M", *command]
        kilobytes = subprocess.run(timed, capture_output=True, check=True).stderr.split()[-1]
        common.print_row(samples, int(kilobytes) / 1e3, os.path.getsize("job.h5") / 1e6)


main(accuracy, against_kernel, structured, grid, threads, memory)
