"""Files of other tools that say how they are to be read, or that look like numbers and are not."""

import gzip
import io
import os
import zipfile
from pathlib import Path

import h5py
import numpy as np
import probing
from PIL import Image
from probing import COSTS, FLOAT32, reads, refuses, saved

import harness
from harness import near, refused, run

RNG = np.random.default_rng(0)
POINTS = np.array([[0, 1, 2], [0.5, 0.25, 0.75], [1.5, 2.5, -3.5]])
LINES = [" ".join(f"{x:g}" for x in point) for point in POINTS]


def hdf5(name, data, userblock=None, **attributes):
    with h5py.File(name, "w", userblock_size=userblock) as file:
        file.create_dataset("x", data=data).attrs.update(attributes)
    return name


def test_matlab_stores_its_axes_reversed():
    costs = np.array([[0, 1, 9], [9, 0, 1], [5, 9, 0.0]])
    hdf5("costs.mat", costs.T, 512, MATLAB_class=np.bytes_("double"))
    reads("costs.mat:x", costs, content=COSTS)
    np.save("a", [0.7, 0.2, 0.1])
    found = harness.solve("--cost-matrix", "costs.mat", "--source-weights", "a.npy", "--epsilon", 0)
    near(found["value"], 1 / 3 + 0.2 + 9 / 30, 1e-12)
    refuses("text", array=hdf5("s.mat", [[104], [105]], MATLAB_class=np.bytes_("char")))


def test_netcdf_is_unpacked_and_its_gaps_are_refused():
    packed = np.array([[-422, 214, -32767]], np.int16)
    hdf5("p.nc", packed, scale_factor=[0.001], add_offset=10.0, _FillValue=np.int16(-32767))
    reads("p.nc", 0.001 * packed[:, :2] + 10, columns="1-2")
    refuses(["row 1, column 3", "missing"], array="p.nc")
    refuses("missing", array=hdf5("m.nc", np.float32([1, 1e20]), missing_value=[-9, 1e20]))
    reads(hdf5("n.nc", POINTS, _FillValue=np.nan), POINTS)
    refuses("scale_factor", array=hdf5("s.nc", POINTS, scale_factor="0.1"))


def test_npz_gives_its_only_array_or_a_named_one():
    for save in (np.savez, np.savez_compressed):
        save("one", POINTS)
        save("two", x=POINTS, y=np.asfortranarray(-POINTS, np.float32))
        reads("one.npz", POINTS)
        reads("two.npz:y", -POINTS)
        reads("two.npz:/x.npy", POINTS)
    refuses("from x, y", array="two.npz")
    refuses("has x, y", array="two.npz:z")
    np.savez("one", POINTS)
    whole = Path("one.npz").read_bytes()
    refuses("cut short", array=saved(whole[:-30], "cut.npz"))
    refuses("damaged", array=saved(whole.replace(POINTS.tobytes(), (-POINTS).tobytes()), "x.npz"))
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("sheet.xml", "<a/>")
    refuses("save as CSV", array="book.xlsx")


def test_only_the_points_of_meshes_and_molecules_are_read():
    body, faces = "\n".join(LINES) + "\n", "3 0 1 2\n" * 5
    vertices = "".join(f"v {line}\nvn 0 0 1\n" for line in LINES)
    atoms = "".join(f"C {line} 0.1\n" for line in LINES)
    ply = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nelement face 5\nend_header\n"
    for end in ("\n", "\r\n"):

        def file(text, name, end=end):
            return saved(text.replace("\n", end), name)

        reads(file(f"# made\no a\n{vertices}f 1 2 3\n", "a.OBJ"), POINTS, "labels")
        for start in ("OFF\n# a\n3 5 0\n", "OFF3 5 0\n", "3 5 0\n"):
            reads(file(start + body + faces, "a.off"), POINTS)
        reads(file(ply + body + faces, "a.ply"), POINTS)
        reads(file(f"3\nframe 0\n{atoms}3\n\n{atoms}", "a.xyz"), [*POINTS, *POINTS], "coordinate")
        reads(file("3\n" + body, "a.xyz"), POINTS)
        reads(file(f"@ view 0.1 0.2\n@TYPE xy\n{body}&\n7 8 9\n", "a.xvg"), POINTS)
    refuses("1 of the points", array=saved("OFF\n4 0 0\n" + body, "a.off"))
    refuses("line 5", array=saved("2\n\n" + atoms, "a.xyz"))
    refuses("line 7", array=saved(f"{vertices}v 1 x 3\n", "a.obj"))


def test_a_picture_or_a_table_is_a_histogram_on_its_grid():
    counts = RNG.integers(0, 256, (5, 7), np.uint8)
    Image.fromarray(counts).save("grey.png")
    Image.fromarray(counts).convert("RGB").save("colour.png")
    np.save("counts", np.asfortranarray(counts))
    np.savetxt("counts.txt", counts, "%d")
    np.save("place", [[1, -2]])
    rows, columns = np.indices(counts.shape)
    expected = np.average((rows - 1) ** 2 + (columns + 2) ** 2, weights=counts)
    for name in ("grey.png", "colour.png", "counts.npy", "counts.txt"):
        found = harness.solve(name, "place.npy", "--source-grid", "--epsilon", 0)
        near(found["value"], expected, 1e-10)
    np.save("left", np.eye(27)[0].reshape(3, 3, 3))
    np.save("right", np.eye(27)[14].reshape(3, 3, 3))
    near(harness.solve("left.npy", "right.npy", "--grid", "--epsilon", 0)["value"], 6, 1e-12)
    refused("solve", "place.npy", "place.npy", "--grid", naming="column 2 is negative")


def test_raw_numbers_may_be_gzipped():
    raw = RNG.normal(size=(40, 2)).astype("<f4")
    reads(saved(gzip.compress(raw.tobytes()), "raw.gz"), raw, encoding=FLOAT32, dim=2)
    text = gzip.compress("\n".join(LINES[::-1]).encode())
    reads(saved(text, "text.gz"), POINTS[::-1], encoding=FLOAT32, dim=3)
    like_gzip = b"\x1f\x8b\x08\x3f" + raw.tobytes()
    reads(saved(like_gzip, "raw"), np.frombuffer(like_gzip, "<f4"), encoding=FLOAT32, dim=1)


def test_sources_that_fall_short_are_refused():
    with h5py.File("v.h5", "w") as file:
        for name, rows in (("whole", 3), ("partly", 4)):
            layout = h5py.VirtualLayout((rows, 3), float)
            layout[:3] = h5py.VirtualSource("a.h5", "x", (3, 3))
            file.create_virtual_dataset(name, layout)
        file.create_dataset("outside", data=POINTS, external=[("e1", 8, 24), ("e2", 0, 99)])
    hdf5("a.h5", POINTS)
    reads("v.h5:whole", POINTS)
    reads("v.h5:partly", [*POINTS, [0, 0, 0]], "no source")
    hdf5("a.h5", POINTS[:2])
    refuses("too short", array="v.h5:whole")
    h5py.File("a.h5", "w").close()
    refuses("a.h5:x is missing", array="v.h5:whole")
    reads("v.h5:outside", POINTS)
    os.truncate("e2", 47)
    refuses(["e2", "cut short"], array="v.h5:outside")


def test_a_last_line_without_an_end_gets_a_notice():
    for end, is_told in (("", True), ("\n", False)):
        done = run("sample", "-", "-n", 9, "-o", "-", input="\n".join(LINES[::-1]) + end)
        assert ("line 3, the last" in done.stderr) == is_told and done.stdout.count("\n") == 3


def test_odd_scan_parameters_leave_a_jpeg_whole():
    stored = io.BytesIO()
    Image.fromarray(RNG.integers(0, 256, (8, 8), np.uint8)).save(stored, "JPEG")
    content = bytearray(stored.getvalue())
    content[content.index(b"\xff\xda") + 8] = 0  # the last coefficient of the scan
    reads(saved(bytes(content), "a.jpg"), np.ravel(Image.open(stored)) / 255)


def test_refusals_name_the_format():
    ply = b"ply\nformat binary_little_endian 1.0\nelement vertex 1\nend_header\n"
    starts = {b"ARROW1\0\0": "Feather", b"FEA1": "Feather", b"CDF\1": "netCDF-3", ply: "binary PLY"}
    for start, words in starts.items():
        refuses(words, array=saved(start + bytes(12), "data"))
    refuses("comments", array=saved(("#" * 2**20 + "\n") * 66 + "1 2\n"))
    content = bytearray(Path(hdf5("a.h5", POINTS)).read_bytes())
    content[content.index(b"\x08\x00\x18\x00") + 8] = 9  # the version of its layout message
    for name in ("a.h5", "a.h5:/x"):
        saved(bytes(content), "a.h5")
        refuses(["cannot open /x", "newer HDF5"], array=name)


def test_a_dataset_is_read_beside_one_that_cannot_be_opened():
    with h5py.File(hdf5("a.h5", POINTS), "a") as file:
        file["y"] = POINTS[:2]
    content = bytearray(Path("a.h5").read_bytes())
    content[content.index(b"\x08\x00\x18\x00") + 8] = 9
    reads(saved(bytes(content), "a.h5"), POINTS[:2], "cannot open /x")


def test_an_output_does_not_replace_a_checkpoint_or_foreign_hdf5():
    np.save("x", POINTS)
    run("solve", "x.npy", "x.npy", "-o", "job.h5")
    run("solve", "x.npy", "x.npy", "-o", "other.npy")
    with h5py.File("run.h5", "w") as file:
        file["data"] = POINTS
    commands = [
        ("sample", "x.npy", "-n", 2),
        ("map", "job.h5", "x.npy"),
        ("cells", "job.h5"),
        ("plan", "job.h5"),
        ("barycenter", "normal:1", "-n", 2, "--max-samples", 2000),
    ]
    before = [Path(name).read_bytes() for name in ("run.h5", "other.npy")]
    for command in commands:
        refused(*command, "-o", "run.h5", naming=["HDF5", "--force"])
        refused(*command, "-o", "other.npy", naming="is a checkpoint")
        run(*command, "-o", "out.h5")
    assert before == [Path(name).read_bytes() for name in ("run.h5", "other.npy")]
    with h5py.File("out.h5", "a") as file:
        file["data"].attrs["note"] = "mine"
    refused("plan", "job.h5", "-o", "out.h5", naming="--force")
    run("plan", "job.h5", "-o", "other.npy", "--force")
    assert np.load("other.npy").shape == (3, 3)


def test_a_checkpoint_never_replaces_an_input():
    np.save("x", POINTS)
    np.save("w", [1, 2, 3])
    hdf5("run.h5", POINTS)
    os.symlink("run.h5", "link.h5")
    before = [Path(name).read_bytes() for name in ("run.h5", "w.npy")]
    cases = [
        ("solve", "run.h5:/x", "x.npy", "-o", "link.h5"),
        ("solve", "x.npy", "x.npy,r*.h5", "-o", "run.h5"),
        ("solve", "--cost-matrix", "run.h5", "-o", "./run.h5"),
        ("solve", "x.npy", "x.npy", "--target-weights", "w.npy", "-o", "w.npy"),
        ("barycenter", "x.npy", "run.h5", "-n", 1, "-o", "-", "--checkpoint", "run.h5"),
    ]
    for case in cases:
        refused(*case, "--force", naming="destroy the input")
    assert before == [Path(name).read_bytes() for name in ("run.h5", "w.npy")]


probing.main()
