"""Pairs whose optimal map is known, as in Korotin et al. (2021).

The source is a mixture of three Gaussians, and the target its image under the gradient of a convex
network. A pair is read from their weights in an .npz file, or made from a random network.
"""

import json
from pathlib import Path

import numpy as np

NETS = ("net0_", "net1_")
LAYERS = range(3)


def _activate(t):
    """The CELU function and its slope."""
    slope = np.exp(np.minimum(t, 0))
    return np.maximum(t, 0) + slope - 1, slope


class Pair:
    def __init__(self, arrays):
        self.arrays = {name: np.asarray(arrays[name], np.float32) for name in arrays}
        self.dim = self.arrays["centres"].shape[1]

    @classmethod
    def random(cls, dim, seed=0):
        rng = np.random.default_rng(seed)
        arrays = {"shift": 0, "scale": 1, "centres": 0.8 * rng.normal(size=(3, dim))}
        arrays["shapes"] = 0.4 * (np.eye(dim) + rng.normal(size=(3, dim, dim)) / np.sqrt(2 * dim))
        widths = 64, 64, 32
        for net in NETS:
            for k, width in enumerate(widths):
                arrays[f"{net}F{k}"] = rng.normal(size=(dim, width)) * 0.3 / np.sqrt(dim)
                arrays[f"{net}U{k}"] = rng.normal(size=(width, dim)) * 6 / np.sqrt(dim)
                arrays[f"{net}b{k}"] = rng.normal(size=width) * 2
            arrays[f"{net}W1"] = rng.exponential(size=(64, 64)) ** 3 / 400
            arrays[f"{net}W2"] = rng.exponential(size=(32, 64)) ** 3 / 400
            arrays[f"{net}w"] = rng.exponential(size=32)
        images = cls(arrays).target(rng, 20_000)
        return cls(
            arrays | {"shift": images.mean(axis=0), "scale": np.sqrt(images.var(axis=0).mean())}
        )

    def source(self, rng, count):
        points = rng.standard_normal((count, self.dim), np.float32)
        chosen = rng.integers(3, size=count)
        for k, (centre, shape) in enumerate(
            zip(self.arrays["centres"], self.arrays["shapes"], strict=True)
        ):
            points[chosen == k] = centre + points[chosen == k] @ shape.T
        return points

    def _gradient(self, net, x):
        own = {name.removeprefix(net): values for name, values in self.arrays.items()}
        roots = [x @ own[f"F{k}"] for k in LAYERS]
        sums = [roots[k] ** 2 + x @ own[f"U{k}"].T + own[f"b{k}"] for k in LAYERS]
        first, first_slope = _activate(sums[0] @ own["W1"].T + sums[1])
        last = own["w"] * _activate(first @ own["W2"].T + sums[2])[1]
        middle = last @ own["W2"] * first_slope
        pulled = middle @ own["W1"], middle, last
        return 0.01 * x + sum(
            2 * (pulled[k] * roots[k]) @ own[f"F{k}"].T + pulled[k] @ own[f"U{k}"] for k in LAYERS
        )

    def map(self, points):
        pieces = np.array_split(np.asarray(points, np.float32), len(points) // 1024 + 1)
        images = np.concatenate([sum(self._gradient(net, x) for net in NETS) for x in pieces])
        return (images - self.arrays["shift"]) / self.arrays["scale"]

    def target(self, rng, count):
        return self.map(self.source(rng, count))

    def value(self, rng, count):
        points = self.source(rng, count)
        return float(np.mean((points - self.map(points)) ** 2, dtype=float)) * self.dim

    def write_source(self, path):
        shapes = self.arrays["shapes"].astype(float)
        mixture = {
            "weights": [1, 1, 1],
            "means": self.arrays["centres"].tolist(),
            "covariances": [(shape @ shape.T).tolist() for shape in shapes],
        }
        Path(path).write_text(json.dumps(mixture))
        return path
