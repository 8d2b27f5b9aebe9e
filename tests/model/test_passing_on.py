"""What a model file reveals, and removing words from it."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mixphone
from mixphone.cli import main
from mixphone.lang.lexicon.lexicon import Pronouncer, Rule, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.lang.text.common_words import add_common_words
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import Orthography
from mixphone.model.file import ModelFile
from mixphone.model.update import Changes, update
from mixphone.problems import Problems

FIXTURES = Path(__file__).parents[1] / "fixtures"
OLD = FIXTURES / "format-3/model.mixphone"


def contents(path):
    """All the text in its members, in lower case. NumPy stores text in UTF-32."""
    with zipfile.ZipFile(path) as file:
        data = b"".join(map(file.read, file.namelist()))
    text = data.replace(b"\0", b"").decode(errors="ignore")
    return (text + " ".join(ModelFile.load(path).ngrams.vocabulary)).lower()


def model_with(*sentences, **spelling):
    """The old model, with n-grams of these sentences. New tokens sound like its first word."""
    model = ModelFile.load(OLD)
    words = [[Word(*(f"{token}@es".split("@")[:2])) for token in s.split()] for s in sentences]
    new = [w for w in dict.fromkeys(w for s in words for w in s) if not model.lexicon.index(w)]
    lexicon = replace(
        model.lexicon,
        words=(*model.lexicon.words, *new),
        pronunciations=model.lexicon.pronunciations + model.lexicon.pronunciations[1:2] * len(new),
        orthography=Orthography(**spelling),
    )
    text = Text(lexicon, [list(map(lexicon.index, sentence)) for sentence in words])
    return replace(model, lexicon=lexicon, ngrams=text.ngrams(3))


@pytest.fixture
def remove(tmp_path, capsys):
    def run(model, *words, status=0):
        model.save(old := tmp_path / "old")
        (tmp_path / "names").write_text("\n".join(words), "utf-8")
        command = ["update", old, "--remove", tmp_path / "names", "--out", tmp_path / "new"]
        assert main(list(map(str, command))) == status
        return tmp_path / "new", capsys.readouterr().err

    return run


@pytest.fixture
def info(capsys):
    def run(path):
        assert main(["info", str(path)]) == 0
        return " ".join(capsys.readouterr().out.split())

    return run


def test_a_name_leaves_the_labeller_which_has_words_that_the_lexicon_lacks(remove):
    model, text = model_with("la casa", "la casa"), "Ximena ximenapi quispe quispekuna la casa"
    labeller = Labeller.learn([[Word(word, "") for word in text.split()]], model.lexicon.languages)
    new, said = remove(replace(model, stored_labeller=labeller), "Ximena", "quispe", "quispekuna")
    assert "quisp" not in contents(new) and '"ximena"' not in contents(new)
    assert "these words stay, and contain 'Ximena': ximenapi" in said


def test_only_a_stated_language_of_an_added_word_is_settled(tmp_path):
    model = ModelFile.load(OLD)
    labeller = Labeller.learn([], model.lexicon.languages, known=[Word("tiene", "en")])
    (words := tmp_path / "words").write_text("madre\ntiene@es")
    model = replace(model, stored_labeller=labeller)
    updated = update(model, Changes(words=[words]), Problems(), None)
    assert updated.labeller.settled == {"tiene": ["en", "es"]}


def test_a_name_leaves_every_member_in_any_letter_case(remove):
    model = model_with(*["Ximena tiene ximena@en", "la XIMENA ‿ximena"] * 2, words=["Ximena"])
    lexicon = replace(
        model.lexicon,
        word_languages=(Word("ximena", "es"), Word("quispe", "es")),
        spellers=(Pronouncer("es", None, (Rule("ximena", ("a",)), Rule("x", ("s",)))),),
    )
    model = replace(model, lexicon=lexicon, name="ximena_2", note="Told by Ximena Quispe.")
    new, said = remove(model, "xImEnA", "Quispe")
    assert "ximena" not in contents(new) and "quispe" not in contents(new) and not said
    assert ModelFile.load(new).lexicon.spellers[0].rules == (Rule("x", ("s",)),)
    assert "madre" in mixphone.load(new).transcribe(FIXTURES / "synthetic.flac").text


def test_absent_words_and_longer_words_are_named(remove):
    _, said = remove(model_with("Ximena ximenapak Xiména"), "Ximena", "Zoila")
    assert "does not have 1 word: Zoila" in said
    assert "contain 'Ximena': Xiména, ximenapak" in said


@pytest.mark.parametrize(
    ("tokens", "other", "name"),
    [("Xi ‿me ‿na", "co ‿me", "ximena"), ("王 小 明", "小 心", "王小明")],
)
def test_no_ngram_spells_a_name_from_its_pieces(remove, tokens, other, name):
    new, said = remove(model_with(*[f"la {tokens} tiene", other] * 2, unspaced=["Han"]), name)
    ngrams = ModelFile.load(new).ngrams
    pairs = {" ".join(ngrams.vocabulary[n] for n in row) for row in ngrams.orders[1].words}
    assert other in pairs and not any(pair in tokens for pair in pairs)
    assert "does not have" not in said and "these pieces of the words stay" in said


def test_turkish_capitals_match_their_own_small_letters(remove):
    new, _ = remove(model_with("ırmak ipek sır sir", dotless_i=["es"]), "IRMAK", "İpek", "sir")
    assert {"ırmak", "ipek", "sır", "sir"} & set(ModelFile.load(new).ngrams.vocabulary) == {"sır"}


def test_removing_no_word_or_every_word_is_refused(remove):
    model = ModelFile.load(OLD)
    assert "has no entries" in remove(model, status=2)[1]
    new, said = remove(model, *(word.spelling for word in model.lexicon.words), status=2)
    assert "no word left" in said and not new.exists()


def with_encoder_in(folder):
    model = ModelFile.load(FIXTURES / "format-5-combined/model.mixphone")
    return model.renaming_folder(lambda _: folder)


@pytest.mark.parametrize("folder", ["/home/ximena/small", "~/ximena/small", r"C:\ximena\small"])
def test_only_the_last_name_of_the_encoders_folder_is_stored(folder, tmp_path, info):
    with_encoder_in(folder).save(path := tmp_path / "model")
    assert "ximena" not in contents(path) and "encoder's folder: small" in info(path)


def test_a_removed_name_leaves_the_encoders_name_too(remove):
    new, said = remove(with_encoder_in("/data/tuned-on-Ximena"), "ximena")
    assert "ximena" not in contents(new) and not said


def test_info_tells_of_the_voices_that_a_combined_model_holds(info):
    said = info(FIXTURES / "format-3-mfcc-combined/model.mixphone")
    assert "transforms of training voices" in said


def test_info_says_which_sequences_a_model_may_hold(tmp_path, info):
    assert "Some may occur only once" in info(OLD) and "names of people" in info(OLD)
    (text := tmp_path / "text").write_text("la madre tiene\nla madre\n", "utf-8")
    for flags, expected in [
        ([], "2 sequences of up to 2 words. Each occurs at least twice"),
        (["--keep", "pairs"], "Pairs that its text has only once"),
        (["--keep", "all"], "Some may occur only once"),
    ]:
        new = tmp_path / f"new{flags[1:]}"
        assert main(["update", str(OLD), "--text", str(text), *flags, "--out", str(new)]) == 0
        assert expected in info(new)


def test_the_credit_for_common_words_outlasts_a_new_language_model(tmp_path, info):
    model = ModelFile.load(OLD)
    lexicon, _ = add_common_words(replace(model.lexicon, spellers=()), {"es": 50}, Problems())
    replace(model, lexicon=lexicon).save(old := tmp_path / "old")
    (text := tmp_path / "text").write_text("la madre\n", "utf-8")
    assert main(["update", str(old), "--text", str(text), "--out", str(tmp_path / "new")]) == 0
    assert "CC BY-SA 4.0" in info(tmp_path / "new") and "CC BY-SA" not in info(OLD)


def test_a_wrong_record_of_the_texts_words_is_refused(tmp_path):
    model = model_with("la madre")
    replace(model, ngrams=replace(model.ngrams, seen=np.ones(3, bool))).save(tmp_path / "model")
    with pytest.raises(mixphone.InputError, match="language model is not sound"):
        ModelFile.load(tmp_path / "model")
