"""What a run's errors mean to its user: whether to use the model, and what to transcribe next."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from mixphone.evaluate.errors import ALL
from mixphone.problems import counted
from mixphone.utterance import Utterance

# Rules of thumb, each for a character error rate below its key.
VERDICTS = {
    8: "The model is worth using: most of the work on its drafts is listening",
    25: "The model's drafts are worth correcting",
    40: "The model's drafts are rough, and may save little typing",
    float("inf"): "The model is not worth using yet, since typing is quicker than correcting it",
}
MORE = 20  # minutes
# Errors fall as minutes to the power of minus these; docs/results.md has the corpora behind them.
SLOWEST, FASTEST = 0.15, 0.3
FEW_TOKENS = 500  # with fewer, an error rate is uncertain by over a tenth of itself
DOMINANT = 0.7  # a speaker's share of the training speech
NAMED = 3  # speakers
CER = "character_error_rate"


def outlook(
    results: pd.DataFrame,
    best: str,
    sets: Mapping[str, Sequence[Utterance]],
    minutes: float,
    named: bool = True,
) -> Iterator[str]:
    """Yield a few sentences on the system `best`, which learnt from so many `minutes` of the set
    "train". Speakers are mentioned only if they may be `named`."""
    rows = results[(results["system"] == best) & (results["language"] == ALL)]
    rows = rows[rows["set"].isin(list(sets))].reindex(columns=["set", "tokens", CER]).dropna()
    if not (tokens := rows["tokens"].sum()) or not minutes:
        return
    rate = rows[CER] @ rows["tokens"] / tokens
    verdict = next(VERDICTS[limit] for limit in VERDICTS if rate < limit)
    yield f"{verdict}. About {rate:.0f} in 100 letters are wrong on {' and '.join(rows['set'])}."
    if tokens < FEW_TOKENS:
        yield f"That is a rough figure, from only {counted(int(tokens), 'word')}."

    spoken = Counter[str]()  # letters stand for speech, as a clip's length is not known here
    for utterance in sets["train"]:
        spoken[utterance.known_speaker or ""] += len(utterance.text)
    tested = {u.known_speaker or "" for name in rows["set"] for u in sets[name]}
    if tested <= spoken.keys():
        yield "A speaker whom the model has not heard will probably get more errors."
    low, high = (rate * (1 + MORE / minutes) ** -power for power in (FASTEST, SLOWEST))
    if low > 0.95 * rate:
        yield f"Another {MORE} transcribed minutes would change little, but for new speakers."
    else:
        likely = f"between {low:.1f} and {high:.1f}"
        yield f"Another {MORE} transcribed minutes would likely bring that to {likely}."
    yield _whose(spoken, tested, named)


def _whose(spoken: Counter[str], tested: set[str], named: bool) -> str:
    """Say whose speech to transcribe next. "" stands for any speaker who is not known."""
    ((top, most),) = spoken.most_common(1)
    if top and most > DOMINANT * spoken.total():
        who = top if named else "One speaker"
        return f"{who} has {most / spoken.total():.0%} of the training text, so choose others."
    advice = "Spread them over as many speakers as you can"
    known = sorted((spoken.keys() | tested) - {""}, key=lambda name: (spoken[name], name))
    if named and (scarce := [name for name in known if spoken[name] < most / 2][:NAMED]):
        return f"{advice}. It has heard least of {', '.join(scarce)}."
    return f"{advice}."
