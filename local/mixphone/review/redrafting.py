"""Drafts by a learnt model, which share the encoder's frames with each other and with training.

The encoder takes nine tenths of a draft's time. So its frames are kept where training keeps them,
and a stretch is encoded once, however many models draft it and learn from it.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixphone.audio.encoder import RATE, EncoderGraph
from mixphone.audio.recording import excerpt
from mixphone.files import through_memory
from mixphone.model.model import Model
from mixphone.records import load_array
from mixphone.review.journal import StoredSegment, StoredWord
from mixphone.review.words import fitted
from mixphone.workflow import folder, layout


def clip(audio: Path, start: float, end: float) -> np.ndarray:
    """Return a segment as 16-bit samples, which a FLAC file gives back exactly."""
    samples = excerpt(str(audio), RATE, start, end - start)
    return (32768 * samples).round().clip(-32768, 32767).astype(np.int16)


class _Keeping(EncoderGraph):
    """An encoder that names its frames' files as `audio.store.encode_all` does."""

    def __init__(self, graph: EncoderGraph, encoded: Path) -> None:
        super().__init__(graph.onnx)
        self._graph, self._folder = graph, encoded / hashlib.sha256(graph.onnx).hexdigest()[:12]
        self.keeps = True

    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        key = hashlib.sha256(str(rate).encode() + samples.tobytes()).hexdigest()[:32]
        with suppress(FileNotFoundError, EOFError, ValueError):
            return load_array(self._folder / key[:2] / f"{key}.npy")
        frames = self._graph(samples, rate)
        if self.keeps:
            # A run that starts meanwhile removes the half-written file.
            with suppress(OSError), through_memory(self._folder / key[:2] / f"{key}.npy") as file:
                np.save(file, frames)
        return frames


class Redrafter(Model):
    """A model in a learner's folder."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, cores=1)  # the other cores are for the page and the lessons
        self.encoder, front_end = self._file.recogniser.encoder, self._file.front_end
        if front_end.encoder:
            keeping = _Keeping(front_end.encoder, path.parent / folder.USUAL / layout.ENCODED)
            self._file = replace(self._file, front_end=replace(front_end, encoder=keeping))

    def draft(
        self, copy: Path, segments: Sequence[StoredSegment], keep: bool = True
    ) -> list[tuple[StoredWord, ...]]:
        """Return the words of each segment of the recording `copy`. Frames take 650 MB an hour, so
        `keep` them only for speech that is soon to be checked."""
        if isinstance(graph := self._file.front_end.encoder, _Keeping):
            graph.keeps = keep
        clips, drafts = [clip(copy, s.start, s.end) for s in segments], []
        heard = self.transcribe_utterances(clips, RATE, [s.speaker for s in segments])
        for s, transcript in zip(segments, heard, strict=True):
            moved = (
                replace(StoredWord.of(w), start=w.start + s.start, end=w.end + s.start, phones=())
                for w in transcript.words
            )
            drafts.append(fitted(list(moved), s.start, s.end))
        return drafts
