import numpy as np
import pytest

from mixphone.kernels.quantisation import PASSES, ZERO, quantise


def rotated(x):
    for _ in range(PASSES):
        x = np.hstack([x[:, ::2] + x[:, 1::2], x[:, ::2] - x[:, 1::2]]) / 2**0.5
    return x


@pytest.mark.parametrize("width", [2, 6, 16, 384, 768])
@pytest.mark.parametrize("largest", [63, 127])
def test_the_bytes_are_the_rotated_rows_rounded(width, largest):
    x = np.random.default_rng(0).normal(0, [[1e-6], [1], [1e4]], (3, width)).astype("f4")
    codes, scales = quantise(x, largest)
    levels = codes.astype(int) - ZERO
    assert (np.abs(levels).max(axis=1) == largest).all()
    assert (np.abs(levels - rotated(x) / scales) < 0.501).all()
    np.testing.assert_allclose(rotated(x) @ rotated(x).T, x @ x.T, rtol=1e-3)


def test_a_row_of_zeros_stays_zero():
    codes, scales = quantise(np.zeros((1, 8), "f4"), 127)
    assert (codes == ZERO).all() and np.isfinite(scales).all()
