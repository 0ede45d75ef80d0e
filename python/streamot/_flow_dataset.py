"""A coupler's batches as a data set of PyTorch."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

if TYPE_CHECKING:
    from .flow import Coupler


class Batches(torch.utils.data.IterableDataset):
    def __init__(self, coupler: "Coupler", batch_size: int, batches: int | None) -> None:
        self._coupler, self._batch_size, self._batches = coupler, batch_size, batches
        # The processes of a distributed run often share a seed. A spawned worker has no rank.
        is_distributed = torch.distributed.is_available() and torch.distributed.is_initialized()
        self._rank = torch.distributed.get_rank() if is_distributed else 0

    def __len__(self) -> int:
        if self._batches is None:
            raise TypeError("these batches have no end")
        return self._batches

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        worker = torch.utils.data.get_worker_info()
        first, workers = (worker.id, worker.num_workers) if worker else (0, 1)
        rng = np.random.default_rng([int(torch.randint(2**62, ())), self._rank, first])
        for _ in itertools.islice(itertools.count(), first, self._batches, workers):
            noise, indices = self._coupler.sample(rng, self._batch_size)
            yield torch.from_numpy(noise), torch.from_numpy(indices)
