"""A release, built from its commit, for benchmarks to run beside."""

import functools
import os
import subprocess
import sys
from pathlib import Path

COMMITS = {"1.0.0": "d11bec1", "1.1.0": "4d8d3a6"}


@functools.cache
def command(version):
    """It is built once, beside the benchmarks' Python environment."""
    commit = COMMITS[version]
    folder = Path(sys.prefix).parent / f"release-{commit}"
    if not (folder / "streamot").exists():
        folder.mkdir(exist_ok=True)
        export = ["git", "-C", os.environ["SOT_SOURCE_DIR"], "archive", commit]
        tree = subprocess.run(export, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
        make = ["make", f"-j{os.cpu_count()}", "streamot"]
        for step in (["autoreconf", "--install"], ["./configure"], make):
            subprocess.run(step, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return str(folder / "streamot")
