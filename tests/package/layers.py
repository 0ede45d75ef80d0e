"""Each folder includes only from itself and the folders below it."""

import re

import harness
from harness import SOURCE

ORDER = [
    "lib/core",
    "lib/kernels",
    "lib/geometry",
    "lib/solvers",
    "samplers/formats",
    "samplers",
    "streams",
]


def layer(path):
    return next((rank for rank, folder in enumerate(ORDER) if path.startswith(folder + "/")), None)


def includes(*folders):
    for folder in folders:
        for path in (SOURCE / folder).rglob("*.[ch]"):
            for included in re.findall(r'^#include "(.*)"', path.read_text(), re.M):
                yield str(path.relative_to(SOURCE)), included


def test_the_library_is_layered():
    pairs = [
        (layer(path), layer(other), path) for path, other in includes("lib", "samplers", "streams")
    ]
    assert len(pairs) > 100
    assert not [path for own, other, path in pairs if other is not None and other > own]


def test_the_command_and_examples_use_the_public_header_alone():
    assert not [path for path, other in includes("cli", "examples") if layer(other) is not None]


def test_the_mathematics_does_no_input_or_output():
    calls = r"\b(f?printf|f?puts|fopen|exit|abort|signal|sigaction|clock_gettime)\("
    assert not [
        path for path in (SOURCE / "lib").rglob("*.c") if re.search(calls, path.read_text())
    ]


harness.main()
