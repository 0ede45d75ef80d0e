"""Hard semi-discrete problems with exact answers: mixtures on a line, and rotated products."""

import itertools
import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import linalg, optimize, special


def write_mixture(name, weights, means, covariances):
    parts = {"weights": weights, "means": means, "covariances": covariances}
    Path(name).write_text(json.dumps({key: np.array(part).tolist() for key, part in parts.items()}))
    return name


@dataclass
class Line:
    """A Gaussian mixture and weighted atoms, on one axis."""

    shares: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    atoms: np.ndarray
    weights: np.ndarray

    def __post_init__(self):
        for name, values in vars(self).items():
            setattr(self, name, np.asarray(values, float))
        self.shares, self.weights = (
            self.shares / self.shares.sum(),
            self.weights / self.weights.sum(),
        )

    def border(self, below, above):
        """The point with these masses on its two sides, found from the lighter."""
        sign, mass = (1, below) if below < above else (-1, above)

        def excess(x):
            return self.shares @ special.ndtr(sign * (x - self.means) / self.deviations) - mass

        reach = 40 * self.deviations
        ends = (self.means - reach).min(), (self.means + reach).max()
        return optimize.brentq(excess, *ends, xtol=1e-13 * self.deviations.min(), maxiter=2000)

    def value(self):
        """At epsilon 0 the cells are intervals, over which the cost has a closed form."""
        order = np.argsort(self.atoms)
        atoms, weights = self.atoms[order], self.weights[order]
        inner = [self.border(weights[:k].sum(), weights[k:].sum()) for k in range(1, len(atoms))]
        z = np.clip(
            (np.array([-np.inf, *inner, np.inf])[:, None] - self.means) / self.deviations, -40, 40
        )
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        mass = np.where(
            z[:-1] > 0, -np.diff(special.ndtr(-z), axis=0), np.diff(special.ndtr(z), axis=0)
        )
        first, second = -np.diff(density, axis=0), mass - np.diff(z * density, axis=0)
        apart = self.means - atoms[:, None]
        terms = apart**2 * mass + 2 * apart * self.deviations * first + self.deviations**2 * second
        return float(terms.sum(axis=0) @ self.shares)


def _value_at(costs, a, b, epsilon, v):
    """The semi-dual, and each row's shares of the columns."""
    scores = (v - costs) / epsilon + np.log(b)
    totals = special.logsumexp(scores, axis=1)
    return b @ v - epsilon * a @ totals, np.exp(scores - totals[:, None])


def entropic_value(x, a, y, b, epsilon):
    """Sinkhorn's iteration alone would take millions of passes to cross a gap."""
    costs = (x[:, None] - y) ** 2
    v, root = np.zeros_like(b), np.sqrt(b)
    stages = max(1, int(np.log(costs.max() / epsilon) / np.log(3)))
    for temperature in epsilon * 3.0 ** np.arange(stages, -1, -1):
        for _ in range(200):
            u = -special.logsumexp((v - costs) / temperature + np.log(b), axis=1)
            v = -temperature * special.logsumexp(u + np.log(a) - costs.T / temperature, axis=1)
            value, shares = _value_at(costs, a, b, temperature, v)
            masses = a @ shares
            if np.abs(b - masses).sum() < 1e-9:
                break
            scaled = np.sqrt(a)[:, None] * shares / root
            hessian = np.diag(masses / b + 1e-9) - scaled.T @ scaled
            step = temperature * linalg.solve(hessian, (b - masses) / root) / root
            for length in 0.25 ** np.arange(12):
                if _value_at(costs, a, b, temperature, v + length * step)[0] >= value:
                    v = v + length * step
                    break
    assert np.abs(b - masses).sum() < 1e-7
    return value


@dataclass
class Problem:
    kind: str
    value: float
    source: object  # a mixture as a dict, or the rows of a file
    atoms: np.ndarray
    weights: np.ndarray
    options: list = field(default_factory=list)

    def arguments(self):
        """Writes the inputs into the working folder."""
        source = "source.json" if isinstance(self.source, dict) else "source.npy"
        if isinstance(self.source, dict):
            Path(source).write_text(json.dumps(self.source))
        else:
            np.save(source, self.source)
        np.save("atoms.npy", self.atoms)
        np.save("weights.npy", self.weights)
        common = ["--target-weights", "weights.npy", "--method", "asgd", "--epsilon", 0]
        return [source, "atoms.npy", *common, *self.options]


def product(kind, lines, rotation=None, scale=1.0):
    """The value of a product is the sum of its factors' values, however it is turned."""
    turn = scale * (np.eye(len(lines)) if rotation is None else rotation)

    def grid(name):
        return np.array(list(itertools.product(*(getattr(line, name) for line in lines))))

    covariances = [(turn * row**2) @ turn.T for row in grid("deviations")]
    mixture = {
        "weights": grid("shares").prod(axis=1).tolist(),
        "means": (grid("means") @ turn.T).tolist(),
        "covariances": [((each + each.T) / 2).tolist() for each in covariances],
    }
    value = scale**2 * sum(line.value() for line in lines)
    return Problem(kind, value, mixture, grid("atoms") @ turn.T, grid("weights").prod(axis=1))


def by_sorting(kind, rows, atoms, weights):
    order = np.argsort(atoms)
    ends = np.cumsum(weights[order]) / weights.sum()
    row_ends = np.arange(1, len(rows) + 1) / len(rows)
    cuts = np.unique(np.concatenate([[0], ends[:-1], row_ends]))
    middles = (cuts[1:] + cuts[:-1]) / 2
    sent = np.sort(rows)[np.searchsorted(row_ends, middles)]
    met = atoms[order][np.minimum(np.searchsorted(ends, middles), len(atoms) - 1)]
    return Problem(kind, np.diff(cuts) @ (sent - met) ** 2, rows[:, None], atoms[:, None], weights)


def plain(rng, most_atoms):
    count = rng.integers(2, most_atoms + 1)
    return Line([1], [0], [1], rng.normal(rng.normal(), 1.5, count), 0.2 + rng.random(count))


def gaps(rng, most_atoms):
    """Clusters whose atoms have a little more or less weight than the source has there."""
    clusters = rng.integers(2, min(most_atoms, 4) + 1)
    means = np.cumsum(10 ** rng.uniform(0.7, 5, clusters))
    shares = rng.dirichlet(np.full(clusters, 2.0)) + 0.01
    each = rng.integers(1, most_atoms // clusters + 1)
    imbalance = 1 + 10 ** rng.uniform(-2.5, -0.3) * rng.uniform(-1, 1, clusters)
    atoms = means[:, None] + rng.normal(size=(clusters, each))
    weights = (shares * imbalance)[:, None] * rng.dirichlet(np.full(each, 3.0), clusters)
    return Line(
        shares, means, 10 ** rng.uniform(-0.7, 0.3, clusters), atoms.ravel(), weights.ravel()
    )


def light_atoms(rng, most_atoms):
    line = plain(rng, most_atoms)
    light = rng.random(len(line.atoms)) < 0.4
    light[:2] = False, True
    weights = line.weights * np.where(light, 10 ** rng.uniform(-12, -2, len(light)), 1)
    far = light & (rng.random(len(light)) < 0.4)
    atoms = line.atoms * np.where(far, 10 ** rng.uniform(0, 3, len(light)), 1)
    return Line([1], [0], [1], atoms, weights)


def thin_tails(rng, most_atoms):
    bins = np.arange(most_atoms) * 10 ** rng.uniform(-1, 0.5)
    depth = np.linspace(-1, 1, most_atoms) - rng.uniform(-0.3, 0.3)
    return Line([1], [0], [1], bins, np.exp(-(depth**2) * rng.uniform(2, 16)))


def heavy_tails(rng, most_atoms):
    """Ever wider and rarer components, as in a Student's law with four to eight degrees."""
    widths = 2.0 ** np.arange(5)
    line = plain(rng, most_atoms)
    return Line(widths ** -rng.uniform(4, 8), np.zeros(5), widths, line.atoms, line.weights)


def ties(rng, most_atoms):
    line = plain(rng, most_atoms)
    return Line([1, 1], [0, 1], [1, 1e-2], np.round(line.atoms), line.weights)


LINES = [plain, gaps, light_atoms, thin_tails, heavy_tails, ties, gaps]


def rare_rows(rng):
    rows = rng.normal(size=rng.integers(30_000, 200_000))
    rare = rng.integers(1, 6)
    rows[:rare] = 10 ** rng.uniform(1, 4) * rng.normal(size=rare)
    line = plain(rng, 20)
    if rng.random() < 0.3:  # a gap as well
        gap = 10 ** rng.uniform(1, 2)
        rows[-len(rows) // 3 :] += gap
        line.atoms[: len(line.atoms) // 3] += gap
    return by_sorting("rare_rows", rows, line.atoms, line.weights)


def draw(seed):
    rng = np.random.default_rng(seed)
    kind = seed % (len(LINES) + 1)
    if kind == len(LINES):
        return rare_rows(rng)
    dim = rng.choice([1, 1, 2, 3])
    most_atoms = {1: 60, 2: 12, 3: 5}[dim]
    makers = [LINES[kind], *rng.choice([LINES[kind], plain], dim - 1)]
    rotation = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    lines = [make(rng, most_atoms) for make in makers]
    return product(LINES[kind].__name__, lines, rotation, 10.0 ** rng.integers(-6, 7))
