"""Rare clusters, gaps and heavy tails on a line, and their values by Newton's method."""

from dataclasses import dataclass

import answers
import numpy as np
from scipy import stats

from hard_sampled import entropic_value


@dataclass
class Clusters:
    """Normal clusters of unit variance along the first axis, turned by a rotation."""

    weights: list
    means: list
    dim: int = 1

    def nodes(self):
        offsets = np.linspace(-6, 6, 61)
        weights = np.outer(self.weights, stats.norm.pdf(offsets)).ravel()
        return np.add.outer(self.means, offsets).ravel(), weights / weights.sum()

    def write(self, name):
        axis = np.ones(self.dim) / np.sqrt(self.dim)
        covariances = [np.eye(self.dim)] * len(self.means)
        means = np.outer(self.means, axis)
        return answers.write_mixture(name + ".json", self.weights, means, covariances)


@dataclass
class Rows:
    """A file of numbers."""

    points: np.ndarray
    dim = 1

    def nodes(self):
        points, counts = np.unique(self.points, return_counts=True)
        return points, counts / counts.sum()

    def write(self, name):
        np.save(name + ".npy", self.points[:, None])
        return name + ".npy"


def cluster(mass, distance, dim=1):
    return Clusters([1 - mass, mass], [0, distance], dim)


def normal(dim=1):
    return Clusters([1], [0], dim)


def value(source, target, epsilon):
    """Each further axis takes a standard normal to itself."""
    further = answers.Gaussians(np.zeros(1), np.eye(1), np.zeros(1), np.eye(1), epsilon).value
    return entropic_value(*source.nodes(), *target.nodes(), epsilon) + (source.dim - 1) * further


KINDS = ["one cluster", "two clusters", "gap", "outlier row", "Student", "log-normal"]


def draw(seed):
    """A kind, a source, a target, and epsilon, or None for the default."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    kind = KINDS[seed % len(KINDS)]
    epsilon = between(0.3, 3) if rng.random() < 0.6 else None
    mass, distance = between(1e-5, 1e-2), between(6, 300)
    if kind == "one cluster":
        sides = [cluster(mass, distance), normal()]
    elif kind == "two clusters":
        other = cluster(mass * rng.choice([1, 2]), distance * rng.choice([1, 1, 0.5, -1]))
        sides = [cluster(mass, distance), other]
    elif kind == "gap":
        mass, distance = between(0.05, 0.5), between(6, 40)
        sides = [cluster(mass, distance), cluster(mass + between(2e-3, 2e-2), distance)]
    elif kind == "outlier row":
        rows = np.round(rng.standard_normal(int(1 / mass) + 1000), 1)
        sides = [Rows(np.append(rows, distance)), normal()]
    elif kind == "Student":
        freedom = between(2.5, 10)
        sides = [Rows(np.round(rng.standard_t(freedom, 20000), 1) + shift) for shift in (0, 0.5)]
    else:
        sigma = between(0.4, 2)
        sides = [Rows(rng.lognormal(mean, sigma, count)) for mean, count in [(0, 500), (0.3, 300)]]
    return kind, *(sides if rng.random() < 0.5 else sides[::-1]), epsilon
