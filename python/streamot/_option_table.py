"""The library's own table of options, under their names as keywords."""

import itertools
import textwrap
from typing import NamedTuple

from ._library import lib


class Option(NamedTuple):
    name: bytes
    argument: str | None  # None for a switch
    help: str

    @property
    def choices(self) -> list[str]:
        return self.argument.split("|") if self.argument and "|" in self.argument else []


def _read() -> dict[str, Option]:
    pointers = itertools.takewhile(bool, map(lib.sot_option_at, itertools.count()))
    return {
        info.name.decode().replace("-", "_"): Option(
            info.name, info.argument and info.argument.decode(), info.help.decode()
        )
        for info in (pointer.contents for pointer in pointers)
    }


OPTIONS = _read()


def describe_options() -> str:
    """For a docstring."""
    lines = []
    for keyword, option in OPTIONS.items():
        kind = ", ".join(map(repr, option.choices)) or option.argument or "bool"
        lines += textwrap.wrap(f"{keyword} : {kind}", 96, subsequent_indent=" " * 8)
        lines.append(f"    {option.help}")
    return textwrap.indent("\n".join(lines), "    ")
