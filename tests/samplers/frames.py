"""Tables in memory go by the rules of files, and a measure keeps its names and chains."""

import numpy as np
import probing
from probing import ARGUMENT, ask, refuses, saved

RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(12, 2))
NOISE, COUNT = RNG.normal(size=12), np.arange(12)


def frame(names, *columns):
    np.save("frame", np.column_stack(columns).T.astype(float))
    return {"frame": "frame.npy"} | ({} if names is None else {"names": names})


def file(names, *columns, name="points.csv"):
    rows = (",".join(f"{x:.17g}" for x in row) for row in np.column_stack(columns))
    return {"measure": saved("\n".join([names, *rows, ""]), name)}


def test_a_plain_frame_is_its_numbers():
    for shape in ((1, 1), (3, 60), (30_011, 3)):
        points, weights = RNG.normal(size=shape), RNG.random(shape[0])
        np.save("points", points), np.save("weights", weights)
        reply = ask(**frame(None, points))
        assert np.array_equal(reply.values, points) and not reply.notices and not reply.names
        assert (reply.chains, reply.row_chains) == (1, [])
        assert reply.fingerprint == ask(measure="points.npy").fingerprint
        weighed = ask(**frame(None, points, weights), weighted=1)
        assert weighed.fingerprint == ask(measure="points.npy", weights="weights.npy").fingerprint


def test_a_frame_and_a_file_agree():
    cases = [
        (("lp__,a,b,energy__", NOISE, ROWS, NOISE), {}, ROWS),
        (("Unnamed: 0,a,b", COUNT, ROWS), {}, ROWS),
        (("index,a,b", COUNT, ROWS), {}, ROWS),
        (("b,c,a", ROWS[:, 1], NOISE, ROWS[:, 0]), {"columns": "a,b"}, ROWS),
        (("a,b,w", ROWS, COUNT), {"weight_column": "w", "thin": 2}, ROWS[::2]),
        (("weight,minuslogpost,a,b", COUNT, NOISE, ROWS), {}, ROWS),
        (("a,b,.log_weight,.chain", ROWS, NOISE, COUNT % 2), {"burn_in": 1}, ROWS[2:]),
        (("a,b,chain,draw", ROWS, COUNT // 6, COUNT % 6), {"burn_in": 5}, ROWS[5::6]),
        (("a,b", ROWS), {"shard": 1, "rank": 1, "ranks": 3}, ROWS[4:8]),
    ]
    for table, options, expected in cases:
        held, stored = (ask(**form(*table), **options) for form in (frame, file))
        assert np.array_equal(held.values, expected) and held.names == stored.names == ["a", "b"]
        assert (held.fingerprint, held.row_chains) == (stored.fingerprint, stored.row_chains)
        assert [text.replace("the table", "points.csv") for text in held.notices] == stored.notices


def test_a_frame_as_stored_keeps_all_its_numbers():
    reply = ask(**frame("index,lp__,a,b", COUNT, NOISE, ROWS), as_stored=1)
    assert np.array_equal(reply.values, np.c_[COUNT, NOISE, ROWS])


def test_weights_beside_a_frame_follow_their_rows():
    table = frame("weight,minuslogpost,a,b,chain", NOISE, NOISE, ROWS, COUNT // 6, COUNT)
    reply = ask(**table, weighted=1, burn_in=4, shares=1)
    assert np.allclose(reply.values.ravel(), np.array([4, 5, 10, 11]) / 30, rtol=1e-15)
    assert reply.row_chains == [0, 0, 1, 1]
    refuses("its own weights", status=ARGUMENT, **table, weighted=1, weight_column="a")
    refuses("negative", **frame("a", [1.5], [-1]), weighted=1)


def test_words_and_gaps_in_a_frame():
    table = frame("a,kind,b", ROWS[:, 0], NOISE, ROWS[:, 1])
    assert np.array_equal(ask(**table, words=2).values, ROWS)
    refuses('"kind", does not hold numbers', **table, words=2, columns="a,kind")
    table = frame("chain,a,b", COUNT, ROWS)
    assert np.array_equal(ask(**table, words=1).values, ROWS)
    refuses('"chain", does not hold numbers', **table, words=1, burn_in=1)
    gapped = np.where(COUNT == 7, np.nan, NOISE)
    refuses("row 8, column 3 (b) is NaN", **frame("lp__,a,b", gapped, NOISE, gapped))
    refuses("no column holds numbers for a point", **frame("lp__", NOISE))


def test_a_measure_keeps_the_chain_of_each_row():
    labels = np.array([7, -1, 10**9] * 4)
    reply = ask(**file("chain,a,b", labels, ROWS))
    assert (reply.chains, reply.row_chains) == (3, [0, 1, 2] * 4)
    file("chain,a,b", COUNT[:4] % 2, ROWS[:4], name="c1.csv"), file("a,b", ROWS[:3], name="c2.csv")
    assert ask(measure="c2.csv,c1.csv,c2.csv").row_chains == [0, 0, 0, 1, 2, 1, 2, 3, 3, 3]
    assert ask(measure="c?.csv", burn_in=1).row_chains == [0, 1, 2, 2]
    for rank, expected in enumerate(([0, 0], [0, 1], [2, 1, 2])):
        reply = ask(measure="c2.csv,c1.csv", shard=1, rank=rank, ranks=3)
        assert (reply.chains, reply.row_chains) == (3, expected)
    words = saved("chain,a\nleft,0.5\nright,1.5\nleft,2.5\nright,3.5\n")
    reply = ask(measure=words, burn_in=1)
    assert (reply.values.ravel().tolist(), reply.row_chains) == ([2.5, 3.5], [0, 1])


def test_an_axis_tells_chains_apart():
    np.save("apart", RNG.normal(size=(3, 5, 2))), np.save("abreast", RNG.normal(size=(5, 3, 2)))
    assert ask(measure="apart.npy", point_axes="3").row_chains == [0] * 5 + [1] * 5 + [2] * 5
    assert ask(measure="abreast.npy", point_axes="3", thin=3).row_chains == [0, 1, 2] * 2
    assert ask(measure="ab*.npy,ap*.npy", point_axes="3", burn_in=4).row_chains == list(range(6))


def test_a_file_on_disk_keeps_its_names_and_counts_its_chains():
    reply = ask(**file("chain,a,b", COUNT // 4, ROWS), memory_limit=64, count=1)
    assert (reply.names, reply.chains, reply.row_chains) == (["a", "b"], 3, [])


probing.main()
