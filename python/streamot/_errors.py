"""The library's statuses as exceptions, and its notices as warnings."""

import os
import re
import sys
import warnings
from types import FrameType
from typing import Any

from ._library import lib


class Error(Exception):
    """The base of the errors that the library reports."""

    # If a job's save has failed, what `solve`, `resume` or `barycenter` would have returned.
    result: Any = None


class InputError(Error, ValueError):
    """The data or the options make no sense, or the problem is infeasible."""


class SamplerError(InputError):
    """A sampler gave something other than finite points of the right shape."""


class NumericError(Error, ArithmeticError):
    """The numbers left the range of the arithmetic."""


class CheckpointError(InputError):
    """A checkpoint is damaged, too new, in use, or of another problem."""


class StorageError(Error, OSError):
    """A read or a write failed."""


class StreamOTWarning(UserWarning):
    """Advice: what limits an answer, or how an input was taken."""


# By sot_status.
_EXCEPTIONS: dict[int, type[Exception]] = {
    1: InputError,
    2: InputError,
    3: MemoryError,
    4: StorageError,
    5: SamplerError,
    6: NumericError,
    **dict.fromkeys((7, 8, 9, 10), CheckpointError),
}


def text_of(message: bytes) -> str:
    text = os.fsdecode(message)
    is_counted = re.search(r"\b(row|column|point|weight) \d", text) and not re.search(
        r"line \d", text
    )
    return f"{text} (counting from 1)" if is_counted else text


def check(status: int, subject: str | None = None) -> None:
    """Must run in the thread that made the call, which alone has its message."""
    if status != 0:
        message = text_of(lib.sot_last_error())
        raise _EXCEPTIONS.get(status, Error)(f"{subject}: {message}" if subject else message)


def warn(message: str) -> None:
    """Points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StreamOTWarning, stacklevel=level)
