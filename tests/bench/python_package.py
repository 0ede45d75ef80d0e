"""What calling from Python costs. Parts: sampler, small."""

import itertools
import time
import warnings

import numpy as np
import ot

import streamot
from common import print_heading, print_row
from continuous_common import main

warnings.simplefilter("ignore")


def medians(ways, repeats):
    """Seconds of each, taken in turn so that all meet the same noise."""
    times = {name: [] for name in ways}
    for _ in range(repeats):
        for name, way in ways.items():
            start = time.perf_counter()
            way()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(each)) for name, each in times.items()}


def sampler():
    atoms, samples = np.random.default_rng(0).standard_normal((4096, 3)), 1_000_000
    rng = np.random.default_rng(1)
    sources = {
        "built in": lambda: "normal:3",
        "function": lambda: lambda rng, count: rng.standard_normal((count, 3)),
        "iterator, 4096 a batch": lambda: (rng.standard_normal((4096, 3)) for _ in range(samples)),
    }
    print_heading("d = 3, J = 4096", "ε", "sampler", "samples a second", "% of built in")
    for name, epsilon in (("default", None), ("0", 0)):
        options = {"epsilon": epsilon, "tol": 0, "max_samples": samples, "progress": False}
        ways = {
            kind: lambda make=make, options=options: streamot.solve(make(), atoms, **options)
            for kind, make in sources.items()
        }
        times = medians(ways, 3)
        for kind, seconds in times.items():
            print_row(name, kind, samples / seconds, 100 * times["built in"] / seconds)


def small():
    columns = "POT, ms", "streamot.pot, ms", "ratio", "streamot.solve, ms", "ratio"
    print_heading("100 x 100 in the plane, with its plan", "problem", "reg", *columns)
    rng = np.random.default_rng(0)
    y = rng.random((100, 2))
    sources = {"normal": rng.standard_normal((100, 2)), "uniform": rng.random((100, 2))}
    for (kind, x), share in itertools.product(sources.items(), (0, 0.05)):
        costs = ot.dist(x, y)
        reg = share * costs.std() or None
        own = {"epsilon": reg or 0, "tol": 1e-9}
        problems = {
            "matrix": ("solve", [costs], [], {"cost_matrix": costs}),
            "points": ("solve_sample", [x, y], [x, y], {}),
        }
        for name, (function, theirs, ours, more) in problems.items():
            ways = {
                each: lambda f=getattr(each, function), a=theirs, r=reg: f(*a, reg=r).plan  # noqa: B008
                for each in (ot, streamot.pot)
            }
            ways[streamot] = lambda a=ours, o=own | more: streamot.solve(*a, **o).plan()
            pot, shim, native = (1000 * each for each in medians(ways, 30 if reg else 300).values())
            print_row(
                f"{kind} to uniform, {name}", reg or 0, pot, shim, pot / shim, native, pot / native
            )


main(sampler, small)
