"""Reading and writing text, against pandas in the same process, and at ten times the size.

Usage: text_files.py [ROWS]
"""

import contextlib
import ctypes
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from common import BUILD, print_heading, print_row

LIBRARY = ctypes.CDLL(str(BUILD / ".libs/libstreamot.so"))
COLUMNS = 8


def load(path):
    values, rows, columns = ctypes.c_void_p(), ctypes.c_size_t(), ctypes.c_size_t()
    results = map(ctypes.byref, (values, rows, columns))
    assert LIBRARY.sot_array_load(path.encode(), 0, None, *results) == 0
    LIBRARY.sot_array_free(values)
    return rows.value, columns.value


def save(path, array):
    writer = ctypes.c_void_p()
    rows, columns = map(ctypes.c_size_t, array.shape)
    assert LIBRARY.sot_writer_open(path.encode(), 0, columns, ctypes.byref(writer)) == 0
    assert LIBRARY.sot_writer_write(writer, ctypes.c_void_p(array.ctypes.data), rows) == 0
    assert LIBRARY.sot_writer_finish(writer) == 0
    LIBRARY.sot_writer_free(writer)


def best_seconds(call, *arguments, repeats=3, **options):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times)


def repeated(text, times, head=""):
    """Writes many copies of some lines, which is much faster than formatting new ones."""
    with open("a.csv", "w") as file:
        file.writelines([head, *[text] * times])
    return Path("a.csv").stat().st_size / 1e6


def compare_reading(block, times):
    print_heading(
        f"Reading {len(block) * times} rows of {COLUMNS} numbers, in MB/s",
        *("text", "StreamOT", "pandas", "ratio"),
    )
    frame = pd.DataFrame(block)
    forms = {
        "shortest digits": (frame, {}, {}),
        "NumPy's `%.18e`": (frame, {"sep": " "}, {"float_format": "%.18e"}),
        "four decimals": (frame.round(4), {}, {}),
        "integers to 255": ((frame.abs() * 60).astype(int) % 256, {}, {}),
        "semicolons, decimal commas": (frame.round(6), {"sep": ";", "decimal": ","}, {}),
        "a label in each row": (frame.round(6).assign(label="some words"), {}, {}),
    }
    for name, (table, dialect, style) in forms.items():
        size = repeated(table.to_csv(header=False, index=False, **dialect, **style), times)
        assert load("a.csv") == (len(block) * times, COLUMNS)
        ours = best_seconds(load, "a.csv")
        options = {"header": None, "usecols": range(COLUMNS), "na_filter": False, **dialect}
        theirs = best_seconds(pd.read_csv, "a.csv", **options)
        print_row(name, round(size / ours), round(size / theirs), theirs / ours)


def compare_writing(block):
    print_heading("Writing, in millions of numbers a second", "StreamOT", "pandas", "ratio")
    ours = best_seconds(save, "b.csv", block)
    theirs = best_seconds(pd.DataFrame(block).to_csv, "c.csv", index=False, repeats=1)
    print_row(block.size / ours / 1e6, block.size / theirs / 1e6, theirs / ours)


def show_linearity(block, times):
    print_heading("Ten times the size", "growing", "MB", "seconds", "tenfold, seconds", "ratio")
    rows = pd.DataFrame(block).to_csv(header=False, index=False)
    shapes = {
        "rows": (rows, times, ""),
        "one line": (rows.replace("\n", ","), max(times // 20, 1), ""),
        "comments": ("# remark\n" * len(block), times, "1.5,2\n"),
    }
    for name, (text, count, head) in shapes.items():
        size = repeated(text, count, head)
        usual = best_seconds(load, "a.csv")
        repeated(text, 10 * count, head)
        tenfold = best_seconds(load, "a.csv", repeats=2)
        print_row(name, size, usual, tenfold, tenfold / usual)


def main():
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
    block = np.random.default_rng(1).normal(size=(min(rows, 25_000), COLUMNS))
    times = rows // len(block)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        compare_reading(block, times)
        compare_writing(block)
        show_linearity(block, times)


if __name__ == "__main__":
    main()
