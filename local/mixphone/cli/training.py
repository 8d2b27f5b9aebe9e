"""The commands that train a model: `init`, `check` and `run`."""

import sys
from pathlib import Path
from typing import Any

from mixphone.problems import InputError


def init(folder: Path, out: Path | None, cores: int, **choices: Any) -> int:
    from mixphone.portability.platforms import quote
    from mixphone.workflow.project import Project

    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder; name the one that holds the recordings")
    print(Project(folder, home=out, cores=cores).scan(**choices))
    print(f"Next: mixphone run {quote(str((out or folder) / 'recipe.yaml'))}")
    return 0


def run(
    recipe: str,
    root: str | None,
    out: str | None,
    cores: int,
    shards: int,
    only: list[str],
    snakemake: list[str],
    **choices: Any,
) -> int:
    """Train a recipe. Given a folder of recordings instead, scan that first."""
    from mixphone.progress import Display, Failed
    from mixphone.workflow.project import Project

    # With `--out`, a folder that has no recipe yet is left as it is.
    home = None if Path(recipe, "recipe.yaml").exists() else out
    source = Path(recipe) if choices.get("languages") else recipe  # so not a bundled recipe's name
    project = Project(source, home=home, out=out, root=root, cores=cores)
    if project.folder:
        print(project.scan(**choices), end="\n\n", flush=True)
    elif any(choices.values()):
        advice = "they go with a folder of recordings; for a recipe, edit its keys"
        raise InputError(f"{recipe}: --language and the other flags of `init` are given; {advice}")
    if out is None and project.out != Path("exp", project.recipe.stem).resolve():
        print(f"The output folder for this corpus is {project.out}", file=sys.stderr)
    if snakemake:
        return project.snakemake(snakemake, only, shards)
    display, status = Display(), 0
    with project.train(only, shards) as training:
        for event in training:
            display(event)
            if isinstance(event, Failed):
                status = max(status, 2 if event.bad_input else 1)
    if not status:
        print(training.wait())
    return status


def check(recipe: str, root: str | None, cores: int) -> int:
    from mixphone.workflow.check import check
    from mixphone.workflow.job import Job
    from mixphone.workflow.plan import Plan

    job = Job(cores)
    lines = [*check(Plan.make(recipe, root), job), job.problems.render()]
    errors, skipped, warnings = (job.problems.count(s) for s in ("error", "skipped", "warning"))
    lines.append(f"errors: {errors}, skipped: {skipped}, warnings: {warnings}")
    print("\n".join(filter(None, lines)))
    return 2 if errors else 0
