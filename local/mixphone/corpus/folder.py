"""The files of a user's folder, and which recording each transcript belongs to."""

import math
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mixphone import formats
from mixphone.formats.annotations import Span, lacks_times
from mixphone.formats.text import Uncut
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

DATA, REVIEW = "mixphone-data", "mixphone-review"  # the folders of `init` and of `review`
# Best first, for a recording that is kept in several formats.
AUDIO = re.findall(
    r"\S+",
    """.wav .flac .aiff .aif .aifc .sph .nist .au .caf .w64 .rf64 .opus .ogg .oga .m4a .aac .mp3
    .mp2 .wma .amr .mka .3gp .mp4 .m4v .mov .mkv .webm .avi .mpg .mpeg .mts .wmv""",
)
_NOT_INPUT = (DATA, REVIEW, "exp", "__MACOSX")
_SETS = {
    "train": r"train(ing)?|entrenamiento|treino|treinamento|latih",
    "dev": r"dev(el|elopment)?|val(id|idation|idaci[oó]n|idação)?",
    "test": r"test(ing|e)?|tst|eval(uation)?|h[eo]ldout|prueba|uji",
}
_SET = re.compile(rf"\b({'|'.join(f'(?P<{k}>{v})' for k, v in _SETS.items())})(set|data)?\b")
_LANGUAGE_FILES = {
    "lexicon": r"lexiconp?|dict?|dictionary|lex",
    "rules": r"rules|spelling",
    "words": r"words|wordlist|vocab(ulary)?",
    "ipa": r"ipa",
}
# "Speaker 1" is someone else in each recording.
_ANONYMOUS = re.compile(
    r"(speaker|spkr?|sp?|p|participante?|hablante|falante|locut(eur|or)|sprecher|penutur|говорящий)?"
    r"([ _#-]?\d{1,2}|[ _-][a-z])?|[a-z]|interviewe[re]|entrevistad(ora?|[oa])"
    r"|narra[td]or|consultant|child|investigator|(?-i:(PAR|INV|CHI|MOT|FAT)\d?)",
    re.IGNORECASE,
)


class Reading(NamedTuple):
    """How to read transcripts: the user's options, and what the command needs."""

    encoding: str | None = None
    languages: Sequence[str] = ()  # the main one first
    tiers: Sequence[str] = ()  # patterns for the names of those that hold speech
    allow_commands: bool = False
    unchecked: bool = False  # a model's unedited text is read too, as it must not be for training
    needs_audio: bool = True  # or else an utterance's `audio` may only name a missing recording
    may_be_empty: bool = False  # as a recogniser's output may
    goes_on: bool = False  # a broken or doubtful file is an error in `problems`, and is not raised
    lists_untranscribed: bool = True  # a recording with no transcript is listed in `problems`
    joins_words: bool = True  # a tier of single words gives an utterance up to each pause
    ignored: Path | None = None  # a folder that is passed over, such as the command's `--out`
    unpacked: Path | None = None  # for the recordings inside tables, or else a temporary folder
    labels: Mapping[str, bool] = {}  # whether each of some labels, as in `Ana:`, names a speaker
    reviewed: bool = True  # or else the folder's own review is passed over, as `review` reads it
    confined: bool = False  # a link that leads out of the folder is not followed


class Found(NamedTuple):
    """An utterance of the folder, with what the corpus says of its set and its speaker."""

    utterance: Utterance  # its speaker is "" where none is known
    set: str  # "" where the corpus does not say
    basis: str = "speaker"  # what its speaker stands for: "folder" or "recording", if less sure
    # If it is from a transcript of one recording: that file, and the text, speaker and tier as the
    # file has them. The utterance's own are tidied, and its speaker may be a guess.
    file: Path | None = None
    span: Span | None = None
    form: str = ""  # the name of its format or layout
    is_unchecked: bool = False  # its transcript holds a model's unedited text


class TierNote(NamedTuple):
    """Whether one tier of one file was used as speech, and why."""

    name: str
    outcome: str
    reason: str
    sample: str
    size: int  # annotations


class Folder:
    """A folder that is being searched for a corpus, with the user's options and the findings.

    A reader *takes* the transcripts that it reads and their recordings, so that no later reader
    uses them and what is left at the end can be reported. If `path` is a file, that is the only
    transcript, and its recordings are `audio` or else are looked for near it. If it is a
    recording, the transcripts are those of its name beside it.
    """

    def __init__(
        self, path: Path, reading: Reading, problems: Problems, audio: Path | None = None
    ) -> None:
        self.lone = Path(_real(path)) if os.path.exists(path) and not path.is_dir() else None
        self.path = self.lone.parent if self.lone else Path(os.path.realpath(path))
        audio = path if path.suffix.lower() in AUDIO else audio
        self.audio = Path(_real(audio)) if audio and self.lone else None
        self.reading, self.problems = reading, problems
        self.encoding, self.allow_commands = reading.encoding, reading.allow_commands
        self.languages = [code.lower() for code in reading.languages]
        self.tiers: list[TierNote] = []
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)  # heading -> ordered set
        self.unchecked: set[Path] = set()  # the transcripts that hold a model's unedited text
        self.unscored: list[Utterance] = []  # stretches that the transcripts say do not count
        self.blanks: dict[Path, list[Span]] = {}  # each recording's empty ELAN annotations
        self.reviewed: set[Path] = set()  # the recordings whose text is from `review`
        self.directories: list[Path] = []  # the folder, and all below it that were looked through
        ignored = {os.path.realpath(reading.ignored)} if reading.ignored else set()
        self.files = list(self._around(self.lone) if self.lone else self._walk(self.path, ignored))
        self._inside = {_real(file): file for file in self.files}
        self._namesakes: dict[str, list[Path]] = defaultdict(list)
        for file in self.files:
            self._namesakes[_fold(file.stem)].append(file)
        self._outside: dict[str, list[Path]] = defaultdict(list)
        self._taken: set[Path] = set()

    def untaken(self, *suffixes: str) -> list[Path]:
        """Return the files that no reader has taken, with these endings in any letter case."""
        return [f for f in self.files if f.name.lower().endswith(suffixes) and f not in self._taken]

    def untranscribed(self) -> list[Path]:
        """Return the recordings that no reader has taken, in this format or in another."""
        used = {file.with_suffix("") for file in self.files if file in self._taken}
        return [file for file in self.untaken(*AUDIO) if file.with_suffix("") not in used]

    def take(self, *files: Path | None) -> None:
        self._taken.update(filter(None, files))

    def is_taken(self, file: Path) -> bool:
        return file in self._taken

    def hide(self, files: Collection[Path]) -> None:
        """Go on as if these transcripts were not there, so that they claim no recording."""
        self.files = [file for file in self.files if file not in files]
        for file in files:
            self._namesakes[_fold(file.stem)].remove(file)

    def holds(self, file: Path | str) -> bool:
        """Return whether a file is in the folder, wherever links lead."""
        return Path(os.path.realpath(file)).is_relative_to(self.path)

    def parts(self, file: Path) -> tuple[str, ...]:
        """Return the names that lead from the folder to a file; only its own if it is outside."""
        top = self.path.parts
        return file.parts[len(top) :] if file.parts[: len(top)] == top else (file.name,)

    def locate(self, entry: str) -> Path | None:
        """Return the recording at a path, which may be another computer's or lack its extension."""
        path = PurePosixPath(entry.replace("\\", "/"))
        if self.audio:
            if os.path.isfile(entry):  # another speaker's 001.wav is another recording
                is_it = Path(_real(Path(entry))).with_suffix("") == self.audio.with_suffix("")
            else:
                is_it = entry == str(self.audio) or _fold(_stem(path)) == _fold(self.audio.stem)
            return self.audio if is_it else None
        if os.path.isfile(entry):
            return self._inside.get(_real(Path(entry))) or self._as_listed(Path(entry))
        if path.is_relative_to(top := self.path.as_posix()):
            path = path.relative_to(top)
        folders = path.parent.parts[::-1]
        # One path must end as the other does, or another speaker's 001.wav could stand in.
        found = [
            file
            for file in self._recordings(_stem(path))
            if all(a == b for a, b in zip(folders, self.parts(file)[-2::-1], strict=False))
        ]
        return found[0] if len({file.parent for file in found}) == 1 else None

    def named(self, entry: str, listing: Path) -> Path | None:
        """Return the recording that a list means by an id, a file's name or a path."""
        path = PurePosixPath(entry.strip("\"'").replace("\\", "/"))
        files, folders = self._recordings(_stem(path)), set(map(_fold, path.parent.parts))
        shared = {file: len(folders & set(map(_fold, self.parts(file)[:-1]))) for file in files}
        return _nearest(listing, _best(shared))

    def language_rank(self, file: Path) -> int:
        """Return a key by which talk.qu.srt sorts before its translation, talk.es.srt."""
        code = re.split(r"[._-]", file.stem)[-1].lower()
        return self.languages.index(code) if code in self.languages else 0

    def recording_of(self, transcript: Path) -> Path | None:
        """Return the recording that has a transcript's name, beside it or in a parallel folder."""
        if self.audio and transcript.suffix.lower() != ".json":  # which names its recordings
            return self.audio
        audio = _nearest(transcript, self.recordings_named_as(transcript))
        if audio is None or audio.parent == transcript.parent:
            return audio
        rivals = self._namesakes[_fold(transcript.stem)]
        rivals = [file for file in rivals if file.suffix.lower() in formats.SUFFIXES]
        alike = [f for f in rivals if f.suffix == transcript.suffix or f.parent == audio.parent]
        return audio if _nearest(audio, alike) == transcript else None

    def format_meant(self, transcript: Path, audio: Path) -> Path:
        """Return talk.mp3 for talk.mp3.eaf, though a link that is out of date led to talk.wav."""
        namesakes = (f for f in self._namesakes[_fold(audio.stem)] if f.parent == audio.parent)
        return next((f for f in namesakes if f.name == transcript.stem), audio)

    def stand_in(self, transcript: Path) -> Path | None:
        """Return the recording of a transcript that neither links one nor has one's name."""
        if self.audio or self.reading.needs_audio:
            return self.audio
        # Among recordings, a text that has none is a README or a list.
        loose = (*formats.PLAIN_TEXT.suffixes, *formats.TABLE.suffixes, *formats.WORD.suffixes)
        is_loose = transcript.suffix.lower() in loose and self._has_audio
        return None if is_loose else transcript.with_suffix(".wav")

    @cached_property
    def _has_audio(self) -> bool:
        return any(file.suffix.lower() in AUDIO for file in self.files)

    def recordings_named_as(self, transcript: Path) -> list[Path]:
        """Return the recordings of that name in any folder. For talk.mp3.txt, talk.mp3 is first."""
        stems = [transcript.stem]
        inner = Path(transcript.stem)  # talk.wav.txt, talk.es.srt
        if inner.suffix.lower() in AUDIO or inner.suffix[1:].lower() in self.languages:
            stems.append(inner.stem)
        recordings = [file for stem in stems for file in self._recordings(stem)]
        return sorted(recordings, key=lambda file: file.name != inner.name)

    def utterances(self, transcript: Path, audio: Path, spans: Sequence[Span]) -> Iterator[Found]:
        """Take a transcript and its recording, and yield an utterance for each span."""
        if not spans:
            self.problems.skip(transcript, "it holds no transcript", "transcribe it, or remove it")
            return
        self.take(audio, transcript)
        name = self._name_of(audio)
        set_name = set_named(self.parts(audio)[:-1]) or set_named(self.parts(transcript)[:-1])
        if lacks_times(spans):
            said = " ".join(span.text for span in spans)
            [(language, _)] = Counter(span.language for span in spans).most_common(1)
            spans = [Span(0, math.inf, said, spans[0].where, is_whole_file=True, language=language)]
        for span in self.timed(spans):
            start, end, text, where, speaker, *_ = span
            is_timed = end != float("inf")
            speaker, basis = self.speaker_in(audio, speaker) if is_timed else (speaker, "speaker")
            key, stop = (f"{name}-{1000 * start:08.0f}", end) if is_timed else (name, None)
            code = span.language or None
            utterance = Utterance(key, str(audio), text, speaker, start, stop, code, where)
            if span.is_whole_file:
                utterance = Uncut(**vars(utterance), text_file=str(transcript))
            yield Found(utterance, set_name, basis, transcript, span)

    def timed(self, spans: Sequence[Span]) -> Iterator[Span]:
        """Yield the spans that have times, and report the others."""
        for span in spans:
            if math.isnan(span.start + span.end):
                advice = "align it with the recording, in the program that wrote the file"
                self.problems.skip(span.where, f"{span.text!r} has no times", advice)
            else:
                yield span

    def speaker_in(self, audio: Path, speaker: str) -> tuple[str, str]:
        """Return the corpus's name for a speaker of a long recording, and its `Found.basis`."""
        if speaker and is_anonymous(speaker):
            return f"{self._name_of(audio)}-{speaker}", "recording"
        return speaker, "speaker"

    def _name_of(self, audio: Path) -> str:
        return "-".join([*self.parts(audio)[:-1], audio.stem])

    def report_second(self, where: object, audio: Path) -> None:
        cause = f"{audio.name} already has a transcript"
        advice = "to use this transcript instead, move the other out of the folder"
        if audio in self.reviewed:
            cause = f"{audio.name} has been edited in `review`, whose checked segments are used"
            advice = "to use more of this transcript, run `mixphone review` and check it there"
        self.problems.skip(where, cause, advice)

    def report_unchecked(self, where: object, what: str, further_step: str) -> None:
        cause = f"a model wrote {what}, and no one has edited that"
        self.problems.skip(where, cause, f"to train on a model's text, correct it, {further_step}")

    def _as_listed(self, file: Path) -> Path:
        """Return one name for a file that a disk which ignores letter case opens by many."""
        key, real = _fold(file.stem), _fold(_real(file))
        for other in [*self._namesakes[key], *self._outside[key]]:
            if _fold(_real(other)) == real and other.exists() and file.samefile(other):
                return other
        self._outside[key].append(file)
        return file

    def _recordings(self, stem: str) -> list[Path]:
        files = self._namesakes.get(_fold(stem), [])
        usual = [file for file in files if file.suffix.lower() in AUDIO]
        usual.sort(key=lambda file: (file.stem != stem, AUDIO.index(file.suffix.lower())))
        return usual or list(filter(_is_audio, files))

    def _around(self, lone: Path) -> Iterator[Path]:
        """Yield a lone recording and its transcripts, or a lone transcript and the recordings
        beside it or one folder down."""
        self.directories.append(self.path)
        yield lone
        if self.audio == lone:
            stems = [lone.stem, lone.name, *(f"{lone.stem}.{code}" for code in self.languages)]
            named = set(map(_fold, stems))
            beside = (file for file in self.path.iterdir() if _fold(file.stem) in named)
            yield from sorted(f for f in beside if f.is_file() and f.suffix.lower() not in AUDIO)
        elif self.audio:
            yield self.audio
        elif self.reading.needs_audio:
            near = sorted([*self.path.glob("[!.]*"), *self.path.glob("[!.]*/[!.]*")], key=str)
            yield from (file for file in near if file.suffix.lower() in AUDIO)

    def _walk(self, folder: Path, seen: set[str]) -> Iterator[Path]:
        seen.add(os.path.realpath(folder))  # links may lead in a circle
        try:
            entries = sorted(folder.iterdir(), key=str)  # Windows would ignore letter case
        except OSError as error:
            self.problems.skip(folder, str(error.strerror).lower(), "make the folder readable")
            return
        self.directories.append(folder)
        for entry in entries:
            if entry.name.startswith((".", "~$")) or entry.name in _NOT_INPUT:  # ~$ is Excel's lock
                continue
            if re.search("[\t\n\r\ud800-\udfff]", entry.name):
                cause = f"the name {entry.name!r} cannot be written in a table"
                self.problems.skip(folder, cause, "rename it")
            elif self.reading.confined and entry.is_symlink() and not self.holds(entry):
                advice = "to use it, copy it into the folder"
                self.problems.skip(entry, "it is a link that leads out of the folder", advice)
            elif not entry.is_dir():
                yield entry
            elif os.path.realpath(entry) not in seen and not _is_output_of_a_run(entry):
                yield from self._walk(entry, seen)


def is_anonymous(speaker: str) -> bool:
    return bool(_ANONYMOUS.fullmatch(speaker))


def set_named(parts: Sequence[str]) -> str:
    """Return the set that a path names, or "". The last word counts, so `train_dev` is dev."""
    words = re.findall(r"[^\W\d_]+", " ".join(parts).lower())
    found = list(_SET.finditer(re.sub(r"\b(h[eo]ld) out\b", r"\1out", " ".join(words))))
    return next((name for match in found[-1:] for name in _SETS if match[name]), "")


def find_language_files(folder: Folder) -> dict[str, dict[str, Path]]:
    """Take each language's files, such as `lexicon_es.txt` or `es.dict`, and return them by their
    recipe keys. If there is only one language, a file's name need not have its code."""
    found: dict[str, dict[str, Path]] = {code: {} for code in folder.languages}
    files = folder.untaken(".txt", ".tsv", ".csv", ".dic", ".dict", ".lex", ".rules")
    for file in sorted(files, key=lambda file: len(file.parts)):
        for code, by_key in found.items():
            language = rf"({re.escape(code)}[-_. ]){'?' * (len(found) == 1)}"
            for key, kind in _LANGUAGE_FILES.items():
                name = rf"({language}({kind})|({kind})[-_. ]{re.escape(code)})(\.[a-z]+)?"
                if re.fullmatch(name, file.name.lower()) and not folder.recording_of(file):
                    by_key.setdefault(key, file)
                    folder.take(file)
    return found


def _nearest(file: Path, others: list[Path]) -> Path | None:
    """Return the first of `others` in the folder most like that of `file`; None if folders tie."""
    if beside := [other for other in others if other.parent == file.parent]:
        return beside[0]
    best = _best({other: len(set(file.parent.parts) & set(other.parent.parts)) for other in others})
    return best[0] if len({other.parent for other in best}) == 1 else None


def _best(scores: dict[Path, int]) -> list[Path]:
    most = max(scores.values(), default=0)
    return [file for file, score in scores.items() if score == most]


def _is_audio(file: Path) -> bool:
    """Whether a file with an unusual extension is a recording."""
    from mixphone.audio.recording import header_rate  # slow to import

    texts = (*formats.SUFFIXES, *formats.TABLE.suffixes, *formats.JSON.suffixes)
    try:  # UTF-16's byte-order mark looks like the start of an MP3
        return file.suffix.lower() not in texts and bool(header_rate(str(file)))
    except FileError:
        return False


def _is_output_of_a_run(folder: Path) -> bool:
    return os.path.isdir(folder / ".snakemake")


def _stem(path: PurePosixPath) -> str:
    return path.stem if path.suffix.lower() in AUDIO else path.name


def _real(file: Path) -> str:
    return os.path.join(os.path.realpath(file.parent), file.name)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
