"""Corpora that fetch or make themselves, which data/README.md describes.

Each has a module of its name, whose `prepare(folder, languages)` fills an empty folder.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mixphone.files import write_text

MANIFEST = ("id", "audio", "text", "speaker", "language")  # the columns of a set's table


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    write_text(path, "".join("\t".join(row) + "\n" for row in (header, *rows)))


def write_words(folder: Path, language: str, words: Iterable[str]) -> None:
    write_text(folder / f"words_{language}.txt", "".join(f"{w}\n" for w in sorted(set(words))))
