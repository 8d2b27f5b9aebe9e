"""Praat's TextGrids, long and short.

praatio's reader gives no line numbers, and says nothing of intervals that a cut file has lost.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found, Span, with_recordings
from mixphone.corpus.importers.trigraphs import as_shown
from mixphone.corpus.tiers import tier
from mixphone.corpus.tiers.reading import utterances
from mixphone.corpus.tiers.tier import Document, Tier
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError

# To Praat, all but quoted texts and free-standing numbers is comment, so the two forms are one.
_TOKEN = re.compile(
    r'"(?P<text>(?:[^"]|"")*+)"|!.*|\[[^][\n]*+\]'
    r"|(?<![^\s=])(?P<number>[-+]?(?:\d{1,30}+(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d{1,2})?)(?!\S)"
)
_ADVICE = "open it in Praat, and use Save as text file"


def find(folder: Folder) -> Iterator[Found]:
    documents = []
    for file, audio in with_recordings(folder, (".textgrid",)):
        try:
            content = read_text(file, folder.encoding)
            tiers = tier.as_corrected(parse_tiers(content, file), content)
            documents.append(Document(file, audio, tiers))
        except FileError as error:
            error.report(folder.problems)
            folder.take(audio)
    return utterances(folder, documents)


def parse_tiers(content: str, file: Path) -> list[Tier]:
    """A tier of points has no spans. `file` is only for messages."""
    tokens = _Tokens(file, content)
    if not tokens.text().startswith("ooTextFile") or tokens.text() != "TextGrid":
        raise FileError(tokens.where, "not a TextGrid", _ADVICE)
    tokens.number(), tokens.number()
    tiers = []
    for _ in range(int(tokens.number())):
        kind, name, _, _ = tokens.text(), tokens.text(), tokens.number(), tokens.number()
        spans = []
        for _ in range(int(tokens.number())):
            if kind == "IntervalTier":
                spans.append(Span(tokens.number(), tokens.number(), tokens.text(), tokens.where))
            else:
                tokens.number(), tokens.text()
        tiers.append(Tier(name, spans))
    if tokens.advance():
        raise FileError(tokens.where, "it holds more than its sizes say", _ADVICE)
    return tiers


class _Tokens:
    def __init__(self, file: Path, content: str) -> None:
        self._file, self._content = file, content
        self._matches = (match for match in _TOKEN.finditer(content) if match.lastgroup)
        self._line, self._place = 1, 0

    @property
    def where(self) -> str:
        return f"{self._file}:{self._line}"

    def advance(self) -> re.Match[str] | None:
        if match := next(self._matches, None):
            self._line += self._content.count("\n", self._place, match.start())
            self._place = match.start()
        return match

    def text(self) -> str:
        return as_shown(self._next("text").replace('""', '"'))

    def number(self) -> float:
        return float(self._next("number"))

    def _next(self, kind: str) -> str:
        if not (match := self.advance()):
            raise FileError(self.where, "it is cut short, or not a TextGrid", _ADVICE)
        if match.lastgroup != kind:
            raise FileError(self.where, f"a {kind} should be here, not {match[0][:40]!r}", _ADVICE)
        return match[kind]
