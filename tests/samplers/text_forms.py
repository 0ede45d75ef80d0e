"""Text as people save it gives the clean file's numbers, or a message that names the cause."""

import csv
import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import probing
from probing import ARGUMENT, COSTS, LABELS, NO, VECTOR, WEIGHTS, YES, reads, refuses, saved

import harness

TABLE = [[0.5, -1.25], [2, 3.75], [-4.5, 1000]]
CLEAN = "0.5,-1.25\n2,3.75\n-4.5,1000\n"
COMMAS = CLEAN.replace(",", ";").replace(".", ",")
RANDOM = np.random.default_rng(1).normal(size=(20, 3))


def gives(text, expected=TABLE, noticing=None, **options):
    try:
        reads(saved(text), expected, noticing, **options)
    except AssertionError as error:
        raise AssertionError(f"{text[:200]!r}: {error}") from None


def rejected(text, *naming, **options):
    try:
        refuses(["points.csv", *naming], array=saved(text), **options)
    except AssertionError as error:
        raise AssertionError(f"{text[:200]!r}: {error}") from None


def test_separators_and_line_ends():
    for separator in (",", ", ", " , ", ";", "; ", "\t", " ", "   ", " \t", "|"):
        for end in ("\n", "\r\n", "\r", "\n\n", "\r\r\n", " \n", separator + "\n"):
            text = CLEAN.replace(",", separator).replace("\n", end)
            gives(text)
            gives(f"x{separator}y{end}" + text.removesuffix(end))
    gives("  0.5  -1.25\n    2   3.75\n -4.5   1000\n")
    gives("0.5\t\t-1.25\n2\t\t\t3.75\n-4.5\t1000\n")
    gives('\n,,\n0.5,-1.25,,\n,\n2,3.75\n"",""\n-4.5,1000\n\n\x1a')
    gives(",x,y\n,0.5,-1.25\n,2,3.75\n,-4.5,1000\n")


def test_decimal_commas():
    for separator in (";", "\t", " "):
        gives(COMMAS.replace(";", separator))
        gives(f"x{separator}y\n" + COMMAS.replace(";", separator), decimal=",")
    gives('"0,5","-1,25"\n2,"3,75"\n"-4,5",1000\n')
    gives("1,234;2,5\n", [[1.234, 2.5]])
    gives("1;2\n" * 999 + "2,5;1\n", [[1, 2]] * 999 + [[2.5, 1]])
    gives("0,05\n1,5\n2\n", [0.05, 1.5, 2], "decimal commas")
    gives("weight\n0,5\n0,3\n", [0.5, 0.3], "decimal commas")
    gives("0,5\n0,3\n0,2\n", [0.5, 0.3, 0.2], "decimal commas", content=WEIGHTS)
    rejected("0.5;1\n2,5;1\n", "line 2", "column 1", "2,5", "--decimal")
    rejected("x,y\n0,5,1,25\n2,5,3,75\n", "header on line 1 has 2", "has 4")


def test_commas_that_may_be_either():
    gives("0,0\n1,0\n0,1\n", [[0, 0], [1, 0], [0, 1]])
    gives("sep=,\n1,2\n3,4\n", [[1, 2], [3, 4]])
    rejected(",2\n30,4\n5,60\n", "line 1", "empty")
    gives("1,2\n3,4\n", [[1, 2], [3, 4]], "--decimal ,")
    gives("x,y\n1,234\n5,678\n", [[1, 234], [5, 678]])
    gives("name,size\nItem 1,5\nItem 2,7\n", [5, 7], "labels")
    for text in ("1,234\n5,678\n", "0,2\n0,5\n0,9\n", "1,5\n2\n", "x\n1,5\n2,5\n"):
        rejected(text, "column 1", "ambiguous", "--decimal")
    gives("1,234\n5,678\n", [1.234, 5.678], decimal=",")
    gives("1,234\n5,678\n", [[1, 234], [5, 678]], decimal=".")
    for text in ("7;1,234\n", '7,"1,234"\n', "7\t1,234\n"):
        rejected(text, "line 1", "column 2", "1,234", "--decimal")
        gives(text, [[7, 1234]], decimal=".")
        gives(text, [[7, 1.234]], decimal=",")
    for text, values in (("1,000\n2,500\n", [1000, 2500]), ("x\n1,234.5\n7\n", [1234.5, 7])):
        rejected(text, "ambiguous", "--decimal")
        gives(text, values, decimal=".")
    gives("1,234.5\n7,120.5\n", [[1, 234.5], [7, 120.5]])
    gives("100,200\n", [100, 200], content=WEIGHTS)
    gives("100,200\n200,100\n", [[100, 200], [200, 100]], content=COSTS)
    rejected("2,5;1.234\n", "column 2", "ambiguous")


def test_spellings_of_numbers():
    spellings = {
        "+1.5": 1.5,
        "1.": 1,
        ".5": 0.5,
        "1.0D+00": 1,
        "-2.5d-1": -0.25,
        "1E3": 1000,
        "0.1234-100": 0.1234e-100,
        '" 1.5 "': 1.5,
        "'1.5'": 1.5,
        "\u22121.5": -1.5,
        "1.5\u00a0": 1.5,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1'234'567": 1234567,
        "1\u202f234,5": 1234.5,
        "007": 7,
        "\uff10\uff0e\uff15": 0.5,
    }
    for spelling, value in spellings.items():
        gives(f"{spelling};3\n{spelling};4\n", [[value, 3], [value, 4]])
    for garbled in ("5%", "$5", "1.2.3", "1.5kg", "(5)", "1/2", "1 234", "[1.0", "1.0-2.0"):
        rejected(f"{garbled};3\n{garbled};4\n", "line 1", "column 1", garbled, "not a number")
    for word in ("0x10", "1e", "--1", "1_000", "abc"):
        rejected(f"1;3\n2;{word}\n", "line 2", "column 2", word, "not a number")


def test_headers_titles_and_comments():
    for above in (
        "x,y\n",
        '"x","y, in metres"\n',
        "# made today\n#\nx,y\n",
        "# x,y\n",
        "Measured points\n\nx,y\n",
        "Measured points\n",
        "Points, by site, and by day\nx,y\n",
        "Run 5 of 2024-01-31,\nx,y\n",
        "sep=,\nx1,x2\n",
        '"x\n(m)","y"\n',
        "text\n" * 700 + "x,y\n",
    ):
        gives(above + CLEAN)
        gives(above.replace(",", ";") + COMMAS)
    gives("x,y\nm,kg\n" + CLEAN, noticing="m,kg")
    gives("w\nabout 2\n1.5\n", [1.5], "about 2")
    gives('Title\n""\nw\n1.5\n', [1.5])
    rejected("a,b,x,y\np,q,about 1,2\np,q,1,2\np,q,3,4\n", "line 2", "column 3")
    gives("Count,3\nx,y\n" + CLEAN, noticing="line 1")
    gives("Run number 5\n" + CLEAN.replace(",", " "), noticing="number 5")
    gives("0.5 -1.25 # first\n  # next\n2 3.75 #second\n-4.5 1000\n")
    gives("Title\n1 2 3\n2 4 6\n3 1 1\n", [[1, 2, 3], [2, 4, 6], [3, 1, 1]], "counts the rows")
    gives("2019,2020\n" + CLEAN, header=YES)
    gives("x,y\n" + CLEAN, header=YES)
    rejected("1,abc\n" + CLEAN, "line 1", "column 2", "--header")
    rejected(CLEAN + "x,y\n" + CLEAN, "line 4", "column 1")
    rejected("x,y,z\n" + CLEAN, "header on line 1 has 3")


def test_encodings():
    text = "größe,y\r\n" + CLEAN
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        gives(text.encode(encoding), [0.5, 2, -4.5], columns="größe")
        gives(gzip.compress(CLEAN.encode(encoding)))
    gives(("\ufeff" + CLEAN).encode("utf-16-be"))
    gives(("幅,高さ\n" + CLEAN).encode("shift_jis"))
    gives(("x" * 70001 + "😀,y\n" + CLEAN * 9000).encode("utf-16"), TABLE * 9000)
    rejected(CLEAN.encode("utf-16")[:-1], "UTF-16", "cut short")
    rejected(b"1,2.5\n3,\xe9\x01\n", '"é?"')


def test_gzip():
    packed = gzip.compress(CLEAN.encode())
    gives(packed + packed + bytes(100), TABLE * 2)
    rejected(packed[:-5], "cut short")
    rejected(packed[:-8] + bytes(8), "damaged")


def test_files_that_numpy_writes():
    for options in (
        {},
        {"delimiter": ","},
        {"delimiter": "\t", "header": "a\tb\tc", "footer": "end"},
    ):
        np.savetxt("a.txt", RANDOM, **options)
        reads("a.txt", RANDOM)
    np.savetxt("a.TXT.GZ", RANDOM, header="a b c")
    reads("a.TXT.GZ", RANDOM[:, [2, 0]], columns="c,a")


def test_files_that_pandas_writes():
    named = pd.DataFrame(RANDOM, columns=["a", "b", "c"])
    dated = named.set_index(pd.date_range("2024-01-01", periods=20, freq="h"))
    dialects = ({}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": csv.QUOTE_ALL})
    for dialect in dialects:
        for frame in (named, named.set_index(named.index * 7 + 3), dated, pd.DataFrame(RANDOM)):
            gives(frame.to_csv(**dialect), RANDOM, "skipping column 1")
        gives(named.to_csv(index=False, **dialect), RANDOM)
        gives(named.to_csv(index_label="id", **dialect), RANDOM, "row index")
        gives(pd.DataFrame(RANDOM).to_csv(index=False, **dialect), RANDOM, "--header no")
    gives(named.to_csv(sep=" "), RANDOM, "row index")
    gives(pd.DataFrame(RANDOM).to_csv(sep=" "), RANDOM, "row index")
    gives(
        pd.read_csv(saved(named.to_csv()), float_precision="round_trip").to_csv(),
        RANDOM,
        "2 (the row index)",
    )
    for series in (pd.Series(RANDOM[:, 0]), named["a"]):
        gives(series.to_csv(), RANDOM[:, 0], "row index", content=VECTOR)
        gives(series.to_csv(header=False), RANDOM[:, 0], "row index", content=VECTOR)
    pixels = np.random.default_rng(2).integers(256, size=(5, 64))
    gives(pd.DataFrame(pixels).to_csv(index=False), pixels, "names")


def test_what_pandas_leaves_ambiguous():
    column = pd.Series(RANDOM[:, 0]).to_csv(index=False)
    rejected(column, "line 1", "ambiguous", "--header")
    gives(column, RANDOM[:, 0], header=YES)
    gives(column, [0, *RANDOM[:, 0]], header=NO)
    gives("0\n0.25\n0.5\n0.75\n", [0, 0.25, 0.5, 0.75])
    indexed = pd.DataFrame(RANDOM).to_csv(header=False)
    rejected(indexed, "column 1", "ambiguous", "--columns 2-")
    gives(indexed, RANDOM, columns="2-")
    np.save("points.npy", RANDOM[:3])
    for text, shares in (
        ("0\n0.5\n0.25\n0.25\n", [0.5, 0.25, 0.25]),
        ("0\n0.5\n0.5\n", [0, 0.5, 0.5]),
    ):
        reply = probing.ask(measure="points.npy", weights=saved(text), shares=1)
        assert reply.values.ravel().tolist() == shares


def test_row_names_that_r_writes():
    gives('"","x","y"\n"1",0.5,-1.25\n"2",2,3.75\n"3",-4.5,1000\n', noticing="row index")
    gives('"";"x";"y"\n"1";0,5;-1,25\n"2";2;3,75\n"3";-4,5;1000\n', noticing="row index")
    table = '"x" "y"\n"4" 0.5 -1.25\n"9" 2 3.75\n"12" -4.5 1000\n'
    gives(table, noticing="row index")
    gives(table, noticing="row index", header=YES)
    gives(
        table.replace('"', "").replace("12", "3").replace("9", "2").replace("\n4", "\n1"),
        noticing="row index",
    )
    gives(table, [-1.25, 3.75, 1000], columns="y")


def test_labels():
    rejected("name,x\na,1.5\nb,2\nTotal,3.5\n", "line 4", "total")
    gives("name,x\na,1.5\nb,2\nTotal,3.5\n", [1.5, 2, 3.5], columns="x")
    gives('x,name,y\n0.5,"a, b",-1.25\n2,,3.75\n-4.5,"c ""d""",1000\n', noticing="2 (labels)")
    gives("0.5,-1.25,red\n2,3.75,dark blue\n-4.5,1000,red\n", noticing="3 (labels)")
    gives("room 1\t0.5\t-1.25\nroom 2\t2\t3.75\nroom 3\t-4.5\t1000\n", noticing="1 (labels)")
    words = [
        "the",
        ",",
        ".",
        "of",
        '"',
        "1",
        "#",
        "nan",
        "-",
        "New York",
        "#tag",
        "1,000",
        ";",
        "a",
    ]
    words += ["to", "in", "é", "'s", "for", "(a)"]
    rows = "".join(
        f"{word} {' '.join(map(repr, row))} \n"
        for word, row in zip(words, RANDOM.tolist(), strict=True)
    )
    gives(rows, RANDOM, "1 (labels)")
    gives("20 3\n" + rows, RANDOM, '"20 3"')


def test_choosing_columns():
    text = "id,X,y,z\n7,1,2,3\nNA,4,5,6\n"
    gives(text, [[3, 1], [6, 4]], columns="z, x")
    gives(text, [[1, 2, 3], [4, 5, 6]], columns="2-")
    gives(text, [[3, 1, 2], [6, 4, 5]], columns="4,2-3")
    rejected(text, '"w"', '"id", "X", "y", "z"', columns="w")
    rejected(text, "from 1 to 4", columns="0")
    rejected(text, "from 1 to 4", columns="2-5")
    rejected(text, "twice", columns="y,3", status=ARGUMENT)
    rejected(CLEAN, "no header", columns="x")
    rejected("x,x\n" + CLEAN, "2 columns are named", columns="x")


def test_holes_and_ragged_rows():
    for hole in ("", "NA", "n/a", "#N/A", "null", "NaN", "?", '""'):
        for separator in ",;\t":
            for column in range(3):
                for line in range(3):
                    cells = [["1.5", "2", "3"] for _ in range(3)]
                    cells[line][column] = hole
                    text = "".join(separator.join(row) + "\n" for row in cells)
                    rejected(text, f"line {line + 1} ", f"column {column + 1}", "--columns")
    rejected(pd.Series([1.5, None, 2], name="w").to_csv(index=False), "line 3", "empty")
    rejected("1.5,2\n3\n4,5\n", "line 2", "has 1 column", "line 1 has 2")
    rejected("1.5,2\n3,4,5\n", "line 2", "has 3 columns")
    rejected("1.5,2\n3,4,5\n6,7,8\n", "line 1", "has 2 columns")
    rejected(CLEAN * 400 + "1,2,3\n", "line 1201")
    rejected("x,y\n1,2\n3,inf\n", "line 3 (row 2), column 2", "infinite")
    rejected("1.5,1e999\n", "infinite")


def test_files_without_numbers():
    for text in ("", "\n\n", "\ufeff", "# 1,2\n"):
        rejected(text, "empty")
    rejected("x,y\n", "no rows of numbers", "x,y")
    rejected("word\n" * 5000 + CLEAN, "up to line 4096")
    rejected(b"1,2\n3\x004\n", "line 2", "not text")
    rejected(b"PK\x03\x04rest", "zip")
    refuses(["absent.csv", "No such file"], array="absent.csv")
    refuses("folder", array=".")


def test_vectors_and_costs():
    for text in ("1\n2\n5\n", "1,2,5\n", "1 2 5", "a,b,c\n1,2,5\n", "w\n1\n2\n5\n"):
        gives(text, [1, 2, 5], content=WEIGHTS)
    rejected("1\n-2\n", "line 2", "negative", content=WEIGHTS)
    rejected("0\n0\n", "all zero", content=WEIGHTS)
    rejected(CLEAN, "one row or one column", content=VECTOR)
    rejected("1\n2.5\n", "line 2", "whole number", content=LABELS)
    gives("0,inf\nInfinity,1\n", [[0, np.inf], [np.inf, 1]], content=COSTS)
    gives("0,1,2\n1,0,1\n2,1,0\n", [[0, 1, 2], [1, 0, 1], [2, 1, 0]], content=COSTS)
    gives("0,1\n1,0\n", [[0, 1], [1, 0]], content=COSTS)
    gives("0,1,2\n0.5,1.5,2.5\n", [[0, 1, 2], [0.5, 1.5, 2.5]], "as a row", content=COSTS)
    rejected("0,-inf\n1,0\n", "minus infinity", content=COSTS)


def test_long_lines():
    wide = np.random.default_rng(3).normal(size=(3, 30000))
    gives("\r\n".join(",".join(map(repr, row)) for row in wide.tolist()), wide)
    gives(CLEAN.replace("\n", "\r\n") * 20000, TABLE * 20000)
    rejected(b"1" * ((64 << 20) + 1), "line 1", "limit")


def test_the_hosts_locale_changes_nothing():
    command = ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", "./de_DE"]
    if not shutil.which(command[0]) or subprocess.run(command, capture_output=True).returncode:
        raise harness.Skip("the German locale cannot be built")
    long = "0.1000000000000000124900090270330110597658"
    # With LOCPATH set, the C library's newlocale leaks.
    environment = {"LOCPATH": str(Path.cwd()), "LC_ALL": "de_DE", "ASAN_OPTIONS": "detect_leaks=0"}
    with probing.Probe(**environment) as german:
        reply = german.ask(array=saved(f"{CLEAN}{long},4e-320\n"), out="out.csv")
        assert reply.values.tolist() == [*TABLE, [float(long), 4e-320]]
        assert Path("out.csv").read_text().startswith("0.5,-1.25\n")
        mixture = saved('{"means": [[1.5]], "covariances": [0]}', "m.json")
        assert german.ask(measure=mixture, count=1).values[0, 0] == 1.5


probing.main()
