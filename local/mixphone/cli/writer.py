"""What `transcribe` makes its transcripts with: a model, a checkpoint, or neither."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mixphone.cli import batch
from mixphone.formats import file_content, marks

if TYPE_CHECKING:
    from mixphone.model.drafter import Drafter
    from mixphone.model.model import Model

BARE = ("text", "srt", "vtt", "rttm")  # these formats show no word's language or alternatives


class Writer(NamedTuple):
    """What makes the transcripts. `options` are further arguments of `Model.transcribe`."""

    source: Path | str | None  # a model's path, a checkpoint's name or folder, or None
    languages: list[str]
    encoder: str | None
    format: str
    cores: int
    options: dict[str, Any]

    def write_all(
        self, tasks: Sequence[batch.Task], lock: AbstractContextManager = batch.NO_LOCK
    ) -> int:
        with self._reading(batch.unwritten(tasks)) as (settings, content):

            def make(task: batch.Task) -> bytes:
                return content(task.audio, task.audio, task.target.parent)

            return batch.write_all(tasks, settings, make, lock)

    def print_all(self, paths: Sequence[Path]) -> int:
        with self._reading(paths) as (settings, content):
            return batch.print_all(paths, self.format, settings, content)

    def load(self) -> "tuple[str, Model | Drafter]":
        """Return a checksum of all that decides a transcript but its recording, and the model."""
        if isinstance(source := self.source, Path):
            from mixphone.model.model import Model

            with ThreadPoolExecutor(1) as pool:
                checksum = pool.submit(marks.checksum_of_file, source)
                model = Model(source, self.encoder, self.cores, bare=self.format in BARE)
            return marks.checksum([checksum.result(), self.options], 16), model
        from mixphone.model.drafter import Drafter

        empty = f"{why_no_words(self.languages)}, so the segments are left empty."
        print(f"The drafts are by {source}." if source else empty, file=sys.stderr)
        drafter = Drafter(source, self.languages)
        return marks.checksum([drafter.checksum, self.languages, self.options], 16), drafter

    @contextmanager
    def _reading(self, expected: Sequence[Path]) -> Iterator[tuple[str, Callable[..., bytes]]]:
        """Give that checksum, and the function from a recording and its name to a transcript."""

        def content(path: Path, name: Path, folder: Path | None = None) -> bytes:
            return file_content(recognise(path), self.format, name, unchecked=True, folder=folder)

        settings, loaded = self.load()
        threads = self.cores if isinstance(self.source, Path) else 1  # torch has its own
        transcribe = partial(loaded.transcribe, **self.options)
        with batch.reading_ahead(transcribe, expected, threads) as recognise:
            yield settings, content


def why_no_words(languages: list[str]) -> str:
    from mixphone.model.drafter import whisper_knows

    if not languages:
        return "There is no model, nor any `--language` that Whisper might know"
    if unknown := [code for code in languages if not whisper_knows([code])]:
        return f"There is no model, and Whisper does not know {' or '.join(unknown)} well enough"
    return 'There is no model, and Whisper needs the `neural` extra: `pip install ".[neural]"`'
