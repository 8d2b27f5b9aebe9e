"""Spelling is worked out from the text, and words come out as they were written."""

import random
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixphone.corpus.sets import read_set
from mixphone.evaluate.files import score_files
from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.text.inference import decisions, infer_orthography, punctuation
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import Problems
from mixphone.utterance import Utterance

FILLER = "pilu onte ram seku dola vin"
DRESSES = {
    "bare": " ".join,
    "stops": lambda words: f"{words[0]}, {' '.join(words[1:])}.",
    "quoted": lambda words: f"{words[0]} “{words[1]}” ({words[2]}) {' '.join(words[3:])} …",
}
ALPHABETS = {
    "glottal stop": "'ula ula ko' ko ta'e 'iwa'",
    "curly glottal stop": "’ula ula ko’ ko ta’e",
    "ejective": "kʼan kan tsʼi ʼo",
    "okina": "ʻāina āina paʻa",
    "saltillo": "ꞌnu nu kaꞌ",
    "ayin and hamza": "‘ilm ba‘da ra’s sama’ ba’da",
    "length": "ne:k nek tu: tu o:'a",
    "final length": "tu: tu sa: mo:",
    "raised dot": "ka·t kat wi· wi",
    "question mark": "?ala ala ma?in si? si",
    "clicks": "!ui ui ǃxa ǂa ǁama n!ore",
    "clitics": "ama=k ama ul=ne=m",
    "affixes": "anak-anak anak mag-aral",
    "syllables": "a.ni ani lo.ta.e tu.ka",
    "tone letters": "ti˧˩ ti˥ ti˨˦˨ ꜜti",
    "tone marks": "-kpa kpa =do ^do do` -zu",
    "tone digits": "ti33 ti³³ ti³¹ ti₂ 7ap",
    "raised letters": "ⁿda nda kʲu kju qʷʼa",
    "SAMPA": "t@m tam s@ @n ka~ lub@k",
    "capitals": "maNa mana kaLi kali Tupa tupa seT",
    "sharp s": "maße masse",
    "Cherokee": "ᏣᎳᎩ ᎣᏏᏲ",
    "private letters": "\uf181a a\uf181",
    "spaced Lao": "ນ້ຳ ຄຳ ເຮືອນ",
    "spaced Japanese": "学生 学校 食べる コーヒー は",
    "Persian": "می\u200cروم میروم",
    "Hebrew": 'צה"ל ג׳ירפה',
}


def corpus(words, dress=DRESSES["bare"], count=40):
    chance, words = random.Random(1), words.split()
    return [dress(chance.sample(words, 5)) for _ in range(count)]


def trained(lines, *codes):
    codes = codes or ("qaa",)
    utterances = [Utterance(f"u{n}", "", line, "") for n, line in enumerate(lines)]
    orthography = infer_orthography(lines, codes)
    lexicon = build_lexicon(
        list(map(LanguageFiles, codes)), utterances, Problems(), None, None, orthography
    )
    return Lexicon.from_json(lexicon.to_json())


def vocabulary(lines, *codes):
    return {word.spelling for word in trained(lines, *codes).words[1:]}


def errors(tmp_path, references, hypotheses):
    for name, lines in (("ref", references), ("hyp", hypotheses)):
        (tmp_path / name).write_text("".join(f"u{n} {x}\n" for n, x in enumerate(lines)), "utf-8")
    row = score_files(tmp_path / "ref", tmp_path / "hyp").iloc[0]
    return row["tokens"], row["sub"] + row["del"] + row["ins"]


@pytest.mark.parametrize("dress", DRESSES)
@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_words_come_out_as_written(alphabet, dress):
    words = f"{ALPHABETS[alphabet]} {FILLER}"
    assert vocabulary(corpus(words, DRESSES[dress])) == set(words.split())


@pytest.mark.parametrize("alphabet", ALPHABETS)
def test_score_tells_all_those_words_apart(alphabet, tmp_path):
    words = ALPHABETS[alphabet].split()
    written = corpus(f"{ALPHABETS[alphabet]} {FILLER}")
    hypotheses = [" ".join(words[1] if w == words[0] else w for w in x.split()) for x in written]
    wrong = sum(line.split().count(words[0]) for line in written)
    assert errors(tmp_path, [f"{line}." for line in written], hypotheses)[1] == wrong > 0


@pytest.mark.parametrize(
    "dress",
    [
        "{} '{} {}' {} {}",
        "‘{} {},’ {} {} {}.",
        '{} "{}" {} {} {}?',
        "{}: {} {} {} {}!",
        "¿{} {}? ¡{}! {}; {}…",
        "- {} {} -- {}... {}—{}",
        "-{} {} *{}* {} {}",
        "«{}» {}！{}、{}። {}।",
    ],
)
def test_punctuation_is_no_part_of_a_word(dress):
    words = f"{FILLER} ama kel tuno wes ib olam nur fa"
    assert vocabulary(corpus(words, lambda own: dress.format(*own))) == set(words.split())


def test_a_missing_space_joins_no_words():
    lines = corpus(FILLER) + corpus(FILLER, lambda own: "{},{}.{}:{}?{}".format(*own))
    assert vocabulary(lines) == set(FILLER.split())


def test_a_text_may_both_quote_and_elide():
    lines = corpus(FILLER, lambda own: "{} '{} {}' {} {}".format(*own)) + ["ram 'em vin"] * 3
    assert vocabulary(lines) == {*FILLER.split(), "'em"}


def test_curly_quotes_round_a_glottal_stop():
    words = f"'ula ko' ko {FILLER}"
    assert vocabulary(corpus(words, lambda w: "{} ‘{} {}’ {} {}".format(*w))) == set(words.split())


def test_apostrophes_are_all_the_usual_one():
    lines = ["l’eau d’or l’an", "l'eau l´an"]
    assert vocabulary(lines) == {"l’eau", "d’or", "l’an"}


def test_other_shapes_of_a_letter_are_that_letter():
    assert vocabulary(["ﬁn ｆｉｎ fin", "e\u0301te\u0301 é\xadté"]) == {"fin", "été"}


def test_a_word_keeps_the_capitals_that_it_has_inside_sentences():
    lines = [
        line.capitalize() for line in corpus(f"{FILLER} " + " ".join(f"w{n}" for n in range(99)))
    ]
    lines += ["Pilu Quito iPhone BBC. Ram Quito", "Quito dola", "VIN RAM QUITO"]
    assert {word for word in vocabulary(lines) if word != word.lower()} == {
        "Quito",
        "iPhone",
        "BBC",
    }


def test_a_capital_letter_of_its_own_beside_sentence_capitals():
    words = f"maNa mana kaNi Nu nu {FILLER}"
    lines = corpus(words, lambda own: f"Pilu {' '.join(own)}.")
    assert vocabulary(lines) == set(words.split())


def test_nouns_differ_from_their_twins_where_all_nouns_have_capitals():
    words = "Essen essen Weg weg Haus Kind wir gehen das ist"
    assert vocabulary(corpus(words, lambda own: f"Wir {' '.join(own)}")) == set(words.split())


def test_the_dotless_i_belongs_to_its_language():
    lines = ["Işık ılık.", "İki ışık iki", "It@en it@en"]
    assert vocabulary(lines, "az", "en") == {"ışık", "ılık", "iki", "it"}


@pytest.mark.parametrize(
    "words",
    [
        "เพื่อน ทำ งาน ที่ โรงเรียน ทุก วัน",
        "ຂ້ອຍ ມັກ ກິນ ເຂົ້າ ໜຽວ ຫຼາຍ",
        "ខ្ញុំ ទៅ ផ្សារ ថ្ងៃ នេះ ជាមួយ",
        "ကျွန်တော် ဈေး ကို မနက် သွား တယ်",
        "私 は コーヒー を 飲みます きょう",
    ],
)
def test_unspaced_scripts_go_by_character(words, tmp_path):
    lines = corpus(words, "".join)
    tokeniser = Tokeniser(lexicon := trained(lines))
    assert len(lexicon.words) < 30
    assert not any(unicodedata.category(word.spelling[0])[0] == "M" for word in lexicon.words)
    assert ["".join(word.spelling for word in tokeniser(line)) for line in lines] == lines
    assert errors(tmp_path, lines, corpus(words)) == (len("".join(lines)), 0)


def test_a_lexicon_cuts_unspaced_text_into_its_words(build):
    lines = corpus("เพื่อน ทำ งาน ที่ โรงเรียน", "".join)
    lexicon = build(orthography=infer_orthography(lines, ["th"]), th="ทำ t a m\nงาน ŋ aː n")
    assert [w.spelling for w in Tokeniser(lexicon)("ทำงานที่office")] == ["ทำ", "งาน", "ที่", "office"]


def test_a_lexicon_alone_says_a_compound_by_its_parts_and_cuts_spaced_han(build):
    lines = ["well-known x-ray 我们 喜欢"]
    en, zh = "well w ɛ l\nknown n oʊ n\nx-ray ɛ k s", "我 w o\n们 m ə n\n喜欢 ɕ i"
    lexicon = build(orthography=infer_orthography(lines, ["en", "zh"]), en=en, zh=zh)
    written = [word.spelling for word in Tokeniser(lexicon)(lines[0] + " well-known@en")]
    assert written == "well known x-ray 我 们 喜欢 well known".split()  # noqa: SIM905


def test_marks_that_are_letters_have_phones_and_boundaries_have_none():
    lexicon = trained(["'a:=ti maNa mana"] * 3)
    written = {
        word.spelling: "".join(lexicon.phones[phone].symbol for phone in ways[0].phones)
        for word, ways in zip(lexicon.words[1:], lexicon.pronunciations[1:], strict=True)
    }
    assert written == {"'a:=ti": "'a:ti", "maNa": "maNa", "mana": "mana"}


def test_decisions_are_said_with_examples():
    lines = corpus(f"ne:k {FILLER}", DRESSES["stops"])
    orthography = infer_orthography(lines, ["qaa"])
    assert list(decisions(orthography, lines)) == [": is part of words: ne:k"]
    assert punctuation(orthography, lines) == ", ."


def letters(text):
    """Case aside, and in a form in which lower-casing moves no accent."""
    text = unicodedata.normalize("NFD", text.replace("İ", "i").replace("ı", "i").casefold())
    return [char for char in text if unicodedata.category(char)[0] in "LMN"]


def assert_no_letter_is_lost(lines, *codes):
    tokeniser = Tokeniser(trained(lines, *codes))
    for line in lines:
        assert letters("".join(word.spelling for word in tokeniser(line))) == letters(line)


# Not the other shapes of letters, the selectors of shapes, or the one letter that is an apostrophe.
LETTERS = st.characters(categories=["L", "Mn", "Mc", "N"], max_codepoint=0xD7FF).filter(
    lambda char: char not in "\u034fʼ"
)


@settings(max_examples=100)
@given(st.data(), st.lists(LETTERS, min_size=1, max_size=8), st.text("':=-!?.,’\"", max_size=3))
def test_any_alphabet_comes_back_with_its_letters(data, alphabet, marks):
    word = st.text([*alphabet, *marks], min_size=1, max_size=8)
    lines = data.draw(st.lists(st.lists(word, min_size=1, max_size=4).map(" ".join), max_size=5))
    assert_no_letter_is_lost(lines)


@given(st.lists(st.text() | st.text("aI@es'.:[]<>\\^- 你好กำ"), max_size=4))
def test_any_text_has_an_orthography(lines):
    tokeniser = Tokeniser(trained(lines))
    assert all(w.spelling.split() == [w.spelling] for line in lines for w in tokeniser(line))


@pytest.mark.parametrize(("name", "codes"), [("killkan", "qu es"), ("mlenspeech", "ml en")])
def test_real_transcripts_come_back_with_their_letters(shared, name, codes):
    utterances = read_set([shared / "corpora" / name / "train"], Problems())
    assert_no_letter_is_lost([utterance.text for utterance in utterances[::4]], *codes.split())
