"""The subcommands that run a model on recordings. Each returns the exit status."""

import sys
from pathlib import Path
from typing import Any

import mixphone
from mixphone.cli.outputs import deliver, refuse_to_overwrite, target_files, told_apart
from mixphone.problems import InputError
from mixphone.transcription.formats import render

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
    if into or tiers:
        if not (into and tiers and out) or len(audio) > 1:
            raise InputError(
                "to fill tiers, give one recording, --into FILE, --tier NAME and --out"
            )
        if speakers or format not in ("text", "eaf"):
            raise InputError("--into keeps a file's tiers and format; drop --speakers and --format")
        refuse_to_overwrite(copy := out / into.name)
        deliver(mixphone.load(model, encoder).fill(audio[0], into, tiers, **how), copy)
        return 0
    if out is None and len(audio) > 1 and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    how["speakers"] = speakers or ("auto" if format == "rttm" else None)
    names = told_apart(audio) if format in ("ctm", "rttm") and not out else audio
    targets, loaded, status = target_files(audio, format, out), mixphone.load(model, encoder), 0
    for path, name, target in zip(audio, names, targets, strict=True):
        try:
            deliver(render(loaded.transcribe(path, **how), format, name), target)
        except InputError as error:  # one bad file does not cost the others
            print(error, file=sys.stderr)
            status = 2
    return status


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
    from mixphone.corpus.textfile import read_text

    (target,), text = target_files([audio], format, out), read_text(transcript, encoding)
    aligned = mixphone.load(model, encoder).align(audio, text, **how)
    deliver(render(aligned, format, audio), target)
    return 0
