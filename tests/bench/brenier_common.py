"""What the benchmarks of brenier share. A folder among their arguments holds brenier2.npz and so
on, with the pairs of Korotin et al. (2021); without one, they make random pairs of that kind."""

import hashlib
import shlex
import sys
from pathlib import Path

import numpy as np

import common
from continuous_common import mapped
from convex_pairs import Pair

FOLDERS = [Path(word).resolve() for word in sys.argv[1:] if Path(word).is_dir()]
sys.argv[1:] = [word for word in sys.argv[1:] if not Path(word).is_dir()]
PIECE = 200_000


def pair_of(dim):
    files = [path for folder in FOLDERS for path in folder.glob(f"brenier{dim}.npz")]
    return Pair(np.load(files[0])) if files else Pair.random(dim)


def target_file(pair, count):
    """Raw draws of the target. They take minutes, and so are kept beside the Python environment."""
    name = hashlib.sha256(pair.arrays["net0_U0"].tobytes()).hexdigest()[:16]
    path = Path(sys.prefix).parent / f"target-{name}.float32"
    with path.open("ab") as file:
        while file.tell() < 4 * pair.dim * count:
            file.write(pair.target(np.random.default_rng([1, file.tell()]), PIECE).tobytes())
    return path


def sides(pair, count, skipped=0):
    """The arguments of a job that reads `count` targets after some."""
    path = shlex.quote(str(target_file(pair, skipped + count + PIECE)))
    stream = f"exec:tail -c +{4 * pair.dim * skipped + 1} {path}"
    return [pair.write_source(f"source{pair.dim}.json"), stream, "--encoding", "float32"]


class Probes:
    def __init__(self, pair):
        self.points = pair.source(np.random.default_rng(2), 20_000)
        self.images = pair.map(self.points)

    def error(self, images):
        """In per cent of the target's variance."""
        return float(100 * np.mean((images - self.images) ** 2, dtype=float))


def stages(pair, budgets, *options):
    """One job, stopped at each budget. Yields its results, and the errors of its maps."""
    probes, done = Probes(pair), 0
    Path("job.h5").unlink(missing_ok=True)
    for budget in map(int, budgets):
        job = "--max-samples", budget, "-o", "job.h5", "--resume"
        result = common.streamot("solve", *sides(pair, budget - done, done), *job, *options)
        done = result["samples"]
        yield result, probes.error(mapped(probes.points))
        if result["status"] != "budget":
            return
