"""The one place where the bytes of a text file become text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from mixphone import limits
from mixphone.problems import FileError

# MERGED from codepages
# Recognising a legacy code page, in the few cases that leave no doubt.
# Statistical detectors always answer, and on lexicons and short files they often answer wrongly.

# The letters beyond ASCII of each language that a code page serves.
_ALPHABETS = {
    "cp1252": ["áéíóúüñ¿¡ºª", "àâçéèêëîïôùûüœ", "äöüßé", "áàâãçéêíóôõúüºª", "àèéìòóù", "åäæöøé"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["âçğıîöşûü"],
    "cp1257": ["āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"],
}
_PUNCTUATION = "‘’“”„«»–—…€£°\xa0"
_COMMONEST_HAN = frozenset("的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对好")


def certain_code_page(data: bytes) -> str | None:
    if _is_western(data):
        return "cp1252"
    return "gbk" if _is_chinese(data) else None


def _is_western(data: bytes) -> bool:
    """Whether it spells a Western language, and no other language in another code page."""
    # Other scripts come in runs; accents stand among ASCII letters.
    if re.search(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xb0-\xff]{2}(?![A-Za-z])", data):
        return False
    high = bytes(byte for byte in set(data) if byte > 127)
    readings = set()
    for code_page, alphabets in _ALPHABETS.items():
        reading = high.decode(code_page, "replace")
        letters = set(reading.lower()) - set(_PUNCTUATION)
        if any(letters <= set(alphabet) for alphabet in alphabets):
            readings.add(reading)
    # Punctuation alone proves nothing: those bytes are accented letters on old Macs.
    return readings == {high.decode("cp1252", "replace")} and max(high) >= 0xC0


def _is_chinese(data: bytes) -> bool:
    """Other scripts can pass as GBK too, but then the commonest characters are rare."""
    try:
        wide = [char for char in data.decode("gbk") if not char.isascii()]
    except UnicodeDecodeError:
        return False
    common = [char for char in wide if char in _COMMONEST_HAN]
    return len(set(common)) >= 5 and len(common) >= len(wide) / 8


# MERGED from textfile

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE = 1 << 16


def read_text(path: Path, encoding: str | None = None, longest: int = limits.TEXT) -> str:
    """The file's text, with LF line ends. `encoding` serves only a file that is not Unicode."""
    data = _read_bytes(path)
    text = _decode_wide(path, data) if b"\0" in data else _decode(path, data, encoding)
    # Joining files leaves byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    check_lines(path, text, longest)
    return text


def read_lines(
    path: Path, encoding: str | None = None, longest: int = limits.TEXT
) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number from 1."""
    lines = enumerate(map(str.strip, _split_lazily(read_text(path, encoding, longest))), 1)
    return ((number, line) for number, line in lines if line)


def check_lines(path: Path, text: str, longest: int) -> None:
    start = 0
    while len(text) - start > longest:
        if (end := text.rfind("\n", start, start + longest + 1)) < 0:
            raise FileError(
                f"{path}:{text.count(chr(10), 0, start) + 1}",
                f"the line has more than {longest:,} characters",
                "check that this is the right file, and that it kept its line ends",
            )
        start = end + 1


def _split_lazily(text: str) -> Iterator[str]:
    """A list of all the lines of a large language model would be several times its size."""
    start = 0
    while (end := text.find("\n", start + _SAMPLE)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_char_device():  # such as /dev/zero, which has no end
            raise _not_text(path)
        data = path.read_bytes()
    except FileNotFoundError:
        raise FileError(path, "no such file", "check the path") from None
    except (OSError, ValueError) as error:
        raise FileError(
            path, str(getattr(error, "strerror", error)), "give a text file that you may read"
        ) from None
    try:
        return _unpacked(path, data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error):
        raise FileError(path, "the gzip file is cut short or damaged", "copy it again") from None


def _unpacked(path: Path, data: bytes) -> bytes:
    """The limit goes by what has been read so far, so a bomb is refused before it fills memory."""
    packed, parts = io.BytesIO(data), io.BytesIO()
    with gzip.open(packed) as file:
        while parts.write(file.read(1 << 20)):
            if parts.tell() > (most := limits.unpacked(packed.tell())):
                cause = f"it unpacks to more than {most >> 20} MB, which is too much for its size"
                raise FileError(path, cause, "if you trust it, unpack it yourself")
    return parts.getvalue()


def _decode_wide(path: Path, data: bytes) -> str:
    """UTF-16 or UTF-32, the only text that holds zero bytes."""

    def evidence(codec: str) -> int:
        # In the wrong byte order or width, ASCII turns into something else.
        sample = data[:_SAMPLE].decode(codec, "ignore")
        if _CONTROL.search(sample):
            return 0
        return _SAMPLE if sample.startswith("\ufeff") else len(re.findall(r"[\t\n\r ,0-9]", sample))

    codec = max(["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"], key=evidence)
    try:
        text = data.decode(codec)
    except UnicodeDecodeError:
        raise _not_text(path) from None
    # UTF-8 with a stray zero byte can pass as UTF-16, but loses most of its separators.
    kept = 2 * sum(map(text.count, " ,\t\n")) > sum(map(data.count, b" ,"))
    if not (kept or text.startswith("\ufeff")) or _CONTROL.search(text):
        raise _not_text(path)
    return text


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return _decode_wide(path, data)
    if _CONTROL.search(data[:_SAMPLE].decode("latin-1")):
        raise _not_text(path)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        where = f"{path}:{_line_of(error)}"
    if _partly_utf8(data):
        raise FileError(
            where,
            "this line is not UTF-8 but others are, so no `encoding` setting fits",
            "retype the line, and save the file as UTF-8",
        )
    encoding = encoding or certain_code_page(data)
    if encoding is None:
        raise FileError(
            where,
            "not UTF-8, and its code page is uncertain",
            "save the file as UTF-8, or set `encoding` in the recipe "
            "(such as `encoding: windows-1252` or `encoding: gbk`) or with --encoding",
        )
    return _decode_legacy(path, data, encoding)


def _decode_legacy(path: Path, data: bytes, encoding: str) -> str:
    try:
        # Files said to be in these code pages often use their Windows extensions.
        name = codecs.lookup(encoding).name
        return data.decode({"iso8859-1": "cp1252", "gb2312": "gbk"}.get(name, name))
    except UnicodeDecodeError as error:
        raise FileError(
            f"{path}:{_line_of(error)}",
            f"neither UTF-8 nor {encoding}",
            "correct `encoding` in the recipe, or save the file as UTF-8",
        ) from None
    except (LookupError, ValueError):
        raise FileError(
            path, f"`encoding: {encoding}` is unknown", "use a name such as windows-1252 or gbk"
        ) from None


def _partly_utf8(data: bytes) -> bool:
    """Whether more lines are UTF-8 than chance allows; a code page would garble those."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    valid = sum("\ufffd" not in line.decode("utf-8", "replace") for line in lines)
    return data.startswith(codecs.BOM_UTF8) or valid > len(lines) / 5


def _line_of(error: UnicodeDecodeError) -> int:
    return len(error.object[: error.start + 1].splitlines())


def _not_text(path: Path) -> FileError:
    return FileError(path, "not plain text, or damaged", "save or export it as UTF-8 text")
