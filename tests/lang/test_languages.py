import itertools

import pytest

from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.utterance import Utterance


def pronounced(lexicon, token):
    [index] = lexicon.lookup(token)
    return [
        (" ".join(lexicon.phones[phone].name for phone in way.phones), way.probability)
        for way in lexicon.pronunciations[index]
    ]


def test_line_order_and_repeats_change_nothing(build):
    lines = ["b 0.2 b e", "b(2) 0.4 b i", "a 1.0 a", "a 1.0 a"]
    [lexicon] = {build(es="\n".join(order)) for order in itertools.permutations(lines)}
    assert pronounced(lexicon, "b") == [("b@es i@es", 1.0), ("b@es e@es", 0.5)]
    assert pronounced(lexicon, "a") == [("a@es", 1.0)]


def test_hosts_come_first(build, write):
    guest = LanguageFiles("es", write("a a"), guest=True)
    assert build(es=guest, no="a a").languages == ("no", "es")


def test_kaldi_noise_entries(build, problems):
    lexicon = build("!SIL a [noise] <UNK>", en="<UNK> SPN\n!SIL SIL\n[noise] NSN\na a")
    assert [word.spelling for word in lexicon.words] == ["<unk>", "[noise]", "a"]
    assert pronounced(lexicon, "[noise]") == pronounced(lexicon, "<unk>") == [("spn", 1.0)]
    assert not list(problems)


def test_ipa_map_and_unreadable_symbols(build, write, problems):
    language = LanguageFiles("en", write("cat K AE1 T s"), write("AE æ", "ipa.txt"))
    assert [phone.ipa for phone in build(en=language).phones[2:]] == ["æ", "K", "T", "s"]
    [problem] = problems
    assert problem.cause.endswith(": K, T")


def test_missing_words_are_counted(build, problems):
    build("a zip", "Zap zap a", en="a a")
    assert [(p.severity, p.where, p.cause.split(" is ")[0]) for p in problems] == [
        ("warning", "text:2", "'zap' (en, 2 times)"),
        ("warning", "text:1", "'zip' (en, 1 time)"),
    ]


def test_a_phone_that_training_never_sees(build, problems):
    build("a", es="a a\naña a ɲ a")
    [problem] = problems
    assert problem.where == "phone ɲ@es" and problem.cause.endswith("1 word: aña")


def test_all_faults_come_in_one_pass(build, tmp_path, problems):
    build("a", en=LanguageFiles("en", tmp_path / "absent"), es=LanguageFiles("es", rules=tmp_path))
    assert problems.count("error") == 2


def test_g2p_in_place_of_a_lexicon(espeak, write, problems):
    languages = [
        LanguageFiles("it", g2p="it", words=write("no\nciao")),
        LanguageFiles("es", g2p="es"),
    ]
    training = [Utterance("1", "", "Hola, [noise] no", "", language="es")]
    lexicon = build_lexicon(languages, training, problems)
    assert lexicon.words[1:] == (Word("ciao", "it"), Word("no", "it"), Word("hola", "es"))
    assert pronounced(lexicon, "hola") == [("o@es l@es a@es", 1.0)]
    assert "'[noise]'" in problems.render()


def test_g2p_keeps_to_the_phones_of_a_full_lexicon(espeak, build, write):
    entries = "".join(f"w{n} K AA R B ER D\n" for n in range(100))
    ipa = write("K k\nAA ɑ\nR ɹ\nB b\nER ɝ\nD d", "ipa.txt")
    lexicon = build("car bird", en=LanguageFiles("en", write(entries), ipa, g2p="en-us"))
    assert pronounced(lexicon, "car") == [("K@en AA@en R@en", 1.0)]
    assert pronounced(lexicon, "bird") == [("B@en ER@en D@en", 1.0)]


def test_g2p_adds_phones_to_a_list_of_exceptions(espeak, build, write):
    language = LanguageFiles("es", write("o O"), write("O o", "ipa.txt"), g2p="es")
    assert pronounced(build("hola", es=language), "hola") == [("O@es l@es a@es", 1.0)]


def test_unknown_voice_is_a_problem(espeak, build, problems):
    build("hi", en=LanguageFiles("en", g2p="en-uss"))
    assert problems.count("error") == 1 and "en-us" in problems.render()


def test_add_words_keeps_phones_and_indices(espeak, build, write, problems):
    language = LanguageFiles("es", write("pata p a t a"), g2p="es")
    old = build(es=language)
    new = add_words(old, ["<S>", "</s>", "<UNK>", "PATA", "Bata"], problems)
    assert new.phones == old.phones and new.words == (*old.words, Word("Bata", "es"))
    assert pronounced(new, "bata") == pronounced(old, "pata")
    assert not list(problems)


def test_add_words_without_g2p_warns_once(build, problems):
    old = build(es="a a")
    assert add_words(old, ["a", "x", "y"], problems) == old
    [problem] = problems
    assert problem.cause.startswith("2 words") and problem.cause.endswith("x, y")


@pytest.mark.parametrize(
    ("corpus", "files"),
    [
        ("an4", {"en": ["an4.dic", "ipa_en.txt"]}),
        ("killkan", {"qu": ["lexicon_qu.txt"], "es": ["lexicon_es.txt"]}),
        ("zh-en-words", {"zh": ["lexicon_zh.txt"], "en": ["lexicon_en.txt", "ipa_en.txt"]}),
    ],
)
def test_real_transcripts_are_their_own_tokens(shared, problems, corpus, files):
    root = shared / "corpora" / corpus
    languages = [
        LanguageFiles(code, *(root / name for name in names)) for code, names in files.items()
    ]
    lexicon = build_lexicon(languages, [], problems)
    assert not list(problems)
    tokeniser = Tokeniser(lexicon)
    for path in root.glob("*/text"):
        for line in path.read_text(encoding="utf-8").splitlines():
            text = line.partition(" ")[2]
            assert [lexicon.label(lexicon.index(word)) for word in tokeniser(text)] == text.split()
