"""ELAN's .eaf files: reading them, writing version 3.0, and filling their empty annotations."""

import codecs
import difflib
import html
import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PurePath, PureWindowsPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, indent, tostring
from xml.parsers import expat

from mixphone.files import relative_path
from mixphone.formats import marks
from mixphone.formats.annotations import Annotations, Heading, MediaLink, Span, Tier, tiers_of
from mixphone.formats.text_files import declared_encoding, read_text
from mixphone.problems import FileError, Problems
from mixphone.transcript import Transcript

_DOCUMENT = {
    "AUTHOR": "mixphone",
    "DATE": "1970-01-01T00:00:00Z",  # required; fixed, so that one transcript gives one file
    "FORMAT": "3.0",
    "VERSION": "3.0",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_VALUE, _TYPE, _MARK_PROPERTY = "ANNOTATION_VALUE", "default-lt", "mixphone"
_MEDIA_TYPES = {".wav": "audio/x-wav", ".mp4": "video/mp4"} | dict.fromkeys(
    [".avi", ".m4v", ".mkv", ".mov", ".mpeg", ".mpg", ".webm"], "video/*"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# What stands before a link's path. A network share, as in file://server/share, keeps two slashes.
_SCHEME = re.compile("^file:(/+(?=[A-Za-z]:)|//(localhost)?(?=/)|//(?=[.]))?")
_RELATIVE_LINK = re.compile(
    r"""(<\w+_DESCRIPTOR\s[^<]*?RELATIVE_(?:MEDIA|LINK)_URL\s*=\s*)(["'])((?:(?!\2)[^:])+)\2"""
)
_BYTE_ORDER = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_DEEPEST = 50  # tiers below one another
_SAVE_AGAIN = "open it in ELAN and save it again, or restore it from a backup"


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    document = ElanDocument(content := read_text(file, encoding), file)
    return Annotations(document.tiers, links=document.links(), marks=marks.find_all(content))


class ElanDocument:
    """A parsed ELAN file. Its times are seconds on the annotations' clock."""

    def __init__(self, content: str, file: Path) -> None:
        self.file, self.xml = file, content.encode()
        self.offsets: dict[Element, list[int]] = {}  # where in `xml` an element's two tags begin
        self._lines: dict[Element, int] = {}
        self.root = root = self._parse()
        self._slots = {
            slot.get("TIME_SLOT_ID"): self._seconds(slot, "TIME_VALUE", math.nan)
            for slot in root.iter("TIME_SLOT")
        }
        self._annotations = {a.get("ANNOTATION_ID"): a for a in root.iterfind("TIER/ANNOTATION/*")}
        self._types = {t.get("LINGUISTIC_TYPE_ID"): t.attrib for t in root.iter("LINGUISTIC_TYPE")}
        self.tier_elements = {tier.get("TIER_ID"): tier for tier in root.iter("TIER")}
        self.tiers = list(map(self._tier, self.tier_elements.values()))

    def links(self) -> list[MediaLink]:
        """Return the linked recordings, with audio before video."""
        descriptors = self.root.findall("HEADER/MEDIA_DESCRIPTOR")
        descriptors.sort(key=lambda media: not media.get("MIME_TYPE", "").startswith("audio"))
        links = []
        for media in descriptors:
            urls = filter(None, [media.get("RELATIVE_MEDIA_URL"), media.get("MEDIA_URL")])
            paths = [_SCHEME.sub("", path) for url in urls for path in (url, unquote(url))]
            # Links go stale when files move, so the bare name is tried beside the document.
            paths += [re.split(r"[/\\]", path)[-1] for path in paths]
            links.append(MediaLink(paths, self._seconds(media, "TIME_ORIGIN", 0.0)))
        return links

    def timed(self, annotation: Element) -> Element:
        """Return the annotation whose times this one has: itself, or one that it refers to."""
        return _lineage(annotation, "ANNOTATION_REF", self._annotations)[-1]

    def times(self, timed: Element) -> tuple[float, float]:
        start, end = (self._slots.get(timed.get(f"TIME_SLOT_REF{n}"), math.nan) for n in (1, 2))
        return start, end

    def _tier(self, tier: Element) -> Tier:
        spans: dict[Element, Span] = {}
        for annotation in tier.iterfind("ANNOTATION/*"):
            timed = self.timed(annotation)  # annotations that subdivide it are joined
            span = spans.get(timed) or Span(*self.times(timed), "", self._where(annotation))
            text = f"{span.text} {annotation.findtext(_VALUE, '')}"
            spans[timed] = span._replace(text=text.strip())
        lineage = _lineage(tier, "PARENT_REF", self.tier_elements)
        participants = (t.get("PARTICIPANT", "").strip("*? ") for t in lineage)  # FLEx writes ***
        type_name = tier.get("LINGUISTIC_TYPE_REF", "")
        return Tier(
            tier.get("TIER_ID", ""),
            sorted(_joined(spans), key=lambda span: (math.isnan(span.start), span.start)),
            participant=next(filter(None, participants), ""),
            ancestors=tuple(ancestor.get("TIER_ID", "") for ancestor in lineage[1:]),
            type=type_name,
            language=tier.get("LANG_REF", ""),
            controlled="CONTROLLED_VOCABULARY_REF" in self._types.get(type_name, {}),
        )

    def _parse(self) -> Element:
        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

        def note(element: Element) -> None:
            self.offsets.setdefault(element, []).append(parser.CurrentByteIndex)
            self._lines.setdefault(element, parser.CurrentLineNumber)

        def refuse_doctype(*_: object) -> None:
            raise FileError(
                f"{self.file}:{parser.CurrentLineNumber}",
                "it has a DOCTYPE, and XML entities are never expanded",
                "remove the DOCTYPE and its entities; ELAN writes none",
            )

        parser.StartElementHandler = lambda tag, keys: note(builder.start(tag, keys))
        parser.EndElementHandler = lambda tag: note(builder.end(tag))
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_doctype
        try:
            parser.Parse(self.xml, True)
        except expat.ExpatError as error:
            where = f"{self.file}:{error.lineno}"
            raise _unreadable(where, f"broken XML: {expat.ErrorString(error.code)}") from None
        if (root := builder.close()).tag != "ANNOTATION_DOCUMENT":
            raise _unreadable(self._where(root), "it is another kind of XML")
        return root

    def _where(self, element: Element) -> str:
        return f"{self.file}:{self._lines[element]}"

    def _seconds(self, element: Element, attribute: str, default: float) -> float:
        if (value := element.get(attribute)) is None:
            return default
        if not re.fullmatch(r"-?\d{1,12}(\.\d+)?", value.strip()):
            raise _unreadable(self._where(element), f"{value!r} is not a time in milliseconds")
        return float(value) / 1000


def _unreadable(where: object, reason: object) -> FileError:
    return FileError(where, f"not readable as an ELAN file ({reason})", _SAVE_AGAIN)


def _lineage(element: Element, link: str, by_id: dict[str | None, Element]) -> list[Element]:
    """Return an element, the one that its attribute `link` names, and so on."""
    chain = [element]
    while len(chain) < _DEEPEST and (key := chain[-1].get(link)) and key in by_id:
        if by_id[key] in chain:
            break
        chain.append(by_id[key])
    return chain


def _joined(spans: dict[Element, Span]) -> list[Span]:
    """Join the parts of a time subdivision wherever the slot between them has no time."""
    starting = {timed.get("TIME_SLOT_REF1"): timed for timed in spans}
    left = dict(spans)
    for first in (timed for timed, span in spans.items() if not math.isnan(span.start)):
        last = first
        while math.isnan(left[first].end):
            last = starting.get(last.get("TIME_SLOT_REF2"), first)
            if last is first or last not in left:
                break
            part = left.pop(last)
            left[first] = left[first]._replace(end=part.end, text=f"{left[first].text} {part.text}")
    return list(left.values())


def render(transcript: Transcript, heading: Heading) -> str:
    document, audio = Element("ANNOTATION_DOCUMENT", _DOCUMENT), heading.audio
    header = SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(
        header,
        "MEDIA_DESCRIPTOR",
        MEDIA_URL=absolute_url(Path(os.path.abspath(audio))),
        RELATIVE_MEDIA_URL=_relative_url(audio, heading.folder or audio.parent),
        MIME_TYPE=_MEDIA_TYPES.get(audio.suffix.lower(), "audio/*"),
    )
    slots, count = SubElement(document, "TIME_ORDER"), 0

    def new_slot(seconds: float) -> str:
        """Each boundary has its own slot, so that moving one moves no other."""
        name = f"ts{len(slots) + 1}"
        SubElement(slots, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(round(1000 * seconds)))
        return name

    for tier in tiers_of(transcript):
        element = SubElement(document, "TIER", LINGUISTIC_TYPE_REF=_TYPE, TIER_ID=tier.name)
        if tier.participant:
            element.set("PARTICIPANT", tier.participant)
        for span in tier.spans:
            count += 1
            annotation = SubElement(
                SubElement(element, "ANNOTATION"),
                "ALIGNABLE_ANNOTATION",
                ANNOTATION_ID=f"a{count}",
                TIME_SLOT_REF1=new_slot(span.start),
                TIME_SLOT_REF2=new_slot(span.end),
            )
            SubElement(annotation, _VALUE).text = span.text
    slots[:] = sorted(slots, key=lambda slot: int(slot.attrib["TIME_VALUE"]))
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(count)
    if heading.mark:
        SubElement(header, "PROPERTY", NAME=_MARK_PROPERTY).text = heading.mark
    SubElement(document, "LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID=_TYPE, TIME_ALIGNABLE="true")
    indent(document)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{_legal(tostring(document, "unicode"))}\n'


def absolute_url(path: PurePath) -> str:
    """Return a link as ELAN writes it: not percent-encoded, with a share's server as its host."""
    written = path.as_posix()
    return f"file:{written}" if written.startswith("//") else f"file:///{written.lstrip('/')}"


def _relative_url(path: Path, folder: Path) -> str:
    """Return the link to a file from an ELAN file in `folder`; across drives, its name alone."""
    relative = relative_path(path, folder) or path.name
    return relative if relative.startswith("../") else f"./{relative}"


def _legal(text: str) -> str:
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)


class Blank(NamedTuple):
    """An empty annotation, with its times in seconds on the annotations' clock."""

    start: float
    end: float
    value: Element


class ElanFile(ElanDocument):
    """An ELAN file whose empty annotations get text and a mark, while every other byte stays."""

    def __init__(self, path: Path) -> None:
        try:
            self._codec = _codec(data := path.read_bytes())
            content = data.decode(self._codec)
        except OSError as error:
            raise FileError(path, str(error.strerror).lower(), "check the path") from None
        except (LookupError, ValueError) as error:
            raise _unreadable(path, error) from None
        super().__init__(content, path)

    def origin(self, audio: str) -> float | None:
        """Return the recording's second at which the clock starts; None if it links only others."""
        links = self.links()
        for part in ("name", "stem"):  # the recording may have been converted
            for paths, origin in links:
                names = (getattr(PureWindowsPath(path), part).casefold() for path in paths)
                if getattr(Path(audio), part).casefold() in names:
                    return origin
        return None if links else 0.0

    def blanks(self, name: str) -> tuple[list[Blank], int]:
        """Return a tier's empty annotations in order, and how many more lack times of their own."""
        timed = {a: self.timed(a) for a in self._tier_to_fill(name).iterfind("ANNOTATION/*")}
        sharers = Counter(timed.values())  # the parts of a symbolic subdivision
        empty = [annotation for annotation in timed if not annotation.findtext(_VALUE, "").strip()]
        found = []
        for annotation in empty:
            (start, end), value = self.times(timed[annotation]), annotation.find(_VALUE)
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
            text = html.escape(_legal(texts[value]), quote=False)
            parts += [self.xml[done:start].decode(), f"<{_VALUE}>{text}</{_VALUE}>"]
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
        return self._in_header(content, f'<PROPERTY NAME="{_MARK_PROPERTY}">{mark}</PROPERTY>')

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
    from xml.sax.saxutils import quoteattr  # slow to import

    def moved(link: re.Match[str]) -> str:
        file = os.path.normpath(old_folder.resolve() / html.unescape(link[3]))
        return link[1] + quoteattr(_relative_url(Path(file), new_folder))

    codec = _codec(data)
    return _RELATIVE_LINK.sub(moved, data.decode(codec)).encode(codec, "xmlcharrefreplace")


def _codec(data: bytes) -> str:
    """Return the codec that gives the same bytes back, byte-order mark included."""
    return _BYTE_ORDER.get(data[:2]) or declared_encoding(data) or "utf-8"
