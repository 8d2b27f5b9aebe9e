"""Transcriber, EXMARaLDA and FLEx."""

from pathlib import Path

import pytest

from importing import imported, texts, write
from mixphone.formats import exmaralda, flex, transcriber
from mixphone.problems import FileError, Problems


def said(home, name, content, *recordings):
    write(home, {name: content} | dict.fromkeys(recordings or ["talk.wav"], ""))
    return sorted((*one.span[:3], one.span.speaker) for one in imported(home)[1])


def trs(body, speakers="a", section="report", encoding="UTF-8"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE Trans SYSTEM "trans-14.dtd">\n'
        '<Trans audio_filename="talk"><Speakers><Speaker id="a" name="Iñaki"/>'
        f'<Speaker id="b" name="Rosa"/></Speakers><Episode><Section type="{section}">'
        f'<Turn speaker="{speakers}" startTime="1" endTime="9"><Sync time="1"/>\n{body}\n</Turn>'
        "</Section></Episode></Trans>"
    )


def event(desc, kind, extent):
    return f'\n<Event desc="{desc}" type="{kind}" extent="{extent}"/>\n'


def test_a_turn_is_cut_at_each_sync(tmp_path):
    body = (
        'kay <Comment desc="a door"/> wasi <Event desc="rire"/><Sync time="3.5"/><Event desc="b"/>'
        f'<Sync time="4"/>{event("rire", "noise", "begin")}ari{event("rire", "noise", "end")}'
        f'<Background time="5" type="music"/>{event("pi", "pronounce", "instantaneous")}'
    )
    assert said(tmp_path, "other.trs", trs(body)) == [
        (1, 3.5, "kay wasi [noise]", "Iñaki"),
        (4, 9, "ari [unintelligible]", "Iñaki"),
    ]


def test_who_counts_in_the_turns_own_list(tmp_path):
    body = '<Who nb="1"/>ari<Who nb="2"/>mana<Sync time="5"/><Who nb="1"/><Who nb="2"/>kay'
    assert said(tmp_path, "talk.trs", trs(body, "b a")) == [
        (1, 5, "ari", "Rosa"),
        (1, 5, "mana", "Iñaki"),
        (5, 9, "kay", "Iñaki"),
    ]


def test_events_of_language_become_tags(tmp_path):
    body = (
        f"mesa,{event('es', 'language', 'previous')}kay{event('en', 'language', 'next')}bus wasi"
        f'{event("es", "language", "begin")}¿por qué?<Sync time="5"/>no'
        f"{event('es', 'language', 'end')}ari"
    )
    assert [text for _, _, text, _ in said(tmp_path, "talk.trs", trs(body))] == [
        "mesa@s:es, kay bus@s:en wasi ¿por@s:es qué@s:es?",
        "no@s:es ari",
    ]


def test_a_declared_encoding_is_used(tmp_path):
    (file := tmp_path / "talk.trs").write_bytes(trs("año", encoding="ISO-8859-1").encode("latin-1"))
    [turn] = transcriber.read(file, None, Problems()).turns
    assert (turn.text, turn.speaker) == ("año", "Iñaki")


def test_text_in_an_untranscribed_section_is_reported(tmp_path):
    assert not said(tmp_path, "talk.trs", trs("anon", section="nontrans"))
    assert "marked as not transcribed" in imported(tmp_path)[0].problems.render()


def exb(times, *tiers):
    """A tier is its speaker, category and type, and then events as (start, end, text)."""
    points = (
        f'<tli id="T{n}" ' + ("" if time is None else f'time="{time}"') + "/>"
        for n, time in enumerate(times)
    )
    body = "".join(
        f'<tier speaker="{speaker}" category="{category}" type="{kind}">'
        + "".join(f'<event start="T{a}" end="T{b}">{text}</event>' for a, b, text in events)
        + "</tier>"
        for speaker, category, kind, *events in tiers
    )
    return (
        '<basic-transcription><head><referenced-file url="talk.wav"/><speakertable>'
        '<speaker id="a"><abbreviation>Sisa</abbreviation></speaker></speakertable></head>'
        f"<basic-body><common-timeline>{''.join(points)}</common-timeline>{body}</basic-body>"
        "</basic-transcription>"
    )


def test_events_are_joined_into_words_and_sentences(tmp_path):
    content = exb(
        [0, 1, 2, 3, 4, 5],
        ("a", "v", "t", (0, 1, "Kay wa"), (1, 2, "si "), (2, 3, "sumak. "), (3, 4, "Shamuy! ")),
        ("Rosa", "v", "t", (1, 2, "Ari. "), (4, 5, "<ud-information>x</ud-information>Mana. ")),
        ("a", "text", "a", (0, 3, "This house is pretty.")),
        ("", "nn", "d", (4, 5, "a dog barks")),
    )
    assert said(tmp_path, "other.exb", content) == [
        (0, 3, "Kay wasi sumak.", "Sisa"),
        (1, 2, "Ari.", "Rosa"),
        (3, 4, "Shamuy!", "Sisa"),
        (4, 5, "Mana.", "Rosa"),
    ]


def test_events_with_no_spaces_are_whole_words(tmp_path):
    content = exb([0, 2, 4, 6], ("a", "v", "t", (0, 1, "kay wasi"), (1, 2, "ari"), (2, 3, "mana")))
    assert [text for _, _, text, _ in said(tmp_path, "talk.exb", content)] == [
        "kay wasi",
        "ari",
        "mana",
    ]


def test_a_point_with_no_time_lies_between_its_neighbours(tmp_path):
    content = exb(
        [1, None, 3, 5, None, 7],
        ("a", "v", "t", (0, 1, "kay "), (1, 2, "wasi "), (3, 4, "ari ")),
        ("Rosa", "v", "t", (4, 5, "mana ")),
    )
    assert said(tmp_path, "talk.exb", content) == [
        (1, 3, "kay wasi", "Sisa"),
        (5, 7, "ari", "Sisa"),
        (5, 7, "mana", "Rosa"),
    ]


@pytest.mark.parametrize("times", [[None] * 4, [0, None, None, 900]])
def test_a_timeline_without_times_gives_running_text(tmp_path, times):
    tiers = ("a", "v", "t", (0, 1, "kay "), (2, 3, "wasi ")), ("Rosa", "v", "t", (1, 2, "ari "))
    write(tmp_path, {"talk.exb": exb(times, *tiers), "talk.wav": ""})
    [found] = imported(tmp_path)[1]
    lines = [(line.speaker, line.said) for line in found.utterance.lines(None)]
    assert lines == [("Sisa", "kay"), ("Rosa", "ari"), ("Sisa", "wasi")]


def test_an_event_off_the_timeline_is_refused(tmp_path):
    write(tmp_path, {"talk.exb": exb([0, 1], ("a", "v", "t", (0, 7, "kay")))})
    with pytest.raises(FileError, match="no point 'T7'"):
        exmaralda.read(tmp_path / "talk.exb", None, Problems())


def item(text, kind="txt", system="qu"):
    return f'<item type="{kind}" lang="{system}">{text}</item>'


def phrase(*words, start=None, whole=""):
    times = f'begin-time-offset="{start}000" end-time-offset="{start}900"' if start else ""
    words = "".join(f"<word>{word if '<' in word else item(word)}</word>" for word in words)
    gloss = item("a translation", "gls", "en")
    return f'<phrase {times} speaker="Sisa ">{whole}<words>{words}</words>{gloss}</phrase>'


def text(*phrases, title="", media=""):
    return (
        f"<interlinear-text>{item(title, 'title')}<paragraphs><paragraph><phrases>"
        f"{''.join(phrases)}</phrases></paragraph></paragraphs><media-files>"
        f'<media guid="m" location="{media}"/></media-files></interlinear-text>'
    )


def flextext(*texts):
    return f"<document>{''.join(texts)}</document>"


def test_a_phrase_is_its_words_in_the_baseline_with_their_punctuation(tmp_path):
    def in_ipa_too(word):
        parts = f"<morphemes><morph>{item('-x')}</morph></morphemes>"
        return item("ʔ", system="qu-fonipa") + item(word) + parts

    marks = [item(mark, "punct") for mark in "¿,?"]
    guest = item("mesa", "punct", "es")
    first = phrase(
        marks[0], in_ipa_too("kay"), marks[1], guest, in_ipa_too("wasi"), marks[2], start=1
    )
    second = phrase("ari", "ari", start=2, whole=item("Ari-ari."))
    assert said(tmp_path, "talk.flextext", flextext(text(first, second))) == [
        (1, 1.9, "¿kay, mesa@s:es wasi?", "Sisa"),
        (2, 2.9, "Ari-ari.", "Sisa"),
    ]


def test_each_text_finds_its_recording_by_link_or_title(tmp_path):
    content = flextext(
        text(phrase("kay", start=1), media="file:///C:/field/first%20day.wav"),
        text(phrase("wasi"), phrase("ari"), title="The fox"),
        text(phrase("mana"), title="The condor"),
        text(phrase("yaku", start=1), title="Lost"),
    )
    recordings = ["audio/first day.wav", "the fox.wav", "The condor.mp3", "all.wav"]
    write(tmp_path, {"all.flextext": content} | dict.fromkeys(recordings, ""))
    folder, found = imported(tmp_path)
    by_name = {Path(entry.utterance.audio).stem: entry.utterance for entry in found}
    assert {name: one.text for name, one in by_name.items()} == {
        "first day": "kay",
        "the fox": "wasi ari",
        "The condor": "mana",
    }
    assert [line.said for line in by_name["The condor"].lines(None)] == ["mana"]
    assert "'Lost' names no recording" in folder.problems.render()


def test_a_phrase_whose_words_were_not_exported_is_reported(tmp_path):
    phrases = phrase("kay", item("house", "gls", "en"), start=1), phrase("ari", start=2)
    write(tmp_path, {"talk.flextext": flextext(text(*phrases)), "talk.wav": ""})
    folder, found = imported(tmp_path)
    assert texts(found) == ["ari"] and "has no spelling" in folder.problems.render()


@pytest.mark.parametrize("module", [transcriber, exmaralda, flex])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities are never expanded"),
        ("<Trans><Turn>", "broken XML"),
        ("<html/>", "another kind of XML"),
    ],
)
def test_other_xml_is_refused(tmp_path, module, content, cause):
    write(tmp_path, {"talk": content})
    with pytest.raises(FileError, match=cause):
        module.read(tmp_path / "talk", None, Problems())
