"""Long recordings with a text file each, as `init` shares them among the sets."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import groupby

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found
from mixphone.corpus.split import Sets
from mixphone.formats.turns import speakers_of
from mixphone.formats.uncut import WHOLE, Uncut
from mixphone.utterance import Utterance

LONG = 60.0  # seconds
STEP = 5  # percent
UNCUT = "Long recordings, which the run will cut by their text files"
LABELS = "Speakers' names, guessed from the starts of lines, and not taken as speech"


def in_parts(folder: Folder, found: Sequence[Found], seconds: dict[str, float]) -> Iterator[Found]:
    """A long one comes in parts, which are added to `seconds`. A short one is an utterance."""
    for entry in found:
        if not isinstance(one := entry.utterance, Uncut):
            yield entry
        elif seconds[one.id] <= LONG and one.part == WHOLE:
            plain = Utterance(*(getattr(one, field.name) for field in fields(Utterance)))
            yield entry._replace(utterance=plain)
        else:
            lines, length = one.lines(folder.encoding), seconds.pop(one.id)
            folder.notes[UNCUT][one.id] = None
            for name in speakers_of(lines):
                folder.notes[LABELS][name] = None
            for start in range(*one.part, STEP):
                end = min(start + STEP, one.part[1])
                part = replace(one, id=f"{one.id} {start:02}", part=(start, end))
                seconds[part.id] = length * (end - start) / 100
                yield entry._replace(utterance=part.with_text(lines))


def rejoined(sets: Sets) -> Sets:
    """Each set's parts of a recording, as one."""

    def joined(utterances: list[Utterance]) -> Iterator[Utterance]:
        ordered = sorted(utterances, key=lambda one: one.id)
        for name, own in groupby(ordered, lambda one: one.id.split()[0]):
            first, *rest = own
            if isinstance(first, Uncut) and isinstance(last := [first, *rest][-1], Uncut):
                first = replace(first, id=name, text="", part=(first.part[0], last.part[1]))
            yield first

    return {name: list(joined(utterances)) for name, utterances in sets.items()}
