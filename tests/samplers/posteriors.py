"""Whole groups of ArviZ's files."""

import h5py
import numpy as np
import probing
from probing import ARGUMENT, ask, reads, refuses

import harness

RNG = np.random.default_rng(0)


def posterior(chains=3, draws=8):
    shapes = {"theta": (2,), "mu": (), "Sigma": (2, 3)}
    return {name: RNG.normal(size=(chains, draws, *shape)) for name, shape in shapes.items()}


def table(variables, steps=slice(None)):
    parts = [values[:, steps] for values in variables]
    return np.hstack([part.reshape(part.shape[0] * part.shape[1], -1) for part in parts])


def add(group, name, values, axes, **storage):
    variable = group.create_dataset(name, data=values, **storage)
    for place, axis in enumerate(axes):
        if axis not in group:
            group.create_dataset(axis, data=np.arange(values.shape[place])).make_scale(axis)
        variable.dims[place].attach_scale(group[axis])


def write(groups, track_order=True, places=(0, 1), **storage):
    """`places` are those of the axes chain and draw."""
    with h5py.File("fit.nc", "w") as file:
        for path, variables in groups.items():
            group = file if path == "/" else file.create_group(path, track_order=track_order)
            for name, values in variables.items():
                turned = np.moveaxis(values, (0, 1), places)
                axes = [f"{name}_dim_{k}" for k in range(values.ndim)]
                axes[places[0]], axes[places[1]] = "chain", "draw"
                add(group, name, turned, axes, **storage)
    return "fit.nc"


def test_a_group_is_one_table():
    fit, prior = posterior(), posterior(1, 5)
    for places in ((0, 1), (1, 0), (-1, 0), (-2, -1)):
        for storage in ({}, {"compression": "gzip"}):
            write({"prior": prior, "posterior": fit}, places=places, **storage)
            reads("fit.nc", table(fit.values()))
            reads("fit.nc:/prior", table(prior.values()))
            reads("fit.nc:posterior", table(fit.values(), slice(3, None, 2)), burn_in=3, thin=2)
    by_name = table(fit[name] for name in sorted(fit))
    reads(write({"posterior": fit}, track_order=False), by_name)
    reads(write({"/": fit}), by_name)


def test_columns_are_named_as_stan_names_them():
    fit = posterior()
    write({"posterior": fit}, places=(-1, 0))
    chosen = table([fit["Sigma"][..., 1, 0], fit["mu"], fit["theta"][..., 1]])
    reads("fit.nc", chosen, columns="Sigma.2.1,mu,theta.2")
    write({"posterior": fit})
    reads("fit.nc:/posterior/Sigma", chosen[:, 0], columns="Sigma.2.1")
    sigma = [f"Sigma.{i}.{j}" for i in (1, 2) for j in (1, 2, 3)]
    assert ask(measure="fit.nc").names == ["theta.1", "theta.2", "mu", *sigma]
    assert ask(measure="fit.nc:/posterior/Sigma").names == sigma


def test_each_row_keeps_its_chain():
    found = ask(measure=write({"posterior": posterior()}, places=(1, 0)), burn_in=6)
    assert (found.chains, found.row_chains) == (3, [0, 0, 1, 1, 2, 2])


def test_what_is_no_parameter_is_skipped():
    fit = posterior()
    extra = {"lp__": fit["mu"] ** 2, "none": np.zeros((3, 8, 0))}
    write({"posterior": fit | extra})
    reads("fit.nc", table(fit.values()), "lp__")
    reads("fit.nc:/posterior/lp__", table([extra["lp__"]]))
    write({"posterior": fit | {"word": np.full((3, 8), b"a")}})
    with h5py.File("fit.nc", "a") as file:
        add(file["posterior"], "step_size", np.ones(3), ["chain"])
        add(file["posterior"], "seconds", fit["mu"], ["chain", "draw"])
        file["posterior/mu"].attrs["coordinates"] = "school seconds"
    reads("fit.nc", table(fit.values()), "word (no numbers), step_size (no axes chain and draw)")


def test_a_group_on_disk_gives_the_same_draws():
    fit = posterior(3, 9000)
    fit["mu"] = fit["mu"].astype(np.float32)
    write({"posterior": fit}, places=(1, 0), compression="gzip")
    for burn_in in (0, 100):
        np.save("table", table(fit.values(), slice(burn_in, None)))
        found = ask(measure="fit.nc", count=99, memory_limit=10000, burn_in=burn_in)
        assert np.array_equal(found.values, ask(measure="table.npy", count=99).values)


def test_faults_are_named():
    fit = posterior()
    fit["theta"][1, 2, 1] = np.nan
    refuses("row 11, column 2", array=write({"posterior": fit}))
    reads("fit.nc", table([fit["mu"]]), columns="mu")
    refuses("one dataset", status=ARGUMENT, array="fit.nc", point_axes="3")
    refuses(["choose one", "/prior/mu"], array=write({"prior": fit}))
    refuses("no such dataset", array="fit.nc:/posterior")
    refuses(["theta and mu", "draws"], array=write({"posterior": fit | {"mu": np.ones((4, 6))}}))


def test_the_files_of_arviz_itself():
    arviz = harness.need("arviz")
    fit = posterior() | {"count": RNG.integers(0, 9, (3, 8)), "on": RNG.random((3, 8)) < 0.5}
    data = arviz.from_dict(
        posterior=fit,
        sample_stats={"lp": fit["mu"]},
        observed_data={"y": np.ones(4)},
        coords={"school": ["a", "b"]},
        dims={"theta": ["school"]},
    )
    for engine in ("h5netcdf", "netcdf4"):
        for compress in (True, False):
            name = data.to_netcdf(f"{engine}-{compress}.nc", engine=engine, compress=compress)
            reads(name, table(fit.values()))
            reads(name, table([fit["Sigma"][..., 0, 2]], slice(2, None)), columns="Sigma.1.3",
                  burn_in=2)  # fmt: skip


probing.main()
