"""Texts that fit their recordings only in parts, on frames drawn from a known model."""

import numpy as np
import pytest

from mixphone.audio.store import Features
from mixphone.decode import long_alignment
from mixphone.decode.hmm.aligner import force_align, locate_words
from mixphone.decode.text_chain import laid_out
from mixphone.gmm.training_set import Speech, pronunciation_arrays
from mixphone.gmm.trees import monophone_tree
from mixphone.lang.lexicon.lexicon import Phone
from mixphone.training import bootstrap
from mixphone.training.bootstrap import STATIC, TYPICAL, first_guess
from toys import make_lexicon, random_model

RANDOM, SOUNDS = np.random.default_rng(0), "aiunstlf"
SPELT = ["".join(RANDOM.permutation(list(SOUNDS))[: RANDOM.integers(3, 7)]) for _ in range(300)]
LEXICON = make_lexicon({word: [" ".join(word)] for word in SPELT}, SOUNDS)
ARRAYS = pronunciation_arrays(LEXICON)
MODEL = random_model(RANDOM, monophone_tree(len(LEXICON.phones)), dimensions=12, most=1, spread=1)
MODEL.mean[:3] = [-6, *[0] * 11]
MODEL.mean[6:, :STATIC] = 2 * np.repeat([TYPICAL[sound] for sound in SOUNDS], 3, axis=0)
SAID, OTHERS = RANDOM.integers(1, len(LEXICON.words), (2, 40, 5)).tolist()


def spoken(sentences):
    """The frames, and each sentence's words' first frames."""
    states, starts = [0] * 30, []
    for sentence in sentences:
        starts.append([])
        for word in sentence:
            starts[-1].append(len(states))
            own = np.add.outer(3 * np.array(LEXICON.pronunciations[word][0].phones), range(3))
            states += own.ravel().repeat(RANDOM.integers(1, 5, own.size)).tolist()
        states += [0] * 30
    return RANDOM.normal(MODEL.mean[states], MODEL.variance[states] ** 0.5).astype("f4"), starts


FRAMES, STARTS = spoken(SAID)


def detected(frames):
    return np.convolve(frames[:, 0] > -3, np.ones(5), "same") > 2


def assert_places(text, frames=FRAMES, model=MODEL):
    """A number stands for that sentence of the recording, and a list for one never said."""
    sentences = [SAID[one] if isinstance(one, int) else one for one in text]
    words = force_align(model, ARRAYS, frames, sentences, detected(frames))
    found = [word and word.frames[0] for word in words]
    true = [t for one in text for t in (STARTS[one] if isinstance(one, int) else [None] * len(one))]
    assert found == [t and pytest.approx(t, abs=6) for t in true]


@pytest.mark.parametrize(
    "text",
    [
        range(40),
        range(17, 20),
        [*range(5), *range(30, 40)],
        [*range(20), *OTHERS[:9], *range(20, 40)],
        [*OTHERS[:3], *range(9), OTHERS[3], *range(10, 38), *OTHERS[4:9]],
    ],
    ids=["exact", "excerpt", "left out", "never said", "replaced"],
)
def test_what_matches_is_aligned_and_nothing_else(text):
    assert_places(text)


def test_a_line_that_is_hard_to_hear_gets_a_second_search_and_a_wrong_one_gains_nothing():
    start, end = STARTS[20][0], STARTS[21][0] - 30
    frames = FRAMES.copy()
    frames[start:end, 4:] += np.random.default_rng(0).normal(0, 3.5, (end - start, 8))
    assert not any(locate_words(MODEL, ARRAYS, frames, SAID)[100:105])
    found = locate_words(MODEL, ARRAYS, frames, SAID, detected(FRAMES))
    assert [place.frames[0] for place in found] == pytest.approx(np.ravel(STARTS), abs=15)
    for wrong in OTHERS[:5]:
        text = [*SAID[:10], wrong, *SAID[11:]]
        assert not any(locate_words(MODEL, ARRAYS, FRAMES, text, detected(FRAMES))[50:55])


def test_the_whole_text_is_searched_when_what_is_near_does_not_fit(monkeypatch):
    monkeypatch.setattr(long_alignment, "REACH", 600)
    assert_places([*OTHERS, *range(12), *OTHERS, *range(12, 40)])


def test_lines_that_the_text_only_has_later_do_not_draw_the_search_ahead():
    between = [[*one, *other] for one, other in zip(OTHERS, OTHERS[::-1], strict=True)]
    text = [*SAID[:6], *SAID[12:], *between[:6], *SAID[6:12]]
    found = locate_words(MODEL, ARRAYS, FRAMES, text)
    assert all(found[: 5 * 34]) and not any(found[5 * 34 :])


def test_a_text_without_sentences_may_lack_a_passage():
    found = force_align(MODEL, ARRAYS, FRAMES, [[w for n in (3, 4, 5, 20, 21) for w in SAID[n]]])
    true = [start for n in (3, 4, 5, 20, 21) for start in STARTS[n]]
    assert [word.frames[0] for word in found] == pytest.approx(true, abs=6)


def test_no_word_stretches_over_a_steady_sound():
    hum = np.tile(MODEL.mean[7], (900, 1)).astype("f4")
    frames = np.concatenate([FRAMES[: STARTS[9][2]], hum, FRAMES[STARTS[9][2] :]])
    assert max(np.ptp(word.frames) for word in force_align(MODEL, ARRAYS, frames, SAID)) < 80


def test_a_wrong_word_has_the_least_confidence():
    text = [*SAID[:7], [*SAID[7][:2], OTHERS[0][0], *SAID[7][3:]], *SAID[8:]]
    sure = [word.posterior if word else 0 for word in force_align(MODEL, ARRAYS, FRAMES, text)]
    assert np.argmin(sure) == 37 and sure[37] < 0.5 and 0.8 < np.median(sure) < 1


@pytest.mark.parametrize("frames", [0, 1, 5])
def test_too_few_frames_hold_no_word(frames):
    assert force_align(MODEL, ARRAYS, FRAMES[:frames], SAID[:1]) == [None] * 5


def test_parts_are_laid_out_at_their_own_frames():
    parts = [(1, [[1], [2]]), (3, []), (4, [[3], [4]]), (5, [[0], [5]])]
    assert laid_out((n, np.array(own)) for n, own in parts).ravel().tolist() == [
        1,
        1,
        2,
        2,
        3,
        4,
        5,
    ]


@pytest.mark.parametrize("clips", [0, 30])
def test_a_model_is_learnt_from_a_spoilt_text_with_no_times(clips, monkeypatch):
    monkeypatch.setattr(bootstrap, "ENOUGH", 1000)
    monkeypatch.setattr(bootstrap, "ROUNDS", bootstrap.ROUNDS[:1])
    if clips:
        monkeypatch.delattr(bootstrap, "first_guess")
    cut = {f"u{n}": own for n, own in enumerate(OTHERS[:clips])}
    features = Features.of({name: spoken([own])[0] for name, own in cut.items()})
    text = [*SAID[4:15], OTHERS[-1], *SAID[17:]]
    readings = [bootstrap.UntimedRecording(FRAMES, text)]
    model = bootstrap.bootstrap(readings, Speech(features, LEXICON, cut))
    found = [place.frames[0] for place in locate_words(model, ARRAYS, FRAMES, SAID)]
    assert np.mean(np.abs(found - np.ravel(STARTS)) <= 5) > 0.9


def test_letters_of_other_scripts_begin_as_their_latin_kin():
    phones = [*LEXICON.phones[:2], *(Phone(c, "xx", c) for c in "ansанसा中")]
    means = first_guess(phones, np.arange(len(phones)), FRAMES).mean[::3].tolist()
    assert means[5:9] == [means[2], means[3], means[4], means[2]] and means[9] not in means[2:5]
