"""Filling the empty annotations of an ELAN file, while every other byte stays as it is."""

import codecs
import difflib
import html
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mixphone.formats import marks
from mixphone.formats.elan import MARK_PROPERTY, VALUE, ElanDocument, legal, with_links_from
from mixphone.formats.text_files import declared_encoding
from mixphone.problems import FileError

_BYTE_ORDER = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class Blank(NamedTuple):
    """An empty annotation, with its times in seconds on the annotations' clock."""

    start: float
    end: float
    value: Element


class ElanFile(ElanDocument):
    """An ELAN file whose empty annotations get text, and the mark of a model's."""

    def __init__(self, path: Path) -> None:
        try:
            self._codec = _codec(data := path.read_bytes())
            content = data.decode(self._codec)
        except OSError as error:
            raise FileError(path, str(error.strerror).lower(), "check the path") from None
        except (LookupError, ValueError) as error:
            raise self.unreadable(path, error) from None
        super().__init__(content, path)

    def blanks(self, name: str) -> tuple[list[Blank], int]:
        """Return a tier's empty annotations in order, and how many more lack times of their own."""
        timed = {a: self.timed(a) for a in self._tier_to_fill(name).iterfind("ANNOTATION/*")}
        sharers = Counter(timed.values())  # the parts of a symbolic subdivision
        empty = [annotation for annotation in timed if not annotation.findtext(VALUE, "").strip()]
        found = []
        for annotation in empty:
            (start, end), value = self.times(timed[annotation]), annotation.find(VALUE)
            if sharers[timed[annotation]] == 1 and value is not None and start < end:
                found.append(Blank(start, end, value))
        apart = list[Blank]()  # ELAN allows no overlap within a tier, but other programs do
        for blank in sorted(found, key=lambda blank: blank.start):
            if not apart or apart[-1].end <= blank.start:
                apart.append(blank)
        return apart, len(empty) - len(apart)

    def filled(self, texts: Mapping[Element, str]) -> bytes:
        """Return the file's bytes, with a text in place of each of these blanks' values."""
        parts, done = [], 0
        for value in sorted(texts, key=self.offsets.__getitem__):
            start, closing = self.offsets[value]
            stop = self.xml.index(b">", start) + 1
            if not self.xml.endswith(b"/>", start, stop):
                stop = self.xml.index(b">", closing) + 1
            text = html.escape(legal(texts[value]), quote=False)
            parts += [self.xml[done:start].decode(), f"<{VALUE}>{text}</{VALUE}>"]
            done = stop
        content = "".join([*parts, self.xml[done:].decode()])
        return self._marked(content).encode(self._codec, "xmlcharrefreplace")

    def _tier_to_fill(self, name: str) -> Element:
        tiers = {tier.name: tier for tier in self.tiers}
        if name not in self.tier_elements:
            nearest = difflib.get_close_matches(name, tiers, 20, 0)
            advice = f"choose from: {', '.join(nearest)}" if tiers else "add it in ELAN"
            raise FileError(self.file, f"it has no tier {name!r}", advice)
        if tiers[name].controlled:
            cause = f"the tier {name!r} takes only a controlled vocabulary"
            raise FileError(self.file, cause, "choose a tier of free text")
        return self.tier_elements[name]

    def _marked(self, content: str) -> str:
        """Mark the annotations that have just been filled, and those that were a model's before."""
        tiers = ElanDocument(content, self.file).tiers
        if not (new := marks.checksums_of_spans(tiers) - marks.checksums_of_spans(self.tiers)):
            return content
        if (whole := marks.mark_of_tiers(self.tiers)) in content:
            return content.replace(whole, marks.mark_of_tiers(tiers))
        earlier = marks.find(marks.FILLED, content)
        mark = marks.mark(marks.FILLED, *sorted(new | marks.still_as_filled(self.tiers, earlier)))
        if earlier:
            return content.replace(earlier[0], mark)
        return self._in_header(content, f'<PROPERTY NAME="{MARK_PROPERTY}">{mark}</PROPERTY>')

    def _in_header(self, content: str, element: str) -> str:
        """Put an element last in the header, which precedes every annotation and has not moved."""
        xml, header = content.encode(), self.root.find("HEADER")
        if header is None:
            start = stop = self.offsets[self.root[0]][0]
            element = f"<HEADER>{element}</HEADER>"
        elif xml.startswith(b"</HEADER", end := self.offsets[header][1]):
            start = stop = end
        else:
            start, stop, element = end - len("/>"), end, f">{element}</HEADER>"
        return xml[:start].decode() + element + xml[stop:].decode()


def relinked(data: bytes, old_folder: Path, new_folder: Path) -> bytes:
    """Return an ELAN file whose relative links lead to the same files from another folder."""
    content = with_links_from(data.decode(codec := _codec(data)), old_folder, new_folder)
    return content.encode(codec, "xmlcharrefreplace")


def _codec(data: bytes) -> str:
    """Return the codec that gives the same bytes back, byte-order mark included."""
    return _BYTE_ORDER.get(data[:2]) or declared_encoding(data) or "utf-8"
