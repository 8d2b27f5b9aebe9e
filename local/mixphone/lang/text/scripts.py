"""Writing systems, by Unicode's names for them, and words that join two."""

import unicodedata
from collections import Counter
from collections.abc import Container, Iterable
from functools import cache

from fontTools import unicodedata as unicode_scripts

from mixphone.formats.unicode import is_han

HAN = "Han"
_NEUTRAL = ("Zyyy", "Zinh", "Zzzz")  # of every script, or of none
# Japanese writes one word in several scripts, so they count as one.
_WITH_HAN = ("Hani", "Hira", "Kana", "Hans", "Hant", "Jpan")


@cache
def _script(char: str) -> str:
    if is_han(char):
        return HAN
    # A raised letter such as ʰ is Latin by name, but serves any alphabet.
    is_letter = unicodedata.category(char) in ("Lu", "Ll", "Lt", "Lo", "Mn", "Mc")
    return _named(unicode_scripts.script(char)) if is_letter else ""


def _named(code: str) -> str:
    """From an ISO 15924 code."""
    if code in _WITH_HAN:
        return HAN
    name = unicode_scripts.script_name("Hang" if code == "Kore" else code, "")
    return "" if code in _NEUTRAL else str(name).replace(" ", "_")


def is_script(name: str) -> bool:
    return bool(name) and _named(unicode_scripts.script_code(name, "")) == name


def scripts_of(text: str) -> tuple[str, ...]:
    """Such as Latin and Malayalam, in the order in which they first appear."""
    return tuple(dict.fromkeys(filter(None, map(_script, text))))


def script_of(text: str) -> str:
    """That of the first letter; empty for a word without letters."""
    return next(filter(None, map(_script, text)), "")


def commonest_script(words: Iterable[str]) -> str:
    counts = Counter(filter(None, map(script_of, words)))
    return max(counts, key=counts.__getitem__, default="")


def usual_script(code: str) -> str:
    """A language's likeliest script in Unicode's locale data; empty where that has none."""
    import langcodes

    try:
        language = langcodes.get(code).prefer_macrolanguage()
    except ValueError:
        return ""
    likely = langcodes.LIKELY_SUBTAGS
    known = language.language and (language.script or language.language in likely)
    return _named(language.maximize().script or "") if known else ""


def script_parts(word: str, scripts: Container[str]) -> list[str]:
    """`fundിൽ` as `fund` and `ിൽ`. Only a letter of one of `scripts` begins a part, so that the
    Greek θ of a Latin alphabet stays in its word."""
    parts, current = [""], ""
    for char in word:
        if (script := _script(char)) in scripts and script not in ("", current):
            parts += [""] * bool(current)
            current = script
        parts[-1] += char
    return parts
