"""The commands that count errors."""

from pathlib import Path


def score(
    reference: Path,
    hypothesis: Path,
    encoding: str | None,
    model: Path | None,
    languages: list[str],
) -> int:
    from mixphone.evaluate.files import score_files

    table = score_files(reference, hypothesis, encoding, model, languages)
    print(table.to_string(index=False, na_rep="-"))
    return 0
