"""The `search` command."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mixphone.cli.output import check_folder, list_problems
from mixphone.formats.tables import csv_text
from mixphone.problems import InputError, Problems, counted

if TYPE_CHECKING:
    from mixphone.search.matching import Hit

PAGE = "search.html"
COLUMNS = ("word", "recording", "start", "end", "score")
AROUND = 1.5  # the seconds that the page plays on each side of a hit


def search(
    model: Path,
    folder: Path,
    words: list[str],
    format: str,
    hits: int | None,
    out: Path | None,
    cores: int,
    **options: Any,
) -> int:
    """`options` are further fields of `Listener`."""
    from mixphone.cli.batch import find_recordings
    from mixphone.search import index

    if not folder.exists():
        raise InputError(f"{folder}: no such folder; give MODEL, then FOLDER, and then the words")
    if out:
        from mixphone.evaluate.listening import check_page

        check_folder(out)
        check_page(out / PAGE)
    listener, problems = index.Listener(model, **options), Problems()
    recordings = [path for path, _ in find_recordings([folder], problems)]
    home = folder if folder.is_dir() else folder.parent
    are_all = home == folder
    found = index.search(listener, home, recordings, words, problems, hits, cores, are_all).hits
    if format == "csv":
        rows = ([h.word, h.recording.as_posix(), *h[2:5]] for own in found.values() for h in own)
        print(csv_text(COLUMNS, rows).removeprefix("\ufeff"), end="", flush=True)
    elif found:
        print("\n\n".join(_listed(word, own) for word, own in found.items()), flush=True)
    list_problems(problems)
    if out and found:
        _write_page(out / PAGE, found, cores)
        print(f"The page, with words and audio: {out / PAGE}", file=sys.stderr)
    elif any(found.values()) and format == "text":
        print("\nTo listen to the hits, add `--out DIR` for a page.", file=sys.stderr)
    return 2 if problems.count("error") else 0


def _listed(word: str, hits: Sequence["Hit"]) -> str:
    likely = sum(hit.is_likely for hit in hits)
    lines = [f"{word}: {counted(likely, 'likely hit')}, and {len(hits) - likely} less likely"]
    width = max((len(str(hit.recording)) for hit in hits), default=0)
    for hit in hits:
        heard = "  {}[{}]{}".format(*hit.heard) if any(hit.heard) else ""
        times = f"{hit.start:8.2f} {hit.end:8.2f}"
        lines.append(f"  {hit.score:.2f}  {hit.recording!s:{width}} {times}{heard}")
    return "\n".join(lines)


def _write_page(path: Path, found: Mapping[str, Sequence["Hit"]], threads: int) -> None:
    from mixphone.evaluate.listening import Stretch, write_page

    def around(hit: "Hit") -> Stretch:
        return Stretch(str(hit.recording), max(hit.start - AROUND, 0), hit.end + AROUND)

    best = sorted((hit for own in found.values() for hit in own), key=lambda hit: -hit.score)
    write_page(path, PAGE, map(around, best), threads, found=found, around=around)
