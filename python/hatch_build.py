"""Builds the library and the command with Autotools, and puts them in the wheel."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SONAME = "libstreamot.so.1"


def _build(root: Path, folder: Path) -> Path:
    """In a copy, as the source may be read-only, or configured for something else."""
    source, build = folder / "source", folder / "build"

    def unwanted(within: str, names: list[str]) -> list[str]:
        """Hidden files, earlier builds, and Python's environments."""
        marks = "config.status", "pyvenv.cfg"
        return [
            name
            for name in names
            if name.startswith(".")
            or name == "config.status"
            or any(os.path.exists(os.path.join(within, name, mark)) for mark in marks)
        ]

    shutil.copytree(root, source, symlinks=True, ignore=unwanted)
    packages = (source / "tools/build-packages").read_text().split()
    if subprocess.run(["sh", source / "tools/install-packages", "--check", *packages]).returncode:
        raise SystemExit("StreamOT cannot be built until the packages above are installed.")
    build.mkdir()
    flags = f"CFLAGS={os.environ.get('CFLAGS', '-O2')}"
    jobs = f"-j{len(os.sched_getaffinity(0))}"
    subprocess.run(["autoreconf", "--install"], cwd=source, check=True)
    configure = ["../source/configure", "--quiet", "--disable-static", "--without-mpi", flags]
    subprocess.run(configure, cwd=build, check=True)
    subprocess.run(["make", jobs, "libstreamot.la", "streamot"], cwd=build, check=True)
    return build


class AutotoolsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="streamot-")
        folder = Path(self._scratch.name)
        build = Path(os.environ.get("STREAMOT_BUILD") or _build(Path(self.root), folder))
        for built in (build / ".libs" / SONAME, build / "streamot"):
            subprocess.run(["strip", "-o", folder / built.name, built], check=True)
        if version == "editable":
            shutil.move(folder / SONAME, Path(self.root, "python/streamot", SONAME))
        else:
            build_data["force_include"][str(folder / SONAME)] = f"streamot/{SONAME}"
        build_data["shared_scripts"][str(folder / "streamot")] = "streamot"
        # The package calls the library through ctypes, so one wheel serves every Python.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
