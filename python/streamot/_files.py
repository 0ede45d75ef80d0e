"""The keywords that say how files and streams are read, and arrays that come from files."""

import ctypes
import re
from ctypes import byref
from typing import Any

from . import _library as c
from ._arguments import Doubles, FilePath, choose, copy_from, encode, encode_name, whole
from ._errors import InputError, check
from ._library import lib
from ._worker import run_aside, take_notice

# Those of one file; of one file or of both; and those that all of a job's files share.
TABLE_KEYWORDS = ("columns", "header")
SHAPING_KEYWORDS = ("point_axes", "weight_column", "burn_in", "thin", "grid")
OWN_KEYWORDS = TABLE_KEYWORDS + SHAPING_KEYWORDS
SHARED_KEYWORDS = ("decimal", "encoding", "dim", "memory_limit", "as_stored")


def take_keywords(
    options: dict[str, Any], keywords: tuple[str, ...], prefix: str = ""
) -> dict[str, Any]:
    """Removes them from the options, and returns those that are set, without the prefix."""
    taken = {keyword: options.pop(prefix + keyword, None) for keyword in keywords}
    return {keyword: value for keyword, value in taken.items() if value is not None}


def _byte_count(value: object) -> int:
    if isinstance(value, str) and (size := re.fullmatch(r"(\d+\.?\d*)([KMGT])(i?B)?", value)):
        value = int(float(size[1]) * 1024 ** ("KMGT".index(size[2]) + 1))
    return whole("memory_limit", value, 1)


def _column_list(columns: Any) -> bytes:
    if isinstance(columns, str):
        return encode(columns)
    if not all(isinstance(name, str) and "," not in name for name in columns):
        raise InputError(
            "`columns` takes a list of names without commas, or text such as '2-4', "
            "which counts from 1"
        )
    return encode(",".join(columns))


def read_options(reading: dict[str, Any]) -> c.ReadOptions:
    options = c.ReadOptions()
    lib.sot_read_options_init_sized(byref(options), ctypes.sizeof(options))
    options.notice = take_notice
    header = reading.get("header", "auto")
    header = ("no", "yes")[header] if isinstance(header, bool) else header
    options.header = choose("header", header, c.HEADERS)
    options.encoding = choose("encoding", reading.get("encoding", "auto"), c.ENCODINGS)
    if "columns" in reading:
        options.columns = _column_list(reading["columns"])
    if "decimal" in reading:
        options.decimal = b".,"[choose("decimal", reading["decimal"], (".", ","))]
    if "dim" in reading:
        options.dim = whole("dim", reading["dim"], 1)
    if "memory_limit" in reading:
        options.memory_limit = _byte_count(reading["memory_limit"])
    for keyword in reading.keys() & {"point_axes", "weight_column"}:
        if not isinstance(reading[keyword], str):
            raise InputError(f"`{keyword}` takes text such as '3', which counts from 1")
        setattr(options, keyword, encode(reading[keyword]))
    options.burn_in = whole("burn_in", reading.get("burn_in", 0))
    options.thin = whole("thin", reading.get("thin", 1), 1)
    options.grid, options.as_stored = bool(reading.get("grid")), bool(reading.get("as_stored"))
    if reading.get("resumed"):
        lib.sot_read_options_follow(byref(options), reading["resumed"])
    return options


def load_array(path: FilePath, content: str, reading: dict[str, Any]) -> Doubles:
    name, options = encode_name(path), read_options(reading)

    def load() -> Doubles:
        values, rows, columns = ctypes.c_void_p(), ctypes.c_size_t(), ctypes.c_size_t()
        places = byref(values), byref(rows), byref(columns)
        check(lib.sot_array_load(name, c.CONTENTS.index(content), byref(options), *places))
        try:
            return copy_from(values, rows.value, columns.value)
        finally:
            lib.sot_array_free(values)

    return run_aside(load)
