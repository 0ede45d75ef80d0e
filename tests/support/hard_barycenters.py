"""Hard barycentre problems, whose objective is known exactly at any points.

Each measure writes itself into the working folder, and gives its squared Wasserstein distance to
points of equal weight: in closed form, by sorting, or by linear programming.
"""

import json
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import harness
from hard_sampled import Line

ON_DISK = "--memory-limit", 20_000  # bytes: any file of over 2500 numbers is then sampled
LARGEST_PROGRAMME = 20_000  # pairs


@dataclass
class Mixture:
    """Of Gaussians on a line."""

    shares: np.ndarray
    means: np.ndarray
    deviations: np.ndarray

    def write(self, stem):
        fields = {
            "weights": np.divide(self.shares, np.sum(self.shares)).tolist(),
            "means": np.reshape(self.means, (-1, 1)).tolist(),
            "covariances": np.reshape(np.square(self.deviations), (-1, 1, 1)).tolist(),
        }
        Path(f"{stem}.json").write_text(json.dumps(fields))
        return f"{stem}.json"

    def cost(self, points):
        law = self.shares, self.means, self.deviations
        return Line(*law, points[:, 0], np.ones(len(points))).value()


@dataclass
class Chain:
    """A stream whose draws are standard normal, each correlated with the last."""

    correlation: float
    seed: int

    def write(self, stem):
        Path(f"{stem}.py").write_text(
            "import os, numpy as np\n"
            f"rng, r, last = np.random.default_rng({self.seed}), {self.correlation}, 0\n"
            "while True:\n"
            "    x = rng.normal(size=1 << 16) * (1 - r * r) ** 0.5\n"
            "    x[0] += r * last\n"
            "    for lag in 1 << np.arange(16):\n"
            "        x[lag:] += r**lag * x[:-lag]\n"
            "    last = x[-1]\n"
            "    os.write(1, x.tobytes())\n"
        )
        return f"exec:{shlex.quote(sys.executable)} {stem}.py 2>/dev/null"

    def cost(self, points):
        return Mixture([1], [0], [1]).cost(points)


@dataclass
class Rows:
    """A file."""

    rows: np.ndarray
    weights: np.ndarray | None = None

    def __post_init__(self):
        self.rows = np.asarray(self.rows, float).reshape(len(self.rows), -1)
        given = np.ones(len(self.rows)) if self.weights is None else self.weights
        self.weights = np.divide(given, np.sum(given))

    def write(self, stem):
        np.save(f"{stem}.npy", self.rows)
        return f"{stem}.npy"

    def plan(self, points):
        """The rows, points and masses of an optimal plan's entries."""
        rows, count = len(self.rows), len(points)
        if points.shape[1] == 1:
            order = np.argsort(self.rows[:, 0])
            ends = np.cumsum(self.weights[order], dtype=np.longdouble)
            ends /= ends[-1]
            cuts = np.union1d(ends, np.arange(count, dtype=np.longdouble) / count)
            middles = (cuts[1:] + cuts[:-1]) / 2
            blocks = np.minimum(middles * count, count - 1).astype(int)
            sent = order[np.searchsorted(ends, middles)]
            return sent, np.argsort(points[:, 0])[blocks], np.diff(cuts).astype(float)
        row_sums = sparse.kron(sparse.eye(rows), np.ones((1, count)))
        column_sums = sparse.kron(np.ones((1, rows)), sparse.eye(count))
        masses = optimize.linprog(
            cdist(self.rows, points, "sqeuclidean").ravel(),
            A_eq=sparse.vstack([row_sums, column_sums]),
            b_eq=np.r_[self.weights, np.full(count, 1 / count)],
        ).x
        return *np.divmod(np.arange(rows * count), count), masses

    def cost(self, points):
        if points.shape[1] > 1 and len(self.rows) * len(points) > LARGEST_PROGRAMME:
            np.save("judged.npy", points)
            np.save("masses.npy", self.weights)
            problem = self.write("judge"), "judged.npy", "--source-weights", "masses.npy"
            command = harness.STREAMOT, "solve", *problem, "--method", "exact", "--threads", "1"
            return json.loads(subprocess.check_output([*command, "--json", "--quiet"]))["value"]
        sent, met, masses = self.plan(points)
        return masses @ np.sum((self.rows[sent] - points[met]) ** 2, axis=1)

    def cell_means(self, points):
        sent, met, masses = self.plan(points)
        means = np.zeros_like(points)
        np.add.at(means, met, len(points) * masses[:, None] * self.rows[sent])
        return means


@dataclass
class Problem:
    measures: list
    count: int
    options: tuple = ()
    shares: np.ndarray = field(default=None)

    def __post_init__(self):
        given = np.ones(len(self.measures)) if self.shares is None else self.shares
        self.shares = np.divide(given, np.sum(given))

    def arguments(self):
        """Writes the inputs into the working folder."""
        names = [measure.write(f"measure{k}") for k, measure in enumerate(self.measures)]
        shares = ",".join(map(str, self.shares))
        return [*names, "-n", self.count, "--shares", shares, *self.options]

    def objective(self, points):
        return self.shares @ [measure.cost(points) for measure in self.measures]

    def cell_means(self, points):
        """Of files. On a line they are the best points, whatever points are given."""
        return np.tensordot(self.shares, [each.cell_means(points) for each in self.measures], 1)


def several(rng, make, count, options=ON_DISK):
    measures = [make() for _ in range(rng.integers(1, 4))]
    return Problem(measures, count, options, rng.uniform(0.3, 1, len(measures)))


def modes_or_rows(rng, modes, spacing, deviation):
    """A mixture on a line, or else files drawn from one in up to three dimensions."""
    dim = rng.choice([0, 0, 1, 2, 3])

    def make():
        shares = rng.dirichlet(np.full(modes, 4.0))
        means = spacing * (rng.permuted(np.indices((max(dim, 1), modes))[1], axis=1).T)
        means = means + spacing * rng.uniform(-0.3, 0.3, means.shape)
        deviations = deviation * rng.uniform(0.5, 2, modes)
        if dim == 0:
            return Mixture(shares, means[:, 0], deviations)
        drawn = rng.choice(modes, rng.integers(4000, 20_000), p=shares)
        return Rows(means[drawn] + deviations[drawn, None] * rng.normal(size=(len(drawn), dim)))

    return several(rng, make, rng.integers(2, 60))


def plain(rng):
    return modes_or_rows(rng, rng.integers(1, 4), 2, 1)


def tight_modes(rng):
    return modes_or_rows(rng, rng.integers(2, 6), 10, 10 ** rng.uniform(-2.5, -0.3))


def heavy_tails(rng):
    """Ever wider and rarer components, or files of log-normal or Student draws."""
    dim = rng.choice([0, 0, 1, 2])
    widths = 2.0 ** np.arange(6)

    def make():
        if dim == 0:
            return Mixture(widths ** -rng.uniform(3, 6), np.full(6, rng.normal()), widths)
        shape = 200_000 if dim == 1 else 20_000, dim
        if rng.random() < 0.5:
            return Rows(rng.lognormal(0, rng.uniform(0.7, 1.5), shape))
        return Rows(rng.standard_t(rng.uniform(2, 5), shape))

    return several(rng, make, rng.integers(2, 60))


def rare_rows_on_disk(rng):
    dim = rng.choice([1, 1, 2])

    def make():
        rows = rng.normal(size=(rng.integers(50_000, 400_000) if dim == 1 else 30_000, dim))
        rare = rng.integers(1, 6)
        rows[:rare] = 10 ** rng.uniform(1, 4) * rng.normal(size=(rare, dim))
        return Rows(rows)

    return several(rng, make, rng.integers(2, 30))


def correlated_streams(rng):
    chain = Chain(1 - 10 ** rng.uniform(-3, -1), rng.integers(1 << 30))
    others = [Mixture([1], [rng.normal()], [2])] * rng.integers(2)
    return Problem([chain, *others], rng.integers(1, 20), ("--encoding", "float64", "--dim", 1))


def many_points(rng):
    """On a line, or from a file in the plane."""
    if rng.random() < 0.3:
        rows = rng.normal(size=(60_000, 2)) + 3 * rng.integers(2, size=(60_000, 1))
        return Problem([Rows(rows)], 1000, ON_DISK)

    def make():
        return Mixture(rng.uniform(0.3, 1, 2), 2 * rng.normal(size=2), rng.uniform(0.5, 1.5, 2))

    return Problem([make() for _ in range(rng.integers(1, 3))], rng.integers(1000, 3000))


def small_sets(rng):
    """Half of them on a lattice, where rows repeat and costs tie."""
    dim, is_whole = rng.integers(1, 5), rng.random() < 0.5

    def make():
        rows = 3 * rng.normal(rng.normal(size=dim), size=(rng.integers(1, 60), dim))
        return Rows(np.round(rows / 3) if is_whole else rows)

    measures = [make() for _ in range(rng.integers(1, 7))]
    return Problem(measures, rng.integers(1, 40), (), rng.uniform(0.3, 1, len(measures)))


KINDS = (
    plain,
    tight_modes,
    heavy_tails,
    rare_rows_on_disk,
    correlated_streams,
    many_points,
    small_sets,
)


def draw(seed):
    """The kinds take turns."""
    kind = KINDS[seed % len(KINDS)]
    return kind.__name__.replace("_", " "), kind(np.random.default_rng(seed))
