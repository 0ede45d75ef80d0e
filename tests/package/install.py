"""What `make install` leaves is all that a user's program needs."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import harness
from harness import BUILD, SOURCE


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


def test_exported_symbols_are_pinned():
    listed = output("nm", "-D", "--defined-only", BUILD / ".libs/libstreamot.so")
    names = sorted(line.split()[-1] for line in listed.splitlines() if "asan" not in line)
    assert names == (SOURCE / "tests/package/symbols.txt").read_text().split()


def test_the_readmes_program_builds_as_c_and_cpp_with_pkg_config_alone():
    stage = Path("stage").resolve()
    output(
        "make", "-s", "-C", BUILD, "install", f"DESTDIR={stage}", env=os.environ | {"MAKEFLAGS": ""}
    )
    folder = next(stage.rglob("streamot.pc")).parent
    env = os.environ | {
        "PKG_CONFIG_PATH": str(folder),
        "PKG_CONFIG_SYSROOT_DIR": str(stage),
        "LD_LIBRARY_PATH": str(folder.parent),
    }
    command = next(path for path in stage.rglob("bin/streamot"))
    output(command, "sample", "normal:2", "-n", "20", "-o", "atoms.npy", env=env)
    assert list(stage.rglob("man1/streamot.1"))

    flags = shlex.split(output("pkg-config", "--cflags", "--libs", "streamot", env=env))
    program = re.search(r"^```c\n(.*?)^```", (SOURCE / "README.md").read_text(), re.M | re.S)[1]
    printed = []
    for compiler, name, standard in (("CC", "main.c", "c11"), ("CXX", "main.cpp", "c++11")):
        Path(name).write_text(program)
        start = shlex.split(f"{os.environ[compiler]} {os.environ['CFLAGS']} -std={standard}")
        output(*start, "-Wall", "-Wextra", "-Wpedantic", "-Werror", name, *flags, "-o", "main")
        printed.append(output("./main", env=env))
    # The second run resumes the first one's finished job.
    assert printed[0] == printed[1]
    assert f"{harness.report('info', 'job.h5')['value']:g}" in printed[0]


harness.main()
