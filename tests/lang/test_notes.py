"""Notes in transcripts: working out their conventions, and reading what was said."""

import random
from dataclasses import replace
from typing import get_args

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import (
    ANY_SPEECH,
    UNK,
    UNKNOWN_SPEECH,
    Alphabet,
    Lexicon,
    Nonword,
    OptionalWord,
    Word,
)
from mixphone.lang.text.inference import infer_orthography
from mixphone.lang.text.note_codes import CODES
from mixphone.lang.text.note_inference import infer_conventions
from mixphone.lang.text.notes import Conventions
from mixphone.lang.text.tokeniser import Tokeniser, split_words
from mixphone.problems import Problems
from mixphone.recipe import first_recipe, survey
from mixphone.recipe.schema import Language, Spelling
from mixphone.recipe.values import NoteCode
from mixphone.utterance import Utterance
from mixphone.workflow.jobs.language import make_lexicon

WORDS = "kalo mesi tarun opek silva dumo"


def sentences(words=WORDS, count=20):
    rng = random.Random(0)
    return [" ".join(rng.choices(words.split(), k=5)) for _ in range(count)]


def shown(word):
    """Doubt is shown by `?`, a fragment or a filler by `~`, and a tag by `@`."""
    mark = {Word: "", OptionalWord: "?", Nonword: "~"}[type(word)]
    return mark + "@".join(filter(None, word))


def utterances(lines):
    return [Utterance(f"u{n}", "a.wav", speaker="", text=line) for n, line in enumerate(lines)]


def lexicon_of(lines, **files):
    spelling = infer_orthography(lines, ["qaa"])
    languages = [LanguageFiles("qaa", **files)]
    return build_lexicon(languages, utterances(lines), Problems(), orthography=spelling)


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("kalo (gets up) mesi ((hums)) [phone] {tap} <click>", "kalo mesi"),
        ("kalo（拍桌子）mesi 【杂音】 〔ドア〕", "kalo mesi"),
        ("*schnieft* kalo * Tür knarrt * ♪ тихая мелодия ♪ #rires#", "kalo"),
        ("kalo(laughs) mesi[bump] (DUMO OPEK) (whirr)", "kalo mesi"),
        ("kalo xxx YYY www ??? ***", "kalo <unk> <unk> <unk> <unk> <unk>"),
        (
            "(inaudible 1:02:03) kalo (( )) [unv., Handy] (?) (xx)",
            "<unk> kalo <unk> <unk> <unk> <unk>",
        ),
        ("(kalo mesi) opek (sighs) (brr pff)", "?kalo ?mesi opek"),
        ("[kalo (coughs) mesi] ta[run opek] [dumo", "kalo mesi tarun opek dumo"),
        ('<b>kalo</b> <f lang="en">ok</f>ta [2kalo2]', "kalo okta kalo"),
        ('<es>la xxx (hums) sal.</es> <f l="Spanish">sol</f>ta', "la@es <unk> sal@es solta@es"),
        ("<i>[es]sol[/es]</i> <lang:es> mar </lang:es>", "sol@es mar@es"),
        ("kalo + mesi + %cough %blip #um %laughs ++noise++ APPLAUSE", "kalo mesi <unk>"),
        ("//kalo mesi// (gets up (slowly)) /opek/ ххх INAUDIBLE", "kalo mesi opek <unk> <unk>"),
        ("sil/ silva ta/ tarun", "~sil- silva ~ta- tarun"),
        ("((kalo)) { mesi / opek }", "?kalo ?mesi ?opek"),
        ("(ta)run silv(a) o(pe)k (hums)", "tarun silva opek"),
        ("kalo (.) (0.5) (--) ((1,2s)) mesi [00:12] #00:01:07-5# 1:02:03", "kalo mesi"),
        ("sil- silva ta- tarun", "~sil- silva ~ta- tarun"),
        ("+< &=yawns &-um &+me ↑mesi &= hums [!] 0is &*ANA:yes kalo +...", "~um ~me- mesi kalo"),
        ("<kalo <mesi> [/] mesi> [//] opek [: opeka] [* p] . [+ exc]", "kalo mesi mesi opek"),
        ("<kalo mesi> [?] dumo [x 2] opek+silva", "?kalo ?mesi dumo dumo opek silva"),
        ("casa@s:spa sol@s (mesi)@s:spa a@l chat@s:fra", "casa@es sol@es ?mesi@es a chat"),
        ("[- spa] la casa, xxx kalo@s", "la@es casa@es <unk> kalo@fi"),
        ("<la casa> [@s:spa] ok@s:fin&spa", "la@es casa@es ok"),
        ("°kalo° .hh me::si=opek ↑dumo ta(h)run >silva<", "kalo mesi opek dumo tarun silva"),
        ("°h <<lachend> kaLO> ⌈MEsi⌉2 !OPEK!", "kalo mesi OPEK"),
    ],
)
def test_what_was_said(written, said):
    spelling = infer_orthography([*sentences(), written, written], ["fi", "es"])
    assert " ".join(map(shown, split_words(written, spelling))) == said


def test_remarks_in_the_language_of_the_speech_are_told_by_how_often_they_recur():
    speech = sentences("she opens the door and he shuts a window")
    notes = ["[door creaks]", "[she whistles]", "[the floor creaks]"] * 3
    assert infer_conventions([*speech, *notes], ["en"]) == Conventions(remarks=["[TEXT]"])


def test_an_unspaced_script_tells_remarks_from_overlaps():
    speech = ["我们今天去学校", "他今天不去学校", "我们喜欢他"] * 3
    lines = [*speech, "我们[今天去]学校（敲门）", "他[喜欢]xxx《学校》"]
    assert infer_conventions(lines, ["zh"]) == Conventions(["(TEXT)"], ["xxx"], [], ["[TEXT]"])


def test_brackets_round_other_forms_of_the_texts_words_hold_speech():
    lines = ["wasikuna hatunmi", "shamurkani kaypi", "yachanichu imata", "rimashpa tiyanki"]
    overlaps = ["[wasikunapi]", "[shamurkanki]", "[yachanki]"]
    assert infer_conventions([*lines, *overlaps], ["qu"]) == Conventions(spoken=["[TEXT]"])


def test_many_different_words_in_brackets_are_speech_though_none_is_heard_outside():
    guests = [f"kalo {{{a}{b}ito}}" for a in "bcdfghjk" for b in "aeiouyrl"]
    assert infer_conventions([*sentences(), *guests], ["qaa"]) == Conventions(doubtful=["{TEXT}"])


@pytest.mark.parametrize(
    "words",
    [
        "|xam ||oa !kung #hoan ǂqa /ae //au |'an xoo",  # clicks
        "b@s k@n s@lam m@k t@t p@d @ba la@",  # SAMPA's schwa
        "<lY >n *hb Al*y {lktAb }l $y' m&mn >bw <*A",  # Buckwalter's Arabic
        "ka:ta kata ka:: ka ta: nuka=mi =ka ↓ba ba",  # length, clitics and downstep
        "?a ka? ?i?i ma??a axxa xxa wwwa yyyk x",
        "ka- ka mi- mi -ta ta tu-ku",
        "+ k+ri ka 5 % 10 #tag NOISE noise",
        "baH bah Qap qap tlhIngan hh",
        "siglo XX XIX 10:30 5% a+b R&D www.example.org",
    ],
)
def test_signs_that_are_letters_are_no_notes(words):
    assert not infer_conventions(sentences(words, 60), ["qaa"])


def test_a_colon_that_tells_words_apart_stays_beside_pauses():
    lines = [f"{line} (.)" for line in sentences("ka:ta kata mi: mi nuka=mi nuka baH bah", 40)]
    assert infer_conventions(lines, ["qaa"]) == Conventions(codes=["pauses"])


def test_spaced_question_marks_and_quotations_are_punctuation():
    lines = ["Tu viens ?", "Quoi ??? Non.", "***", "Il lit « Candide » et _Zadig_ ."] * 3
    assert not infer_conventions(lines, ["fr"])


@pytest.mark.parametrize("name", ["an4", "killkan", "mlenspeech", "zh-en-words"])
def test_clean_corpora_have_no_notes(shared, name):
    files = (shared / "corpora" / name).glob("*/text")
    lines = [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    assert lines and not infer_conventions((line.partition(" ")[2] for line in lines), ["en"])


NOTED = [*sentences(), "kalo (gets up) xxx sil- silva", "[hiss] me- mesi [hiss]"]


def test_a_model_stores_the_conventions_and_learns_no_word_from_a_note():
    lexicon = Lexicon.from_json(lexicon_of(NOTED).to_json())
    assert {word.spelling for word in lexicon.words} == {UNK.spelling, *WORDS.split()}
    tokens = list(Tokeniser(lexicon).tokens("(sits down) XXX kalo"))
    assert tokens == [("(sits", []), ("down)", []), ("XXX", [UNK]), ("kalo", [("kalo", "qaa")])]


def test_unclear_speech_and_fragments_are_unknown_speech_to_both_recognisers():
    lexicon = lexicon_of(NOTED)
    words = list(map(lexicon.index, Tokeniser(lexicon)("xxx du- (hums)")))
    assert [lexicon.pronunciations[word][0].phones for word in words] == [(UNKNOWN_SPEECH,)] * 2
    labels = Alphabet.of(lexicon, []).sentence(lexicon, words, unknown=[ANY_SPEECH])
    assert labels[::2] == [ANY_SPEECH] * 2


def test_a_noise_that_the_lexicon_lists_stays_a_word(tmp_path):
    (path := tmp_path / "lexicon.txt").write_text("[hiss] NSN\nkalo k a l o\n")
    words = Tokeniser(lexicon_of(NOTED, lexicon=path))("[hiss] [bump] kalo")
    assert [word.spelling for word in words] == ["[hiss]", "kalo"]


def test_another_text_overrules_the_models_conventions_only_with_evidence():
    lexicon = lexicon_of(NOTED)

    def said(text):
        return [word.spelling for word in Tokeniser.for_texts(lexicon, [text])(text)]

    assert said("[kalo] [mesi] [opek dumo] {taps}") == ["kalo", "mesi", "opek", "dumo"]
    assert said("[kalo] mesi") == ["mesi"]


def test_each_decision_has_a_sample_and_is_stated_in_the_recipe():
    spelling = infer_orthography(NOTED, ["qaa"])
    assert "[TEXT] is a remark, and no speech (2 times): [hiss]" in spelling.conventions.decisions(
        NOTED
    )
    stated = Spelling(**yaml.safe_load("\n".join(first_recipe._spelling(spelling)))["spelling"])
    assert Conventions(**stated.notes.model_dump()) == spelling.conventions
    assert set(get_args(NoteCode)) == set(CODES)


def test_where_chat_tags_the_guests_an_untagged_word_is_of_its_lines_language():
    lines = ["casa sol@s:spa", "mesa"]
    first, second = utterances(lines)
    sets = {"train": [first, replace(second, language="spa")]}
    found = survey._tagged_words(sets, infer_orthography(lines, ["fi", "es"]), ["fi", "es"])
    assert set(found) == {("casa", "fi"), ("sol", "es"), ("mesa", "es")}


def test_a_recipe_without_notes_reads_the_text_as_it_is_and_warns():
    problems = Problems()
    lexicon = make_lexicon(utterances(NOTED), problems, {"qaa": Language()}, None, None, None)
    assert lexicon.lookup("xxx") and '"unclear": ["xxx"]' in problems.render()


SIGNS = [*"()[]<>{}*♪ \n\t-.:=?@&+°⌈\x02\x03\x04（我a", "xxx", "[?]", "[x 2]", "@s:spa", "[- spa]"]


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.sampled_from([*SIGNS, " kalo ", "[/]", "[@s]"]), max_size=30).map("".join))
def test_every_token_of_any_text_is_paired_with_what_is_left_of_it(text):
    conventions = replace(infer_conventions([text], ["fi", "es"]), codes=list(CODES))
    assert [written for written, _ in conventions.tokens(text)] == text.split()
