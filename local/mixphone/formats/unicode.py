"""One form for text that looks alike, shared by transcripts, lexicons and language models."""

import re
import unicodedata

_HAN = "\u3005\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_IS_HAN = re.compile(f"[{_HAN}]")

_LOOKALIKES = str.maketrans(dict.fromkeys("‘’‛ʼ´′", "'") | dict.fromkeys("\u2010\u2011", "-"))
# Soft hyphens, zero-width spaces, marks of writing direction and selectors of glyph variants.
_INVISIBLE = re.compile(
    "[\xad\u034f\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff"
    "\U000e0100-\U000e01ef]"
)
# Joiners are spelling only after a letter of the Arabic and Indic scripts.
_IDLE_JOINERS = re.compile(
    "(?<![\u0600-\u0dff])[\u200c\u200d]+|\u200c[\u200c\u200d]*(?![\u0600-\u0dff])"
)
# Other shapes of the same letters: full and half width, ligatures, Arabic's positional forms, and
# the radicals that a PDF gives for Han characters.
_SHAPES = re.compile("[\xa0\u2011\u2e80-\u2fd5\u3000\ufb00-\ufdef\ufe70-\ufefc\uff01-\uffee]+")


def canonical(text: str) -> str:
    """Return NFC with plain shapes and nothing invisible. It keeps contrasts such as ʰ and h."""
    if text.isascii():
        return text
    text = _SHAPES.sub(lambda run: unicodedata.normalize("NFKC", run[0]), _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", _IDLE_JOINERS.sub("", text).replace("\u2010", "-"))


def normalise(text: str) -> str:
    """Return NFKC with plain apostrophes and nothing invisible. Not for IPA, as ʰ becomes h."""
    if text.isascii():
        return text
    # Before NFKC, which splits ´ into a space and an accent, and after it, which makes more.
    text = _INVISIBLE.sub("", text).translate(_LOOKALIKES)
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return unicodedata.normalize("NFC", _IDLE_JOINERS.sub("", text))


def without_accents(text: str) -> str:
    """Return the text without capitals or accents, so that `José` and `JOSE` compare equal."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))


def is_han(char: str) -> bool:
    return _IS_HAN.fullmatch(char) is not None
