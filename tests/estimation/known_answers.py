"""What `converged`, the error bar and the advice promise, on jobs with known values."""

import pickle

import numpy as np
from scipy import stats

import hard_jobs
import hard_sampled
import harness
from hard_jobs import Job, autoregression, gaussian, streamot, to_atoms
from hard_sampled import Line, by_sorting, product
from harness import near

RUNS = 40


def check(job, widest, status="converged", **options):
    result = job.solve(**options)
    assert result.status == status, (result, result.advice)
    near(result.value, job.value, 4 * result.value_stderr)
    assert result.value_stderr < widest, result
    near(np.hypot(result.value_noise, result.value_bias), result.value_stderr, 1e-12)
    return result


def check_coverage(jobs, widest):
    results = [check(job, widest, seed=seed) for seed, job in enumerate(jobs)]
    missed = [
        abs(r.value - j.value) > 1.96 * r.value_stderr for r, j in zip(results, jobs, strict=True)
    ]
    assert sum(missed) <= stats.binom.isf(1e-3, len(jobs), 0.05)
    return results


def fifty_atoms(source=None, **options):
    line = Line([1], [0], [1], np.random.default_rng(0).normal(size=50), np.ones(50))
    return to_atoms(product("", [line]), source, **options)


def test_drawn_atoms():
    target = gaussian("y.json", [1, 0], np.eye(2))
    job = Job(1, "normal:2", target, {"atoms": 500, "epsilon": 0, "tol": 0.01})
    assert "drawing the atoms" in check_coverage([job] * RUNS, 0.15)[0].advice
    bounded = job.solve(bracket=True, atoms=100)
    assert bounded.value_lower < 1 < bounded.value_upper < 2.5


def test_drawn_atoms_in_many_dimensions_are_mostly_bias():
    result = check(Job(0, "normal:20", "normal:20", {"atoms": 300, "epsilon": 0, "tol": 0.01}), 20)
    assert result.value_bias > 10 * result.value_noise and "raise `atoms`" in result.advice


def test_drawn_atoms_of_a_discrete_method():
    rows = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]
    options = {"atoms": 400, "epsilon": 0, "method": "exact"}
    check_coverage([Job(1, rows, rows + 1, options)] * RUNS, 0.15)
    assert Job(1, rows, rows + 1, options).solve(atoms=2000).value_stderr == 0
    assert Job(1, rows, rows + 1, options).solve(value_tol=0.01).status == "stalled"


def test_a_warning_survives_convergence():
    options = {"epsilon": 0.1, "unbalanced": (0.5, np.inf)}
    value = 0.6 * (np.log(1 + 2 / 0.6) / 2 + 4.4**2 / 2.6)
    result = check(Job(value, "normal:1", [[4.4]], options), 0.05)
    assert "few samples carry" in result.advice and result.effective_samples < result.samples / 200


def test_an_outlier_counts_the_same_on_disk():
    rows, atoms = np.split(np.random.default_rng(0).normal(size=200_020), [200_000])
    rows[7] = 3000
    np.save("rows.npy", rows[:, None])
    job = to_atoms(by_sorting("", rows, atoms, np.ones(20)), "rows.npy", seed=2)
    near(job.value, 45.04, 0.005)
    assert check(job, 0.01, memory_limit=100_000).value == check(job, 0.01).value


def test_far_rows_with_weights_and_jitter():
    """The jitter adds its variance, as the one atom takes all."""
    rng = np.random.default_rng(1)
    rows, weights = rng.normal(size=(50_000, 3)), rng.random(50_000)
    rows[:4], weights[:4] = 1e4 * rng.normal(size=(4, 3)), [0, 1e-6, 0.1, 3]
    np.save("rows.npy", rows)
    value = np.average(np.sum(rows**2, axis=1), weights=weights)
    for jitter, limit in [(0, None), (0, 100_000), (0.5, 100_000)]:
        options = {"source_weights": weights, "jitter": jitter or None, "memory_limit": limit}
        job = Job(value + jitter**2 / 4, "rows.npy", np.zeros((1, 3)), options)
        check(job, 1e-5 * value + jitter / 20, method="asgd", epsilon=0)


def test_a_bar_without_noise_still_covers_the_rounding():
    rows, atoms = np.append(np.zeros(9999), 5), np.random.default_rng(0).normal(size=20)
    value = hard_sampled.entropic_value(
        np.array([0, 5]), np.array([0.9999, 1e-4]), atoms, np.full(20, 0.05), 1
    )
    check(Job(value, rows, atoms, {"method": "asgd", "epsilon": 1}), 1e-6)


def test_a_slow_chain():
    chains = [autoregression(np.random.default_rng(seed), 0.999) for seed in range(RUNS)]
    results = check_coverage([Job(2, chain, [[1]], {"epsilon": 0}) for chain in chains], 0.4)
    worth = np.median([result.samples / result.effective_samples for result in results])
    assert 1000 < worth < 3000 and "thin the chain" in results[0].advice


def test_a_slow_chain_to_many_atoms():
    job = fifty_atoms(autoregression(np.random.default_rng(0), 0.999), tol=0.005)
    assert "correlated" in check(job, 0.01).advice


def test_independent_draws_count_in_full():
    result = check(fifty_atoms(lambda rng, count: rng.normal(size=(count, 1))), 0.002)
    assert result.effective_samples == result.samples and result.advice is None


def test_a_drifting_or_sorted_stream_is_named():
    rng = np.random.default_rng(0)
    drifting = (rng.normal(size=(10_000, 1)) + batch / 100 for batch in range(10**6))
    ordered = np.split(np.sort(rng.normal(size=(200_000, 1)), axis=0), 100)
    for stream, status in [(drifting, "stalled"), (iter(ordered), "end_of_stream")]:
        result = fifty_atoms(stream).solve()
        assert result.status == status and result.advice.startswith("the stream drifts, is sorted")
    result = Job(0, iter(ordered), "normal:1", {"epsilon": 1, "tol": 0.5}).solve()
    assert result.status == "end_of_stream" and "is sorted" in result.advice


def test_brenier_says_that_it_estimates_populations():
    source, target = np.random.default_rng(0).normal(size=(2, 2000, 10))
    advice = check(Job(0.9, source, target + 0.3, {"method": "brenier"}), 0.3).advice
    assert "populations" in advice and "method='exact'" in advice


def test_the_tolerance_of_the_value():
    target = gaussian("y.json", [1], [[0.25]])
    jobs = [fifty_atoms(), Job(1.7043770, "normal:1", target, {"epsilon": 0.5})]
    jobs += [Job(1.25, "normal:1", target, {"epsilon": 0})]
    for job in jobs:
        rough, fine = (check(job, 1.2 * tol * job.value, value_tol=tol) for tol in (0.05, 0.007))
        assert fine.value_stderr <= 0.007 * fine.value and rough.samples < fine.samples
    both = check(jobs[0], 0.05, value_tol=0.05, tol=1e-4)
    assert both.marginal_error < 1e-4 < jobs[0].solve(value_tol=0.05).marginal_error_stderr


def test_the_tolerance_of_the_value_resumes_exactly():
    job = fifty_atoms(value_tol=0.005)
    whole = job.solve()
    assert job.solve(checkpoint="job.h5", max_samples=whole.samples // 2).status == "budget"
    resumed = streamot.resume("job.h5", max_samples=10**9)
    assert (resumed.samples, resumed.value) == (whole.samples, whole.value)
    assert streamot.resume("job.h5", value_tol=0.1).samples == whole.samples
    finer = streamot.resume("job.h5", value_tol=0.003)
    assert finer.status == "converged" and finer.value_stderr <= 0.003 * finer.value
    assert pickle.loads(pickle.dumps(finer)).value_noise == streamot.load("job.h5").value_noise > 0


def test_a_value_of_zero_cannot_meet_a_relative_tolerance():
    result = Job(0, "normal:1", "normal:1", {"epsilon": 0, "value_tol": 0.01}).solve()
    assert result.status == "stalled" and result.advice


def test_no_squared_distance_is_below_zero():
    target = gaussian("y.json", [1, 0], np.diag([1, 1e6]))
    source = gaussian("x.json", [0, 0], np.diag([1, 1e6]))
    short = {"tol": 0, "max_samples": 40_000}
    for seed in range(3):
        result = Job(1, source, target, short).solve(epsilon=0, seed=seed)
        assert result.value >= 0 and "error" in result.advice
        assert Job(0, "normal:1", "normal:1", short).solve(debias=True, seed=seed).divergence >= 0
    costs = -np.ones((3, 3))
    assert streamot.solve(cost_matrix=costs, method="asgd", epsilon=0.1).value < -0.99


def test_generated_jobs():
    for kind in hard_jobs.KINDS["asgd"] + hard_jobs.KINDS["rff"]:
        bars = []
        for seed in range(3):
            job = hard_jobs.draw(kind, seed)
            result = job.solve(max_samples=300_000 if "entropic" in kind.__name__ else 2_000_000)
            bars.append(result.value_stderr / job.value)
            if result.status == "converged":
                near(result.value, job.value, 4.5 * result.value_stderr)
        assert np.median(bars) < (
            0.3 if kind in (hard_jobs.drawn_atoms, hard_jobs.entropic_chain) else 0.1
        ), (kind, bars)


harness.main()
