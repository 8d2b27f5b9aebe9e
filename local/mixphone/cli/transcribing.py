"""The `transcribe` command."""

import re
from pathlib import Path
from typing import Any

from mixphone.cli.output import check_folder, check_printable, list_problems
from mixphone.formats import FORMATS
from mixphone.problems import InputError, Problems

NEED_WORDS = ("text", "ctm", "srt", "vtt")  # these formats cannot hold an empty segment
JOINABLE = ("text", "json", "csv", "ctm", "rttm")  # recordings can follow one another in these


def transcribe(
    model: Path,
    audio: list[Path] | None,
    languages: list[str],
    format: str,
    out: Path | None,
    encoder: str | None,
    speakers: int | str | None,
    into: Path | None,
    tiers: list[str],
    cores: int,
    shards: int | None,
    snakemake: list[str],
    **options: Any,
) -> int:
    """`options` are further arguments of `Model.transcribe`."""
    from mixphone.cli import batch
    from mixphone.cli.writer import Writer, why_no_words
    from mixphone.formats.elan_blanks import relinked

    source, audio = _source(model, audio or [], languages)
    if not source and (format in NEED_WORDS or into):
        raise InputError(
            f"{why_no_words(languages)}. Name a model or a checkpoint before the recordings, or "
            "write empty segments to type into, with `--format eaf --out DIR`"
        )
    if out:
        check_folder(out)
    else:
        check_printable(format)
    if shards and (into or not out):
        raise InputError("--shards writes a file for each recording; give `--out`, and no `--into`")
    writer = Writer(source, languages, encoder, format, cores, options)
    if into or tiers:
        if not (into and tiers and out) or len(audio) > 1 or audio[0].is_dir():
            raise InputError("to fill tiers, give one recording, and --into, --tier and --out")
        if speakers or format not in ("text", "eaf"):
            raise InputError("--into keeps a file's tiers and format; drop --speakers and --format")
        if (out / into.name).resolve() == into.resolve():
            raise InputError(
                f"{into}: its filled copy would take its place; choose another `--out`"
            )
        settings, loaded = writer._replace(options=options | {"tiers": tiers}).load()

        def filled(task: batch.Task) -> bytes:
            return relinked(loaded.fill(task.audio, into, tiers, **options), into.parent, out)

        return batch.write_all([batch.Task(audio[0], out / into.name, into)], settings, filled)
    speakers = speakers or ("auto" if format == "rttm" or not source else None)
    writer = writer._replace(options=options | {"speakers": speakers})
    recordings = batch.find_recordings(audio, problems := Problems())
    list_problems(problems)
    if len(recordings) > 1 and not out and format not in JOINABLE:
        raise InputError(f"a {format} file holds one recording; add `--out DIR` for a file each")
    tasks = batch.tasks(recordings, out, FORMATS[format]) if out else []
    if out and shards:
        from mixphone.cli.shards import share_out

        status = share_out(writer, tasks, out, shards, snakemake)
    else:
        status = writer.write_all(tasks) if out else writer.print_all([r.path for r in recordings])
    return 2 if problems.count("error") else status


def _source(
    first: Path, rest: list[Path], languages: list[str]
) -> tuple[Path | str | None, list[Path]]:
    """Return what is to write the words, and the recordings. The former is a model's path, a
    checkpoint's name or folder as a string, or None. The first argument may be of either part."""
    from mixphone.corpus.folder import AUDIO
    from mixphone.pretrained import hub

    if wrong := [code for code in languages if not re.fullmatch(r"\w[\w-]*", code)]:
        advice = "give one, such as `es`, after each `--language`"
        raise InputError(f"--language {wrong[0]}: not a language's code; {advice}")
    if later := [path for path in rest if path.suffix == ".mixphone"]:
        raise InputError(f"{later[0]}: a model is no recording; give one model, before them")
    name, suffix = first.as_posix(), first.suffix.lower()
    # A mistyped path is not looked up on Hugging Face, as far as that can be told.
    is_name = hub.is_name(name) and "/" in name and not first.parent.exists()
    source: Path | str = first
    if hub.is_checkpoint(first) or (is_name and suffix not in (*AUDIO, ".mixphone")):
        source = name
    elif suffix != ".mixphone" and (suffix in AUDIO or languages or not rest):
        from mixphone.model.drafter import checkpoint_for

        return checkpoint_for(languages), [first, *rest]
    elif languages:
        raise InputError(f"{first}: a model knows its languages; drop `--language`")
    if not rest:
        raise InputError(f"{first}: no recordings follow it; name them, or their folder")
    return source, rest
