"""Forced alignment: the times of a known text in a recording, as far as the two match."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import NamedTuple

from mixphone.audio.stream import FeatureStream
from mixphone.decode.hypotheses import DecodedWord, timed_word
from mixphone.decode.recogniser import Aligner, Part
from mixphone.formats.text import UntimedTurn, speakers_of, turns
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lexicon.new_words import NO_VOICE, add_words
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.problems import InputError, Problems, counted, some
from mixphone.transcript import Segment, TimedWord, Transcript

DOUBTFUL = 0.55  # a warning comes below this mean confidence, with 0 for the words not found
_STOP = re.compile(r"[.?!…。？！؟۔।॥։።፧។။]\W*$")  # the end of a sentence


class Written(NamedTuple):
    """A word of the user's text, which remembers how it was written."""

    text: str  # with its case and punctuation
    words: list[Word]  # more than one only where the text could not be split among them
    line: int  # counted from 0
    joined: bool = False  # no space comes before it


_Timed = tuple[Written, TimedWord | None]


def align(model: ModelFile, stream: FeatureStream, text: str) -> Transcript:
    """Return a segment for each line of `text` that is found. Warnings name what is not."""
    if not isinstance(model.recogniser, Aligner):
        advice = "use a model from a step such as `tree`, with `mixphone run --only SYSTEM`"
        raise InputError(f"the system {model.name} cannot align; {advice}")
    lines = turns(text)
    written = written_words("\n".join(line.said for line in lines), Tokeniser(model.lexicon))
    if not (words := [word for item in written for word in item.words]):
        raise InputError(f"{stream.name}: its transcript has no words; check the text")
    if speakers := speakers_of(lines):
        cause = f"taken for speakers' names, so not aligned: {some(speakers)}"
        _warn(stream, f"{cause}; if one is spoken, remove the colon after it")
    lexicon = _with_words(model.lexicon, words, stream)
    batches = chain.from_iterable(stream.batches())
    chunks = (Part(chunk.start, chunk.features, chunk.detected) for chunk in batches)
    indices = [list(map(lexicon.index, sentence)) for sentence in sentences(written)]
    found = model.recogniser.force_align(chunks, indices, model.search._replace(lexicon=lexicon))
    if not any(found):
        raise InputError(
            f"{stream.name}: {stream.duration:.1f} s of audio does not hold the "
            f"transcript's {counted(len(words), 'word')}; check that they belong together"
        )
    placed = iter(found)
    timed = [(item, _timed(item, list(islice(placed, len(item.words))))) for item in written]
    missing = list(_missing(timed, lines))
    _report(stream, found, missing)
    segments = tuple(_segments(timed, lines))
    return Transcript(segments, stream.duration, tuple(passage for _, passage in missing))


def _with_words(lexicon: Lexicon, words: Sequence[Word], stream: FeatureStream) -> Lexicon:
    """Return the lexicon with those of these words that it lacks and can pronounce."""
    new = sorted({"@".join(filter(None, w)) for w in words if not lexicon.index(w)})
    lexicon = add_words(lexicon, new, problems := Problems())
    if unknown := sorted({word.spelling for word in words if not lexicon.index(word)}):
        why = "".join(f" ({problem.cause})" for problem in problems if problem.advice == NO_VOICE)
        cause = f"no pronunciation, so aligned as unknown speech: {', '.join(unknown[:20])}{why}"
        _warn(stream, f"{cause}; add them with `mixphone update`")
    return lexicon


def _timed(written: Written, decoded: Sequence[DecodedWord | None]) -> TimedWord | None:
    if not (found := list(filter(None, decoded))):
        return None
    confidence = round(sum(word.posterior for word in found) / len(decoded), 3)
    return replace(timed_word(found, 0, written.text, confidence), joined=written.joined)


def _segments(timed: Sequence[_Timed], lines: Sequence[UntimedTurn]) -> Iterator[Segment]:
    for n, pairs in groupby(timed, key=lambda pair: pair[0].line):
        if words := tuple(word for _, word in pairs if word):
            yield Segment(words, lines[n].speaker, lines[n].line)


def _missing(timed: Sequence[_Timed], lines: Sequence[UntimedTurn]) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line, or part of a line, that has no times."""
    for n, pairs in groupby(timed, key=lambda pair: pair[0].line):
        runs = [list(run) for _, run in groupby(pairs, key=lambda pair: pair[1] is None)]
        for run in (run for run in runs if run[0][1] is None):
            yield n + 1, as_written([item for item, _ in run]) if runs[1:] else lines[n].line


def _report(
    stream: FeatureStream, found: Sequence[DecodedWord | None], missing: Sequence[tuple[int, str]]
) -> None:
    if missing:
        numbers = list(dict.fromkeys(str(n) for n, _ in missing))
        _warn(
            stream,
            f"{counted(found.count(None), 'word')} of {len(found):,} not found in the audio, in "
            f"line{'s' * (len(numbers) > 1)} {some(numbers)}; check what is said there",
        )
    if sum(word.posterior for word in found if word) < DOUBTFUL * len(found):
        advice = "check that they belong together, and that the model suits the language"
        _warn(stream, f"the transcript fits poorly, so it may not be this recording's; {advice}")


def _warn(stream: FeatureStream, message: str) -> None:
    warnings.warn(f"{stream.name}: {message}", stacklevel=2)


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
    """Split a text into words. Lone punctuation goes with the word before it, or else the next."""
    found: list[Written] = []
    waiting = ""
    for line, content in enumerate(text.splitlines()):
        for token in content.split():
            if words := tokeniser(token, language):
                parts = _split(token, words)
                parts[0] = (waiting + parts[0][0], parts[0][1])
                found += [Written(*part, line, n > 0) for n, part in enumerate(parts)]
                waiting = ""
            elif found and found[-1].line == line:
                found[-1] = found[-1]._replace(text=f"{found[-1].text} {token}")
            else:
                waiting += f"{token} "
    if found and waiting:
        found[-1] = found[-1]._replace(text=f"{found[-1].text} {waiting.strip()}")
    return found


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
