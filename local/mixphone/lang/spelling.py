"""Cutting text into words, as far as that can be done without a lexicon."""

from itertools import groupby
from typing import NamedTuple

import regex

from mixphone.corpus.text import is_han, normalise

UNKNOWN = "<unk>"
# Sentence ends and silence, as other toolkits write them. They are never words.
SILENT = frozenset({"<s>", "</s>", "<eps>", "<sil>", "!sil"})

_LETTERS = r"(?:[^\P{L}\p{Han}]|[\p{M}\p{Nd}\p{No}\u200c\u200d])+"
_MARKER = r"\[[^\s\[\]]++\]|<[^\s<>]++>|(?<!\S)(?i:!sil)(?!\S)"
_PIECE = regex.compile(
    rf"""(?P<word>
             {_MARKER}
           | {_LETTERS} (?: (?: ' | (?<=\d)[.,:](?=\d) ) {_LETTERS} )*  # don't, 3.5
           | [\p{{L}}\p{{N}}\p{{Sc}}%&+=]  # a Han character, or a sign that is read aloud
         )
       | (?<=\S) @ (?P<tag> [A-Za-z] (?:[-_]?[A-Za-z0-9])* )
       | .""",
    regex.VERBOSE,
)


class Piece(NamedTuple):
    """A run of letters, one Han character, a marker such as [noise], or a punctuation mark."""

    text: str
    spoken: bool
    tag: str = ""  # the language in `word@es`


def fold(spelling: str) -> str:
    """What spellings that differ only in letter case have in common."""
    return spelling.replace("İ", "i").casefold()


def is_marker(spelling: str) -> bool:
    """Whether this is a note such as [noise], whose letters are not what was said."""
    return regex.fullmatch(_MARKER, spelling) is not None


def pieces(token: str) -> list[Piece]:
    """The pieces of a normalised token. A tag covers the word, or Han run, before it."""
    found: list[Piece] = []
    for match in _PIECE.finditer(token):
        if not match["tag"]:
            found.append(Piece(match[0], spoken=match["word"] is not None))
            continue
        first = len(found) - 1
        while first and _han(found[first]) and _han(found[first - 1]) and not found[first - 1].tag:
            first -= 1
        found[first:] = [piece._replace(tag=match["tag"]) for piece in found[first:]]
    return found


def split_words(text: str) -> list[str]:
    """Normalised words without punctuation. Han runs stay whole; case and tags are kept."""
    words = []
    for token in normalise(text).split():
        for (han, tag), group in groupby(pieces(token), key=lambda p: (_han(p), p.tag)):
            spoken = [p.text for p in group if p.spoken and fold(p.text) not in SILENT]
            for word in ["".join(spoken)] if han else spoken:
                words.append(f"{word}@{tag}" if tag else word)
    return words


def _han(piece: Piece) -> bool:
    return piece.spoken and is_han(piece.text[0])
