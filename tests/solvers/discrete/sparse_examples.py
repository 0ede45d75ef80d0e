"""The examples of colour transfer and domain adaptation."""

import re
import subprocess
import sys

import numpy as np
from PIL import Image

import harness
from discrete import close


def test_colour_transfer_keeps_the_picture_and_takes_the_palette():
    ramp = np.linspace(0, 1, 40)
    grey = np.add.outer(ramp[:30], ramp) / 1.75
    warm = np.stack([0.5 + 0.5 * grey, 0.2 + 0.6 * grey**2, 0.1 * grey], axis=2)
    Image.fromarray(np.uint8(255 * grey)).save("grey.png")
    Image.fromarray(np.uint8(255 * warm[::-1])).save("warm.png")
    script = harness.SOURCE / "examples/colour_transfer.py"
    for mode in ([], ["--sparse"]):
        words = ["grey.png", "warm.png", "out.png", "--colours", "300", *mode]
        command = [sys.executable, script, *words, "--streamot", harness.STREAMOT]
        subprocess.run(command, check=True, capture_output=True)
        # Both pictures rise along one ramp, so the transport matches their ranks. A palette of 300
        # misplaces a quantile by about 0.02 of the range.
        close(np.abs(np.asarray(Image.open("out.png")) / 255 - warm).mean(), 0, 0.03, mode)


def test_class_groups_help_domain_adaptation():
    output = subprocess.check_output(harness.BUILD / "examples/domain_adaptation", text=True)
    right, single, grouped_right, grouped_single = map(float, re.findall(r"([\d.]+)%", output))
    assert grouped_right > right > 100 / 3 and grouped_single > single, output


harness.main()
