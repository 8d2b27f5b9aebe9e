"""EXMARaLDA's basic transcriptions (.exb), whose events are joined into utterances."""

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import regex

from mixphone.formats.annotations import Annotations, MediaLink, Span, Tier, tier_name
from mixphone.formats.text_files import read_text
from mixphone.formats.xml_files import XmlDocument, linked_paths
from mixphone.problems import Problems

_ENDS_UTTERANCE = regex.compile(r"[\p{Sentence_Terminal}…˙|][\s\p{P}]{0,9}$")
_CUTS_WORD = regex.compile(r"[\p{L}\p{M}:'’-][\p{Ll}\p{Lo}\p{Lm}\p{M}:'’-]|\p{Lu}\p{Lu}|\S[.,?!…]")
_LONGEST = 15.0  # seconds, up to which the parts of a sentence are joined
_ROUGH = 120.0  # seconds; times that are further apart are as good as none


class _Event(NamedTuple):
    first: int  # its places in the timeline
    last: int
    text: str
    where: str


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    document = _Document(read_text(file, encoding), file)
    root, elements = document.root, document.root.findall("basic-body/tier")
    urls = [linked.get("url", "") for linked in root.iter("referenced-file")]
    urls.sort(key=lambda url: not url.lower().endswith(".wav"))
    links = [MediaLink(linked_paths(url), 0.0) for url in urls]
    tiers = list(map(document.tier, elements))
    spans = [span for tier in tiers if tier.is_speech is not False for span in tier.spans]
    timed = sum(len(span.text) for span in spans if span.end - span.start < _ROUGH)
    if timed < sum(len(span.text) for span in spans) / 2:
        return Annotations(turns=document.untimed(elements), links=links)
    return Annotations(tiers, links=links)


class _Document(XmlDocument):
    program, root_tag, names_dtd = "EXMARaLDA", "basic-transcription", True

    def __init__(self, content: str, file: Path) -> None:
        super().__init__(content, file)
        points = self.root.findall("basic-body/common-timeline/tli")
        self._places = {point.get("id"): n for n, point in enumerate(points)}
        times = [self._time(point) for point in points]
        # A point with no time lies between the nearest ones that have one.
        self._earliest = list(accumulate(times, _known))
        self._latest = list(accumulate(reversed(times), _known))[::-1]
        self._speakers = {
            speaker.get("id"): speaker.findtext("abbreviation", "").strip() or speaker.get("id", "")
            for speaker in self.root.iter("speaker")
        }

    def tier(self, tier: Element) -> Tier:
        """Return a tier, named by its category and its speaker as in `v@ANA`."""
        speaker, is_speech = self._speaker(tier), tier.get("type") == "t"
        category = _category(tier)
        events = _whole_words(self._events(tier)) if is_speech else self._events(tier)
        ends = sum(bool(_ENDS_UTTERANCE.search(event.text)) for event in events)
        has_sentences = is_speech and ends > len(events) / 10
        spans: list[Span] = []
        for first, last, text, where in events:
            span = Span(self._earliest[first], self._latest[last], text.strip(), where)
            if spans and _goes_on(spans[-1], span, has_sentences):
                spans[-1] = spans[-1]._replace(end=span.end, text=f"{spans[-1].text} {span.text}")
            else:
                spans.append(span)
        # The type `t` is given to other tiers too, but the category `v`, for verbal, is not.
        stated = is_speech and (category == "v" or None)
        return Tier(tier_name(category, speaker), spans, speaker, is_speech=stated)

    def untimed(self, tiers: Sequence[Element]) -> list[Span]:
        """Return the events of each speaker's first tier of speech, in the timeline's order.
        An event of another tier goes below the last that its speaker, or else anyone, began."""
        spoken = [tier for tier in tiers if tier.get("type") == "t" and self._events(tier)]
        spoken = [tier for tier in spoken if self._speaker(tier)] or spoken
        spoken.sort(key=lambda tier: _category(tier) != "v")
        speech = {self._speaker(tier): tier for tier in reversed(spoken)}
        said = sorted(
            (e, who) for who, tier in speech.items() for e in _whole_words(self._events(tier))
        )
        below = defaultdict(list)
        for tier in (tier for tier in tiers if tier not in speech.values()):
            speaker = self._speaker(tier)
            own = [n for n, (_, who) in enumerate(said) if who == speaker] or range(len(said))
            for event in self._events(tier):
                after = bisect(own, event.first, key=lambda n: said[n][0].first)
                note = tier_name(_category(tier), speaker), event.text.strip()
                below[own[max(after - 1, 0)]].append(note)
        return [
            Span(math.nan, math.nan, event.text.strip(), event.where, who, below=tuple(below[n]))
            for n, (event, who) in enumerate(said)
        ]

    def _speaker(self, tier: Element) -> str:
        return self._speakers.get(tier.get("speaker"), tier.get("speaker", ""))

    def _time(self, point: Element) -> float:
        """An interpolated time is only a guess."""
        is_guess = point.get("type") == "intp"
        return math.nan if is_guess else self.seconds(point, "time", math.nan, "seconds")

    def _events(self, tier: Element) -> list[_Event]:
        events = []
        for event in tier.iterfind("event"):
            where, points = self.where(event), (event.get("start"), event.get("end"))
            if lacking := [point for point in points if point not in self._places]:
                raise self.unreadable(where, f"the timeline has no point {lacking[0]!r}")
            text = "".join([event.text or "", *(note.tail or "" for note in event)])
            if text.strip():
                first, last = (self._places[point] for point in points)
                events.append(_Event(first, last, re.sub(r"\s+", " ", text), where))
        return sorted(events)


def _category(tier: Element) -> str:
    return tier.get("category") or tier.get("id", "")


def _known(before: float, time: float) -> float:
    return before if math.isnan(time) else time


def _whole_words(events: list[_Event]) -> list[_Event]:
    """Join the events that cut a word, as they do where another speaker starts within it.

    That shows only in a tier whose events usually end with a space, as EXMARaLDA intends.
    """
    seams = [a.text[-1] + b.text[0] for a, b in pairwise(events) if a.last == b.first]
    spaced = sum(event.text != event.text.strip() for event in events)
    if spaced < sum(bool(_CUTS_WORD.fullmatch(seam)) for seam in seams) / 2:
        return events
    joined = events[:1]
    for event in events[1:]:
        before = joined[-1]
        if before.last == event.first and _CUTS_WORD.fullmatch(before.text[-1] + event.text[0]):
            joined[-1] = before._replace(last=event.last, text=before.text + event.text)
        else:
            joined.append(event)
    return joined


def _goes_on(before: Span, span: Span, has_sentences: bool) -> bool:
    """Whether no known time parts two spans, or the second goes on with the first's sentence."""
    if span.start != before.end:
        return span.start < before.end
    is_open = has_sentences and not _ENDS_UTTERANCE.search(before.text)
    return is_open and span.end - before.start <= _LONGEST
