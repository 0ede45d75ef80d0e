"""Built-in samplers, mixtures and weighted points draw what they should."""

import json
import os
from pathlib import Path

import numpy as np
import probing
from probing import ARGUMENT, ask, refuses, saved
from scipy import stats

RNG = np.random.default_rng(1)
COUNT = 100000
UNLIKELY = 1e-5


def mixture(**keys):
    return saved(json.dumps(keys), "m.json")


def assert_gaussian(points, mean, covariance):
    variances = np.diag(covariance)
    assert (abs(points.mean(axis=0) - mean) <= 5 * np.sqrt(variances / len(points))).all()
    errors = np.sqrt((np.outer(variances, variances) + covariance**2) / len(points))
    assert (abs(np.cov(points.T) - covariance) <= 5 * errors).all()


def test_normal_and_uniform():
    for name, law in (("normal:3", "norm"), ("uniform:5", "uniform")):
        points = ask(measure=name, count=COUNT // 10, batches=10).values
        assert stats.kstest(points.ravel(), law).pvalue > UNLIKELY
        for lag in (1, 64, COUNT // 10):
            pairs = np.hstack([points[lag:], points[:-lag]])
            assert abs(np.corrcoef(pairs.T) - np.eye(pairs.shape[1])).max() < 5 / len(pairs) ** 0.5
    for name in ("normal:0", "normal:", "uniform:2.5", "normal:-1", "normal:99999999"):
        refuses([name, "dimension"], measure=name, status=ARGUMENT)
    refuses("normal:D", measure="gaussian:3")
    refuses("weights", measure="normal:1", weights=saved("1\n"), status=ARGUMENT)
    refuses("columns", measure="normal:2", columns=1, status=ARGUMENT)


def test_scalar_diagonal_and_full_covariances():
    root = RNG.normal(size=(3, 3)) * [[1e-6], [1], [1e6]]
    full = root @ root.T
    means = [[-1e9, 0, 1], [0, 2, 3], [1e9, -4, 5]]
    path = mixture(weights=[2, 5, 3], means=means, covariances=[4, full.tolist(), [1, 0, 9]])
    points = ask(measure=path, count=COUNT).values
    parts = [points[abs(points[:, 0] - mean[0]) < 100] for mean in means]
    expected = np.array([0.2, 0.5, 0.3]) * COUNT
    assert stats.chisquare(list(map(len, parts)), expected).pvalue > UNLIKELY
    covariances = [4 * np.eye(3), full, np.diag([1.0, 0, 9])]
    for part, mean, covariance in zip(parts, means, covariances, strict=True):
        assert_gaussian(part, mean, covariance)


def test_singular_covariances_stay_in_their_subspace():
    for rank in (1, 3, 5):
        root = RNG.normal(size=(6, rank))
        covariance = root @ root.T
        path = mixture(means=[[0] * 6], covariances=[covariance.tolist()])
        points = ask(measure=path, count=COUNT // 5).values
        assert_gaussian(points, 0, covariance)
        assert abs(points - points @ root @ np.linalg.pinv(root)).max() < 1e-6
        rounded = covariance.astype(np.float32).tolist()
        ask(measure=mixture(means=[[0] * 6], covariances=[rounded]))


def test_mixture_spellings():
    plain = ask(measure=mixture(weights=[1], means=[[2]], covariances=[[[9]]]), count=9).values
    for encoding in ("utf-8-sig", "utf-16"):
        path = saved('{"means": [2],\r\n"covariances": 9.0}'.encode(encoding), "m.JSON")
        assert np.array_equal(ask(measure=path, count=9).values, plain)


def test_mixture_faults_are_named():
    sound = {"weights": [1, 1], "means": [[0, 0], [1, 1]], "covariances": [1, 1]}
    for change, naming in (
        ({"mean": 1}, 'unknown key "mean"'),
        ({"weights": [1]}, '"weights" has 1'),
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [0, 0]}, "all zero"),
        ({"weights": [1, "a"]}, "numbers"),
        ({"means": []}, '"means"'),
        ({"means": [[0, 0], [1]]}, '"means", component 2'),
        ({"covariances": [1]}, '"covariances" has 1'),
        ({"covariances": [1, [1, 2, 3]]}, '"covariances", component 2'),
        ({"covariances": [1, [[1, 0], [0]]]}, '"covariances", component 2'),
        ({"covariances": [1, -1]}, "component 2: the covariance is not positive"),
        ({"covariances": [[[1, 2], [2, 1]], 1]}, "component 1: the covariance is not positive"),
        ({"covariances": [[[1, 0.5], [0, 1]], 1]}, "not symmetric"),
    ):
        refuses(["m.json", naming], measure=mixture(**sound | change))
    indefinite = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    refuses("negative eigenvalue", measure=mixture(means=[[0] * 3], covariances=[indefinite]))
    refuses('"covariances" is missing', measure=mixture(means=[0]))
    for text, naming in (
        ("", "empty"),
        ("[1]", "object"),
        ('{\n"a" 1}', "line 2"),
        ("[" * 99, "limit"),
    ):
        refuses(naming, measure=saved(text, "m.json"))


def test_points_are_drawn_by_their_weights():
    np.save("points.npy", np.arange(200))
    for weights in (
        np.ones(200),
        RNG.exponential(size=200) + 0.1,
        RNG.integers(3, size=200) * 1e-310,
    ):
        np.save("weights.npy", weights)
        rows = ask(measure="points.npy", weights="weights.npy", count=COUNT).values
        counts = np.bincount(rows.ravel().astype(int), minlength=200)
        assert not counts[weights == 0].any()
        expected = COUNT * (weights[weights > 0] / weights.sum())
        assert stats.chisquare(counts[weights > 0], expected).pvalue > UNLIKELY
    refuses(
        ["w.csv", "2 weights", "200 points"], measure="points.npy", weights=saved("1\n2\n", "w.csv")
    )


def test_a_short_draw_starts_like_a_long_one():
    np.save("points.npy", RNG.normal(size=(50, 3)))
    for name in ("normal:3", "uniform:3", "points.npy", mixture(means=[0, 9], covariances=[1, 2])):
        long = ask(measure=name, count=5000).values
        assert np.array_equal(ask(measure=name, count=70).values, long[:70])
        assert not np.array_equal(ask(measure=name, count=70, seed=2).values, long[:70])


def test_fingerprints_follow_the_numbers_and_not_the_file():
    points = RNG.normal(size=(6, 2))
    np.savetxt("same.txt", points)
    prints = []
    for array in (points, points[::-1], points[:5], points.reshape(4, 3), np.nextafter(points, 9)):
        np.save("a.npy", array)
        prints.append(ask(measure="a.npy").fingerprint)
    assert ask(measure="same.txt").fingerprint == prints[0]
    prints.append(ask(measure="same.txt", weights=saved("1 1 1 1 1 2")).fingerprint)
    prints += [ask(measure=name).fingerprint for name in ("normal:2", "normal:3", "uniform:2")]
    prints += [ask(measure=mixture(means=[0], covariances=[v])).fingerprint for v in (1, 2)]
    assert len(set(prints)) == len(prints)


def test_an_origin_finds_the_same_measure_again():
    Path("data").mkdir()
    os.chdir("data")
    name = saved("a;b&c\n1,234;2,345\n3,456;4,567\n", os.fsdecode(b"p \xff%41&=.csv"))
    first = ask(measure=name, weights=saved("1\n3\n", "w.csv"), columns="b&c", decimal=",")
    os.chdir("..")
    assert ask(origin=first.origin).fingerprint == first.fingerprint
    Path("data").rename("moved")
    os.chdir("moved")
    assert ask(origin=first.origin).fingerprint == first.fingerprint
    Path("w.csv").unlink()
    refuses("w.csv is gone", origin=first.origin)
    assert ask(origin=ask(measure="normal:4").origin, count=1).values.shape == (1, 4)


def test_an_origin_runs_nothing_and_waits_for_nothing():
    os.mkfifo("pipe")
    refuses("never runs", origin="name=exec:touch ran", status=ARGUMENT)
    refuses("never loads", origin="name=plugin:libm.so.6", status=ARGUMENT)
    for origin in ("name=-", "name=pipe", f"name={saved('1')}&weights=pipe"):
        refuses("stream", origin=origin, status=ARGUMENT)
    assert not Path("ran").exists()


probing.main()
