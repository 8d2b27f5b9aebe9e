"""The one network, its loss, and its export to ONNX.

ConvNeXt blocks (Liu et al., 2022) run along time, under a linear head for each kind of target.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mixphone.kernels.ctc_search import BLANK
from mixphone.nn.data import UNALIGNED, Batch, Standardisation
from mixphone.nn.graph import KERNEL, Architecture, Head, OnnxNetwork

Dropout = Callable[[Tensor], Tensor]

BLANK_LEAD = 5.0  # the blank's log odds against each other label, before training
# CTC leaves the network to find each letter's sound, which takes it many epochs. A phone head,
# on this share of the blocks, tells it at once.
PHONE_DEPTH = 2 / 3
LOSS_WEIGHTS: dict[Head, float] = {"ctc": 1.0, "phone": 0.3, "state": 1.0, "language": 0.2}


class Block(nn.Module):
    """A filter along time for each channel, layer normalisation, and two linear layers."""

    def __init__(self, width: int, gated: bool) -> None:
        super().__init__()
        self.gated = gated
        self.filters = nn.Parameter(torch.empty(width, 1, KERNEL))
        self.up = nn.Linear(width, (4 if gated else 3) * width)
        self.down = nn.Linear((2 if gated else 3) * width, width)

    def forward(self, x: Tensor) -> Tensor:
        """Map (steps, width) to (steps, width)."""
        # As a channels-last image, x needs no copy, and this is four times as fast as `conv1d`.
        image, filters = x[None, :, None].permute(0, 3, 1, 2), self.filters[..., None]
        image = functional.conv2d(image, filters, padding=(KERNEL // 2, 0), groups=len(filters))
        x = self.up(_normalise(image.permute(0, 2, 3, 1).reshape(x.shape)))
        if self.gated:  # SwiGLU (Shazeer, 2020)
            values, gates = x.chunk(2, dim=1)
            x = values * functional.silu(gates)
        else:
            x = x.relu()
        output: Tensor = self.down(x)
        return output


class Network(nn.Module):
    """Maps standardised frames to log posteriors. `nn.graph` writes the same layers in ONNX."""

    def __init__(self, architecture: Architecture, seed: int = 0) -> None:
        super().__init__()
        self.architecture = architecture
        inputs, width, blocks, heads, stride, gated = architecture
        self.entry = nn.Linear(stride * inputs, width)
        self.blocks = nn.ModuleList(Block(width, gated) for _ in range(blocks))
        self.heads = nn.ModuleDict(
            {head: nn.Linear(width, stride * classes) for head, classes in heads.items()}
        )
        self._initialise(torch.Generator().manual_seed(seed))

    @torch.no_grad()
    def _initialise(self, random: torch.Generator) -> None:
        for name, layer in self.named_modules():
            if isinstance(layer, nn.Linear):
                gain = 1.0 if self.blocks and name.endswith(("entry", "up")) else 0.5
                for parameter in layer.parameters():
                    parameter.normal_(0, gain * layer.in_features**-0.5, generator=random)
            elif isinstance(layer, Block):
                layer.filters.normal_(0, 0.2, generator=random)[..., KERNEL // 2] += 1
        if "ctc" in self.heads:  # from an even start, a common letter may become the blank for good
            bias = self.get_parameter("heads.ctc.bias")
            bias.view(self.architecture.stride, -1)[:, BLANK] = BLANK_LEAD

    def forward(self, frames: Tensor, dropout: Dropout = lambda x: x) -> dict[Head, Tensor]:
        """Return each head's log posteriors as (frames, classes). `frames` is (frames, inputs),
        and their number is a multiple of the stride."""
        layers = [self.entry(dropout(frames).reshape(-1, self.entry.in_features))]
        for block in self.blocks:
            layers.append(layers[-1] + dropout(block(layers[-1])))
        top = dropout(_normalise(layers[-1]) if self.blocks else layers[-1].relu())
        lower, outputs = layers[math.ceil(PHONE_DEPTH * len(self.blocks))], {}
        for head in self.architecture.heads:
            scores = self.heads[head](_normalise(lower) if head == "phone" else top)
            outputs[head] = scores.reshape(len(frames), -1).log_softmax(dim=1)
        return outputs

    def losses(self, batch: Batch, dropout: Dropout = lambda x: x) -> dict[Head, Tensor]:
        """Return each head's negative log likelihood, summed over the batch."""
        device, losses = self.entry.weight.device, {}
        for head, scores in self(batch.frames.to(device), dropout).items():
            if head == "ctc":
                losses[head] = _ctc_loss(scores, batch).to(device)
                if batch.consistency:
                    losses[head] += batch.consistency * disagreement(*scores.chunk(2))
            else:
                classes = torch.tensor(batch.classes[head], dtype=torch.long, device=device)
                losses[head] = functional.nll_loss(
                    scores, classes, ignore_index=UNALIGNED, reduction="sum"
                )
        return losses


def export(network: Network, standardisation: Standardisation) -> OnnxNetwork:
    """Return the network as a graph that reads plain frames, once it has been checked against
    torch. The standardisation is folded into the first layer, and the phone head is left out."""
    architecture, stride = network.architecture, network.architecture.stride
    heads = dict(architecture.heads)
    heads.pop("phone", None)
    weights = {
        name: tensor.numpy()
        for name, tensor in network.cpu().state_dict().items()
        if not name.startswith("heads.phone.")
    }
    mean, scale = standardisation
    weights["entry.weight"] = weights["entry.weight"] * np.tile(scale, stride)
    weights["entry.bias"] = weights["entry.bias"] - weights["entry.weight"] @ np.tile(mean, stride)
    graph = OnnxNetwork.build(architecture._replace(heads=heads), weights)

    frames = np.random.default_rng(0).standard_normal((32 * stride, len(mean)), np.float32)
    with torch.no_grad():
        expected = network(torch.from_numpy(frames))
    for head in heads:
        found = graph.log_posteriors(frames / scale + mean, head)
        if not np.allclose(found, expected[head].numpy(), rtol=0.01, atol=0.05):
            raise RuntimeError(f"the exported network's {head} head differs from the trained one")
    return graph


def restore(graph: OnnxNetwork, standardisation: Standardisation) -> Network:
    """Return a network that continues training `graph`, on frames with this standardisation."""
    network, weights = Network(graph.architecture), graph.weights
    mean, scale = (np.tile(vector, graph.architecture.stride) for vector in standardisation)
    weights["entry.bias"] = weights["entry.bias"] + weights["entry.weight"] @ mean
    weights["entry.weight"] = weights["entry.weight"] / scale
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return network


def disagreement(first: Tensor, second: Tensor) -> Tensor:
    """Consistency regularisation (Yao et al., "CR-CTC", 2025): KL(p ‖ q) + KL(q ‖ p) of two
    versions' log posteriors, where each is a fixed teacher of the other."""
    divergence = partial(functional.kl_div, reduction="sum", log_target=True)
    return divergence(first, second.detach()) + divergence(second, first.detach())


def _normalise(x: Tensor) -> Tensor:
    return functional.layer_norm(x, x.shape[1:])


def _ctc_loss(log_posteriors: Tensor, batch: Batch) -> Tensor:
    """The CTC loss (Graves et al., 2006), which is zero where the labels do not fit the frames. It
    is computed on the processor, since MPS lacks it and CUDA's does not repeat.

    A negative label is unknown speech. It fits any frames at no cost, so they teach nothing, where
    blanks would teach that speech is silence."""
    anything = log_posteriors.shape[1]
    utterances = functional.pad(log_posteriors.cpu(), (0, 1)).split(list(batch.lengths))
    labels = torch.tensor([label for labels in batch.labels for label in labels], dtype=torch.long)
    return functional.ctc_loss(
        nn.utils.rnn.pad_sequence(list(utterances)),
        labels.where(labels >= 0, anything),
        torch.tensor(batch.lengths),
        torch.tensor(list(map(len, batch.labels))),
        blank=BLANK,
        reduction="sum",
        zero_infinity=True,
    )
