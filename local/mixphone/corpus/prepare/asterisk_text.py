"""From the scripts of the Asterisk prompts to the words that were said."""

import re

from num2words import num2words

from mixphone.corpus.text import normalise

_ENTRY = re.compile(r"^([\w/-]+):(.*)", re.MULTILINE)
# Round and angle brackets hold notes. So do square ones around all the text, or around a symbol.
_NOTE = re.compile(r"\(.*?\)|<.*?>|^\[[^]]*\]$|\[\W*\]")
_INITIALS = re.compile(r"\b[B-DF-HJ-NP-TV-XZ]{2,}\b")  # no vowel, so said letter by letter
_WORD = re.compile(r"\w+(?:'\w+)*")

# What marks a script whose words cannot be known without listening.
_DOUBTS = {
    r"\bbeep\b": "not speech",
    r"\[": "words in brackets, which may not be said",
    r"\?\s+[a-z]": "a question mark in place of an accented letter",
    r"\d{4}|\d[.,]\d|\d[^\W\d]|[^\W\d]\d": "a number with several readings",
    r"[*#/@&%+=]|[a-z]\.[a-z]{2}": "a symbol with several readings",
    r"\b[A-Z]{2,}\b": "an acronym that may be spelled or said as a word",
}

# One spelling for each word, and one that G2P reads as it is said.
_RESPELLINGS = {
    # Most Spanish scripts lack accents. Those only mark stress, so all go; but ñ is a sound.
    "es": {
        **dict(zip("áéíóú", "aeiou", strict=True)),
        r"\bcontraseni?a": "contraseña",
        r"\bmanana": "mañana",
    },
    "it": {r"\be'(?!\w)": "è", r"\bmenu\b": "menù", r"\bperpiacere\b": "per piacere"},
    "ru": {r"\bрешетк": "решётк", r"\bзвездочк": "звёздочк"},
}


class Unusable(Exception):
    """A prompt to leave out. The message says why."""


def read_scripts(transcripts: bytes) -> dict[str, list[str]]:
    """Each prompt's distinct scripts, by its name in lower case: the files' case differs."""
    entries = _ENTRY.findall(normalise(transcripts.decode("utf-8-sig")))
    # A lost line end leaves the next entry inside a script, and a name may be typed twice.
    names = "|".join(re.escape(name) for name, _ in entries)
    inner_name = re.compile(rf"(?=\w+-)(?:{names}):")  # with a hyphen, so no ordinary word
    scripts: dict[str, list[str]] = {name.lower(): [] for name, _ in entries}
    for name, line in entries:
        script = next(filter(None, map(str.strip, inner_name.split(line))), "")
        if script and script not in scripts[name.lower()]:
            scripts[name.lower()].append(script)
    return scripts


def tidy(script: str, language: str) -> str:
    """The script's words in lower case. Raises Unusable where they are in doubt."""
    text = _INITIALS.sub(lambda match: " ".join(match[0]), _NOTE.sub(" ", script))
    for pattern, reason in _DOUBTS.items():
        if re.search(pattern, text):
            raise Unusable(reason)
    if language == "ru" and re.search("[A-Za-z]", text):
        raise Unusable("Latin letters, which Russian G2P cannot read")
    text = re.sub(r"\d+", lambda match: num2words(int(match[0]), lang=language), text).lower()
    for pattern, spelling in _RESPELLINGS.get(language, {}).items():
        text = re.sub(pattern, spelling, text)
    if words := _WORD.findall(text):
        return " ".join(words)
    raise Unusable("not speech")
