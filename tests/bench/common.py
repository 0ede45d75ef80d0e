"""What the benchmarks share: workloads, the command, and tables."""

import functools
import gzip
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

BUILD = Path(os.environ["SOT_BUILD_DIR"])
STREAMOT = str(BUILD / "streamot")
PICTURES = Path("/usr/lib/python3/dist-packages/skimage/data")
FASHION = Path("/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz")
WORKLOADS = ("square", "colour", "fashion64", "fashion784")
PIXEL_STEP = 1 / 255
# The photographs of the source and of the atoms.
PHOTOGRAPHS = {
    "colour": ("astronaut.png", "coffee.png"),
    "colour2": ("chelsea.png", "motorcycle_left.png"),
}


@functools.cache
def pixels(name):
    return np.asarray(Image.open(PICTURES / name).convert("RGB")).reshape(-1, 3) / 255


def draw_pixels(name, rng, count):
    """Pixels of a picture, with a jitter of one grey level."""
    chosen = pixels(name)[rng.integers(len(pixels(name)), size=count)]
    return chosen + PIXEL_STEP * (rng.random(chosen.shape) - 0.5)


def colour_clouds(count, seed=0):
    rng = np.random.default_rng(seed)
    return draw_pixels("astronaut.png", rng, count), draw_pixels("coffee.png", rng, count)


@functools.cache
def fashion_images():
    """All training images as rows of bytes."""
    return np.frombuffer(gzip.decompress(FASHION.read_bytes()), np.uint8, offset=16).reshape(
        -1, 784
    )


def principal_components(points, count):
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    return centred @ axes[:, ::-1][:, :count]


@dataclass
class Workload:
    """A sampled source and a set of atoms."""

    name: str
    atoms: np.ndarray

    @property
    def dim(self):
        return self.atoms.shape[1]

    @property
    def source_arguments(self):
        """The source as the command spells it."""
        if self.name in PHOTOGRAPHS:
            return [PICTURES / PHOTOGRAPHS[self.name][0], "--jitter", PIXEL_STEP]
        return [f"uniform:{self.dim}" if self.name == "square" else f"normal:{self.dim}"]

    def draw(self, rng, count):
        """The same source, drawn by NumPy."""
        if self.name in PHOTOGRAPHS:
            return draw_pixels(PHOTOGRAPHS[self.name][0], rng, count)
        shape = (count, self.dim)
        return rng.random(shape) if self.name == "square" else rng.standard_normal(shape)


def workload(name, atoms, seed=0):
    rng = np.random.default_rng(seed)
    if name == "square":
        return Workload(name, rng.normal(0.5, 0.15, (atoms, 2)))
    if name in PHOTOGRAPHS:
        return Workload(name, draw_pixels(PHOTOGRAPHS[name][1], rng, atoms))
    images = fashion_images()[rng.choice(len(fashion_images()), atoms, replace=False)] / 127.5 - 1
    return Workload(name, principal_components(images, 64) if name == "fashion64" else images)


def streamot(*arguments, program=STREAMOT):
    """Runs the command with --json. Returns its result, also if it stalled, with `peak_mb`."""
    command = [program, *map(str, arguments), "--json", "--quiet"]
    # A child's own rusage would count the memory that this process had before the exec.
    measured = ["/usr/bin/time", "--quiet", "--format", "%M", *command]
    done = subprocess.run(measured, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{command} gave {done.returncode}: {done.stderr}")
    return json.loads(done.stdout) | {"peak_mb": int(done.stderr.split()[-1]) // 1024}


def print_row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def print_heading(title, *columns):
    """Starts a Markdown table."""
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))
