"""The files of a prepared corpus: a manifest or Kaldi folder for each set, and word lists."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mixphone.files import write_text

SETS = ("train", "dev", "test")


class Row(NamedTuple):
    id: str
    audio: str  # relative to the corpus's folder, so that the folder can be moved
    text: str
    speaker: str
    language: str  # empty for a mixed sentence


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    write_text(path, "".join("\t".join(row) + "\n" for row in (header, *rows)))


def write_manifest(folder: Path, name: str, rows: Iterable[Row]) -> None:
    write_table(folder / f"{name}.tsv", Row._fields, sorted(rows))


def write_kaldi(folder: Path, name: str, rows: Iterable[Row]) -> None:
    """A Kaldi folder of whole files, which needs no `segments`."""
    rows = sorted(rows)
    write_text(folder / name / "wav.scp", "".join(f"{row.id} ../{row.audio}\n" for row in rows))
    write_text(folder / name / "text", "".join(f"{row.id} {row.text}\n" for row in rows))
    write_text(folder / name / "utt2spk", "".join(f"{row.id} {row.speaker}\n" for row in rows))


def write_words(folder: Path, language: str, words: Iterable[str]) -> None:
    lines = "".join(f"{word}\n" for word in sorted(set(words)))
    write_text(folder / f"words_{language}.txt", lines)
