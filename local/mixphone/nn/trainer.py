"""The one training loop, with its optimisers and its choice of device."""

import io
import math
import sys
import time
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from mixphone.gmm.checkpoint import EndOfTurn, StepJournal
from mixphone.nn.data import Batch, BatchMaker, Dataset
from mixphone.nn.graph import Architecture
from mixphone.nn.network import LOSS_WEIGHTS, Network
from mixphone.nn.workers import Workers, start_workers
from mixphone.parallel import ALONE, Team

WARM_UP = 0.05  # the share of the steps during which the learning rate rises
PATIENCE = 2  # training stops after so many epochs with no gain on held-out speech
# A network must have begun to learn after this share of its epochs, if that is at least so many.
TRIAL, SHORTEST_TRIAL = 1 / 3, 3
ADAM_BETAS, ADAM_DECAY = (0.9, 0.98), 0.1
MUON_RATE = 3  # times Adam's
MUON_MOMENTUM = 0.95
MUON_DECAY = 0.3  # Muon learns so fast that it soon overfits a few hours of speech
MUON_SIZE = 0.2  # the size of an entry of its step, which is that of Adam's typical one
# Newton and Schulz's iteration, s ← a s + b s³ + c s⁵, lifts each singular value s towards one.
# These are a, b and c for each round. A fourth round costs a tenth of the time, and gains nothing.
NEWTON_SCHULZ = (4.0848, -6.8946, 2.927), (3.9505, -6.3029, 2.6377), (3.4445, -4.775, 2.0315)


class Schedule(NamedTuple):
    epochs: int
    rate: float  # Adam's highest learning rate
    dropout: float
    seed: int = 0  # for the order of the data, its augmentation and dropout
    stuck: float = -math.inf  # a log likelihood per frame that is hardly better than not listening


class Checkpoint(NamedTuple):
    """All that the next epoch needs."""

    state: np.ndarray  # what `torch.save` writes of the weights and the optimiser, as uint8
    history: np.ndarray  # (epochs, 2): the log likelihood per frame, and the seconds taken


class Optimiser:
    """Muon for the hidden matrices of a network with blocks, and AdamW for all other weights."""

    def __init__(self, network: Network) -> None:
        self.parameters = dict(network.named_parameters())
        self.momenta = {
            name: torch.zeros_like(parameter)
            for name, parameter in self.parameters.items()
            if network.blocks and parameter.ndim == 2 and not name.startswith("heads.")
        }
        others = [self.parameters[name] for name in self.parameters if name not in self.momenta]
        self.adam = torch.optim.AdamW(others, betas=ADAM_BETAS, weight_decay=ADAM_DECAY, fused=True)

    def forget(self) -> None:
        self.adam.state.clear()
        for momentum in self.momenta.values():
            momentum.zero_()

    @torch.no_grad()
    def step(self, rate: float, gradients: Sequence[Tensor], workers: Workers) -> None:
        """Move the weights against the gradient, scaled to length one."""
        squares = [torch.dot(gradient.ravel(), gradient.ravel()) for gradient in gradients]
        scale = torch.stack(squares).sum().clamp(min=1e-24).rsqrt()
        for parameter, gradient in zip(self.parameters.values(), gradients, strict=True):
            parameter.grad = gradient.mul_(scale).contiguous()
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        self._muon(MUON_RATE * rate, workers)

    def _muon(self, rate: float, workers: Workers) -> None:
        """Muon (Jordan et al., 2024) follows Nesterov's momentum with all its singular values made
        about one, so that rare directions are learnt as fast as common ones. torch's own Muon
        multiplies in bfloat16, which is far slower on most processors."""
        matrices, ahead = [self.parameters[name] for name in self.momenta], []
        for matrix, momentum in zip(matrices, self.momenta.values(), strict=True):
            momentum.lerp_(matrix.grad, 1 - MUON_MOMENTUM)
            ahead.append(matrix.grad.lerp_(momentum, MUON_MOMENTUM))
        for matrix, direction in zip(matrices, workers.map(orthogonalise, ahead), strict=True):
            matrix.mul_(1 - rate * MUON_DECAY)
            matrix.sub_(direction, alpha=rate * MUON_SIZE * math.sqrt(max(matrix.shape)))


def orthogonalise(matrix: Tensor) -> Tensor:
    """Return about U Vᵀ, where the matrix is U S Vᵀ. It iterates on the smaller Gram matrix."""
    tall = len(matrix) > matrix.shape[1]
    gram = matrix.T @ matrix if tall else matrix @ matrix.T
    norm = gram.norm().clamp(min=1e-30)
    gram, total = gram / norm, norm**-0.5
    for n, (a, b, c) in enumerate(NEWTON_SCHULZ):
        lift = torch.addmm(gram, gram, gram, beta=b, alpha=c)
        lift.diagonal().add_(a)
        total = lift @ total if n else lift * total
        if n < len(NEWTON_SCHULZ) - 1:
            gram = lift @ gram @ lift
    return matrix @ total.T if tall else total @ matrix


def train(
    network: Network,
    data: Dataset,
    schedule: Schedule,
    journal: StepJournal,
    threads: int = 1,
    label: str = "train",
    held_out: Dataset | None = None,
    team: Team = ALONE,
) -> np.ndarray:
    """Train the network in place, and return the history as `Checkpoint` has it.

    The journal records each epoch, so a killed run resumes with the same result. With `held_out`
    data, the history is measured there, training stops when that stops improving, and the best
    epoch's weights are kept. A network that is still `stuck` after its trial has found a poor
    optimum, and spends the other epochs on a fresh start.

    In a `team`, each epoch starts from the leader's checkpoint, and the others end by EndOfTurn.
    """
    device = choose_device()
    if device.type == "cuda":
        device = torch.device("cuda", team.rank % torch.cuda.device_count())
    elif team.size > 1:  # processes cannot share Apple's GPU
        device = torch.device("cpu")
    optimiser = Optimiser(network.to(device))

    def save(best: dict[str, Tensor], history: np.ndarray) -> Checkpoint:
        state = network.state_dict(), optimiser.adam.state_dict(), optimiser.momenta, best
        torch.save(state, file := io.BytesIO())
        return Checkpoint(np.frombuffer(file.getbuffer(), np.uint8), history)

    def load(checkpoint: Checkpoint) -> Any:
        file = io.BytesIO(checkpoint.state.tobytes())
        weights, adam, optimiser.momenta, best = torch.load(file, device, weights_only=True)
        network.load_state_dict(weights)
        optimiser.adam.load_state_dict(adam)
        return best

    def epoch(checkpoint: Checkpoint) -> Checkpoint:
        fits, began = checkpoint.history[:, 0].tolist(), time.perf_counter()
        if held_out and fits and len(fits) - 1 - np.argmax(fits) >= PATIENCE:
            return checkpoint
        best = load(checkpoint)
        is_judged = SHORTEST_TRIAL <= len(fits) == round(TRIAL * schedule.epochs)
        if is_judged and fits[-1] < schedule.stuck:
            print(f"{label}: the network is not learning, so it starts afresh", file=sys.stderr)
            network.load_state_dict(Network(network.architecture, schedule.seed + 1).state_dict())
            optimiser.forget()
        fit = _train_epoch(optimiser, data, schedule, len(fits), workers)
        if held_out:
            fit = _log_likelihood(network, held_out)
        if not held_out or fit >= max(fits, default=fit):
            best = network.state_dict()
        return save(best, np.vstack([checkpoint.history, [fit, time.perf_counter() - began]]))

    def leaders(checkpoint: Checkpoint) -> Checkpoint:
        state, history = map(workers.leaders, checkpoint)
        return Checkpoint(state, history.reshape(-1, 2))

    start = partial(save, network.state_dict(), np.zeros((0, 2)))
    with start_workers(network, threads, team) as workers:
        if team.rank:
            while len((checkpoint := leaders(start())).history) < schedule.epochs:
                epoch(checkpoint)
            raise EndOfTurn
        last = journal.repeat(
            Checkpoint, start, lambda state: epoch(leaders(state)), schedule.epochs, label
        )
        leaders(last)
    network.load_state_dict(load(last))
    return last.history


def _train_epoch(
    optimiser: Optimiser,
    data: Dataset,
    schedule: Schedule,
    number: int,
    workers: Workers,
) -> float:
    """Make one pass, and return the mean log likelihood per frame under the first head."""
    random, fits = np.random.default_rng([schedule.seed, number]), list[float]()
    for share, makers in data.epoch(random):
        parts = zip(makers, random.spawn(len(makers)), strict=True)
        gradients, fit = workers.gradients([partial(_loss, schedule.dropout, *p) for p in parts])
        done = (number + share) / schedule.epochs
        optimiser.step(schedule.rate * min(done / WARM_UP, 1 - done), gradients, workers)
        fits += fit
    return workers.mean(fits)


def _loss(
    dropout: float, make: BatchMaker, random: np.random.Generator, network: Network
) -> tuple[Tensor, float]:
    """Return the loss of one part of a batch, and the first head's fit per frame."""
    batch = make(random)
    losses = network.losses(batch, partial(_drop_out, dropout, random))
    total = torch.stack([LOSS_WEIGHTS[head] * loss for head, loss in losses.items()]).sum()
    return total, -next(iter(losses.values())).item() / len(batch.frames)


def _drop_out(rate: float, random: np.random.Generator, x: Tensor) -> Tensor:
    """Dropout from random bytes. torch's own is several times as slow, and takes no generator."""
    dropped = round(256 * rate)
    noise = random.bit_generator.random_raw(x.numel() // 8 + 1).view(np.uint8)[: x.numel()]
    kept = torch.from_numpy((noise >= dropped).view(np.uint8)).to(x.device).view(x.shape)
    return x * kept.float().mul_(256 / (256 - dropped))


@torch.no_grad()
def _log_likelihood(network: Network, data: Dataset) -> float:
    """Return the mean per frame, under the first head."""
    random, loss, frames = np.random.default_rng(0), 0.0, 0
    for batch in (make(random) for _, makers in data.epoch(random) for make in makers):
        loss += next(iter(network.losses(batch).values())).item()
        frames += len(batch.frames)
    return -loss / frames


@cache
def choose_device() -> torch.device:
    """Return CUDA or Apple's GPU if it trains a small network as the processor does, or else the
    processor. torch also offers GPUs for which it has no code, or whose memory is full."""
    torch.backends.cudnn.deterministic = True
    for name, backend in (("cuda", torch.cuda), ("mps", torch.backends.mps)):
        if backend.is_available():
            try:
                torch.testing.assert_close(_trial(name), _trial("cpu"), rtol=0.02, atol=0)
                return torch.device(name)
            except Exception as error:  # drivers fail in many ways
                cause = str(error).strip().partition("\n")[0]
                print(f"{name} failed a test, so the processor is used: {cause}", file=sys.stderr)
    return torch.device("cpu")


def _trial(device: str) -> Tensor:
    """Return the fit of a small network before each of two steps on this device."""
    network = Network(Architecture(8, 16, 1, {"ctc": 4, "phone": 3}, stride=2)).to(device)
    optimiser, random, fits = Optimiser(network), np.random.default_rng(0), list[float]()
    frames = torch.from_numpy(random.standard_normal((16, 8), np.float32))
    batch = Batch(frames, {"phone": np.arange(16) % 4 - 1}, [10, 6], [[1, 2, 3], [2]])
    with start_workers(network, 1, ALONE) as workers:
        for _ in range(2):
            gradients, fit = workers.gradients([partial(_loss, 0.1, lambda _: batch, random)])
            optimiser.step(0.01, gradients, workers)
            fits += fit
    return torch.tensor(fits)
