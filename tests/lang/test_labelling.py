"""Words' languages and cuts, in an invented language with Spanish words and with invented ones."""

import json
import random

import numpy as np
import pytest

from mixphone.decode.hypotheses import DecodedWord, labels_of
from mixphone.lang.lexicon.lexicon import UNK, Lexicon, Word
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import PLAIN, Orthography
from mixphone.lang.text.tokeniser import split_words
from mixphone.lang.text.word_languages import format_guesses, learn_labeller, read_guessed
from mixphone.utterance import Utterance

SPANISH = ["gobierno", "hospital", "doctor", "escuela", "dinero", "problema", "cerveza", "libro"]
INVENTED = ["zgorb", "bexol", "ogrez", "derbog", "xolde", "grobex", "lezord", "orbed"]


def text_with(guests, prefixes=("",), endings=("", "kuna", "manta", "pi")):
    draw = random.Random(0)
    syllables = [consonant + vowel for consonant in ("k", "w", "sh", "ñ", "y") for vowel in "aiu"]
    stems = ["".join(draw.choices(syllables, k=3)) for _ in range(40)] * 2 + guests

    def word():
        return draw.choice(prefixes) + draw.choice(stems) + draw.choice(endings)

    return [" ".join(word() for _ in range(5)) for _ in range(60)]


def learnt(lines, codes, orthography=PLAIN):
    return Labeller.learn([split_words(line, orthography) for line in lines], codes, orthography)


def read(labeller, text):
    """Return each word's language, or its parts."""
    labels = labeller.label(split_words(text, labeller.orthography))
    return ["|".join(map("@".join, label.parts)) or label.language for label in labels]


@pytest.fixture(scope="module")
def labeller():
    return learnt(text_with(SPANISH), ["qu", "es"])


def test_new_words_are_told_apart_and_cut_with_no_tags(labeller):
    found = read(labeller, "Ventanakuna wishakupi frontera ministerio'manta")
    assert found == ["Ventana@es|kuna@qu", "qu", "es", "ministerio@es|'manta@qu"]


def test_prefixes_are_learnt_as_endings_are():
    labeller = learnt(text_with(SPANISH, ("", "nika", "wa"), ("", "ku")), ["sw", "es"])
    assert read(labeller, "nikaventana nikafronteraku") == [
        "nika@sw|ventana@es",
        "nika@sw|frontera@es|ku@sw",
    ]


def test_a_few_tags_teach_a_language_that_has_no_list():
    lines = [*text_with(INVENTED), " ".join(f"{word}@bb" for word in INVENTED[:5])]
    labeller = learnt(lines, ["aa", "bb"])
    assert read(labeller, "lezord gorbezkuna kawishi") == ["bb", "gorbez@bb|kuna@aa", "aa"]


def test_a_language_that_is_not_spoken_gets_no_words():
    lines = text_with([])
    assert set(read(learnt(lines, ["aa", "bb", "ru"]), " ".join(lines))) == {"aa"}


def test_scripts_decide_and_cut_among_three_languages():
    labeller = learnt([*text_with(SPANISH), "книга школаpi"], ["qu", "es", "ru"])
    assert read(labeller, "окно окноkuna frontera") == ["ru", "окно@ru|kuna@qu", "es"]


def test_neighbours_decide_a_number_and_a_marker_has_no_language():
    labeller = learnt(["мы идём домой", "vamos a la casa"] * 9, ["ru", "es"])
    assert (
        read(labeller, "мы 12 домой") == ["ru"] * 3 and read(labeller, "la 12 casa") == ["es"] * 3
    )
    assert labeller.label([UNK]) == [("", None, ())] and labeller.label([]) == []


def test_a_tag_is_believed_and_kept(labeller):
    assert read(labeller, "frontera@qu") == ["qu"]
    assert read(learnt([*text_with(SPANISH), "de@qu"], ["qu", "es"]), "de") == ["qu"]


def test_a_corrected_row_holds_and_teaches_the_words_other_forms():
    lines = [*text_with(SPANISH), "kuchikuna kuchipi kuchimanta"]
    training = [Utterance(str(n), "", line, "") for n, line in enumerate(lines)]
    table = Word("kuchikuna", "es"), Word("kuchipi", "es"), Word("doctor", "es")
    lexicon = Lexicon(("qu", "es"), (), (UNK,), (), word_languages=table)
    labeller = learn_labeller(lexicon, training, listed=[])
    assert set(labeller.settled) == {"kuchikuna", "kuchipi"}
    assert read(labeller, "kuchipi kuchimanta") == ["kuchi@es|pi@qu", "kuchi@es|manta@qu"]


def test_a_row_that_is_still_our_guess_settles_nothing(tmp_path):
    guesses = dict.fromkeys(["kuchikuna", "kuchipi", "wasipi"], "es") | {"doctor": "es"}
    text = format_guesses(guesses, {}, corrected=["kuchipi"]).replace("doctor\tes", "doctor\tqu")
    (path := tmp_path / "table.tsv").write_text(text, "utf-8")
    assert (guessed := read_guessed(path)) == {"kuchikuna", "wasipi"}
    lines = [*text_with(SPANISH), "kuchikuna kuchipi kuchimanta"]
    training = [Utterance(str(n), "", line, "") for n, line in enumerate(lines)]
    table = Word("kuchikuna", "es"), Word("kuchipi", "es")
    lexicon = Lexicon(("qu", "es"), (), (UNK,), (), word_languages=table)
    assert set(learn_labeller(lexicon, training, [], guessed).settled) == {"kuchipi"}


def test_sound_outweighs_a_doubtful_spelling_but_no_settled_word(labeller):
    def label(posterior, odds, labeller=labeller):
        word = DecodedWord(Word("kuwiyanu", "qu"), 0, 1, posterior, sound=(0, odds))
        return labels_of([word], labeller)[0]

    assert [label(*case).language for case in [(0.2, 9), (1, 9), (0.2, -9)]] == ["es", "qu", "qu"]
    assert label(0.2, 0).probability < label(1, 0).probability
    assert label(0.2, 9, labeller.settling([Word("kuwiyanu", "qu")])).language == "qu"


@pytest.mark.parametrize("lines", [[], [""], ["a"], ["12 [noise]"], ["x" * 3000]])
@pytest.mark.parametrize("codes", [["qu"], ["qu", "es"]])
def test_any_text_gives_probabilities(lines, codes):
    stored = Labeller.from_json(learnt(lines, codes).to_json(), PLAIN)
    labels = stored.label(split_words(" ".join([*lines, "ñuka 7"]).replace("[noise]", ""), PLAIN))
    assert all(label.language in codes and 0.5 <= label.probability <= 1 for label in labels)


def test_a_stored_labeller_labels_alike_and_forgets_a_removed_name(labeller):
    words = split_words("doctorpi ventanakuna kawishi", PLAIN)
    stored = Labeller.from_json(labeller.to_json(), Orthography())
    assert [label.parts for label in stored.label(words)] == [
        x.parts for x in labeller.label(words)
    ]
    without = labeller.without(lambda word: word.startswith("cerveza"), "cerveza".__contains__)
    assert "cerv" in labeller.to_json() and "cerv" not in without.to_json()


@pytest.mark.parametrize(
    "damage",
    [{"totals": [1]}, {"moves": [[np.nan] * 4] * 4}, {"settled": {"a": ["fr"]}}, {"scripts": {}}],
)
def test_a_damaged_labeller_is_refused(labeller, damage):
    with pytest.raises(ValueError):
        Labeller.from_json(json.dumps(json.loads(labeller.to_json()) | damage), PLAIN)
