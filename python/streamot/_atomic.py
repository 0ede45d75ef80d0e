"""Files that have no name while they are written."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

from ._arguments import FilePath


@contextlib.contextmanager
def replacing(path: FilePath, force: bool) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is whole and on disk."""
    if os.path.lexists(path) and not (force and os.path.isfile(path)):
        raise FileExistsError(f"{os.fspath(path)} exists: force=True replaces a regular file")
    path = os.path.realpath(path)
    with tempfile.TemporaryDirectory(".partial", dir=os.path.dirname(path)) as folder:
        with open(os.path.join(folder, "file"), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(file.name, path)


def unnamed_file() -> BinaryIO:
    """In memory, unless this build of Python or this kernel cannot make one there."""
    try:
        return open(os.memfd_create("streamot"), "rb")
    except (AttributeError, OSError):
        return tempfile.TemporaryFile()
