"""What each subcommand does. Each returns the exit status."""

import json
import subprocess
import sys
from pathlib import Path


def run(
    recipe: str,
    root: str | None,
    out: str | None,
    cores: int,
    only: list[str],
    snakemake: list[str],
) -> int:
    from mixphone.files import write_text
    from mixphone.pipeline import layout
    from mixphone.pipeline.plan import Plan
    from mixphone.pipeline.recipe_file import WORKFLOW

    plan = Plan.make(recipe, root, out, only)
    # In a file, since Snakemake would read `--config` values such as `007` as numbers.
    config = {"recipe": plan.path, "root": root and Path(root).expanduser().resolve()}
    config |= {"out": plan.out, "only": ",".join(only), "summary": "no"}
    write_text(plan.out / layout.CONFIG, json.dumps(config, default=str))
    (plan.out / layout.REFUSAL).unlink(missing_ok=True)
    command = [sys.executable, "-m", "snakemake", "--snakefile", WORKFLOW / "Snakefile"]
    command += ["--configfile", plan.out / layout.CONFIG, "--directory", plan.out]
    command += ["--cores", str(cores), "--rerun-incomplete"]
    # The jobs tell their own progress; Snakemake speaks only when it is given options.
    status = subprocess.call([*command, *(snakemake or ["--quiet", "all"])])
    if status:
        return 2 if (plan.out / layout.REFUSAL).exists() else 1
    if (plan.out / layout.BEST).exists() and not {"-n", "--dry-run", "--dryrun"} & set(snakemake):
        from mixphone.pipeline.summary import summary

        print(summary(plan))
    return 0


def check(recipe: str, root: str | None, cores: int) -> int:
    from mixphone.pipeline.check import check
    from mixphone.pipeline.job import Job
    from mixphone.pipeline.plan import Plan

    job = Job(cores)
    lines = [*check(Plan.make(recipe, root), job), job.problems.render()]
    errors, skipped, warnings = (job.problems.count(s) for s in ("error", "skipped", "warning"))
    print(
        *filter(None, lines),
        f"errors: {errors}, skipped: {skipped}, warnings: {warnings}",
        sep="\n",
    )
    return 2 if errors else 0


def score(reference: Path, hypothesis: Path, encoding: str | None) -> int:
    from mixphone.scoring.files import score_files

    print(score_files(reference, hypothesis, encoding).to_string(index=False, na_rep="-"))
    return 0


def info(model: Path) -> int:
    from mixphone.search.recogniser import FORMAT, Recogniser

    loaded = Recogniser.load(model)
    lexicon, acoustic, front_end = loaded.lexicon, loaded.acoustic, loaded.front_end
    facts = {
        "format": FORMAT,
        "system": loaded.system,
        "note": loaded.note.strip(),
        "languages": ", ".join(lexicon.languages),
        "front end": f"MFCCs at {front_end.rate} Hz, normalised by {front_end.normalise}",
        "words": len(lexicon.words) - 1,
        "phones": len(lexicon.phones),
        "states": acoustic.states,
        "gaussians": acoustic.gaussians,
        "parameters": acoustic.parameters,
        "n-grams": ", ".join(str(len(grams.words)) for grams in loaded.ngrams.orders),
        **loaded.weights._asdict(),
    }
    print(*(f"{name:<14}{value}" for name, value in facts.items() if value != ""), sep="\n")
    return 0
