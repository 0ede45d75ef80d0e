"""What `make install` leaves is all that a user's program needs."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import harness
from harness import BUILD, SOURCE

PROGRAM, PLUG_IN = re.findall(r"^```c\n(.*?)^```", (SOURCE / "README.md").read_text(), re.M | re.S)


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


def test_exported_symbols_are_pinned():
    listed = output("nm", "-D", "--defined-only", BUILD / ".libs/libstreamot.so")
    names = sorted(line.split()[-1] for line in listed.splitlines() if "asan" not in line)
    assert names == (SOURCE / "tests/package/symbols.txt").read_text().split()


def test_what_holds_an_installed_folder_is_made_again_after_configure():
    prefix = re.search(r"^prefix=(.*)", (BUILD / "streamot.pc").read_text(), re.M)[1]
    folders = [f"{prefix}/{folder}".encode() for folder in ("lib", "share/doc")]
    built = [*BUILD.glob("cli/*.o"), *BUILD.glob("*.la"), BUILD / "streamot", BUILD / "streamot.1"]
    holders = [path.name for path in built if any(each in path.read_bytes() for each in folders)]
    # Another prefix changes the Makefile, and not config.h.
    what_if = "--dry-run", "--debug=b", "--what-if=Makefile", "--assume-old=config.h"
    env = os.environ | {"MAKEFLAGS": "", "LC_ALL": "C"}
    planned = output("make", "-C", BUILD, *what_if, "all-am", env=env)
    remade = {Path(name).name for name in re.findall(r"Must remake target '(.*)'", planned)}
    assert "streamot" in holders and set(holders) <= remade, set(holders) - remade


def install():
    """Returns the environment of a user after `make install`."""
    stage = Path("stage").resolve()
    output(
        "make", "-s", "-C", BUILD, "install", f"DESTDIR={stage}", env=os.environ | {"MAKEFLAGS": ""}
    )
    folder = next(stage.rglob("streamot.pc")).parent
    env = os.environ | {
        "PATH": f"{next(stage.rglob('bin/streamot')).parent}:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": str(folder),
        "PKG_CONFIG_SYSROOT_DIR": str(stage),
        "LD_LIBRARY_PATH": str(folder.parent),
    }
    assert list(stage.rglob("man1/streamot.1"))
    return env


def build(env, compiler, standard, name, code, *options):
    Path(name).write_text(code)
    flags = shlex.split(output("pkg-config", "--cflags", "--libs", "streamot", env=env))
    start = shlex.split(f"{os.environ[compiler]} {os.environ['CFLAGS']} -std={standard}")
    output(*start, "-Wall", "-Wextra", "-Wpedantic", "-Werror", name, *flags, *options)


def test_the_readmes_program_builds_as_c_and_cpp_with_pkg_config_alone():
    env = install()
    output("streamot", "sample", "normal:2", "-n", "20", "-o", "atoms.npy", env=env)
    printed = []
    for way in (("CC", "c11", "main.c"), ("CXX", "c++11", "main.cpp")):
        build(env, *way, PROGRAM, "-o", "main")
        printed.append(output("./main", env=env))
    # The second run resumes the first one's finished job.
    assert printed[0] == printed[1]
    assert f"{harness.report('info', 'job.h5')['value']:g}" in printed[0]


def test_the_readmes_plug_in_runs_under_the_slurm_script():
    code = PROGRAM[: PROGRAM.index("int main")] + PLUG_IN
    env = install()
    build(env, "CC", "c11", "main.c", code, "-shared", "-fPIC", "-o", "sampler.so")
    Path("one.csv").write_text("3,4\n")
    installed = next(Path("stage").rglob("streamot/requeue.sh"))
    script = installed, "cluster.h5", "plugin:./sampler.so", "one.csv"
    result = json.loads(output(*script, "--epsilon", "0", env=env))
    assert abs(result["value"] - (25 + 2)) < 4 * result["value_stderr"] < 2


harness.main()
