#!/usr/bin/env python3
"""Redraws a picture in dots of one size. Needs NumPy, Pillow and the streamot command.

The picture's darkness is a density, and the dots are the points that best stand for it.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

ENLARGEMENT = 4  # the dots are drawn so much larger, and then shrunk to smooth their edges


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture")
    parser.add_argument("out")
    parser.add_argument("--dots", type=int, default=4000)
    parser.add_argument("--streamot", default="streamot", help="where the command is")
    return parser.parse_args()


def stipple(arguments: argparse.Namespace, folder: Path) -> None:
    picture = Image.open(arguments.picture).convert("L")
    # Squaring makes up for the contrast that dots lose.
    ink = (1 - np.asarray(picture) / 255) ** 2
    pixels, weights, dots = (folder / f"{name}.npy" for name in ("pixels", "weights", "dots"))
    np.save(pixels, np.indices(ink.shape).reshape(2, -1).T + 0.5)
    np.save(weights, ink.ravel())
    # A jitter of one pixel spreads each pixel's ink over its square.
    words = [pixels, "--weights", weights, "--jitter", 1, "-n", arguments.dots, "-o", dots]
    subprocess.run([arguments.streamot, "barycenter", *map(str, words)], check=True)

    radius = ENLARGEMENT * np.sqrt(0.6 * ink.sum() / arguments.dots / np.pi)
    page = Image.new("L", (ENLARGEMENT * picture.width, ENLARGEMENT * picture.height), "white")
    pen = ImageDraw.Draw(page)
    for row, column in ENLARGEMENT * np.load(dots):
        pen.ellipse((column - radius, row - radius, column + radius, row + radius), fill="black")
    page.reduce(ENLARGEMENT // 2).save(arguments.out)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        stipple(read_arguments(), Path(name))
