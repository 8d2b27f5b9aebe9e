import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.lang.lexicon.entries import LanguageFiles
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Word
from mixphone.lang.text.orthography import Orthography
from mixphone.lang.text.tokeniser import Tokeniser

WORDS = {
    "zh": "你好 不是 不 是 研究 研究生 生命 T恤",
    "en": "don't customer welcome world ABC a.m. 'em [noise] well-known well no NA null café",
    "es": "no hola",
}
LISTED = [Word(word, code) for code, words in WORDS.items() for word in words.split()]
SPELLING = Orthography(same=dict.fromkeys("‘’", "'"), unspaced=["Han"])
TOKENISER = Tokeniser(Lexicon(tuple(WORDS), NON_SPEECH, (UNK, *LISTED), (), orthography=SPELLING))


def split_words(text):
    return ["@".join(filter(None, word)) for word in SPELLING.split(text)]


def tokens(text, language=None):
    return " ".join("@".join(word) for word in TOKENISER(text, language))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("don’t", "don't@en"),
        ("Customer,welcome", "customer@en welcome@en"),
        ("你好，world。", "你好@zh world@en"),
        ("ABC, 不是", "ABC@en 不是@zh"),
        ("ａｂｃ\u3000cafe\u0301\xa0hola", "ABC@en café@en hola@es"),
        ("研究生命", "研究@zh 生命@zh"),
        ("不 是", "不@zh 是@zh"),
        ("是t恤world", "是@zh T恤@zh world@en"),
        ("(a.m.), 'em! [noise].", "a.m.@en 'em@en [noise]@en"),
        ("‘Hola’ — ...", "hola@es"),
        ("well-known, well-no", "well-known@en well@en no@en"),
        ("NA null nan true", "NA@en null@en nan@en true@en"),
        ("no no@es, ¡No@ES!", "no@en no@es no@es"),
        ("你好no@es", "你好@zh no@es"),
        ("hola@en no@fr", "hola@en no@fr@en"),
        ("Zebra 猫 Привет 42", "zebra@en 猫@zh привет@zh 42@zh"),
        ("<s> !SIL <UNK> <laugh> </s>", "<unk>@ <laugh>@en"),
    ],
)
def test_tokens(text, expected):
    assert tokens(text) == expected


def test_utterance_language_settles_only_what_is_open():
    assert tokens("no no@en world zebra", "es") == "no@es no@en world@en zebra@es"
    assert tokens("no zebra", "fr") == "no@en zebra@en"


def test_script_of_languages_without_words(build):
    lexicon = build(en=LanguageFiles("en"), zh=LanguageFiles("zh-CN"))
    assert Tokeniser(lexicon)("猫cat") == [Word("猫", "zh-CN"), Word("cat", "en")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("我喜欢apple", "我 喜 欢 apple"),
        ("你好，世界。Don’t,go!", "你 好 世 界 Don't go"),
        ("hola@es, 你好@zh世界", "hola@es 你@zh 好@zh 世 界"),
        ("ka-sa@es, k'iche'@es di:'ya@es' su,no@es", "ka@es sa@es k'iche@es di ya@es su no@es"),
        ("office@enൽ office@en-ൽ office@enൽ@ml", "officeൽ@en office@en ൽ office@en ൽ@ml"),
        ("<unk> [noise] <script> =1+1", "<unk> [noise] <script> = 1 + 1"),
        ("3.5% well-known हिन्दी.", "3.5 % well known हिन्दी"),
    ],
)
def test_split_words(text, expected):
    assert split_words(text) == expected.split()


@given(st.text() | st.text("ab@es'.[]<> 你好"))
def test_any_text_gives_words_without_spaces(text):
    for spelling in split_words(text) + [word.spelling for word in TOKENISER(text)]:
        assert spelling.split() == [spelling]
