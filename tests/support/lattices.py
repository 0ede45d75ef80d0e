"""Mixtures of Gaussians in many dimensions against rotated lattices of atoms, with known answers.

Both sides are products over the axes, so the problem splits into one on each line.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

# Of the quadrature, for each component. Sharp cells need more than blurred ones.
SOFT_NODES, HARD_NODES = 1001, 40_001


@dataclass
class Axis:
    """A mixture on a line, and atoms in rising order."""

    shares: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    atoms: np.ndarray
    weights: np.ndarray

    def answer(self, epsilon):
        """The value and the transport cost, by quadrature."""
        if len(self.atoms) == 1:
            return np.full(2, self.shares @ ((self.means - self.atoms) ** 2 + self.deviations**2))
        z = np.linspace(-7, 7, SOFT_NODES if epsilon else HARD_NODES)
        x = (self.means[:, None] + self.deviations[:, None] * z).ravel()
        masses = np.outer(self.shares, stats.norm.pdf(z)).ravel()
        order = np.argsort(x)
        x, masses = x[order], masses[order] / masses.sum()
        if epsilon == 0:
            ends = np.union1d(np.cumsum(masses), np.cumsum(self.weights))
            widths = np.diff(ends, prepend=0)
            source, target = (
                points[np.searchsorted(np.cumsum(each)[:-1], ends - widths / 2)]
                for points, each in ((x, masses), (self.atoms, self.weights))
            )
            return np.full(2, widths @ (source - target) ** 2)
        costs = (x[:, None] - self.atoms) ** 2

        def plan(v):
            return masses[:, None] * special.softmax(
                (v - costs) / epsilon + np.log(self.weights), 1
            )

        def loss(v):
            transforms = special.logsumexp((v - costs) / epsilon, axis=1, b=self.weights)
            return epsilon * masses @ transforms - self.weights @ v, plan(v).sum(0) - self.weights

        found = optimize.minimize(loss, masses @ costs, jac=True, method="BFGS", tol=1e-8)
        assert np.abs(found.jac).max() < 1e-6
        return np.array([-found.fun, np.sum(plan(found.x) * costs)])


class Lattice:
    """The components differ along the first axis. `unevenness` is that of the atoms' weights."""

    def __init__(self, rng, dim, counts, shares=(1,), apart=2, unevenness=0.3, offset=0):
        self.axes = []
        for count in [*counts, *[1] * (dim - len(counts))]:
            own = np.array((1,) if self.axes else shares, float)
            weights = np.exp(unevenness * rng.normal(size=count))
            means = apart * np.arange(len(own)) + rng.normal()
            deviations, atoms = rng.uniform(0.7, 1.3, len(own)), np.sort(rng.normal(size=count))
            self.axes.append(
                Axis(own / own.sum(), means, deviations, atoms, weights / sum(weights))
            )
        self.rotation = stats.ortho_group.rvs(dim, random_state=rng)
        self.offset = offset

    def answer(self, epsilon):
        return sum(axis.answer(epsilon) for axis in self.axes)

    def write(self):
        """Returns the problem as arguments."""
        first, *rest = self.axes
        means = [[mean, *(axis.means[0] for axis in rest)] for mean in first.means]
        factors = [
            np.array([deviation, *(axis.deviations[0] for axis in rest)])[:, None] * self.rotation
            for deviation in first.deviations
        ]
        mixture = {
            "weights": first.shares.tolist(),
            "means": (means @ self.rotation + self.offset).tolist(),
            "covariances": [(factor.T @ factor).tolist() for factor in factors],
        }
        Path("source.json").write_text(json.dumps(mixture))
        atoms = np.zeros((1, 0))
        for axis in self.axes:
            atoms = np.c_[np.repeat(atoms, len(axis.atoms), 0), np.tile(axis.atoms, len(atoms))]
        self.atoms = atoms @ self.rotation + self.offset
        self.weights = functools.reduce(np.kron, [axis.weights for axis in self.axes])
        np.save("atoms.npy", self.atoms)
        np.save("weights.npy", self.weights)
        return ["source.json", "atoms.npy", "--target-weights", "weights.npy"]

    def draw(self, rng, count):
        chosen = rng.choice(len(self.axes[0].shares), count, p=self.axes[0].shares)
        columns = [
            rng.normal(axis.means[picks], axis.deviations[picks])
            for number, axis in enumerate(self.axes)
            for picks in [0 * chosen if number else chosen]
        ]
        return np.transpose(columns) @ self.rotation + self.offset
