"""What may stand for a measure, and how a sampler in Python fails and resumes."""

import itertools
import threading
import traceback
from pathlib import Path

import numpy as np
import pandas
from package import numbers, quietly, streamot, warns
from scipy import stats

import harness
from harness import near, raises

ATOMS, WEIGHTS = [-1, 0, 2], [2, 5, 3]
THREE = {"target_weights": WEIGHTS, "epsilon": 0}
PLANE = np.random.default_rng(0).random((40, 2))


def normal(rng, count):
    return rng.standard_normal((count, 2))


def exact_value():
    """From N(0, 1), whose quantiles go to the atoms in order."""
    cuts = stats.norm.ppf(np.cumsum([0, *WEIGHTS]) / 10)
    cells = zip(ATOMS, cuts, cuts[1:], strict=False)
    return sum(stats.norm.expect(lambda x, y=y: (x - y) ** 2, lb=a, ub=b) for y, a, b in cells)


def test_every_kind_of_sampler_gives_the_known_value():
    rng, expected = np.random.default_rng(2), exact_value()
    sources = [
        lambda rng, count: rng.standard_normal(count),
        lambda rng, count: rng.standard_normal((count, 1), np.float32).tolist(),
        (rng.standard_normal(rng.integers(300)) for _ in itertools.count()),
        stats.norm(),
        stats.norm([0.0]),
        stats.multivariate_normal([0.0]),
        streamot.Mixture([0, 0], [1, 1], [1, 3]),
        *([stats.Normal()] if hasattr(stats, "Normal") else []),
    ]
    for source in sources:
        result = streamot.solve(source, ATOMS, **THREE, tol=1e-4)
        assert result.status == "converged" and result.value_stderr < 0.01
        near(result.value, expected, 4 * result.value_stderr)
    swapped = streamot.solve(ATOMS, stats.norm(), source_weights=WEIGHTS, epsilon=0)
    assert swapped.v is None and swapped.map([-3, 0, 3], reverse=True).tolist() == ATOMS


def test_two_samplers_have_their_own_draws_and_may_share_a_buffer():
    buffer = np.empty((1 << 17, 2))

    def shifted(by):
        return lambda rng, count: np.add(normal(rng, count), by, out=buffer[:count])

    result = quietly(streamot.solve, shifted(0), shifted([3, 0]), epsilon=1, max_samples=1e5)
    # Between standard Gaussians each axis adds 2 - 2c - log(1 - c^2) / 2 (Janati et al. 2020).
    c = (17**0.5 - 1) / 4
    near(result.value, 9 + 2 * (2 - 2 * c - np.log(1 - c * c) / 2), 4 * result.value_stderr)


def test_arrays_of_any_kind_give_the_same_answer():
    whole = (100 * PLANE).astype(np.int16)
    expected = numbers(streamot.solve(whole.astype(float), PLANE))
    np.save("whole", whole.astype(float))
    frame = pandas.DataFrame(whole, columns=["p", "q"])
    odd = np.frombuffer(b"?" + whole.astype(float).tobytes(), offset=1).reshape(40, 2)
    forms = whole, whole.tolist(), whole.astype(">f4"), np.asfortranarray(whole, float), odd, frame
    for form in (*forms, frame.astype("Int64"), np.load("whole.npy", mmap_mode="r")):
        assert numbers(streamot.solve(form, PLANE)) == expected


def test_a_result_outlives_changes_to_its_arrays():
    for kind in (float, np.float32):
        atoms = PLANE.astype(kind)
        result, before = streamot.solve("normal:2", atoms, epsilon=0), atoms.copy()
        atoms[:] = 0
        assert np.array_equal(result.points, before)
        assert np.array_equal(result.map(PLANE), before[result.map(PLANE, "index")])


def test_bad_arrays_are_refused_by_name():
    frame = pandas.DataFrame(PLANE, columns=["p", "q"])
    cases = [
        (PLANE + 0j, "real numbers"),
        (np.zeros((4, 2, 2)), "(4, 2, 2)"),
        (np.zeros((0, 2)), "at least one"),
        (np.ma.masked_less(PLANE, 0.5), "masked"),
        ([[1, 2], [3]], "not an array"),
        (frame.assign(q=["text", *range(39)]), "text"),
        (frame.assign(q=np.nan), "counting from 1"),
        (np.array(["1", "2"]), "real numbers"),
    ]
    for bad, word in cases:
        with raises(ValueError, "the source", word):
            streamot.solve(bad, PLANE)
    with raises(ValueError, "3 numbers", "40"):
        streamot.solve(PLANE, PLANE, target_weights=WEIGHTS)
    with raises(TypeError, "not int"):
        streamot.solve(3, PLANE)
    with raises(ValueError, "shape (40, 1)"):
        streamot.solve(PLANE, PLANE).map(PLANE[:, :1])


def test_a_path_object_is_never_a_command():
    with raises(ValueError):
        streamot.solve(Path("exec:touch ran"), PLANE)
    with raises(ValueError, "null character"):
        streamot.solve("normal:2\0", PLANE)
    assert not Path("ran").exists()


def test_a_bad_batch_is_refused():
    cases = [
        (lambda rng, count: normal(rng, count).T, "shape"),
        (lambda rng, count: normal(rng, count - 1), "shape"),
        (lambda rng, count: rng.random((count, 3)), ", 2) is needed"),
        (lambda rng, count: None, "None"),
        (lambda rng, count: normal(rng, count) * [1, np.inf], "infinity"),
        (iter([PLANE, PLANE[0]]), "(points, 2)"),
    ]
    for sampler, word in cases:
        with raises(streamot.SamplerError, "the source", word):
            streamot.solve(sampler, PLANE)


def test_a_function_runs_in_the_calling_thread_on_whole_batches():
    calls = []

    def counted(rng, count):
        calls.append((threading.get_ident(), count))
        return normal(rng, count)

    result = quietly(streamot.solve, counted, PLANE, tol=0, max_samples=1e6)
    threads, counts = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert len(counts) < 100 and result.samples <= sum(counts) < 1.15 * result.samples


def test_a_function_resumes_exactly_after_a_budget_or_its_own_exception():
    options = {"epsilon": 0, "tol": 0, "max_samples": 200_000}
    whole, calls = streamot.solve(normal, PLANE, **options), itertools.count()
    quietly(streamot.solve, normal, PLANE, checkpoint="a.h5", **options | {"max_samples": 70_000})
    assert numbers(streamot.resume("a.h5", normal, max_samples=200_000)) == numbers(whole)

    def breaking(rng, count):
        return normal(rng, count) if next(calls) < 25 else {}["missing"]

    try:
        streamot.solve(breaking, PLANE, checkpoint="b.h5", **options)
    except KeyError as error:
        kept = error  # with its frames, as a notebook keeps them
    assert traceback.extract_tb(kept.__traceback__)[-1].name == "breaking"
    assert 0 < streamot.load("b.h5").samples < whole.samples
    again = streamot.solve(normal, PLANE, checkpoint="b.h5", **options)
    assert numbers(again) == numbers(whole) and np.array_equal(again.v, whole.v)


def test_a_resume_with_other_draws_says_so():
    quietly(streamot.solve, normal, PLANE, checkpoint="job.h5", max_samples=5000)
    with raises(ValueError, "without `source`"):
        streamot.resume("job.h5", max_samples=6000)
    with warns("the source now gives other points"):
        streamot.resume("job.h5", lambda rng, count: normal(rng, count) + 1, max_samples=7000)
    with warns("not bit-exact"):
        streamot.resume("job.h5", itertools.repeat(PLANE), max_samples=9000)


def test_an_iterator_and_pushing_agree_however_the_samples_are_cut():
    points = normal(np.random.default_rng(5), 20_011)
    expected = quietly(streamot.solve, iter([points]), PLANE, tol=0)
    assert (expected.status, expected.samples) == ("end_of_stream", len(points))
    pieces = np.split(points, [0, 1, 1, 700, 15_000])
    assert numbers(quietly(streamot.solve, iter(pieces), PLANE, tol=0)) == numbers(expected)
    for end in (9000, len(points)):
        with streamot.Job(streamot.Pushed(2), PLANE, tol=0, checkpoint="job.h5") as job:
            job.push(points[job.pushed() : end])
            if end == len(points):
                quietly(job.end_push)
    assert numbers(job) == numbers(expected)


def test_stepping_ends_where_solving_does():
    job, seen = streamot.Job(normal, PLANE, epsilon=0), set()
    while job.running:
        job.step()
        seen.add(job.samples)
    assert len(seen) > 10 and numbers(job) == numbers(streamot.solve(normal, PLANE, epsilon=0))


def test_cells_and_barycentres_draw_from_functions():
    result = streamot.solve(stats.norm(), ATOMS, **THREE, tol=1e-4)
    masses = result.cells("mass", max_samples=100_000)
    assert np.array_equal(masses, result.cells("mass", max_samples=100_000))
    assert np.allclose(masses, np.divide(WEIGHTS, 10), atol=0.015)
    middle = streamot.barycenter([stats.uniform(), stats.uniform(2, 3)], 4)
    assert np.allclose(np.sort(middle.points[:, 0]), [1.25, 1.75, 2.25, 2.75], atol=0.03)


def test_a_sampler_may_use_another_job_but_not_its_own():
    inner = streamot.solve(normal, PLANE)

    def mapped(rng, count):
        return inner.map(streamot.sample(normal, count, seed=rng.integers(2**32)))

    outer = streamot.solve(mapped, [[0, 0]])
    near(outer.value, np.mean(np.sum(PLANE**2, axis=1)), 0.1)
    job = streamot.Job(lambda rng, count: job.map(normal(rng, count)), PLANE)
    with raises(RuntimeError, "its own sampler"):
        job.run()


harness.main()
