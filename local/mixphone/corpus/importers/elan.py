"""ELAN's .eaf files."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import (
    Found,
    Span,
    report_second,
    report_unchecked,
    report_unmatched,
)
from mixphone.corpus.tiers import tier as marked
from mixphone.corpus.tiers.reading import utterances
from mixphone.corpus.tiers.tier import Document, Tier
from mixphone.formats import marks
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError

# What stands before a link's path. A network share, as in file://server/share, keeps two slashes.
_SCHEME = re.compile("^file:(/+(?=[A-Za-z]:)|//(localhost)?(?=/)|//(?=[.]))?")
_ADVICE = "open it in ELAN and save it again, or restore it from a backup"
_DEEPEST = 50  # tiers below one another
_WHERE = " where"  # no attribute of the file can have this name


def find(folder: Folder) -> Iterator[Found]:
    documents, turns = [], {}
    for file in folder.untaken(".eaf"):
        try:
            document = _parse(content := read_xml(file, folder.encoding), file)
            audio, origin = _media(folder, file, document)
            if audio is None:
                report_unmatched(folder, file)
            elif folder.is_taken(audio):
                report_second(folder, file, audio)
            else:
                tiers = marked.as_corrected(_tiers(document), content)
                if filled := marked.still_as_filled(tiers, content):
                    step = f"or remove the file's mark, which begins with {marks.FILLED}"
                    report_unchecked(folder, file, f"{len(filled)} of its annotations", step)
                    tiers = marked.without(tiers, filled)
                # A filled copy wins over its original only once a person has corrected it.
                turns[file] = 1 if filled else -1 if marks.FILLED in content else 0
                documents.append(Document(file, audio, [_later(tier, origin) for tier in tiers]))
        except FileError as error:
            error.report(folder.problems)
    return utterances(folder, sorted(documents, key=lambda document: turns[document.file]))


def read_xml(file: Path, encoding: str | None) -> str:
    return read_text(file, encoding or _declared_code_page(file))


def parse_tiers(content: str, file: Path) -> list[Tier]:
    """Return the tiers, on the annotations' own clock. `file` is only for messages."""
    return _tiers(_parse(content, file))


def _parse(content: str, file: Path) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate()

    def where() -> str:
        return f"{file}:{parser.CurrentLineNumber}"

    def refuse(*_: object) -> None:
        cause = "it has a DOCTYPE, and XML entities are never expanded"
        raise FileError(where(), cause, "remove the DOCTYPE and its entities; ELAN writes none")

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, keys: builder.start(tag, keys | {_WHERE: where()})
    parser.EndElementHandler, parser.CharacterDataHandler = builder.end, builder.data
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = f"broken XML ({expat.ErrorString(error.code)})"
        raise FileError(f"{file}:{error.lineno}", cause, _ADVICE) from None
    document = builder.close()
    if document.tag != "ANNOTATION_DOCUMENT":
        raise FileError(document.get(_WHERE), "not an ELAN document", _ADVICE)
    return document


def _declared_code_page(file: Path) -> str | None:
    head = file.read_bytes()[:100] if file.is_file() and os.access(file, os.R_OK) else b""
    match = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", head, re.IGNORECASE)
    return match[1].decode() if match else None


def _media(folder: Folder, file: Path, document: Element) -> tuple[Path | None, float]:
    """The recording, and the time in it at which the annotations' clock starts."""
    links = document.findall("HEADER/MEDIA_DESCRIPTOR")
    links.sort(key=lambda link: not link.get("MIME_TYPE", "").startswith("audio"))
    for link in links:
        urls = filter(None, [link.get("RELATIVE_MEDIA_URL"), link.get("MEDIA_URL")])
        paths = [_SCHEME.sub("", path) for url in urls for path in (url, unquote(url))]
        # Links go stale when files move, so the bare name is tried beside the document.
        paths += [re.split(r"[/\\]", path)[-1] for path in paths]
        for path in paths:
            if audio := folder.locate(os.path.normpath(file.parent / path)):
                return audio, _seconds(link, "TIME_ORIGIN", 0.0)
    return folder.recording_of(file), _seconds(links[0], "TIME_ORIGIN", 0.0) if links else 0.0


def _later(tier: Tier, seconds: float) -> Tier:
    spans = [s._replace(start=s.start + seconds, end=(s.end or 0) + seconds) for s in tier.spans]
    return replace(tier, spans=spans)


def _tiers(document: Element) -> list[Tier]:
    slots = {
        slot.get("TIME_SLOT_ID"): _seconds(slot, "TIME_VALUE", math.nan)
        for slot in document.iter("TIME_SLOT")
    }
    annotations = {one.get("ANNOTATION_ID"): one for one in document.iterfind("TIER/ANNOTATION/*")}
    tiers = {tier.get("TIER_ID"): tier for tier in document.iter("TIER")}
    types = {one.get("LINGUISTIC_TYPE_ID"): one.attrib for one in document.iter("LINGUISTIC_TYPE")}
    result = []
    for name, tier in tiers.items():
        spans: dict[Element, Span] = {}
        for annotation in tier.iterfind("ANNOTATION/*"):
            # One that refers to another has its times; several that subdivide it are joined.
            timed = _lineage(annotation, "ANNOTATION_REF", annotations)[-1]
            start, end = (slots.get(timed.get(f"TIME_SLOT_REF{n}"), math.nan) for n in (1, 2))
            span = spans.get(timed) or Span(start, end, "", annotation.attrib[_WHERE])
            text = f"{span.text} {annotation.findtext('ANNOTATION_VALUE', '')}"
            spans[timed] = span._replace(text=text.strip())
        lineage = _lineage(tier, "PARENT_REF", tiers)
        # FLEx writes *** for nobody.
        participants = (one.get("PARTICIPANT", "").strip("*? ") for one in lineage)
        kind = types.get(type_name := tier.get("LINGUISTIC_TYPE_REF", ""), {})
        result.append(
            Tier(
                name or "",
                sorted(_aligned(spans), key=lambda span: (math.isnan(span.start), span.start)),
                next(filter(None, participants), ""),
                tuple(one.get("TIER_ID", "") for one in lineage[1:]),
                type_name,
                tier.get("LANG_REF", ""),
                "CONTROLLED_VOCABULARY_REF" in kind,
            )
        )
    return result


def _aligned(spans: dict[Element, Span]) -> list[Span]:
    """The parts of a time subdivision are joined where the slot between them has no time."""
    starting = {timed.get("TIME_SLOT_REF1"): timed for timed in spans}
    left = dict(spans)
    for first in (timed for timed, span in spans.items() if not math.isnan(span.start)):
        last = first
        while math.isnan(left[first].end or 0):
            last = starting.get(last.get("TIME_SLOT_REF2"), first)
            if last is first or last not in left:
                break
            part = left.pop(last)
            left[first] = left[first]._replace(end=part.end, text=f"{left[first].text} {part.text}")
    return list(left.values())


def _lineage(element: Element, link: str, by_id: dict[str | None, Element]) -> list[Element]:
    """An element, the one that its attribute `link` names, and so on."""
    chain = [element]
    while len(chain) < _DEEPEST and (key := chain[-1].get(link)) and key in by_id:
        if by_id[key] in chain:
            break
        chain.append(by_id[key])
    return chain


def _seconds(element: Element, attribute: str, default: float) -> float:
    if (value := element.get(attribute)) is None:
        return default
    if not re.fullmatch(r"-?\d{1,12}(\.\d+)?", value.strip()):
        raise FileError(element.get(_WHERE), f"{value!r} is not a time in milliseconds", _ADVICE)
    return float(value) / 1000
