"""The subcommands that use a finished model. Each returns the exit status."""

import sys
from pathlib import Path
from typing import Any

import mixphone
from mixphone.problems import InputError, Problems
from mixphone.transcription.formats import FORMATS, render

JOINABLE = ("text", "json", "ctm")  # several recordings can follow one another in these


def transcribe(
    model: Path, audio: list[Path], format: str, out: Path | None, encoder: str | None, **how: Any
) -> int:
    if out is None and len(audio) > 1 and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    targets, loaded, status = _targets(audio, format, out), mixphone.load(model, encoder), 0
    for path, target in zip(audio, targets, strict=True):
        try:
            _deliver(render(loaded.transcribe(path, **how), format, path), target)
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

    (target,), text = _targets([audio], format, out), read_text(transcript, encoding)
    aligned = mixphone.load(model, encoder).align(audio, text, **how)
    _deliver(render(aligned, format, audio), target)
    return 0


def adapt(
    model: Path, data: list[Path], out: Path, encoding: str | None, encoder: str | None
) -> int:
    from mixphone.corpus.sources import read_set
    from mixphone.recognition.model_file import ModelFile
    from mixphone.recognition.recogniser import Adaptable
    from mixphone.transcription.adapt import adapt
    from mixphone.transcription.feature_stream import open_encoder

    _refuse_to_overwrite(out)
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
    _refuse_to_overwrite(out)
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


def _targets(audio: list[Path], format: str, out: Path | None) -> list[Path | None]:
    if out is None:
        return [None] * len(audio)
    targets = [out / f"{path.stem}.{FORMATS[format].lstrip('.')}" for path in audio]
    taken: dict[str, Path] = {}
    for path, target in zip(audio, targets, strict=True):
        _refuse_to_overwrite(target)
        name = target.name.lower() if sys.platform in ("darwin", "win32") else target.name
        if name in taken:
            raise InputError(f"{taken[name]} and {path} would both be {target}; rename one")
        taken[name] = path
    return list(targets)


def _refuse_to_overwrite(path: Path) -> None:
    """It may be a transcript that someone has corrected."""
    if path.exists():
        raise InputError(f"{path}: it exists already; remove it, or choose another `--out`")


def _deliver(text: str, target: Path | None) -> None:
    from mixphone.files import write_text

    if target is None:
        print(text, end="" if text.endswith("\n") else "\n", flush=True)
    else:
        write_text(target, text)
        print(target)


def _finish(out: Path, problems: Problems) -> int:
    if listed := problems.render():
        print(listed, file=sys.stderr)
    print(out)
    return 0
