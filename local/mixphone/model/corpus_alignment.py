"""Aligning the recordings of a corpus with their transcripts, in any form that `init` reads."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mixphone.audio.stream import FeatureStream
from mixphone.corpus.folder import Found
from mixphone.corpus.reading import Speech
from mixphone.corpus.split import LONG
from mixphone.formats import file_content, marks
from mixphone.formats.aligned import TIERED, Original, as_own_chat, with_tiers
from mixphone.formats.annotations import Span
from mixphone.formats.text import Uncut
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.alignment import GivenSpan, align_lines, align_spans, aligner_of
from mixphone.model.file import ModelFile
from mixphone.transcript import Transcript


class CorpusAligner:
    """A model and the transcripts that it is to align. `options` are `FeatureStream`'s."""

    def __init__(
        self,
        model: ModelFile,
        speech: Speech,
        encoding: str | None,
        is_folder: bool,
        options: dict[str, Any],
    ) -> None:
        aligner_of(model)  # one that cannot align is refused once, and not for each file
        self._model, self._encoding = model, encoding
        self._is_folder, self._options = is_folder, options
        self.recordings = speech.by_recording()
        self._lines = {u: u.lines(encoding) for u in speech.utterances if isinstance(u, Uncut)}
        texts = [u.text for u in speech.utterances if not isinstance(u, Uncut)]
        texts += (line.said for lines in self._lines.values() for line in lines)
        self._tokeniser = Tokeniser.for_texts(model.lexicon, texts)
        notes = self._tokeniser.conventions.decisions(texts)
        self.decisions = [*speech.decisions, *(f"Notes: {line}" for line in notes)]

    def original(self, recording: str) -> Original:
        first = self.recordings[recording][0]
        return Original(first.file, first.form, self._encoding, first.is_unchecked)

    def checksum(self, recording: str) -> str:
        """Return a checksum of a recording's transcript, and of what was read from it."""
        found = self.recordings[recording]
        file = found[0].file and marks.checksum_of_file(found[0].file)
        return marks.checksum([file, list(_rows(found, []))], 16)

    def content(self, recording: str, format: str, folder: Path | None, audio: Path) -> bytes:
        """Return the aligned file, which calls its recording `audio` and is to be in `folder`."""
        found, original = self.recordings[recording], self.original(recording)
        stream = FeatureStream(audio, None, self._model.front_end, **self._options)
        if isinstance(uncut := found[0].utterance, Uncut):
            transcript = self._untimed(uncut, stream)
        else:
            rows = sorted(_rows(found, original.annotations().turns), key=lambda row: row[0].start)
            transcript = align_spans(self._model, self._tokeniser, stream, [row[0] for row in rows])
            original = original._replace(tiers=[tier for _, tier in rows])
        if format == "chat" and original.file and original.file.suffix.lower() == ".cha":
            return as_own_chat(transcript, original, original.file, audio)
        if format in TIERED:
            return with_tiers(transcript, original, format, audio, folder)
        return file_content(transcript, format, audio, unchecked=original.unchecked, folder=folder)

    def _untimed(self, uncut: Uncut, stream: FeatureStream) -> Transcript:
        """In a corpus, a clip with one line of text is an utterance, whose ends are its times."""
        lines = self._lines[uncut]
        said = [line for line in lines if line.said]
        if self._is_folder and len(said) == 1 and _is_clip(stream):
            span = GivenSpan(0.0, math.inf, said[0].said, said[0].speaker, uncut.language)
            return align_spans(self._model, self._tokeniser, stream, [span])
        return align_lines(self._model, self._tokeniser, stream, lines)


def _is_clip(stream: FeatureStream) -> bool:
    """The duration grows as the blocks are read, so a long recording is not read to its end."""
    return all(stream.duration <= LONG for _ in stream.source.blocks())


def _rows(found: Sequence[Found], cues: Sequence[Span]) -> Iterator[tuple[GivenSpan, str]]:
    """Yield the spans of one recording as its file has them, each with the name of its tier."""
    whole = {(cue.where, cue.start): cue.text for cue in cues}
    for entry in found:
        said, span = entry.utterance, entry.span
        speaker, line = (span.speaker, span.text) if span else (said.known_speaker, None)
        end = math.inf if said.end is None else said.end
        if span and (written := whole.get((span.where, span.start))):
            # A label below the first line shows a second speaker. Such a cue keeps its labels.
            is_shared = any(later not in span.text for later in written.splitlines()[1:])
            if is_shared or not speaker:
                speaker, line = None, written
        given = GivenSpan(said.start, end, said.text, speaker or None, said.language, line)
        yield given, span.tier if span else ""
    for cue in cues:  # one that holds only a sign such as ♪ is no utterance
        if cue.text and 0 <= cue.start < cue.end and not any(map(str.isalnum, cue.text)):
            yield GivenSpan(cue.start, cue.end, cue.text, cue.speaker or None), ""
