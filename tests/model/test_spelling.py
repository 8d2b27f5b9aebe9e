import pytest

from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.written import written_words
from toys import make_lexicon

TOKENISER = Tokeniser(
    make_lexicon(dict.fromkeys(["customer", "welcome", "don't", "你好", "abc"], ("a",)))
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("«Customer,WELCOME!»", ["«Customer,", "WELCOME!»"]),
        ("— Don't …\n\n¿ Zzz? \n!", ["— Don't …", "¿ Zzz? !"]),
        ("你好，你好abc。", ["你好，", "你好", "abc。"]),
        ("ＡＢＣ,abc", ["ＡＢＣ,abc"]),
    ],
)
def test_the_users_spelling_is_kept(text, expected):
    written = written_words(text, TOKENISER)
    assert [one.text for one in written] == expected
    assert [word for one in written for word in one.words] == TOKENISER(text)
