"""Checkpoints that earlier releases wrote open whole, and their jobs go on from where they were."""

import gzip
import json
import re
from pathlib import Path

import format1
import h5py
import numpy as np

import harness
from harness import report, run

FOLDERS = sorted((harness.SOURCE / "tests/checkpoints").glob("v*"))


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def checkpoints(ending=""):
    """Unpacks each in turn as job.h5, and yields what its release made of it."""
    found = [
        (folder / f"{name}.h5.gz", notes)
        for folder in FOLDERS
        for name, notes in expected(folder).items()
        if name.endswith(ending)
    ]
    assert found
    for path, notes in found:
        print(f"# {path.parent.name}/{path.name}")
        Path("job.h5").write_bytes(gzip.decompress(path.read_bytes()))
        yield notes


def resuming(notes):
    """The command, but for its number of iterations."""
    return notes.get("command", ["resume", "job.h5", "--max-iterations"])


def state():
    arrays = {}

    def collect(name, item):
        if isinstance(item, h5py.Dataset) and name.startswith(("state/", "problem/")):
            arrays[name] = item[()]

    with h5py.File("job.h5") as file:
        file.visititems(collect)
        return format1.migrated(arrays) if file.attrs["format_version"] == 1 else arrays


def test_every_method_has_a_checkpoint():
    choices = re.search(r"--method auto\|([a-z|\s-]*?)\s+the", run("solve", "--help").stdout)[1]
    saved = {notes["result"]["method"] for notes in expected(FOLDERS[-1]).values()}
    assert saved == set(re.findall(r"[a-z-]+", choices))


def test_they_open_map_and_resume():
    for notes in checkpoints():
        assert report("info", "job.h5").items() >= notes["result"].items()
        if "points" in notes:
            mapped = run(
                "map", "job.h5", "-", "-o", "-", "--output", "potential", input=notes["points"]
            )
            assert np.allclose(
                np.array(mapped.stdout.split(), float), notes["potential"], atol=1e-4
            )
        # Other kernels round differently, and a later release may take better steps.
        then = notes["resumed"]
        now = report(*resuming(notes), then["iterations"])
        assert now["iterations"] >= then["iterations"]
        assert now["epsilon"] == then["epsilon"]
        if then["value"] is not None:
            harness.near(now["value"], then["value"], 0.02 * abs(then["value"]))


def test_every_field_is_restored():
    for notes in checkpoints():
        saved, content = state(), Path("job.h5").read_bytes()
        # A new budget that is already spent makes the job save what it restored, with no step.
        run(*resuming(notes), 1, "--max-seconds", 1e-9)
        assert Path("job.h5").read_bytes() != content
        restored = state()
        assert any(name.startswith("state/solver/") for name in saved)
        for name, values in saved.items():
            assert name in restored and restored[name].tobytes() == values.tobytes(), name


def test_progress_is_kept():
    """From nothing, each of these jobs would need all its iterations to get back to its error."""
    for notes in checkpoints("-late"):
        then = notes["result"]
        if then["samples"]:
            # Long enough for every estimate to be of potentials that were made since.
            now = report("resume", "job.h5", "--max-samples", 3 * then["samples"])
            noise = np.hypot(now["marginal_error_stderr"], then["marginal_error_stderr"])
            spread = np.hypot(now["value_stderr"], then["value_stderr"])
            harness.near(now["value"], then["value"], 4 * spread)
        else:
            now, noise = report("resume", "job.h5", "--max-iterations", then["iterations"] + 5), 0
        assert now["marginal_error"] < then["marginal_error"] + 3 * noise
        assert "error bar" in (now["advice"] or "error bar"), now["advice"]


harness.main()
