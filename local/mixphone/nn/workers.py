"""Sharing out the parts of a batch: among threads, or among processes on several machines."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor, distributed
from torch.nn.parallel import DistributedDataParallel

from mixphone.nn.data import PARTS
from mixphone.nn.network import Network
from mixphone.parallel import Team

# Computes one part's loss, and the first head's log likelihood per frame.
Loss = Callable[[Network], tuple[Tensor, float]]


class Workers(Protocol):
    def gradients(self, parts: Sequence[Loss]) -> tuple[Sequence[Tensor], Sequence[float]]:
        """Return a multiple of the summed loss's gradient by each parameter, and the fits of the
        parts that this process took."""

    def map(self, function: Callable[[Tensor], Tensor], tensors: list[Tensor]) -> list[Tensor]:
        """Apply a function that keeps a tensor's shape, and that may overwrite it."""

    def mean(self, values: Sequence[float]) -> float:
        """Return the mean of all processes' values."""

    def leaders(self, array: np.ndarray) -> np.ndarray:
        """Return the array that the leading process gives here, flattened."""


@contextmanager
def start_workers(network: Network, threads: int, team: Team) -> Iterator[Workers]:
    if team.size == 1:
        # A thread for each part scales better than torch's own threads, as batches are small.
        count = min(threads, PARTS) if network.entry.weight.is_cpu else 1
        torch.set_num_threads(threads // count)
        with ThreadPoolExecutor(count, initializer=_prepare, initargs=(threads // count,)) as pool:
            yield _Threads(network, pool)
        return
    _prepare(threads)
    store = distributed.FileStore(team.meeting, team.size)
    # Gloo serves processors and GPUs alike, and the gradients are only a few megabytes.
    distributed.init_process_group("gloo", store=store, rank=team.rank, world_size=team.size)
    workers = _Processes(network, team)
    try:
        yield workers
    finally:
        # If the model outlived the group, freeing it would hold the interpreter lock while it
        # waited for Gloo's threads, which may be waiting for that lock.
        del workers.model
        distributed.destroy_process_group()
        torch.set_flush_denormal(False)


def _prepare(threads: int) -> None:
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # which are slow


class _Threads:
    def __init__(self, network: Network, pool: ThreadPoolExecutor) -> None:
        self._network, self._pool = network, pool

    def gradients(self, parts: Sequence[Loss]) -> tuple[Sequence[Tensor], Sequence[float]]:
        def backward(part: Loss) -> tuple[Sequence[Tensor], float]:
            loss, fit = part(self._network)
            return torch.autograd.grad(loss, list(self._network.parameters())), fit

        (totals, *rest), fits = zip(*self._pool.map(backward, parts), strict=True)
        for gradients in rest:
            for total, gradient in zip(totals, gradients, strict=True):
                total += gradient
        return totals, fits

    def map(self, function: Callable[[Tensor], Tensor], tensors: list[Tensor]) -> list[Tensor]:
        return list(self._pool.map(function, tensors))

    def mean(self, values: Sequence[float]) -> float:
        return float(np.mean(values))

    def leaders(self, array: np.ndarray) -> np.ndarray:
        return array.ravel()


class _Processes:
    """Each process takes one part, and torch's DistributedDataParallel averages the gradients."""

    def __init__(self, network: Network, team: Team) -> None:
        self._team = team
        warnings.filterwarnings("ignore", "Grad strides")  # of the filters, which are few
        self.model = DistributedDataParallel(_Scored(network), gradient_as_bucket_view=True)

    def gradients(self, parts: Sequence[Loss]) -> tuple[Sequence[Tensor], Sequence[float]]:
        # An epoch's last batch may be short, but every process must join in the averaging.
        has_part = self._team.rank < len(parts)
        loss, fit = self.model(parts[self._team.rank * has_part])
        self.model.zero_grad()
        (loss * has_part).backward()
        return [weights.grad for weights in self.model.parameters()], [fit] * has_part

    def map(self, function: Callable[[Tensor], Tensor], tensors: list[Tensor]) -> list[Tensor]:
        results, sending = list[Tensor](), []
        for n, tensor in enumerate(tensors):
            owner = n % self._team.size
            results.append((function(tensor) if owner == self._team.rank else tensor).contiguous())
            sending.append(distributed.broadcast(results[-1], owner, async_op=True))
        for work in sending:
            work.wait()
        return results

    def mean(self, values: Sequence[float]) -> float:
        distributed.all_reduce(sums := torch.tensor([sum(values), len(values)], dtype=float))
        return float(sums[0] / sums[1])

    def leaders(self, array: np.ndarray) -> np.ndarray:
        distributed.broadcast(size := torch.tensor(array.size), 0)
        shared = np.resize(array, int(size))
        distributed.broadcast(torch.from_numpy(shared), 0)
        return shared


class _Scored(torch.nn.Module):
    """DistributedDataParallel follows only what a module's `forward` computes."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, part: Loss) -> Any:
        return part(self.network)
