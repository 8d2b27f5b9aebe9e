"""The marks that tell a model's unchecked text from a person's.

A mark holds a checksum of what the model wrote, so it stops being true once a person edits the
file. Users keep marked files, so a change to any checksum needs a new kind of mark.
"""

import hashlib
import json
import re
import unicodedata

UNCHECKED = "mixphone-unchecked"  # a model wrote the whole file
FILLED = "mixphone-filled"  # a model wrote some annotations; a checksum of each follows
IN_NAME = ".unchecked"  # before the extension of an export whose format cannot hold a mark


def checksum(content: object, digits: int = 12) -> str:
    """Return a checksum of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:digits]


def tidy(text: str) -> str:
    """Return the text without the differences that saving it in another program may cause."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def mark(kind: str, *checksums: str) -> str:
    return "-".join([kind, *checksums])


def mark_of_text(text: str) -> str:
    """Return the mark of a JSON record, from which `init` reads only this text."""
    return mark(UNCHECKED, checksum(tidy(text)))


def find(kind: str, content: str) -> list[str]:
    """Return the marks of a kind in a file's content, whether or not they are still true."""
    return re.findall(rf"{kind}(?:-[0-9a-f]+)+", content)


def checksums_in(mark: str) -> list[str]:
    return mark.split("-")[2:]
