"""The subcommands that run a model on recordings. Each returns the exit status."""

import sys
from pathlib import Path
from typing import Any

import mixphone
from mixphone.cli.outputs import check_folder, refuse_to_overwrite
from mixphone.formats import FORMATS, render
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
    **how: Any,
) -> int:
    from mixphone.cli.recordings import find_recordings, transcript_paths

    if out:
        check_folder(out)
    if into or tiers:
        if not (into and tiers and out) or len(audio) > 1 or audio[0].is_dir():
            raise InputError(
                "to fill tiers, give one recording, --into FILE, --tier NAME and --out"
            )
        if speakers or format not in ("text", "eaf"):
            raise InputError("--into keeps a file's tiers and format; drop --speakers and --format")
        return _fill(model, encoder, audio[0], into, tiers, out, how)
    how["speakers"] = speakers or ("auto" if format == "rttm" else None)
    recordings = find_recordings(audio, problems := Problems())
    if listed := problems.render():
        print(listed, file=sys.stderr)
    if out:
        targets = transcript_paths(recordings, out, FORMATS[format])
        status = _write(model, encoder, targets, format, how)
    else:
        status = _print(model, encoder, [recording.path for recording in recordings], format, how)
    return 2 if problems.count("error") else status


def _print(
    model: Path, encoder: str | None, audio: list[Path], format: str, how: dict[str, Any]
) -> int:
    from mixphone.cli.batch import print_transcript
    from mixphone.cli.recordings import told_apart

    if len(audio) > 1 and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    names = told_apart(audio) if format in ("ctm", "rttm") else audio
    settings, loaded, status = _settings(model, how), mixphone.load(model, encoder), 0
    for number, (path, name) in enumerate(zip(audio, names, strict=True), 1):
        if len(audio) > 1:
            print(f"[{number}/{len(audio)}] {path}", file=sys.stderr)
        try:
            content = render(loaded.transcribe(path, **how), format, name, unchecked=True)
            print_transcript(content, path, FORMATS[format], settings)
        except InputError as error:  # one bad file does not cost the others
            print(error, file=sys.stderr)
            status = 2
    return status


def _write(
    model: Path, encoder: str | None, targets: dict[Path, Path], format: str, how: dict[str, Any]
) -> int:
    from mixphone.cli import batch

    def make(job: batch.Job) -> bytes:
        (audio,), folder = job.sources, job.target.parent
        transcript = loaded.transcribe(audio, **how)
        return render(transcript, format, audio, unchecked=True, folder=folder).encode()

    settings, loaded = _settings(model, how), mixphone.load(model, encoder)
    jobs = [batch.Job((audio,), target) for audio, target in targets.items()]
    return batch.run(jobs, settings, make)


def _fill(
    model: Path,
    encoder: str | None,
    audio: Path,
    into: Path,
    tiers: list[str],
    out: Path,
    how: dict[str, Any],
) -> int:
    from mixphone.cli import batch
    from mixphone.formats.elan import relinked

    def make(_: batch.Job) -> bytes:
        return relinked(loaded.fill(audio, into, tiers, **how), into.parent, out)

    if (copy := out / into.name).resolve() == into.resolve():
        raise InputError(f"{into}: its filled copy would take its place; choose another `--out`")
    settings, loaded = _settings(model, how | {"tiers": tiers}), mixphone.load(model, encoder)
    return batch.run([batch.Job((audio, into), copy)], settings, make)


def _settings(model: Path, flags: dict[str, Any]) -> str:
    """Return a checksum of all that decides a transcript, besides its recording."""
    from mixphone.formats import marks

    return marks.checksum([marks.checksum_of_file(model), flags], 16)


def align(
    model: Path,
    audio: Path,
    transcript: Path,
    format: str,
    out: Path | None,
    encoding: str | None,
    encoder: str | None,
    **how: Any,
) -> int:
    from mixphone.files import replacing
    from mixphone.formats.text_files import read_text

    target = out / f"{audio.stem}{FORMATS[format]}" if out else None
    if target:
        check_folder(target.parent)
        refuse_to_overwrite(target)
    text = read_text(transcript, encoding)
    aligned = mixphone.load(model, encoder).align(audio, text, **how)
    content = render(aligned, format, audio, folder=out)  # unmarked, as the text is a person's
    if target:
        with replacing(target) as temporary:
            temporary.write_bytes(content.encode())
            refuse_to_overwrite(target)  # it may have appeared meanwhile
        print(target)
    else:
        print(content, end="")
    return 0
