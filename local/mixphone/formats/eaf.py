"""ELAN's annotation format, version 3.0."""

import os
import re
from pathlib import Path, PurePath
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mixphone.files import relative_path
from mixphone.formats.labels import Heading, tiers
from mixphone.transcript import Transcript

_DOCUMENT = {
    "AUTHOR": "mixphone",
    "DATE": "1970-01-01T00:00:00Z",  # required; fixed, so that one transcript gives one file
    "FORMAT": "3.0",
    "VERSION": "3.0",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
MARK_PROPERTY = "mixphone"
_TYPE = "default-lt"
_MEDIA_TYPES = {".wav": "audio/x-wav", ".mp4": "video/mp4"} | dict.fromkeys(
    [".avi", ".m4v", ".mkv", ".mov", ".mpeg", ".mpg", ".webm"], "video/*"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def render(transcript: Transcript, heading: Heading) -> str:
    document = Element("ANNOTATION_DOCUMENT", _DOCUMENT)
    header = SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(header, "MEDIA_DESCRIPTOR", _media(heading.audio, heading.folder))
    times, count = SubElement(document, "TIME_ORDER"), 0

    def slot(seconds: float) -> str:
        """A slot of its own for each boundary, so that moving one moves no other."""
        name = f"ts{len(times) + 1}"
        SubElement(times, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(round(1000 * seconds)))
        return name

    for name, speaker, intervals in tiers(transcript):
        tier = SubElement(document, "TIER", LINGUISTIC_TYPE_REF=_TYPE, TIER_ID=name)
        if speaker:
            tier.set("PARTICIPANT", speaker)
        for start, end, label in intervals:
            count += 1
            annotation = SubElement(
                SubElement(tier, "ANNOTATION"),
                "ALIGNABLE_ANNOTATION",
                ANNOTATION_ID=f"a{count}",
                TIME_SLOT_REF1=slot(start),
                TIME_SLOT_REF2=slot(end),
            )
            SubElement(annotation, "ANNOTATION_VALUE").text = label
    times[:] = sorted(times, key=lambda one: int(one.attrib["TIME_VALUE"]))
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(count)
    if heading.mark:
        SubElement(header, "PROPERTY", NAME=MARK_PROPERTY).text = heading.mark
    SubElement(document, "LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID=_TYPE, TIME_ALIGNABLE="true")
    indent(document)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{legal(tostring(document, "unicode"))}\n'


def legal(text: str) -> str:
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def absolute_url(path: PurePath) -> str:
    """As ELAN writes it: not percent-encoded, and with a network share's server as its host."""
    written = path.as_posix()
    return f"file:{written}" if written.startswith("//") else f"file:///{written.lstrip('/')}"


def relative_url(path: Path, folder: Path) -> str:
    """The link to a file from an ELAN file in `folder`. Across drives, it is the name alone."""
    relative = relative_path(path, folder) or path.name
    return relative if relative.startswith("../") else f"./{relative}"


def _media(audio: Path, folder: Path | None) -> dict[str, str]:
    return {
        "MEDIA_URL": absolute_url(Path(os.path.abspath(audio))),
        "RELATIVE_MEDIA_URL": relative_url(audio, folder or audio.parent),
        "MIME_TYPE": _MEDIA_TYPES.get(audio.suffix.lower(), "audio/*"),
    }
