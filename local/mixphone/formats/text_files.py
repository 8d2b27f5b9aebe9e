"""Reading a text file, and giving text that looks alike one form.

A file's encoding is Unicode or the one that is stated, and is never guessed.
"""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

import webencodings

from mixphone import limits
from mixphone.problems import FileError

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BLOCK = 1 << 16  # characters
# Files said to be in these code pages often use their Windows extensions.
_SUPERSETS = {"iso8859-1": "cp1252", "gb2312": "gbk"}
_DOCUMENTS = {
    b"%PDF-": "a PDF",
    b"PK\x03\x04": "a zip archive or an office document",
    b"\xd0\xcf\x11\xe0": "an older Microsoft Office document",
    b"{\\rtf": "Rich Text",
}
# Speech may begin with <laugh> or {noise}, or be wrapped in <eng> and </eng>.
_MARKUP = {
    r"(?is)<(\?xml|!doctype|!--|html)|<(?!s>)([\w:-]++)[^<>]*+>\s*+<.*>\s*+</\2>\Z": "XML or HTML",
    r'(?:```\w*+)?[\[\s]*+\{\s*+"[^"\n]*+"\s*+:|\[[\[\s]*+"[^"\n]*+"\s*+,': "JSON",
    r'File type = "ooText': "one of Praat's files",
    r"SPEAKER \S+ \S+ [\d.]+ [\d.]+ ": "RTTM, which holds no words",
    r"\[Script Info\]": "SubStation Alpha subtitles",
    r"\\_sh\s": "a Toolbox file",
}
_STATE_IT = (
    "save the file as UTF-8, or name its encoding, such as windows-1252 or gbk, "
    "with --encoding or the recipe's key `encoding`"
)


def read_text(path: Path, encoding: str | None = None, longest: int = limits.TEXT) -> str:
    """Return the text of a file, which may be gzipped, with LF line ends.

    `encoding` serves only a file that is not UTF-8 and has no byte-order mark, so a corpus may mix
    the two kinds. A line of more than `longest` characters is refused.
    """
    text = _decode(path, _read_bytes(path), encoding)
    # Joining files leaves byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_lines(path, text, longest)
    return text


def read_lines(
    path: Path, encoding: str | None = None, longest: int = limits.TEXT
) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, stripped, each with its number from 1."""
    lines = enumerate(map(str.strip, _split_lazily(read_text(path, encoding, longest))), 1)
    return ((number, line) for number, line in lines if line)


def refuse_markup(path: Path, encoding: str | None) -> None:
    """Refuse a file that is not plain text, so that its tags and codes are never taken as words."""
    data = _read_bytes(path)
    kinds = (kind for magic, kind in _DOCUMENTS.items() if data.startswith(magic))
    if not (kind := next(kinds, None)):
        text = _decode(path, data, encoding).strip()
        kind = next((kind for form, kind in _MARKUP.items() if re.match(form, text)), None)
    if kind:
        advice = (
            "export its transcript as plain text, SRT or ELAN's .eaf; "
            "if docs/formats.md lists its format, give it that format's extension"
        )
        raise FileError(path, f"it is not plain text, but {kind}", advice)


def check_lines(path: Path, text: str, longest: int) -> None:
    """Refuse a text that has a line of more than `longest` characters."""
    start = 0
    while len(text) - start > longest:
        if (end := text.rfind("\n", start, start + longest + 1)) < 0:
            raise FileError(
                f"{path}:{text.count(chr(10), 0, start) + 1}",
                f"the line has more than {longest:,} characters",
                "check that this is the right file, and that it kept its line ends",
            )
        start = end + 1


def declared_encoding(data: bytes) -> str | None:
    """Return the encoding that an XML file declares, unless that is a form of Unicode."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    where, cause = str(path), "the file is not plain text in UTF-8, or is damaged"
    try:
        text: str = webencodings.decode(data, webencodings.UTF8, "strict")[0]
        if _is_plain(text, path):
            return text
    except UnicodeDecodeError as error:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and data[2:4] != b"\0\0":
            raise FileError(path, "the UTF-16 text is damaged", "copy the file again") from None
        if b"\0" not in data:
            where, cause = _line_of(path, error), "the text is not UTF-8"
            if _is_partly_utf8(data):
                cause = "this line is not UTF-8 but others are, so no encoding fits the file"
                raise FileError(where, cause, "retype the line, and save it as UTF-8") from None
    if stated := encoding or declared_encoding(data):
        try:
            codec = codecs.lookup(stated).name
            if _is_plain(text := data.decode(_SUPERSETS.get(codec, codec)), path):
                return text
        except UnicodeDecodeError as error:
            where, cause = _line_of(path, error), f"the text is neither UTF-8 nor {stated}"
        except (LookupError, ValueError):
            cause = f"the encoding {stated!r} is unknown"
    raise FileError(where, cause, _STATE_IT)


def _is_plain(text: str, path: Path) -> bool:
    """Whether it lacks the control characters of binary files, and of UTF-16 read as UTF-8."""
    has_codes = path.suffix.lower() == ".cha"  # CHAT's bullets and underlining are such characters
    return "\0" not in text and (has_codes or not _CONTROL.search(text, 0, _BLOCK))


def _is_partly_utf8(data: bytes) -> bool:
    """Whether more lines are UTF-8 than chance allows. A code page would garble those lines."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    valid = sum("\ufffd" not in line.decode("utf-8", "replace") for line in lines)
    return data.startswith(codecs.BOM_UTF8) or valid > len(lines) / 5


def _line_of(path: Path, error: UnicodeDecodeError) -> str:
    return f"{path}:{len(error.object[: error.start + 1].splitlines())}"


def _split_lazily(text: str) -> Iterator[str]:
    """A list of all the lines of a large language model would be several times its size."""
    start = 0
    while (end := text.find("\n", start + _BLOCK)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_char_device():  # such as /dev/zero, which has no end
            raise FileError(path, "this is a device, and not plain text", "give a text file")
        data = path.read_bytes()
    except FileNotFoundError:
        raise FileError(path, "no such file", "check the path") from None
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error))
        raise FileError(path, cause, "give a text file that you may read") from None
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


# One form for text that looks alike, shared by transcripts, lexicons and language models.

_HAN = "\u3005\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_IS_HAN = re.compile(f"[{_HAN}]")

_LOOKALIKES = str.maketrans(dict.fromkeys("‘’‛ʼ´′", "'") | dict.fromkeys("\u2010\u2011", "-"))
# Soft hyphens, zero-width spaces, marks of writing direction and selectors of glyph variants.
_INVISIBLE = re.compile(
    "[\xad\u034f\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff"
    "\U000e0100-\U000e01ef]"
)
# Joiners are spelling only after a letter of the Arabic and Indic scripts.
_IDLE_JOINERS = re.compile(
    "(?<![\u0600-\u0dff])[\u200c\u200d]+|\u200c[\u200c\u200d]*(?![\u0600-\u0dff])"
)
# Other shapes of the same letters: full and half width, ligatures, Arabic's positional forms, and
# the radicals that a PDF gives for Han characters.
_SHAPES = re.compile("[\xa0\u2011\u2e80-\u2fd5\u3000\ufb00-\ufdef\ufe70-\ufefc\uff01-\uffee]+")


def canonical(text: str) -> str:
    """Return NFC with plain shapes and nothing invisible. It keeps contrasts such as ʰ and h."""
    if text.isascii():
        return text
    text = _SHAPES.sub(lambda run: unicodedata.normalize("NFKC", run[0]), _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", _IDLE_JOINERS.sub("", text).replace("\u2010", "-"))


def normalise(text: str) -> str:
    """Return NFKC with plain apostrophes and nothing invisible. Not for IPA, as ʰ becomes h."""
    if text.isascii():
        return text
    # Before NFKC, which splits ´ into a space and an accent, and after it, which makes more.
    text = _INVISIBLE.sub("", text).translate(_LOOKALIKES)
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return unicodedata.normalize("NFC", _IDLE_JOINERS.sub("", text))


def without_accents(text: str) -> str:
    """Return the text without capitals or accents, so that `José` and `JOSE` compare equal."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))


def is_han(char: str) -> bool:
    return _IS_HAN.fullmatch(char) is not None
