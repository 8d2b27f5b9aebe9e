"""What training leaves out is counted, and only a real cause is named for it."""

from dataclasses import replace

import numpy as np
import pytest

from mixphone.gmm.ledger import WORD, Fate, Ledger, Trait, likely_causes
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Phone, Pronunciation, Word
from mixphone.problems import Problems
from mixphone.utterance import Utterance

PLAIN = [Word(f"w{n}", "es") for n in range(30)]
RARE = {
    "mixed": [Word(f"video{'я' * n}", "es") for n in range(1, 41)],
    "greek": [Word("λ" * n, "es") for n in range(1, 41)],
    "english": [Word("e" * n, "en") for n in range(1, 41)],
}
WORDS = (UNK, *PLAIN, *(word for words in RARE.values() for word in words))
LEXICON = Lexicon(
    ("es", "en"),
    (*NON_SPEECH, Phone("a", "es", "a")),
    WORDS,
    tuple((Pronunciation((2,) * (5 if word.spelling == "w7" else 2)),) for word in WORDS),
)


def corpus(size=400):
    """Four speakers have five recordings each. A fifth of the utterances have each rare kind."""
    random = np.random.default_rng(0)
    utterances, transcripts = [], {}
    for n in range(size):
        words = [PLAIN[i] for i in random.integers(30, size=random.integers(2, 6))]
        words += [own[random.integers(40)] for own in RARE.values() if random.random() < 0.2]
        text = " ".join(word.spelling for word in words)
        utterances.append(Utterance(f"u{n}", f"r{n % 20}.wav", text, f"s{n % 4}", where=f"t:{n}"))
        transcripts[f"u{n}"] = list(map(LEXICON.index, words))
    return Ledger("train", utterances, LEXICON, transcripts, dict.fromkeys(transcripts, 300))


def failing(test, ledger=None):
    """With a few failures that have no cause."""
    ledger = ledger or corpus()
    names = [one.id for n, one in enumerate(ledger.utterances) if test(one) or n % 67 == 0]
    return ledger.marking(names, Fate.UNALIGNED)


def has(*spellings):
    return lambda one: bool(set(spellings) & set(one.text.split()))


@pytest.mark.parametrize(
    ("test", "named"),
    [
        (lambda one: False, []),
        (has("w7"), ["the word `w7`, against 0 of"]),
        (has("w7"), ["It is said with 5 phones: a a a a a"]),
        (lambda one: "я" in one.text, ["a word of two scripts"]),
        (lambda one: "λ" in one.text, ["a word in the Greek script"]),
        (has(*(word.spelling for word in RARE["english"])), ["the language `en`"]),
        (lambda one: one.speaker == "s1", ["the speaker s1"]),
        (lambda one: one.audio == "r3.wav", ["the recording r3.wav"]),
        (lambda one: one.audio in ("r3.wav", "r7.wav"), ["r3.wav", "r7.wav"]),  # of one speaker
        (lambda one: one.audio == "r3.wav" or "я" in one.text, ["two scripts", "r3.wav"]),
    ],
)
def test_what_the_failures_share_is_named_and_nothing_else(test, named):
    causes = failing(test).usage.causes
    assert len(causes) == len(named)
    assert all(any(text in cause for cause in causes) for text in named)


def test_words_with_no_pronunciation_are_one_cause():
    ledger = corpus()
    unknown = {name: [*own, 0] for name, own in list(ledger.transcripts.items())[::9]}
    ledger = replace(ledger, transcripts={**ledger.transcripts, **unknown})
    (cause,) = failing(lambda one: one.id in unknown, ledger).usage.causes
    assert "a word with no pronunciation" in cause


def test_a_shared_cause_takes_the_place_of_blaming_the_transcript():
    failing(lambda one: one.audio == "r3.wav").report(problems := Problems())
    advice = {one.where: one.advice for one in problems}
    assert advice["t:3"].startswith(
        "20 of the 26 utterances that do not fit their transcripts are from the recording r3.wav, "
        "against 0 of the 374 others. Check that the file is whole"
    )
    assert advice["t:0"].startswith("listen to it")


def test_a_speaker_whose_transcripts_are_all_too_long_is_named():
    ledger = corpus()
    longer = {u.id: ledger.transcripts[u.id] * 30 for u in ledger.utterances if u.speaker == "s1"}
    (cause,) = replace(ledger, transcripts={**ledger.transcripts, **longer}).screened().usage.causes
    assert cause.startswith("all 100 utterances") and "by the speaker s1" in cause


def test_a_missing_recording_is_named():
    ledger = corpus()
    read = {one.id: 300 for one in ledger.utterances if one.audio != "r3.wav"}
    (cause,) = replace(ledger, frames=read).usage.causes
    assert "20 utterances that have no usable audio are from the recording r3.wav" in cause


def test_what_reading_skipped_is_counted_and_listed_whatever_its_message():
    ledger, problems = corpus(3), Problems()
    problems.skip("t:9", "the text is blank", "add it", "row 9", "transcript")
    problems.skip("t:1", "the file is gone", "find it", "u1", "audio")
    problems.skip("t:8", "u8 has no transcript", "this is some other problem")
    ledger = replace(ledger, frames={"u0": 300, "u2": 300}, reading=list(problems))
    assert ledger.counts.losses == "1 with no transcript, 1 with no usable audio"
    assert ledger.left_out() == [
        ("row 9", "t:9", "with no transcript", "the text is blank"),
        ("u1", "t:1", "with no usable audio", "the file is gone"),
    ]


def test_what_a_step_spares_is_no_evidence():
    ledger = corpus()
    spared = [one.id for one in ledger.utterances if one.speaker != "s1"]
    ledger = failing(lambda one: int(one.id[1:]) % 3 == 0, ledger).marking(spared, Fate.SPARED)
    assert ledger.usage.lost > 30 and not ledger.usage.causes


@pytest.mark.parametrize("by_length", [False, True])
def test_chance_and_length_get_no_invented_cause(by_length):
    random, named = np.random.default_rng(0), 0
    for _ in range(40):
        lengths = random.integers(1, 40, size=300)
        failed = random.random(300) < ((lengths / 40) ** 3 if by_length else random.uniform(0, 0.6))
        words = [{Trait(WORD, str(w)) for w in random.zipf(1.5, n)} for n in lengths]
        named += bool(likely_causes(words, lengths, failed))
    assert named == 0


def test_utterances_too_long_or_too_short_for_their_words_are_left_out():
    ledger = corpus(4)
    least = {name: 3 * 2 * len(own) for name, own in ledger.transcripts.items()}
    frames = {"u0": 60_001, "u1": 60_000, "u2": least["u2"] - 1, "u3": least["u3"]}
    ledger = replace(ledger, frames=frames).screened()
    assert list(map(ledger.fate, frames)) == [Fate.LONG, Fate.USED, Fate.SHORT, Fate.USED]
    ledger.report(problems := Problems())
    assert "u0 lasts more than 10 minutes" in problems.render()
