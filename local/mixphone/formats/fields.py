"""The fields of Kaldi folders and manifests: times, ids and audio, and their faults."""

import os
import re
import unicodedata
from pathlib import Path

from mixphone.portability import platforms
from mixphone.problems import Problems
from mixphone.utterance import Utterance

NOT_TEXT = re.compile("[\0\ud800-\udfff]")  # JSON can hold these, but no table or file's name

_TIME = re.compile(r"([+-]?)(?:(?:(\d++):)?(\d++):)?((?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d{1,2})?)")
_FOLDERS_ABOVE = 3  # Kaldi's recipes write paths as seen from above data/local/SET
# The whole text of a stretch that is neither learnt nor scored, in NIST's files and SayMore's.
_IGNORED = re.compile(
    r"(<[^<>]*+>)?\W*+(ignore.?time.?segment.?in.?scoring|inter.segment.gap|excluded.region)\W*+"
    r"|%ignore%",
    re.IGNORECASE,
)


class BadField(Exception):
    """An error in one line, raised with its cause and the advice for it."""


def seconds(value: str) -> float:
    """Return the seconds of a time written as 62.5, 62,5, 1:02.5 or 0:01:02.5."""
    plain = unicodedata.normalize("NFKC", value).lower().replace(",", ".").replace("−", "-")
    if not (match := _TIME.fullmatch(plain)):
        raise BadField(f"{value!r} is not a time", "write times in seconds, such as 62.5")
    sign, hours, minutes, rest = match.groups("0")
    time = 3600 * float(hours) + 60 * float(minutes) + float(rest)
    if time > 1e15:
        raise BadField(f"{value[:40]!r} is too large for a time", "write times in seconds")
    return -time if sign == "-" else time


def end_seconds(value: str) -> float | None:
    """Return an end time, or None for the end of the recording, which Kaldi writes as -1."""
    return None if not value or (end := seconds(value)) == -1 else end


def identifier(value: str) -> str:
    return "_".join(value.split())


def is_command(audio: str) -> bool:
    return audio.endswith("|")


def command_words(command: str) -> list[str]:
    return list(map("".join, re.findall(r""""([^"]+)"|'([^']+)'|([^\s<|]+)""", command)))


def files_named(command: str) -> list[str]:
    """Return the existing files that a command from `AudioFinder` names."""
    _, folder, *words = command_words(command)  # it begins by changing to its folder
    return [path for word in words if os.path.isfile(path := os.path.join(folder, word))]


class AudioFinder:
    """Turns the paths and commands that one file lists into values for `Utterance.audio`."""

    def __init__(self, listing: Path, allow_commands: bool) -> None:
        real, given = Path(os.path.realpath(listing.parent)), Path(os.path.abspath(listing.parent))
        above = [*real.parents[:_FOLDERS_ABOVE], *given.parents[:_FOLDERS_ABOVE]]
        # Common Voice lists bare file names, and keeps the files in clips/ or audios/.
        self._folders = list(dict.fromkeys([real, real / "clips", real / "audios", *above]))
        self._allow_commands = allow_commands

    def __call__(self, entry: str) -> str:
        if not entry:
            return ""
        if NOT_TEXT.search(entry):
            raise BadField(f"{entry[:80]!r} cannot be a file's name", "correct the audio's path")
        if is_command(entry):
            return self._command(entry)
        path = self._existing(entry) or self._folders[0] / entry
        audio = os.path.join(os.path.realpath(path.parent), path.name)
        if is_command(audio):  # "x|/" must not turn into a command
            raise BadField(f"the file name in {entry!r} ends in |", "rename the audio file")
        return audio

    def _existing(self, entry: str) -> Path | None:
        tidy = os.path.expanduser(entry.strip("\"'").replace("\\", "/"))
        accents = [unicodedata.normalize("NFC", tidy), unicodedata.normalize("NFD", tidy)]
        spellings = dict.fromkeys([entry, tidy, *accents])
        paths = (folder / spelling for folder in self._folders for spelling in spellings)
        return next(filter(os.path.isfile, paths), None)

    def _command(self, entry: str) -> str:
        if not self._allow_commands:
            raise BadField(
                f"{entry!r} is a shell command, and was not run",
                "give the audio file's path or, if you trust these commands, "
                "set `allow_commands: true` in the recipe, or give init --allow-commands",
            )
        # It runs where its relative paths hold, wherever mixphone was started.
        relative = [word for word in command_words(entry) if not os.path.isabs(word)]
        folder = max(self._folders, key=lambda f: sum(os.path.isfile(f / w) for w in relative))
        return platforms.in_folder(str(folder), entry)


def is_ignored(text: str) -> bool:
    """Whether a transcript only says that its stretch of the recording is to be left out."""
    return bool(_IGNORED.fullmatch(text.strip()))


def report_ignored(utterance: Utterance, problems: Problems) -> None:
    advice = "the corpus marks these stretches as not to be used; nothing needs mending"
    problems.skip(utterance.where, f"its text is {utterance.text.strip()}", advice)


def report_duplicate(name: str, where: str, first: str, problems: Problems) -> None:
    advice = "remove one of the two lines, or give each its own id"
    problems.error(where, f"the id {name} is also at {first}", advice)


def report_no_audio(utterance: Utterance, problems: Problems) -> None:
    cause = f"{utterance.id} has a transcript but no audio"
    advice = "list its audio (in a Kaldi folder: in wav.scp, and in segments if there is one)"
    problems.skip(utterance.where, cause, advice, utterance.id, "audio")


def report_mixed_channels(channel: object, where: str, problems: Problems) -> None:
    cause = f"channel {channel} is asked for, but all channels are mixed into one"
    problems.warn(where, cause, "to keep channels apart, save each as a recording of its own")


def report_no_transcript(name: str, where: str, problems: Problems) -> None:
    advice = "add the transcript, or remove the line"
    problems.skip(where, f"{name} has no transcript", advice, name, "transcript")
