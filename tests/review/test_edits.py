import json
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from mixphone import Segment, Transcript
from mixphone.review.entries import from_transcript
from mixphone.review.preparing import prepare
from mixphone.transcription.formats import FORMATS
from reviewing import SAID, transcript


def times(words):
    return [(word.start, word.end) for word in words]


def test_typing_keeps_the_times_of_the_words_that_stay(review):
    old = review.entries()[0].words
    review.edit("type", text="Of course, su abuela tiene dos buenos panes")
    new = review.entries()[0].words
    assert times(new[:5]) == times(old[:5])
    assert [word.phones for word in new[:5]] == [*(w.phones for w in old[:3]), (), old[4].phones]
    assert (new[3].confidence, new[3].alternatives) == (None, (*old[3].alternatives, "madre"))
    assert new[5].start == old[4].end and new[-1].end == review.entries()[0].end


def test_a_word_with_no_pause_to_stand_in_borrows_from_the_one_before(review):
    old = review.entries()[0].words
    review.edit("type", text=SAID.replace("madre", "madre no"))
    new = review.entries()[0].words
    assert new[3].start == old[3].start < new[4].start < new[4].end == old[3].end


@pytest.mark.parametrize(
    "text",
    [
        "su ผมชอบกินข้าว madre",
        "我喜欢apple，真的",
        "قال لي okay ثم ذَهَبَ‏",
        "n\u0303uka ɛ̃́ k’a ക്\u200cക",
        '<script>alert(1)</script> "a" & … =1+1',
        "yo@correo.es su@es, madre@xx",
    ],
)
def test_text_stays_as_it_was_typed(review, text):
    review.edit("type", text=f" {text}\n\0")
    assert review.entries()[0].text == text
    assert review.get("export").decode().split("\n")[0] == "S1: " + text.replace("su@es", "su")


def test_a_phrase_without_spaces_is_cut_into_words_that_keep_their_times(review):
    review.edit("type", text="ผมชอบ")
    old = review.entries()[0].words
    review.edit("type", text="ผมชอน")
    new = review.entries()[0].words
    assert len(new) > 1 and all(word.joined for word in new[1:]) and times(new) == times(old)


def test_a_candidate_changes_places_with_the_word(review):
    review.edit("choose", word=3, candidate=1)
    word = review.entries()[0].words[3]
    assert (word.text, word.language) == ("sandwich", "en")
    assert word.alternatives == ("padre", "madre", "mi casa")
    assert "no such candidate" in review.edit("choose", word=3, candidate=3)
    review.edit("choose", word=3, candidate=2)
    mi, casa = review.entries()[0].words[3:5]
    assert (mi.text, casa.text, mi.start, casa.end) == ("mi", "casa", word.start, word.end)


def test_a_language_that_a_person_gives_is_a_tag_that_training_reads(review):
    review.edit("type", text="¿madre? su@en")
    review.edit("tag", word=0)
    entry = review.entries()[0]
    assert entry.text == "¿madre@en? su@en"
    assert [(w.text, w.language) for w in entry.words] == [("¿madre?", "en"), ("su", "en")]


def test_saves_of_one_typing_are_one_step_and_lose_no_times(review):
    before = review.entries()
    review.edit("type", text="of")
    review.edit("type", text=f"{SAID}!", follows=2)
    assert times(review.entries()[0].words) == times(before[0].words)
    review.edit("undo")
    assert review.entries() == before and "nothing to undo" in review.edit("undo")


def test_a_join_undoes_a_split(review):
    before = review.entries()
    review.edit("split", word=2)
    first, second = (review.entries()[key] for key in (0, 6))
    assert (first.text, first.end, second.start) == ("of course", 0.92, 0.92)
    review.edit("join", next=6)
    assert review.entries() == before


def test_only_different_speakers_overlap(review):
    review.edit("move", edge="end", time=100)
    assert review.entries()[0].end == review.entries()[2].start
    assert "overlap" in review.edit("assign", 1, speaker="S1")
    assert review.edit("assign", 1, speaker="guest", everywhere=True) is None
    assert [one.speaker for one in review.entries().values()] == ["S1", "guest"] * 3


def test_margins_stop_halfway_through_a_pause():
    words = transcript(1).words
    halves = Segment(words[:2]), Segment((replace(words[2], start=1.021), *words[3:]))
    entries = from_transcript(Transcript(halves, 3.1))
    assert times(entries) == [(0, 0.971), (0.971, 3.1)]


def test_a_newer_model_changes_only_what_nobody_has_settled(review):
    review.edit("type", 0, text="mine")
    review.edit("check", 1, checked=True)
    review.edit("delete", 2)
    review.edit("assign", 3, speaker="guest")
    before, old = review.entries(), transcript()
    loud = [Segment(tuple(replace(w, text=w.text.upper()) for w in s.words)) for s in old.segments]
    prepare(review.folder, review.key, lambda: replace(old, segments=tuple(loud)), again=True)
    after = review.entries()
    assert [one.text for one in after.values()] == ["mine", SAID, *[SAID.upper()] * 3]
    assert after[3].speaker == "guest"
    review.edit("undo")
    assert review.entries() == before


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_leave_tiers_in_order_and_are_all_undone(review, seed):
    chance, first = random.Random(seed), review.entries()
    kinds = ["type", "choose", "tag", "check", "split", "join", "move", "assign", "add"] * 2
    for _ in range(80):
        ids, time = list(review.entries()) or [0], chance.uniform(-1, 23)
        review.edit(
            chance.choice([*kinds, "delete", "undo", "redo"]),
            chance.choice(ids),
            text=" ".join(chance.choices([*SAID.split(), "ผมชอบ", "?"], k=chance.randrange(30))),
            word=chance.randrange(5),
            candidate=0,
            checked=True,
            next=chance.choice(ids),
            edge=chance.choice(["start", "end"]),
            time=time,
            start=time,
            end=time + chance.random(),
            speaker=chance.choice(["S1", "S2", ""]),
        )
        for one in review.entries().values():
            edges = [one.start, *(t for pair in times(one.words) for t in pair), one.end]
            assert edges == sorted(edges) and all(a < b for a, b in times(one.words))
    assert all(review.get("export", format=name) for name in FORMATS)
    segments = json.loads(review.get("export", format="json"))["segments"]
    for speaker in ("S1", "S2", None):
        own = [one for one in segments if one.get("speaker") == speaker]
        assert all(one["end"] <= other["start"] for one, other in pairwise(own))
    while not review.edit("undo"):
        pass
    assert review.entries() == first
