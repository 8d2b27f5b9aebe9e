"""Who speaks: one name for each person, guessed from folders where the transcripts give none."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.folder import Folder, Found, set_named
from mixphone.formats.fields import identifier, is_command
from mixphone.formats.unicode import without_accents
from mixphone.utterance import Utterance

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


def speaker_key(name: str) -> str:
    """Return the same key for `Rosa M.`, `rosa_m` and `ROSA-M`, which are one person."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "_".join(re.split(r"[\s_.,-]+", folded)).strip("_") or folded


def loose_speaker_key(name: str) -> str:
    """Return the same key also for `José` and `Jose`, or `S01` and `s1`, who may be one person."""
    return re.sub(r"(?<!\d)0+(?=\d)|(?<!\d)_|_(?!\d)", "", without_accents(speaker_key(name)))


def speakers_of(*sets: Sequence[Utterance]) -> set[str]:
    """Return the loose keys of the speakers who are known."""
    return {loose_speaker_key(u.speaker) for rows in sets for u in rows if u.known_speaker}


def with_speakers(folder: Folder, found: Sequence[Found]) -> list[Found]:
    """Guess the speakers who are missing, and give each the commonest spelling of their name."""
    found = _from_folders(folder, found)
    spellings = defaultdict(list)
    for name, _ in Counter(entry.utterance.speaker for entry in found).most_common():
        spellings[speaker_key(name)].append(name)
    for names in (names for names in spellings.values() if names[1:]):
        folder.notes["Speakers whose names are typed in several ways"][" = ".join(names)] = None
    usual = {name: names[0] for names in spellings.values() for name in names}
    return [Found(replace(u, speaker=usual[u.speaker]), name, basis) for u, name, basis in found]


def _from_folders(folder: Folder, found: Sequence[Found]) -> list[Found]:
    files = [entry.utterance.audio for entry in found if not entry.utterance.speaker]
    paths = {file: folder.parts(Path(file)) for file in set(files) if not is_command(file)}
    sizes = Counter(paths[f][:n] for f in files if f in paths for n in range(len(paths[f])))
    guesses = {file: guess for file, path in paths.items() if (guess := _guess(path, sizes))}
    homes = {home: strength for strength, home in guesses.values()}
    speakers = sorted({home[-1] for home in homes})
    # A folder for each utterance is only a way of filing them.
    filed = sum(map(sizes.__getitem__, homes)) < 1.5 * len(homes) and _KNOWN not in homes.values()
    if len(speakers) < 2 or filed:
        return list(found)
    folder.notes["Speakers, guessed from the names of folders"] = dict.fromkeys(speakers)
    result = []
    for utterance, set_name, basis in found:
        if not utterance.speaker and utterance.audio in guesses:
            strength, home = guesses[utterance.audio]
            utterance = replace(utterance, speaker=identifier(home[-1]))
            basis = "speaker" if strength == _KNOWN else "folder"
        result.append(Found(utterance, set_name, basis))
    return result


def _guess(path: _Path, sizes: Counter[_Path]) -> tuple[int, _Path] | None:
    """Return the strength of the evidence for a recording's likeliest speaker, and their folder.

    `sizes` counts the utterances in and below each folder.
    """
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
