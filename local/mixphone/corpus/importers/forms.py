"""Every form's utterances, as one list."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from mixphone.corpus.importers import (
    common_voice,
    elan,
    leftovers,
    lhotse,
    listings,
    lists,
    plain,
    subtitles,
    textgrid,
    unchecked,
)
from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found, report_second
from mixphone.corpus.languages import language_meant
from mixphone.corpus.speakers import with_speakers
from mixphone.formats.fields import command_words, identifier, is_command, report_no_audio
from mixphone.utterance import Utterance

FOUND = "Found"
# A recording belongs to the first form that transcribes it.
FORMS: dict[str, Callable[[Folder], Iterator[Found]]] = {
    "lhotse manifests": lhotse.find,
    "Kaldi folders": listings.find_kaldi,
    "Common Voice": common_voice.find,
    "spreadsheets": listings.find_spreadsheets,
    "ELAN files": elan.find,
    "TextGrids": textgrid.find,
    "subtitles": subtitles.find,
    "lists of `id text` lines": lists.find,
    "text files": plain.find,
}
_PRECEDENCE = ("test", "dev", "train", "")  # of an utterance that is listed twice


def find_utterances(folder: Folder) -> list[Found]:
    """Each with words, an existing recording and an id of its own. The rest are reported."""
    unchecked.set_aside(folder)
    result: list[Found] = []
    owners: dict[str, str] = {}
    places: dict[object, str] = {}
    for form, find in FORMS.items():
        for found in sorted(find(folder), key=lambda found: _PRECEDENCE.index(found.set)):
            if not (audio := _audio(folder, one := found.utterance)):
                continue
            end = None if one.end is None else round(one.end, 6)
            one = replace(one, audio=audio, start=round(one.start, 6), end=end)
            stretch = (audio, one.start, one.end, one.speaker)
            if owners.setdefault(audio, form) != form:
                report_second(folder, one.where, Path(audio))
            elif not any(map(str.isalnum, one.text)):
                folder.problems.skip(one.where, "it has no words", "transcribe it, or remove it")
            elif stretch in places:
                cause = f"the same audio is transcribed at {places[stretch]}"
                folder.problems.skip(one.where, cause, "list each utterance once")
            else:
                places[stretch] = one.where
                folder.notes[FOUND][form] = None
                text, speaker = " ".join(one.text.split()), identifier(one.speaker)
                one = replace(one, text=text, speaker=speaker, language=_language(folder, one))
                result.append(found._replace(utterance=one))
    leftovers.report(folder)
    return list(_with_distinct_ids(with_speakers(folder, result)))


def _audio(folder: Folder, one: Utterance) -> str:
    """Takes its recording. "" if there is none."""
    if not one.audio:
        report_no_audio(one, folder.problems)
    elif is_command(one.audio):
        folder.take(*filter(None, map(folder.locate, command_words(one.audio))))
        return one.audio
    elif audio := folder.locate(one.audio):
        folder.take(audio)
        return str(audio)
    else:
        folder.problems.skip(one.where, f"{one.audio}: no such file", "check the audio's path")
    return ""


def _language(folder: Folder, one: Utterance) -> str | None:
    """As --language wrote it, since a recipe refuses any other."""
    if not one.language:
        return None
    if not (code := language_meant(one.language, tuple(folder.codes))):
        folder.notes["Languages that no --language names, so not kept"][one.language] = None
    return code


def _with_distinct_ids(found: list[Found]) -> Iterator[Found]:
    """Two speakers may start at once, and each set may number its utterances from 1."""
    uses: Counter[str] = Counter()
    for one, name, basis in found:
        key = stem = identifier(one.id)
        while uses[key]:
            uses[stem] += 1
            key = f"{stem}-{uses[stem]}"
        uses[key] += 1
        yield Found(replace(one, id=key), name, basis)
