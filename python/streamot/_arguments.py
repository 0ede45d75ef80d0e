"""Checks of the user's arrays, names and numbers, on their way into the library."""

import ctypes
import numbers
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Doubles: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]


def real_array(given: object, subject: str) -> NDArray[Any]:
    """Keeps the type of real numbers, and makes no copy of them."""
    if isinstance(given, np.ma.MaskedArray) and given.mask.any():
        raise InputError(f"{subject} has masked entries: drop or fill them")
    if hasattr(given, "tocsr"):
        raise InputError(f"{subject} is sparse: give a dense array, as from toarray()")
    try:
        array = np.asarray(given)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf" and not np.can_cast(array.dtype, np.float64, "same_kind"):
        raise InputError(f"{subject} must hold real numbers, not {array.dtype}")
    return array


def doubles(array: NDArray[Any]) -> Doubles:
    array = np.asarray(array, np.float64, order="C")
    return array if array.flags.aligned else array.copy()


def as_rows(given: object, subject: str) -> NDArray[Any]:
    """One point a row. A single axis holds points on a line."""
    array = real_array(given, subject)
    if array.ndim not in (1, 2):
        raise InputError(
            f"{subject} must have the shape (points, dimension), not {array.shape}"
            + ("; reshape(len(x), -1) makes each item a point" if array.ndim > 2 else "")
        )
    return array[:, None] if array.ndim == 1 else array


def as_vector(given: object, subject: str, count: int | None = None) -> Doubles:
    array = real_array(given, subject)
    if array.ndim == 0 or array.size not in array.shape:
        raise InputError(f"{subject} must be a vector, not of shape {array.shape}")
    if count not in (None, array.size):
        raise InputError(f"{subject} has {array.size} numbers, but {count} are needed")
    return doubles(array.reshape(-1))


class Address:
    """Passes for a pointer, and keeps its array alive. NumPy's own takes several times as long."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array, self._as_parameter_ = array, array.ctypes.data


def address(array: NDArray[Any] | None) -> Address | None:
    return None if array is None else Address(array)


def copy_from(pointer: Any, *shape: int) -> Doubles:
    array = np.empty(shape)
    ctypes.memmove(array.ctypes.data, pointer, array.nbytes)
    return array


def piece_rows(dim: int) -> int:
    """The command's pieces, so that both give the same draws and the same last bits."""
    return min((1 << 20) // dim + 1, 1 << 16)


def is_name(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def encode(text: FilePath) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise InputError(f"{text!r} holds a null character")
    return encoded


def encode_name(name: FilePath) -> bytes:
    """A path object always means a file, even if it is spelt like a sampler or a command."""
    encoded = encode(name)
    is_ambiguous = encoded == b"-" or b":" in encoded.partition(b"/")[0]
    return b"./" + encoded if is_ambiguous and not isinstance(name, str) else encoded


def choose(keyword: str, value: object, choices: Sequence[str]) -> int:
    if value not in choices:
        raise InputError(f"`{keyword}` must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def whole(keyword: str, value: Any, least: int = 0) -> int:
    """Takes 1e6 too. ctypes would wrap a negative number round in silence."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value < 2**64 and value == int(value)):
        raise InputError(f"`{keyword}` must be a whole number from {least}, not {value!r}")
    return int(value)
