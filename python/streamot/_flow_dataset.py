"""A coupler's batches as a data set of PyTorch."""

import itertools
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

if TYPE_CHECKING:
    from .flow import Coupler


def _launched_rank() -> int:
    """As torchrun sets it, for draws that begin before the process group."""
    rank = os.environ.get("RANK", "")
    return int(rank) if rank.isdecimal() else 0


class Batches(torch.utils.data.IterableDataset):
    def __init__(self, coupler: "Coupler", batch_size: int, batches: int | None) -> None:
        self._coupler, self._batch_size, self._batches = coupler, batch_size, batches
        self._rank: int | None = None
        self._note_rank()

    def _note_rank(self) -> None:
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            self._rank = torch.distributed.get_rank()

    def __getstate__(self) -> dict[str, Any]:
        """A spawned worker has no process group, and so takes its parent's rank along."""
        self._note_rank()
        return self.__dict__

    def __len__(self) -> int:
        if self._batches is None:
            raise TypeError("these batches have no end")
        return self._batches

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        worker = torch.utils.data.get_worker_info()
        first, workers = (worker.id, worker.num_workers) if worker else (0, 1)
        self._note_rank()  # the processes of a distributed run often share a seed
        rank = _launched_rank() if self._rank is None else self._rank
        rng = np.random.default_rng([int(torch.randint(2**62, ())), rank, first])
        for _ in itertools.islice(itertools.count(), first, self._batches, workers):
            noise, indices = self._coupler.sample(rng, self._batch_size)
            yield torch.from_numpy(noise), torch.from_numpy(indices)
