"""Taking speakers' labels and time stamps out of the utterances that a form of transcript gives."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from mixphone.corpus.folder import Folder, Found
from mixphone.formats import subtitles
from mixphone.formats.stamps import without_stamps
from mixphone.formats.text import Uncut
from mixphone.formats.turns import UntimedTurn, decisions, turns

# In subtitles, it shows that someone else speaks now.
_DASH = re.compile(r"^(?:[-‐–—](?!\d)|>>+) *|(?<=[.?!…。？！] )[-–—] ?(?=\w)", re.MULTILINE)
_MAY_HAVE_ANY = re.compile(r"[:：﹕፦៖\[【]")


def without_labels(folder: Folder, found: Iterable[Found]) -> Iterator[Found]:
    """Yield the utterances with only their speech, and with the speakers that their labels name.

    A recording's utterances are judged together, and so are all clips, as one alone shows little.
    """
    groups = defaultdict(list)
    for entry in found:
        if isinstance(entry.utterance, Uncut):
            entry = _whole_text(folder, entry, entry.utterance)
        groups[entry.utterance.audio if entry.utterance.end else None].append(entry)
    for group in groups.values():
        is_subtitles = Path(group[0].file or "").suffix.lower() in subtitles.SUFFIXES
        if is_subtitles or any(_MAY_HAVE_ANY.search(entry.utterance.text) for entry in group):
            yield from _together(folder, group, is_subtitles)
        else:
            yield from group


def _whole_text(folder: Folder, entry: Found, uncut: Uncut) -> Found:
    uncut = replace(uncut, labels=folder.reading.labels)
    _note(folder, lines := uncut.lines(folder.encoding))
    speakers = {line.speaker or "" for line in lines if line.said}
    speaker = speakers.pop() if len(speakers) == 1 and not uncut.speaker else ""
    return _changed(folder, entry._replace(utterance=uncut), uncut.with_text(lines).text, speaker)


def _together(folder: Folder, group: Sequence[Found], is_subtitles: bool) -> Iterator[Found]:
    texts = [[x for x in entry.utterance.text.splitlines() if x.strip()] or [""] for entry in group]
    stated = folder.reading.labels
    lines = iter(turns("".join("\n".join(text) + "\n\n" for text in texts), stated))
    parsed = [list(islice(lines, len(text) + 1))[:-1] for text in texts]
    share = sum(any(line.label for line in some) for some in parsed) / len(group)
    # Captions may name a speaker only when that changes, but a film's name only those unseen.
    carries = is_subtitles and bool(parsed[0][0].label) and share >= 0.2
    speaker = ""
    for entry, some in zip(group, parsed, strict=True):
        are_likely = share >= 0.5 or (is_subtitles and not entry.utterance.speaker)
        some = [
            line if line.label and stated.get(line.label, are_likely) else _unlabelled(line.line)
            for line in some
        ]
        _note(folder, some)
        text = "\n".join(line.said for line in some if line.said)
        names = [line.label for line in some if line.label]
        dashes = len(_DASH.findall(text)) if is_subtitles else 0
        speaker = names[-1] if names else speaker * (carries and not dashes)
        # Two speakers share the times of one cue, so it is neither's.
        is_shared = len(set(names)) > 1 or (names and (dashes or not some[0].label))
        entry = _changed(folder, entry, text, "" if is_shared else speaker)
        if dashes:
            entry = entry._replace(utterance=replace(entry.utterance, text=_DASH.sub("", text)))
        yield entry


def _unlabelled(line: str) -> UntimedTurn:
    return UntimedTurn(line, without_stamps(line), None)


def _changed(folder: Folder, entry: Found, text: str, speaker: str) -> Found:
    """Return an entry with this text, and with this speaker unless that is ""."""
    utterance, span, basis = replace(entry.utterance, text=text), entry.span, entry.basis
    if speaker:
        name, basis = speaker, "speaker"
        if utterance.end:
            name, basis = folder.speaker_in(Path(utterance.audio), speaker)
        utterance = replace(utterance, speaker=name)
        if isinstance(utterance, Uncut):
            utterance = replace(utterance, labels={speaker: True, **utterance.labels})
    span = span and span._replace(text=text, speaker=speaker or span.speaker)
    return entry._replace(utterance=utterance, span=span, basis=basis)


def _note(folder: Folder, lines: Sequence[UntimedTurn]) -> None:
    for heading, samples in decisions(lines).items():
        folder.notes[heading].update(dict.fromkeys(samples))
