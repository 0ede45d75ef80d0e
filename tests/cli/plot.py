"""Pictures: that each shows its subject, and that titles stay text."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

import harness
from harness import refused, run, solve

BLUE, RED = (0x1F, 0x5F, 0xA8), (0xC8, 0x45, 0x2C)


def plot(*arguments):
    if not shutil.which("gnuplot"):
        raise harness.Skip("there is no gnuplot")
    assert "warning" not in run("plot", *arguments).stderr.lower()


def picture(what):
    plot("job.h5", "-o", "out.png", "--what", what)
    return np.asarray(Image.open("out.png").convert("RGB"), int)


def where(pixels, colour):
    """The rows and columns that have a colour."""
    return np.nonzero((abs(pixels - colour) < 12).all(axis=2))


def test_the_error_falls_and_the_map_of_a_line_rises():
    solve("normal:1", "uniform:1", "--atoms", 5, "--tol", 0, "--max-samples", 3e5, "-o", "job.h5")
    rows, columns = where(picture("convergence")[380:], BLUE)
    assert np.corrcoef(rows, columns)[0, 1] > 0.2
    rows, columns = where(picture("map"), RED)
    assert np.corrcoef(rows, columns)[0, 1] < -0.9


def test_a_discrete_job_has_distinct_ticks_and_no_band():
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(60, 2)))
    np.save("y.npy", rng.random((50, 2)) + 30)
    solve(
        "x.npy", "y.npy", "--epsilon", 0.02, "--tol", 1e-9, "--checkpoint-every", 0, "-o", "job.h5"
    )
    plot("job.h5", "-o", "out.svg")
    drawing = ElementTree.parse("out.svg").getroot()
    ticks = [text for text in drawing.itertext() if text.startswith("18")]
    assert len(set(ticks)) == len(ticks) > 2, ticks
    assert "fill-opacity" not in Path("out.svg").read_text()


def test_cells_have_their_areas():
    np.savetxt("y.csv", [[0.2, 0.5], [0.8, 0.5]])
    np.savetxt("b.csv", [1, 3])
    solve("uniform:2", "y.csv", "--target-weights", "b.csv", "--epsilon", 0, "-o", "job.h5")
    colours, counts = np.unique(picture("map") @ [65536, 256, 1], return_counts=True)
    smaller, larger = np.sort(counts[colours != 0xFFFFFF])[-2:]
    harness.near(smaller / (smaller + larger), 0.25, 0.04)
    refused("plot", "job.h5", "-o", "out.png", "--what", "plan", naming="two sets of points")


def test_arrows_and_plans():
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.random((50, 2)))
    np.save("y.npy", rng.random((40, 2)) + [2, 0])
    solve("x.npy", "y.npy", "-o", "job.h5")
    pixels = picture("map")
    assert np.median(where(pixels, BLUE)[1]) + 300 < np.median(where(pixels, RED)[1])
    np.save("x.npy", rng.random(900))
    np.save("y.npy", rng.random(50))
    solve("x.npy", "y.npy", "-o", "job.h5", "--force")
    pixels = picture("plan")[:, :740]
    rows, columns = np.nonzero(pixels[..., 2] - pixels[..., 0] > 40)
    assert np.corrcoef(rows, columns)[0, 1] > 0.8


def test_names_and_titles_stay_text():
    name = "a\"b'`touch ran`@x_{y}^z\\0 <&> é.h5"
    solve("normal:1", "uniform:1", "--atoms", 3, "-o", name)
    plot(name, "-o", "|touch ran.svg")
    assert name in "".join(ElementTree.parse("|touch ran.svg").getroot().itertext())
    plot(name, "-o", "out.svg", "--title", "one\n!touch ran\udcff")
    assert "one?!touch ran?" in "".join(ElementTree.parse("out.svg").getroot().itertext())
    assert not list(Path().glob("ran*"))


def test_what_cannot_be_drawn_is_explained():
    solve("normal:3", "uniform:3", "--atoms", 3, "-o", "job.h5")
    refused("plot", "job.h5", "-o", "out.png", "--what", "map", naming="not in 3")
    refused("plot", "job.h5", "-o", "out.gif", naming=".svg")
    without = os.environ | {"PATH": str(Path.cwd())}
    refused("plot", "job.h5", "-o", "out.png", naming="gnuplot", status=1, env=without)
    assert os.listdir() == ["job.h5"]


harness.main()
