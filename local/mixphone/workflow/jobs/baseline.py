"""A published checkpoint's text for a sample of dev, and how the best system compares with it."""

import json
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from mixphone.audio.encoder import RATE
from mixphone.audio.samples import map_utterances
from mixphone.files import write_text
from mixphone.formats.marks import checksum
from mixphone.lang.lexicon.lexicon import Word
from mixphone.portability.platforms import quote
from mixphone.problems import InputError, Problems, counted
from mixphone.workflow import layout
from mixphone.workflow.earlier_models import CHANCE, change
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_recordings
from mixphone.workflow.plan import Plan

SECONDS = 120  # of dev, which take whisper-small about a minute on one core
MOST = 200  # utterances that are read, to draw those from


def transcribe(job: Job, checkpoint: str, languages: list[str]) -> None:
    """Write the checkpoint's text for each utterance of the sample. Training needs none of it, so
    a checkpoint that cannot be had is only a warning."""
    from mixphone.model.drafter import Drafter

    drawn = sorted(load_recordings("dev"), key=lambda utterance: checksum(utterance.id))[:MOST]
    sounds = dict(map_utterances(lambda _, x: x, drawn, RATE, Problems()))  # others report those
    drawn = [utterance for utterance in drawn if utterance in sounds]
    before = accumulate((len(sounds[utterance]) for utterance in drawn), initial=0)
    sample = {u for u, samples in zip(drawn, before, strict=False) if samples < SECONDS * RATE}
    chosen: dict[str, np.ndarray] = {u.id: sounds[u] for u in sounds if u in sample}
    try:
        drafter = Drafter(checkpoint, languages)
        texts = dict(zip(chosen, drafter.read(list(chosen.values())), strict=True))
    except InputError as error:
        advice = f"to try again, remove {layout.BASELINE.resolve()}"
        job.problems.warn("baseline", f"it is not scored. {error}", advice)
        texts = {}
    write_text(layout.BASELINE, json.dumps(texts))


def comparison(plan: Plan, best: str, dev: str) -> Iterator[str]:
    """Yield lines that compare the best system with the recipe's `baseline`, on the same speech."""
    if not (name := plan.recipe.baseline) or not (plan.out / layout.BASELINE).exists():
        return
    from mixphone.evaluate.errors import Tokens  # these are slow to import
    from mixphone.lang.text.tokeniser import Tokeniser
    from mixphone.workflow.jobs.language import load_lexicon
    from mixphone.workflow.stored import references

    theirs = json.loads((plan.out / layout.BASELINE).read_bytes())
    ours = json.loads((plan.out / layout.words(best, dev)).read_bytes())
    said, lexicon = references(dev, plan.out), load_lexicon(plan.out / layout.VOCABULARY)
    if not (shared := sorted(theirs.keys() & ours.keys() & said.keys())):
        yield f"{name} was not scored; see {plan.out / layout.messages('baseline')}"
        return
    tokens, tokenise = Tokens.of(lexicon, plan.score_by), Tokeniser(lexicon)
    texts = (
        [said[key] for key in shared],
        [tokenise(theirs[key]) for key in shared],
        [[Word(*word[:2]) for word in ours[key]] for key in shared],
    )
    words = change(*([[w.spelling for w in tokens(line)] for line in text] for text in texts))
    letters = change(*([list(tokens.text(line)) for line in text] for text in texts))
    yield f"\nOn {counted(len(shared), 'utterance')} of dev, beside a checkpoint that is untrained:"
    yield f"  {name}: WER {words.before:.1f}, CER {letters.before:.1f}"
    yield f"  {best}: WER {words.now:.1f}, CER {letters.now:.1f}"
    winner = Path(name).name if letters.before < letters.now else best
    sure = "beyond chance" if letters.p < CHANCE else "though that may be chance"
    if letters.before != letters.now:
        yield f"  {winner} gets fewer characters wrong, {sure} (p = {letters.p:.2g})."
    if letters.before < letters.now:
        flags = "".join(f" --language {code}" for code in plan.recipe.spoken)
        yield "  Until you have transcribed more, you may prefer its drafts:"
        yield f"    mixphone transcribe {quote(name)} RECORDING{flags}"
