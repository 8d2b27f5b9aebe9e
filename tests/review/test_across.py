"""Drafts from the background, the count of changed letters, and work across recordings."""

import unicodedata

import pytest

from mixphone.review.across import Across, Question
from mixphone.review.effort import Effort, curve, efforts, letters_changed
from mixphone.review.journal import Journal
from reviewing import FIXTURES, SAID, Review, record, tokeniser


def ask(review, what, **more):
    return Across(review.folder).answer(Question(ask=what, key=review.key, **more), tokeniser())


def changed(review):
    return [one.changed for one in efforts(review.entries().values())]


def test_a_draft_is_no_step_to_undo_and_outlasts_one(review):
    review.edit("type", 0, text="mine", window="a")
    review.edit("assign", 1, speaker="Rosa", everywhere=True, window="a")
    review.draft("nuevo", 1, 2)
    assert review.edit("undo", window="a", seen=3) is None
    assert (review.entries()[1].speaker, review.texts()[:3]) == ("S2", ["mine", "nuevo", "nuevo"])
    review.draft("otro", 1)
    assert review.edit("redo", window="a") is None
    assert (review.entries()[1].speaker, review.texts()[1]) == ("Rosa", "otro")


def test_an_edit_is_made_on_the_draft_that_the_person_saw(review):
    before = review.entries()[1].words
    review.draft("nuevo", 0, 1)
    assert review.edit("check", checked=True, was=SAID, seen=1, window="a") is None
    review.edit("type", 1, text="of", was=SAID)
    review.edit("type", 1, text=f"{SAID}s", follows=4)
    review.edit("check", 1, checked=True)
    assert review.corpus() == {0: SAID, 1: f"{SAID}s@en"} and changed(review) == [0, 1]
    assert review.entries()[1].words[:-1] == before[:-1]
    assert "another window" in review.edit("type", 1, text="theirs", was="nuevo")


def test_a_journal_of_format_3_keeps_drafts():
    journal = Journal(FIXTURES / "review-3/drafts.review.journal")
    assert [one[2:] for one in efforts(journal.in_order())] == [(1, len(SAID))]
    assert (journal.segments[1].text, journal.earlier_drafts[1][0].text) == ("of course", SAID)
    assert [step.action for step in journal.done] == ["typing", "check"]
    older = Journal(FIXTURES / "review-1/talk.review.journal")
    assert [one.letters for one in efforts(older.in_order())] == [0]


@pytest.mark.parametrize(
    ("draft", "text", "counts"),
    [("", "su casa", (7, 7)), ("n\u0303uka no", "¡Ñuka, no@es!", (0, 7)), ("a b", "ab", (1, 2))],
)
def test_letters_are_counted_as_in_the_cer(draft, text, counts):
    assert letters_changed(draft, text) == counts


def test_the_count_follows_a_split_and_a_join(review):
    review.edit("type", text=SAID.replace("of", "off").replace("un", "unos"))
    review.edit("split", word=3)
    for key in (0, 6):
        review.edit("check", key, checked=True)
    assert changed(review) == [1, 2]
    review.edit("join", next=6)
    assert changed(review) == [3]
    assert [point["changed"] for point in ask(review, "gain")["points"]] == [3]


def test_the_curve_follows_the_order_of_work_and_begins_after_given_text():
    work = [Effort(3, 30, 1, 10), Effort(2, 30, 9, 10), Effort(1, 60, 0, 0)]
    assert [(p["start"], p["end"], p["changed"]) for p in curve(work)] == [(1, 1.5, 9), (1.5, 2, 1)]


@pytest.mark.parametrize(
    ("text", "wanted", "whole", "found"),
    [
        ("Rosa, rosaka rosa@es", "rosa", True, ["Rosa", "rosa"]),
        ("Rosa, rosaka", "rosa", False, ["Rosa", "rosa"]),
        ("es su@es", "es", False, ["es"]),
        ("n\u0303uka ñuka nuka", "ñuka", True, ["n\u0303uka", "ñuka"]),
        ("n\u0303 n", "n", False, ["n"]),
        ("k’iche k", "k'iche", True, ["k’iche"]),
        ("k'iche", "iche", True, []),
        ("a.b (c) axb", "a.b  (c)", True, ["a.b (c)"]),
        ("ผมชอบ", "ผ", True, ["ผ"]),
    ],
)
def test_what_is_found(review, text, wanted, whole, found):
    review.edit("delete", 1), review.edit("type", text=text)
    hits = [hit for hit in ask(review, "find", text=wanted, whole=whole)["hits"] if not hit["id"]]
    assert [hit["parts"][1] for hit in hits] == found
    assert all("".join(hit["parts"]) == text and hit["start"] < hit["end"] for hit in hits)


def test_a_replacement_keeps_checks_and_times_and_is_one_step(review):
    review.edit("type", text="madre y madre")
    review.edit("check", checked=True)
    before, hits = review.entries(), ask(review, "find", text="madre")["hits"]
    assert review.edit("replace", hits=[hit | {"text": "abuela"} for hit in hits[:3]]) is None
    assert review.corpus() == {0: "abuela y abuela"}
    assert review.texts()[1:3] == [SAID.replace("madre", "abuela"), SAID]
    assert review.entries()[1].words[3].start == before[1].words[3].start
    assert "another window" in review.edit("replace", hits=hits)
    review.edit("type", 1, text="later"), review.edit("type", 2, text="apart")
    assert "later changes" in review.edit("undo", step=4)
    review.edit("undo", step=5), review.edit("undo", step=4)
    assert review.entries() | {2: before[2]} == before and review.texts()[2] == "apart"


def test_a_language_given_everywhere_is_trained_on_and_leaves_drafts_free(review):
    review.edit("check", checked=True)
    review.edit("replace", hits=ask(review, "find", text="madre")["hits"], language="en")
    assert review.corpus() == {0: SAID.replace("madre", "madre@en")}
    assert [one.settled for one in review.entries().values()] == [True] + [False] * 5
    assert {"text": "madre", "language": "en", "count": 1} in ask(review, "words")["words"]


def test_the_word_list_has_only_a_person_s_words(review):
    review.edit("type", text=f"¡Ñuka! ñuka, {unicodedata.normalize('NFD', 'ñuka')} k'iche' …")
    words = ask(review, "words")["words"]
    assert [(word["text"], word["count"]) for word in words] == [("ñuka", 3), ("k'iche'", 1)]


def test_a_name_is_suggested_where_its_voice_is(review, tmp_path):
    other = Review(review.folder.path, record(tmp_path / "other.wav", 1), 1)
    assert ask(other, "voices") == {"names": {}}
    review.edit("assign", speaker="Rosa", everywhere=True)
    assert ask(other, "voices") == {"names": {"S1": "Rosa"}}
    other.edit("move", edge="end", time=3.6), other.edit("move", edge="start", time=3.4)
    assert ask(other, "voices") == {"names": {}}


def test_an_empty_segment_is_split_at_a_time(review):
    review.draft("", 0)
    assert "Pause the sound" in review.edit("split", word=0, time=9)
    review.edit("split", word=0, time=1.5)
    assert (review.entries()[0].end, review.entries()[6].start) == (1.5, 1.5)


def test_the_next_to_check_is_by_a_speaker_with_less_checked(tmp_path):
    review = Review(tmp_path / "review", record(tmp_path / "long.wav", 24), 24)
    assert ask(review, "next")["next"] == (review.key, 0)
    for key in range(2, 22, 2):  # half a minute of the first speaker
        review.edit("check", key, checked=True)
    assert ask(review, "next")["next"] == (review.key, 1)
