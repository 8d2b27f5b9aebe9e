"""The commands that count errors: `score` and `evaluate`."""

from pathlib import Path

from mixphone.cli.output import as_files, check_folder, list_decisions, list_problems
from mixphone.problems import Problems


def score(
    reference: Path,
    hypothesis: Path,
    encoding: str | None,
    model: Path | None,
    languages: list[str],
    tiers: list[str],
) -> int:
    from mixphone.corpus.reading import Reading
    from mixphone.evaluate.files import HOW, score_files

    with as_files(reference, hypothesis) as (ref, hyp):
        table = score_files(ref, hyp, Reading(encoding, languages, tiers), model)
    print(table.to_string(index=False, na_rep="-"), flush=True)
    list_decisions([HOW])
    return 0


def evaluate(
    model: Path,
    second: Path | None,
    folder: Path,
    out: Path,
    tiers: list[str],
    encoding: str | None,
    allow_commands: bool,
    encoder: str | None,
    cores: int,
) -> int:
    from mixphone.corpus.reading import Reading
    from mixphone.evaluate import findings
    from mixphone.evaluate.models import try_models

    check_folder(out)
    findings.check_out(out)
    reading, problems = Reading(encoding, (), tiers, allow_commands, ignored=out), Problems()
    paths = [model, second] if second else [model]
    evaluation = try_models(paths, folder, reading, problems, encoder, cores)
    list_decisions(evaluation.decisions)
    list_problems(problems)
    found = findings.Findings(evaluation)
    print(found.text(), flush=True)
    found.write(out, problems, cores)
    print(f"\nThe report, to pass on: {out / findings.REPORT}")
    print(f"With names, transcripts and audio: {out / findings.PRIVATE_REPORT}")
    return 0
