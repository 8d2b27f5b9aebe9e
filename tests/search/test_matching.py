"""Matching, on posteriors that are made up so that the right answer is known."""

from pathlib import Path

import numpy as np
import pytest

from mixphone.lang.lexicon.lexicon import (
    FIRST,
    NON_SPEECH,
    UNK,
    Alphabet,
    Lexicon,
    Phone,
    Pronunciation,
    Word,
)
from mixphone.problems import Problems
from mixphone.search import matching
from mixphone.search.hearing import labels_of
from mixphone.search.matching import LETTERS, LOST, Speech
from mixphone.search.queries import QueryReader
from mixphone.search.slots import UNIT, slots_of

ALPHABET = Alphabet((*FIRST, *"aeikmnpstuw\u0301"))
PHONES = (*NON_SPEECH, *(Phone(letter, "qu", letter) for letter in "aeikmnpstuw"))
SAID = {
    word: word
    for word in ["wasi", "pampa", "kusa", "misi", "tuta", "nina", "sumak", "kuna", "puma", "wawa"]
}
SAID |= {"queue": "kiu"}  # its spelling is far from its sound, and has a letter that is lacking
LEXICON = Lexicon(
    ("qu",),
    PHONES,
    (UNK, *(Word(spelling, "qu") for spelling in SAID)),
    tuple(
        (Pronunciation(tuple(PHONES.index(Phone(p, "qu", p)) for p in said) or (1,)),)
        for said in ("", *SAID.values())
    ),
)
LABELS = labels_of(LEXICON, ALPHABET)


def heard(text):
    """Each letter is one sure frame of 50 ms, and a blank frame follows it. A dot is a blank."""
    labels = [(".", " ", *ALPHABET.symbols[2:]).index(letter) for letter in text]
    path = np.column_stack([labels, np.zeros(len(text), int)]).ravel().astype(int)
    return slots_of(np.where(np.eye(len(ALPHABET.symbols))[path], 0.0, -20.0), 0, 0.05)


def found(text, *recordings, most=None):
    speech = Speech({Path(str(n)): heard(one) for n, one in enumerate(recordings)}, LABELS)
    return speech.find(QueryReader(LEXICON, LABELS)(text, Problems()), most)


def test_the_word_comes_first_then_longer_words_and_then_near_misses():
    hits = found("pampa", "kusa panpa", "pampapi", "nina pampa tuta")
    assert [hit.recording.name for hit in hits[:3]] == ["2", "1", "0"]
    assert hits[0][2:] == (0.48, 0.99, 1, ("nina ", "pampa", " tuta"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("WASI", "wasi"),
        ("¿Wasi?", "wasi"),
        ("ｗａｓｉ", "wasi"),
        ("wasi@qu", "wasi"),
        ("wasï", "wasi"),
        ("mis\u00ed", "misi\u0301"),
        ("misi\u0301", "misi\u0301"),
        ("wasi", "kusa....wasi"),
        ("wasi-", "wasipi"),
        ("*kuna", "wasikuna"),
        ("sumak  wasi", "sumak wasi"),
        ("sumak wasi", "sumakwasi"),
    ],
)
def test_a_query_fits_perfectly_however_it_is_typed(text, said):
    assert found(text, f"tuta {said} nina")[0].score == 1


@pytest.mark.parametrize(("text", "said"), [("queue", "kiu"), ("waʂimi", "wasimi")])
def test_a_word_is_found_by_its_sound_or_by_the_letters_that_are_known(text, said):
    best = found(text, "tuta keue nina", f"tuta {said} nina")[0]
    assert (best.heard[1], best.is_likely) == (said, True)


@pytest.mark.parametrize(("text", "cause"), [("дом", "no sound for д, о, м"), ("?", "no letters")])
def test_a_query_with_no_sound_is_refused(text, cause):
    assert QueryReader(LEXICON, LABELS)(text, problems := Problems()) is None
    assert cause in problems.render()


def test_no_hit_runs_from_one_recording_into_the_next():
    assert not any(hit.is_likely for hit in found("sumak pampa", "sumak", "", "pampa"))


def test_all_likely_hits_are_listed_once_in_any_size_of_block(monkeypatch):
    recordings = ["wasi wasi tuta wasi", "", "wusa"] * 30
    hits = found("wasi", *recordings)
    assert [hit.score == 1 for hit in hits] == [True] * 90 + [False] * matching.FURTHER
    monkeypatch.setattr(matching, "BLOCK", 50)
    assert found("wasi", *recordings) == hits
    assert found("wasi", *recordings, most=4) == hits[:4]


@pytest.mark.parametrize("seed", range(5))
def test_the_running_minimum_agrees_with_a_plain_search(seed):
    random = np.random.default_rng(seed)
    slots = slots_of(-random.exponential(9, (40, len(ALPHABET.symbols))), 0, 0.02)
    block = matching._Block([(Path(), slots)], LABELS)
    query = QueryReader(LEXICON, LABELS)("pampa", Problems())
    space, skip = block._space.astype(float), block._skip
    path = np.minimum(space, LETTERS.unopened * UNIT)
    for row in query.spelt:
        costs, before = block._costs(row.tobytes()).astype(float), path
        path = before + np.minimum(costs + LETTERS.crowded * UNIT, LOST * UNIT)
        for t in range(1, len(path) - 1):
            path[t] = min(path[t], before[t - 1] + costs[t], path[t - 1] + min(costs[t], skip[t]))
    closing = [min(*space[t : t + 2], LETTERS.unclosed * UNIT) for t in range(len(path))]
    costs, _ = block._ends(query, query.spelt, skip)
    np.testing.assert_allclose(costs[1:-1], (path + closing)[1:-1] / (5 * UNIT), rtol=1e-6)
