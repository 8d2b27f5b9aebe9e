"""`max_skipped`, and the list of what training left out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from mixphone.corpus.sets import source_files
from mixphone.formats.tsv import write_tsv
from mixphone.gmm.ledger import Ledger
from mixphone.gmm.usage import Fate
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.problems import InputError, Problems, check_not_empty
from mixphone.recipe import schema
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.language import transcripts

LENIENT = "`allow_unaligned` lets training go on"


def check_training(
    stated: schema.Recipe,
    utterances: Sequence[Utterance],
    frames: Mapping[str, int],
    lexicon: Lexicon,
    problems: Problems,
) -> None:
    """What is lost before any alignment. `problems` holds those of reading every set."""
    files = {file for path in stated.data["train"] for file in source_files(path)}
    own = [one for one in problems if Path(one.where.rpartition(":")[0]) in files]
    words = transcripts(lexicon, utterances)
    ledger = Ledger("train", utterances, lexicon, words, frames, own).screened()
    ledger.report(problems)
    judge(ledger, stated.max_skipped, stated.allow_unaligned, problems)


def judge(
    ledger: Ledger, max_skipped: float, allow_unaligned: bool, problems: Problems, system: str = ""
) -> None:
    """With `allow_unaligned`, refuse only for audio that is unreadable, or of the wrong length."""
    usage, total = ledger.counts, len(ledger.utterances)
    unusable = usage.count(Fate.UNREADABLE, Fate.LONG, Fate.SHORT)
    where = f"systems.{system}, set {usage.set}" if system else f"set {usage.set}"
    if unusable == total:
        check_not_empty(usage.set, total, 0, problems)
    elif excess := usage.excess(max_skipped):
        advice = "mend the skipped utterances, or raise `max_skipped` in the recipe"
        if system:
            advice += f"; {layout.left_out(system).resolve()} lists them"
        if not allow_unaligned or unusable / total > max_skipped:
            problems.error(where, excess, advice)
        else:
            problems.warn(where, f"{excess}; {LENIENT}", advice)


def refuse_early(
    job: Job, system: str, ledger: Ledger, max_skipped: float, allow_unaligned: bool
) -> None:
    """Before the training, which can only lose more."""
    judge(ledger, max_skipped, allow_unaligned, verdict := Problems())
    if verdict.count("error"):
        settle(job, system, ledger, max_skipped, allow_unaligned)


def settle(
    job: Job, system: str, ledger: Ledger, max_skipped: float, allow_unaligned: bool
) -> None:
    """The list is no rule's output, since Snakemake would remove it after a refusal."""
    columns = ["utterance", "where", "reason", "details"]
    listing = layout.left_out(system).resolve()
    write_tsv(listing, pd.DataFrame(ledger.left_out(), columns=columns))
    ledger.report(job.problems)
    judge(ledger, max_skipped, allow_unaligned, job.problems, system)
    if job.problems.count("error"):  # `mixphone check` cannot list what fails to align
        raise InputError(job.problems.render(3, rest=f"{listing} lists them all"))
