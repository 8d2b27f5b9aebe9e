"""How a corpus is spelt: what belongs to a word, which spellings are the same word, and which
script a word is in. Scripts have Unicode's names, such as `Latin` and `Malayalam`."""

import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import groupby
from typing import Any, NamedTuple

import regex
from fontTools import unicodedata as unicode_scripts

from mixphone.formats.text_files import canonical, is_han
from mixphone.lang.text.notes import Conventions

# Sentence ends and silence, as other toolkits write them. They are never words.
SILENT = frozenset({"<s>", "</s>", "<eps>", "<sil>", "!sil"})
MARKER = r"\[[^\s\[\]]++\]|<[^\s<>]++>|(?<!\S)(?i:!sil)(?!\S)"
_MARKER = regex.compile(MARKER)
# These belong to words in any orthography: letters, accents, digits, the private characters of
# field fonts, Burmese signs for words, joiners and tone letters.
LETTER = r"[\p{L}\p{M}\p{N}\p{Co}\p{Cn}၌-၏\u180e\u200c\u200d[\p{Sk}&&[\u02b0-\uabff]]]"
_TAG = r"(?<=\S) @ (?P<tag> [A-Za-z] (?:[-_]?[A-Za-z0-9])* )"
_JAPANESE = r"[\p{Han}\p{Hiragana}\p{Katakana}ー〆]"
# Small kana, and some Thai and Lao vowels, go with the letter before them, as accents do.
_TRAILING = "[ぁぃぅぇぉっゃゅょァィゥェォッャュョーะาำๅະາຳ]"
_LEADING = r"\p{Logical_Order_Exception}"  # vowels that are written before their consonant
_BOUNDARIES = "-=._+/·"  # marks between the parts of a word; they have no sound
WITHIN_WORDS = "-'’‘"  # a tag reaches across these, even where they part words for the lexicon
_SOUND = regex.compile(rf"[{LETTER}--[\p{{Cf}}\p{{Sk}}]]", regex.V1)  # MFCCs have no pitch for tone

HAN = "Han"
_NEUTRAL = ("Zyyy", "Zinh", "Zzzz")  # ISO 15924's codes for every script, or for none
# Japanese writes one word in several scripts, so they all count as Han.
_WITH_HAN = ("Hani", "Hira", "Kana", "Hans", "Hant", "Jpan")


class Piece(NamedTuple):
    """A part of a token: a run of letters, a character of an unspaced script, a marker such as
    [noise], or a punctuation mark."""

    text: str
    spoken: bool  # false for punctuation
    tag: str = ""  # the language in `word@es`


def is_marker(spelling: str) -> bool:
    """Return whether this is a note such as [noise], whose letters are not what was said."""
    return _MARKER.fullmatch(spelling) is not None


def is_silent(spelling: str) -> bool:
    return spelling.lower() in SILENT


@dataclass(frozen=True)
class Orthography:
    """Rules that cut text into words and compare them. The fields are the keys of the recipe's
    `spelling`, which docs/language.md explains."""

    start: str = ""
    inside: str = "'"
    end: str = ""
    same: Mapping[str, str] = field(default_factory=dict)
    capitals: str = ""
    words: Sequence[str] = field(default_factory=list)
    dotless_i: Sequence[str] = field(default_factory=list)
    unspaced: Sequence[str] = field(default_factory=list)
    scripts: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, Any] = field(default_factory=dict)  # the fields of `conventions`

    @cached_property
    def conventions(self) -> Conventions:
        return Conventions(**self.notes)

    def speech(self, text: str) -> str:
        """Return the normalised text without its notes."""
        return self.normalise(self.conventions.speech(text))

    def normalise(self, text: str) -> str:
        """Return the text in NFC, with nothing invisible, and with `same` applied."""
        return unicodedata.normalize("NFC", canonical(text).translate(self._same))

    def lower(self, spelling: str, language: str = "") -> str:
        """Return the form by which words are compared: in lower case, but for the capitals that
        tell words apart."""
        if spelling in self._words or spelling.islower():
            return spelling
        if self.capitals:
            runs = groupby(spelling, self.capitals.__contains__)
            return "".join(
                "".join(run) if kept else self._lower_case("".join(run), language)
                for kept, run in runs
            )
        return self._lower_case(spelling, language)

    def pieces(self, token: str) -> list[Piece]:
        """Cut a normalised token into pieces. A tag such as `@es` covers the written word, or the
        unspaced run, that it follows or stands in, so it never changes where words part."""
        found: list[Piece] = []
        place = 0
        while match := self._piece.search(token, place):
            place = match.end()
            if not match["tag"]:
                found.append(Piece(match[0], spoken=match["word"] is not None))
                continue
            if found[-1].spoken and not found[-1].tag and "@" not in token[place:]:
                last = found[-1].text
                whole = self._piece.match(last + token[place:])
                if whole and whole["word"] and whole.end() > len(last):  # as in `office@en-ൽ`
                    found[-1] = Piece(whole[0], spoken=True)
                    place += whole.end() - len(last)
            first = self._first_covered(found)
            found[first:] = [piece._replace(tag=match["tag"]) for piece in found[first:]]
        return found

    def split(self, text: str) -> Iterator[tuple[str, str]]:
        """Yield each word with its tag, as far as that can be told without a lexicon."""
        return self.split_speech(self.conventions.speech(text))

    def split_speech(self, text: str) -> Iterator[tuple[str, str]]:
        """Do as `split` does, to a text whose notes are gone."""
        for token in self.normalise(text).split():
            for piece in self.pieces(token):
                if piece.spoken and not is_silent(piece.text):
                    yield piece.text, piece.tag

    def characters(self, spelling: str) -> list[str]:
        """Cut out each character of Han, kana and unspaced scripts, and leave other runs whole."""
        return list(self._character.findall(spelling))

    def is_sound(self, char: str) -> bool:
        """Return whether a character gives a phone, in a language whose letters are its phones."""
        is_mark = char in self.start + self.inside + self.end and char not in _BOUNDARIES
        return is_mark or bool(_SOUND.match(char))

    def is_unspaced(self, char: str) -> bool:
        return bool(self.unspaced and self._unspaced.match(char))

    def touches(self, before: str, after: str) -> bool:
        """Return whether these two words are written with no space between them."""
        return self.is_unspaced(before[-1]) and self.is_unspaced(after[0])

    def _first_covered(self, pieces: Sequence[Piece]) -> int:
        """Return where the word begins that a tag after these pieces belongs to."""
        first = len(pieces) - 1
        while first and not pieces[first].spoken and not pieces[first - 1].tag:
            first -= 1
        while first and not (before := pieces[first - 1]).tag:
            if self._runs_on(before) and self._runs_on(pieces[first]):
                first -= 1
            elif first > 1 and before.text in WITHIN_WORDS and pieces[first - 2].spoken:
                first -= 2
            else:
                break
        return first

    def _runs_on(self, piece: Piece) -> bool:
        return piece.spoken and self.is_unspaced(piece.text[0])

    def _lower_case(self, text: str, language: str) -> str:
        text = text.replace("İ", "i").replace("I", "ı" if language in self.dotless_i else "i")
        # Cherokee's everyday letters are its capitals.
        return text if script_of(text) == "Cherokee" else unicodedata.normalize("NFC", text.lower())

    @cached_property
    def _same(self) -> dict[int, str]:
        return {ord(char): usual for char, usual in self.same.items()}

    @cached_property
    def _words(self) -> frozenset[str]:
        return frozenset(self.words)

    @cached_property
    def _unspaced(self) -> regex.Pattern[str]:
        each = (_JAPANESE if name == HAN else rf"\p{{Script={name}}}" for name in self.unspaced)
        return regex.compile(f"[{''.join(each)}]" if self.unspaced else r"[\0]", regex.V1)

    @cached_property
    def _character(self) -> regex.Pattern[str]:
        apart = f"{_JAPANESE}{self._unspaced.pattern}"
        return regex.compile(f"[{apart}]|[^{apart}]+", regex.V1)

    @cached_property
    def _piece(self) -> regex.Pattern[str]:
        start, inside, end = (
            f"[{''.join(f'{chr(92)}U{ord(mark):08x}' for mark in marks)}]" if marks else "(?!)"
            for marks in (self.start, self.inside, self.end)
        )
        apart = self._unspaced.pattern
        letter = f"[{LETTER}--{_JAPANESE}--{apart}]"
        marked = sorted(word for word in self.words if not word.isalpha())
        return regex.compile(
            rf"""(?P<word>
                     {MARKER}
                   | (?i:\L<marked>) (?!{letter}) {"" if marked else "(?!)"}
                   | (?=[{LETTER}&&{apart}]) {_LEADING}? . (?: \p{{M}} | {_TRAILING} )*
                   | {_JAPANESE} (?: {_JAPANESE} | \p{{M}} )*
                   | (?: (?<!{start}) (?:{start})++ )? {letter}++
                     (?: (?: (?!--|\.\.) (?:{inside})++ | (?<=\d)[.,:](?=\d) ) {letter}++ )*
                     (?:{end})*
                   | [\p{{Sc}}%&+=]  # a sign that is read aloud
                 )
               | {_TAG}
               | .""",
            regex.VERBOSE | regex.V1,
            marked=marked or ["-"],
        )


PLAIN = Orthography()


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


def stem_among(parts: Sequence[str], main: str) -> int:
    """Return which of a word's `script_parts` is its stem. That is the first, unless it looks like
    a prefix in the `main` script, as the article of `الvoiture` does."""
    first, second = [*parts, ""][:2]
    return int(script_of(first) == main and second[:1].isalpha() and len(first) <= len(second) + 1)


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
