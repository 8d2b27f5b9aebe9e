"""Naming a corpus's speakers, and sharing it among train, dev, test and self-training in the
same way on every computer."""

import hashlib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import groupby
from pathlib import Path

from mixphone.audio.samples import map_utterances
from mixphone.corpus.folder import Folder, Found, set_named
from mixphone.corpus.listings import TABLES
from mixphone.corpus.sets import read_untranscribed, whole_recordings
from mixphone.formats.fields import identifier, is_command
from mixphone.formats.text import WHOLE, Uncut
from mixphone.formats.text_files import without_accents
from mixphone.problems import Problems
from mixphone.utterance import Utterance

# Who speaks: one name for each person, guessed from folders where the transcripts give none.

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
    r"|mixphone|annotation|elan|eaf|textgrid|(fe)?male|wo?men|men)(e?s)?(?![^\W\d_]).*"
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
    return [
        entry._replace(utterance=replace(entry.utterance, speaker=usual[entry.utterance.speaker]))
        for entry in found
    ]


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
    for entry in found:
        utterance, basis = entry.utterance, entry.basis
        if not utterance.speaker and utterance.audio in guesses:
            strength, home = guesses[utterance.audio]
            utterance = replace(utterance, speaker=identifier(home[-1]))
            basis = "speaker" if strength == _KNOWN else "folder"
        result.append(entry._replace(utterance=utterance, basis=basis))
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


SETS = ("train", "dev", "test")
SHARE, ENOUGH = 0.1, 1800.0  # a held-out set's share of the speech, and the most seconds it needs
LONG = 60.0  # seconds; a longer recording with a text file is cut by the run
_MOST = 0.26  # the share beyond which a speaker or recording is too much to hold out
_PART = 5  # percent of an uncut text that is given to a set at a time
_LEAST_SPARE = 0.25  # of the training speech; less is not worth self-training
_RATE = 4000  # Hz, for audio of which only the length is wanted
_UNCUT = "Long recordings, which the run will cut by their text files"
_NOT_SPARE = "Not for self-training, as they may be by a speaker of dev or test"

Sets = dict[str, list[Utterance]]


def split(found: Sequence[Found], seconds: Mapping[str, float]) -> tuple[Sets, str]:
    """Return the sets, and a phrase such as "by speaker" that says how they were made.

    `seconds` has the length of each utterance by its id. With too few, some set is empty.
    """
    sets: Sets = {name: [] for name in SETS}
    # A lone folder named "test" is more likely a trial than a set.
    keeps_sets = any(entry.set in ("train", "") for entry in found)
    for utterance, name, *_ in found:
        sets[name if keeps_sets and name else "train"].append(utterance)
    wanted = [name for name in ("test", "dev") if not sets[name]]
    if not wanted:
        return sets, "as the corpus has it"
    pool = sorted(sets["train"], key=lambda u: (u.audio, u.start, u.id))
    # A speaker who is known only within one recording may be in any other too.
    bases = {u.id: basis if u.speaker else "recording" for u, _, basis, *_ in found}
    kinds = [k for k in ("speaker", "folder", "recording") if any(bases[u.id] == k for u in pool)]
    how = f"by {kinds[-1]}, or by {kinds[0]} where that is known" if kinds[1:] else ""

    def speaker(u: Utterance) -> str:
        return u.audio if bases[u.id] == "recording" else loose_speaker_key(u.speaker)

    if held_out := _by_group(pool, speaker, wanted, seconds):
        how = how or f"by {kinds[0]}"
    elif held_out := _by_group(pool, lambda u: u.audio, wanted, seconds):
        how = "by recording"
    else:
        how, held_out = "by time", _from_the_end(pool, wanted, seconds)
    gone = {u.id for utterances in held_out.values() for u in utterances}
    sets |= held_out | {"train": [u for u in pool if u.id not in gone]}
    if len(wanted) == 1:
        how = f"as the corpus has it, with {wanted[0]} taken from train {how}"
    return sets, how


def _by_group(
    pool: list[Utterance],
    group_of: Callable[[Utterance], str],
    wanted: list[str],
    seconds: Mapping[str, float],
) -> Sets:
    """Return the wanted sets, or none if whole groups cannot make them about the right size."""
    groups = defaultdict(list)
    for utterance in pool:
        groups[group_of(utterance)].append(utterance)
    length = {key: sum(seconds[u.id] for u in group) for key, group in groups.items()}
    total = sum(length.values())
    aim = min(SHARE * total, ENOUGH)
    left, held_out = sorted(groups, key=lambda key: _shuffled(groups[key][0])), {}
    for name in wanted:
        keys, size = [], 0.0
        for key in left:
            if size + length[key] / 2 < aim:  # it brings the set nearer to the aim
                keys.append(key)
                size += length[key]
        if size < aim / 2 and (rest := [key for key in left if key not in keys]):
            keys.append(min(rest, key=length.__getitem__))
            size += length[keys[-1]]
        if not 0 < size <= _MOST * total:
            return {}
        held_out[name] = [utterance for key in keys for utterance in groups[key]]
        gone = set(keys)
        left = [key for key in left if key not in gone]
    return held_out


def _from_the_end(pool: list[Utterance], wanted: list[str], seconds: Mapping[str, float]) -> Sets:
    """Return the wanted sets as unbroken stretches, since neighbouring utterances share words."""
    aim = min(SHARE * sum(seconds[u.id] for u in pool), ENOUGH)
    left, held_out = list(pool), {}
    for index, name in enumerate(wanted):
        taken, size = list[Utterance](), 0.0
        while len(left) > len(wanted) - index and (
            not taken or size + seconds[left[-1].id] / 2 < aim
        ):
            taken.append(left.pop())
            size += seconds[taken[-1].id]
        held_out[name] = taken
    return held_out


def _shuffled(utterance: Utterance) -> bytes:
    """Return a key that shuffles utterances. It goes by ids, as paths change if a folder moves."""
    return hashlib.sha256(utterance.id.encode()).digest()


def in_parts(folder: Folder, found: Sequence[Found], seconds: dict[str, float]) -> Iterator[Found]:
    """Yield the entries, with each long uncut recording in parts that sets can share.

    The parts take their recording's place in `seconds`. A short one becomes a plain utterance.
    """
    for entry in found:
        if not isinstance(uncut := entry.utterance, Uncut):
            yield entry
        elif seconds[uncut.id] <= LONG and uncut.part == WHOLE:
            plain = Utterance(*(getattr(uncut, field.name) for field in fields(Utterance)))
            yield entry._replace(utterance=plain)
        else:
            lines, length = uncut.lines(folder.encoding), seconds.pop(uncut.id)
            folder.notes[_UNCUT][uncut.id] = None
            for start in range(*uncut.part, _PART):
                end = min(start + _PART, uncut.part[1])
                part = replace(uncut, id=f"{uncut.id} {start:02}", part=(start, end))
                seconds[part.id] = length * (end - start) / 100
                yield entry._replace(utterance=part.with_text(lines))


def rejoined(sets: Sets) -> Sets:
    """Return the sets, sorted by id, with each one's parts of a recording joined again."""

    def joined(utterances: list[Utterance]) -> Iterator[Utterance]:
        ordered = sorted(utterances, key=lambda u: u.id)
        for name, parts in groupby(ordered, lambda u: u.id.split()[0]):
            first, *rest = parts
            if isinstance(first, Uncut) and isinstance(last := [first, *rest][-1], Uncut):
                first = replace(first, id=name, text="", part=(first.part[0], last.part[1]))
            yield first

    return {name: list(joined(utterances)) for name, utterances in sets.items()}


def spare_audio(
    folder: Folder, sets: Sets, training: float, most: float, threads: int
) -> dict[Utterance, float]:
    """Return the recordings with no transcript that may serve self-training, with their seconds.

    They last about `most` times the `training` seconds at the most. Too few of them give none.
    """
    if not most:
        return {}
    recordings = whole_recordings(folder.untranscribed())
    found = sorted(_not_held_out(folder, sets, recordings), key=_shuffled)
    read = map_utterances(lambda _, x: len(x) / _RATE, found, _RATE, Problems(), threads)
    taken, total = [], 0.0
    while total < most * training and (measured := next(read, None)):
        taken.append(measured)
        total += measured[1]
    taken.sort(key=lambda measured: measured[0].id)
    return dict(taken) if total >= _LEAST_SPARE * training else {}


def _not_held_out(folder: Folder, sets: Sets, recordings: list[Utterance]) -> Iterator[Utterance]:
    """Yield the recordings, but for those that may be by a speaker whom only dev or test has.

    A table may say who speaks, and otherwise a folder may. A recording gets its speaker if the
    tables name just one.
    """
    held_out = [*sets["dev"], *sets["test"]]
    new = speakers_of(held_out) - speakers_of(sets["train"])
    theirs = _folders(held_out) - _folders(sets["train"])
    listed = defaultdict(list)
    for table in folder.files:
        if table.name == "wav.scp" or table.name.lower().endswith(TABLES):
            source = table.parent if table.name == "wav.scp" else table
            for row in read_untranscribed([source], Problems(), folder.encoding, False):
                if row.audio and row.known_speaker:
                    listed[folder.locate(row.audio)].append(row)
    # Among a new speaker's listed clips, one that no table lists may well be theirs.
    unsure = {file.parent for file, rows in listed.items() if file and speakers_of(rows) & new}
    for recording in recordings:
        rows, folders = listed[file := Path(recording.audio)], folder.parts(file)[:-1]
        speakers = speakers_of(rows)
        doubtful = file.parent in unsure or new & set(map(loose_speaker_key, folders))
        if theirs & _folders([recording]) or speakers & new or (doubtful and not speakers):
            folder.notes[_NOT_SPARE][file.name] = None
        else:
            yield replace(recording, speaker=rows[0].speaker) if len(speakers) == 1 else recording


def _folders(utterances: list[Utterance]) -> set[Path]:
    return {folder for file in {u.audio for u in utterances} for folder in Path(file).parents}
