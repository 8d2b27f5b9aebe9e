import numpy as np
import pytest

from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.multilingual.boost import FrameNetwork, LanguageBoost, Mixtures

GUESTS = np.array([False, False, True, True])


def test_the_posteriorgram_is_blurred_and_an_absent_phone_stays_zero():
    arrays = [[0, 2, 1, 3], [0, 0, 1, 2], [1, 2, 3, 3], [0, 1, 2, 2], [-1] * 4]
    lattice = Lattice(
        *map(np.array, arrays), np.log([0.9, 0.1, 1, 1]).astype("f4"), np.zeros(4, "f4")
    )
    found = lattice.posteriorgram(Weights(1.0), 4)
    np.testing.assert_allclose(found, [[0.9, 0.1, 0, 0], [0.9, 0, 0.1, 0], [0, 0, 1, 0]], atol=1e-6)
    blurred = LanguageBoost("posteriorgram", GUESTS, beta=0.01, context=1).inputs(found, found)
    np.testing.assert_allclose(blurred[0, :4], [0.9**0.01, 0.1**0.01, 0, 0], rtol=1e-6)
    np.testing.assert_allclose(blurred[1, 4:], np.r_[blurred[0, :4], blurred[2, :4]], atol=1e-6)


def test_only_a_guest_above_one_half_is_boosted():
    posteriors = np.array([[0.9, 0, 0.1, 0], [0.2, 0, 0.4, 0.4], [0.2, 0, 0, 0.8], [0, 0, 1, 0]])
    expected = [[0] * 4, [0] * 4, [0, 0, 0, np.log(4)], [0, 0, np.log(99), 0]]
    np.testing.assert_allclose(LanguageBoost("oracle", GUESTS).log_odds(posteriors), expected)


@pytest.mark.parametrize("kind", [FrameNetwork, Mixtures])
@pytest.mark.parametrize("classes", [[0, 2], [0, 2, 3]])
def test_classifiers_tell_one_or_several_guests_from_the_rest(kind, classes):
    rng = np.random.default_rng(0)
    label = rng.choice(classes, 1500)
    x = (rng.normal(size=(1500, 4)) + 5 * np.eye(4)[label] + 30).astype(np.float32)
    found = kind.fit(x[:1000], label[:1000], 4)(x[1000:])
    np.testing.assert_allclose(found.sum(axis=1), 1, rtol=1e-5)
    assert (found.argmax(axis=1) == label[1000:]).mean() > 0.97


def test_with_equal_priors_a_network_finds_a_rare_guest():
    rng = np.random.default_rng(0)
    label = 2 * (rng.random(6000) < 0.1)
    x = (rng.normal(size=(6000, 1)) + label[:, None] / 2).astype(np.float32)
    usual, equal = (
        FrameNetwork.fit(x, label, 3, one)(x[label > 0])[:, 2] > 0.5 for one in (False, True)
    )
    # Classes one deviation apart: the even threshold finds 69%, and that of the priors 4%.
    assert usual.mean() < 0.15 and equal.mean() == pytest.approx(0.69, abs=0.1)
