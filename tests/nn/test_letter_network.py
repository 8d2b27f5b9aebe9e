"""The letter network, against its plain equations and against finite differences."""

import numpy as np
import pytest
from scipy.special import expit, log_softmax
from scipy.stats import zscore

from mixphone.decode.ctc.network import LetterNetwork, shapes
from mixphone.nn.ctc_training import PHONE_WEIGHT, UNALIGNED, ctc_loss, phone_loss
from mixphone.nn.layers import Weight, chain, depthwise, dropout

FRAMES = np.random.default_rng(0).normal(size=(22, 3))


def random_network(gated):
    random = np.random.default_rng(1)
    return LetterNetwork(*(random.normal(0, 0.5, shape) for shape in shapes(3, 6, 2, 4, gated)))


@pytest.mark.parametrize("gated", [True, False])
def test_posteriors_follow_the_equations(gated):
    def affine(x, matrix):
        return x @ matrix[:-1] + matrix[-1]

    network = random_network(gated)
    x = affine(FRAMES.reshape(11, 6), network.entry)
    for filters, up, down in zip(*network[1:4], strict=True):
        mixed = np.transpose([np.correlate(x[:, n], filters[n], "same") for n in range(6)])
        z = affine(zscore(mixed, axis=1), up)
        x = x + affine(z[:, :12] * z[:, 12:] * expit(z[:, 12:]) if gated else z.clip(0), down)
    wanted = log_softmax(affine(zscore(x, axis=1), network.exit).reshape(22, 4), axis=1)
    np.testing.assert_allclose(network.log_posteriors(FRAMES), wanted, atol=1e-3)


@pytest.mark.parametrize("gated", [True, False])
@pytest.mark.parametrize("part", LetterNetwork._fields)
def test_the_pass_back_gives_the_slope_of_the_ctc_loss(gated, part):
    def loss(network):
        slopes = LetterNetwork(*(np.full_like(one, np.nan) for one in network))
        layer = chain(*network.layers(slopes, dropout(0.2, np.random.default_rng(2))))
        scores, back = layer(FRAMES.reshape(11, 6))
        value, slope = ctc_loss(log_softmax(scores.reshape(22, 4), axis=1), [2, 2, 1, 3])
        back(slope.reshape(scores.shape))
        return value, getattr(slopes, part)

    own = getattr(network := random_network(gated), part)
    step = np.random.default_rng(3).normal(0, 1e-5, own.shape)
    above, below = (loss(network._replace(**{part: own + sign * step}))[0] for sign in (1, -1))
    assert (loss(network)[1] * step).sum() == pytest.approx((above - below) / 2, rel=1e-3)


@pytest.mark.parametrize("frames", [1, 2, 4, 9])
def test_a_filter_may_be_longer_than_the_utterance(frames):
    random = np.random.default_rng(5)
    x, above, filters = (random.normal(size=shape) for shape in [(frames, 3), (frames, 3), (3, 7)])
    lags = np.array([np.eye(frames, k=lag) for lag in range(-3, 4)])
    y, back = depthwise(weight := Weight(filters, np.full_like(filters, np.nan)))(x)
    np.testing.assert_allclose(y, np.einsum("ck,kts,sc->tc", filters, lags, x))
    np.testing.assert_allclose(back(above), np.einsum("ck,kts,tc->sc", filters, lags, above))
    np.testing.assert_allclose(weight.slope, np.einsum("kts,sc,tc->ck", lags, x, above))


def test_the_phones_add_the_slope_of_their_cross_entropy_and_change_no_output():
    random = np.random.default_rng(4)
    x, head, x_step, head_step, above = (
        random.normal(size=shape) for shape in [(3, 6), (7, 8), (3, 6), (7, 8), (3, 6)]
    )

    def loss(size):
        hidden, own = zscore(x + size * x_step, axis=1), head + size * head_step
        logprobs = log_softmax((hidden @ own[:-1] + own[-1]).reshape(6, 4), axis=1)
        return -PHONE_WEIGHT * logprobs[[0, 1, 4, 5], [3, 0, 2, 2]].sum()

    weight = Weight(head, np.full_like(head, np.nan))
    y, back = phone_loss(weight, [[3, 0], [UNALIGNED] * 2, [2, 2]])(x)
    found = ((back(above) - above) * x_step).sum() + (weight.slope * head_step).sum()
    assert y is x and found == pytest.approx((loss(1e-5) - loss(-1e-5)) / 2e-5, rel=1e-3)


def test_labels_that_do_not_fit_teach_nothing():
    value, slope = ctc_loss(np.log(np.full((2, 4), 0.25)), [2, 2])
    assert value == 0 and not slope.any()
