import pytest

from mixphone.lang.lexicon.building import build_lexicon
from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lexicon.new_words import RuleReader, add_words, read_rules
from mixphone.lang.text.word_languages import format_guesses
from mixphone.problems import Problems
from mixphone.utterance import Utterance

TYPED = "ch tʃ\nh -\nx k s\nn ŋ _#\nr r #_\nr ɾ\nñ ɲ\n"
ARROWS = "# mine\nñ → ɲ\nr -> ɾ\nr -> r / #_\nn -> ŋ / _#\nx -> k s\nh -> ∅\nch -> tʃ\n"
SHEET = "My rules;;\nIPA;Letters;Context\ntʃ;CH;\n-;h;\nk s;x;\nŋ;n;_#\nr;r;#_\nɾ;r;\nɲ;ñ;\n"


def write(path, text):
    path.write_text(text, "utf-8")
    return path


def pronounced(lexicon, word):
    (way,) = lexicon.pronunciations[lexicon.index(word)]
    return " ".join(lexicon.phones[phone].symbol for phone in way.phones)


@pytest.mark.parametrize("text", [TYPED, ARROWS, SHEET])
def test_the_longest_rule_and_then_the_narrowest_wins(tmp_path, text):
    reader = RuleReader(read_rules(write(tmp_path / "rules", text), problems := Problems()))
    assert not list(problems)
    assert " ".join(reader("Rochaxñarnhin")) == "r o tʃ a k s ɲ a ɾ n i ŋ"
    assert set(reader.unruled) == set("oani") and reader("25") == ()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a a\nb\n", "not a spelling rule"),
        ("a a\na e", "line 1"),
        ("a a\n\xad i", "'\\xad i' is not"),
    ],
)
def test_a_bad_rule_is_named_with_its_line(tmp_path, text, cause):
    read_rules(write(tmp_path / "rules", text), problems := Problems())
    assert [(one.where[-7:], cause in one.cause) for one in problems] == [("rules:2", True)]


def test_rules_letters_and_stated_languages_survive_in_a_stored_lexicon(tmp_path):
    languages = [
        LanguageFiles("aa", rules=write(tmp_path / "rules", TYPED)),
        LanguageFiles("bb", guest=True),
    ]
    table = write(tmp_path / "t.tsv", format_guesses({"chin": "bb", "nich": "bb", "=": "aa"}, {}))
    training = [Utterance("u", "", "chan chin", "u")]
    built = build_lexicon(languages, training, Problems(), word_languages=table)
    lexicon = add_words(Lexicon.from_json(built.to_json()), ["achan", "nich"], Problems())
    expected = {("chan", "aa"): "tʃ a ŋ", ("chin", "bb"): "c h i n"}
    expected |= {("achan", "aa"): "a tʃ a ŋ", ("nich", "bb"): "n i c h"}
    assert {word: pronounced(lexicon, Word(*word)) for word in expected} == expected


def test_a_language_that_the_recipe_lacks_is_refused_with_its_line(tmp_path):
    table = write(tmp_path / "t.tsv", "word\tlanguage\nchin\tzz\n")
    build_lexicon([LanguageFiles("aa")], [], problems := Problems(), word_languages=table)
    assert "t.tsv:2: 'chin' has the language 'zz'" in problems.render()
