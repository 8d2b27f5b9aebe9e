import json
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import mixphone
from mixphone.decode.hypotheses import DecodedWord
from mixphone.formats import file_content
from mixphone.formats.annotations import tiers_of
from mixphone.lang.lexicon.lexicon import Pronouncer, Word
from mixphone.model.file import ModelFile
from mixphone.model.phones import with_phones, with_whole_letters
from mixphone.transcript import TimedPhone, TimedWord

FIXTURES = Path(__file__).parents[1] / "fixtures"
AUDIO = FIXTURES / "sentences.flac"


@pytest.fixture(scope="module")
def combined():
    return ModelFile.load(FIXTURES / "format-5-combined/model.mixphone")


def network_of(combined, path, timer):
    replace(combined, recogniser=replace(combined.recogniser.ctc, timer=timer)).save(path)
    return path


@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_a_network_with_a_timer_gives_phones_and_one_without_gives_letters(combined, tmp_path):
    timed, spelt = (
        mixphone.load(network_of(combined, tmp_path / name, timer))
        for name, timer in [("timed", combined.recogniser.hmm), ("spelt", None)]
    )
    phones, letters = timed.transcribe(AUDIO), spelt.transcribe(AUDIO)
    said = [(word.text, word.confidence) for word in letters.words]
    assert said and [(word.text, word.confidence) for word in phones.words] == said
    assert all(
        new.start < old.end and old.start < new.end  # no word is pushed out of its place
        for new, old in zip(phones.words, letters.words, strict=True)
    )
    symbols = {phone.symbol for phone in combined.lexicon.phones}
    for transcript in (phones, timed.align(AUDIO, phones.text)):
        units = [phone for word in transcript.words for phone in word.phones]
        assert {phone.symbol for phone in units} <= symbols
        assert all(a.start < a.end <= b.start for a, b in pairwise(units))
        assert b'"letters"' not in file_content(transcript, "json", AUDIO, unchecked=True)
    for transcript in (letters, spelt.align(AUDIO, [(0, letters.duration, letters.text)])):
        word = json.loads(file_content(transcript, "json", AUDIO, unchecked=True))["words"][0]
        assert "".join(letter["symbol"] for letter in word["letters"]) == word["text"].lower()
        assert word["phones"] == word["letters"] and tiers_of(transcript)[-1].name == "letters"


def test_a_timer_of_another_encoder_is_refused(combined, tmp_path):
    hmm = combined.recogniser.hmm
    other = replace(hmm, encoder=replace(hmm.encoder, checksum="other"))
    with pytest.raises(mixphone.InputError, match="timer"):
        mixphone.load(network_of(combined, tmp_path / "model", other))


def test_hurried_and_unsayable_words_get_phones_near_their_places(combined):
    known, width = combined.lexicon.words[-1], combined.recogniser.hmm.projection.matrix.shape[1]
    words = [DecodedWord(known, n / 50, (n + 1) / 50) for n in range(20)]
    words.append(DecodedWord(Word("<noise>", ""), 2.9, 3.02))
    *hurried, last = with_phones(combined, np.zeros((301, width), np.float32), words)
    assert all(word.phones and 0 <= word.start < word.end < 0.701 for word in hurried)
    assert [phone.symbol for phone in last.phones] == ["spn"] and 2.599 < last.start < last.end


def test_a_new_word_is_timed_where_no_voice_is_installed(combined, monkeypatch):
    monkeypatch.setitem(sys.modules, "phonemizer", None)
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    lexicon = replace(combined.lexicon, spellers=(Pronouncer("es", "es-419", ()),))
    width = combined.recogniser.hmm.projection.matrix.shape[1]
    spelt = [DecodedWord(Word("anticonstitucionalmente", "es"), 1, 1.1)]
    (word,) = with_phones(replace(combined, lexicon=lexicon), np.zeros((300, width), "f"), spelt)
    assert word.phones and 0.699 < word.start < word.end < 1.401


@pytest.mark.parametrize(
    ("units", "letters"),
    [("ma\u0301s", ["m", "á", "s"]), ("e\u0323\u0302", ["ệ"]), ("ന്\u200cകാ", ["ന്\u200c", "കാ"])],
)
def test_a_letter_keeps_its_marks_and_their_time(combined, units, letters):
    phones = tuple(TimedPhone(unit, n, n + 1) for n, unit in enumerate(units))
    word = with_whole_letters(TimedWord(units, "", 0, 9, 1, phones), combined.recogniser.ctc)
    assert [letter.symbol for letter in word.letters] == letters
    assert sum(letter.end - letter.start for letter in word.letters) == len(units)


def test_aligned_words_get_their_languages_probability_and_a_tag_is_believed():
    model = mixphone.load(FIXTURES / "format-5-combined/model.mixphone")
    words = model.align(AUDIO, [(0, 2, "anyway su abuelito@en")]).words
    assert [word.language for word in words] == ["en", "es", "en"]
    assert all(0.5 < word.language_probability <= 1 for word in words)
