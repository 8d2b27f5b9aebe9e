"""ELAN's .eaf files: reading them, writing version 3.0, and adding tiers."""

import html
import math
import os
import re
from bisect import bisect
from collections.abc import Sequence
from itertools import count
from pathlib import Path, PurePath, PureWindowsPath
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mixphone.files import relative_path
from mixphone.formats import marks
from mixphone.formats.annotations import Annotations, Heading, MediaLink, Span, Tier, tiers_of
from mixphone.formats.text_files import read_text
from mixphone.formats.xml_files import XmlDocument, linked_paths
from mixphone.problems import Problems
from mixphone.transcript import Transcript

_DOCUMENT = {
    "AUTHOR": "mixphone",
    "DATE": "1970-01-01T00:00:00Z",  # required; fixed, so that one transcript gives one file
    "FORMAT": "3.0",
    "VERSION": "3.0",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
VALUE, _TYPE, MARK_PROPERTY = "ANNOTATION_VALUE", "default-lt", "mixphone"
_MEDIA_TYPES = {".wav": "audio/x-wav", ".mp4": "video/mp4"} | dict.fromkeys(
    [".avi", ".m4v", ".mkv", ".mov", ".mpeg", ".mpg", ".webm"], "video/*"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_RELATIVE_LINK = re.compile(
    r"""(<\w+_DESCRIPTOR\s[^<]*?RELATIVE_(?:MEDIA|LINK)_URL\s*=\s*)(["'])((?:(?!\2)[^:])+)\2"""
)
_ORDER = (
    *("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE"),
    *("CONSTRAINT", "MEDIA_DESCRIPTOR", "LINKED_FILE_DESCRIPTOR"),  # the last two are the header's
)
_DEEPEST = 50  # tiers below one another


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    document = ElanDocument(content := read_text(file, encoding), file)
    return Annotations(document.tiers, links=document.links(), marks=marks.find_all(content))


class ElanDocument(XmlDocument):
    """A parsed ELAN file. Its times are seconds on the annotations' clock."""

    program, root_tag = "ELAN", "ANNOTATION_DOCUMENT"

    def __init__(self, content: str, file: Path) -> None:
        super().__init__(content, file)
        root = self.root
        self._slots = {
            slot.get("TIME_SLOT_ID"): self.seconds(slot, "TIME_VALUE", math.nan)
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
            paths = linked_paths(media.get("RELATIVE_MEDIA_URL"), media.get("MEDIA_URL"))
            links.append(MediaLink(paths, self.seconds(media, "TIME_ORIGIN", 0.0)))
        return links

    def origin(self, audio: str) -> float | None:
        """Return the recording's second at which the clock starts; None if it links only others."""
        return origin_of(self.links(), Path(audio))

    def timed(self, annotation: Element) -> Element:
        """Return the annotation whose times this one has: itself, or one that it refers to."""
        return _lineage(annotation, "ANNOTATION_REF", self._annotations)[-1]

    def times(self, timed: Element) -> tuple[float, float]:
        start, end = (self._slots.get(timed.get(f"TIME_SLOT_REF{n}"), math.nan) for n in (1, 2))
        return start, end

    def own_times(self, tier: str) -> list[tuple[float, float]]:
        """Return the times of a tier's annotations, but not those that they take from a parent."""
        annotations = self.tier_elements[tier].iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")
        return [times for times in map(self.times, annotations) if not math.isnan(sum(times))]

    def _tier(self, tier: Element) -> Tier:
        spans: dict[Element, Span] = {}
        for annotation in tier.iterfind("ANNOTATION/*"):
            timed = self.timed(annotation)  # annotations that subdivide it are joined
            span = spans.get(timed) or Span(*self.times(timed), "", self.where(annotation))
            text = f"{span.text} {annotation.findtext(VALUE, '')}"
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


def origin_of(links: Sequence[MediaLink], audio: Path) -> float | None:
    """Return the origin that the link to this recording gives; None if they link only others."""
    for part in ("name", "stem"):  # the recording may have been converted
        for paths, origin in links:
            names = (getattr(PureWindowsPath(path), part).casefold() for path in paths)
            if getattr(audio, part).casefold() in names:
                return origin
    return None if links else 0.0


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
    return write(tiers_of(transcript), heading)


def write(tiers: Sequence[Tier], heading: Heading, into: ElanDocument | None = None) -> str:
    """Return a file of these tiers, after all that `into` holds, whose tree this changes.

    A tier is the child of the first of its ancestors whose annotations enclose all of its own.
    """
    root = into.root if into else Element("ANNOTATION_DOCUMENT", _DOCUMENT)
    header, order = (_child(root, tag) for tag in ("HEADER", "TIME_ORDER"))
    if not into:
        header.attrib = {"MEDIA_FILE": "", "TIME_UNITS": "milliseconds"}
    _link(header, heading)
    last = _child(header, "PROPERTY", NAME="lastUsedAnnotationId")
    ids = [f"a{last.text}", *(e.get("ANNOTATION_ID", "") for e in root.iter())]
    first = max((int(name[1:]) for name in ids if re.fullmatch(r"a\d{1,9}", name)), default=0)
    numbers, slots = count(first + 1), {slot.get("TIME_SLOT_ID") for slot in order}
    free = (name for n in count(1) if (name := f"ts{n}") not in slots)

    def new_slot(seconds: float) -> str:
        """Each boundary has its own slot, so that moving one moves no other."""
        name = next(free)
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(round(1000 * seconds)))
        return name

    parents = {tier.name: into.own_times(tier.name) for tier in into.tiers} if into else {}
    parents |= {tier.name: [span[:2] for span in tier.spans] for tier in tiers}
    for tier in tiers:
        parent = next((n for n in tier.ancestors if _encloses(parents.get(n, []), tier)), "")
        element = SubElement(root, "TIER", LINGUISTIC_TYPE_REF=_type(root, parent))
        given = {"TIER_ID": tier.name, "PARTICIPANT": tier.participant, "PARENT_REF": parent}
        element.attrib |= {key: value for key, value in given.items() if value}
        for span in tier.spans:
            annotation = SubElement(
                SubElement(element, "ANNOTATION"),
                "ALIGNABLE_ANNOTATION",
                ANNOTATION_ID=f"a{next(numbers)}",
                TIME_SLOT_REF1=new_slot(span.start),
                TIME_SLOT_REF2=new_slot(span.end),
            )
            SubElement(annotation, VALUE).text = span.text
    last.text = str(next(numbers) - 1)
    if heading.mark:
        SubElement(header, "PROPERTY", NAME=MARK_PROPERTY).text = heading.mark
    _put_in_order(root, header, order)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{legal(tostring(root, "unicode"))}\n'


def _child(parent: Element, tag: str, **keys: str) -> Element:
    """Return the child that has these attributes, which is added if there is none."""
    found = (child for child in parent.iterfind(tag) if keys.items() <= child.attrib.items())
    return SubElement(parent, tag, keys) if (child := next(found, None)) is None else child


def _link(header: Element, heading: Heading) -> None:
    """Link the recording from where the file will be saved, unless it links only others."""
    audio, descriptors = heading.audio, header.findall("MEDIA_DESCRIPTOR")
    relative = _relative_url(audio, heading.folder or audio.parent)
    for media in descriptors if heading.folder else []:
        if audio.name in linked_paths(media.get("RELATIVE_MEDIA_URL"), media.get("MEDIA_URL")):
            media.set("RELATIVE_MEDIA_URL", relative)
    if not descriptors:
        SubElement(
            header,
            "MEDIA_DESCRIPTOR",
            MEDIA_URL=absolute_url(Path(os.path.abspath(audio))),
            RELATIVE_MEDIA_URL=relative,
            MIME_TYPE=_MEDIA_TYPES.get(audio.suffix.lower(), "audio/*"),
        )


def _encloses(times: Sequence[tuple[float, float]], tier: Tier) -> bool:
    """Whether each of a tier's spans lies within one of these, to the millisecond."""
    outer = sorted((round(1000 * start), round(1000 * end)) for start, end in times)
    inner = ((round(1000 * span.start), round(1000 * span.end)) for span in tier.spans)
    return bool(outer) and all(
        (n := bisect(outer, (start, math.inf))) and end <= outer[n - 1][1] for start, end in inner
    )


def _type(root: Element, parent: str) -> str:
    """Return the linguistic type for a new tier, and declare it if it is new."""
    name, keys = _TYPE, {"TIME_ALIGNABLE": "true"}
    if parent:
        name, keys = "included-in", keys | {"CONSTRAINTS": "Included_In"}
        constraint = _child(root, "CONSTRAINT", STEREOTYPE="Included_In")
        constraint.attrib.setdefault("DESCRIPTION", "Within a parent annotation")  # pympi needs one
    known = {kind.get("LINGUISTIC_TYPE_ID"): kind.attrib for kind in root.iter("LINGUISTIC_TYPE")}
    # The file may have a type of that name, with other constraints or a vocabulary.
    while known.get(name, own := {"LINGUISTIC_TYPE_ID": name} | keys) != own:
        name += "+"
    _child(root, "LINGUISTIC_TYPE", **own)
    return name


def _put_in_order(root: Element, header: Element, order: Element) -> None:
    """Sort elements as the schema wants, and slots by time. A slot with no time keeps its place."""
    for parent in (root, header):
        parent[:] = sorted(parent, key=lambda child: [*_ORDER, child.tag].index(child.tag))
    times, latest = {}, 0.0
    for slot in order:
        times[slot] = latest = float(slot.get("TIME_VALUE", "").strip().replace(",", ".") or latest)
    order[:] = sorted(order, key=times.__getitem__)


def absolute_url(path: PurePath) -> str:
    """Return a link as ELAN writes it: not percent-encoded, with a share's server as its host."""
    written = path.as_posix()
    return f"file:{written}" if written.startswith("//") else f"file:///{written.lstrip('/')}"


def _relative_url(path: Path, folder: Path) -> str:
    """Return the link to a file from an ELAN file in `folder`; across drives, its name alone."""
    relative = relative_path(path, folder) or path.name
    return relative if relative.startswith("../") else f"./{relative}"


def legal(text: str) -> str:
    """Return the text without the characters that XML forbids."""
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def with_links_from(content: str, old_folder: Path, new_folder: Path) -> str:
    from xml.sax.saxutils import quoteattr  # slow to import

    def moved(link: re.Match[str]) -> str:
        file = os.path.normpath(old_folder.resolve() / html.unescape(link[3]))
        return link[1] + quoteattr(_relative_url(Path(file), new_folder))

    return _RELATIVE_LINK.sub(moved, content)
