import numpy as np
import pytest

from mixphone.audio.augment import at_speed, in_noise
from mixphone.audio.front_end import FrontEnd

TONE = (0.2 * np.sin(2 * np.pi * 500 * np.arange(16000) / 16000)).astype(np.float32)


def test_a_faster_copy_is_shorter_and_higher():
    copy = at_speed(TONE, 16000, 1.25)
    assert len(copy) == 12800 and np.abs(np.fft.rfft(copy, 16000)).argmax() == 625


def test_noise_has_its_level_and_repeats():
    noisy = in_noise(TONE, 16000, 20)
    assert (noisy - TONE).std() == pytest.approx(TONE.std() / 10, rel=1e-3)
    np.testing.assert_array_equal(noisy, in_noise(TONE, 16000, 20))


@pytest.mark.parametrize("variance", [False, True])
def test_pauses_do_not_move_the_normaliser_of_loud_frames(variance):
    rng = np.random.default_rng(0)
    speech, pause = rng.normal(20, 0.5, (400, 13)), rng.normal(5, 0.5, (2000, 13))
    front_end = FrontEnd(speech_only=True, variance=variance)
    short, long = (front_end.normaliser([np.r_[pause[:n], speech]])(speech) for n in (100, 2000))
    np.testing.assert_allclose(short, long, atol=1e-5)
    assert short[:, :13].std() == pytest.approx(0.7 if variance else 0.5, abs=0.03)
