#!/usr/bin/env python3
"""Gives one picture the colours of another. Needs NumPy, Pillow and the streamot command.

By default every pixel is streamed against a palette drawn from the other picture. With --sparse,
two palettes are matched by a sparse plan. Either way, each pixel then moves to the mean of the
colours that it is sent to.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="the picture to change")
    parser.add_argument("style", help="the picture whose colours it takes")
    parser.add_argument("out")
    parser.add_argument("--sparse", action="store_true", help="use an l2 plan between palettes")
    parser.add_argument("--colours", type=int, default=2048, help="size of a palette")
    parser.add_argument("--streamot", default="streamot", help="where the command is")
    return parser.parse_args()


def save_pixels(picture: str, path: Path) -> tuple[int, ...]:
    pixels = np.asarray(Image.open(picture).convert("RGB"))
    np.save(path, pixels.reshape(-1, 3) / 255)
    return tuple(pixels.shape)


def transfer(arguments: argparse.Namespace, folder: Path) -> None:
    def streamot(*words: object) -> None:
        subprocess.run([arguments.streamot, *map(str, words)], check=True)

    pixels, style, palette, mapped = (
        folder / f"{name}.npy" for name in ("pixels", "style", "palette", "mapped")
    )
    job = folder / "job.h5"
    shape = save_pixels(arguments.picture, pixels)
    save_pixels(arguments.style, style)
    common = ["--atoms", arguments.colours, "-o", job]
    if arguments.sparse:
        streamot("sample", pixels, "-n", arguments.colours, "-o", palette)
        streamot("solve", palette, style, "--reg", "l2", "--tol", 1e-4, *common)
    else:
        # The jitter lets a colour that many pixels share be split, and a little blur hides the
        # palette's steps.
        stream = ["--method", "asgd", "--jitter", 1 / 255, "--relative-epsilon", 0.003]
        streamot("solve", pixels, style, *stream, *common)
    streamot("map", job, pixels, "-o", mapped)
    result = np.rint(255 * np.load(mapped)).astype(np.uint8)
    Image.fromarray(result.reshape(shape)).save(arguments.out)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        transfer(read_arguments(), Path(name))
