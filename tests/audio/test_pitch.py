import numpy as np
import pytest

from mixphone.audio.front_end import FrontEnd
from mixphone.lang.text.inference import writes_tone


@pytest.mark.parametrize(("rate", "voice"), [(8000, 100), (16000, 220), (22050, 150)])
def test_pitch_follows_a_voice_and_bridges_its_gaps(rate, voice):
    front_end, times = FrontEnd(rate, pitch=True), np.arange(3 * rate) / rate
    hertz = voice * 2 ** (0.3 * np.sin(2 * np.pi * 2 * times))
    sound = sum(0.1 * np.sin(k * 2 * np.pi * np.cumsum(hertz) / rate) / k for k in range(1, 9))
    sound[rate : rate + rate // 5] = np.random.default_rng(0).normal(0, 0.02, rate // 5)
    cepstra = front_end.cepstra(sound.astype(np.float32))
    voicing, pitch = cepstra[:-3, -2:].T
    truth, gap = np.log(hertz[front_end.length // 2 :: front_end.step])[: len(pitch)], np.r_[97:122]
    assert np.corrcoef(np.delete(pitch, gap), np.delete(truth, gap))[0, 1] > 0.97
    assert voicing[gap[5:-5]].max() < np.delete(voicing, gap).min()
    assert abs(pitch[gap]).max() < 1.1 * abs(np.delete(pitch, gap)).max()
    assert (cepstra[:, :-2] == FrontEnd(rate).cepstra(sound.astype(np.float32))[:, :-2]).all()


@pytest.mark.parametrize("samples", [1, 401, 16000])
def test_silence_has_a_finite_pitch(samples):
    assert np.isfinite(FrontEnd(pitch=True).cepstra(np.zeros(samples, np.float32))).all()


@pytest.mark.parametrize(
    ("text", "tonal"),
    [
        ("mo fẹ́ lọ sí ilé", True),
        ("ni3 hao3 ma", True),
        ("el niño comió pan con queso", False),
        ("àwọn ọmọdé ń kàwé nílé", True),
        ("tôi là người Việt Nam", True),
        ("e Valèria meletà o giornàle", False),
        ("καλημέρα τι κάνεις σήμερα", False),
        ("1999 2000 ok", False),
        ("", False),
    ],
)
def test_written_tone_is_told_from_a_few_accents(text, tonal):
    assert writes_tone(text.split(), dict.fromkeys(text.split(), 1)) == tonal
