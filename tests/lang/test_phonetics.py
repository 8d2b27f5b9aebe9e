import numpy as np
import pytest

from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import UNREADABLE, phone_classes, phone_distances, segments

SYMBOLS = {"en": "p b t g m n s tʃ i u ɑ aɪ ɝ XX", "zh": "ɡ ʈʂʰ i"}
PHONES = [*NON_SPEECH, *(Phone(s, code, s) for code in SYMBOLS for s in SYMBOLS[code].split())]
NAMES = np.array([phone.name for phone in PHONES])


@pytest.mark.parametrize(
    ("symbols", "count"),
    [("g ᵻ tʃ t͡ʃ ʧ ts ʈʂʰ tʂ tɕ tsː ã a3 ˈa a˥˩", 1), ("ɝ ɚ aɪ", 2), ("AA ? 3", 0)],
)
def test_segments(symbols, count):
    assert {len(segments(symbol)) for symbol in symbols.split()} == {count}


@pytest.mark.parametrize(
    ("name", "members"),
    [
        ("silence", "sil"),
        ("voiceless plosive", "p@en t@en"),
        ("affricate", "tʃ@en ʈʂʰ@zh"),
        ("nasal", "m@en n@en"),
        ("labial", "p@en b@en m@en"),
        ("starts low vowel", "ɑ@en aɪ@en"),
        ("ends front vowel", "i@en aɪ@en i@zh"),
        ("velar", "g@en ɡ@zh"),
        ("language zh", "ɡ@zh ʈʂʰ@zh i@zh"),
        ("/XX/", "XX@en"),
    ],
)
def test_classes(name, members):
    assert list(NAMES[phone_classes(PHONES)[name]]) == members.split()


def test_masks_are_distinct_and_tell_all_phones_apart():
    masks = np.array(list(phone_classes(PHONES).values()))
    assert masks.dtype == bool and masks.any(axis=1).all() and not masks.all(axis=1).any()
    assert len(np.unique(masks, axis=0)) == len(masks)
    assert len(np.unique(masks.T, axis=0)) == len(PHONES)


def test_distances():
    distances = phone_distances(PHONES)

    def between(a, b):
        return distances[list(NAMES).index(a), list(NAMES).index(b)]

    assert (distances == distances.T).all()
    assert ((distances == 0) == np.eye(len(PHONES))).all()
    assert np.isinf(distances[:2, 2:]).all() and np.isfinite(distances[2:, 2:]).all()
    assert between("g@en", "ɡ@zh") < between("p@en", "b@en") < between("p@en", "n@en")
    assert between("p@en", "i@en") < UNREADABLE <= between("p@en", "XX@en")
