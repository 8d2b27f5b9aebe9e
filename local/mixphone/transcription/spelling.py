"""A user's text as words to align, each remembering how it was written."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mixphone.lang.lexicon import Word
from mixphone.lang.orthography import FIXED
from mixphone.lang.tokeniser import Tokeniser

_STOP = re.compile(r"[.?!…。？！؟۔।॥։።፧។။]\W*$")


class Written(NamedTuple):
    text: str  # with its case and punctuation
    words: list[Word]  # more than one only where the text could not be parted among them
    line: int
    joined: bool = False  # no space comes before it


def sentences(written: Sequence[Written]) -> list[list[Word]]:
    found: list[list[Word]] = []
    for n, one in enumerate(written):
        if not n or begins_sentence(written[n - 1], one):
            found.append([])
        found[-1] += one.words
    return found


def begins_sentence(last: Written, one: Written) -> bool:
    """A sentence ends with its line, or at a full stop or the like."""
    return last.line != one.line or bool(_STOP.search(last.text))


def as_written(written: Sequence[Written]) -> str:
    return "".join(" " * (not one.joined) + one.text for one in written).strip()


def written_words(text: str, tokeniser: Tokeniser, language: str | None = None) -> list[Written]:
    """Punctuation that stands alone goes with the word before it, or else with the next."""
    found: list[Written] = []
    waiting, spaced = "", tokeniser.lexicon.orthography == FIXED
    for line, content in enumerate(text.splitlines()):
        for token in content.split():
            if words := tokeniser(token, language):
                parts = _parted(token, words)
                parts[0] = (waiting + parts[0][0], parts[0][1])
                found += [
                    Written(*part, line, n > 0 and not spaced) for n, part in enumerate(parts)
                ]
                waiting = ""
            elif found and found[-1].line == line:
                found[-1] = found[-1]._replace(text=f"{found[-1].text} {token}")
            else:
                waiting += f"{token} "
    if found and waiting:
        found[-1] = found[-1]._replace(text=f"{found[-1].text} {waiting.strip()}")
    return found


def _parted(token: str, words: list[Word]) -> list[tuple[str, list[Word]]]:
    """`Customer,welcome` as `Customer,` and `welcome`."""
    starts, place = [], 0
    for word in words:
        match = re.compile(re.escape(word.spelling), re.IGNORECASE).search(token, place)
        if match is None:
            return [(token, words)]
        starts.append(match.start())
        place = match.end()
    bounds = [0, *starts[1:], len(token)]
    return [(token[bounds[i] : bounds[i + 1]], [word]) for i, word in enumerate(words)]
