"""The examples that reproduce the paper's figures, in their quick mode."""

import re
import shutil
import subprocess
import sys

from PIL import Image

import harness


def draw(name):
    """Returns what the example prints."""
    if not shutil.which("gnuplot"):
        raise harness.Skip("gnuplot is not installed")
    script = harness.SOURCE / "examples" / name
    command = [sys.executable, script, "--quick", "--streamot", harness.STREAMOT, "-o", "it's.png"]
    printed = subprocess.check_output(command, text=True)
    assert len(Image.open("it's.png").convert("RGB").getcolors(1 << 20)) > 100
    return [float(error) for error in re.findall(r"error ([\d.]+)", printed)]


def test_figure_2():
    sgd, sag_on_few_points = draw("figure2.py")
    assert sgd < 0.15 and sgd < sag_on_few_points


def test_figure_3():
    errors = draw("figure3.py")
    assert len(errors) == 2 and max(errors) < 0.5, errors


harness.main()
