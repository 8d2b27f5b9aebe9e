"""What is wrong with a run, and what to do about it: the report's opening list."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mixphone.evaluate.results import SEEN, UNSEEN
from mixphone.gmm.usage import Usage
from mixphone.lang.messages import counted
from mixphone.problems import Problem

NOTABLE = 0.25  # a share of the errors


def advice(
    usage: Usage | None,
    problems: Sequence[Problem],
    suspects: int,
    dev: pd.DataFrame | None,
    encoded: bool,
) -> Iterator[tuple[str, str]]:
    """Each with the section that has the details. `dev` is the best system's breakdown, and
    `encoded` whether any system uses a pretrained encoder."""
    if usage and usage.lost:
        lost = f"{usage.lost:,} of {counted(len(usage.fate), 'utterance')} for training"
        causes = "".join(f" Likely cause: {cause}." for cause in usage.causes)
        yield f"{lost} were left out: {usage.losses}.{causes}", "problems"
    elif skipped := sum(problem.severity == "skipped" for problem in problems):
        yield f"Some of the input was skipped, in {counted(skipped, 'place')}.", "problems"
    if suspects:
        doubted = counted(suspects, "training transcript")
        yield f"Listen to {doubted} that may not match the audio.", "suspects"
    if dev is None:
        return
    seen, unseen = (dev["errors"][dev["group"] == group].sum() for group in (SEEN, UNSEEN))
    errors = seen + unseen
    if errors and unseen / errors > NOTABLE:
        share = f"{unseen / errors:.0%} of dev's errors are on words that training lacks"
        yield f"{share}. Give any text in these languages as the recipe's lm.text.", "errors"
    if errors and not encoded:
        how = "Install the neural extra, and run init again, or see docs/neural.md"
        yield (
            f"No system uses a pretrained encoder, which makes far fewer errors. {how}.",
            "systems",
        )
