"""What `transcribe` and `align` return. Times are seconds from the start of the recording."""

from dataclasses import dataclass

MIXED = "mixed"  # in place of a language, for a word that joins two


@dataclass(frozen=True)
class TimedPhone:
    """A phone of a word, by its symbol in the lexicon, or a letter with its accents."""

    symbol: str
    start: float
    end: float


@dataclass(frozen=True)
class TimedWord:
    """A recognised or aligned word."""

    text: str
    language: str  # its stem's, if it is mixed; "" where it is not known
    start: float
    end: float
    confidence: float | None  # the chance that it is right
    phones: tuple[TimedPhone, ...]
    joined: bool = False  # no space comes before it, as within a phrase of Thai
    alternatives: tuple[str, ...] = ()  # the search's other candidates, the likeliest first
    punctuated: str = ""  # its text with the capitals and marks that a model gave it, if any
    forced: bool = False  # it was not heard where its given times put it, and was placed anyway
    language_probability: float | None = None  # the chance that `language` is right
    parts: tuple[tuple[str, str], ...] = ()  # a mixed word's `text`, cut into (text, language)
    letters: tuple[TimedPhone, ...] = ()  # if the model knows no phones; `phones` then repeats them

    @property
    def label(self) -> str:
        """Its language, or "mixed" if its stem and its affixes are of different languages."""
        return MIXED if self.parts else self.language

    @property
    def written(self) -> str:
        """The word as it stands in running text."""
        return self.punctuated or self.text


@dataclass(frozen=True)
class Segment:
    """The words between two pauses, or those of one line of an aligned text.

    Speech in which no word was recognised is a segment too: `Segment((), span=(start, end))`.
    """

    words: tuple[TimedWord, ...]
    speaker: str | None = None
    line: str | None = None  # as the user wrote it, if it was aligned
    span: tuple[float, float] | None = None  # its times, if `align` was given them or it is empty

    @property
    def start(self) -> float:
        return self.span[0] if self.span else self.words[0].start

    @property
    def end(self) -> float:
        return self.span[1] if self.span else self.words[-1].end

    @property
    def text(self) -> str:
        if self.line is not None:
            return self.line
        return "".join(" " * (n > 0 and not w.joined) + w.written for n, w in enumerate(self.words))


@dataclass(frozen=True)
class Transcript:
    """Segments, words and phones are in order of time, and overlap only across speakers."""

    segments: tuple[Segment, ...]
    duration: float
    unaligned: tuple[str, ...] = ()  # the lines of an aligned text that are not in the audio

    @property
    def words(self) -> tuple[TimedWord, ...]:
        words = (word for segment in self.segments for word in segment.words)
        return tuple(sorted(words, key=lambda word: word.start))

    @property
    def text(self) -> str:
        """One line for each segment that has words."""
        return "\n".join(segment.text for segment in self.segments if segment.words)
