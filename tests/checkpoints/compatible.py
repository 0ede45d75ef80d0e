"""Checkpoints that earlier releases wrote still open, map and resume."""

import gzip
import json
import re
from pathlib import Path

import numpy as np

import harness
from harness import report, run

FOLDER = harness.SOURCE / "tests/checkpoints/v1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def test_every_method_has_a_checkpoint():
    choices = re.search(r"--method auto\|([a-z|\s-]*?)\s+the", run("solve", "--help").stdout)[1]
    saved = {notes["result"]["method"] for notes in EXPECTED.values()}
    assert saved == set(re.findall(r"[a-z-]+", choices))


def test_version_1_opens_maps_and_resumes():
    for name, notes in EXPECTED.items():
        print(f"# {name}")
        Path("job.h5").write_bytes(gzip.decompress((FOLDER / f"{name}.h5.gz").read_bytes()))
        assert report("info", "job.h5").items() >= notes["result"].items()
        mapped = run(
            "map", "job.h5", "-", "-o", "-", "--output", "potential", input=notes["points"]
        )
        assert np.allclose(np.array(mapped.stdout.split(), float), notes["potential"], atol=1e-4)
        # Other kernels round differently, and a later release may take better steps.
        then = notes["resumed"]
        now = report("resume", "job.h5", "--max-iterations", then["iterations"])
        assert now["iterations"] >= then["iterations"]
        if then["value"] is not None:
            harness.near(now["value"], then["value"], 0.02 * abs(then["value"]))


harness.main()
