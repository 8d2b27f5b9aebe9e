"""The layers of pretrained encoders, written to give the library's frames with less work.

Each takes the library's layer for its weights. Frames are shaped (batch, frames, width).
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

DECAYED = 0.2  # the size of a neuron's weights, as a share of that at the upper quartile
NEURONS = 64  # they are kept in multiples of this, which suits the matrix products


def attention(
    heads: int, queries: Tensor, keys: Tensor, values: Tensor, bias: Tensor | None = None
) -> Tensor:
    """Return softmax(q kᵀ / √d + bias) v, with the heads side by side. torch's own function is
    exported with two more passes over its inputs."""
    scores = by_head(queries, heads) @ by_head(keys, heads).transpose(2, 3)
    scores = scores * (int(queries.shape[2]) // heads) ** -0.5
    mixed = (scores if bias is None else scores + bias).softmax(dim=3) @ by_head(values, heads)
    return mixed.transpose(1, 2).reshape(int(values.shape[0]), -1, int(values.shape[2]))


def by_head(x: Tensor, heads: int) -> Tensor:
    # Whole numbers are traced as constants, where the sizes themselves would be computed each time.
    return x.reshape(int(x.shape[0]), -1, heads, int(x.shape[2]) // heads).transpose(1, 2)


class WhisperLayer(nn.Module):
    """Attention and then two linear layers, each of which adds to the frames."""

    def __init__(self, weights: Any) -> None:
        super().__init__()
        self.weights = weights

    def drop_decayed_neurons(self) -> None:
        """In Whisper's lower layers, training let many neurons' weights decay to almost nothing.
        The weights alone tell which, so leaving them out favours no language."""
        up, down, norm = self.weights.fc1, self.weights.fc2, self.weights.final_layer_norm
        sizes = (up.weight * norm.weight).norm(dim=1) * down.weight.norm(dim=0)
        alive = int((sizes >= DECAYED * sizes.quantile(0.75)).sum())
        kept = sizes.argsort(descending=True, stable=True)[: alive + -alive % NEURONS].sort().values
        up.weight.data, up.bias.data = up.weight.data[kept], up.bias.data[kept]
        down.weight.data = down.weight.data[:, kept].contiguous()

    def forward(self, x: Tensor) -> Tensor:
        own, heard = self.weights, self.weights.self_attn
        normal = own.self_attn_layer_norm(x)
        inputs = (layer(normal) for layer in (heard.q_proj, heard.k_proj, heard.v_proj))
        x = x + heard.out_proj(attention(heard.num_heads, *inputs))
        return x + own.fc2(own.activation_fn(own.fc1(own.final_layer_norm(x))))


class StridedConvolution(nn.Module):
    """Whisper's second convolution, on (batch, channels, 2 × frames), as a linear layer on three
    neighbours, to be quantised."""

    def __init__(self, weights: Any) -> None:
        super().__init__()
        self.weight = nn.Parameter(weights.weight.transpose(1, 2).flatten(1))
        self.bias = weights.bias

    def forward(self, x: Tensor) -> Tensor:
        channels = self.weight.shape[1] // 3
        pairs = x.transpose(1, 2).reshape(x.shape[0], -1, 2 * channels)
        before = functional.pad(pairs[:, :-1, channels:], [0, 0, 1, 0])
        return functional.linear(torch.cat([before, pairs], dim=2), self.weight, self.bias)


class RelativeAttention(nn.Module):
    """Attention with a key for each distance (Shaw et al., 2018). The library's makes a vector for
    each pair of frames, which takes 0.6 GB for a window; this one looks up their products."""

    def __init__(self, weights: Any) -> None:
        super().__init__()
        self.weights = weights

    def distances(self, x: Tensor) -> Tensor:
        """Return which key serves each pair of frames, as (batch, heads, frames, frames)."""
        own, times = self.weights, torch.arange(x.shape[1], device=x.device)
        left, right = own.left_max_position_embeddings, own.right_max_position_embeddings
        keys = (times - times[:, None]).clamp(-left, right) + left
        return keys.expand(x.shape[0], own.num_heads, -1, -1)

    def forward(
        self, hidden_states: Tensor, relative_position_embeddings: Tensor, **_: object
    ) -> tuple[Tensor, None]:
        """The second argument, so named by the library, is what `distances` gives."""
        own = self.weights
        queries, keys, values = (
            layer(hidden_states) for layer in (own.linear_q, own.linear_k, own.linear_v)
        )
        by_distance = own.distance_embedding.weight.T * own.head_size**-0.5
        products = by_head(queries, own.num_heads) @ by_distance
        bias = products.gather(3, relative_position_embeddings)
        return own.linear_out(attention(own.num_heads, queries, keys, values, bias)), None


class CausalConvolution(nn.Module):
    """The Conformer's convolution. Its pointwise steps are linear layers, to be quantised."""

    def __init__(self, weights: Any) -> None:
        super().__init__()
        self.before, self.after = weights.layer_norm, weights.depthwise_layer_norm
        self.activation = weights.activation
        self.up = nn.Parameter(weights.pointwise_conv1.weight[..., 0])
        self.filters = nn.Parameter(weights.depthwise_conv.weight[:, None])
        self.down = nn.Parameter(weights.pointwise_conv2.weight[..., 0])

    def forward(self, x: Tensor, **_: object) -> Tensor:
        x = functional.glu(functional.linear(self.before(x), self.up))
        image = functional.pad(x.transpose(1, 2)[:, :, None], [self.filters.shape[3] - 1, 0])
        x = functional.conv2d(image, self.filters, groups=len(self.filters))[:, :, 0]
        return functional.linear(self.activation(self.after(x.transpose(1, 2))), self.down)
