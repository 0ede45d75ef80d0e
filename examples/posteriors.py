#!/usr/bin/env python3
"""Merges the chains of a data set that was split, by their barycentre (Srivastava et al. 2018).

A line is fitted to each quarter of the data, with its likelihood raised to the fourth power so that
each posterior has the right width. Pooling the four chains would give four blobs; their barycentre
is close to the posterior of all the data. The points are a little narrower than the barycentre, as
each is a mean over its cell; more points lose less. Needs NumPy, Pillow and the streamot command.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

Array = NDArray[np.float64]
COLOURS = "#e69f00", "#56b4e9", "#009e73", "#cc79a7"
WALKERS, STEPS, BURN_IN, SIZE = 200, 700, 200, 600


def metropolis(design: Array, heights: Array, power: int, rng: np.random.Generator) -> Array:
    """Draws of the intercept and the slope, under noise of variance 1 and a flat prior."""

    def log_density(lines: Array) -> Array:
        return np.asarray(-power / 2 * np.sum((lines @ design.T - heights) ** 2, axis=1))

    walkers = np.tile(np.linalg.lstsq(design, heights, rcond=None)[0], (WALKERS, 1))
    chain = []
    for _ in range(STEPS):
        proposed = walkers + 0.12 * rng.standard_normal(walkers.shape)
        accepted = np.log(rng.random(WALKERS)) < log_density(proposed) - log_density(walkers)
        walkers = np.where(accepted[:, None], proposed, walkers)
        chain.append(walkers)
    return np.concatenate(chain[BURN_IN:])


def draw(layers: list[tuple[Array, str, float]], out: str) -> None:
    every = np.concatenate([points for points, _, _ in layers])
    low, high = every.min(axis=0), every.max(axis=0)
    page = Image.new("RGB", (SIZE, SIZE), "white")
    pen = ImageDraw.Draw(page)
    for points, colour, radius in layers:
        for x, y in SIZE * (0.03 + 0.94 * (points - low) / (high - low)):
            pen.ellipse((x - radius, SIZE - y - radius, x + radius, SIZE - y + radius), fill=colour)
    page.save(out)


def merge(arguments: argparse.Namespace, folder: Path) -> None:
    rng = np.random.default_rng(0)
    design = np.c_[np.ones(200), rng.normal(0.7, 1, 200)]
    heights = design @ [1, 2] + rng.standard_normal(200)
    parts = len(COLOURS)
    chains = [metropolis(design[k::parts], heights[k::parts], parts, rng) for k in range(parts)]
    for k, chain in enumerate(chains):
        np.save(folder / f"chain{k}.npy", chain)
    words = [*sorted(folder.glob("chain*")), "-n", arguments.points, "-o", folder / "merged.npy"]
    subprocess.run([arguments.streamot, "barycenter", *map(str, words), "--quiet"], check=True)
    merged = np.load(folder / "merged.npy")
    whole = metropolis(design, heights, 1, rng)
    for name, points in (("pooled", np.concatenate(chains)), ("merged", merged), ("whole", whole)):
        print(name, "mean", *points.mean(axis=0).round(4), "sd", *points.std(axis=0).round(4))
    layers = [(chain[::67], colour, 1.0) for chain, colour in zip(chains, COLOURS, strict=True)]
    draw([*layers, (merged, "black", 2.0)], arguments.out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "out", help="a picture of the chains in colour, and the barycentre in black"
    )
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--streamot", default="streamot", help="where the command is")
    with tempfile.TemporaryDirectory() as name:
        merge(parser.parse_args(), Path(name))
