"""streamot barycenter, against closed forms."""

import json
import shlex
import sys
from pathlib import Path

import h5py
import numpy as np
from scipy import linalg, stats
from scipy.spatial.distance import pdist

import harness
from discrete import close, saved
from hard_sampled import Line
from harness import near, refused, run

ERRORS = 4.5  # standard errors allowed
BRIEFLY = "--max-samples", 12_000_000  # the last digits take most of the time


def mixture(name, weights, means, covariances):
    fields = {"weights": weights, "means": means, "covariances": covariances}
    Path(name).write_text(
        json.dumps({key: np.array(value).tolist() for key, value in fields.items()})
    )
    return name


def barycenter(*arguments, **options):
    result = harness.report("barycenter", *arguments, "-o", "points.npy", **options)
    return result, np.load("points.npy")


def test_on_a_line_it_averages_quantiles():
    harness.skip_if_sanitized()
    count, shares = 20, np.array([0.5, 0.2, 0.3])
    laws = ([1], [0], [1]), ([0.3, 0.7], [-4, 6], [0.5, 1]), ([1], [1e3], [0.1])
    names = [
        mixture(f"{k}.json", w, np.c_[m], np.c_[s][..., None] ** 2)
        for k, (w, m, s) in enumerate(laws)
    ]
    result, points = barycenter(*names, "-n", count, "--shares", "5,2,3", "--tol", 1e-3)
    lines = [Line(*law, points[:, 0], np.ones(count)) for law in laws]
    levels = (np.arange(100 * count) + 0.5) / (100 * count)
    quantiles = [[line.border(level, 1 - level) for level in levels] for line in lines]
    # The potentials place a quantile to 0.002, over a density of 0.03 or more.
    close(np.sort(points[:, 0]), (shares @ quantiles).reshape(count, -1).mean(axis=1), 0.03)
    assert result["status"] == "converged"
    near(
        result["value"], shares @ [line.value() for line in lines], ERRORS * result["value_stderr"]
    )


def test_gaussians_reach_their_fixed_point():
    harness.skip_if_sanitized()
    rng = np.random.default_rng(0)
    means, factors = 5 * rng.normal(size=(3, 2)), rng.normal(size=(3, 2, 2))
    covariances = factors @ factors.transpose(0, 2, 1) + 0.05 * np.eye(2)
    names = [mixture(f"{k}.json", [1], [means[k]], [covariances[k]]) for k in range(3)]
    result, points = barycenter(*names, "-n", 1000, *BRIEFLY)
    fixed = np.eye(2)
    for _ in range(200):
        root = linalg.sqrtm(fixed)
        fixed = np.mean([linalg.sqrtm(root @ each @ root) for each in covariances], axis=0)
    size = np.trace(fixed)
    close(points.mean(axis=0), means.mean(axis=0), 0.01 * size**0.5)
    # 1000 points keep all but a hundredth of the variance, and the rest adds to the value.
    close(np.cov(points.T, bias=True), fixed, 0.02 * size)
    least = means.var(axis=0).sum() + np.trace(covariances.mean(axis=0)) - size
    near(result["value"], least + 0.005 * size, 0.005 * size + ERRORS * result["value_stderr"])


def test_a_compressed_mixture_integrates_ten_times_better_than_draws():
    harness.skip_if_sanitized()
    weights, means, variances = (
        np.array([0.5, 0.3, 0.2]),
        np.array([[0, 0], [4, 1], [1, 5]]),
        np.array([1, 0.3, 0.6]),
    )
    name = mixture("m.json", weights, means, variances[:, None, None] * np.eye(2))
    _, points = barycenter(name, "-n", 1000)

    def expected(waves):
        return np.exp(1j * waves @ means.T - np.outer(np.sum(waves**2, 1), variances) / 2) @ weights

    waves = np.random.default_rng(0).normal(size=(200, 2))
    misses = np.exp(1j * waves @ points.T).mean(axis=1) - expected(waves)
    by_chance = np.mean(1 - np.abs(expected(waves)) ** 2) / len(points)
    assert np.mean(np.abs(misses) ** 2) < by_chance / 10**2


def test_a_shift_and_a_scale_carry_over():
    harness.skip_if_sanitized()
    rows = np.random.default_rng(1).random((50_000, 2))
    plain, points = barycenter(saved(rows), "-n", 100, *BRIEFLY)
    moved, _ = barycenter(saved(rows * 1e-4 + 1e3), "-n", 100, *BRIEFLY)
    # J times the value is 0.1604 for hexagons, which are best, and 0.32 for random points.
    for value in (plain["value"], moved["value"] * 1e8):
        assert 0.158 < 100 * value < 0.176
    assert pdist(points).min() > 0.06


def test_point_masses():
    harness.skip_if_sanitized()
    ends = saved(np.array([[0.0], [10]]))
    result, points = barycenter(ends, saved(np.array([[2.0]])), "-n", 4, *BRIEFLY)
    close(np.sort(points[:, 0]), [1, 1, 6, 6], 0.1)
    near(result["value"], 8.5, 0.1 + ERRORS * result["value_stderr"])
    close(barycenter(ends, "normal:1", "-n", 1, "--shares", "1,0")[1], 5, ERRORS * 5 / 2**8)


def test_it_resumes_bit_for_bit():
    problems = (
        [(3, (3, 90, 160))] if harness.SANITIZED else [(30, (3, 150, 500)), (800, (9, 150, 900))]
    )
    for count, stops in problems:
        problem = "normal:2", "uniform:2", "-n", count, "--tol", 0
        whole, points = barycenter(*problem, "--max-iterations", stops[-1], "--threads", 1)
        for stop in stops:
            saving = "--checkpoint", f"{count}.h5", "--resume"
            cut, resumed = barycenter(*problem, *saving, "--max-iterations", stop)
        assert np.array_equal(resumed, points) and cut["value"] == whole["value"] > 0
        with h5py.File(f"{count}.h5") as job:
            assert np.array_equal(job["problem/target/points"], points)
    assert harness.report("info", f"{count}.h5")["value"] == whole["value"]
    refused("barycenter", *problem, *saving, "-o", "p.npy", "--shares", "1,2", naming="--shares")
    refused("barycenter", *problem[1::-1], *problem[2:], *saving, "-o", "p.npy", naming="changed")
    refused("resume", f"{count}.h5", naming="barycenter command")
    refused("cells", f"{count}.h5", "-o", "p.npy", naming="only its points")


def test_streams_that_dawdle_and_end():
    script = (
        "import time\nfor i in range(30000): print(i % 1000 / 1000); i % 9000 or time.sleep(0.3)"
    )
    slow = f"exec:{shlex.quote(sys.executable)} -uc {shlex.quote(script)}"
    text = "".join(f"{x}\n" for x in stats.uniform(4).rvs(50_000, random_state=0))
    done = run("barycenter", slow, "-", "-n", 2, "-o", "-", input=text)
    close(sorted(map(float, done.stdout.split())), [2.25, 2.75], 0.03)


def test_refusals():
    for arguments, words in (
        (["normal:2", "normal:3"], "dimensions"),
        (["normal:2", "normal:2", "--shares", "1"], "2 numbers"),
        (["normal:2", "normal:2", "--shares", "1,-1"], "negative"),
        (["normal:2", "--shares", "0"], "above 0"),
        (["normal:2", "--epsilon", 1], "--epsilon"),
        (["normal:2", "--cost", "l1"], "--cost"),
        (["-", "-"], "standard input"),
        (["normal:2", "--checkpoint", "p.npy"], "overwrite"),
    ):
        refused("barycenter", *arguments, "-n", 3, "-o", "p.npy", naming=words, input="1\n")
    refused(
        "solve", "normal:2", "normal:2", "--atoms", 3, "--method", "barycenter", naming="command"
    )


harness.main()
