"""The example that reproduces Figure 3, in its quick mode."""

import re
import shutil
import subprocess
import sys

from PIL import Image

import harness


def test_figure_3():
    if not shutil.which("gnuplot"):
        raise harness.Skip("gnuplot is not installed")
    script = harness.SOURCE / "examples/figure3.py"
    command = [sys.executable, script, "--quick", "--streamot", harness.STREAMOT, "-o", "it's.png"]
    errors = re.findall(r"error ([\d.]+)", subprocess.check_output(command, text=True))
    assert len(errors) == 2 and all(float(error) < 0.5 for error in errors), errors
    assert len(Image.open("it's.png").convert("RGB").getcolors(1 << 20)) > 100


harness.main()
