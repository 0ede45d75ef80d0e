"""Short ways to run the continuous methods."""

import numpy as np

import harness


def solve(source, target, samples, *options, method="rff", status=0):
    """Runs for a fixed number of samples, into job.h5."""
    budget = ["--max-samples", samples, "--tol", 0, "--threads", 1]
    return harness.solve(
        source,
        target,
        "--method",
        method,
        *budget,
        "-o",
        "job.h5",
        "--force",
        *options,
        status=status,
    )


def mapped(points, *options):
    """Maps points, or numbers as points on the line, through job.h5."""
    points = np.asarray(points, dtype=float)
    np.save("points.npy", points.reshape(len(points), -1))
    harness.run("map", "job.h5", "points.npy", "-o", "mapped.npy", *options)
    result = np.load("mapped.npy")
    return result.ravel() if points.ndim == 1 else result


def check(result, key, expected, bias=0.002):
    """Within four standard errors, plus a relative bias that short runs still have."""
    harness.near(result[key], expected, 4 * result[key + "_stderr"] + bias * abs(expected))


def check_costs(result, answer, bias=0.002):
    check(result, "value", answer.value, bias)
    check(result, "transport_cost", answer.transport_cost, 4 * bias)


def as_stream(name, points):
    """A stream that brings exactly these points, in order."""
    np.savetxt(name, points)
    return f"exec:cat {name}"
