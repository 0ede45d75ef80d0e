"""Samplers as other libraries have them: in groups, in tuples, by columns, or a point at a time."""

import itertools
import json
from unittest import mock

import numpy as np
from package import numbers, quietly, streamot, warns
from scipy import signal, stats

import harness
from harness import near, need, raises

MEANS, SHARES = np.array([[-4.0, 0], [0, 3], [5, 1]]), [0.5, 0.3, 0.2]
ATOMS = 3 * np.random.default_rng(0).normal(size=(20, 2))
BUDGET = {"epsilon": 0, "tol": 0, "max_samples": 100_000}


def mixed(rng, count):
    return MEANS[rng.choice(3, count, p=SHARES)] + rng.normal(size=(count, 2))


def grouped(rng, count):
    return np.repeat(MEANS, rng.multinomial(count, SHARES), axis=0) + rng.normal(size=(count, 2))


def batches_of(function, size):
    rng = np.random.default_rng(1)
    return (function(rng, size) for _ in itertools.count())


def test_batches_in_groups_count_as_if_shuffled():
    expected = streamot.solve(mixed, ATOMS, epsilon=0)
    for source in (grouped, *(batches_of(grouped, size) for size in (32, 1000, 50_000))):
        result = streamot.solve(source, ATOMS, epsilon=0)
        assert result.status == "converged" and result.samples < 2.5 * expected.samples
        assert result.effective_samples == result.samples
        near(result.value, expected.value, 4 * np.hypot(result.value_stderr, expected.value_stderr))


def test_shuffling_an_iterator_keeps_every_point():
    batches = list(itertools.islice(batches_of(grouped, 500), 20))
    given, drawn = np.vstack(batches), streamot.sample(iter(batches), 10_000)
    assert not np.array_equal(drawn, given)
    assert np.array_equal(np.unique(drawn, axis=0), np.unique(given, axis=0))


def chain(correlation, restarts=False):
    """A stationary chain of standard normals, which goes on from call to call or begins anew."""
    state = None

    def draw(rng, count):
        nonlocal state
        state = correlation * rng.normal(size=1) if restarts or state is None else state
        noise = np.sqrt(1 - correlation**2) * rng.normal(size=count)
        batch, state = signal.lfilter([1], [1, -correlation], noise, zi=state)
        return batch

    return draw


def test_a_chain_behind_a_function_or_an_iterator_is_still_correlated():
    for seed, correlation in enumerate((0.9, 0.99)):
        worth = (1 + correlation) / (1 - correlation)
        single = itertools.chain.from_iterable(batches_of(chain(correlation), 1000))
        forms = chain(correlation), chain(correlation, True), batches_of(chain(correlation), 500)
        for source in (*forms, single):
            result = quietly(streamot.solve, source, [1], seed=seed, **BUDGET)
            assert worth / 2 < result.samples / result.effective_samples < 2 * worth
            near(result.value, 2, 4 * result.value_stderr)


def test_shuffled_batches_still_show_a_slow_drift_between_them():
    calls = itertools.count()

    def drifting(rng, count):
        return grouped(rng, count) + np.sin(max(next(calls) - 30, 0) / 20)

    result = quietly(streamot.solve, drifting, ATOMS, **BUDGET)
    assert result.effective_samples < result.samples / 20


def test_batches_in_groups_resume_exactly():
    whole = numbers(quietly(streamot.solve, grouped, ATOMS, **BUDGET))
    quietly(streamot.solve, grouped, ATOMS, checkpoint="a.h5", **BUDGET | {"max_samples": 30_000})
    assert numbers(streamot.resume("a.h5", grouped, max_samples=100_000)) == whole
    calls = itertools.count()

    def breaking(rng, count):  # among the batches that are drawn to judge the order
        return grouped(rng, count) if next(calls) != 3 else {}["missing"]

    with raises(KeyError):
        streamot.solve(breaking, ATOMS, checkpoint="b.h5", **BUDGET)
    assert numbers(streamot.solve(breaking, ATOMS, checkpoint="b.h5", **BUDGET)) == whole


def test_a_job_that_was_saved_before_batches_were_shuffled_goes_on():
    sampler = streamot._samplers.FunctionSampler

    def save_as_release_1_1(self, save=sampler.save):
        state = json.loads(save(self))
        return json.dumps({key: state[key] for key in state if key != "order"}).encode()

    with (
        mock.patch.object(streamot._samplers.BatchOrder, "is_due", return_value=False),
        mock.patch.object(sampler, "save", save_as_release_1_1),
    ):
        quietly(streamot.solve, grouped, ATOMS, epsilon=0, max_samples=3000, checkpoint="job.h5")
    assert streamot.resume("job.h5", grouped, max_samples=500_000).status == "converged"


def test_the_mixtures_of_scikit_learn_are_sampled_afresh():
    mixture = need("sklearn.mixture")
    data = mixed(np.random.default_rng(0), 600) @ [[1, 0.5], [0, 2]]
    models = [
        mixture.GaussianMixture(3, covariance_type=kind, random_state=0)
        for kind in ("full", "tied", "diag", "spherical")
    ]
    for model in (*models, mixture.BayesianGaussianMixture(n_components=3, random_state=0)):
        with raises(ValueError, "not been fitted"):
            streamot.solve(model, ATOMS)
        ours, theirs = streamot.sample(model.fit(data), 20_000), model.sample(20_000)[0]
        assert len(np.unique(ours, axis=0)) == len(ours)
        for way in ([1, 0], [0, 1], [1, -1]):
            assert stats.ks_2samp(ours @ way, theirs @ way).pvalue > 1e-4
    result = streamot.solve(model, ATOMS, epsilon=0)
    assert result.status == "converged" and result.effective_samples == result.samples
    assert np.allclose(result.cells("mass", max_samples=100_000), 1 / len(ATOMS), atol=0.01)
    with raises(streamot.SamplerError, "tuple", "batch[0]"):
        streamot.solve(lambda rng, count: model.sample(count), ATOMS)
    repeating = (model.sample(500)[0] for _ in itertools.count())
    for source in (lambda rng, count: model.sample(count)[0], repeating):
        with warns("the source gave the same", "fixed seed"):
            streamot.solve(source, ATOMS, epsilon=0, max_samples=5000)


def test_a_point_mass_may_repeat():
    near(streamot.solve(lambda rng, count: np.ones(count), [3], epsilon=0).value, 4, 1e-6)


class NormalAndVariance:
    """Draws as SciPy's normal_inverse_gamma does, which came with its release 1.15."""

    def rvs(self, size, random_state):
        variance = stats.invgamma.rvs(6, scale=10, size=size, random_state=random_state)
        return random_state.normal(-3, np.sqrt(variance)), variance


def test_an_rvs_may_give_a_tuple_of_variables():
    real = getattr(stats, "normal_inverse_gamma", None)
    for source in (NormalAndVariance(), *([real(-3, 1, 6, 10)] if real else [])):
        points = streamot.sample(source, 20_000)
        assert np.allclose(points.mean(axis=0), [-3, 2], atol=0.05) and points[:, 1].min() > 0
        assert streamot.sample(source, 1).shape == (1, 2)
    by_columns = mock.Mock(["rvs"], rvs=lambda size, random_state: mixed(random_state, size).T)
    with raises(streamot.SamplerError, "the shape (2, "):
        streamot.solve(by_columns, ATOMS)


def check_density_estimate(source, data, kernel):
    points = streamot.sample(source, 50_000, seed=1)
    assert np.array_equal(points, streamot.sample(source, 50_000, seed=1))
    assert np.allclose(points.mean(axis=0), data.mean(axis=0), atol=0.08)
    assert np.allclose(np.cov(points.T), np.cov(data.T, bias=True) + kernel, atol=0.3)


def test_the_density_estimate_of_scipy_is_a_sampler():
    for data in (ATOMS, ATOMS[:, :1]):
        estimate = stats.gaussian_kde(data.T)
        check_density_estimate(estimate, data, estimate.covariance)


def test_the_density_estimate_of_scikit_learn_is_a_sampler():
    estimate = need("sklearn.neighbors").KernelDensity(bandwidth=2).fit(ATOMS)
    check_density_estimate(estimate, ATOMS, 4 * np.eye(2))


def test_a_generator_may_give_one_point_at_a_time():
    points = mixed(np.random.default_rng(2), 3001)

    def in_place():
        point = np.empty(2)
        for point[:] in points:
            yield point

    def solved(source, target=ATOMS):
        return numbers(quietly(streamot.solve, source, target, tol=0, max_samples=4000))

    for source in (iter(points), iter(points.tolist()), zip(*points.T, strict=True), in_place()):
        assert solved(source) == solved(iter([points]))
    assert solved(iter(points[:, 0].tolist()), [0, 1]) == solved(iter([points[:, 0]]), [0, 1])
    assert solved(iter(points), mixed) == solved(iter([points]), mixed)
    cases = [
        ([points[0], points[1, :1]], "the shape (1,), after points of (2,)"),
        ([points[0], [0, np.nan]], "NaN"),
        ([1.0, 2.0], "a single number"),
    ]
    for items, words in cases:
        with raises(streamot.SamplerError, "the source", words):
            streamot.solve(iter(items), ATOMS)


def test_vectors_with_nothing_to_tell_the_dimension_are_batches_with_a_notice():
    def single():
        return itertools.chain.from_iterable(batches_of(mixed, 1000))

    with warns("measures[0] gives 2 numbers at a time", "dim=2"):
        assert streamot.barycenter([single()], 3, max_samples=5000).points.shape == (3, 1)
    for measures, options in [([single()], {"dim": 2}), ([single(), mixed], {})]:
        found = streamot.barycenter(measures, 1, **options).points
        assert np.allclose(found, SHARES @ MEANS, atol=0.3)
    assert streamot.sample(single(), 4, dim=1).shape == (4, 1)
    assert streamot.sample(iter([[1, 2], [3], [4, 5]]), 5).ravel().tolist() == [1, 2, 3, 4, 5]


harness.main()
