"""Tables on their way through the library's rules for columns, and back as rows with names."""

import ctypes
import os
from collections.abc import Callable, Sequence
from ctypes import byref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._arguments import Doubles, address, as_rows, encode, encode_name, is_name, piece_rows
from ._errors import InputError, check
from ._files import read_options
from ._library import lib
from ._tables import Table, is_table, table_of
from ._worker import run_aside

Names = Sequence[str] | None


def _texts(names: Names) -> Any:
    return None if names is None else (ctypes.c_char_p * len(names))(*map(encode, names))


def names_from(name_of: Callable[[int], bytes | None], count: int) -> list[str] | None:
    if count == 0 or name_of(0) is None:
        return None
    return [os.fsdecode(name_of(k) or b"") for k in range(count)]


class Frame:
    """Passes for a pointer to a sot_data_frame, and keeps what that points into."""

    def __init__(self, table: Table, subject: str) -> None:
        places = [None if each is None else each.ctypes.data for each in table.columns]
        self._kept = table, (ctypes.c_void_p * len(places))(*places), _texts(table.names)
        frame = c.DataFrame(ctypes.sizeof(c.DataFrame), encode(subject), table.rows, len(places))
        frame.columns, frame.names = (ctypes.cast(each, ctypes.c_void_p) for each in self._kept[1:])
        frame.chains = None if table.chains is None else table.chains.ctypes.data
        self._as_parameter_ = ctypes.pointer(frame)


def read_rows(given: Any, subject: str, reading: dict[str, Any]) -> tuple[NDArray[Any], Names]:
    """The points of a file, a table or a plain array, and the names of their columns."""
    if not is_name(given) and not is_table(given):
        return as_rows(given, subject), None
    options, reader = read_options(reading), ctypes.c_void_p()
    source = encode_name(given) if is_name(given) else Frame(table_of(given, subject), subject)

    def read() -> tuple[Doubles, Names]:
        open_reader = lib.sot_reader_open if is_name(given) else lib.sot_reader_open_frame
        check(open_reader(source, byref(options), byref(reader)))
        try:
            dim, count = lib.sot_reader_dim(reader), ctypes.c_size_t(1)
            pieces = []
            while count.value > 0:
                piece = np.empty((piece_rows(dim), dim))
                check(lib.sot_reader_read(reader, len(piece), address(piece), byref(count)))
                pieces.append(piece[: count.value])
            return np.concatenate(pieces), names_from(
                lambda k: lib.sot_reader_column_name(reader, k), dim
            )
        finally:
            lib.sot_reader_free(reader)

    return run_aside(read)


def column_order(
    wanted: Names, dim: int, names: Names, count: int, subject: str
) -> NDArray[np.uintp]:
    order = np.empty(dim, np.uintp)
    options = read_options({})
    arguments = _texts(wanted), dim, _texts(names), count, byref(options), address(order)
    run_aside(lambda: check(lib.sot_match_columns(*arguments), subject))
    return order


def rows_in_order(given: Any, subject: str, wanted: Names, dim: int) -> NDArray[Any]:
    """The points of a table, with the wanted columns."""
    if isinstance(given, np.ndarray) and given.ndim > 2:
        raise InputError(f"{subject} must have the shape (points, dimension), not {given.shape}")
    table = table_of(given, subject)
    # A name that is wanted is no bookkeeping, and the other columns may then hold anything.
    if wanted and table.names and len({*wanted}) == dim and {*wanted} <= {*table.names}:
        places = {name: k + 1 for k, name in enumerate(table.names)}
        return read_rows(
            table, subject, {"columns": ",".join(str(places[name]) for name in wanted)}
        )[0]
    is_whole = wanted is None and len(table.columns) == dim
    rows, names = read_rows(table, subject, {"columns": "1-"} if is_whole else {})
    return rows[:, column_order(wanted, dim, names, rows.shape[1], subject)]
