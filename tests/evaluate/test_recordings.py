import kaldialign
from hypothesis import given, settings
from hypothesis import strategies as st

from mixphone.evaluate import recordings
from mixphone.evaluate.errors import Tokens, error_kind
from mixphone.evaluate.recordings import Line, align_recordings
from mixphone.lang.lexicon.lexicon import Word
from mixphone.utterance import Utterance

WORDS = st.lists(st.sampled_from(["a", "b", "ab", "c"]), min_size=1, max_size=5)


def line(name, words, start=0, end=None, speaker=""):
    return Line(Utterance(str(name), "", "", speaker, start, end), [Word(w, "") for w in words])


def errors(scored):
    return {u: sum(bool(error_kind(p)) for p in pairs) for u, pairs in scored.alignments.items()}


@settings(max_examples=25)
@given(st.lists(WORDS, min_size=2, max_size=5), st.lists(WORDS, max_size=5))
def test_a_text_that_is_aligned_in_blocks_has_the_fewest_errors(said, heard):
    ours, theirs = ([word for words in side for word in words] for side in (said, heard))
    whole = [line(n, words) for n, words in enumerate(said)], [line("", theirs)]
    usual, recordings._BLOCK = recordings._BLOCK, 3
    try:
        words, letters = align_recordings([whole], Tokens())
    finally:
        recordings._BLOCK = usual
    assert sum(errors(words).values()) == kaldialign.edit_distance(ours, theirs)["total"]
    spelt = (list(" ".join(side)) for side in (ours, theirs))
    assert sum(errors(letters).values()) == kaldialign.edit_distance(*spelt)["total"]
    assert [[r.spelling for r, _ in pairs if r] for pairs in words.alignments.values()] == said


@given(st.lists(WORDS, min_size=2, max_size=3), WORDS, st.randoms())
def test_any_interleaving_of_overlapping_speakers_is_right(streams, after, chance):
    turns = [n for n, words in enumerate(streams) for _ in words]
    chance.shuffle(turns)
    waiting = list(map(iter, streams))
    heard = [next(waiting[n]) for n in turns] + [word.upper() + "x" for word in after]
    said = [line(n, words, n, 9, f"s{n}") for n, words in enumerate(streams)]
    said.append(line("after", heard[len(turns) :], 10, 12))
    words, _ = align_recordings([(said, [line("", heard)])], Tokens())
    assert set(errors(words).values()) == {0}


def test_an_error_goes_to_the_speaker_who_said_the_word():
    said = [line("long", "abcd", 0, 9, "Ana"), line("short", "xy", 2, 4, "Luis")]
    words, letters = align_recordings([(said, [line("", "abxczd")])], Tokens())
    assert errors(words) == errors(letters) == {"long": 0, "short": 1}


def test_the_same_segments_are_scored_one_by_one():
    said, heard = (
        [line(n, words, 2 * n, 2 * n + 1) for n, words in enumerate(side)]
        for side in (["ab", "c"], ["a", "bc"])
    )
    assert errors(align_recordings([(said, heard)], Tokens()).words) == {"0": 1, "1": 1}
