"""Files that stay on disk, and shards."""

import gzip
import os
import resource
from pathlib import Path

import h5py
import numpy as np
import probing
from probing import IO, ask, refuses, saved

import harness

RNG = np.random.default_rng(1)
SORTED = np.sort(RNG.normal(size=(30000, 3)).astype(np.float32), axis=0)
LIMIT = 200000


def every_format(points):
    np.save("plain.npy", points)
    np.save("fortran.npy", np.asfortranarray(points, float))
    saved(gzip.compress(Path("plain.npy").read_bytes(), 1), "packed.npy.gz")
    np.savetxt("text.csv", points, "%.17g", ",", header="x,y,z", comments="")
    with h5py.File("both.h5", "w") as file:
        file["plain"] = points
        file.create_dataset("packed", data=points, chunks=(700, 2), compression="gzip")
    return [
        "plain.npy",
        "both.h5:/plain",
        "fortran.npy",
        "both.h5:/packed",
        "packed.npy.gz",
        "text.csv",
    ]


def assert_draws_as_from_memory(probe, **request):
    for pattern in (
        {"count": 1, "batches": 40},
        {"count": 300, "batches": 60},
        {"count": 100, "batches": 24, "growth": 37},
        {"count": 11000, "batches": 2},
    ):
        held = ask(**request, **pattern)
        swept = probe.ask(**request, **pattern, memory_limit=LIMIT)
        assert np.array_equal(swept.values, held.values), (request, pattern)
        assert (swept.total, swept.fingerprint) == (held.total, held.fingerprint)
    assert len(probe.ask(**request, memory_limit=LIMIT).values) == 0
    return " ".join(swept.notices)


def test_a_file_on_disk_draws_what_it_would_from_memory():
    np.save("weights.npy", RNG.integers(4, size=len(SORTED)))
    Path("scratch").mkdir()
    with probing.Probe(TMPDIR="scratch") as probe:
        for name in every_format(SORTED):
            notices = assert_draws_as_from_memory(probe, measure=name)
            assert ("too large for memory" in notices) == ("plain" not in name)
        assert_draws_as_from_memory(
            probe, measure="plain.npy", weights="weights.npy", columns="3,1"
        )
    assert not os.listdir("scratch")


def test_a_job_resumes_exactly_whatever_the_memory_limit():
    np.save("sorted.npy", SORTED)
    np.save("atoms.npy", RNG.normal(size=(20, 3)))
    problem = ["sorted.npy", "atoms.npy", "--method", "asgd", "--tol", 0, "--resume"]
    harness.solve(*problem, "--max-samples", 60000, "-o", "held.h5")
    harness.solve(*problem, "--max-samples", 20000, "-o", "swept.h5", "--memory-limit", LIMIT)
    harness.report("resume", "swept.h5", "--max-samples", 40000)
    harness.solve(*problem, "--max-samples", 60000, "-o", "swept.h5")
    with h5py.File("held.h5") as held, h5py.File("swept.h5") as swept:
        assert np.array_equal(held["potentials/v"], swept["potentials/v"])


def test_without_room_for_a_copy():
    every_format(SORTED)
    with probing.Probe(TMPDIR="absent") as probe:
        for name in ("fortran.npy", "both.h5:/packed"):
            assert "slow" in assert_draws_as_from_memory(probe, measure=name)
        probe.refuses(["text.csv", "TMPDIR"], IO, measure="text.csv", memory_limit=LIMIT)


def test_a_bad_value_is_found_at_the_start():
    holed = SORTED.copy()
    holed[29990, 2] = np.nan
    np.save("a.npy", holed)
    refuses("row 29991, column 3 is NaN", measure="a.npy", memory_limit=LIMIT)


def test_a_cap_on_memory_is_noticed():
    if harness.SANITIZED:
        raise harness.Skip("sanitizers need a vast address space")
    cap, rows = 400 << 20, 1 << 16
    array = np.lib.format.open_memmap("a.npy", "w+", np.uint8, (rows, 1024))
    array[:, 0] = np.arange(rows) >> 8
    array.flush()
    with probing.Probe(lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))) as capped:
        firsts = capped.ask(measure="a.npy", count=100, batches=10).values[:, 0]
    harness.near(firsts.mean(), 127.5, 5 * 256 / (12 * len(firsts)) ** 0.5)


def test_shards_make_up_the_whole():
    points = SORTED[:1000]
    weights = RNG.integers(4, size=len(points))
    np.save("weights.npy", weights)
    for name in every_format(points):
        request = {"measure": name, "weights": "weights.npy"}
        shards = [request | {"shard": 1, "rank": rank, "ranks": 3} for rank in range(3)]
        parts = [ask(**shard) for shard in shards]
        assert np.array_equal(np.vstack([part.values for part in parts]), points)
        assert [(part.first, part.total) for part in parts] == [(0, 1000), (333, 1000), (666, 1000)]
        assert sum(part.fingerprint for part in parts) % 2**64 == ask(**request).fingerprint
        shares = np.vstack([ask(**shard, shares=1).values for shard in shards])
        assert np.array_equal(shares.ravel(), weights / weights.sum())
    refuses("3 ranks", measure=saved("1\n2\n"), shard=1, ranks=3)


def test_a_shard_reads_only_its_rows():
    np.save("a.npy", [1, 2, np.nan, 4])
    assert ask(measure="a.npy", shard=1, rank=0, ranks=2).values.tolist() == [[1], [2]]
    refuses("row 3", measure="a.npy", shard=1, rank=1, ranks=2)


probing.main()
