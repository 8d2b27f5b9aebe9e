"""The words of a user's text, each as it was written and as the lexicon has it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.orthography import is_marker
from mixphone.lang.text.tokeniser import Tokeniser

_STOP = re.compile(r"[.?!…。？！؟۔।॥։።፧។။]\W*$")  # the end of a sentence


class Written(NamedTuple):
    """A word of the user's text, which remembers how it was written."""

    text: str  # with its case and punctuation
    words: list[Word]  # more than one only where the text could not be split among them
    line: int  # counted from 0
    joined: bool = False  # no space comes before it
    is_tagged: bool = False  # the user gave its language, or that of its whole text

    @property
    def is_note(self) -> bool:
        """Unclear speech and noises take up their time in the search, but are given none."""
        return all(is_marker(word.spelling) for word in self.words)


def sentences(written: Sequence[Written]) -> list[list[Word]]:
    found: list[list[Word]] = []
    for n, item in enumerate(written):
        if not n or begins_sentence(written[n - 1], item):
            found.append([])
        found[-1] += item.words
    return found


def begins_sentence(last: Written, following: Written) -> bool:
    """A sentence ends with its line, or at a full stop or the like."""
    return last.line != following.line or bool(_STOP.search(last.text))


def as_written(written: Sequence[Written]) -> str:
    return "".join(" " * (not item.joined) + item.text for item in written).strip()


def written_words(text: str, tokeniser: Tokeniser, language: str | None = None) -> list[Written]:
    """Split a text into words, without its remarks. Lone punctuation goes with the word before it,
    or else the next."""
    found: list[Written] = []
    waiting = ""
    for line, content in enumerate(text.splitlines()):
        said = (parts for _, parts in tokeniser.conventions.tokens(content))
        for (token, words), spoken in zip(tokeniser.tokens(content, language), said, strict=True):
            if not (words or spoken):
                continue
            if words:
                parts = _split(token, words)
                parts[0] = (waiting + parts[0][0], parts[0][1])
                is_tagged = bool(language) or any("@" in part.text for part in spoken)
                found += [Written(*part, line, n > 0, is_tagged) for n, part in enumerate(parts)]
                waiting = ""
            elif found and found[-1].line == line:
                found[-1] = found[-1]._replace(text=f"{found[-1].text} {token}")
            else:
                waiting += f"{token} "
    if found and waiting:
        found[-1] = found[-1]._replace(text=f"{found[-1].text} {waiting.strip()}")
    return found


def bare_words(text: str, tokeniser: Tokeniser, language: str | None = None) -> list[Written]:
    """Return a text's words without the marks that stand alone, and without the notes that touch
    them, as in `yes(laughs)` and `yes@s:eng`."""

    def bare(written: str) -> str:
        token = next((t for t in written.split() if any(map(str.isalnum, t))), written)
        if (said := tokeniser.conventions.speech(token)) != token:
            said = said.partition("@")[0]
        return said if said and said in token else token

    return [w._replace(text=bare(w.text)) for w in written_words(text, tokeniser, language)]


def _split(token: str, words: list[Word]) -> list[tuple[str, list[Word]]]:
    """Split a token among its words, as `Customer,welcome` into `Customer,` and `welcome`."""
    starts, place = [], 0
    for word in words:
        match = re.compile(re.escape(word.spelling), re.IGNORECASE).search(token, place)
        if match is None:
            return [(token, words)]
        starts.append(match.start())
        place = match.end()
    bounds = [0, *starts[1:], len(token)]
    return [(token[bounds[i] : bounds[i + 1]], [word]) for i, word in enumerate(words)]
