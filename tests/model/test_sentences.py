"""Sentence marks and capitals: learning them, writing them, and storing them."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import mixphone
from mixphone.cli import main
from mixphone.decode.hypotheses import DecodedWord
from mixphone.formats import render
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Pronunciation, Word
from mixphone.lang.text.orthography import Orthography
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.model.sentences import SentenceModel
from mixphone.training.sentences import Punctuation, learn_sentences, marked_words
from mixphone.transcript import Segment, TimedWord, Transcript
from mixphone.utterance import Utterance
from mixphone.workflow.jobs.sentences import pauses_at_breaks

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERBS = "llueve", "nieva", "canta", "come"
SPANISH = [
    *(f"La madre de Ximena tiene {thing}." for thing in ("pan", "sal", "agua", "un iPhone")),
    *(f"¿Dónde compra {who}?" for who in ("ella", "Ximena", "usted", "la ONU")),
    *(f"Bueno, hoy {verb} {how}." for verb in VERBS for how in ("mucho", "poco", "bien")),
]


def tokeniser(**spelling):
    words = ("xx",), NON_SPEECH, (UNK,), ((Pronunciation((1,)),),)
    return Tokeniser(Lexicon(*words, orthography=Orthography(**spelling)))


def lines_of(texts, **spelling):
    return [marked_words(text, None, tokeniser(**spelling)) for text in texts]


def learnt(texts, pauses=(), **spelling):
    model = learn_sentences(lines_of(texts, **spelling), pauses, Orthography(**spelling))
    return SentenceModel.from_json(model.to_json())


def heard(text, speaker=None, time=0.0):
    """A segment in which each slash is a second of pause."""
    words = []
    for token in text.split():
        if token != "/":
            words.append(TimedWord(token, "xx", time, time + 1, 1.0, ()))
        time += 1
    return Segment(tuple(words), speaker)


def written(texts, said, pauses=(), **spelling):
    return (
        learnt(texts, pauses, **spelling).punctuate([heard(said)], Orthography(**spelling))[0].text
    )


def test_clips_of_one_sentence_teach_marks_and_capitals():
    said = "dónde compra ximena / bueno hoy come mucho / la onu tiene un iphone"
    expected = "¿Dónde compra Ximena? Bueno, hoy come mucho. La ONU tiene un iPhone."
    assert written(SPANISH, said) == expected


def test_a_pause_parts_sentences_of_unknown_words():
    assert written(SPANISH, "uf ox ek / iv uz ib") == "Uf ox ek. Iv uz ib."


def test_a_quick_speakers_short_pauses_come_to_end_sentences():
    def ends(sentences):
        words = [
            TimedWord(text, "xx", start := 4.15 * n + place, start + 1, 1.0, ())
            for n in range(sentences)
            for place, text in enumerate(["hoy", "canta", "uf", "mucho"])
        ]
        return model.punctuate([Segment(tuple(words))], Orthography())[0].text.count(".")

    model = learnt([f"Hoy {verb} uf {how}." for verb in VERBS for how in ("mucho", "poco")])
    assert (ends(3), ends(300)) == (1, 300)


def test_pauses_that_were_seen_within_sentences_part_none():
    assert written(SPANISH, "uf ox / iv uz", [("none", 1.0)] * 50) == "Uf ox iv uz."


@pytest.mark.parametrize(
    ("pattern", "others", "said", "expected", "spelling"),
    [
        ("वह {} है।", "घर यहाँ ठीक", "वह घर है / वह ठीक है", "वह घर है। वह ठीक है।", {}),
        ("वह {} है |", "घर यहाँ ठीक", "वह घर है / वह ठीक है", "वह घर है| वह ठीक है|", {}),
        ("نعم، أين {}؟", "هو هي أنت", "نعم أين هو", "نعم، أين هو؟", {}),
        ("Πού {};", "πας ζεις είσαι", "πού πας / πού ζεις", "Πού πας; Πού ζεις;", {}),
        (
            "İyi bir {}.",
            "ev gün iş",
            "iyi bir ev / ılık",
            "İyi bir ev. Ilık.",
            {"dotless_i": ["xx"]},
        ),
        ("Ka {}.", "hale wai pua", "ʻo ia", "ʻO ia.", {}),
        ("Ma {}.", "ta Taq ka", "ta ka", "ta ka.", {"capitals": "T"}),
        ("we saw {} .", "Oslo it them", "we saw oslo", "we saw Oslo.", {}),
        ("We saw {}.", "Oslo it them", "WE SAW IT", "We saw it.", {}),
        ("WE SAW {}.", "OSLO IT THEM", "we saw more", "WE SAW MORE.", {}),
    ],
)
def test_each_corpus_has_its_own_marks(pattern, others, said, expected, spelling):
    assert written(list(map(pattern.format, others.split())), said, **spelling) == expected


def test_french_keeps_its_space_before_a_question_mark():
    texts = ["Qui dort là ?", "Il dort.", "Il lit.", "Il rit.", "Qui lit là ?"]
    assert written(texts, "qui rit là") == "Qui rit là\N{NO-BREAK SPACE}?"


def test_no_space_follows_a_wide_mark():
    texts = ["我来了。他走了。", "你到了。", "她吃了。"]
    assert written(texts, "了 / 了", unspaced=["Han"]) == "了。了。"


def test_a_corpus_with_no_full_stops_gets_none():
    texts = ["We go home", "We eat now", "We sit here", "Who is it?", "Who was it?"]
    assert written(texts, "we go home / who is it") == "We go home Who is it?"


def test_a_few_stray_marks_make_no_model():
    assert not Punctuation(lines_of(["at 3.30 We go"] * 20 + ["see dr. no"])).is_used
    assert Punctuation(lines_of(SPANISH)).is_used


def test_a_sentence_runs_over_segments_but_not_over_speakers_or_markers():
    segments = [heard("la madre de", "A"), heard("hoy llueve mucho [noise]", "B", 2)]
    segments += [heard("ximena tiene pan", "A", 3), Segment((), "A", span=(8, 9))]
    texts = [s.text for s in learnt(SPANISH).punctuate(segments, Orthography())]
    assert texts == ["La madre de", "Hoy llueve mucho. [noise]", "Ximena tiene pan.", ""]


def test_pauses_are_measured_within_clips_and_between_the_turns_of_one_recording():
    rows = [("a", "one.wav", "Sí, ven. Ya voy.", 0), ("b", "one.wav", "No.", 10)]
    rows += [("c", "two.wav", "No.", 0)]
    utterances = [Utterance(id, audio, text, id, start) for id, audio, text, start in rows]
    said = {"a": "sí / ben / / ya voy", "b": "no", "c": "no"}
    words = {
        id: [DecodedWord(Word(w.text, "xx"), w.start, w.end) for w in heard(text).words]
        for id, text in said.items()
    }
    found = pauses_at_breaks(utterances, words, Punctuation(lines_of(SPANISH)), tokeniser())
    assert list(found) == [("clause", 1), ("sentence", 2), ("none", 0), ("sentence", 3)]


def test_only_running_text_has_the_marks():
    segments = learnt(SPANISH).punctuate([heard("dónde compra ximena", "A")], Orthography())
    transcript, audio = Transcript(tuple(segments), 3.0), Path("talk.wav")
    for format in ("text", "srt"):
        assert "A: ¿Dónde compra Ximena?" in render(transcript, format, audio)
    assert "ximena" in render(transcript, "ctm", audio).split()
    words = json.loads(render(transcript, "json", audio))["words"]
    assert [word["text"] for word in words] == ["dónde", "compra", "ximena"]


def test_it_holds_no_two_words_together_and_no_feature_of_a_single_copied_line():
    model = learnt([*SPANISH, *["Secreto es, que ella lo supo, callando."] * 3])
    names = [name for c in (model.breaks, model.cases, *model.marks.values()) for name in c.weights]
    assert max(len(name.split()) for name in names) == 2  # a role and a word
    assert not any(word in model.to_json() for word in ("secreto", "supo", "callando"))


@pytest.fixture
def stored(tmp_path):
    model = ModelFile.load(FIXTURES / "format-5/model.mixphone")
    replace(model, sentences=learnt(SPANISH)).save(tmp_path / "model")
    return tmp_path / "model"


def test_transcribe_writes_sentences_and_the_same_words(stored):
    new, old = (
        mixphone.load(path).transcribe(FIXTURES / "synthetic.flac")
        for path in (stored, FIXTURES / "format-5/model.mixphone")
    )
    assert new.text[0].isupper() and new.text.endswith(".") and old.text.islower()
    assert tuple(replace(word, punctuated="") for word in new.words) == old.words


def test_a_removed_name_leaves_the_sentences(stored, tmp_path):
    (names := tmp_path / "names").write_text("XIMENA\niphone\n")
    assert (
        main(["update", str(stored), "--remove", str(names), "--out", str(tmp_path / "new")]) == 0
    )
    for path, has_them in (stored, True), (tmp_path / "new", False):
        with zipfile.ZipFile(path) as file:
            text = file.read("sentences.json").decode().lower()
        assert {part in text for part in ("ximena", "xim", "mena", "iphone")} == {has_them}


@pytest.mark.parametrize(
    "damage",
    [
        {"pauses": {"none": [0.0]}},
        {"marks": {}},
        {"forms": {"la": "two\nlines"}},
        {"forms": {"la": 1}},
        {"cases": {"labels": ["lower"], "weights": {"bias": [float("nan")]}}},
        {"cases": {"labels": ["lower", "title"], "weights": {"bias": [0.0]}}},
        {"cases": {"labels": ["lower"], "weights": {}}},
    ],
)
def test_an_unsound_model_of_sentences_is_refused(stored, damage):
    with zipfile.ZipFile(stored) as file:
        members = {name: file.read(name) for name in file.namelist()}
    members["sentences.json"] = json.dumps(json.loads(members["sentences.json"]) | damage)
    with zipfile.ZipFile(stored, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    with pytest.raises(mixphone.InputError, match="damaged"):
        ModelFile.load(stored)
