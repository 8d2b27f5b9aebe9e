"""From a folder of recordings and transcripts to a recipe and its tables."""

import csv
import io
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from mixphone.audio.excerpts import RATE
from mixphone.audio.samples import map_utterances
from mixphone.corpus import finding, tier_choice
from mixphone.corpus.finding import find_utterances
from mixphone.corpus.folder import DATA, Folder, Found, Reading
from mixphone.corpus.leaks import Copies, report_shared_sentences
from mixphone.corpus.sets import read_set, read_untranscribed
from mixphone.corpus.split import LONG, SETS, Sets, in_parts, rejoined, spare_audio, split
from mixphone.files import sha256, write_text
from mixphone.formats.fields import is_command
from mixphone.formats.text import Uncut, written_part
from mixphone.formats.text_files import read_text
from mixphone.formats.turns import LABELS
from mixphone.lang.text.inference import infer_orthography
from mixphone.lang.text.orthography import Orthography
from mixphone.lang.text.word_languages import format_guesses, read_corrections
from mixphone.nn import has_torch
from mixphone.portability.platforms import multiplies_bytes, quote
from mixphone.problems import InputError, Problems, counted
from mixphone.progress import progress
from mixphone.recipe import checkpoints, rescan
from mixphone.recipe.effort import LEVELS, WITHOUT, Amounts
from mixphone.recipe.file import RecipeFile
from mixphone.recipe.first_recipe import GUESSES, first_recipe
from mixphone.recipe.rescan import Choices, LastScan, Near
from mixphone.recipe.steps.untranscribed import UNTRANSCRIBED
from mixphone.recipe.survey import find_languages, survey
from mixphone.recipe.values import Name
from mixphone.utterance import Utterance

LAST_SCAN = ".scan.json"
REPLACED = "replaced"  # holds a copy of each file that was edited by hand, and then written again


@dataclass(frozen=True)
class Scan:
    """What a scan of a folder found. `str` gives the report that `mixphone init` prints."""

    recipe: Path
    languages: list[str]
    minutes: dict[str, float]  # of each set
    split: str  # how the sets were made, such as "by speaker"
    sets: Sets = field(repr=False)  # the utterances of train, dev and test
    problems: Problems = field(repr=False)  # what was skipped or is doubtful
    report: str = field(repr=False)

    def __str__(self) -> str:
        return self.report


def scan(
    path: Path, recipe: Path, given: Choices, allow_commands: bool = False, threads: int = 1
) -> Scan:
    """Write or renew `recipe`, and the tables beside it, for the speech in the folder `path`."""
    _check_home(home := recipe.parent)
    last = LastScan.read((data := home / DATA) / LAST_SCAN)
    stated = RecipeFile(recipe).recipe(home) if recipe.exists() else None
    codes = given.languages or last.choices.languages or list(stated.languages if stated else ())
    encoding = given.encoding or (stated and stated.encoding) or last.choices.encoding
    level, tiers = (
        given.effort or last.choices.effort or "normal",
        given.tiers or last.choices.tiers,
    )
    review = rescan.Reviewed.read(path)
    codes, tiers = codes or review.languages, tiers or review.tiers
    encoding, checkpoint = encoding or review.encoding, given.checkpoint or last.choices.checkpoint
    if given.checkpoint and os.path.isdir(given.checkpoint):
        checkpoint = _path_from(home, path, os.path.abspath(given.checkpoint))
    last.choices = Choices(codes, level, tiers, encoding, checkpoint)
    _check_choices(path, last.choices)
    allowed = checkpoints.starting_from(checkpoint, LEVELS[level], home)

    before = read_text(recipe) if stated else ""
    labels = stated.speaker_labels if stated and not last.wrote("format", before) else {}
    reading = Reading(
        encoding, codes, tiers, allow_commands, unpacked=data / "audio", labels=labels
    )
    folder = Folder(path, reading, problems := Problems())
    languages, near = find_languages(folder, codes), cache(partial(_path_from, data, path))
    tables = _read_tables(data, folder, last)
    sets, how, seconds, drawn = _find_sets(folder, tables, last, near, threads)
    report_shared_sentences(sets["train"], {name: sets[name] for name in rescan.HELD_OUT}, problems)
    minutes = {name: sum(seconds[u.id] for u in sets[name]) / 60 for name in sets}

    spelling = stated.spelling if stated and not last.wrote("spelling", before) else None
    corrected = read_corrections(data / GUESSES, last.guesses, problems, encoding)
    orthography = Orthography(**spelling.model_dump()) if spelling else None
    if review.spelling and not orthography:
        texts = [utterance.text for name in sets for utterance in sets[name]]
        orthography = replace(infer_orthography(texts, codes), **review.spelling)
    chosen = {word: code for word, code in review.word_languages.items() if code in codes}
    words = survey(folder, languages, sets, orthography, chosen | corrected)
    problems.raise_errors()
    guesses = {word: code for word, code in words.guesses.items() if code}
    # A corrected word keeps our old guess on record, and so it stays a correction.
    old = {word: code for word, code in last.guesses.items() if word in corrected}
    last.guesses = {word: code for word, code in guesses.items() if word not in corrected} | old

    training, rows = 60 * minutes["train"], rejoined(sets)
    most = 60 * allowed.spare(minutes["train"]) * has_torch()
    spare = spare_audio(folder, sets, training, most / training, threads)
    if spare := _not_removed(spare, data / f"{UNTRANSCRIBED}.tsv", last, encoding):
        rows[UNTRANSCRIBED], minutes[UNTRANSCRIBED] = list(spare), sum(spare.values()) / 60
        problems.withdraw(finding.UNTRANSCRIBED, {utterance.audio for utterance in spare})
    known = sum(seconds.get(row.id, 0) for table in tables.values() for row in table) / 60
    speech = Amounts(minutes["train"], minutes["dev"] + minutes["test"], sum(spare.values()) / 60)
    if has_torch():
        earlier = stated and stated.encoder.model_dump(exclude_none=True)
        effort = allowed.effort(speech, threads, earlier, known, multiplies_bytes())
        effort = checkpoints.with_baseline(effort, codes)
    else:
        effort = WITHOUT[level]._replace(cost=WITHOUT[level].cost * sum(speech))
    commands = any(is_command(u.audio) for utterances in sets.values() for u in utterances)
    from_recipe = partial(_path_from, home, path)
    names = list(folder.notes.get(LABELS, ()))
    sections = first_recipe(from_recipe, words, training, effort, encoding, commands, names, drawn)
    text, kept = _renewed(recipe, before, last, sections)

    files = {data / f"{name}.tsv": _table(rows[name], near) for name in rows}
    if codes[1:]:
        files[data / GUESSES] = format_guesses(guesses, words.counts, corrected)
    rescan.remember_held_out(last, rows, near)
    copies = _write(files | ({recipe: text} if text != before else {}), data, last)

    lines = [*finding.decisions(folder), f"Split {how}:"]
    lines += [*(_describe(name, rows[name], minutes[name]) for name in rows), *words.lines]
    if codes[1:]:
        lines.append(f"Each word's language is a guess; correct it in {data / GUESSES}")
    lines.append(problems.render(10, rest="mend these to see them"))
    if kept:
        lines.append(f"These parts of the recipe are kept as you have them: {', '.join(kept)}")
    if copies:
        lines.append(f"Copies of the files that you had edited are in {copies}")
    if "systems" not in kept:
        lines += effort.forecast(threads)
    return Scan(recipe, list(codes), minutes, how, rows, problems, "\n".join(filter(None, lines)))


def _find_sets(
    folder: Folder, tables: Sets, last: LastScan, near: Near, threads: int
) -> tuple[Sets, str, dict[str, float], list[str]]:
    """Return train, dev and test, how they were made, each utterance's seconds, and the held-out
    sets that the corpus itself does not name."""
    unedited = find_utterances(folder)
    folder.problems.raise_errors()
    tier_choice.check(folder)
    written = last.rows if len(tables) == len(SETS) else {}  # a lost table is no user's edit
    found = list(rescan.with_edits(unedited, tables, written, near))
    held_out = {row.id: name for name in rescan.HELD_OUT for row in tables.get(name, ())}
    marked = [entry._replace(set=held_out.get(entry.utterance.id, entry.set)) for entry in found]
    seconds = _durations(marked, folder.problems, threads)  # of two copies, the held-out one stays
    unusable = {entry.utterance.id for entry in found} - seconds.keys()
    last.rows = {u.id: rescan.signature(u, near) for u, *_ in unedited if u.id not in unusable}
    usable = list(in_parts(folder, [e for e in found if e.utterance.id in seconds], seconds))
    if is_again := bool(tables or last.held_out):
        usable = rescan.in_earlier_sets(usable, seconds, tables, last, near)
    sets, how = split(usable, seconds)
    if not all(sets.values()):
        raise InputError(_too_little(folder) if found else finding.nothing_found(folder))
    # As in `split`, a lone folder named "test" is not taken for a set.
    named = {entry.set for entry in unedited}
    drawn = [name for name in SETS[1:] if name not in named or not named & {"train", ""}]
    return sets, "as before, with any new speech shared out" if is_again else how, seconds, drawn


def _check_choices(path: Path, choices: Choices) -> None:
    advice = "give one code, such as `es`, after each `--language`"
    if not choices.languages:
        advice += f", or if it has no transcripts yet, run `mixphone review {quote(str(path))}`"
        raise InputError(f"{path}: its languages are not known; {advice}")
    for code in choices.languages:
        try:
            TypeAdapter(Name).validate_python(code)
        except ValidationError:
            raise InputError(f"--language {code}: not a language's code; {advice}") from None
    if len(set(map(str.casefold, choices.languages))) < len(choices.languages):
        raise InputError("--language names a language twice; give each once")
    if choices.effort not in WITHOUT:
        raise InputError(f"--effort {choices.effort}: choose from {', '.join(WITHOUT)}")


def _check_home(home: Path) -> None:
    """Refuse a place where the recipe cannot go, before the slow reading of the audio."""
    if os.path.lexists(recipe := home / "recipe.yaml") and not (home / DATA).is_dir():
        advice = "give that file to `mixphone run`, or move it away to start again"
        raise InputError(f"{recipe}: it exists already, and `init` did not write it; {advice}")
    there = next(filter(os.path.lexists, [home, *home.parents]), home)
    try:
        (probe := there / f".{DATA}.{os.getpid()}").mkdir()
        probe.rmdir()
    except OSError as error:
        cause = f"the recipe cannot be written here ({str(error.strerror).lower()})"
        raise InputError(f"{home}: {cause}; give another folder with `--out DIR`") from None


def _read_tables(data: Path, folder: Folder, last: LastScan) -> Sets:
    """Read the sets of an earlier scan. A fault in an edited one stops this scan."""

    def as_found(row: Utterance) -> Utterance:  # the reader has followed any links
        is_there = os.path.isfile(row.audio)
        return replace(row, audio=str(folder.locate(row.audio))) if is_there else row

    read = partial(read_set, encoding=folder.encoding, allow_commands=folder.allow_commands)
    tables = {}
    for path in filter(Path.exists, (data / f"{name}.tsv" for name in SETS)):
        tables[path.stem] = list(map(as_found, read([path], problems := Problems(), uncut=True)))
        if sha256(path) != last.files.get(path.name):  # or else only a file that it names is gone
            problems.raise_errors()
    return tables


def _durations(found: list[Found], problems: Problems, threads: int) -> dict[str, float]:
    """Return the seconds of each utterance that can be read, and is not a copy of another."""
    utterances, copies = [entry.utterance for entry in found], Copies(found)

    def measure(utterance: Utterance, samples: np.ndarray) -> float:
        copies.add(utterance, samples)
        return len(samples) / RATE

    read = map_utterances(measure, utterances, RATE, problems, threads)
    seconds = dict(progress(read, "reading audio", len(utterances), "utt"))
    for long in (u for u in seconds if seconds[u] > LONG and not isinstance(u, Uncut)):
        advice = (
            "training is slow and poor on long utterances; mark sentences in ELAN or Praat, or "
            "give the recording a .txt file, by which it is cut"
        )
        problems.warn(long.where, f"{long.id} lasts {seconds[long]:.0f} s", advice)
    repeated = copies.find(problems)
    return {u.id: length for u, length in seconds.items() if u.id not in repeated}


def _too_little(folder: Folder) -> str:
    lines = [folder.problems.render(10, "and so on"), *tier_choice.describe(folder.tiers)]
    cause = "too few usable utterances for train, dev and test; add transcribed recordings"
    return "\n".join(filter(None, [*lines, f"{folder.path}: {cause}"]))


def _not_removed(
    spare: dict[Utterance, float], table: Path, last: LastScan, encoding: str | None
) -> dict[Utterance, float]:
    """Leave out the recordings for self-training whose rows the user has removed."""
    rows = read_untranscribed([table], Problems(), encoding, False)
    removed = {*last.spare} - {row.id for row in rows} if table.exists() else set()
    last.spare = sorted(removed | {utterance.id for utterance in spare})
    return {u: seconds for u, seconds in spare.items() if u.id not in removed}


def _renewed(
    recipe: Path, text: str, last: LastScan, sections: Mapping[str, str]
) -> tuple[str, list[str]]:
    """Replace each section that the user has not edited. Return the text and the edited ones."""
    if not text:
        last.sections = dict(sections)
        return "".join(sections.values()), []
    kept, trial = list(sections), recipe.with_name(f".{os.getpid()}.{recipe.name}")
    languages = RecipeFile(recipe).recipe(recipe.parent).languages
    try:
        for name in (name for name in sections if last.wrote(name, text)):
            write_text(trial, changed := text.replace(last.sections[name], sections[name], 1))
            with suppress(InputError):  # what the user has added needs the section as it was
                languages = RecipeFile(trial).recipe(recipe.parent).languages
                text, last.sections[name] = changed, sections[name]
                kept.remove(name)
    finally:
        trial.unlink(missing_ok=True)
    if lacking := [code for code in last.choices.languages if code not in languages]:
        cause = f"its `languages` lack {', '.join(lacking)}"
        raise InputError(
            f"{recipe}: {cause}; add that there, or give other codes with `--language`"
        )
    return text, kept


def _path_from(start: Path, corpus: Path, file: str | Path) -> str:
    """Return how a recipe or table in the folder `start` names a file, or an audio command.

    The path is relative if the corpus holds the recipe or the reverse, so both can move as one.
    """
    home = start.parent if start.name == DATA else start
    top = min(home, corpus, key=lambda folder: len(folder.parts))
    if all(Path(path).is_relative_to(top) for path in (home, corpus, file)):
        return Path(os.path.relpath(file, start)).as_posix()
    return str(file)


def _table(utterances: Sequence[Utterance], near: Near) -> str:
    table = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    more = ["text_file", "text_part"] * any(isinstance(u, Uncut) for u in utterances)
    table.writerow(["id", "audio", "start", "end", "speaker", "language", "text", *more])
    for u in utterances:
        # A space keeps a spreadsheet from computing a cell, and is not read back.
        cells = (u.id, u.speaker, u.language or "", u.text)
        key, *rest = (" " * cell.startswith(tuple("=+-@")) + cell for cell in cells)
        more = [near(u.text_file), written_part(u.part)] if isinstance(u, Uncut) else []
        audio = u.audio if is_command(u.audio) else near(u.audio)
        table.writerow([key, audio, u.start, u.end or -1, *rest, *more])
    return text.getvalue()


def _write(files: Mapping[Path, str], data: Path, last: LastScan) -> Path | None:
    """Write the files that change. Return the folder with copies of edited ones, if any."""
    copies = data / REPLACED / time.strftime("%Y-%m-%dT%H-%M-%S")
    for path, text in files.items():
        if path.exists() and path.read_bytes() == text.encode():
            continue
        if path.exists() and sha256(path) != last.files.get(path.name):
            copies.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, copies)
        write_text(path, text)
        last.files[path.name] = sha256(path)
    write_text(data / LAST_SCAN, last.model_dump_json())
    return copies if copies.exists() else None


def _describe(name: str, utterances: list[Utterance], minutes: float) -> str:
    if name == UNTRANSCRIBED:
        amount = f"{counted(len(utterances), 'recording')} with no transcript, {minutes:.1f} min"
        return f"  {name}: {amount}, taken to be in these languages, for self-training"
    speakers = len({u.speaker for u in utterances} - {""})
    who = counted(speakers, "speaker") if speakers else "speakers unknown"
    uncut = [u.audio for u in utterances if isinstance(u, Uncut)]
    counts = {"utterance": len(utterances) - len(uncut), "uncut recording": len(set(uncut))}
    what = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"  {name}: {what}, {minutes:.1f} min, {who}"
