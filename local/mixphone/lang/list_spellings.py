"""From the normal form of wordfreq's lists back to the spellings that people write."""

import re
import unicodedata
from collections.abc import Callable

Respell = Callable[[str], str]

# German writes ß after a long vowel or a diphthong, which the letters do not always show. These
# are the stems that have it. A word that exists in both forms, as Maße and Masse do, keeps ss.
_SHARP_S = re.compile(
    r"""( (?<!kr) (?<!pr) (?<!z) ei (?=ss) (?!sspr|ssta)
        | (?<!d) ie | au(?=sse[nr](?!ie|z)) | strau(?=ss(e|es)?$) | äu | (?:pr|sch)eu
        | gr[oö] | bl[oö] | st[oö] | ^so(?=ssen?$) | ^kl[oö]
        | f[uü] | gr[uü] | sü | bü | bu(?=ssgeld) | (?:ein|geld)bu
        | stra | sp[aä] | mä | gefä | (?:^|^be)sa | verga | ^fra
        | ma(?=ss(?:$|nahm|geb|gab|st[aä]b|los)) | (?:er|mut|aus|glied|an)ma
        ) ss""",
    re.VERBOSE,
)
_CYRILLIC = dict(
    zip(
        ["lj", "nj", "dž", *"abvgdđežzijklmnoprstćufhcčš"],
        "љњџабвгдђежзијклмнопрстћуфхцчш",
        strict=True,
    )
)
# In a few words, the letters of a digraph are two sounds: injekcija, nadživeti.
_SERBIAN_LETTER = re.compile(r"lj|(?<!^i)(?<!^ko)nj|nj(?!ek|unk|ug)|(?<!^na)(?<!^po)dž|.")


def spellings(language: str | None) -> list[Respell]:
    """The ways in which the language is written, the standard one first."""
    ways: dict[str | None, list[Respell]] = {
        "de": [_with_sharp_s, _composed],  # Switzerland has no ß
        "el": [_with_final_sigma],
        "ro": [_composed, _with_cedillas],
        "sr": [_composed, _in_cyrillic],
    }
    return ways.get(language, [_composed])


def _composed(word: str) -> str:
    """Case folding takes ΐ and İ apart."""
    return unicodedata.normalize("NFC", word.replace("i\N{COMBINING DOT ABOVE}", "i"))


def _with_sharp_s(word: str) -> str:
    return _SHARP_S.sub(r"\1ß", _composed(word))


def _with_final_sigma(word: str) -> str:
    return re.sub(r"(?<=\w)σ$", "ς", _composed(word))


def _with_cedillas(word: str) -> str:
    return _composed(word).translate(str.maketrans("șț", "şţ"))


def _in_cyrillic(word: str) -> str:
    letters = _SERBIAN_LETTER.findall(_composed(word))
    return "".join(_CYRILLIC.get(letter, letter) for letter in letters)
