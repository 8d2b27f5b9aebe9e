"""From several channels to one."""

import numpy as np

_MEMORY = 2.0  # seconds over which the channels are compared
_CANCELS = 0.5  # a sum with under this share of its parts' energy has cancelled


class Mixer:
    """The mean of a stream's channels, or the one `channel`, counted from 0.

    A miswired cable inverts a channel, and the mean is then silence. Such a one is turned back.
    """

    def __init__(self, rate: int, channel: int | None = None) -> None:
        self._rate, self._channel = rate, channel
        self._signs, self._products = np.ones(0, np.float32), np.zeros((0, 0))
        self._frames, self._turned = 0, 0

    @property
    def inverted(self) -> bool:
        """Whether a channel was turned for much of the stream."""
        return 4 * self._turned > self._frames

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """float32 (frames, channels) to (frames,)."""
        count = block.shape[1]
        if count == 1 or self._channel is not None:  # a broadcast may lose channels midway
            return np.ascontiguousarray(block[:, min(self._channel or 0, count - 1)])
        if count != len(self._signs):
            self._signs, self._products = np.ones(count, np.float32), np.zeros((count, count))
        self._compare(np.nan_to_num(np.array(block.T, np.float64, order="C"), copy=False))
        return block @ (self._signs / count)

    def _compare(self, channels: np.ndarray) -> None:
        signs, products, frames = self._signs, self._products, channels.shape[1]
        channels -= channels.mean(axis=1, keepdims=True)
        products *= np.exp(-frames / self._rate / _MEMORY)
        products += channels @ channels.T
        for n in range(1, len(signs)):  # each against the sum of those before it
            apart = signs[:n] @ products[:n, :n] @ signs[:n] + products[n, n]
            if apart + 2 * signs[n] * signs[:n] @ products[:n, n] < _CANCELS * apart:
                signs[n] *= -1
        self._frames += frames
        self._turned += frames * bool((signs < 0).any())
