"""The subcommands that build and judge models. Each returns the exit status."""

import sys
from pathlib import Path


def init(
    folder: Path,
    languages: list[str],
    encoding: str | None,
    cores: int,
    tiers: list[str],
    allow_commands: bool,
    effort: str,
    out: Path | None,
) -> int:
    from mixphone.recipe.init import init

    print(init(folder, languages, encoding, cores, tiers, allow_commands, effort, out))
    return 0


def run(
    recipe: str,
    root: str | None,
    out: str | None,
    cores: int,
    shards: int,
    only: list[str],
    snakemake: list[str],
) -> int:
    from mixphone.workflow import output_folder
    from mixphone.workflow.launch import launch
    from mixphone.workflow.plan import Plan

    plan = Plan.make(recipe, root, out, only, shards)
    if out is None and plan.out != (usual := output_folder.usual(plan.path).resolve()):
        print(f"{usual} holds another corpus's run, so this one has {plan.out}", file=sys.stderr)
    status = launch(plan, root, cores, snakemake)
    if status == 0 and not snakemake:  # its options may ask for a dry run, or for one file
        from mixphone.workflow.summary import summary

        print(summary(plan))
    return status


def check(recipe: str, root: str | None, cores: int) -> int:
    from mixphone.workflow.check import check
    from mixphone.workflow.job import Job
    from mixphone.workflow.plan import Plan

    job = Job(cores)
    lines = [*check(Plan.make(recipe, root), job), job.problems.render()]
    errors, skipped, warnings = (job.problems.count(s) for s in ("error", "skipped", "warning"))
    print(
        *filter(None, lines),
        f"errors: {errors}, skipped: {skipped}, warnings: {warnings}",
        sep="\n",
    )
    return 2 if errors else 0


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
