"""What counts as a switch of language. docs/switches.md gives the rule with examples."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mixphone.transcript import Segment, TimedWord


class Step(NamedTuple):
    """A word, and the last word with a language that its speaker said before it."""

    word: TimedWord
    segment: int  # its place among the recording's segments
    last: TimedWord | None  # None for a speaker's first, and for a word that has no language
    opens: bool  # no word with a language comes before it in its segment

    @property
    def switches(self) -> bool:
        """A mixed word has its stem's language, so the cut inside it is no switch."""
        return self.last is not None and self.last.language != self.word.language


def steps(segments: Sequence[Segment]) -> Iterator[Step]:
    """Yield each word of one recording. Pauses and other people's turns change nothing, and all
    the segments with no speaker are taken for one person's."""
    last: dict[str | None, TimedWord] = {}
    for place, segment in enumerate(segments):
        opens = True
        for word in segment.words:
            yield Step(word, place, last.get(segment.speaker) if word.language else None, opens)
            if word.language:
                last[segment.speaker], opens = word, False
