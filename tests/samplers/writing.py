"""Written files, and the exactness of decimal text in both directions."""

import decimal
import math
import os
import resource
from pathlib import Path

import h5py
import numpy as np
import probing
from probing import ARGUMENT, IO, ask, reads, refuses, saved

RNG = np.random.default_rng(1)
VECTOR_LAYOUT, INDEX_LAYOUT = 1, 2


def awkward_doubles(count):
    any_bits = RNG.integers(1 << 64, size=count, dtype=np.uint64).view(float)
    twos = np.ldexp(1.0, np.arange(-1074, 1024))
    tens = np.array([float(f"1e{k}") for k in range(-323, 309)])
    edges = np.concatenate([twos, tens])
    values = np.concatenate(
        [
            any_bits[np.isfinite(any_bits)],
            edges,
            np.nextafter(edges, 0),
            np.nextafter(edges, np.inf),
            RNG.normal(size=count).round(3),
            RNG.integers(10**17, size=count),
            [-0.0, np.finfo(float).max],
        ]
    )
    return values


def test_text_is_the_shortest_that_reads_back():
    values = awkward_doubles(30000)
    np.save("a.npy", values)
    ask(array="a.npy", out="a.csv")
    assert Path("a.csv").read_text().split() == list(map(repr, values.tolist()))
    assert ask(array="a.csv").values.tobytes() == values.tobytes()


def test_text_is_read_to_the_nearest_double():
    values = awkward_doubles(2000)[:-1].tolist()
    texts = [f"{value:.{digits}e}" for value in values for digits in (3, 15, 18, 24)]
    with decimal.localcontext(prec=1200):
        for value in values[::7]:
            tie = (decimal.Decimal(value) + decimal.Decimal(math.nextafter(value, 0))) / 2
            texts += [f"{tie:e}", f"{tie.next_plus():e}", f"{tie.next_minus():f}"]
    texts += ["9007199254740993", "1e-400", "0e99999999999999999999", "0." + "0" * 400 + "1e401"]
    texts = [text for text in texts if math.isfinite(float(text))]
    reads(saved("\n".join(texts)), list(map(float, texts)))


def load(path):
    if path.lower().endswith(".npy"):
        return np.load(path)
    if path.endswith(".h5"):
        with h5py.File(path) as file:
            return file["data"][:]
    return np.loadtxt(path, delimiter={"csv": ",", "tsv": "\t", "txt": " "}[path[-3:]])


def test_every_format_and_layout():
    arrays = (RNG.normal(size=(3500, 3)), RNG.normal(size=9), RNG.integers(-5, 1 << 50, size=2100))
    for layout, array in enumerate(arrays):
        np.save("in.npy", array)
        for path in ("a.NPY", "a.h5", "a.csv", "a.tsv", "a.txt"):
            ask(array="in.npy", out=path, layout=layout)
            assert np.array_equal(load(path), array), path
            reads(path, array)
        assert load("a.NPY").dtype == load("a.h5").dtype == array.dtype
    assert "." not in Path("a.csv").read_text()
    refuses(".npy, .csv", array="in.npy", out="a.xlsx", status=ARGUMENT)
    refuses("absent/a.npy", array="in.npy", out="absent/a.npy", status=IO)
    refuses("whole number", array=saved("1.5\n"), out="a.npy", layout=INDEX_LAYOUT)


def test_a_failed_write_leaves_the_old_file():
    np.save("in.npy", RNG.normal(size=(30000, 3)))
    Path("out").mkdir()
    names = ["a.csv", "a.h5", "a.npy"]
    for size in (100, 300000):
        with probing.Probe(
            lambda size=size: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        ) as cramped:
            for name in names:
                path = saved("old", f"out/{name}")
                cramped.refuses([name, "too large"], IO, array="in.npy", out=path)
                ask(array="in.npy", out=path, abandon=1)
                assert Path(path).read_text() == "old"
        assert sorted(os.listdir("out")) == names


def test_links_and_devices_stay_what_they_are():
    Path("link.csv").symlink_to(saved("old", "real.csv"))
    Path("real.csv").chmod(0o600)
    ask(array=saved("1.5\n"), out="link.csv", layout=VECTOR_LAYOUT)
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text() == "1.5\n"
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        ask(array="real.csv", out="pipe")
        assert pipe.read() == "1.5\n"


probing.main()
