"""The `align` command."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mixphone.cli.output import (
    as_files,
    check_folder,
    check_printable,
    list_decisions,
    list_problems,
    refuse_to_overwrite,
)
from mixphone.files import replacing
from mixphone.formats import file_name, marks
from mixphone.problems import InputError, Problems

if TYPE_CHECKING:
    from mixphone.model.corpus_alignment import CorpusAligner


def align(
    model: Path,
    audio: Path,
    transcript: Path | None,
    format: str | None,
    out: Path | None,
    encoding: str | None,
    encoder: str | None,
    tiers: Sequence[str] = (),
    cores: int = 1,
    **options: Any,
) -> int:
    """With no `transcript`, `audio` is a corpus: a folder, or a file that names its recordings.
    `options` say how to read a recording."""
    from mixphone.corpus.reading import Reading, Speech, read_speech
    from mixphone.model.corpus_alignment import CorpusAligner
    from mixphone.model.file import ModelFile

    _check(audio, transcript, format, out)
    loaded, problems = ModelFile.open(model, encoder), Problems()
    reading = Reading(encoding, loaded.lexicon.languages, tiers, unchecked=True, joins_words=False)

    def aligner_for(speech: Speech) -> CorpusAligner:
        streaming = options | {"threads": cores}
        aligner = CorpusAligner(loaded, speech, encoding, not transcript, streaming)
        list_decisions(aligner.decisions)
        list_problems(problems)
        return aligner

    if transcript:
        with as_files(transcript) as (file,):
            aligner = aligner_for(read_speech(file, reading, problems, audio))
            return _align_one(aligner, audio, format, out)
    if not out:
        raise InputError(f"{audio}: a corpus gives a file for each recording; add `--out DIR`")
    # The recordings inside a dataset's tables are of no use unless they stay with their alignments.
    reading = reading._replace(goes_on=True, ignored=out, unpacked=out.resolve())
    aligner = aligner_for(read_speech(audio, reading, problems))
    settings = marks.checksum([marks.checksum_of_file(model), options], 16)
    status = _align_all(aligner, audio, format, out, settings)
    return 2 if problems.count("error") else status


def _check(audio: Path, transcript: Path | None, format: str | None, out: Path | None) -> None:
    from mixphone.corpus.folder import AUDIO

    if not audio.exists():
        raise InputError(f"{audio}: no such file or folder; check the path")
    lacks_text = not transcript and audio.is_file() and audio.suffix.lower() in AUDIO
    if lacks_text or (transcript and (audio.is_dir() or transcript.is_dir())):
        raise InputError("give a recording and its transcript, or one folder that holds both")
    if out and out.resolve() == audio.resolve():
        raise InputError(f"{out}: it holds the transcripts themselves; choose another `--out`")
    if out:
        check_folder(out)
    elif format:
        check_printable(format)


def _align_one(aligner: "CorpusAligner", audio: Path, format: str | None, out: Path | None) -> int:
    (recording,) = aligner.recordings
    original = aligner.original(recording)
    format = format or original.format
    if target := out and out / file_name(audio.stem, format, original.unchecked):
        refuse_to_overwrite(target)
    content = aligner.content(recording, format, out, audio)
    if target:
        with replacing(target) as temporary:
            temporary.write_bytes(content)
            refuse_to_overwrite(target)  # it may have appeared meanwhile
    print(f"{target}\n" if target else content.decode("utf-8-sig"), end="")
    return 0


def _align_all(
    aligner: "CorpusAligner", corpus: Path, format: str | None, out: Path, settings: str
) -> int:
    """Write a file for each recording, at the place below `out` that it has in the corpus."""
    from mixphone.cli import batch

    top = (corpus if corpus.is_dir() else corpus.parent).resolve()
    paths = {Path(name): name for name in aligner.recordings}
    homes = {path: path.parent if path.parent == out.resolve() else top for path in paths}
    inside = [batch.Recording(p, p.relative_to(h)) for p, h in homes.items() if h in p.parents]
    outside = [path for path, home in homes.items() if home not in path.parents]  # of a listing
    recordings = inside + (batch.find_recordings(outside, Problems()) if outside else [])
    formats = {path: format or aligner.original(name).format for path, name in paths.items()}

    def completed(task: batch.Task) -> batch.Task:
        name = paths[task.audio]
        target = file_name(str(task.target), formats[task.audio], aligner.original(name).unchecked)
        return task._replace(target=Path(target), text=aligner.checksum(name))

    def make(task: batch.Task) -> bytes:
        audio = task.audio
        return aligner.content(paths[audio], formats[audio], task.target.parent, audio)

    return batch.write_all(list(map(completed, batch.tasks(recordings, out, ""))), settings, make)
