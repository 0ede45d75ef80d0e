"""Structured arrays and compound datasets."""

import gzip
import warnings
from pathlib import Path

import h5py
import numpy as np
import probing
from probing import ARGUMENT, WEIGHTS, ask, reads, refuses, saved

RNG = np.random.default_rng(0)


def stored(records):
    """The names of files that hold them, in each form."""
    with warnings.catch_warnings(action="ignore"):  # of a newer version of the format
        np.save("a", records)
        np.save("turned", np.asfortranarray(records))
        np.savez_compressed("a", records)
    saved(gzip.compress(Path("turned.npy").read_bytes()), "turned.gz")
    with h5py.File("a.h5", "w") as file:
        file["plain"] = records
        file.create_dataset("chunked", data=records, compression="gzip")
    return "a.npy", "turned.npy", "a.npz", "turned.gz", "a.h5:plain", "a.h5:chunked"


def filled(shape, fields, **options):
    """Records of random numbers, and the same as a table."""
    records, columns = np.zeros(shape, np.dtype(fields, **options)), []

    def fill(part):
        for name in part.dtype.names or ():
            fill(part[name])
        if part.dtype.kind in "biuf":
            part[...] = RNG.integers(0, 400, part.shape) / 4
            columns.append(part.reshape(records.size, -1).astype(float))

    fill(records)
    return records, np.hstack(columns)


def test_each_number_of_a_record_is_a_column():
    inner = [("x", ">f4"), ("y", "<i2")]
    fields = [("on", "?"), ("S", ">f8", (2, 3)), ("pos", inner), ("σ", "f2"), ("it's", "u8")]
    for shape, align in (((7,), False), ((3, 5), True), ((9000,), True)):
        records, table = filled(shape, fields, align=align)
        for name in stored(records):
            reads(name, table)
            reads(name, table[:, [8, 4, 9, 0]], columns="pos.y,S.2.1,σ,1")


def test_a_record_may_be_large():
    records, table = filled(3, [("a", "i1"), ("b", "f8", 5000)])
    for name in stored(records):
        reads(name, table)


def test_fields_without_numbers_are_skipped():
    records, table = filled(5, [("name", "S3"), ("a", "f8"), ("in", [("t", "S2", 2)]), ("b", "i4")])
    for name in stored(records):
        reads(name, table, "1 (labels), 3 (labels)")
        reads(name, table[:, 1], columns="4")
        refuses('"name"', array=name, columns="name")
    for other, words in (("c16", "complex numbers"), (([("u", "f4")], 2), "of records")):
        records, _ = filled(5, [("z", other), ("a", "f8")])
        for name in stored(records):
            reads(name, records["a"], words)
    records, table = filled(5, [("u", "U3"), ("t", "M8[ns]"), (("a title", "a"), "f4")])
    np.save("a", records)
    reads("a.npy", table, "2 (labels)")
    reads("a.npy", table, columns="a")
    with h5py.File("a.h5", "w") as file:
        file["x"] = np.array([("one", 1.5), ("two", 3)], [("s", h5py.string_dtype()), ("a", "f4")])
    reads("a.h5", [1.5, 3], "labels")


def test_fields_go_by_the_rules_of_tables():
    records, table = filled(6, [("lp__", "f8"), ("chain", "i4"), ("a", "f8"), ("b", "f4")])
    records["chain"] = [0, 0, 0, 1, 1, 1]
    for name in stored(records):
        reads(name, table[[1, 2, 4, 5], 2:], "lp__", burn_in=1)
        reads(name, table[:, 2], content=WEIGHTS, columns="a")


def test_records_on_disk_give_the_same_draws():
    records, table = filled(3000, [("name", "S5"), ("a", "f8"), ("b", "f4", 2)])
    np.save("table", table)
    expected = ask(measure="table.npy", count=50).values
    for name in stored(records):
        assert np.array_equal(ask(measure=name, count=50, memory_limit=1000).values, expected), name


def test_what_cannot_be_read_is_refused():
    records, _ = filled(4, [("a", "f8"), ("b", "f8")])
    records["b"][2] = np.nan
    for name in stored(records):
        refuses("row 3, column 2", array=name)
        refuses("each record", status=ARGUMENT, array=name, point_axes="1")
    whole = Path("a.npy").read_bytes()
    refuses("cut short", array=saved(whole[:-1], "a.npy"))
    refuses("descr", array=saved(whole.replace(b"')]", b"'  "), "a.npy"))
    vast = whole.replace(b"'<f8')]", b"'|u1', (99999999,))]")
    refuses("limit", array=saved(vast, "a.npy"))
    np.save("a", np.zeros(2, [("a", "f8"), ("o", object)]))
    refuses("objects", array="a.npy")
    for name in stored(np.zeros(2, [("s", "S2")])):
        refuses("no field", array=name)


probing.main()
