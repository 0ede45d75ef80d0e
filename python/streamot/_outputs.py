"""No output replaces one of its job's inputs."""

import os
from collections.abc import Iterable

from . import _library as c
from ._arguments import encode_name, is_name
from ._errors import check
from ._library import lib


def check_not_input(path: bytes | None, options: c.Options) -> None:
    for name in options.inputs:
        check(lib.sot_check_not_input(path, name))


def guard_inputs(options: c.Options, given: Iterable[object]) -> None:
    """Keeps the checkpoint off the files that are named, and notes them for later outputs."""
    names = [encode_name(each) for each in given if is_name(each)]  # type: ignore[arg-type]
    # The program may have changed its folder by then.
    options.inputs = tuple(
        os.path.realpath(name) if os.path.isfile(name) else name for name in names
    )
    check_not_input(options.checkpoint, options)
