"""The subcommands that use a finished model. Each returns the exit status."""

import sys
from pathlib import Path
from typing import Any

import mixphone
from mixphone.cli.outputs import deliver, refuse_to_overwrite, target_files, told_apart
from mixphone.problems import InputError, Problems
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


def adapt(
    model: Path, data: list[Path], out: Path, encoding: str | None, encoder: str | None
) -> int:
    from mixphone.corpus.sources import read_set
    from mixphone.recognition.model_file import ModelFile
    from mixphone.recognition.recogniser import Adaptable
    from mixphone.transcription.adapt import adapt
    from mixphone.transcription.feature_stream import open_encoder

    refuse_to_overwrite(out)
    problems = Problems()
    utterances = read_set([path.absolute() for path in data], problems, encoding=encoding)
    problems.raise_errors()
    if not isinstance((loaded := ModelFile.load(model)).recogniser, Adaptable):
        raise InputError(
            f"{model}: `adapt` moves Gaussians, and this model decodes without them; add the "
            "speech to the recipe's `train`, or adapt the model from `mixphone run --only tandem`"
        )
    encode = open_encoder(loaded.recogniser, encoder, model)
    adapt(loaded, utterances, problems, encode).save(out)
    return _finish(out, problems)


def update(
    model: Path,
    lexicons: list[tuple[str, Path]],
    words: list[Path],
    arpa: Path | None,
    text: list[Path],
    out: Path,
    encoding: str | None,
) -> int:
    from mixphone.recognition.model_file import ModelFile
    from mixphone.transcription.update import update

    if not (lexicons or words or arpa or text):
        raise InputError("nothing to change; give --lexicon, --words, --arpa or --text")
    if len(dict(lexicons)) < len(lexicons):
        raise InputError("--lexicon names a language twice; join its files into one")
    refuse_to_overwrite(out)
    problems = Problems()
    updated = update(
        ModelFile.load(model),
        lexicons=dict(lexicons),
        words=words,
        arpa=arpa,
        text=text,
        problems=problems,
        encoding=encoding,
    )
    problems.raise_errors()
    updated.save(out)
    return _finish(out, problems)


def _finish(out: Path, problems: Problems) -> int:
    if listed := problems.render():
        print(listed, file=sys.stderr)
    print(out)
    return 0
