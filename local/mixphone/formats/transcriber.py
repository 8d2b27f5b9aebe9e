"""Transcriber's .trs files, in which a turn is cut into utterances at each `Sync`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from mixphone.formats.annotations import Annotations, MediaLink, Span
from mixphone.formats.language_tags import tagged
from mixphone.formats.text_files import read_text
from mixphone.formats.xml_files import XmlDocument, linked_paths
from mixphone.problems import Problems

# What an event stands for if it covers no words. Other events, and comments, only describe speech.
_MARKERS = {"noise": "[noise]", "language": "[unintelligible]", "pronounce": "[unintelligible]"}


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    document = _Document(read_text(file, encoding), file)
    root, turns = document.root, list[Span]()
    names = {s.get("id"): s.get("name", "").strip() for s in root.iter("Speaker")}
    for section in root.iter("Section"):
        spans: list[Span] = []
        for turn in section.iter("Turn"):
            speakers = [names.get(key) or key for key in turn.get("speaker", "").split()]
            spans += document.utterances(turn, speakers)
        if spans and section.get("type") == "nontrans":
            cause = "this section has text, but is marked as not transcribed"
            advice = "to use its text, change the section's type in Transcriber"
            problems.skip(document.where(section), cause, advice)
        else:
            turns += spans
    link = MediaLink(linked_paths(root.get("audio_filename")), 0.0)
    comments = [span for turn in root.iter("Turn") for span in document.comments(turn)]
    return Annotations(turns=turns, links=[link], comments=comments)


class _Document(XmlDocument):
    program, root_tag, names_dtd = "Transcriber", "Trans", True

    def utterances(self, turn: Element, speakers: Sequence[str]) -> Iterator[Span]:
        """Yield what each speaker says between one `Sync` of a turn and the next."""
        # Several people may share a turn. `Who` then gives the number of the one who is speaking.
        numbered = {str(number): name for number, name in enumerate(speakers, 1)}
        who = "" if len(speakers) > 1 else "1"
        texts = [defaultdict[str, list[str]](list)]
        languages: dict[str, str] = {}  # of the stretch that each speaker has begun
        for element in (turn, *turn):
            if element.tag == "Sync":
                texts.append(defaultdict(list))
            elif element.tag == "Who":
                who = element.get("nb", "")
            words = ((turn.text if element is turn else element.tail) or "").split()
            said = texts[-1][who]
            if element.tag in ("Event", "Vocal"):
                kind, code = element.get("type", "noise"), element.get("desc", "")
                match kind, element.get("extent", "instantaneous"):
                    case _, "instantaneous" if kind in _MARKERS:
                        said.append(_MARKERS[kind])
                    case "language", "begin":
                        languages[who] = code
                    case "language", "end":
                        languages[who] = ""
                    case "language", "previous" if said and "@s:" not in said[-1]:
                        said[-1] = tagged(said[-1], code)
                    case "language", "next" if not languages.get(who):
                        words[:1] = (tagged(word, code) for word in words[:1])
            said += (tagged(word, languages.get(who, "")) for word in words)
        for stretch, by_who in zip(self._stretches(turn), texts, strict=True):
            for who, said in by_who.items():
                if any(re.search(r"\w", word) for word in said if word != _MARKERS["noise"]):
                    yield stretch._replace(text=" ".join(said), speaker=numbered.get(who, ""))

    def comments(self, turn: Element) -> Iterator[Span]:
        """Yield the descriptions in the comments and events from each `Sync` to the next."""
        described: list[list[str]] = [[]]
        for element in turn:
            if element.tag == "Sync":
                described.append([])
            elif element.get("desc") and element.get("extent") != "end":
                described[-1].append(element.attrib["desc"])
        for stretch, texts in zip(self._stretches(turn), described, strict=True):
            if texts:
                yield stretch._replace(text=" | ".join(texts))

    def _stretches(self, turn: Element) -> Iterator[Span]:
        """Yield the times from a turn's start, and from each of its `Sync`s, to the next."""
        bounds = [(turn, "startTime"), *((s, "time") for s in turn.iterfind("Sync"))]
        for bound, following in pairwise([*bounds, (turn, "endTime")]):
            start, end = (self.seconds(*x, math.nan, "seconds") for x in (bound, following))
            yield Span(start, end, "", self.where(bound[0]))
