"""The library's statuses as exceptions, and its messages in the words of keyword arguments."""

import os
import re
import sys
import warnings
from types import FrameType

from ._library import lib
from ._option_table import OPTIONS


class Error(Exception):
    """The base of the errors that the library reports."""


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

# The flags that are not in the library's table, with the values that its messages give them.
_FILE_FLAGS = {"header": ["yes", "no"], "columns": ["1-", "2-"], "weight_column": ["none"]}
_FILE_FLAGS |= {"point_axes": [str(axis) for axis in range(1, 65)], "burn_in": []}
_FLAGS = {
    "output": ["index", "mass"],
    "encoding": ["float32", "float64"],
    "decimal": [".", ","],
    **dict.fromkeys(("source", "target", "cost_matrix", "warm_start", "groups", "shares"), []),
    **dict.fromkeys(("dim", "memory_limit", "threshold"), []),
    **{
        side + keyword: values
        for side in ("", "source_", "target_")
        for keyword, values in _FILE_FLAGS.items()
    },
}
_SWITCHES = ("resume", "force", "reverse")
_PHRASES = {
    "use map --reverse": "use map(reverse=True)",
    "resume --source adds": "resume(source=...) adds",
    "repeat its barycenter command, with --resume": "repeat its call of barycenter",
    "a command of its own": "a function of its own",
    "a program, through the C interface": "an array or a sampler of a program",
    "runs by sot_job_push": "runs by Job.push",
    "with sot_job_push": "with Job.push",
}
_FLAG = re.compile(
    r"(?<![^\s(])--([a-z][a-z-]*)(?![\w/]|\.\w)(?: ([.,](?= |$)|[\w:+-]+(?:\.\d+)?))?"
)


def _as_keyword(match: re.Match[str]) -> str:
    keyword, word = match[1].replace("-", "_"), match[2]
    rest = "" if word is None else f" {word}"
    if keyword in _SWITCHES:
        return f"{keyword}=True{rest}"
    if keyword not in OPTIONS and keyword not in _FLAGS:
        return match[0]
    if word in (OPTIONS[keyword].choices if keyword in OPTIONS else _FLAGS[keyword]):
        return f"{keyword}={word!r}"
    if word and (word == "N" or word[0].isdigit()):
        return f"{keyword}={word}"
    return f"`{keyword}`{rest}"


def reword(message: bytes) -> str:
    text = os.fsdecode(message)
    for phrase, wording in _PHRASES.items():
        text = text.replace(phrase, wording)
    if re.search(r"\b(row|column|point|weight) \d", text) and not re.search(r"line \d", text):
        text += " (counting from 1)"
    return _FLAG.sub(_as_keyword, text)


def check(status: int, subject: str | None = None) -> None:
    """Must run in the thread that made the call, which alone has its message."""
    if status != 0:
        message = reword(lib.sot_last_error())
        raise _EXCEPTIONS.get(status, Error)(f"{subject}: {message}" if subject else message)


def warn(message: str) -> None:
    """Points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StreamOTWarning, stacklevel=level)
