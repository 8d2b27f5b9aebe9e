"""The `switches` command."""

import sys
from collections.abc import Container, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mixphone.cli.output import check_folder, list_decisions, list_problems
from mixphone.formats import file_content, json, marks
from mixphone.problems import InputError, Problems
from mixphone.transcript import Segment

if TYPE_CHECKING:
    from mixphone.evaluate.switches.counts import Recording
    from mixphone.lang.lexicon.lexicon import Word
    from mixphone.review.journal import StoredSegment


def switches(
    folder: Path,
    model: Path | None,
    languages: list[str],
    out: Path | None,
    tiers: list[str],
    encoding: str | None,
    encoder: str | None,
    cores: int,
    **options: Any,
) -> int:
    """`options` are further arguments of `Model.transcribe`."""
    from mixphone.corpus.languages import code_of
    from mixphone.corpus.reading import Reading
    from mixphone.evaluate.switches import report
    from mixphone.evaluate.switches.counts import Counts
    from mixphone.evaluate.switches.reading import read_recordings
    from mixphone.evaluate.switches.words import with_languages
    from mixphone.formats.manifest import distinct_stems
    from mixphone.model.file import ModelFile

    title = folder.resolve().name
    out = out or Path("exp", "switches", title)
    check_folder(out)
    report.check_out(out)
    if model and languages:
        raise InputError("a model has its own languages; give either --model or --language")
    loaded, problems = ModelFile.load(model) if model else None, Problems()
    chosen = _chosen(folder, problems)
    # A name such as Kazakh would find neither the language's script nor its words.
    named = (code_of(name) or name if name.isalpha() and name[3:] else name for name in languages)
    codes = loaded.lexicon.languages if loaded else [*dict.fromkeys(named)] or chosen.languages
    encoding, tiers = encoding or chosen.encoding, tiers or chosen.tiers
    reading = Reading(encoding, codes, tiers, ignored=out, reviewed=False)
    found, speech = read_recordings(folder, reading, problems)
    recordings = {one.audio.resolve(): one for one in found}
    for audio, stored in _reviewed(folder, recordings):
        if any(segment.words for segment in stored):
            recordings[audio.resolve()] = _of_review(audio, stored, codes)
    rest = [audio for audio in speech.untranscribed if audio.resolve() not in recordings]
    status, heard = 0, list["Recording"]()
    if model and rest:
        status, heard = _transcribed(rest, model, encoder, out / "transcripts", cores, options)
    for audio in [] if model else rest:
        problems.skip(audio, "it has no transcript", "give `--model`, and it will be transcribed")
    list_decisions(speech.decisions)
    list_problems(problems)
    every = sorted([*recordings.values(), *heard], key=lambda one: one.audio)
    names = distinct_stems([str(one.audio) for one in every])
    every = [_named(one, names[str(one.audio)]) for one in every]
    every, told = with_languages(every, codes, loaded, chosen.words)
    list_decisions(told)
    if not any(word.language for one in every for s in one.segments for word in s.words):
        raise InputError(f"{folder}: no words were found; give transcripts, or add `--model`")
    print(report.summary(counts := Counts(every)), flush=True)
    list_decisions(["Cutting the clips for the page"])
    report.write(counts, out, title, [*speech.decisions, *told], cores)
    print(f"\nThe page, with names, words and audio: {out / report.PAGE}")
    print(f"Tables for R: {out / report.WORDS} and {out / report.SUMMARY}")
    return status


class _Chosen(NamedTuple):
    """What the user has told `review` or `init` about a folder."""

    languages: Sequence[str]  # with guests last
    tiers: list[str]
    encoding: str | None
    words: list["Word"]  # whose languages are listed or corrected


def _chosen(folder: Path, problems: Problems) -> _Chosen:
    from mixphone.corpus.folder import DATA, REVIEW
    from mixphone.lang.lexicon.entries import LanguageFiles
    from mixphone.lang.lexicon.lexicon import Word
    from mixphone.lang.text.orthography import PLAIN
    from mixphone.lang.text.word_languages import read_corrections
    from mixphone.recipe import init
    from mixphone.recipe.file import RecipeFile
    from mixphone.recipe.rescan import LastScan
    from mixphone.recipe.survey import listed_words
    from mixphone.review.settings import Settings

    review = Settings.read(folder / REVIEW)
    codes, tiers, encoding = review.languages, review.tiers, review.encoding
    corrected, words = review.stated_languages, list[Word]()
    if (path := folder / "recipe.yaml").exists():
        recipe, last = (
            RecipeFile(path).recipe(folder),
            LastScan.read(folder / DATA / init.LAST_SCAN),
        )
        codes = codes or sorted(recipe.languages, key=lambda code: recipe.languages[code].guest)
        tiers, encoding = tiers or list(last.choices.tiers), encoding or recipe.encoding
        if table := recipe.word_languages:
            corrected |= read_corrections(table, last.guesses, problems, encoding)
        for code, stated in recipe.languages.items():
            files = LanguageFiles(code, **stated.model_dump(exclude={"score_by"}))
            listed = listed_words(files, problems, encoding, PLAIN)
            words += (Word(spelling, code) for spelling in listed if spelling not in corrected)
    words += (Word(*row) for row in corrected.items() if row[1])
    return _Chosen(codes, tiers, encoding, words)


def _reviewed(
    folder: Path, transcribed: Container[Path]
) -> Iterator[tuple[Path, Sequence["StoredSegment"]]]:
    """Yield each recording of a review, with the segments that its page shows. One that is
    `transcribed`, and was only opened there, is left to its own transcript."""
    from mixphone.corpus.folder import REVIEW
    from mixphone.review.export import of_folder
    from mixphone.review.folder import ReviewFolder
    from mixphone.review.journal import Journal
    from mixphone.review.recordings import RecordingsFolder

    if (folder / REVIEW).is_dir():
        exports, problems = of_folder(home := RecordingsFolder(folder))
        list_decisions(problems)
        edited = {home.recordings[key].path for key, one in home.summaries().items() if one.edited}
        for one in exports:
            if one.audio in edited or one.audio.resolve() not in transcribed:
                yield one.audio, one.segments
    review = ReviewFolder(folder.resolve())  # as `review MODEL AUDIO` keeps it
    for key in review.keys():  # noqa: SIM118
        yield review.audio(key), Journal(review.journal(key)).in_order()


def _of_review(audio: Path, stored: Sequence["StoredSegment"], codes: Sequence[str]) -> "Recording":
    from mixphone.evaluate.switches.counts import Recording
    from mixphone.evaluate.switches.reading import as_given
    from mixphone.evaluate.switches.words import Shown
    from mixphone.review.words import unpunctuated

    def segment(one: "StoredSegment") -> Segment:
        words = [replace(word.timed(), text=unpunctuated(word.text)) for word in one.words]
        if one.checked:
            words = [replace(word, confidence=None, language_probability=None) for word in words]
        kind = Shown if any(word.language for word in words) else Segment
        return as_given(kind(tuple(words), one.speaker or None, span=(one.start, one.end)), codes)

    checked = all(one.checked or one.given for one in stored if one.words)
    return Recording(audio, list(map(segment, stored)), checked)


def _transcribed(
    audio: list[Path],
    model: Path,
    encoder: str | None,
    out: Path,
    cores: int,
    options: dict[str, Any],
) -> tuple[int, list["Recording"]]:
    """Transcribe into `out` what is not there yet, and return the exit status and the words."""
    from mixphone.cli import batch
    from mixphone.evaluate.switches.counts import Recording
    from mixphone.evaluate.switches.reading import of_span
    from mixphone.formats.manifest import distinct_stems
    from mixphone.model.model import Model

    loaded = cache(lambda: Model(model, encoder, cores))

    def make(task: batch.Task) -> bytes:
        loaded()  # here, or each thread would load its own
        return file_content(recognise(task.audio), "json", task.audio, unchecked=True)

    names = distinct_stems(list(map(str, audio)))
    tasks = [batch.Task(path, out / f"{names[str(path)]}.json") for path in audio]
    unwritten = batch.unwritten(tasks)
    ahead = batch.reading_ahead(lambda path: loaded().transcribe(path, **options), unwritten, cores)
    with redirect_stdout(sys.stderr), ahead as recognise:
        settings = marks.checksum([marks.checksum_of_file(model), options], 16)
        status = batch.write_all(tasks, settings, make)
    found = []
    for task in (task for task in tasks if task.target.exists()):
        for record in json.read(task.target, None, Problems()):
            segments = [of_span(turn, turn.speaker or None) for turn in record.turns]
            found.append(Recording(task.audio, segments, not record.unchecked))
    return status, found


def _named(recording: "Recording", name: str) -> "Recording":
    """Name a recording, and its anonymous speakers after it: S1 is someone else in each."""
    from mixphone.corpus.folder import is_anonymous

    segments = [
        replace(s, speaker=f"{name}-{s.speaker}") if s.speaker and is_anonymous(s.speaker) else s
        for s in recording.segments
    ]
    return recording._replace(name=name, segments=segments)
