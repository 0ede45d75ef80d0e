"""Each folder uses only itself and those before it, and no files include each other in a circle."""

import graphlib
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import harness
from harness import BUILD, SOURCE

# Folders in braces stand side by side, and may not use each other.
ORDER = """
    lib
    lib/core
    lib/kernels
    lib/geometry/cost
    lib/estimation
    lib/geometry/tile
    lib/geometry/bisection
    lib/geometry/{box_prune,recombination,candidates,series,shortlist}
    lib/geometry
    lib/regularisers
    lib/solvers/discrete
    lib/solvers/discrete/{entropic,sparse,relaxed,exact}
    lib/solvers/semidiscrete
    lib/solvers/semidiscrete/audit
    lib/solvers/semidiscrete/asgd
    lib/solvers/semidiscrete/barycenter
    lib/solvers/continuous
    lib/solvers/continuous/{features,network}
    lib/solvers/continuous/{rff,kernel_sgd,brenier}
    lib/solvers
    host
    formats
    formats/text
    samplers
    streams/{checkpoint,mpi}
    streams
"""
# It hands a file to the reader of its format, wherever that is.
DISPATCHER = Path("formats/detect.c")


def ranks():
    found = {}
    for rank, line in enumerate(ORDER.split()):
        stem, _, names = line.rstrip("}").partition("{")
        found |= {Path(stem + name): rank for name in names.split(",")}
    return found


RANKS = ranks()


def files(*folders):
    paths = (path for folder in folders for path in (SOURCE / folder).rglob("*.[ch]"))
    return [path.relative_to(SOURCE) for path in paths]


LIBRARY = files("lib", "host", "formats", "samplers", "streams")


def includes(paths):
    for path in paths:
        for name in re.findall(r'^#include "(.*)"', (SOURCE / path).read_text(), re.M):
            yield path, Path("lib", name) if name.startswith("streamot") else Path(name)


def calls():
    """Pairs of a source file and one whose symbol it needs, with or without a header."""
    homes, needs = {}, []
    for path in LIBRARY:
        folder = BUILD / path.parent / ".libs"
        for built in [*folder.glob(f"{path.stem}.o"), *folder.glob(f"*_la-{path.stem}.o")]:
            if path.suffix != ".c":
                continue
            symbols = subprocess.check_output(["nm", "-gP", built], text=True)
            for name, kind in re.findall(r"^(sot_\w+) (\w)", symbols, re.M):
                if kind == "U":
                    needs.append((path, name))
                else:
                    homes[name] = path
    return [(path, homes[name]) for path, name in needs]


def upward(pairs):
    assert len(pairs) > 100
    return [
        (str(path), str(other))
        for path, other in pairs
        if path.parent != other.parent and RANKS[other.parent] >= RANKS[path.parent]
    ]


def test_every_folder_has_its_place():
    assert {path.parent for path in LIBRARY} == set(RANKS)


def test_includes_go_one_way():
    wrong = upward(list(includes(LIBRARY)))
    assert not wrong, wrong


def test_calls_go_one_way():
    harness.skip_if_sanitized()
    wrong = upward([pair for pair in calls() if pair[0] != DISPATCHER])
    assert not wrong, wrong


def test_no_files_include_each_other_in_a_circle():
    used = defaultdict(set)
    for path, other in includes(LIBRARY + files("cli")):
        if path.with_suffix("") != other.with_suffix(""):
            used[path.with_suffix("")].add(other.with_suffix(""))
    assert len(list(graphlib.TopologicalSorter(used).static_order())) > 100


def test_a_type_has_one_definition():
    text = "".join((SOURCE / path).read_text() for path in LIBRARY)
    names = re.findall(r"\b(?:struct|enum) (sot_\w+) \{", text)
    assert len(names) > 100 and not [name for name in names if names.count(name) > 1]


def test_the_job_never_asks_which_method_it_has():
    assert not [path for path in files("streams") if "SOT_METHOD_" in (SOURCE / path).read_text()]


def test_the_command_and_examples_use_the_public_header_alone():
    used = {other.parent for _, other in includes(files("cli", "examples"))}
    assert used == {Path("lib"), Path("cli")}


def test_the_mathematics_does_no_input_or_output():
    forbidden = r"\b(f?printf|f?puts|fopen|exit|abort|signal|sigaction|clock_gettime)\("
    assert not [path for path in files("lib") if re.search(forbidden, (SOURCE / path).read_text())]


harness.main()
