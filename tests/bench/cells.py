"""Error bars of unbalanced asgd and of barycentres, and how well compressed points integrate."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

import hard_sampled
from common import print_heading, print_row, streamot
from continuous_common import main

KINDS = hard_sampled.plain, hard_sampled.gaps, hard_sampled.light_atoms, hard_sampled.heavy_tails
COLUMNS = "cases", "converged", "within 1.96 standard errors", "worst"


def print_coverage(name, outcomes):
    converged, misses = np.transpose(outcomes)
    misses = misses[converged > 0]
    print_row(name, len(outcomes), len(misses), int(sum(misses < 1.96)), misses.max())


def write_source(line, name):
    mixture = {
        "weights": line.shares.tolist(),
        "means": line.means[:, None].tolist(),
        "covariances": (line.deviations[:, None, None] ** 2).tolist(),
    }
    Path(name).write_text(json.dumps(mixture))
    return name


def unbalanced():
    """Against sinkhorn on a quadrature of the source."""
    found = {key: [] for key in ("value", "transport_cost", "total_mass")}
    z = np.linspace(-6, 6, 1201)
    for seed in range(120):
        rng = np.random.default_rng(seed)
        line = KINDS[seed % len(KINDS)](rng, 20)
        strengths = [f"{10 ** rng.uniform(-1, 3):.2g}" for _ in range(2)]
        if seed % 3 < 2:
            strengths[seed % 3] = "inf"
        masses = np.outer(line.shares, stats.norm.pdf(z)).ravel()
        np.save("x.npy", (line.means[:, None] + line.deviations[:, None] * z).reshape(-1, 1))
        np.save("a.npy", masses / masses.sum())
        np.save("y.npy", line.atoms[:, None])
        np.save("b.npy", rng.uniform(0.5, 2) * line.weights)
        options = "y.npy", "--target-weights", "b.npy", "--unbalanced", ",".join(strengths)
        options += "--epsilon", 10 ** rng.uniform(-1.5, 0)
        known = streamot("solve", "x.npy", *options, "--source-weights", "a.npy", "--tol", 1e-9)
        assert known["marginal_error"] < 1e-5
        sampled = "--seed", seed, "--max-samples", 5e6
        result = streamot("solve", write_source(line, "source.json"), *options, *sampled)
        for key, outcomes in found.items():
            bar = (result.get(f"{key}_stderr") or 0) + 1e-7 * abs(known[key]) + 1e-300
            miss = abs((result.get(key) or 0) - known[key]) / bar
            outcomes.append((result["status"] == "converged", miss))
    print_heading("Unbalanced asgd on a line", "estimate", *COLUMNS)
    for key, outcomes in found.items():
        print_coverage(key, outcomes)


def barycenters():
    """Against the closed form of the objective at the points that are returned."""
    outcomes = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        lines = [KINDS[rng.integers(len(KINDS))](rng, 4) for _ in range(1 + seed % 3)]
        names = [write_source(line, f"{k}.json") for k, line in enumerate(lines)]
        count = rng.integers(2, 60)
        options = "-n", count, "--seed", seed, "--max-samples", 2e7
        result = streamot("barycenter", *names, *options, "-o", "points.npy")
        atoms = np.load("points.npy")[:, 0], np.ones(count)
        laws = ((line.shares, line.means, line.deviations) for line in lines)
        known = np.mean([hard_sampled.Line(*law, *atoms).value() for law in laws])
        miss = abs((result["value"] or 0) - known) / (result["value_stderr"] or 1)
        outcomes.append((result["status"] == "converged", miss))
    print_heading("Barycentres on a line", "estimate", *COLUMNS)
    print_coverage("value", outcomes)


def integration():
    """Plane waves with standard normal wave vectors, whose means are known."""
    print_heading(
        "1000 points of three Gaussians in the plane", "seed", "seconds", "error of draws over ours"
    )
    for seed in range(5):
        rng = np.random.default_rng(seed)
        weights, means = rng.dirichlet(np.full(3, 4.0)), 2 * rng.normal(size=(3, 2))
        variances, waves = rng.uniform(0.3, 1, 3), rng.normal(size=(500, 2))
        covariances = variances[:, None, None] * np.eye(2)
        mixture = {"weights": weights, "means": means, "covariances": covariances}
        Path("m.json").write_text(json.dumps({key: each.tolist() for key, each in mixture.items()}))
        result = streamot("barycenter", "m.json", "-n", 1000, "--seed", seed, "-o", "points.npy")
        known = (
            np.exp(1j * waves @ means.T - np.outer(np.sum(waves**2, 1), variances) / 2) @ weights
        )
        misses = np.exp(1j * waves @ np.load("points.npy").T).mean(axis=1) - known
        gain = np.sqrt(np.mean(1 - np.abs(known) ** 2) / 1000 / np.mean(np.abs(misses) ** 2))
        print_row(seed, result["seconds"], float(gain))


main(unbalanced, barycenters, integration)
