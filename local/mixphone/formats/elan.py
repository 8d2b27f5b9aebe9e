"""An ELAN file whose empty annotations get text and a mark, while every other byte stays."""

import codecs
import difflib
import html
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from mixphone.corpus.importers.elan import parse_tiers
from mixphone.corpus.tiers import tier as marked
from mixphone.formats import marks
from mixphone.formats.eaf import MARK_PROPERTY, legal, relative_url
from mixphone.problems import FileError

_VALUE = "ANNOTATION_VALUE"
_BYTE_ORDER = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_RELATIVE_LINK = re.compile(
    r"""(<\w+_DESCRIPTOR\s[^<]*?RELATIVE_(?:MEDIA|LINK)_URL\s*=\s*)(["'])((?:(?!\2)[^:])+)\2"""
)
_MEND = "open it in ELAN and save it again, or restore it from a backup"


class Blank(NamedTuple):
    start: float  # seconds on the annotations' clock
    end: float
    value: Element


class ElanFile:
    def __init__(self, path: Path) -> None:
        self.path, self._places = path, dict[Element, list[int]]()
        try:
            self._codec = _codec(data := path.read_bytes())
            self._xml = data.decode(self._codec).encode()
            self._root = self._parse()
        except OSError as error:
            raise FileError(path, str(error.strerror).lower(), "check the path") from None
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise FileError(path, f"not readable as an ELAN file ({error})", _MEND) from None
        self._tiers = parse_tiers(self._xml.decode(), path)

    def origin(self, audio: str) -> float | None:
        """The recording's second at which the clock starts. None if it links only others."""
        links = self._root.findall("HEADER/MEDIA_DESCRIPTOR")
        names = {PureWindowsPath(unquote(one.get("MEDIA_URL", ""))): one for one in links[::-1]}
        for part in ("name", "stem"):  # the recording may have been converted
            for name, link in names.items():
                if getattr(name, part).casefold() == getattr(Path(audio), part).casefold():
                    return _seconds(link.get("TIME_ORIGIN")) or 0.0
        return None if links else 0.0

    def blanks(self, name: str) -> tuple[list[Blank], int]:
        """The tier's empty annotations in order, and how many more lack times of their own."""
        root, found = self._root, list[Blank]()
        slots = {
            s.get("TIME_SLOT_ID"): _seconds(s.get("TIME_VALUE")) for s in root.iter("TIME_SLOT")
        }
        by_id = {one.get("ANNOTATION_ID", ""): one for one in root.iterfind("TIER/ANNOTATION/*")}
        timed = {one: _timed(one, by_id) for one in self._tier(name).iterfind("ANNOTATION/*")}
        sharers = Counter(timed.values())  # the parts of a symbolic subdivision
        empty = [one for one in timed if not one.findtext(_VALUE, "").strip()]
        for one in empty:
            start, end = (slots.get(timed[one].get(f"TIME_SLOT_REF{n}")) for n in (1, 2))
            value, alone = one.find(_VALUE), sharers[timed[one]] == 1
            if alone and value is not None and start is not None and end and start < end:
                found.append(Blank(start, end, value))
        apart = list[Blank]()  # ELAN allows no overlap within a tier, but other programs do
        for blank in sorted(found, key=lambda blank: blank.start):
            if not apart or apart[-1].end <= blank.start:
                apart.append(blank)
        return apart, len(empty) - len(apart)

    def filled(self, texts: Mapping[Element, str]) -> bytes:
        parts, done = [], 0
        for value in sorted(texts, key=self._places.__getitem__):
            start, closing = self._places[value]
            stop = self._xml.index(b">", start) + 1
            if not self._xml.endswith(b"/>", start, stop):
                stop = self._xml.index(b">", closing) + 1
            written = f"<{_VALUE}>{escape(legal(texts[value]))}</{_VALUE}>"
            parts += [self._xml[done:start].decode(), written]
            done = stop
        content = "".join([*parts, self._xml[done:].decode()])
        return self._marked(content).encode(self._codec, "xmlcharrefreplace")

    def _marked(self, content: str) -> str:
        """Mark the annotations that have just been filled, and those that were a model's before."""
        tiers = parse_tiers(content, self.path)
        if not (new := marked.annotations(tiers) - marked.annotations(self._tiers)):
            return content
        if (whole := marked.mark_of(self._tiers)) in content:
            return content.replace(whole, marked.mark_of(tiers))
        mark = marks.mark(marks.FILLED, *sorted(new | marked.still_as_filled(self._tiers, content)))
        if earlier := marks.find(marks.FILLED, content):
            return content.replace(earlier[0], mark)
        return self._with_property(content, f'<PROPERTY NAME="{MARK_PROPERTY}">{mark}</PROPERTY>')

    def _with_property(self, content: str, element: str) -> str:
        """Put it last in the header. That comes before any annotation, so it has not moved."""
        xml, header = content.encode(), self._root.find("HEADER")
        if header is None:
            start = stop = self._places[self._root[0]][0]
            element = f"<HEADER>{element}</HEADER>"
        elif xml.startswith(b"</HEADER", end := self._places[header][1]):
            start = stop = end
        else:
            start, stop, element = end - len("/>"), end, f">{element}</HEADER>"
        return xml[:start].decode() + element + xml[stop:].decode()

    def _tier(self, name: str) -> Element:
        tiers = {tier.get("TIER_ID", ""): tier for tier in self._root.iter("TIER")}
        if name not in tiers:
            nearest = difflib.get_close_matches(name, tiers, 20, 0)
            advice = f"choose from: {', '.join(nearest)}" if tiers else "add it in ELAN"
            raise FileError(self.path, f"it has no tier {name!r}", advice)
        for kind in self._root.iterfind("LINGUISTIC_TYPE[@CONTROLLED_VOCABULARY_REF]"):
            if kind.get("LINGUISTIC_TYPE_ID") == tiers[name].get("LINGUISTIC_TYPE_REF"):
                cause = f"the tier {name!r} takes only a controlled vocabulary"
                raise FileError(self.path, cause, "choose a tier of free text")
        return tiers[name]

    def _parse(self) -> Element:
        """Notes the bytes at which each element's two tags begin."""
        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

        def note(element: Element) -> None:
            self._places.setdefault(element, []).append(parser.CurrentByteIndex)

        def refuse(*_: object) -> None:
            raise ValueError("it has a DOCTYPE, and XML entities are never expanded")

        parser.StartElementHandler = lambda tag, keys: note(builder.start(tag, keys))
        parser.EndElementHandler = lambda tag: note(builder.end(tag))
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
        parser.Parse(self._xml, True)
        if (root := builder.close()).tag != "ANNOTATION_DOCUMENT":
            raise ValueError("it is another kind of XML")
        return root


def relinked(data: bytes, old_folder: Path, new_folder: Path) -> bytes:
    """Return an ELAN file whose relative links lead to the same files from another folder."""

    def moved(link: re.Match[str]) -> str:
        file = os.path.normpath(old_folder.resolve() / html.unescape(link[3]))
        return link[1] + quoteattr(relative_url(Path(file), new_folder))

    codec = _codec(data)
    return _RELATIVE_LINK.sub(moved, data.decode(codec)).encode(codec, "xmlcharrefreplace")


def _codec(data: bytes) -> str:
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data, re.I)
    return _BYTE_ORDER.get(data[:2]) or (declared[1].decode() if declared else "utf-8")


def _timed(annotation: Element, by_id: dict[str, Element]) -> Element:
    """The annotation whose times this one has."""
    seen = set()
    while (parent := annotation.get("ANNOTATION_REF", "")) in by_id and parent not in seen:
        seen.add(parent)
        annotation = by_id[parent]
    return annotation


def _seconds(milliseconds: str | None) -> float | None:
    is_time = milliseconds and re.fullmatch(r"\s*-?\d{1,12}(\.\d+)?\s*", milliseconds)
    return float(is_time[0]) / 1000 if is_time else None
