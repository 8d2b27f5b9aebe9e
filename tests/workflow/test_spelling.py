"""From `init`'s decisions, through the recipe and the model file, to what a user reads."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import layouts
import mixphone
from mixphone.cli import main
from mixphone.corpus.sets import read_set
from mixphone.formats import render
from mixphone.lang.text.orthography import Orthography
from mixphone.model.file import ModelFile
from mixphone.problems import InputError, Problems
from mixphone.workflow.jobs.language import make_lexicon
from mixphone.workflow.plan import Plan

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODEL, AUDIO = FIXTURES / "format-3/model.mixphone", FIXTURES / "synthetic.flac"


def init(folder, lines, *codes):
    noise = partial(np.random.default_rng(0).normal, 0, 0.1, 8000)
    clips = [
        layouts.Clip(f"s{n}_{k}", f"s{n}", x, noise())
        for n in range(6)
        for k, x in enumerate(lines)
    ]
    layouts.txt(folder, clips)
    assert main(["init", str(folder), *(part for c in codes for part in ("--language", c))]) == 0
    return folder / "recipe.yaml"


def lexicon_of(path, problems=None):
    one = Plan.make(str(path)).recipe
    settings = (one.languages, one.spelling, one.word_languages, one.encoding)
    return make_lexicon(read_set(one.data["train"], Problems()), problems or Problems(), *settings)


def words_of(path):
    return {"@".join(word) for word in lexicon_of(path).words[1:]}


def test_init_states_the_spelling_and_the_user_may_change_it(tmp_path, capsys):
    recipe = init(tmp_path, ["'ena, ko:s ena.", 'ko:s =wa ta"u'], "qaa")
    said = capsys.readouterr().out
    assert ": is part of words: ko:s" in said and "dropped: , ." in said
    assert words_of(recipe) == {f"{word}@qaa" for word in ("'ena", "ena", "ko:s", "=wa", 'ta"u')}
    text = recipe.read_text("utf-8")
    recipe.write_text(text.replace('start: "\' ="', 'start: "="'), "utf-8")
    assert "'ena@qaa" not in words_of(recipe)


@pytest.mark.parametrize(("version", "words"), [(1, {"ko@qaa", "s@qaa"}), (2, {"ko:s@qaa"})])
def test_without_the_key_the_format_decides(tmp_path, version, words):
    recipe = init(tmp_path, ["ko:s"], "qaa")
    sets = "{train: mixphone-data/train.tsv, dev: mixphone-data/dev.tsv}"
    recipe.write_text(f"format: {version}\nlanguages: {{qaa: {{}}}}\ndata: {sets}\n")
    assert words_of(recipe) == words
    lexicon_of(recipe, problems := Problems())
    assert (": is part of words" in problems.render()) == (version == 2)
    assert ("words such as ko:s lose a mark" in problems.render()) == (version == 1)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ("unspaced: [Siamese]", "not Unicode's name for a script"),
        ("dotless_i: [tr]", "'tr', which is not one of: qaa"),
        ("same: {ab: c}", "spelling.same"),
        ("letters: x", "unknown key"),
    ],
)
def test_a_wrong_spelling_key_is_refused(tmp_path, stated, message):
    text = f"languages: {{qaa: {{}}}}\ndata: {{train: a, dev: b}}\nspelling: {{{stated}}}"
    (tmp_path / "r.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Plan.make(str(tmp_path / "r.yaml"))


def test_words_go_to_the_language_of_their_script_or_stem(tmp_path, capsys):
    recipe = init(tmp_path, ["это мой новый laptop", "нет laptopа и mouse"], "ru", "en")
    assert "two scripts meet in 1 word" in capsys.readouterr().out
    assert {"это@ru", "laptop@en", "laptopа@en", "mouse@en"} <= words_of(recipe)


def test_turkish_and_english_each_keep_their_i(tmp_path):
    recipe = init(tmp_path, ["Işık çok güzel", "It is nice", "İyi bir kız"], "tr", "en")
    assert {"ışık@tr", "it@en", "iyi@tr"} <= words_of(recipe)


def test_a_voice_that_cannot_read_the_text_is_left_out(tmp_path, capsys):
    pytest.importorskip("espeakng_loader")
    recipe = init(tmp_path, ["東京の大学で勉強します", "明日は雨が降るでしょう"], "ja")
    said = capsys.readouterr().out
    assert "voice ja cannot read" in said and "pronounced by its letters" in said
    stated = Plan.make(str(recipe)).recipe
    assert stated.languages["ja"].g2p is None and stated.spelling.unspaced == ["Han"]


def test_a_stored_model_has_its_whole_spelling():
    scripts = {"es": "Latin", "en": "Latin"}
    expected = Orthography("'", "'-:", ":", {"’": "'"}, "N", ["Casa"], ["es"], ["Thai"], scripts)
    assert ModelFile.load(MODEL).lexicon.orthography == expected


def test_new_words_are_spelt_as_the_model_spells(tmp_path):
    (tmp_path / "words.txt").write_text("’ka:sa\nQuito\nma⁵⁵\n", "utf-8")
    new = tmp_path / "new.mixphone"
    assert (
        main(["update", str(MODEL), "--words", str(tmp_path / "words.txt"), "--out", str(new)]) == 0
    )
    assert {"'ka:sa", "Quito", "ma⁵⁵"} <= {w.spelling for w in ModelFile.load(new).lexicon.words}
    aligned = mixphone.load(MODEL).align(AUDIO, "Of course, su ma:dre tiene,un sandwich.")
    assert aligned.text == "Of course, su ma:dre tiene,un sandwich." and len(aligned.words) == 7


def test_an_unspaced_script_is_written_without_spaces(tmp_path):
    model = ModelFile.load(MODEL)
    unspaced = replace(model.lexicon, orthography=Orthography(unspaced=["Latin"]))
    replace(model, lexicon=unspaced).save(tmp_path / "model")
    transcript = mixphone.load(tmp_path / "model").transcribe(AUDIO)
    assert transcript.text == "ofcoursesumadretieneunsandwich" and len(transcript.words) == 7
    assert transcript.text in render(transcript, "srt", AUDIO)
    words = json.loads(render(transcript, "json", AUDIO))["words"]
    assert [word.get("joined") for word in words[:2]] == [None, True]
