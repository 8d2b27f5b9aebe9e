"""The `transcribe` command."""

from pathlib import Path
from typing import Any

from mixphone.cli.output import check_folder, check_printable, list_problems
from mixphone.formats import FORMATS, file_content, marks
from mixphone.problems import InputError, Problems

JOINABLE = ("text", "json", "ctm", "rttm")  # several recordings can follow one another in these


def transcribe(
    model: Path,
    audio: list[Path],
    format: str,
    out: Path | None,
    encoder: str | None,
    speakers: int | str | None,
    into: Path | None,
    tiers: list[str],
    **options: Any,
) -> int:
    """`options` are further arguments of `Model.transcribe`."""
    from mixphone.cli import batch
    from mixphone.model.model import Model

    if out:
        check_folder(out)
    else:
        check_printable(format)
    if into or tiers:
        if not (into and tiers and out) or len(audio) > 1 or audio[0].is_dir():
            raise InputError("to fill tiers, give one recording, and --into, --tier and --out")
        if speakers or format not in ("text", "eaf"):
            raise InputError("--into keeps a file's tiers and format; drop --speakers and --format")
        return _fill(model, encoder, audio[0], into, tiers, out, options)
    options["speakers"] = speakers or ("auto" if format == "rttm" else None)
    recordings = batch.find_recordings(audio, problems := Problems())
    list_problems(problems)
    if len(recordings) > 1 and not out and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    settings, loaded = _settings(model, options), Model(model, encoder)

    def content(path: Path, name: Path, folder: Path | None = None) -> bytes:
        transcript = loaded.transcribe(path, **options)
        return file_content(transcript, format, name, unchecked=True, folder=folder)

    def make(task: batch.Task) -> bytes:
        return content(task.audio, task.audio, task.target.parent)

    if out:
        status = batch.write_all(batch.tasks(recordings, out, FORMATS[format]), settings, make)
    else:
        status = batch.print_all([path for path, _ in recordings], format, settings, content)
    return 2 if problems.count("error") else status


def _fill(
    model: Path,
    encoder: str | None,
    audio: Path,
    into: Path,
    tiers: list[str],
    out: Path,
    options: dict[str, Any],
) -> int:
    from mixphone.cli import batch
    from mixphone.formats.elan_blanks import relinked
    from mixphone.model.model import Model

    def make(_: batch.Task) -> bytes:
        return relinked(loaded.fill(audio, into, tiers, **options), into.parent, out)

    if (copy := out / into.name).resolve() == into.resolve():
        raise InputError(f"{into}: its filled copy would take its place; choose another `--out`")
    settings, loaded = _settings(model, options | {"tiers": tiers}), Model(model, encoder)
    return batch.write_all([batch.Task(audio, copy, into)], settings, make)


def _settings(model: Path, flags: dict[str, Any]) -> str:
    """Return a checksum of all that decides a transcript, besides its recording."""
    return marks.checksum([marks.checksum_of_file(model), flags], 16)
