"""The commands that use a model or change one. Each returns the exit status.

Each imports what it needs when it runs, so that `mixphone --help` does not wait for numba.
"""

import os
import sys
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from mixphone.files import replacing
from mixphone.formats import FORMATS, marks, render
from mixphone.portability import platforms
from mixphone.problems import InputError, Problems
from mixphone.transcript import Transcript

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
        _check_folder(out)
    if into or tiers:
        if not (into and tiers and out) or len(audio) > 1 or audio[0].is_dir():
            raise InputError("to fill tiers, give one recording, and --into, --tier and --out")
        if speakers or format not in ("text", "eaf"):
            raise InputError("--into keeps a file's tiers and format; drop --speakers and --format")
        return _fill(model, encoder, audio[0], into, tiers, out, options)
    options["speakers"] = speakers or ("auto" if format == "rttm" else None)
    recordings = batch.find_recordings(audio, problems := Problems())
    _list(problems)
    if len(recordings) > 1 and not out and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    settings, loaded = _settings(model, options), Model(model, encoder)

    def content(path: Path, name: Path, folder: Path | None = None) -> str:
        transcript = loaded.transcribe(path, **options)
        return render(transcript, format, name, unchecked=True, folder=folder)

    def make(task: batch.Task) -> bytes:
        return content(task.audio, task.audio, task.target.parent).encode()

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
    from mixphone.formats.elan import relinked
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


def align(
    model: Path,
    audio: Path,
    transcript: Path,
    format: str,
    out: Path | None,
    encoding: str | None,
    encoder: str | None,
    **options: Any,
) -> int:
    """`options` are further arguments of `Model.align`."""
    from mixphone.formats.text_files import read_text
    from mixphone.model.model import Model

    if target := out and out / f"{audio.stem}{FORMATS[format]}":
        _check_folder(target.parent)
        _refuse_to_overwrite(target)
    text = read_text(transcript, encoding)
    aligned = Model(model, encoder).align(audio, text, **options)
    content = render(aligned, format, audio, folder=out)  # unmarked, as the text is a person's
    if target:
        with replacing(target) as temporary:
            temporary.write_bytes(content.encode())
            _refuse_to_overwrite(target)  # it may have appeared meanwhile
    print(f"{target}\n" if target else content, end="")
    return 0


def info(model: Path) -> int:
    from mixphone.model.description import describe
    from mixphone.model.file import ModelFile

    print(describe(ModelFile.load(model)))
    return 0


def adapt(
    model: Path, data: list[Path], out: Path, encoding: str | None, encoder: str | None
) -> int:
    from mixphone.corpus.sets import read_set
    from mixphone.model.file import ModelFile
    from mixphone.training.adapt import adapt, check_adaptable

    _refuse_to_overwrite(out)
    problems = Problems()
    utterances = read_set([path.absolute() for path in data], problems, encoding=encoding)
    problems.raise_errors()
    check_adaptable(loaded := ModelFile.load(model), model)
    loaded = loaded.with_encoder(model, encoder)
    adapt(loaded, utterances, problems).save(out)
    _list(problems)
    print(out)
    return 0


def update(model: Path, out: Path, encoding: str | None, encoder: str | None, **asked: Any) -> int:
    """`asked` are the fields of `Changes`."""
    from mixphone.migration import MODEL_FORMAT
    from mixphone.model.file import ModelFile
    from mixphone.model.update import Changes, update

    _refuse_to_overwrite(out)
    loaded, problems = ModelFile.load(model), Problems()
    if not any(asked.values()) and loaded.format == MODEL_FORMAT:  # an older one is converted
        raise InputError("nothing to change; give --lexicon, --words, --remove, --arpa or --text")
    updated = update(loaded.with_encoder(model, encoder), Changes(**asked), problems, encoding)
    problems.raise_errors()
    updated.save(out)
    _list(problems)
    print(out)
    return 0


def _list(problems: Problems) -> None:
    if listed := problems.render():
        print(listed, file=sys.stderr)


def _refuse_to_overwrite(path: Path) -> None:
    """It may be a transcript that someone has corrected."""
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already; remove it, or choose another `--out`")


def _check_folder(out: Path) -> None:
    """Refuse a folder that can be neither made nor written in, before any work is done."""
    nearest = next(path for path in [out, *out.absolute().parents] if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: not a folder; choose another `--out`")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: you may not write in this folder; choose another `--out`")


# The `review` command.


def review(
    model: Path,
    audio: list[str],
    out: Path,
    again: bool,
    encoder: str | None,
    port: int,
    no_browser: bool,
    **how: Any,
) -> int:
    from mixphone.lang.text.tokeniser import Tokeniser
    from mixphone.model.file import ModelFile
    from mixphone.model.model import Model
    from mixphone.review import folder as sound
    from mixphone.review.folder import CORPUS, ReviewFolder
    from mixphone.review.server import ReviewServer, Session

    loaded = cache(partial(Model, model, encoder))  # only if something is to be transcribed

    def transcribe(path: Path) -> Transcript:
        print(f"transcribing {path}", file=sys.stderr)
        return loaded().transcribe(path, **how)

    folder, recordings = ReviewFolder(out), dict[str, Path]()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: it is not a folder; choose another `--out`")
    if (out / CORPUS).exists() and not folder.keys():
        raise InputError(f"{out / CORPUS}: `review` would write over it; choose another `--out`")
    session = Session(folder, recordings, Tokeniser(ModelFile.load(model).lexicon))
    server = ReviewServer(session, port)  # first, so that a port in use is not found an hour later
    with server.socket:
        for path in map(Path, platforms.expand(audio)):
            try:
                if (key := folder.key_of(path, how["track"])) in recordings:
                    raise InputError(f"{path}: it is the same as {recordings[key]}; give it once")
                if not folder.audio(key).exists():
                    sound.copy(path, folder.audio(key), how["track"])
                if folder.journal(key).exists() and not again:
                    print(f"opening {path} as it was left", file=sys.stderr)
                folder.prepare(key, partial(transcribe, path), again)
                recordings[key] = path
            except InputError as error:  # one bad file does not cost the others
                print(error, file=sys.stderr)
        if not recordings:
            return 2
        folder.write_corpus()
        print(f"Checked segments go to {out / CORPUS}. Ctrl+C stops. Open:", file=sys.stderr)
        with suppress(KeyboardInterrupt):
            print(server.address, flush=True)
            if not no_browser and platforms.has_screen() and sys.stdout.isatty():
                _browse(server.address)
            server.serve()
    return 0


def _browse(address: str) -> None:
    import threading
    import webbrowser

    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()  # some block
