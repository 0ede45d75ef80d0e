"""One table gives one answer, in whichever form it comes and whatever the order of its columns."""

import pickle
import warnings
import zlib
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
from package import quietly, warns
from scipy import optimize, spatial

import harness
import streamot
from harness import near, raises
from streamot import pot

pandas = harness.need("pandas")
CHAINS, DRAWS = 3, 14
NAMES = ["mu", "theta.1", "theta.2", "tau"]


def squared_distance(x, y):
    costs = spatial.distance.cdist(x, y, "sqeuclidean")
    return costs[optimize.linear_sum_assignment(costs)].mean()


def tabular_forms(draws, rng):
    """With the columns in any order, and bookkeeping among them."""
    rows = draws.reshape(-1, len(NAMES))
    columns = dict(zip(NAMES, rows.T, strict=True))
    columns |= {"lp__": rng.normal(size=len(rows)), "chain": np.repeat(np.arange(CHAINS), DRAWS)}
    columns["draw"] = np.tile(np.arange(DRAWS), CHAINS)
    frame = pandas.DataFrame(columns)[rng.permutation(list(columns))]
    records = frame.to_records(index=False)
    frame.to_csv("draws.csv", index=False)
    frame.to_csv("draws.tsv.gz", sep="\t")
    np.save("records.npy", records)
    with h5py.File("records.h5", "w") as file:
        file["draws"] = records
    yield from (frame, records, "draws.csv", "draws.tsv.gz", "records.npy", "records.h5")
    yield frame.set_index(["chain", "draw"])
    yield frame.assign(model="first", day=pandas.Timestamp(0)).convert_dtypes()
    yield frame.rename(columns={"theta.1": "theta[1]", "theta.2": "theta[2]"})
    yield frame.sort_values(["draw", "chain"])
    yield {name: frame[name].to_numpy() for name in frame}
    for chain, own in frame.groupby("chain"):
        own.drop(columns=["chain", "draw"]).to_csv(f"chain-{chain}.csv", index=False)
    yield "chain-*.csv"
    for module, convert in [("polars", "from_pandas"), ("pyarrow", "table")]:
        try:
            yield getattr(harness.need(module), convert)(frame)
        except harness.Skip:
            continue


def posterior_forms(draws, rng):
    variables = {"theta": draws[..., 1:3], "tau": draws[..., 3], "mu": draws[..., 0]}
    yield from (draws, variables)
    xarray = harness.need("xarray")
    axes = ("chain", "draw", "school")
    dataset = xarray.Dataset({name: (axes[: each.ndim], each) for name, each in variables.items()})
    yield dataset.transpose(*rng.permutation(axes))
    yield SimpleNamespace(posterior=dataset)
    yield dataset.stack(sample=("chain", "draw"))
    named = xarray.DataArray(
        draws, dims=("chain", "draw", "parameter"), coords={"parameter": NAMES}
    )
    yield named.isel(parameter=rng.permutation(4)).transpose(*rng.permutation(named.dims))
    with h5py.File("posterior.nc", "w") as file:
        for axis, length in zip(axes, (CHAINS, DRAWS, 2), strict=True):
            file[f"posterior/{axis}"] = np.arange(length)
            file[f"posterior/{axis}"].make_scale(axis)
        for name, each in variables.items():
            file[f"posterior/{name}"] = each
            for place, axis in enumerate(axes[: each.ndim]):
                file[f"posterior/{name}"].dims[place].attach_scale(file[f"posterior/{axis}"])
    yield "posterior.nc"


def test_every_form_of_a_table_gives_one_answer():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        draws = rng.normal(size=(CHAINS, DRAWS, 4)) * [1, 2, 5, 20]
        for burn_in, thin in [(0, 1), (3, 2)]:
            kept = draws[:, burn_in::thin].reshape(-1, 4)
            other = pandas.DataFrame(rng.normal(size=kept.shape) + [3, 2, 1, 0], columns=NAMES)
            value = squared_distance(kept, other)
            steps = {"burn_in": burn_in, "thin": thin}
            for forms in (tabular_forms, posterior_forms):
                for form in forms(draws, rng):
                    for side, sides in [("source", (form, other)), ("target", (other, form))]:
                        options = {f"{side}_{key}": each for key, each in steps.items()}
                        result = quietly(streamot.solve, *sides, epsilon=0, **options)
                        assert abs(result.value - value) < 1e-9 * value, (form, side, steps)


def p_and_q():
    frame = pandas.DataFrame({"p": [0.0, 1], "q": [10.0, 20]})
    return frame, frame[["q", "p"]]


def test_columns_are_matched_by_name_everywhere():
    frame, swapped = p_and_q()
    swapped.to_csv("swapped.csv", index=False)
    for target in (swapped, "swapped.csv"):
        result = streamot.solve(frame, target, epsilon=0, target_weights=[1, 1])
        assert result.value == 0 and result.column_names == ["p", "q"]
    extended = swapped.assign(r=[7, 8], note="none")
    for points in (swapped, extended, swapped.to_records(index=False)):
        for reverse in (False, True):
            assert np.array_equal(result.map(points, reverse=reverse), frame)
    assert pot.solve_sample(frame, swapped).value == 0
    assert pot.solve_sample(frame, swapped, metric="chebyshev").value == 0
    average = streamot.barycenter([frame, "swapped.csv"], 2)
    assert average.value == 0 and average.column_names == ["p", "q"]


def test_the_transformer_matches_by_name():
    harness.need("sklearn")
    from streamot.sklearn import TransportMap

    frame, swapped = p_and_q()
    swapped.to_csv("swapped.csv", index=False)
    for target in (swapped, "swapped.csv"):
        fitted = TransportMap(target, epsilon=0).fit(frame)
        near(np.abs(fitted.transform(swapped) - frame.to_numpy()).max(), 0, 0.5)
        near(np.abs(fitted.inverse_transform(swapped) - frame.to_numpy()).max(), 0, 0.5)
    counted = frame.rename(columns={"p": "lp__"})
    assert TransportMap(epsilon=0).fit_transform(counted).shape == (2, 2)


def test_names_stay_with_a_checkpoint_and_a_pickle():
    frame, swapped = p_and_q()
    result = streamot.solve(swapped, frame, epsilon=0, checkpoint="job.h5")
    for again in (streamot.load("job.h5"), pickle.loads(pickle.dumps(result))):
        assert again.column_names == ["q", "p"] and np.array_equal(again.map(frame), swapped)
    assert harness.report("info", "job.h5")["column_names"] == ["q", "p"]
    frame.assign(extra=5).to_csv("points.csv", index=False)
    assert harness.run("map", "job.h5", "points.csv", "-o", "-").stdout == "10.0,0.0\n20.0,1.0\n"
    chosen = harness.run("map", "job.h5", "points.csv", "--columns", "q,p", "-o", "-")
    assert chosen.stdout == "10.0,0.0\n20.0,1.0\n"
    assert streamot.solve("normal:2", frame, max_samples=3000).column_names == ["p", "q"]


def test_a_sampled_side_is_matched_in_memory_on_disk_and_after_a_resume():
    rng = np.random.default_rng(0)
    rows = pandas.DataFrame(rng.normal(size=(20_000, 2)) * [1, 5] + [0, 30], columns=["p", "q"])
    rows.iloc[7, 1] = 1e4
    rows[["q", "p"]].to_csv("rows.csv", index=False)
    rows[:1].to_csv("atom.csv", index=False)
    value = ((rows - rows.iloc[0]) ** 2).sum(axis=1).mean()
    job = ["atom.csv", "rows.csv", "--epsilon", 0, "--tol", 0, "--memory-limit", "100K"]
    whole = harness.solve(*job, "--max-samples", 4e4)
    near(whole["value"], value, 4 * whole["value_stderr"])
    assert whole["value_stderr"] < 1e-3 * value
    harness.solve(*job, "--max-samples", 1e4, "-o", "job.h5")
    harness.report("resume", "job.h5", "--max-samples", 2e4)
    resumed = harness.solve(*job, "--max-samples", 4e4, "-o", "job.h5", "--resume")
    assert resumed["value"] == whole["value"]
    means = streamot.load("job.h5").cells(max_samples=500_000)
    near(np.abs(means - rows.mean().to_numpy()).max(), 0, 0.5)


def test_a_job_saved_without_names_goes_on_by_position():
    """As those of release 1.1.0 were."""
    rng = np.random.default_rng(0)
    rows = pandas.DataFrame(rng.normal(size=(3000, 2)) + [0, 5], columns=["p", "q"])
    swapped = rows[["q", "p"]][:20]
    job = {"method": "asgd", "epsilon": 1, "tol": 0}
    whole = streamot.solve(rows.to_numpy(), swapped.to_numpy(), max_samples=2e4, **job)
    job["checkpoint"] = "job.h5"
    streamot.solve(rows.to_numpy(), swapped.to_numpy(), max_samples=1e4, **job)
    assert streamot.solve(rows, swapped, max_samples=2e4, **job).value == whole.value
    job = {"checkpoint": "average.h5", "tol": 0}
    first = streamot.barycenter([rows.to_numpy(), swapped.to_numpy()], 3, max_iterations=2, **job)
    later = streamot.barycenter([rows, swapped], 3, max_iterations=3, **job)
    near(later.value, first.value, 0.1 * first.value)


def test_the_command_that_began_a_job_of_an_earlier_release_resumes_it():
    """Release 1.1.0 took the log weights for a coordinate, and in a frame also lp__."""
    rows = pandas.DataFrame(
        np.random.default_rng(0).normal(size=(50, 2)), columns=["x", ".log_weight"]
    )
    rows.to_csv("rows.csv", index=False)
    frame, job = rows.set_axis(["x", "lp__"], axis=1), {"epsilon": 0, "tol": 0}
    whole = quietly(streamot.solve, "normal:2", frame, as_stored=True, max_samples=3e4, **job)
    for target in ("rows.csv", frame):
        options = job | {"checkpoint": "job.h5"}
        quietly(
            streamot.solve,
            "normal:2",
            target,
            as_stored=True,
            max_samples=1e4,
            force=True,
            **options,
        )
        with h5py.File("job.h5", "r+") as file:
            file.attrs["release"] = "1.1.0"
        image = Path("job.h5").read_bytes()
        Path("job.h5").write_bytes(image + zlib.crc32(image).to_bytes(4, "little"))
        quietly(streamot.solve, "normal:2", target, max_samples=2e4, **options)
        if target is frame:
            value = quietly(streamot.solve, "normal:2", frame, max_samples=3e4, **options).value
        else:
            budget = ["--epsilon", 0, "--tol", 0, "--max-samples", 3e4]
            value = harness.solve("normal:2", target, *budget, "-o", "job.h5", "--resume")["value"]
        assert value == whole.value


def test_a_chosen_order_stands():
    frame, swapped = p_and_q()
    apart = squared_distance(frame, swapped.to_numpy())
    assert streamot.solve(frame, frame, epsilon=0, target_columns="q,p").value == apart
    assert streamot.solve(frame, swapped, epsilon=0, as_stored=True).value == apart
    assert streamot.solve(frame, swapped.to_numpy(), epsilon=0).value == apart


def test_unequal_names_get_a_message():
    frame, _ = p_and_q()
    with warns("by position", '"q"', '"r"'):
        assert streamot.solve(frame, frame.rename(columns={"q": "r"}), epsilon=0).value == 0
    with warns("by position"):
        streamot.solve(frame, frame, epsilon=0).map(frame.set_axis(["x", "y"], axis=1))
    with raises(ValueError, "neither by name nor by position", '"p"'):
        streamot.solve(frame, frame.set_axis(["r", "p"], axis=1))
    with raises(ValueError, "dimensions differ", 'only the target has "r"'):
        streamot.solve(frame, frame.assign(r=[0.5, 0.1]))
    with warnings.catch_warnings(action="error"):
        assert streamot.solve(frame, pandas.DataFrame(frame.to_numpy()), epsilon=0).value == 0


def test_a_column_of_flags_is_no_counter():
    flags = pandas.DataFrame({"x": np.linspace(0, 1, 60) ** 2, "flag": np.arange(60) % 2})
    assert streamot.solve(flags, flags, epsilon=0).value == 0
    with warns("(flag)", "a time or an index"):
        streamot.sample(flags.assign(flag=np.arange(60) % 20), 1)


def test_repeated_names_keep_their_order():
    rows = np.random.default_rng(0).normal(size=(5, 3))
    first = pandas.DataFrame(rows, columns=["a", "a", "b"])
    assert streamot.solve(first, first.iloc[:, [2, 0, 1]], epsilon=0).value == 0


def test_faults_in_a_table_are_named():
    frame, _ = p_and_q()
    faults = [
        (frame.assign(q=[1, np.nan]), "(q) is NaN"),
        (frame.assign(q=pandas.array([1, None], "Int64")), "(q) is NaN"),
        (pandas.DataFrame({"p": [0.5, 1, 2], "q": [1, "n/a", 3]}), "'n/a' at [1]"),
        (frame[:0], "empty"),
        ({"p": [1, 2], "q": [1, 2, 3]}, "'q' of the source has the shape (3,)"),
        ({"p": 1}, "shape ()"),
        ({}, "empty"),
        (np.zeros((30, 4, 4)), "(chain, draw, parameter)"),
    ]
    for table, naming in faults:
        with raises(ValueError, naming):
            streamot.solve(table, frame)


def test_the_axes_of_an_array_can_be_named():
    steps = np.random.default_rng(0).normal(size=(30, 4, 2))  # as emcee has them
    kept = steps[10:].reshape(-1, 2)
    np.save("steps.npy", steps)
    for source in (steps, Path("steps.npy")):
        options = {"source_point_axes": "3", "source_burn_in": 10}
        assert quietly(streamot.solve, source, kept, epsilon=0, **options).value == 0


harness.main()
