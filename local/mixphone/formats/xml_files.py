"""Reading XML safely, with line numbers for messages, and the links in it to recordings."""

import re
from pathlib import Path
from typing import ClassVar
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mixphone.problems import FileError

# What stands before a link's path. A network share, as in file://server/share, keeps two slashes.
_SCHEME = re.compile("^file:(/+(?=[A-Za-z]:)|//(localhost)?(?=/)|//(?=[.]))?")


class XmlDocument:
    """A parsed file of one program. No entity is expanded, and no other file is opened."""

    program: ClassVar[str]
    root_tag: ClassVar[str]
    names_dtd: ClassVar = False  # the program writes a DOCTYPE, which defines nothing itself

    def __init__(self, content: str, file: Path) -> None:
        self.file, self.xml = file, content.encode()
        self.offsets: dict[Element, list[int]] = {}  # where in `xml` an element's two tags begin
        self._lines: dict[Element, int] = {}
        self.root = self._parse()

    @classmethod
    def unreadable(cls, where: object, reason: object) -> FileError:
        article = "an" if cls.program[0] in "AEIOU" else "a"
        return FileError(
            where,
            f"not readable as {article} {cls.program} file ({reason})",
            f"open it in {cls.program} and save it again, or restore it from a backup",
        )

    def where(self, element: Element) -> str:
        return f"{self.file}:{self._lines[element]}"

    def seconds(
        self, element: Element, attribute: str, default: float, unit: str = "milliseconds"
    ) -> float:
        """Return the time that an attribute gives in `unit`, which may also be "seconds"."""
        if not (value := element.get(attribute, "").strip()):
            return default
        if not re.fullmatch(r"-?(\d{1,12}([.,]\d*)?|\.\d+)([eE]-\d+)?", value):
            raise self.unreadable(self.where(element), f"{value!r} is not a time in {unit}")
        return float(value.replace(",", ".")) / (1 if unit == "seconds" else 1000)

    def _parse(self) -> Element:
        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

        def note(element: Element) -> None:
            self.offsets.setdefault(element, []).append(parser.CurrentByteIndex)
            self._lines.setdefault(element, parser.CurrentLineNumber)

        def refuse(*_: object) -> None:
            raise FileError(
                f"{self.file}:{parser.CurrentLineNumber}",
                "it has a DOCTYPE, and XML entities are never expanded",
                f"remove the DOCTYPE and its entities; {self.program} needs none",
            )

        def check_doctype(_name: str, _system: object, _public: object, defines: bool) -> None:
            if defines or not self.names_dtd:
                refuse()

        parser.StartElementHandler = lambda tag, keys: note(builder.start(tag, keys))
        parser.EndElementHandler = lambda tag: note(builder.end(tag))
        parser.CharacterDataHandler = builder.data
        parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = check_doctype, refuse
        try:
            parser.Parse(self.xml, True)
        except expat.ExpatError as error:
            where = f"{self.file}:{error.lineno}"
            raise self.unreadable(where, f"broken XML: {expat.ErrorString(error.code)}") from None
        if (root := builder.close()).tag != self.root_tag:
            raise self.unreadable(self.where(root), "it is another kind of XML")
        return root


def linked_paths(*urls: str | None) -> list[str]:
    """Return where the recording that these links name may be, the likeliest first."""
    paths = [_SCHEME.sub("", path) for url in urls if url for path in (url, unquote(url))]
    # Links go stale when files move, so the bare name is tried beside the document.
    return paths + [re.split(r"[/\\]", path)[-1] for path in paths]
