"""From several channels to one."""

import numpy as np

_MEMORY = 2.0  # seconds over which the channels are compared
_CANCELS = 0.5  # a sum with under this share of its parts' energy has cancelled
_FRAME = 0.02  # seconds
_QUIET = 0.1  # the quantile of the frames' energies that is taken for the noise
_STEADY = 3.0  # in steady noise, no frame has more than so many times that energy
_SPEECH = 100.0  # and in speech, some frame does
_HARMFUL = 2.0  # hiss matters once it adds so many times the noise that is there without it


class Mixer:
    """The mean of a stream's channels, or the one `channel`, counted from 0.

    A miswired cable inverts a channel, and the mean is then silence. Such a one is turned back.
    Of two channels, one is left out while it adds nothing to the other but loud, steady noise.
    """

    def __init__(self, rate: int, channel: int | None = None) -> None:
        self._rate, self._channel = rate, channel
        self._signs, self._products = np.ones(0, np.float32), np.zeros((0, 0))
        self._frames, self._turned = 0, 0
        self._clean: int | None = None  # the one channel of two that is in use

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
        channels = np.array(block.T, np.float64, order="C")
        channels -= channels.mean(axis=1, keepdims=True)
        self._compare(channels)
        weights = self._signs / count
        if count == 2 and len(block) > 2 * _FRAME * self._rate:
            self._clean = self._clean_channel(channels)
        if count == 2 and self._clean is not None:
            return block[:, self._clean] * np.float32(weights @ self._gains(self._clean))
        return block @ weights

    def _gains(self, channel: int) -> np.ndarray:
        """How strongly each channel holds the sound of this one."""
        products = self._products[channel]
        return np.asarray(products / (products[channel] or 1.0))

    def _clean_channel(self, channels: np.ndarray) -> int | None:
        plain = self._frame_products(channels)
        # Differences weigh the high frequencies, where hiss covers speech and rumble does not.
        high = self._frame_products(np.diff(channels))
        for index, own in enumerate(np.eye(2)):
            gains = self._gains(index)
            added = own[::-1] - gains[1 - index] * own  # what only the other channel holds
            noise, peak = _noise_and_peak(plain, added)
            hiss, hiss_peak = _noise_and_peak(high, added)
            if not (0 < peak <= _STEADY * noise and hiss_peak <= _STEADY * hiss):
                continue  # it is nothing, or perhaps another speaker
            own_noise, own_peak = _noise_and_peak(high, own * (self._signs @ gains))
            is_harmful = own_peak > _SPEECH * own_noise and hiss > _HARMFUL * own_noise
            # The choice lasts through a pause, so that the noise does not come and go.
            if is_harmful or index == self._clean:
                return index
        return None

    def _frame_products(self, channels: np.ndarray) -> np.ndarray:
        """(frames, 2, 2): the channels' inner products within each frame."""
        length = round(_FRAME * self._rate)
        frames = channels[:, : channels.shape[1] // length * length].reshape(2, -1, length)
        return np.asarray(np.einsum("afs,bfs->fab", frames, frames))

    def _compare(self, channels: np.ndarray) -> None:
        signs, products, frames = self._signs, self._products, channels.shape[1]
        products *= np.exp(-frames / self._rate / _MEMORY)
        products += channels @ channels.T
        for n in range(1, len(signs)):  # each against the sum of those before it
            apart = signs[:n] @ products[:n, :n] @ signs[:n] + products[n, n]
            if apart + 2 * signs[n] * signs[:n] @ products[:n, n] < _CANCELS * apart:
                signs[n] *= -1
        self._frames += frames
        self._turned += frames * bool((signs < 0).any())


def _noise_and_peak(products: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The energies of a quiet frame and of the loudest, in this weighted sum of the channels."""
    energies = np.sort(products @ weights @ weights)
    return energies[int(_QUIET * len(energies))], energies[-1]
