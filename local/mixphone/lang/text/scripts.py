"""Writing systems, by Unicode's names for them, such as `Latin` and `Malayalam`."""

import unicodedata
from collections import Counter
from collections.abc import Container, Iterable
from functools import cache

from fontTools import unicodedata as unicode_scripts

from mixphone.formats.unicode import is_han

HAN = "Han"
_NEUTRAL = ("Zyyy", "Zinh", "Zzzz")  # ISO 15924's codes for every script, or for none
# Japanese writes one word in several scripts, so they all count as Han.
_WITH_HAN = ("Hani", "Hira", "Kana", "Hans", "Hant", "Jpan")


def is_script(name: str) -> bool:
    return bool(name) and _script_named(unicode_scripts.script_code(name, "")) == name


def scripts_of(text: str) -> tuple[str, ...]:
    """Return the scripts of the text's letters, in the order in which they first appear."""
    return tuple(dict.fromkeys(filter(None, map(_script, text))))


def script_of(text: str) -> str:
    """Return the script of the first letter, or "" if there is no letter."""
    return next(filter(None, map(_script, text)), "")


def commonest_script(words: Iterable[str]) -> str:
    counts = Counter(filter(None, map(script_of, words)))
    return max(counts, key=counts.__getitem__, default="")


def usual_script(code: str) -> str:
    """Return a language's likeliest script in Unicode's locale data, or "" if that has none."""
    import langcodes

    try:
        language = langcodes.get(code).prefer_macrolanguage()
    except ValueError:
        return ""
    known = language.language and (language.script or language.language in langcodes.LIKELY_SUBTAGS)
    return _script_named(language.maximize().script or "") if known else ""


def script_parts(word: str, scripts: Container[str]) -> list[str]:
    """Cut a word where its script changes, as `fundിൽ` into `fund` and `ിൽ`. Only a letter of one
    of `scripts` begins a part, so that the Greek θ of a Latin alphabet stays in its word."""
    parts, current = [""], ""
    for char in word:
        if (script := _script(char)) in scripts and script not in ("", current):
            parts += [""] * bool(current)
            current = script
        parts[-1] += char
    return parts


@cache
def _script(char: str) -> str:
    if is_han(char):
        return HAN
    # A raised letter such as ʰ is Latin by name, but serves any alphabet.
    is_letter = unicodedata.category(char) in ("Lu", "Ll", "Lt", "Lo", "Mn", "Mc")
    return _script_named(unicode_scripts.script(char)) if is_letter else ""


def _script_named(iso_code: str) -> str:
    if iso_code in _WITH_HAN:
        return HAN
    name = unicode_scripts.script_name("Hang" if iso_code == "Kore" else iso_code, "")
    return "" if iso_code in _NEUTRAL else str(name).replace(" ", "_")
