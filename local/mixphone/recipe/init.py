"""From a folder of recordings and transcripts to a recipe."""

import csv
import os
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from mixphone.audio.encoder import is_installed
from mixphone.audio.excerpts import RATE
from mixphone.audio.samples import map_utterances
from mixphone.corpus.copies import Copies
from mixphone.corpus.importers import leftovers
from mixphone.corpus.importers.folder import AUDIO, DATA, Folder
from mixphone.corpus.importers.forms import find_utterances
from mixphone.corpus.importers.found import Found
from mixphone.corpus.importers.spare_audio import spare_audio
from mixphone.corpus.importers.whole_texts import LONG, in_parts, rejoined
from mixphone.corpus.split import Sets, split
from mixphone.corpus.tiers import choice as tier_report
from mixphone.files import write_text
from mixphone.formats.fields import is_command
from mixphone.formats.uncut import Uncut, written_part
from mixphone.lang.messages import counted, some
from mixphone.portability import platforms
from mixphone.portability.platforms import rename
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.recipe import efforts
from mixphone.recipe.first_recipe import first_recipe
from mixphone.recipe.steps.networks import UNTRANSCRIBED
from mixphone.recipe.survey import find_languages, survey
from mixphone.recipe.values import Name
from mixphone.utterance import Utterance


def init(
    path: Path,
    codes: Sequence[str],
    encoding: str | None,
    threads: int = 1,
    tiers: Sequence[str] = (),
    allow_commands: bool = False,
    effort: str = "normal",
    out: Path | None = None,
) -> str:
    """Write `recipe.yaml` and its tables into `out`, or else the folder. Return what was found."""
    _check_arguments(path, codes)
    _check_home(out := out or path)
    folder = Folder(path, codes, encoding, problems := Problems(), tiers, allow_commands)
    languages = find_languages(folder, codes)
    found = find_utterances(folder)
    problems.raise_errors()
    tier_report.check(folder)
    seconds = _durations(found, problems, threads)
    usable = list(in_parts(folder, [one for one in found if one.utterance.id in seconds], seconds))
    sets, how = split(usable, seconds)
    if not all(sets.values()):
        raise InputError(_too_little(folder, path, found))
    text = survey(folder, out, languages, sets)
    problems.raise_errors()

    training = sum(seconds[one.id] for one in sets["train"])
    commands = any(is_command(one.utterance.audio) for one in found)
    chosen = (efforts.WITH_ENCODER if is_installed() else efforts.WITHOUT)[effort].sized(training)
    if spare := spare_audio(folder, sets, training, chosen.untranscribed, threads):
        chosen = chosen.self_trained()
    near = partial(_path_from, home := Path(os.path.realpath(out)), folder.path)
    recipe = first_recipe(near, text, training, chosen, encoding, commands)
    more = {UNTRANSCRIBED: list(spare)} if spare else {}
    _write(home, near, rejoined(sets) | more, text.tables, recipe)
    lines = [f"{heading}: {some(list(names))}" for heading, names in folder.notes.items()]
    lines += tier_report.describe(folder.tiers)
    lines += [f"Split {how}:", *(_describe(name, sets[name], seconds) for name in sets)]
    lines += [_describe_spare(spare)] * bool(spare)
    lines += text.lines
    lines += [problems.render(10, rest="mend these to see them")]
    lines += chosen.forecast(sum(seconds.values()) + sum(spare.values()))
    lines += [f"Next: mixphone run {platforms.quote(str(out / 'recipe.yaml'))}"]
    return "\n".join(filter(None, lines))


def _check_arguments(path: Path, codes: Sequence[str]) -> None:
    if not path.is_dir():
        raise InputError(f"{path}: not a folder; name the one that holds the recordings")
    for code in codes:
        try:
            TypeAdapter(Name).validate_python(code)
        except ValidationError:
            advice = "give one code, such as `es`, after each `--language`"
            raise InputError(f"--language {code}: not a language's code; {advice}") from None
    if len(set(map(str.casefold, codes))) < len(codes):
        raise InputError("--language names a language twice; give each once")


def _check_home(home: Path) -> None:
    """Before the slow reading of the audio."""
    for taken in filter(os.path.lexists, (home / "recipe.yaml", home / DATA)):
        advice = "to start again, move it away, or give another folder with `--out DIR`"
        raise InputError(f"{taken}: it exists already; {advice}")
    there = next(filter(os.path.lexists, [home.absolute(), *home.absolute().parents]), home)
    try:
        (probe := there / f".{DATA}.{os.getpid()}").mkdir()
        probe.rmdir()
    except OSError as error:
        cause = f"the recipe cannot be written here ({str(error.strerror).lower()})"
        raise InputError(f"{home}: {cause}; give another folder with `--out DIR`") from None


def _durations(found: list[Found], problems: Problems, threads: int) -> dict[str, float]:
    """Of those that can be read, and are not copies of others."""
    utterances, copies = [entry.utterance for entry in found], Copies(found)

    def measure(utterance: Utterance, samples: np.ndarray) -> float:
        copies.add(utterance, samples)
        return len(samples) / RATE

    read = map_utterances(measure, utterances, RATE, problems, threads)
    seconds = dict(progress(read, "reading audio", len(utterances), "utt"))
    for one in (one for one in seconds if seconds[one] > LONG and not isinstance(one, Uncut)):
        advice = (
            "training is slow and poor on long utterances; mark sentences in ELAN or Praat, or "
            "give the recording a .txt file, by which it is cut"
        )
        problems.warn(one.where, f"{one.id} lasts {seconds[one]:.0f} s", advice)
    repeated = copies.find(problems)
    return {one.id: length for one, length in seconds.items() if one.id not in repeated}


def _too_little(folder: Folder, path: Path, found: list[Found]) -> str:
    lines = [folder.problems.render(10, "and so on"), *tier_report.describe(folder.tiers)]
    if found:
        cause = "too few usable utterances for train, dev and test; add transcribed recordings"
    else:
        lines += [*leftovers.suspects(folder), leftovers.EXPECTED]
        recordings = counted(
            sum(file.suffix.lower() in AUDIO for file in folder.files), "recording"
        )
        cause = f"no transcribed audio among {recordings}; give them transcripts as above"
    return "\n".join(filter(None, [*lines, f"{path}: {cause}"]))


def _path_from(home: Path, corpus: Path, file: Path, below: str = "") -> str:
    """How the recipe in `home`, or a table `below` it, names a file. The path is relative if one
    of the two folders holds the other, so that they can move together."""
    top = min(home, corpus, key=lambda folder: len(folder.parts))
    if all(path.is_relative_to(top) for path in (home, corpus, file)):
        return Path(os.path.relpath(file, home / below)).as_posix()
    return str(file)


def _write(
    home: Path, near: Callable[..., str], sets: Sets, tables: dict[str, str], recipe: str
) -> None:
    temporary = home / f".{DATA}"
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir(parents=True)
    for name, utterances in sets.items():
        with (temporary / f"{name}.tsv").open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, delimiter="\t", lineterminator="\n")
            more = ["text_file", "text_part"] * any(isinstance(one, Uncut) for one in utterances)
            table.writerow(["id", "audio", "start", "end", "speaker", "language", "text", *more])
            table.writerows(_row(lambda file: near(Path(file), DATA), one) for one in utterances)
    for name, text in tables.items():
        write_text(temporary / name, text)
    rename(temporary, home / DATA)
    write_text(home / "recipe.yaml", recipe)


def _row(near: Callable[[str], str], one: Utterance) -> list[object]:
    # A space keeps a spreadsheet from computing a cell, and is not read back.
    texts = (one.id, one.speaker, one.language or "", one.text)
    key, *rest = (" " * text.startswith(tuple("=+-@")) + text for text in texts)
    more = [near(one.text_file), written_part(one.part)] if isinstance(one, Uncut) else []
    audio = one.audio if is_command(one.audio) else near(one.audio)
    return [key, audio, one.start, one.end or -1, *rest, *more]


def _describe_spare(seconds: dict[Utterance, float]) -> str:
    return (
        f"  {UNTRANSCRIBED}: {counted(len(seconds), 'recording')} with no transcript, "
        f"{sum(seconds.values()) / 60:.1f} min, taken to be in these languages, for self-training"
    )


def _describe(name: str, utterances: list[Utterance], seconds: dict[str, float]) -> str:
    speakers = len({one.speaker for one in utterances} - {""})
    minutes = sum(seconds[one.id] for one in utterances) / 60
    who = counted(speakers, "speaker") if speakers else "speakers unknown"
    uncut = [one.audio for one in utterances if isinstance(one, Uncut)]
    counts = {"utterance": len(utterances) - len(uncut), "uncut recording": len(set(uncut))}
    what = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"  {name}: {what}, {minutes:.1f} min, {who}"
