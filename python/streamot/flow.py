"""Pairs of Gaussian noise and data for flow matching, by semi-discrete transport."""

import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import FilePath, real_array, whole
from ._atomic import replacing
from ._errors import CheckpointError, InputError
from ._job import solve
from ._result import Result

__all__ = ["Coupler"]

_FORMAT = 1  # of a saved coupler


def _members(classes: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The rows of each class."""
    return np.split(np.argsort(classes, kind="stable"), np.cumsum(np.bincount(classes))[:-1])


class Coupler:
    """Gives each draw of standard normal noise the index of the data point that it is sent to.

    Make one with `fit` or `load`. Every data point is drawn about equally often. With labels, the
    noise of each class is standard normal too.

    Attributes
    ----------
    shape : of one data point, and of its noise
    labels : the distinct labels in their sorted order, or None
    results : the `streamot.Result` of each class
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        labels: NDArray[Any] | None,
        classes: NDArray[np.int64],
        results: list[Result],
    ) -> None:
        self.shape, self.labels, self.results = shape, labels, results
        self._classes, self._members = classes, _members(classes)

    def __repr__(self) -> str:
        size = f"{len(self._classes)} points of shape {self.shape}"
        return f"Coupler({size}, in {len(self.results)} classes)"

    @classmethod
    def fit(
        cls,
        data: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        checkpoint: FilePath | None = None,
        epsilon: float | None = 0.0,
        tol: float = 0.05,
        **options: Any,
    ) -> "Coupler":
        """Solves the transport from noise to the data, once for each class.

        Parameters
        ----------
        data : (n, ...), with a point of any shape in each item
        labels : (n,), numbers or names
        checkpoint : a folder for a checkpoint of each class; the same call then resumes
        epsilon, tol, options : as in `streamot.solve`
        """
        points = real_array(data, "`data`")
        if points.ndim == 0 or points.size == 0:
            raise InputError(f"`data` must hold points, but has the shape {points.shape}")
        given = np.zeros(len(points), int) if labels is None else np.asarray(labels)
        if given.shape != points.shape[:1] or (given != given).any():
            raise InputError(f"`labels` must hold one label for each of {len(points)} points")
        if given.dtype == object:  # as pandas gives names; a saved coupler holds no pickles
            given = np.array(given.tolist())
        names, classes = np.unique(given, return_inverse=True)
        if checkpoint is not None:
            Path(checkpoint).mkdir(parents=True, exist_ok=True)
        if options.get("relative_epsilon") is None:
            options["epsilon"] = epsilon
        rows = points.reshape(len(points), -1)
        results = [
            solve(
                f"normal:{rows.shape[1]}",
                rows if len(names) == 1 else rows[members],
                checkpoint=None if checkpoint is None else Path(checkpoint, f"class-{number}.h5"),
                tol=tol,
                **options,
            )
            for number, members in enumerate(_members(classes))
        ]
        return cls(points.shape[1:], None if labels is None else names, classes, results)

    def _indices(self, noise: NDArray[Any], classes: NDArray[Any], rng: Any) -> NDArray[np.int64]:
        rows, indices = noise.reshape(len(noise), self.results[0].dim), np.empty(len(noise), int)
        for number in np.unique(classes):
            chosen, seed = classes == number, int(rng.integers(2**63))
            places = self.results[number].map(rows[chosen], "drawn_index", seed=seed)
            indices[chosen] = self._members[number][places]
        return indices

    def pair(
        self, noise: ArrayLike, labels: ArrayLike | None = None, *, rng: Any = None
    ) -> NDArray[np.int64]:
        """The index of the data point for each item of noise, within its label's class.

        `rng`, a seed or a NumPy `Generator`, decides among copies of a point, and above epsilon 0.
        """
        noise = real_array(noise, "`noise`")
        if noise.ndim == 0 or noise.shape[1:] != self.shape:
            raise InputError(f"each item of `noise` must have the shape {self.shape}")
        if (labels is None) != (self.labels is None):
            raise InputError("give `labels` if, and only if, the coupler was fitted with labels")
        classes = np.zeros(len(noise), int)
        if self.labels is not None:
            wanted = np.broadcast_to(np.asarray(labels), len(noise))
            for label in wanted[~np.isin(wanted, self.labels)]:
                raise InputError(f"no data point has the label {label}")
            classes = np.searchsorted(self.labels, wanted)
        return self._indices(noise, classes, np.random.default_rng(rng))

    def sample(self, rng: Any, count: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """`count` draws of noise, and their indices. Classes come as often as in the data."""
        rng, count = np.random.default_rng(rng), whole("count", count)
        noise = rng.standard_normal((count, *self.shape), np.float32)
        return noise, self._indices(noise, rng.choice(self._classes, count), rng)

    def dataset(self, batch_size: int, batches: int | None = None) -> Any:
        """Batches of (noise, indices), without end by default, for `DataLoader(batch_size=None)`.

        Its workers share the batches, and draw from PyTorch's own seed. Each rank of a distributed
        run has its own draws.
        """
        from ._flow_dataset import Batches

        count = None if batches is None else whole("batches", batches)
        return Batches(self, whole("batch_size", batch_size, 1), count)

    def save(self, path: FilePath, *, force: bool = False) -> None:
        """Writes one .npz file, which holds the data too. `force` may replace a file."""
        arrays: dict[str, Any] = {"format": _FORMAT, "classes": self._classes}
        arrays["shape"] = np.array(self.shape, int)
        if self.labels is not None:
            arrays["labels"] = self.labels
        for number, result in enumerate(self.results):
            arrays[f"job{number}"] = np.frombuffer(bytes(result), np.uint8)
        with replacing(path, force) as file:
            np.savez(file, **arrays)

    @classmethod
    def load(cls, path: FilePath) -> "Coupler":
        """Reads what `save` wrote."""
        try:
            with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as file:
                arrays = dict(file)
            version, shape, classes = arrays["format"], arrays["shape"], arrays["classes"]
            if version > _FORMAT:
                raise CheckpointError(f"{os.fspath(path)} needs a newer release of StreamOT")
            jobs = [arrays.pop(f"job{number}") for number in range(classes.max() + 1)]
        except (KeyError, zipfile.BadZipFile) as error:
            raise CheckpointError(f"{os.fspath(path)} is damaged, or not a coupler") from error
        results = [Result.from_bytes(jobs.pop(0).tobytes()) for _ in range(len(jobs))]
        return cls(tuple(shape.tolist()), arrays.get("labels"), classes, results)
