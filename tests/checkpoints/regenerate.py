"""Makes a small checkpoint of each method, for tests/checkpoints/compatible.py.

Run it once for each format version, before that version's first release; afterwards the files
stand for what users have on their disks, and must not change:

    make test-checkpoints
"""

import gzip
import json
import os
import tempfile
from pathlib import Path

import numpy as np

import harness

MATRIX = ["--cost-matrix", "costs.npy", "--source-weights", "a.npy"]
CLOUDS = ["x.npy", "y.npy", "--target-weights", "b.npy"]
PROBLEMS = {
    "asgd": ["normal:2", "uniform:2", "--atoms", 5, "--epsilon", 0.1],
    "asgd-matrix": [*MATRIX, "--method", "asgd", "--epsilon", 0.1],
    "rff": ["normal:1", "uniform:1", "--features", 16, "--batch", 64, "--epsilon", 1],
    "kernel": ["normal:1", "uniform:1", "--method", "kernel", "--epsilon", 1],
    "sinkhorn-matrix": MATRIX,
    "dual": [*CLOUDS, "--method", "dual", "--reg", "group-lasso", "--groups", "groups.npy"]
    + ["--group-weight", 0.1],
    **{
        name: [*CLOUDS, "--method", name]
        for name in ("sinkhorn", "sag", "greenkhorn", "greedy", "screenkhorn")
    },
    **{name: [*CLOUDS, "--method", name, "--reg", "l2"] for name in ("semi-dual", "alternating")},
    **{name: [*CLOUDS, "--method", name, "--gamma", 0.1] for name in ("relaxed", "semi-relaxed")},
}


def write_inputs():
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(8, 2)))
    np.save("y.npy", rng.random((6, 2)))
    np.save("costs.npy", rng.random((8, 6)))
    np.save("a.npy", np.arange(1, 9))
    np.save("b.npy", np.arange(1, 7))
    np.save("groups.npy", np.arange(8) % 2)


def record(problem):
    """Stops a job early, and notes what this release makes of its checkpoint."""
    steps = 12 if problem[0].startswith("normal") or "asgd" in problem else 3
    result = harness.solve(*problem, "--tol", 0, "--max-iterations", steps, "-o", "j.h5", "--force")
    points = "0\n1\n" if result["dim"] == 1 else "0.1,0.2\n-1,0.7\n"
    mapped = harness.run("map", "j.h5", "-", "-o", "-", "--output", "potential", input=points)
    saved = Path("j.h5").read_bytes()
    resumed = harness.report("resume", "j.h5", "--max-iterations", result["iterations"] + 2)
    potential = [float(word) for word in mapped.stdout.split()]
    return saved, {"result": result, "points": points, "potential": potential, "resumed": resumed}


def main():
    folder = harness.SOURCE / "tests/checkpoints/v1"
    folder.mkdir(exist_ok=True)
    os.environ["STREAMOT_ISA"] = "baseline"
    expected = {}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_inputs()
        for name, problem in PROBLEMS.items():
            saved, expected[name] = record(problem)
            (folder / f"{name}.h5.gz").write_bytes(gzip.compress(saved, mtime=0))
    lines = [f"{json.dumps(name)}: {json.dumps(notes)}" for name, notes in expected.items()]
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


main()
