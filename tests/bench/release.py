"""The last release, built from its commit, for benchmarks to run beside."""

import functools
import os
import subprocess
import sys
from pathlib import Path

COMMIT = "d11bec1"  # 1.0.0


@functools.cache
def command():
    """It is built once, beside the benchmarks' Python environment."""
    folder = Path(sys.prefix).parent / f"release-{COMMIT}"
    if not (folder / "streamot").exists():
        folder.mkdir(exist_ok=True)
        export = ["git", "-C", os.environ["SOT_SOURCE_DIR"], "archive", COMMIT]
        tree = subprocess.run(export, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
        make = ["make", f"-j{os.cpu_count()}", "streamot"]
        for step in (["autoreconf", "--install"], ["./configure"], make):
            subprocess.run(step, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return str(folder / "streamot")
