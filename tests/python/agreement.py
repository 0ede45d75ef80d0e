"""The package mirrors the header, gives what the command gives, and shares its checkpoints."""

import ctypes
import gzip
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import scipy.io
from package import numbers, quietly, streamot, warns

import harness
from harness import SOURCE, raises, run

HEADER = (SOURCE / "lib/streamot.h").read_text()
RNG = np.random.default_rng(1)
X, Y = RNG.normal(size=(70, 2)), RNG.random((50, 2))
A, B = RNG.random(70), RNG.integers(1, 9, 50)


def save_inputs():
    for name, array in {"x": X, "y": Y, "a": A, "b": B}.items():
        np.save(name, array)


def flags(options):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in options.items())
    return [flag if value is True else f"{flag}={value}" for flag, value in pairs]


def written(*arguments):
    run(*arguments, "-o", "out.npy")
    return np.load("out.npy")


def test_the_structs_and_enumerations_are_those_of_the_header():
    library = streamot._library
    structs = {"rng": library.Rng, "figure": library.Figure, "result": library.Result}
    structs |= {"data_frame": library.DataFrame}
    structs |= {"read_options": library.ReadOptions, "sampler": library.Sampler}
    structs |= {"options": library.Options, "option_info": library.OptionInfo}
    claims = [f"sizeof(sot_{name}) == {ctypes.sizeof(each)}" for name, each in structs.items()]
    for name, each in structs.items():
        for field, kind in each._fields_:
            claims.append(f"offsetof(sot_{name}, {field}) == {getattr(each, field).offset}")
            claims.append(f"sizeof(((sot_{name} *)0)->{field}) == {ctypes.sizeof(kind)}")
    lists = {"CELL": library.CELL_OUTPUTS, "TRACE": library.TRACE_COLUMNS}
    lists |= {"EXISTING": library.EXISTING}
    for name in ("CONTENT", "ENCODING", "HEADER", "OUTPUT"):
        lists[name] = getattr(library, f"{name}S")
    for prefix, names in lists.items():
        claims += [f"SOT_{prefix}_{name.upper()} == {place}" for place, name in enumerate(names)]
    program = HEADER + "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    compiler = [*os.environ.get("CC", "cc").split(), "-fsyntax-only", "-xc", "-"]
    subprocess.run(compiler, input=program, text=True, check=True)
    for name, (_, *taken) in library.SIGNATURES.items():
        declared = re.search(rf"^SOT_API [^(;]*\b{name}\(([^)]*)\);", HEADER, re.M)[1]
        assert len(taken) == (0 if declared == "void" else declared.count(",") + 1), name


def test_every_flag_of_solve_is_a_keyword():
    names = set(re.findall(r"^  (?:-., )?--([a-z-]+)", run("solve", "--help").stdout, re.M))
    np.save("costs", X[:3] @ Y[:2].T)
    assert len(names) > 50
    for keyword in {name.replace("-", "_") for name in names} - {"json", "help"}:
        assert keyword in streamot.solve.__doc__, keyword
        if keyword in ("columns", "header", "cost_matrix"):
            streamot.solve(**{keyword: None} | {"cost_matrix": "costs.npy"})
        else:
            streamot.solve(X[:3], Y[:2], **{keyword: None})


def test_each_method_gives_the_numbers_and_the_map_of_the_command():
    save_inputs()
    arrays = {"x.npy": X, "y.npy": Y, "a.npy": A, "b.npy": B}
    cases = [
        ("normal:2", "y.npy", {"epsilon": 0, "target_weights": "b.npy", "bracket": True}),
        ("x.npy", "y.npy", {"jitter": 0.1, "tol": 0.02, "seed": 2**63 + 1}),
        ("normal:2", "uniform:2", {"epsilon": 0.5, "max_samples": 20000}),
        ("normal:2", "uniform:2", {"atoms": 30, "cost": "power:3", "relative_epsilon": 0.1}),
        ("x.npy", "y.npy", {"source_weights": "a.npy", "debias": True}),
        ("x.npy", "y.npy", {"epsilon": 0, "cost": "l1"}),
        ("x.npy", "y.npy", {"reg": "l2"}),
        ("x.npy", "y.npy", {"epsilon": 0.1, "unbalanced": "1,inf"}),
    ]
    for source, target, options in cases:
        expected = harness.solve(source, target, *flags(options), "-o", "job.h5", "--force")
        given = {name: arrays.get(value, value) for name, value in options.items()}
        sides = arrays.get(source, source), arrays.get(target, target)
        result = quietly(streamot.solve, *sides, **given)
        assert numbers(result) == numbers(expected), options
        assert all(getattr(result, key) == value for key, value in numbers(expected).items())
        for output in ("mean", "draw", "potential"):
            mapped = written("map", "job.h5", "x.npy", "--output", output, "--seed", 4)
            assert np.array_equal(result.map(X, output, seed=4), mapped), (options, output)


def test_plans_cells_and_samples_are_those_of_the_command():
    save_inputs()
    for options in ({"epsilon": 0}, {"epsilon": 0.01}):
        harness.solve("x.npy", "y.npy", *flags(options), "-o", "job.h5", "--force")
        result = streamot.solve(X, Y, **options)
        assert np.array_equal(result.plan(), written("plan", "job.h5"))
        assert np.array_equal(result.plan(round=True), written("plan", "job.h5", "--round"))
        assert np.array_equal(result.cells(reverse=True), written("cells", "job.h5", "--reverse"))
        for more in ({}, {"threshold": 1e-3}):
            run("plan", "job.h5", *flags(more), "-o", "plan.mtx")
            sparse = result.plan(sparse=True, **more)
            assert np.array_equal(sparse.toarray(), scipy.io.mmread("plan.mtx").toarray())
    harness.solve("normal:2", "y.npy", "-o", "job.h5", "--force")
    gradient = written("cells", "job.h5", "--output", "gradient", "--max-samples", 9000)
    found = streamot.solve("normal:2", Y).cells("gradient", max_samples=9e3)
    assert np.array_equal(found, gradient)
    drawn = written("sample", "normal:2", "-n", 70000, "--seed", 3)
    assert np.array_equal(streamot.sample("normal:2", 70000, seed=3), drawn)


def test_a_barycentre_is_that_of_the_command():
    save_inputs()
    budget = "--max-samples", 30000, "--jitter", 0.1
    expected = written("barycenter", "uniform:2", "x.npy", "-n", 6, "--shares", "1,3", *budget)
    options = {"shares": [1, 3], "max_samples": 30000, "jitter": 0.1}
    found = quietly(streamot.barycenter, ["uniform:2", X], 6, **options)
    assert np.array_equal(found.points, expected)


def test_cost_matrices_groups_and_warm_starts_come_from_arrays_or_files():
    save_inputs()
    costs, labels = np.where(RNG.random((70, 50)) < 0.1, np.inf, X @ Y.T), np.arange(70) % 3
    np.save("costs", costs)
    np.save("labels", labels)
    options = "--cost-matrix", "costs.npy", "--source-weights", "a.npy"
    expected = numbers(harness.solve(*options, "-o", "job.h5"))
    assert numbers(streamot.solve(cost_matrix="costs.npy", source_weights=A)) == expected
    cold = streamot.solve(cost_matrix=np.asfortranarray(costs), source_weights="a.npy")
    assert numbers(cold) == expected
    np.save("v", cold.v)
    expected = numbers(harness.solve(*options, "--warm-start", "job.h5"))
    for start in (cold, cold.v.tolist(), "job.h5", Path("v.npy")):
        warm = streamot.solve(cost_matrix=costs, source_weights=A, warm_start=start)
        assert numbers(warm) == expected
    expected = harness.solve("x.npy", "y.npy", "--reg", "group-lasso", "--groups", "labels.npy")
    for groups in (labels, "labels.npy", np.array(["a", "b", "c"])[labels]):
        assert numbers(streamot.solve(X, Y, reg="group-lasso", groups=groups)) == numbers(expected)


def test_files_are_read_under_the_keywords_of_the_command():
    Path("table.csv").write_text("id;p;q\n" + "".join(f"7;{p},5;{p * p}\n" for p in range(9)))
    points = np.array([[p + 0.5, p * p] for p in range(9)])
    reading = {"source_columns": ["p", "q"], "decimal": ",", "memory_limit": "1G"}
    for weights in (None, np.arange(9)):
        found = streamot.solve("table.csv", Y, source_weights=weights, **reading)
        assert numbers(found) == numbers(streamot.solve(points, Y, source_weights=weights))


def test_each_resumes_the_checkpoint_of_the_other():
    save_inputs()
    problem = "normal:2", "y.npy", "--epsilon", 0, "--tol", 0
    whole = numbers(harness.solve(*problem, "--max-samples", 60000))
    options = {"epsilon": 0, "tol": 0, "max_samples": 20000}
    quietly(streamot.solve, "normal:2", Y, checkpoint="begun.h5", **options).save("copy.h5")
    streamot.load("begun.h5").save("second copy.h5")
    for path in ("begun.h5", "copy.h5", "second copy.h5"):
        assert numbers(harness.report("resume", path, "--max-samples", 60000)) == whole
    for path in ("one.h5", "two.h5"):
        harness.solve(*problem, "--max-samples", 20000, "-o", path)
    assert numbers(streamot.resume(Path("one.h5"), max_samples=60000)) == whole
    options["max_samples"] = 60000
    assert numbers(streamot.solve("normal:2", Y, checkpoint="two.h5", **options)) == whole
    assert numbers(streamot.load("two.h5")) == whole
    with warns("used up its budget"):
        streamot.solve("normal:2", Y, checkpoint="two.h5", **options)
    with raises(streamot.CheckpointError, "`epsilon` was 0"):
        streamot.solve("normal:2", Y, checkpoint="two.h5", epsilon=1)
    with raises(ValueError, "force=True"):
        streamot.solve("normal:2", Y, checkpoint="two.h5", resume=False)
    with raises(FileExistsError):
        streamot.load("one.h5").save("two.h5")
    assert streamot.solve("normal:2", Y, checkpoint="two.h5", epsilon=1, force=True).epsilon == 1


def test_released_checkpoints_load_and_copy_whole():
    paths = sorted((SOURCE / "tests/checkpoints/v1").glob("*.h5*"))
    assert paths
    for path in paths:
        content = gzip.decompress(path.read_bytes())
        Path("old.h5").write_bytes(content)
        loaded = streamot.load("old.h5")
        assert bytes(loaded) == content
        expected = numbers(harness.report("info", "old.h5"))
        assert numbers(streamot.Result.from_bytes(bytes(loaded))) == expected


harness.main()
