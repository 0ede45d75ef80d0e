"""The chi-squared marginal error of any solver's potential, by plain NumPy on fresh samples."""

import time

import h5py
import numpy as np

from common import STREAMOT, streamot


class Judge:
    def __init__(self, workload, epsilon=0.0, weights=None):
        self.workload, self.epsilon = workload, epsilon
        count = len(workload.atoms)
        self.weights = np.full(count, 1 / count) if weights is None else weights / weights.sum()
        # Small cells in few dimensions need double precision; long points need the speed of single.
        self.dtype = np.float64 if workload.dim < 16 else np.float32

    def _masses(self, lifted_atoms, rng, samples):
        """Sums over new samples of the shares p, and of p^2 / weights."""
        count = len(self.weights)
        masses, own_products = np.zeros(count), 0.0
        block = max(8, 2**17 // count) if self.workload.dim < 16 else 512
        points = np.ones((samples, self.workload.dim + 1), self.dtype)
        points[:, :-1] = self.workload.draw(rng, samples)
        winners = []
        for first in range(0, samples, block):
            scores = points[first : first + block] @ lifted_atoms
            if self.epsilon == 0:
                winners.append(scores.argmax(axis=1))
                continue
            scores -= scores.max(axis=1, keepdims=True)
            shares = np.exp(np.maximum(scores, -40, dtype=np.float32))
            shares /= shares.sum(axis=1, keepdims=True)
            masses += shares.sum(axis=0)
            own_products += np.einsum("ij,ij->j", shares, shares) @ (1 / self.weights)
        if winners:
            masses = np.bincount(np.concatenate(winners), minlength=count)
            own_products = masses @ (1 / self.weights)
        return masses, own_products

    def error(self, potential, accuracy):
        """Draws until the standard error is below `accuracy`, or 5% of the estimate."""
        atoms = self.workload.atoms
        lifted = np.vstack([2 * atoms.T, potential - np.sum(atoms**2, axis=1)])
        if not np.all(np.isfinite(lifted)):
            return np.inf
        if self.epsilon > 0:
            lifted /= self.epsilon
            lifted[-1] += np.log(self.weights)
        rng, piece = np.random.default_rng(2024), 8192
        masses, own_products, drawn = 0, 0.0, 0
        while True:
            more, more_products = self._masses(lifted.astype(self.dtype), rng, piece)
            masses, own_products, drawn = masses + more, own_products + more_products, drawn + piece
            error = (masses**2 @ (1 / self.weights) - own_products) / (drawn * (drawn - 1)) - 1
            noise = np.sqrt(2 * own_products / drawn**3 + 4 * max(error, 0) / drawn)
            if noise < max(accuracy, 0.05 * error):
                return float(error)


def _winners(points, numbers, atoms, bias):
    """Halves the points' box, and drops the atoms that one other beats all over it."""
    low, high = points.min(axis=0), points.max(axis=0)
    scores = bias + atoms @ (low + high) / 2
    best = scores.argmax()
    kept = scores + np.abs(atoms - atoms[best]) @ (high - low) / 2 >= scores[best] - 1e-14
    numbers, atoms, bias = numbers[kept], atoms[kept], bias[kept]
    if len(points) * len(atoms) < 2**18:
        return [numbers[(points @ atoms.T + bias).argmax(axis=1)]]
    axis = (high - low).argmax()
    below = points[:, axis] < (low[axis] + high[axis]) / 2
    return [
        part for half in (below, ~below) for part in _winners(points[half], numbers, atoms, bias)
    ]


def hard_error(workload, potential):
    """At epsilon 0, for many atoms in few dimensions, with a standard error of 0.0005."""
    atoms, count = workload.atoms, len(workload.atoms)
    points = workload.draw(np.random.default_rng(2024), int(3000 * count**0.5))
    bias = potential - np.sum(atoms**2, axis=1)
    hits = np.bincount(np.concatenate(_winners(points, np.arange(count), 2 * atoms, bias)))
    return float(count * (hits @ (hits - 1)) / len(points) / (len(points) - 1) - 1)


def solve(workload, folder, *options, weights=None, program=STREAMOT):
    """StreamOT's result on a workload, and its potential."""
    np.save(folder / "atoms.npy", workload.atoms)
    if weights is not None:
        np.save(folder / "weights.npy", weights)
        options += ("--target-weights", folder / "weights.npy")
    source, *source_options = workload.source_arguments
    job = folder / "job.h5"
    time.sleep(0.3)  # NumPy's BLAS threads spin for a while after a product
    arguments = source, folder / "atoms.npy", *source_options, *options, "-o", job, "--force"
    result = streamot("solve", *arguments, program=program)
    with h5py.File(job) as file:
        return result, file["potentials/v"][:]
