"""Training the hybrid network's weights on labelled frames. Needs the `neural` extra."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from mixphone.gmm.training_set import Speech
from mixphone.nn.devices import DEVICE, HALF, arithmetic, product
from mixphone.nn.optimisers import ADAM_DECAY, BETAS, scheduled
from mixphone.parallel import ordered_map

PARTS = 2 if DEVICE.type == "cpu" else 1  # of a batch; fixed, so that the cores change no sum
BATCH = 1024  # frames
BUFFER = 200_000  # frames of speech that are shuffled together
LEARNING_RATE = 2e-3
LANGUAGE_WEIGHT = 0.2
_TYPE = torch.bfloat16 if HALF else torch.float32


class Weights(NamedTuple):
    """Each matrix's last row is its bias. `output` has the states' columns, then the languages'."""

    hidden: np.ndarray
    output: np.ndarray


class Learner(NamedTuple):
    """All that the next epoch needs: the weights, and Adam's two averages."""

    weights: Weights
    momentum: Weights
    energy: Weights
    steps: int


class Examples(NamedTuple):
    x: torch.Tensor  # standardised frames
    labels: torch.Tensor  # its state and its language


@dataclass(frozen=True)
class Course:
    states: int
    dropout: float
    mean: np.ndarray
    scale: np.ndarray
    threads: int

    def start(self, hidden: int, languages: int) -> Learner:
        random, inputs = np.random.default_rng(0), len(self.mean)
        shapes = (inputs + 1, hidden), (hidden + 1, self.states + languages)
        return resting(
            Weights(*(random.normal(0, 0.5 * s[0] ** -0.5, s).astype("f4") for s in shapes))
        )

    def epoch(
        self,
        learner: Learner,
        speech: Speech,
        labels: Mapping[str, np.ndarray],
        number: int,
        epochs: int,
    ) -> Learner:
        """One pass over every second frame."""
        weights, momentum, energy = (
            [torch.tensor(one, device=DEVICE) for one in part] for part in learner[:3]
        )
        adam = torch.optim.AdamW(weights, betas=BETAS, weight_decay=ADAM_DECAY, fused=True)
        for one, mean, square in zip(weights, momentum, energy, strict=True):
            step = torch.tensor(float(learner.steps), device=DEVICE)
            adam.state[one] = {"step": step, "exp_avg": mean, "exp_avg_sq": square}
        random, steps = np.random.default_rng([number, learner.steps]), learner.steps
        frames, seen = sum(map(len, labels.values())) / 2, 0
        with arithmetic(), ThreadPoolExecutor(min(self.threads, PARTS)) as pool:
            for examples in self._buffers(speech, labels, random):
                order = torch.tensor(random.permutation(len(examples.x)), device=DEVICE)
                # A small corpus needs more steps than full batches would give it.
                for batch in order.tensor_split(
                    -(-len(order) // min(BATCH, int(frames) // 64 + 8))
                ):
                    done = (number + (seen := seen + len(batch)) / (frames + len(labels))) / epochs
                    gradient = partial(self._gradient, [one.to(_TYPE) for one in weights], examples)
                    seeds = random.integers(1 << 62, size=PARTS).tolist()
                    parts = pool.map(gradient, batch.tensor_split(PARTS), seeds)
                    for one, first, *rest in zip(weights, *parts, strict=True):
                        one.grad = sum(rest, first.float())
                    adam.param_groups[0]["lr"] = scheduled(LEARNING_RATE, done)
                    adam.step()
                    steps += 1
        return Learner(_arrays(weights), _arrays(momentum), _arrays(energy), steps)

    def log_likelihood(
        self, weights: Weights, speech: Speech, labels: Mapping[str, np.ndarray]
    ) -> float:
        """The mean log P(the true state | frame)."""
        tensors, total, count = [torch.tensor(w, device=DEVICE).to(_TYPE) for w in weights], 0.0, 0

        def loss(examples: Examples, rows: torch.Tensor) -> float:
            with arithmetic():
                z = self._outputs(tensors, examples, rows, None)[:, : self.states]
                return float(functional.cross_entropy(z, examples.labels[rows, 0], reduction="sum"))

        for examples in self._buffers(speech, labels, np.random.default_rng(0)):
            batches = torch.arange(len(examples.x), device=DEVICE).split(BATCH)
            total += sum(ordered_map(partial(loss, examples), batches, self.threads))
            count += len(examples.x)
        return -total / count

    def _outputs(
        self, weights: list[torch.Tensor], examples: Examples, rows: torch.Tensor, seed: int | None
    ) -> torch.Tensor:
        """With a `seed`, some inputs and hidden units drop out."""
        random = np.random.default_rng(seed)

        def layer(x: torch.Tensor, matrix: torch.Tensor) -> torch.Tensor:
            if seed is not None and (dropped := round(256 * self.dropout)):
                kept = np.frombuffer(random.bytes(x.numel()), np.uint8).reshape(x.shape) >= dropped
                x = x * torch.from_numpy(kept).to(x) * (256 / (256 - dropped))
            return product(x, matrix[:-1]) + matrix[-1]

        return layer(layer(examples.x[rows], weights[0]).relu(), weights[1]).float()

    def _gradient(
        self, weights: list[torch.Tensor], examples: Examples, rows: torch.Tensor, seed: int
    ) -> tuple[torch.Tensor, ...]:
        with arithmetic():
            own = [one.detach().requires_grad_() for one in weights]
            z, (state, language) = self._outputs(own, examples, rows, seed), examples.labels[rows].T
            states, languages = z.tensor_split([self.states], dim=1)
            loss = functional.cross_entropy(states, state, reduction="sum")
            loss += LANGUAGE_WEIGHT * functional.cross_entropy(languages, language, reduction="sum")
            return torch.autograd.grad(loss / BATCH, own)

    def _buffers(
        self, speech: Speech, labels: Mapping[str, np.ndarray], random: np.random.Generator
    ) -> Iterator[Examples]:
        """The utterances in a random order, each with either its odd frames or its even ones."""

        def of(choice: tuple[str, int]) -> tuple[torch.Tensor, np.ndarray]:
            name, odd = choice
            x = (speech.features[name][odd::2] - self.mean) * self.scale
            return torch.from_numpy(x).to(_TYPE), labels[name][odd::2]

        names = random.permutation(list(labels))
        for own in np.array_split(names, min(-(-speech.frames // BUFFER), len(names))):
            choices = zip(own.tolist(), random.integers(2, size=len(own)).tolist(), strict=True)
            x, targets = zip(*ordered_map(of, choices, self.threads), strict=True)
            yield Examples(
                torch.cat(x).to(DEVICE), torch.tensor(np.concatenate(targets)).long().to(DEVICE)
            )


def _arrays(tensors: list[torch.Tensor]) -> Weights:
    return Weights(*(one.cpu().numpy() for one in tensors))


def resting(weights: Weights) -> Learner:
    zeros = Weights(*map(np.zeros_like, weights))
    return Learner(weights, zeros, zeros, 0)
