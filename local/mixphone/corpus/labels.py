"""Taking speakers' labels and time stamps out of the utterances that a form of transcript gives."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from mixphone.corpus.folder import Folder, Found
from mixphone.formats import subtitles
from mixphone.formats.stamps import first_stamp, without_stamps
from mixphone.formats.text import Uncut
from mixphone.formats.turns import UntimedTurn, decisions, turns

# In subtitles, it shows that someone else speaks now.
_DASH = re.compile(r"^(?:[-‐–—](?!\d)|>>+) *|(?<=[.?!…。？！] )[-–—] ?(?=\w)", re.MULTILINE)
_MAY_BE_LABELLED = re.compile(r"[:：﹕፦៖\[【]")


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
        speaker, lines = "", _lines(group, folder.reading.labels, is_subtitles)
        share = _share(lines)
        # Captions may name a speaker only when that changes, but a film's name only those unseen.
        carries = is_subtitles and bool(lines[0][0].label) and share >= 0.2
        for entry, some in zip(group, lines, strict=True):
            _note(folder, some)
            text = "\n".join(line.said for line in some if line.said)
            has_dash = is_subtitles and bool(_DASH.search(text))
            speaker, letters = speaker if carries and not has_dash else "", Counter[str]()
            for line in some:
                speaker = line.label or speaker
                letters[speaker] += len(line.said)
            # A shared cue does not say when its second speaker begins. It goes to who says most.
            main = max(filter(None, letters), key=letters.__getitem__, default="")
            entry = _changed(folder, entry, text, main)
            if has_dash:  # the span keeps it, for an aligned copy of the subtitles
                entry = entry._replace(utterance=replace(entry.utterance, text=_DASH.sub("", text)))
            yield entry


def _whole_text(folder: Folder, entry: Found, uncut: Uncut) -> Found:
    uncut = replace(uncut, labels=folder.reading.labels)
    _note(folder, lines := uncut.lines(folder.encoding))
    speakers = {line.speaker or "" for line in lines if line.said}
    speaker = speakers.pop() if len(speakers) == 1 and not uncut.speaker else ""
    return _changed(folder, entry._replace(utterance=uncut), uncut.with_text(lines).text, speaker)


def _lines(
    group: Sequence[Found], stated: Mapping[str, bool], is_subtitles: bool
) -> list[list[UntimedTurn]]:
    """Return each utterance's lines. Labels count only if most have one, but for subtitles'."""
    texts = [[x for x in entry.utterance.text.splitlines() if x.strip()] or [""] for entry in group]
    may_be_few = is_subtitles and not any(entry.utterance.speaker for entry in group)
    marked = sum(bool(_MAY_BE_LABELLED.search(text[0])) for text in texts)
    if not (may_be_few or stated or marked >= len(group) / 2):  # as in most corpora, so be quick
        return [list(map(_unlabelled, text)) for text in texts]
    found = iter(turns("".join("\n".join(text) + "\n\n" for text in texts), stated, may_be_few))
    lines = [list(islice(found, len(text) + 1))[:-1] for text in texts]
    counts = may_be_few or _share(lines) >= 0.5
    return [
        [x if x.label and stated.get(x.label, counts) else _unlabelled(x.line) for x in some]
        for some in lines
    ]


def _share(lines: Sequence[Sequence[UntimedTurn]]) -> float:
    """Return the share of the utterances that have a label."""
    return sum(any(line.label for line in some) for some in lines) / len(lines)


def _unlabelled(line: str) -> UntimedTurn:
    return UntimedTurn(line, without_stamps(line), None, stamp=first_stamp(line))


def _changed(folder: Folder, entry: Found, text: str, speaker: str) -> Found:
    """Return an entry with this text, and with this speaker unless that is ""."""
    if text == entry.utterance.text and not speaker:
        return entry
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
