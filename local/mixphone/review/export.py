"""A folder's transcripts in any format, each of which says which of its segments are checked.

The readers in `corpus` know these marks, so an export that is read again gives only checked text.
"""

import io
import json
import os
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.reviewed import CHECKED, EXPORT, STATUS, UNCHECKED
from mixphone.files import replacing
from mixphone.formats import FORMATS, elan, file_content, marks, tables, textgrid, word_table
from mixphone.formats.annotations import Heading, Span, Tier, tier_name, tiers_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError, some
from mixphone.review import tasks
from mixphone.review.folder import Summary
from mixphone.review.journal import Journal, StoredSegment
from mixphone.review.recordings import RecordingsFolder
from mixphone.review.settings import Settings
from mixphone.review.transcripts import Given, unaligned_segments
from mixphone.review.vocabulary import Vocabulary
from mixphone.transcript import Segment, TimedWord, Transcript


class Export(NamedTuple):
    """One recording as it stands."""

    key: str
    audio: Path
    stem: Path  # of its file, below the folder that it is exported to
    segments: Sequence[StoredSegment]
    duration: float

    def name(self, format: str) -> Path:
        return Path(f"{self.stem}{FORMATS[format]}")

    def content(self, format: str, folder: Path) -> bytes:
        """`folder` is where the file will be saved."""
        stored, heading = self.segments, Heading(self.audio, folder, "")
        transcript = transcript_of(stored, self.duration)
        is_draft = any(s.words for s in stored) and not any(s.checked for s in stored)
        if format in ("eaf", "textgrid"):
            return self._with_tiers(transcript, format, heading).encode(errors="replace")
        if format == "csv":
            number = word_table.COLUMNS.index("segment")
            rows = word_table.rows(transcript.segments, self.audio, False)
            rows = ([*row[:-1], stored[int(str(row[number])) - 1].checked] for row in rows)
            return tables.csv_text(word_table.COLUMNS, rows).encode(errors="replace")
        pairs = zip(stored, transcript.segments, strict=True)
        marked = tuple(_marked(segment, s.checked, format) for s, segment in pairs)
        transcript = replace(transcript, segments=marked)
        content = file_content(transcript, format, self.audio, unchecked=is_draft, folder=folder)
        if format == "json":
            for segment, s in zip((record := json.loads(content))["segments"], stored, strict=True):
                segment[CHECKED] = s.checked
            return json.dumps(record, ensure_ascii=False).encode() + b"\n"
        return content

    def _with_tiers(self, transcript: Transcript, format: str, heading: Heading) -> str:
        """Each speaker has a tier that says whether their segments are checked."""
        tiers = tiers_of(transcript)
        for speaker in dict.fromkeys(s.speaker for s in self.segments):
            said = (s for s in self.segments if s.speaker == speaker and s.words)
            spans = [Span(s.start, s.end, CHECKED if s.checked else UNCHECKED) for s in said]
            tiers.append(Tier(tier_name(STATUS, speaker), spans, speaker))
        if format == "eaf":
            return elan.write(tiers, heading)
        # In a TextGrid, an interval with no text would be a pause.
        filled = [[s._replace(text=s.text or "...") for s in tier.spans] for tier in tiers]
        tiers = [replace(tier, spans=spans) for tier, spans in zip(tiers, filled, strict=True)]
        return textgrid.write(tiers, heading, self.duration)


def transcript_of(stored: Sequence[StoredSegment], duration: float) -> Transcript:
    """An export keeps the boundaries that a person saw, which lie outside the words."""
    segments = (
        Segment(tuple(w.timed() for w in s.words), s.speaker or None, span=(s.start, s.end))
        for s in stored
    )
    return Transcript(tuple(segments), duration)


def _marked(segment: Segment, checked: bool, format: str) -> Segment:
    if format == "ctm":  # in which a confidence shows that a recogniser wrote a word
        words = (
            replace(w, confidence=None if checked else w.confidence or 0) for w in segment.words
        )
        return replace(segment, words=tuple(words))
    # Text has no times, so without a note it would pass for all that the recording says.
    if (segment.words or format == "text") and not checked and format != "json":
        note = TimedWord(f"[{UNCHECKED}]", "", segment.start, segment.start, None, ())
        segment = replace(segment, words=(note, *segment.words))
    # Subtitles keep a line whole, and would otherwise cut it at times that may be rough.
    return replace(segment, line=segment.text) if format in ("srt", "vtt") else segment


def exports(
    folder: RecordingsFolder,
    given: Callable[[str], Given | None],
    vocabulary: Vocabulary,
    settings: Settings,
    keys: Iterable[str] | None = None,
) -> Iterator[Export]:
    """Yield these recordings, or all. One with no segments yet has only its own transcript."""
    recordings, tokeniser = folder.recordings, Tokeniser(vocabulary.lexicon(settings.languages))
    namesakes = Counter(Path(one.name.casefold()).with_suffix("") for one in recordings.values())
    for key in recordings if keys is None else keys:
        one = recordings[key]
        segments, duration, name = list[StoredSegment](), one.seconds, Path(one.name)
        if folder.journal(key).exists():
            journal = Journal(folder.journal(key))  # it only grows, so no edit need wait for this
            segments, duration = journal.in_order(), journal.duration
        elif (transcript := given(key)) and duration:
            segments = unaligned_segments(transcript, [], duration, tokeniser)
        is_alone = namesakes[Path(one.name.casefold()).with_suffix("")] == 1
        stem = name.with_suffix("") if is_alone else name
        yield Export(key, one.path, stem, list(map(vocabulary.relabelled, segments)), duration)


def of_folder(folder: RecordingsFolder) -> tuple[list[Export], list[str]]:
    """Return every recording of a folder that no server need have open, and what is amiss."""
    settings = Settings.read(folder.path)
    folder.scan()
    summaries, found = folder.summaries(), tasks.read_transcripts(folder.home, settings)
    problems = tasks.sentences(folder.problems, folder.home)
    if waiting := [one.name for key, one in folder.recordings.items() if key not in summaries]:
        problems += found.problems
        problems.append(f"Not yet cut into segments: {some(waiting)}; `mixphone review` does that")
    texts = [text for summary in summaries.values() for text in summary.texts]
    vocabulary = Vocabulary.of(texts, folder.home, settings)

    def given(key: str) -> Given | None:
        return found.of(folder.recordings[key])

    def is_behind(key: str) -> bool:
        known = {source.partition(" ")[0] for source in summaries[key].sources}
        return bool((transcript := given(key)) and transcript.checksum not in known)

    if behind := [folder.recordings[key].name for key in filter(is_behind, summaries)]:
        advice = "`mixphone review` takes in what it can"
        problems.append(f"The export lacks a newer transcript of: {some(behind)}; {advice}")
    keys = (key for key in folder.recordings if not summaries.get(key, Summary()).error)
    return list(exports(folder, given, vocabulary, settings, keys)), problems


def archive(every: Iterable[Export], format: str) -> bytes:
    """Return a zip file, whose relative links hold if it is unpacked in the recordings' folder."""
    with zipfile.ZipFile(held := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for one in every:
            file.writestr(one.name(format).as_posix(), one.content(format, one.audio.parent))
    return held.getvalue()


def write(one: Export, format: str, out: Path) -> Path:
    """Write a file. Only an unedited export of the same recording is replaced."""
    target, recording = out / one.name(format), marks.checksum(one.key)
    content = one.content(format, target.parent)
    if os.path.lexists(target):
        # It may be the very transcript that was opened, which the record must not call an export.
        if target.is_file() and target.read_bytes() == content:
            return target
        earlier = ((e.file, e.content, e.place) for e in marks.read_record(target.parent))
        if (target.name, marks.checksum_of_file(target), recording) not in earlier:
            cause = "it has been edited, or is no export of this recording, so it is kept"
            raise InputError(f"{target}: {cause}; move it away, or choose another `--out`")
    with replacing(target) as temporary:
        temporary.write_bytes(content)
        checksum = marks.checksum_of_file(temporary)
        entry = marks.BatchEntry(target.name, checksum, EXPORT, recording, "", None)
        marks.append_to_record(target.parent, entry)
    return target
