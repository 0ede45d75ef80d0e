"""The binary formats, as NumPy, h5py and Pillow write them."""

import gzip
import io
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import probing
from PIL import Image
from probing import ARGUMENT, FLOAT32, FLOAT64, WEIGHTS, reads, refuses, saved

RNG = np.random.default_rng(1)
RANDOM = RNG.normal(size=(7, 3))
KINDS = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "g", "?")
TYPES = [order + kind for order in "<>" for kind in KINDS]


def sample_of(dtype):
    dtype = np.dtype(dtype)
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        return np.array([[limits.min, limits.max], [1, 100], [7, 0]], dtype)
    return np.array([[-1.5, 0.1], [6e-8, 0], [60000, 3]]).astype(dtype)


def npy_bytes(array, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version)
    return stream.getvalue()


def npy_header(shape, descr="<f8"):
    text = f"{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text


def test_npy_types_orders_and_versions():
    for dtype in TYPES:
        for order in "CF":
            for version in (1, 2, 3):
                array = np.asarray(sample_of(dtype), order=order)
                reads(saved(npy_bytes(array, (version, 0)), "a.NPY"), array)
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    halves = halves[np.isfinite(halves)]
    reads(saved(npy_bytes(halves), "a.npy"), halves)


def test_npy_shapes():
    for shape in ((5,), (1, 5), (4, 2, 3), (3, 2, 1, 5), (5000, 11), (2, 20000)):
        for order in "CF":
            array = np.asarray(RNG.normal(size=shape), order=order)
            notice = array.ndim > 2 and "--point-axes"
            reads(saved(npy_bytes(array), "a.npy"), array, notice)
            reads(saved(gzip.compress(npy_bytes(array), 0), "a.npy.gz"), array, notice)
    reads(saved(npy_bytes(np.array(2.5)), "a.npy"), [2.5])
    reads(saved(npy_bytes(RANDOM), "a.npy"), RANDOM[:, [2, 0]], columns="3,1")
    reads(saved(npy_bytes(np.ones((1, 4))), "a.npy"), np.ones(4), content=WEIGHTS)
    reads(saved(npy_header("(2L, 1L)") + bytes(16), "python2.npy"), [0, 0])


def test_npy_refusals():
    whole = npy_bytes(RANDOM)
    holed = RANDOM.copy()
    holed[4, 1] = np.nan
    for content, naming in (
        (npy_bytes(np.array([1, "a"], object)), "object"),
        (npy_bytes(RANDOM + 1j), "complex"),
        (npy_bytes(np.array(["a"])), "strings"),
        (npy_bytes(np.zeros(2, [("x", "U1")])), "no field"),
        (npy_bytes(np.zeros((0, 3))), "empty"),
        (npy_bytes(np.zeros((3, 0))), "empty"),
        (npy_bytes(holed), "row 5, column 2 is NaN"),
        (whole[:-1], "cut short"),
        (whole[:40], "cut short"),
        (gzip.compress(whole[:-1]), "cut short"),
        (whole + whole, "more data follow"),
        (whole[:6] + b"\x04" + whole[7:], "version"),
        (whole.replace(b"shape", b"shade"), "'shape'"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\x7f", "limit"),
        (npy_header((10**12, 3)), "cut short"),
        (gzip.compress(npy_header((10**12, 3))), "cut short"),
        (npy_header((2**63, 2)), "limit"),
        (npy_header((1, 2**32, 2**32)), "limit"),
        (npy_header((1,) * 65), "limit"),
        (b"1,2\n3,4\n", "not a valid .npy"),
        (b"", "empty"),
    ):
        refuses(["bad.npy", naming], array=saved(content, "bad.npy"))


def test_idx():
    for code, dtype in {8: "u1", 9: "i1", 11: ">i2", 12: ">i4", 13: ">f4", 14: ">f8"}.items():
        array = sample_of(dtype)
        content = struct.pack(">HBB3I", 0, code, 3, 3, 1, 2) + array.tobytes()
        reads(saved(content, "images-idx3-ubyte"), array)
        reads(saved(gzip.compress(content), "images.gz"), array)
    refuses("cut short", array=saved(content[:-1], "a.idx"))
    refuses("cut short", array=saved(struct.pack(">HBB2I", 0, 8, 2, 2**32 - 1, 784), "a.idx"))
    refuses("IDX", array=saved(b"\0\0\x07\x01\0\0\0\0", "a.idx"))


def test_raw():
    for encoding, dtype in ((FLOAT32, "<f4"), (FLOAT64, "<f8")):
        path = saved(RANDOM.astype(dtype).tobytes(), "a.bin")
        reads(path, RANDOM.astype(dtype), encoding=encoding, dim=3)
        refuses("whole number of points", array=path, encoding=encoding, dim=4)
        refuses("--dim", array=path, encoding=encoding, status=ARGUMENT)
    reads(saved("1.5 2.5\n", "a.dat"), [[1.5, 2.5]], encoding=FLOAT32, dim=2)
    reads(saved(npy_bytes(RANDOM), "a.dat"), RANDOM, encoding=FLOAT32, dim=2)


def hdf5_with(name="a.h5", userblock_size=None, **options):
    with h5py.File(name, "w", userblock_size=userblock_size) as file:
        file.create_dataset("group/points", **options)
    return name


def test_hdf5_types_and_layouts():
    for dtype in TYPES:
        if dtype != ">g":
            reads(hdf5_with(data=sample_of(dtype)), sample_of(dtype))
    cube = RNG.normal(size=(3000, 5, 12))
    for layout in (
        {},
        {"chunks": (1, 5, 12)},
        {"chunks": (2900, 2, 5), "compression": "gzip", "shuffle": True, "fletcher32": True},
        {"maxshape": (None, 5, 12)},
        {"external": "outside.bin"},
        {"userblock_size": 1024},
    ):
        reads(hdf5_with("a.HDF5", data=cube, **layout), cube, "--point-axes 3")
    reads(hdf5_with(data=2.5), [2.5])
    reads(hdf5_with(data=RANDOM[:, 0]), RANDOM[:, 0])
    with h5py.File("b.h5", "w") as file:
        file.create_dataset("triples", (7,), np.dtype("(3,)f8"))[:] = RANDOM
        layout = h5py.VirtualLayout((7, 3), float)
        layout[:] = h5py.VirtualSource(hdf5_with(data=RANDOM), "group/points", (7, 3))
        file.create_virtual_dataset("virtual", layout)
    reads("b.h5:/triples", RANDOM)
    reads("b.h5:virtual", RANDOM[:, 1:], columns="2-")
    Path("a.h5").unlink()
    refuses("cannot be opened", array="b.h5:virtual")


def test_hdf5_lzf():
    data = np.repeat(RANDOM, 3000, axis=0)
    reads(hdf5_with(data=data, compression="lzf", shuffle=True), data)
    reads(hdf5_with(data=data, compression="lzf", fletcher32=True), data)


def test_hdf5_refusals():
    with h5py.File("two.h5", "w") as file:
        file["a"], file["g/b"] = RANDOM, -RANDOM
    reads("two.h5:/g/b", -RANDOM)
    refuses(["2 datasets", "/a, /g/b"], array="two.h5")
    refuses(["two.h5:/c", "no such dataset", "/a, /g/b"], array="two.h5:/c")
    refuses("HDF5", array=saved(Path("two.h5").read_bytes()[:-20], "cut.h5"))
    refuses("not a valid HDF5", array=saved("1,2\n", "text.h5"))
    h5py.File("none.h5", "w").close()
    refuses("no datasets", array="none.h5")
    refuses("strings", array=hdf5_with(data=[b"a"]))
    refuses("complex", array=hdf5_with(data=RANDOM + 1j))
    refuses("empty", array=hdf5_with(shape=(0, 3), dtype=float))
    refuses("row 2, column 1 is infinite", array=hdf5_with(data=[1, np.inf]))
    for chunks in (None, True):
        refuses("never written", array=hdf5_with(shape=(10**12, 3), dtype=float, chunks=chunks))
    with h5py.File("part.h5", "w") as file:
        file.create_dataset("a", (4,), float, chunks=(2,))[:2] = 5
        file.create_dataset("vast", (10**12,), float, chunks=(2,))[:2] = 5
    refuses("never written", array="part.h5:/vast")
    reads("part.h5:/a", [5, 5, 0, 0], "1 of the dataset's 2 chunks")


def png_bytes(width, height, depth, colour, rows, interlaced=False):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlaced)
    data = zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    )


def as_rows(picture, mode):
    return np.asarray(picture.convert(mode)).reshape(-1, len(mode)) / 255


def test_png():
    picture = Image.fromarray(RNG.integers(256, size=(9, 13, 4), dtype=np.uint8))
    for mode, read_as in {"RGB": "RGB", "RGBA": "RGB", "L": "L", "LA": "L", "1": "L"}.items():
        picture.convert(mode).save("a.PNG")
        reads("a.PNG", as_rows(Image.open("a.PNG"), read_as), "alpha" if "A" in mode else None)
    palette = picture.convert("RGB").quantize(11)
    palette.save("a.png", bits=4, transparency=3)
    reads("a.png", as_rows(palette, "RGB"), "alpha")
    deep = RNG.integers(1 << 16, size=(9, 13, 3)).astype(">u2")
    reads(saved(png_bytes(13, 9, 16, 2, deep), "a.png"), deep.reshape(-1, 3) / 65535)
    reads(saved(png_bytes(13, 9, 16, 0, deep[..., 0]), "a.png"), deep[..., 0].ravel() / 65535)
    adam7 = (
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    )
    passes = [row for y, x, down, across in adam7 for row in deep[y::down, x::across]]
    whole = png_bytes(13, 9, 16, 2, passes, interlaced=True)
    reads(saved(whole, "a.png"), deep.reshape(-1, 3) / 65535)
    refuses("cut short", array=saved(whole[:-40], "a.png"))
    refuses("damaged", array=saved(whole[:100] + b"?" + whole[101:], "a.png"))
    refuses("claims 30000 x 30000", array=saved(png_bytes(30000, 30000, 8, 2, []), "a.png"))


def test_jpeg():
    picture = Image.fromarray(RNG.integers(256, size=(40, 33, 3), dtype=np.uint8))
    for mode, read_as in {"L": "L", "CMYK": "RGB", "RGB": "RGB"}.items():
        for progressive in (True, False):
            picture.convert(mode).save("a.JPG", progressive=progressive)
            got = probing.ask(array="a.JPG").values
            assert np.abs(got - as_rows(Image.open("a.JPG"), read_as)).max() < 1.5 / 255
    whole = Path("a.JPG").read_bytes()
    refuses("cut short", array=saved(whole[:-200], "a.jpg"))
    size = whole.index(b"\xff\xc0") + 5
    huge = whole[:size] + struct.pack(">HH", 30000, 30000) + whole[size + 4 :]
    refuses("claims 30000 x 30000", array=saved(huge, "a.jpg"))


probing.main()
