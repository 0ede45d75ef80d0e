"""Continuous problems whose answers come from closed forms or quadrature."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, stats

from hard_sampled import write_mixture

BUMP_WEIGHTS, BUMP_MEANS, BUMP_DEVIATIONS = np.array([[0.4, 0.6], [-1.2, 1.0], [0.35, 0.5]])
BUMPS_VARIANCE = BUMP_WEIGHTS @ (BUMP_MEANS**2 + BUMP_DEVIATIONS**2) - 0.12**2


def write_gaussian(name, mean, covariance):
    return write_mixture(name, [1], [np.atleast_1d(mean)], [np.atleast_2d(covariance)])


@dataclass
class Gaussians:
    """Entropic transport between two Gaussians (Janati et al. 2020)."""

    source_mean: np.ndarray
    source_covariance: np.ndarray
    target_mean: np.ndarray
    target_covariance: np.ndarray
    epsilon: float

    def __post_init__(self):
        a, b, s = self.source_covariance, self.target_covariance, self.epsilon / 2
        one = np.eye(len(a))
        root = linalg.sqrtm(a).real
        d = linalg.sqrtm(4 * root @ b @ root + s * s * one).real
        apart = np.sum((self.source_mean - self.target_mean) ** 2)
        self.cross = (root @ d @ linalg.inv(root) - s * one) / 2
        self.transport_cost = apart + np.trace(a + b - 2 * self.cross)
        self.value = apart + np.trace(a + b - d) + len(a) * s * (1 - np.log(2 * s))
        self.value += s * np.linalg.slogdet(d + s * one)[1]

    def files(self):
        return (
            write_gaussian("source.json", self.source_mean, self.source_covariance),
            write_gaussian("target.json", self.target_mean, self.target_covariance),
        )

    def map(self, x):
        slope = linalg.solve(self.source_covariance, self.cross)
        return self.target_mean + (x - self.source_mean) @ slope


def normal_density(x):
    return stats.norm.pdf(x)


def bumps_density(y):
    return stats.norm.pdf(y[:, None], BUMP_MEANS, BUMP_DEVIATIONS) @ BUMP_WEIGHTS


def squared(x, y):
    return (x - y) ** 2


class Line:
    """Transport between two densities on the line, by alternating c-transforms on a grid."""

    def __init__(
        self, epsilon, source=normal_density, target=bumps_density, cost=squared, reg="entropy"
    ):
        self.epsilon, self.reg = epsilon, reg
        self.nodes = np.linspace(-6, 6, 301)
        a, b = (density(self.nodes) / density(self.nodes).sum() for density in (source, target))
        costs = cost(self.nodes[:, None], self.nodes)
        v = np.zeros_like(b)
        while True:
            u = self._transform(costs, v, b)
            v, previous = self._transform(costs.T, u, a), v
            if b @ np.abs(v - previous) < 1e-7 * epsilon:
                break
        self.u, self.v = u + b @ v, v - b @ v
        slack = (u[:, None] + v - costs) / epsilon
        density = np.exp(slack) if reg == "entropy" else np.maximum(slack, 0)
        self.transport_cost = a @ (density * costs) @ b
        self.value = self.transport_cost + epsilon * a @ (density * slack) @ b / (
            1 if reg == "entropy" else 2
        )
        self.forward = (density * b) @ self.nodes / (density @ b)
        self.backward = (density.T * a) @ self.nodes / (density.T @ a)
        self.forward_variance = (density * b) @ self.nodes**2 / (density @ b) - self.forward**2

    def _transform(self, costs, potential, weights):
        net = costs - potential
        if self.reg == "entropy":
            least = net.min(axis=1)
            return least - self.epsilon * np.log(
                np.exp((least[:, None] - net) / self.epsilon) @ weights
            )
        order = np.argsort(net, axis=1)
        mass = np.cumsum(weights[order], axis=1)
        moment = np.cumsum(weights[order] * np.take_along_axis(net, order, axis=1), axis=1)
        return ((self.epsilon + moment) / np.maximum(mass, 1e-300)).min(axis=1)

    def at(self, values, points):
        return interpolate.CubicSpline(self.nodes, values)(points)


class BumpProduct:
    """N(0, I) to a product of two-bump densities, turned by a rotation."""

    def __init__(self, dim, epsilon):
        self.dim, self.epsilon = dim, epsilon
        self.line = two_bumps(epsilon)
        self.value, self.transport_cost = dim * self.line.value, dim * self.line.transport_cost
        self.rotation = stats.ortho_group.rvs(dim, random_state=1) if dim > 1 else np.eye(1)

    def draw_target(self, rng, count):
        bump = (rng.random((count, self.dim)) < BUMP_WEIGHTS[1]).astype(int)
        return rng.normal(BUMP_MEANS[bump], BUMP_DEVIATIONS[bump]) @ self.rotation

    def write_target(self, name):
        """A mixture of 2^dim Gaussians."""
        bumps = np.array(list(itertools.product([0, 1], repeat=self.dim)))
        covariances = [self.rotation.T * BUMP_DEVIATIONS[row] ** 2 @ self.rotation for row in bumps]
        weights = BUMP_WEIGHTS[bumps].prod(axis=1)
        return write_mixture(name, weights, BUMP_MEANS[bumps] @ self.rotation, covariances)

    def map(self, x):
        return self.line.at(self.line.forward, x @ self.rotation.T) @ self.rotation

    def map_error(self, x, mapped):
        """In per cent of the target's variance."""
        return 100 * np.mean((mapped - self.map(x)) ** 2) / BUMPS_VARIANCE


@functools.cache
def two_bumps(epsilon):
    return Line(epsilon)
