"""Makes small checkpoints, for tests/checkpoints/compatible.py.

`make test-checkpoints` adds those that FOLDER lacks. The others stand for what users have on their
disks, and never change.
"""

import gzip
import json
import os
import tempfile
from pathlib import Path

import numpy as np

import harness

FOLDER = harness.SOURCE / "tests/checkpoints/v2"
MATRIX = ["--cost-matrix", "costs.npy", "--source-weights", "a.npy"]
CLOUDS = ["x.npy", "y.npy", "--target-weights", "b.npy"]
PROBLEMS = {
    "asgd": ["normal:2", "uniform:2", "--atoms", 5, "--epsilon", 0.1],
    "asgd-matrix": [*MATRIX, "--method", "asgd", "--epsilon", 0.1],
    "rff": ["normal:1", "uniform:1", "--features", 16, "--batch", 64, "--epsilon", 1],
    "brenier": ["normal:1", "uniform:1", "--epsilon", 0, "--features", 4, "--batch", 64],
    "kernel": ["normal:1", "uniform:1", "--method", "kernel", "--epsilon", 1],
    "asgd-coarse": ["normal:1", "uniform:1", "--atoms", 768, "--epsilon", 0],
    "asgd-unbalanced": ["normal:2", *CLOUDS[1:], "--unbalanced", "1,2"],
    "sinkhorn-unbalanced": [*CLOUDS, "--unbalanced", "1,2"],
    "sinkhorn-matrix": MATRIX,
    "dual": [*CLOUDS, "--method", "dual", "--reg", "group-lasso", "--groups", "groups.npy"]
    + ["--group-weight", 0.1],
    **{
        name: [*CLOUDS, "--method", name]
        for name in ("sinkhorn", "sag", "greenkhorn", "greedy", "screenkhorn")
    },
    **{name: [*CLOUDS, "--method", name, "--reg", "l2"] for name in ("semi-dual", "alternating")},
    "exact": ["many_x.npy", "many_y.npy", "--method", "exact"],
    **{name: [*CLOUDS, "--method", name, "--gamma", 0.1] for name in ("relaxed", "semi-relaxed")},
}
# Jobs that have come far, and after how many iterations.
LATE = {
    "asgd-late": (["normal:2", "uniform:2", "--atoms", 40, "--epsilon", 0], 600),
    "rff-late": ([*PROBLEMS["rff"][:-1], 0.1, "--debias"], 60),
    "sinkhorn-late": ([*CLOUDS, "--epsilon", 0.02, "--textbook"], 150),
}


def write_inputs():
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(8, 2)))
    np.save("y.npy", rng.random((6, 2)))
    np.save("costs.npy", rng.random((8, 6)))
    np.save("a.npy", np.arange(1, 9))
    np.save("b.npy", np.arange(1, 7))
    np.save("groups.npy", np.arange(8) % 2)
    np.save("many_x.npy", rng.normal(size=(70, 2)))
    np.save("many_y.npy", rng.random((60, 2)))


def record(problem, steps):
    """Stops a job early, and notes what this release makes of its checkpoint."""
    result = harness.solve(*problem, "--tol", 0, "--max-iterations", steps, "-o", "j.h5", "--force")
    points = "0\n1\n" if result["dim"] == 1 else "0.1,0.2\n-1,0.7\n"
    mapped = harness.run("map", "j.h5", "-", "-o", "-", "--output", "potential", input=points)
    saved = Path("j.h5").read_bytes()
    resumed = harness.report("resume", "j.h5", "--max-iterations", result["iterations"] + 2)
    potential = [float(word) for word in mapped.stdout.split()]
    return saved, {"result": result, "points": points, "potential": potential, "resumed": resumed}


def record_barycenter():
    """Between two of its moves."""
    words = ["barycenter", "normal:1", "uniform:1", "-n", 4, "-o", "p.npy", "--tol", 0]
    words += ["--checkpoint", "job.h5", "--resume", "--max-iterations"]
    result = harness.report(*words, 200)
    saved = Path("job.h5").read_bytes()
    return saved, {"result": result, "command": words, "resumed": harness.report(*words, 300)}


def main():
    FOLDER.mkdir(exist_ok=True)
    os.environ["STREAMOT_ISA"] = "baseline"
    index = FOLDER / "expected.json"
    expected = json.loads(index.read_text()) if index.exists() else {}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_inputs()
        early = {
            name: (
                problem,
                12
                if name.startswith(("asgd", "rff", "kernel", "brenier"))
                else 1
                if name == "exact"
                else 3,
            )
            for name, problem in PROBLEMS.items()
        }
        for name, job in (early | LATE | {"barycenter": None}).items():
            if name in expected:
                continue
            saved, expected[name] = record(*job) if job else record_barycenter()
            (FOLDER / f"{name}.h5.gz").write_bytes(gzip.compress(saved, mtime=0))
    lines = [f"{json.dumps(name)}: {json.dumps(notes)}" for name, notes in expected.items()]
    index.write_text("{\n" + ",\n".join(lines) + "\n}\n")


main()
