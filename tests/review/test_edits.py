import json
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from mixphone import Segment, Transcript
from mixphone.formats import FORMATS
from mixphone.lang.text.orthography import Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.folder import first_segments
from mixphone.review.journal import Journal
from reviewing import SAID, tokeniser, transcript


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
        "su@es-ൽ su@es-la su@esชอบ su@es的 su@es,madre",
    ],
)
def test_text_stays_as_it_was_typed(review, text):
    review.edit("type", text=f" {text}\n\0")
    assert review.entries()[0].text == text
    assert review.export().split("\n")[0] == "S1: " + text.replace("su@es", "su")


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


def read_by_training(review, reader=None):
    assert review.edit("check", checked=True) is None
    words = (reader or tokeniser())(review.corpus()[0])
    return " ".join(f"{word.spelling}@{word.language}" for word in words)


@pytest.mark.parametrize(
    ("before", "typed", "read"),
    [
        ("su numero@en tiene", "su número tiene", "su@es número@en tiene@es"),
        ("su numero@en", "su numeros ya", "su@es numeros@en ya@es"),
        ("su madre@en", "su mádre", "su@es mádre@en"),
        ("su phone tiene", "su phones tiene", "su@es phones@en tiene@es"),
        ("of course", "of zzz course", "of@en zzz@en course@en"),
        ("of new work", "of zzz work", "of@en zzz@en work@en"),
        ("of new work", "of madre work", "of@en madre@es work@en"),
        ("su phone tiene", "su zzz tiene", "su@es zzz@es tiene@es"),
        ("of new work", "of ผ work", "of@en ผ@es work@en"),
        ("of course su", "zzz course su", "zzz@es course@en su@es"),
        ("of course", "of course zzz", "of@en course@en zzz@en"),
        ("su@en", "su", "su@es"),
        ("su", "office@en-la", "office-la@en"),
        ("su", "office@enൽ, [noise]", "officeൽ@en [noise]@es"),
    ],
)
def test_training_reads_each_word_in_the_language_that_the_page_shows(review, before, typed, read):
    review.edit("type", text=before)
    review.edit("type", text=typed)
    assert read_by_training(review) == read
    shown = [word.language for word in review.entries()[0].words]
    assert shown == [word.rpartition("@")[2] for word in read.split()]
    assert review.entries()[0].text == typed


@pytest.mark.parametrize(
    ("text", "place", "read"),
    [
        ("ka-sa su", 0, "ka@en sa@en su@es"),
        ("«k'iche'», su", 0, "k'iche@en su@es"),
        ("su,madre", 1, "su@es madre@en"),
        ("ผมช", 1, "ผ@es ม@en ช@es"),
        ("ผsu", 0, "ผ@en su@es"),
    ],
)
def test_a_tag_covers_its_word_and_no_other_where_hyphens_part_words(review, text, place, read):
    lexicon = replace(tokeniser().lexicon, orthography=Orthography(unspaced=["Thai"]))
    review.session.tokeniser = reader = Tokeniser(lexicon)
    review.edit("type", text="?")
    review.edit("type", text=text)
    review.edit("tag", word=place)
    assert read_by_training(review, reader) == read


def test_a_word_that_comes_back_as_a_candidate_has_its_language(review):
    review.edit("tag", word=3)
    review.edit("choose", word=3, candidate=0)
    review.edit("choose", word=3, candidate=0)
    assert review.entries()[0].text == SAID.replace("madre", "madre@en")


def test_what_is_not_speech_is_neither_tagged_nor_checked(review):
    review.edit("type", text="[noise] …")
    assert all("spoken word" in review.edit("tag", word=place) for place in range(2))
    review.edit("type", text="… ?")
    assert "no words" in review.edit("check", checked=True)


@pytest.mark.parametrize(
    ("edit", "fields", "checked"),
    [
        ("type", {"text": f"{SAID} y"}, [1, 2]),
        ("type", {"text": f"{SAID} "}, [0, 1, 2]),
        ("choose", {"word": 3, "candidate": 0}, [1, 2]),
        ("tag", {"word": 3}, [1, 2]),
        ("move", {"edge": "end", "time": 2.95}, [1, 2]),
        ("move", {"edge": "end", "time": 5}, [1, 2]),
        ("move", {"edge": "end", "time": 3.27}, [0, 1, 2]),
        ("split", {"word": 2}, [0, 6, 1, 2]),
        ("join", {"next": 1, "speaker": "S1"}, [2]),
        ("join", {"next": 2, "speaker": "S1"}, [1]),
        ("assign", {"speaker": "Rosa"}, [0, 1, 2]),
    ],
)
def test_a_check_lasts_while_the_words_and_their_sound_stay(review, edit, fields, checked):
    for key in range(3):
        review.edit("check", key, checked=True)
    assert review.edit(edit, **fields) is None
    assert list(review.corpus()) == checked and review.entries()[0].settled


@pytest.mark.parametrize(("edge", "far"), [("end", 1.2), ("start", 2.0)])
def test_times_return_though_words_were_typed_while_they_were_squeezed(review, edge, far):
    before = review.entries()[0]
    review.edit("move", edge=edge, time=far)
    review.edit("type", text=SAID.replace("madre", "padre"))
    review.edit("type", text=SAID.replace("madre tiene", "padre tiene ya"))
    review.edit("move", edge=edge, time=getattr(before, edge))
    words = review.entries()[0].words
    assert times(words[:4] + words[6:]) == times(before.words[:4] + before.words[5:])
    review.edit("type", text=SAID.replace("madre", "padre"))
    assert times(review.entries()[0].words) == times(before.words)


def test_a_window_undoes_another_s_step_only_if_it_agrees(review):
    review.edit("type", 0, text="a", window="first")
    review.edit("type", 1, text="b", window="second")
    review.edit("type", 0, text="aa", window="first", follows=2)
    review.edit("undo", window="first")
    review.edit("type", 2, text="c", window="second")
    assert review.texts()[:3] == [SAID, "b", "c"]
    assert "nothing to redo" in review.edit("redo", window="second")
    review.edit("redo", window="first")
    review.edit("check", 0, checked=True, window="second")
    assert "another window: the check at 0:00" in review.edit("undo", window="first")
    assert review.corpus() == {0: "aa"}
    review.edit("undo", window="first", agreed=8)
    review.edit("undo", window="first")
    review.edit("type", 0, text="d", window="second")
    assert "has changed" in review.edit("redo", window="first")
    assert review.texts()[:3] == ["d", "b", "c"]


def test_an_undo_does_not_put_a_segment_on_top_of_another_window_s(review):
    review.edit("delete", window="first")
    review.edit("add", start=1, end=2, speaker="S1", window="second")
    assert "another window: the new segment" in review.edit("undo", window="first")


def test_a_key_that_was_pressed_before_another_window_s_change_was_shown_is_refused(review):
    review.edit("move", edge="end", time=5, window="first")
    assert "another window" in review.edit("check", checked=True, seen=1, window="second")
    assert "another window" in review.edit("join", 1, next=0, seen=1, window="second")
    assert review.edit("check", checked=True, seen=1, window="first") is None


def test_a_join_over_another_speaker_s_turn_is_a_question(review):
    assert "speaks between" in review.edit("join", next=2) and len(review.entries()) == 6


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
    entries = first_segments(Transcript(halves, 3.1))
    assert times(entries) == [(0, 0.971), (0.971, 3.1)]


def test_a_newer_model_changes_only_what_nobody_has_settled(review):
    review.edit("type", 0, text="mine")
    review.edit("check", 1, checked=True)
    review.edit("delete", 2)
    review.edit("assign", 3, speaker="guest")
    before, old = review.entries(), transcript()
    loud = [Segment(tuple(replace(w, text=w.text.upper()) for w in s.words)) for s in old.segments]
    review.folder.prepare(review.key, lambda: replace(old, segments=tuple(loud)), again=True)
    after = review.entries()
    assert [one.text for one in after.values()] == ["mine", SAID, *[SAID.upper()] * 3]
    assert after[3].speaker == "guest"
    review.edit("undo")
    assert review.entries() == before


def test_a_newer_model_fills_a_segment_that_had_no_words_and_may_leave_one_empty(review):
    def hears(*segments):
        heard = replace(transcript(), segments=segments)
        review.folder.prepare(review.key, lambda: heard, again=True)
        return review.texts()[:2]

    first, second = transcript(2).segments
    assert hears(first, Segment((), "S2", span=(second.start, second.end))) == [SAID, ""]
    assert all(review.session.export(review.key, name)[1] for name in FORMATS)
    assert hears(Segment((), "S1", span=(first.start, first.end)), second) == ["", SAID]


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
            window=chance.choice("ab"),
        )
        for one in review.entries().values():
            edges = [one.start, *(t for pair in times(one.words) for t in pair), one.end]
            assert edges == sorted(edges) and all(a < b for a, b in times(one.words))
    assert Journal(review.folder.journal(review.key)).segments == review.entries()
    assert all(review.session.export(review.key, name)[1] for name in FORMATS)
    segments = json.loads(review.export("json"))["segments"]
    for speaker in ("S1", "S2", None):
        own = [one for one in segments if one.get("speaker") == speaker]
        assert all(one["end"] <= other["start"] for one, other in pairwise(own))
    while not review.edit("undo", window="a", inherited=1000):
        pass
    assert review.entries() == first
