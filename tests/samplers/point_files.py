"""Meshes and molecules whose headers say which columns are the coordinates."""

import gzip
import itertools

import numpy as np
import probing
from probing import ask, reads, refuses, saved

import harness

POINTS = np.array([[0.5, 0.25, 5.5], [1.5, 0.25, 5.5], [0.5, 1.25, 6.5], [2, -1, 0]])
OTHER = np.array([0.9, 0.8, 0.7, 0.6])
TYPES = [1, 1, 2, 14]


def lines(*columns, separator=" "):
    table = np.column_stack([np.asarray(column).astype(str) for column in columns])
    return "".join(separator.join(row) + "\n" for row in table)


def ply(names, body, above=""):
    properties = "".join(f"property float {name}\n" for name in names)
    header = f"ply\nformat ascii 1.0\n{above}element vertex 4\n{properties}end_header\n"
    return saved(header + body, "a.ply")


def dump(names, *columns, count=4):
    box = "ITEM: BOX BOUNDS pp pp pp\n" + "0.0 9.0\n" * 3
    header = f"ITEM: TIMESTEP\n100\nITEM: NUMBER OF ATOMS\n{count}\n{box}ITEM: ATOMS {names}\n"
    return header + lines(*columns)


def test_an_atom_starts_with_its_symbol_or_type():
    kinds = (TYPES, ["Na"] * 4, ["Na", "Cl", "NA", "Na"], [0, 1, 2, 3], ["C1", "H", "O", "O"])
    for first, title in itertools.product(kinds, ("Atoms. Timestep: 0", "", "9.0 9.0 9.0")):
        frame = f"4\n{title}\n{lines(first, POINTS)}"
        reads(saved(2 * frame, "a.xyz"), [*POINTS, *POINTS], "2,3,4 of 4")
    reads("a.xyz", np.tile(POINTS[:, ::-2], (2, 1)), columns="4,2")
    reads(saved(f"\n# made\n4\nsalt\n{lines(TYPES, POINTS)}", "a.xyz"), POINTS, "2,3,4")
    for separator in ("\t", ",", ", "):
        body = lines(TYPES, POINTS, OTHER, separator=separator)
        reads(saved(f"4\nsalt\n{body}", "a.xyz"), POINTS, "2,3,4 of 5")
    commas = lines(TYPES, POINTS).replace(".", ",")
    reads(saved(f"4\nsalt\n{commas}", "a.xyz"), POINTS, "2,3,4")
    reads(saved(f"4\nsalt\n{lines(TYPES, ['Na'] * 4, POINTS)}", "a.xyz"), POINTS, "3,4,5")


def test_a_cloud_keeps_its_first_column():
    whole = np.array([[3, 1, 4], [1, 5, 9], [2, 6, 5], [3, 5, 8]])
    reads(saved(f"4\n{lines(whole, TYPES)}", "a.pts"), whole, "no coordinate")
    reads(saved(f"4\nscan\n{lines(whole)}", "a.xyz"), whole)
    late = lines(["2", "0.5", "1.5", "0.5"], POINTS[[3, 2, 1, 0], 1:], OTHER)
    reads(saved(f"4\nscan\n{late}", "a.xyz"), POINTS[::-1], "no coordinate")
    commas = lines(POINTS, OTHER).replace(".", ",")
    reads(saved(f"4\nscan\n{commas}", "a.xyz"), POINTS, "no coordinate")


def test_extended_xyz_places_its_positions():
    def frame(title, *columns):
        return f"4\n{title}\n{lines(*columns)}"

    listed = "id:I:1:forces:R:3:species:S:1:pos:R:3"
    for title in (
        f'Lattice="9 0 0 0 9 0 0 0 9" Properties={listed} pbc="T T T"',
        f'note="no Properties=pos:R:3" properties = "{listed}"',
    ):
        text = frame(title, TYPES, -POINTS, ["Na"] * 4, POINTS)
        reads(saved(2 * text, "a.extxyz"), [*POINTS, *POINTS], "6,7,8")
    reads(saved(text, "a.xyz"), np.c_[-POINTS[:, 1], POINTS[:, 0]], columns="forces.2,x")
    turned = frame("Properties=id:I:1:pos:R:3:species:S:1:f:R:3", TYPES, POINTS, ["C"] * 4, POINTS)
    refuses(["line 8", "other columns"], array=saved(text + turned, "a.xyz"))
    refuses("no positions", array=saved(frame("Properties=velo:R:3", POINTS), "a.xyz"))
    reads("a.xyz", POINTS, columns="1-")
    refuses('"pos"', array=saved(frame("Properties=pos:R", POINTS), "a.xyz"))


def test_lammps_dumps_give_the_atoms_of_all_frames():
    frame = dump("id type z x y q", [4, 2, 3, 1], TYPES, POINTS[:, [2, 0, 1]], OTHER)
    both = [*POINTS, *POINTS]
    reads(saved(frame + dump("id type z x y q", [], count=0) + frame, "dump.melt"), both, "4,5,3")
    reads("dump.melt", [*OTHER, *OTHER], columns="q")
    zipped = gzip.compress(f"ITEM: UNITS\nlj\nITEM: TIME\n0.5\n{frame}".encode())
    reads(saved(zipped, "a.gz"), POINTS, "4,5,3")
    reads(saved(dump("xs ys zs xu yu zu", POINTS / 9, POINTS)), POINTS, "4,5,6")
    reads(saved(dump("id xs ys zs", TYPES, POINTS / 9)), POINTS / 9, "fractions of the box")
    refuses("no positions", array=saved(dump("id vx vy vz", TYPES, POINTS)))
    refuses("cut short", array=saved(2 * dump("x y z", POINTS, count=5)))
    refuses("line 13", array=saved(dump("x y z", POINTS, count=3)))
    refuses("no atoms", array=saved(frame.replace("ATOMS", "ENTRIES")))


def test_ply_properties_may_come_in_any_order():
    table = np.c_[POINTS, OTHER]
    for order in itertools.permutations(range(4)):
        names = np.array(["x", "y", "z", "intensity"])[list(order)]
        reads(ply(names, lines(table[:, order])), POINTS, "of 4")
    reads("a.ply", table[:, [3, 0]], columns="intensity,x")
    np.save("origin", [[0, 0, 0]])
    weighed = ("a.ply", "origin.npy", "--source-weight-column", "intensity", "--epsilon", 0)
    expected = np.average((POINTS**2).sum(1), weights=OTHER)
    harness.near(harness.solve(*weighed)["value"], expected, 1e-12)
    reads("a.ply," + saved(f"4\n\n{lines(TYPES, POINTS)}", "a.xyz"), [*POINTS, *POINTS], "of 4")
    reads(ply(["X", "Y", "red"], lines(POINTS)), POINTS[:, :2], "1,2 of 3")
    reads(ply("uvw", lines(POINTS)), POINTS, "first three")
    refuses("names 3 columns, but line 8 has 4", array=ply("xyz", lines(OTHER, POINTS)))
    reads(
        ply(["x", "y", "z", "a\nproperty list uchar int near"], lines(table, [0] * 4)),
        POINTS,
        "of 5",
    )


def test_ply_elements_may_come_before_the_vertices():
    above = "element camera 1\nproperty float x\nelement none 7\n"
    above += "element face 2\nproperty list uchar int vertex_indices\n"
    reads(ply("xyz", "7.5\n3 0 1 2\n3 1 2 3\n" + lines(POINTS), above), POINTS)
    header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty list uchar int near\n"
    header += "property float x\nend_header\n"
    refuses("a list", array=saved(header + lines([1] * 4, TYPES, OTHER), "a.ply"))
    refuses('"vertex"', array=saved(header.replace("vertex", "edge"), "a.ply"))


def test_pcd_names_its_fields():
    header = "# .PCD v0.7\nVERSION 0.7\nFIELDS f x y z\nCOUNT {} 1 1 1\nPOINTS 4\nDATA ascii\n"
    reads(saved(header.format(2) + lines(OTHER, OTHER, POINTS), "a.pcd"), POINTS, "3,4,5")
    reads(saved(header.format(1) + lines(OTHER, POINTS), "a.pcd"), OTHER, columns="f")
    refuses("binary", array=saved(header.format(1).replace("ascii", "binary"), "a.pcd"))
    refuses("named x", array=saved(header.format(1).replace(" x ", " u "), "a.pcd"))


def test_off_states_its_dimension():
    wide = np.c_[POINTS, OTHER, -OTHER]
    for dim in (2, 3, 5):
        body = lines(wide[:, :dim]) + "3 0 1 2\n"
        for start in ("{}\n4 1 3\n", "{} rbox 4 D3\n4\n", "nOFF\n{}\n4 1 0\n", "nOFF {} 4 1 0\n"):
            reads(saved(start.format(dim) + body, "a.off"), wide[:, :dim])
    reads(saved(f"CnOFF\n2\n4 0 0\n{lines(wide)}", "a.off"), wide[:, :2], "no coordinate")
    reads(saved(f"COFF\n4 0 0\n{lines(wide)}", "a.off"), POINTS, "no coordinate")
    reads(saved(f"4\n{lines(POINTS)}", "a.off"), POINTS)
    reads(saved(f"4OFF\n4 0 0 0\n{lines(POINTS, OTHER)}", "a.off"), wide[:, :4])
    reads(saved(f"4OFF\n4 0 0\n{lines(POINTS, [1] * 4)}", "a.off"), POINTS, "no coordinate")
    refuses("homogeneous", array=saved(f"4OFF\n4 0 0\n{lines(POINTS, OTHER)}", "a.off"))
    refuses("dimension 2", array=saved(f"2\n4 0 0\n{lines(POINTS)}", "a.off"))
    refuses("dimension 4", array=saved(f"nOFF\n4\n4 0 0\n{lines(POINTS)}", "a.off"))
    refuses("binary", array=saved("OFF BINARY\n", "a.off"))
    voronoi = saved("2\n2 3 1\n-10.101 -10.101\n0.5 0.5\n", "a.off")
    reads(voronoi, [[-10.101, -10.101], [0.5, 0.5]], "infinity")


def test_a_job_of_release_1_1_goes_on_with_the_columns_that_it_read():
    files = {
        saved(f"4\nsalt\n{lines(TYPES, POINTS)}", "a.xyz"): np.c_[TYPES, POINTS[:, :2]],
        ply("wxyz", lines(OTHER, POINTS)): np.c_[OTHER, POINTS[:, :2]],
        saved(f"3\n4 0 0\n{lines(POINTS)}", "a.off"): [[4, 0, 0], *POINTS[:2]],
    }
    for name, misread in files.items():
        np.save("misread", misread)
        found = ask(origin=f"name={name}&heeds=1", count=20).values
        assert np.array_equal(found, ask(measure="misread.npy", count=20).values), name


probing.main()
