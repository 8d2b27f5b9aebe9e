"""Who speaks: one name for each person, from the folders where the transcripts give none."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found
from mixphone.corpus.importers.names import set_named
from mixphone.formats.fields import identifier, is_command, speaker_key

GUESSED = "Speakers, guessed from the names of folders"
JOINED = "Speakers whose names are typed in several ways"

_SPEAKER = re.compile(
    r"(speaker|spe?a?kr?|talker|participante?|subject|informante?|hablante|falante|locut(eur|ora?)"
    r"|sprecher|penutur|диктор)(?![^\W\d_]).+"
)
_NOT_A_SPEAKER = re.compile(
    r"(audio|wave?|mp3|flac|ogg|clip|sound|video|media|data(set)?|corpus|file|raw|new|old|other"
    r"|record(ing)?|grabaci[oó]n|grava[cç](ão|ões)|enregistrement|aufnahmen?|rekaman|запис[ьи]"
    r"|chapter|chapitre|cap[ií]tulo|kapitel|глава|bab|ch|part(ie)?|teil|часть|book|libro|vol"
    r"|ses+i[oó]n|sess(ão)?|sesi|séance|сессия|day|d[ií]a|jour|tag|week|batch|dis[ck]|cd|tape|take"
    r"|episode|lesson|stor(y|ies)|cuento|conte|text|song|interview|entrevista|conversation"
    r"|narrative|elicitation|wordlist|word|sentence|segment|chunk|utterance|transcript(ion)?"
    r"|annotation|elan|eaf|textgrid|(fe)?male|wo?men|men)(e?s)?(?![^\W\d_]).*"
    r"|(.*\D)?(19|20)\d\d([-_.]?\d\d){2}(\D.*)?"  # a date
)
_KNOWN, _REPEATED, _POSSIBLE = 3, 2, 1  # how well a folder's name shows a speaker

_Path = tuple[str, ...]


def with_speakers(folder: Folder, found: Sequence[Found]) -> list[Found]:
    found = _from_folders(folder, found)
    spellings = defaultdict(list)
    for name, _ in Counter(entry.utterance.speaker for entry in found).most_common():
        spellings[speaker_key(name)].append(name)
    for names in (names for names in spellings.values() if names[1:]):
        folder.notes[JOINED][" = ".join(names)] = None
    usual = {name: names[0] for names in spellings.values() for name in names}
    return [
        Found(replace(utterance, speaker=usual[utterance.speaker]), name, basis)
        for utterance, name, basis in found
    ]


def _from_folders(folder: Folder, found: Sequence[Found]) -> list[Found]:
    files = [one.utterance.audio for one in found if not one.utterance.speaker]
    paths = {file: folder.parts(Path(file)) for file in set(files) if not is_command(file)}
    sizes = Counter(paths[f][:n] for f in files if f in paths for n in range(len(paths[f])))
    guesses = {file: guess for file, path in paths.items() if (guess := _guess(path, sizes))}
    homes = {home: strength for strength, home in guesses.values()}
    speakers = sorted({home[-1] for home in homes})
    # A folder for each utterance is only a way of filing them.
    filed = sum(map(sizes.__getitem__, homes)) < 1.5 * len(homes) and _KNOWN not in homes.values()
    if len(speakers) < 2 or filed:
        return list(found)
    folder.notes[GUESSED] = dict.fromkeys(speakers)
    result = []
    for one in found:
        if not one.utterance.speaker and one.utterance.audio in guesses:
            strength, home = guesses[one.utterance.audio]
            basis = "speaker" if strength == _KNOWN else "folder"
            one = Found(replace(one.utterance, speaker=identifier(home[-1])), one.set, basis)
        result.append(one)
    return result


def _guess(path: _Path, sizes: Counter[_Path]) -> tuple[int, _Path] | None:
    """The likeliest of a recording's folders, after the strength of the evidence for it."""
    guesses = []
    for depth, name in enumerate(map(str.lower, path[:-1]), 1):
        home, file = path[:depth], path[-1].lower()
        if sizes[home] == sizes[()]:  # the corpus's own folder
            continue
        # LibriSpeech has SPEAKER/CHAPTER/SPEAKER-CHAPTER-0001.flac.
        numbered = name.isdecimal() and re.match(rf"{name}[-_]{re.escape(path[depth])}[-_]", file)
        if numbered or _SPEAKER.fullmatch(name):
            guesses.append((_KNOWN, home))
        elif set_named([name]) or _NOT_A_SPEAKER.fullmatch(name):
            continue
        elif any(map(str.isalpha, name)) or sizes[home] > 2:
            repeated = re.match(rf"{re.escape(name)}[-_ ]", file)
            guesses.append((_REPEATED if repeated else _POSSIBLE, home))
    return max(guesses, default=None)  # in a tie, the innermost
