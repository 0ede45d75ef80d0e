"""What samplers write: axes of chains, their own columns, weights, burn-in and several files."""

import gzip
import itertools
import math
import shutil
from pathlib import Path

import h5py
import numpy as np
import probing
from probing import ARGUMENT, ask, reads, refuses, saved

import harness
from harness import near, refused, run

RNG = np.random.default_rng(0)
DRAWS = RNG.normal(size=(4, 10, 3))
ROWS = RNG.normal(size=(12, 2))


def table(header, *columns, separator=",", name="points.csv"):
    rows = (separator.join(f"{x:.17g}" for x in row) for row in np.column_stack(columns))
    return saved("\n".join([header, *rows, ""]), name)


def arviz(name, draws, axes=("chain", "draw", "theta_dim_0")):
    with h5py.File(name, "w") as file:
        theta = file.create_dataset("posterior/theta", data=draws, chunks=True)
        for place, axis in enumerate(axes):
            scale = file.create_dataset(f"posterior/{axis}", data=np.arange(draws.shape[place]))
            scale.make_scale(axis)
            theta.dims[place].attach_scale(scale)
    return name


def mean_cost(*arguments):
    """To the origin, so that it is a weighted mean of squared norms."""
    return harness.solve(*arguments, "--epsilon", 0)["value"]


def test_any_axes_of_any_storage_form_a_point():
    array = RNG.normal(size=(3, 1, 4, 5))
    np.save("c", array)
    np.save("f", np.asfortranarray(array))
    np.savez_compressed("z", array)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("plain", data=array)
        file.create_dataset("chunked", data=array, chunks=(2, 1, 3, 2))
        file.create_dataset("matlab", data=array.T).attrs["MATLAB_class"] = np.bytes_("double")
    for count in range(5):
        for axes in itertools.combinations(range(4), count):
            turned = np.moveaxis(array, axes, range(4 - count, 4))
            expected = turned.reshape(-1, math.prod(array.shape[axis] for axis in axes))
            listed = ",".join(str(axis + 1) for axis in axes) or "none"
            for name in ("c.npy", "f.npy", "z.npz", "a.h5:plain", "a.h5:chunked", "a.h5:matlab"):
                reads(name, expected, point_axes=listed)
    reads("c.npy", array, "--point-axes 4")
    refuses("from 1 to 4", status=ARGUMENT, array="c.npy", point_axes="5")
    refuses("only an array", status=ARGUMENT, array=table("a,b", ROWS), point_axes="1")


def test_pieces_may_end_inside_a_chain():
    array = RNG.normal(size=(3, 30_011, 3))
    np.save("f", np.asfortranarray(array))
    reads("f.npy", array.reshape(-1, 3), point_axes="3")
    reads(arviz("a.nc", array), array.reshape(-1, 3))
    draws = [
        ask(measure="a.nc", count=500, **limit).values for limit in ({}, {"memory_limit": 100_000})
    ]
    assert len(draws[0]) == 500 and np.array_equal(*draws)


def test_emcee_pools_its_walkers_up_to_its_last_step():
    with h5py.File("run.h5", "w") as file:
        group = file.create_group("mcmc")
        group.attrs.update(iteration=4, nwalkers=10, ndim=3)
        chain = group.create_dataset("chain", (500, 10, 3), float, chunks=(2, 5, 3))
        chain[:4] = DRAWS
        group["log_prob"], group["accepted"] = np.ones((500, 10)), np.ones(10)
    reads("run.h5", DRAWS.reshape(-1, 3))
    reads("run.h5:/mcmc/chain", DRAWS[1::2].reshape(-1, 3), burn_in=1, thin=2)
    reads("run.h5:mcmc/log_prob", np.ones(40))


def test_arviz_pools_its_chains_and_draws():
    reads(arviz("a.nc", DRAWS) + ":posterior/theta", DRAWS.reshape(-1, 3))
    reads("a.nc", DRAWS[:, 3::4].reshape(-1, 3), burn_in=3, thin=4)
    reads(arviz("b.nc", DRAWS, ("draw", "k", "chain")), DRAWS[1:].swapaxes(1, 2).reshape(-1, 10),
          burn_in=1)  # fmt: skip
    reads(arviz("c.nc", DRAWS, ("time", "y", "x")), DRAWS, "--point-axes 3")
    np.save("draws", DRAWS)
    reads("draws.npy", DRAWS[:, 8:].reshape(-1, 3), "axis 2", point_axes="3", burn_in=8)


def test_the_columns_of_samplers_are_skipped():
    noise, count = RNG.normal(size=12), np.arange(12)
    stan = "# model = m\nlp__,accept_stat__,a,b\n# Adaptation terminated"
    reads(table(stan, noise, noise, ROWS), ROWS, "1 (lp__), 2 (accept_stat__)")
    reads("points.csv", np.c_[noise, ROWS[:, 0]], columns="lp__,a")
    reads("points.csv", np.c_[noise, noise, ROWS], "as stored", as_stored=1)
    reads(table("#  save_warmup = true\nlp__,a,b", noise, ROWS), ROWS, "--burn-in")
    reads(table("chain,draw,a,b", count // 6, count % 6, ROWS), ROWS, "(chain), 2 (draw)")
    reads(table("a,b,.chain,.iteration,.draw", ROWS, count // 6, count % 6, count), ROWS, ".draw")
    reads(table("iteration,chain,a,b,lp", count, 0 * count, ROWS, noise), ROWS, "(lp)")
    reads(table('"","X","a","b"', count + 1, count + 1, ROWS), ROWS, "2 (the row index)")
    for names in ("chain,a,b", "X,a,b"):
        reads(table(names, noise, ROWS), np.c_[noise, ROWS])
    for names in ("lp,a,b", "draw_,a,b"):
        reads(table(names, noise, ROWS), np.c_[noise, ROWS], "--columns 2-")


def test_a_first_column_that_may_be_a_time_gets_a_notice():
    times, gapped = np.arange(12) / 2, np.cumsum(RNG.integers(1, 9, 12)) + 100
    plumed = "#! FIELDS time phi psi\n#! SET min_phi -pi"
    for header, first in (("# TimeStep a b", 200 * times), ("id a b", gapped), (plumed, times)):
        reads(table(header, first, ROWS, separator=" "), np.c_[first, ROWS], "--columns 2-")
    reads("points.csv", ROWS[:, ::-1], columns="psi,phi")
    reads(table("", times, ROWS), np.c_[times, ROWS], "may be a time")


def test_each_chain_of_a_table_has_its_own_burn_in():
    chains = np.array([0, 1, 2] * 4)
    reads(table("chain,a,b", chains, ROWS), ROWS[[3, 4, 5, 9, 10, 11]], "chain", burn_in=1, thin=2)
    reads("points.csv", ROWS[6:, 1], columns="b", burn_in=2)
    refuses("leaves none of its 12 rows", array="points.csv", burn_in=4)
    text = Path(table("a,b", ROWS)).read_text()
    run("sample", "-", "-n", 9, "--burn-in", 2, "--thin", 3, "-o", "out.npy", input=text)
    assert np.array_equal(np.load("out.npy"), ROWS[2::3])


def test_a_column_weighs_the_rows():
    weights, squares = RNG.integers(0, 5, 12), np.sum(ROWS**2, axis=1)
    np.save("origin", np.zeros((1, 2)))
    np.save("rows", np.c_[ROWS[:, 0], weights, ROWS[:, 1]])
    table("# weight minuslogpost a b chi2", weights, squares, ROWS, squares, separator=" ")
    table("a,b,w", ROWS, weights, name="named.csv")
    cases = [
        ("points.csv",),
        ("points.csv", "--source-columns", "a,b"),
        ("named.csv", "--source-weight-column", "w"),
        ("rows.npy", "--source-weight-column", 2),
    ]
    for case in cases:
        near(mean_cost(*case, "origin.npy"), np.average(squares, weights=weights), 1e-12)
        draws = [
            run("sample", *(str(word).replace("source-", "") for word in case), *more, "-n", 30,
                "-o", "-").stdout for more in ((), ("--memory-limit", 64))
        ]  # fmt: skip
        assert draws[0] == draws[1]
    assert "weighing the rows by column 1" in run("solve", "points.csv", "origin.npy").stderr
    near(mean_cost("points.csv", "origin.npy", "--weight-column", "none"), squares.mean(), 1e-12)
    reads(table("height,weight", ROWS), ROWS, "--weight-column weight")
    refuses("weight of point 1 is negative", array=table("a,w", [1], [-1]), weight_column="w")
    refuses("all zero", measure=table("a,w", [1], [0]), weight_column="w")
    refused("sample", "-", "-n", 3, "--weight-column", 1, "-o", "-", input="1 2.5\n" * 9,
            naming="stream cannot have weights", status=2)  # fmt: skip


def test_several_files_are_one_measure():
    for number, rows in enumerate(np.split(ROWS, [5, 8])):
        table("a,b", rows, name=f"c{number}.csv")
    for name in ("c*.csv", "c0.csv,c1.csv,c2.csv", "c{0,1,2}.csv", "c0.csv,c[12].csv"):
        reads(name, ROWS)
    reads("c?.csv", ROWS[[2, 3, 4, 7, 10, 11]], burn_in=2)
    arviz("a.nc", DRAWS[:1]), arviz("b.nc", DRAWS[1:])
    for name in ("*.nc:/posterior/theta", "a.nc:posterior/theta,b.nc:posterior/theta"):
        reads(name, DRAWS.reshape(-1, 3))
    np.save("rest", ROWS[5:])
    saved(gzip.compress(Path("c0.csv").read_bytes()), "first.gz")
    reads("first.gz,rest.npy", ROWS)
    reads(table("a", [7], name="c*,1.csv"), [7])
    refuses('no file "c9.csv"', array="c0.csv,c9.csv")
    refuses("different orders", array="c0.csv," + table("b,a", ROWS))
    reads("c0.csv,points.csv", np.r_[ROWS[:5], ROWS[:, ::-1]], columns="a,b")
    refuses(["dimensions differ", "points.csv has 1"], array="c0.csv," + table("a", [1.5]))
    refuses(["points.csv", "line 3"], array="c0.csv," + saved("a,b\n1,2\n3,NA\n"))


def test_names_in_another_order_are_matched():
    table("x,y", ROWS, name="xy.csv"), table("y,x", ROWS[:, ::-1], name="yx.csv")
    assert mean_cost("xy.csv", "yx.csv") == 0 < mean_cost("xy.csv", "yx.csv", "--as-stored")
    assert mean_cost("xy.csv", "yx.csv", "--target-columns", "x,y") == 0
    assert not run("solve", "xy.csv", "yx.csv", "--target-columns", "x,y").stderr


def test_a_job_finds_its_chains_again_from_another_folder():
    folder = Path("odd [name],{1}")
    folder.mkdir()
    for number in range(2):
        table("a,w,b", *RNG.random((3, 40)), name=folder / f"c{number}.csv")
    np.save(folder / "atoms", ROWS)
    shaping = "--source-burn-in", 7, "--source-thin", 2, "--source-weight-column", "w"
    problem = "c*.csv", "atoms.npy", *shaping, "--method", "asgd", "--tol", 0, "--max-samples"
    whole = harness.solve(*problem, 9000, cwd=folder)
    harness.solve(*problem, 3000, "-o", "../job.h5", cwd=folder)
    assert harness.report("resume", "job.h5", "--max-samples", 9000)["value"] == whole["value"]


def test_a_job_of_the_first_release_goes_on_with_the_columns_that_it_read():
    shutil.copytree(harness.SOURCE / "tests/checkpoints/stan-of-v1", ".", dirs_exist_ok=True)
    saved(gzip.decompress(Path("job.h5.gz").read_bytes()), "job.h5")
    done = run("resume", "job.h5", "--max-samples", 8000)
    assert "as stored" in done.stderr and harness.report("info", "job.h5")["samples"] >= 8000


probing.main()
