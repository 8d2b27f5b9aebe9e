"""Finding the transcribed utterances of a folder, in any form, and reporting what is left out."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from mixphone import formats
from mixphone.corpus import listings, tier_choice
from mixphone.corpus.common_voice import find_common_voice
from mixphone.corpus.folder import AUDIO, Folder, Found
from mixphone.corpus.label_studio import find_label_studio
from mixphone.corpus.labels import without_labels
from mixphone.corpus.languages import language_meant
from mixphone.corpus.lists import find_lists
from mixphone.corpus.named_sets import sets_in_lists
from mixphone.corpus.parquet import find_parquet
from mixphone.corpus.records import find_records
from mixphone.corpus.reviewed import (
    checked_tiers,
    find_reviewed,
    hide_exports,
    read_reviewed,
    without_unchecked,
)
from mixphone.corpus.split import with_speakers
from mixphone.corpus.tier_choice import TieredFile, speech_in
from mixphone.formats import fields, marks, tables
from mixphone.formats.annotations import Annotations
from mixphone.formats.fields import command_words, identifier, is_command, report_no_audio
from mixphone.formats.text_files import read_lines
from mixphone.portability.platforms import quote
from mixphone.problems import FileError, counted, some
from mixphone.utterance import Utterance

UNTRANSCRIBED = "no transcript is used for it"
_EXPECTED = """Transcripts may be:
  a .txt, .lab, .docx, .eaf, .TextGrid, .srt or .vtt file with the name of its recording
  a file of CLAN (.cha), Transcriber (.trs), EXMARaLDA (.exb) or FLEx (.flextext)
  a table of starts, ends and text, with the name of its recording
  one list of `id text` lines, where an id is the name of a recording
  a CSV, TSV, JSON Lines file or workbook with the columns audio and text
  NIST's STM or CTM, or the JSON of `transcribe` once you have corrected it
  a Label Studio export, or a Hugging Face dataset's Parquet files
  a Kaldi folder, lhotse's manifests or a Common Voice release
Save any other document as .docx or as plain text."""
TRANSCRIPTS = (*formats.SUFFIXES, *formats.JSON.suffixes, *listings.TABLES, ".parquet")
_OTHER_PROGRAMS = (".xml", ".json")
_DOCUMENTS = (".doc", ".odt", ".rtf", ".pdf")
_SHOWN = 1 << 20  # bytes, of a file whose first line is quoted
_REVIEWED = "segments that were checked in `review`"
_PRECEDENCE = ("test", "dev", "train", "")  # of the sets, for an utterance that is listed twice


def find_utterances(folder: Folder) -> list[Found]:
    """Return the utterances that have words and a recording, with distinct ids. Report the rest."""
    hide_exports(folder)
    reviewed, superseded = read_reviewed(folder), defaultdict[Path, list[Found]](list)
    # A recording that was not edited in `review` belongs to the first form that transcribes it.
    forms: dict[str, Callable[[Folder], Iterator[Found]]] = {
        "lhotse manifests": listings.find_lhotse,
        "Kaldi folders": listings.find_kaldi,
        "Common Voice": find_common_voice,
        "Parquet tables": find_parquet,
        "Label Studio's exports": find_label_studio,
        formats.JSON.name: partial(find_records, formats.JSON),
        "spreadsheets": listings.find_spreadsheets,
        **{format.name: partial(find_transcripts, format) for format in formats.TIMED_FORMATS},
        formats.FLEX.name: partial(find_records, formats.FLEX),
        formats.STM.name: partial(find_records, formats.STM),
        formats.WORDS.name: partial(find_records, formats.WORDS),
        "lists of `id text` lines": find_lists,
        formats.TABLE.name: partial(find_transcripts, formats.TABLE),
        formats.PLAIN_TEXT.name: partial(find_transcripts, formats.PLAIN_TEXT),
        formats.WORD.name: partial(find_transcripts, formats.WORD),
        formats.CTM.name: partial(find_records, formats.CTM),
        _REVIEWED: partial(find_reviewed, reviewed, superseded),
    }
    _hide_counts(folder)
    _hide_unchecked(folder)
    listed_sets = sets_in_lists(folder)
    kept: list[Found] = []
    form_of: dict[str, str] = {}
    listed_at: dict[object, str] = {}
    for form, find in forms.items():
        spoken = without_labels(folder, without_unchecked(folder, find(folder)))
        for found in sorted(spoken, key=lambda found: _PRECEDENCE.index(found.set)):
            if not (utterance := _with_recording(folder, found.utterance)):
                continue
            where, text = utterance.where, " ".join(utterance.text.split())
            stretch = (utterance.audio, utterance.start, utterance.end, utterance.speaker)
            if folder.reviewed and form != _REVIEWED and Path(utterance.audio) in folder.reviewed:
                folder.report_second(found.file or where, Path(utterance.audio))
                superseded[Path(utterance.audio).with_suffix("")].append(found)
            elif form_of.setdefault(utterance.audio, form) != form:
                folder.report_second(where, Path(utterance.audio))
            elif fields.is_ignored(text):
                fields.report_ignored(utterance, folder.problems)
                folder.unscored.append(utterance)
            elif not any(map(str.isalnum, text)):
                folder.problems.skip(where, "it has no words", "transcribe it, or remove it")
            elif stretch in listed_at:
                cause = f"the same audio is transcribed at {listed_at[stretch]}"
                folder.problems.skip(where, cause, "list each utterance once")
            else:
                listed_at[stretch] = where
                folder.notes["Found"][form] = None
                speaker, language = identifier(utterance.speaker), _language(folder, utterance)
                utterance = replace(utterance, text=text, speaker=speaker, language=language)
                name = found.set or listed_sets.get(utterance.audio, "")
                kept.append(found._replace(utterance=utterance, set=name, form=form))
    _report_unread(folder)
    return list(with_distinct_ids(with_speakers(folder, kept)))


def _with_recording(folder: Folder, utterance: Utterance) -> Utterance | None:
    """Take an utterance's recording and give it that file's path; None if there is no such file."""
    audio = utterance.audio
    if folder.audio and folder.locate(audio) != folder.audio:
        return None
    if is_command(audio):
        folder.take(*map(folder.locate, command_words(audio)))
    elif audio and (file := folder.locate(audio)):
        folder.take(file)
        audio = str(file)
    elif not folder.reading.needs_audio:
        audio = audio or utterance.id
    elif audio:
        folder.problems.skip(utterance.where, f"{audio}: no such file", "check the audio's path")
        return None
    else:
        report_no_audio(utterance, folder.problems)
        return None
    end = None if utterance.end is None else round(utterance.end, 6)
    return replace(utterance, audio=audio, start=round(utterance.start, 6), end=end)


def _language(folder: Folder, utterance: Utterance) -> str | None:
    """Return the utterance's language as --language wrote it, since a recipe refuses any other."""
    if not folder.languages:  # `score` needs none
        return utterance.language
    code = language_meant(utterance.language, tuple(folder.reading.languages))
    if utterance.language and not code:
        folder.notes["Languages ignored, as no --language names them"][utterance.language] = None
    return code


def with_distinct_ids(found: list[Found]) -> Iterator[Found]:
    """Number repeated ids: two speakers may start at once, and each set may count from 1."""
    uses: Counter[str] = Counter()
    for entry in found:
        key = stem = identifier(entry.utterance.id)
        while uses[key]:
            uses[stem] += 1
            key = f"{stem}-{uses[stem]}"
        uses[key] += 1
        yield entry._replace(utterance=replace(entry.utterance, id=key))


def find_transcripts(format: formats.InputFormat, folder: Folder) -> Iterator[Found]:
    """Yield the utterances of a format that has a file for each recording."""
    tiered = []
    for file in sorted(_files_in(format, folder), key=folder.language_rank):
        audio, annotations = folder.recording_of(file) or folder.stand_in(file), Annotations()
        try:
            # A text file that belongs to no recording may hold anything, so it is not opened.
            if format.has_links or folder.lone or (audio and not folder.is_taken(audio)):
                annotations = format.read(file, folder.encoding, folder.problems)
        except FileError as error:
            error.report(folder.problems)
            folder.take(audio)
            continue
        origin = next((origin for _, origin in annotations.links), 0.0)
        audio, origin = next(_linked(folder, file, annotations), (audio, origin))
        if annotations.note:
            folder.notes[annotations.note][file.name] = None
        if audio is None:
            advice = "if it is a transcript, put its recording beside it, under the same name"
            advice += ", or give the folder that holds both" * bool(folder.lone)
            folder.problems.skip(file, "no recording goes with it", advice)
        elif folder.is_taken(audio):
            folder.report_second(file, audio)
        elif annotations.tiers:
            tiered.append(_persons_tiers(folder, file, audio, annotations, origin))
        else:
            yield from folder.utterances(file, audio, annotations.turns)
    yield from speech_in(folder, sorted(tiered, key=lambda file: file.rank))


def _linked(folder: Folder, file: Path, annotations: Annotations) -> Iterator[tuple[Path, float]]:
    """Yield the recordings that a file links, each with the second at which its clock starts."""
    for paths, origin in annotations.links:
        for path in (os.path.normpath(file.parent / path) for path in paths):
            if recording := folder.locate(path):
                yield folder.format_meant(file, recording), origin


def _files_in(format: formats.InputFormat, folder: Folder) -> list[Path]:
    """A file that is given by name is tried as plain text, if its extension is no format's."""
    lone, known = folder.lone, (*formats.SUFFIXES, *listings.TABLES, *AUDIO)
    if lone and format is formats.PLAIN_TEXT and not lone.name.lower().endswith(known):
        return [file for file in folder.untaken("") if file == lone]
    files = folder.untaken(*format.suffixes)
    if format is formats.TABLE:  # `_report_unread` names any other table
        return [file for file in files if folder.recording_of(file) or folder.stand_in(file)]
    return files


def _persons_tiers(
    folder: Folder, file: Path, audio: Path, annotations: Annotations, origin: float
) -> TieredFile:
    """Return what a person wrote or checked of a file's tiers, on the recording's clock."""
    tiers = checked_tiers(folder, file, marks.as_corrected(annotations.tiers, annotations.marks))
    # A filled copy wins over its original only once a person has corrected it.
    rank = -1 if marks.checksums_in(annotations.marks, marks.FILLED) else 0
    if unchecked := marks.still_as_filled(tiers, annotations.marks):
        folder.unchecked.add(file)
    if unchecked and not folder.reading.unchecked:
        step = f"or remove the file's mark, which begins with {marks.FILLED}"
        folder.report_unchecked(file, f"{len(unchecked)} of its annotations", step)
        tiers, rank = marks.without_spans(tiers, unchecked), 1
    for n, tier in enumerate(tiers):
        spans = [s._replace(start=s.start + origin, end=s.end + origin) for s in tier.spans]
        tiers[n] = replace(tier, spans=spans)
    return TieredFile(file, audio, tiers, rank)


def _hide_counts(folder: Folder) -> None:
    """Hide the unedited tables of `switches`, which only repeat the transcripts."""
    records = ((top, entry) for top in folder.directories for entry in marks.read_record(top))
    ours = {(top / e.file, e.content) for top, e in records if e.recording == marks.COUNTS}
    tables = {file for file, _ in ours}.intersection(folder.files) - {folder.lone}
    folder.hide({file for file in tables if (file, formats.checksum_of_content(file)) in ours})


def _hide_unchecked(folder: Folder) -> None:
    """Report the transcripts that a model wrote and no one has edited, and hide them."""
    steps = {}
    for file in folder.untaken(*formats.MARKED):
        if formats.holds_true_mark(file, folder.encoding):
            steps[file] = f"or remove its mark, which begins with {marks.UNCHECKED}"
    for file in _written_by_batches(folder):
        steps[file] = f"or, if all are right, remove {marks.RECORD_NAME} from the batch's folder"
    for file in folder.untaken(*(marks.IN_NAME + suffix for suffix in formats.RECORDED)):
        steps[file] = f"and take {marks.IN_NAME} out of its name"
    for file in folder.untaken("text"):
        if file.match("decode/*/text") and not file.with_name("wav.scp").exists():
            steps[file] = "and move it out of the folder of the run that decoded it"
    folder.unchecked.update(steps)
    if not folder.reading.unchecked:
        for file, further_step in steps.items():
            folder.report_unchecked(file, "it", further_step)
        folder.hide(steps.keys())


def _written_by_batches(folder: Folder) -> Iterator[Path]:
    """Yield the unedited text files and subtitles of every batch whose record is in the folder."""
    written = defaultdict(list)
    for directory in folder.directories:
        for entry in (one for one in marks.read_record(directory) if one.is_recognised):
            written[entry.content].append((directory / entry.file, entry))
    for file in folder.untaken(*formats.RECORDED) if written else []:
        alike = written.get(formats.checksum_of_content(file, folder.encoding) or "", [])
        # A model may get a short clip just as a person wrote it, so equal text is too little to
        # show that a file was moved or copied. It must also be no older, and of the same recording.
        time = file.stat().st_mtime if alike else 0
        older = {e.recording for _, e in alike if e.time is not None and e.time <= time}
        recordings = map(marks.checksum_of_file, folder.recordings_named_as(file) if older else [])
        if any(file == path for path, _ in alike) or not older.isdisjoint(recordings):
            yield file


def _report_unread(folder: Folder) -> None:
    for table in folder.untaken(*listings.TABLES):
        cause = f"no header names an audio and a text column{_beginning(folder, table)}"
        advice = "if it holds transcripts, begin it with a row that names them: audio, text"
        folder.problems.skip(table, cause, advice)
    namesakes = {audio: file for file in _unread(folder) if (audio := folder.recording_of(file))}
    is_wanted = folder.reading.needs_audio and folder.reading.lists_untranscribed
    for audio in folder.untaken(*AUDIO) if is_wanted and not folder.lone else []:
        advice = "to use its words, give it a transcript (in Common Voice: a row in validated.tsv)"
        unread = f" ({namesakes[audio].name} was not read)" if audio in namesakes else ""
        folder.problems.skip(audio, UNTRANSCRIBED + unread, advice)


def decisions(folder: Folder) -> list[str]:
    """Return the lines that tell the user what was found, and how it was read."""
    lines = [f"{heading}: {some(list(names))}" for heading, names in folder.notes.items()]
    return lines + tier_choice.describe(folder.tiers)


def nothing_found(folder: Folder) -> str:
    """Return the message for a file or a folder that gives no utterance."""
    lines = [folder.problems.render(10, "and so on"), *tier_choice.describe(folder.tiers)]
    if folder.lone:
        whose = f" for {folder.audio.name}" if folder.audio else ""
        last = f"{folder.lone}: no transcribed speech{whose} was found in it"
        last += "; mend what is listed above" if any(lines) else "; check that it is the right file"
    else:
        lines += [*suspects(folder), _EXPECTED]
        count = sum(file.suffix.lower() in AUDIO for file in folder.files)
        last = f"{folder.path}: no transcribed audio among {counted(count, 'recording')}"
        last += "; give them transcripts as above"
        if count and not folder.reading.may_be_empty:
            last += f", or make them with `mixphone review {quote(str(folder.path))}`"
    return "\n".join(filter(None, [*lines, last]))


def suspects(folder: Folder) -> list[str]:
    """Return a line for each kind of unread file that could be a transcript."""
    kinds, likely = defaultdict(list), ("", ".txt", *listings.TABLES, *_OTHER_PROGRAMS, *_DOCUMENTS)
    for file in _unread(folder):
        if file.suffix.lower() in likely or folder.recording_of(file):
            kinds[file.suffix.lower()].append(file)
    lines = []
    for suffix, (file, *rest) in sorted(kinds.items(), key=lambda kind: -len(kind[1])):
        more = f" and {len(rest)} more {suffix or 'such'} files" * bool(rest)
        lines.append(f"  {Path(*folder.parts(file))}{more}{_beginning(folder, file)}")
    return ["These may be transcripts, but were not read:", *lines] if lines else []


def _unread(folder: Folder) -> list[Path]:
    files = folder.untaken("")
    return [f for f in files if f.suffix.lower() not in AUDIO and folder.recording_of(f) != f]


def _beginning(folder: Folder, file: Path) -> str:
    """Return a clause that quotes a file's first line, or "" if it is large or is not text."""
    try:
        if not file.is_file() or file.stat().st_size > _SHOWN:
            return ""
        if tables.is_workbook(file):
            sheets = tables.read_sheets(file).values()
            lines = (", ".join(row.cells) for sheet in sheets for row in sheet)
        else:
            lines = (line for _, line in read_lines(file, folder.encoding))
        return f"; it begins {next(lines, '')[:80]!r}"
    except FileError:
        return ""
