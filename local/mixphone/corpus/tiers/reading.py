"""From files of tiers to utterances."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from mixphone.corpus.importers import found
from mixphone.corpus.importers.folder import Folder, TierNote
from mixphone.corpus.importers.found import Found, Span
from mixphone.corpus.importers.names import base_code
from mixphone.corpus.tiers import evidence, names
from mixphone.corpus.tiers.choice import DOUBTFUL, USED, choose
from mixphone.corpus.tiers.tier import Document, Tier

# What aligners, SayMore and transcribers put where there is nothing to transcribe.
_PLACEHOLDER = re.compile(
    r"sil|sp|[<{[](si?l|silence|eps|p:?|pause)[]}>]|%\w+%|x{3,}|ipu_\d+|[\W_]*", re.IGNORECASE
)
_DETECTED = ("silent", "sounding")  # the labels of Praat's To TextGrid (silences)


def utterances(folder: Folder, documents: list[Document]) -> Iterator[Found]:
    documents = [
        one._replace(tiers=[_spoken(folder, tier) for tier in one.tiers]) for one in documents
    ]
    verdicts = choose(documents, folder.languages, folder.asked_tiers)
    for tier, (outcome, reason, _) in verdicts.items():
        sample = max(tier.texts[:3], key=len, default="")
        folder.tiers.append(TierNote(tier.name, outcome, reason, sample, len(tier.spans)))
    used = [tier for tier, verdict in verdicts.items() if verdict.outcome == USED]
    # One name for the speech of every file is that of the language, or of the job.
    nameless = len(used) > 1 and len({tier.name for tier in used}) == 1 and "@" not in used[0].name
    for file, audio, tiers in documents:
        outcomes = {verdicts[tier].outcome for tier in tiers}
        if folder.is_taken(audio):
            found.report_second(folder, file, audio)
        elif USED not in outcomes and any(tier.spans for tier in tiers):
            folder.take(file)
            if DOUBTFUL not in outcomes:
                advice = "if one holds speech, name all the tiers that do with --tier"
                folder.problems.skip(file, "none of its tiers is used", advice)
        else:
            spans = [
                span._replace(speaker=speaker)
                for tier in tiers
                if verdicts[tier].outcome == USED
                for speaker in [_speaker(folder, tier, nameless)]
                for span in _utterances(folder, tier)
            ]
            yield from found.utterances_of(folder, file, audio, sorted(spans))


def _speaker(folder: Folder, tier: Tier, nameless: bool) -> str:
    if nameless and not names.owner(tier):
        return ""
    return names.speaker(tier, list(map(base_code, folder.languages)))


def _spoken(folder: Folder, tier: Tier) -> Tier:
    spans = [span._replace(text=span.text.strip()) for span in tier.spans]
    if pause := _pause_label(spans):
        folder.notes["Labels taken for pauses"][pause] = None
    spans = [span for span in spans if span.text != pause and not _PLACEHOLDER.fullmatch(span.text)]
    # They are English words too, but seldom so many of a tier's.
    if sum(span.text in _DETECTED for span in spans) > len(spans) / 20:
        spans = [span for span in spans if span.text not in _DETECTED]
    return replace(tier, spans=spans)


def _pause_label(spans: list[Span]) -> str:
    """The one word that fills the gaps between a tier's sentences, or ""."""
    if len(spans) < 7 or any(a.end != b.start for a, b in pairwise(spans)):
        return ""
    [(label, count)] = Counter(span.text for span in spans).most_common(1)
    sentences = sum(" " in span.text for span in spans)
    fills = count > 0.4 * len(spans) and sentences > (len(spans) - count) / 2
    return label if fills and " " not in label else ""


def _utterances(folder: Folder, tier: Tier) -> list[Span]:
    spans = []
    for span in tier.spans:
        if math.isnan(span.start + (span.end or 0)):
            folder.problems.skip(span.where, f"{span.text!r} has no times", "align it in ELAN")
        else:
            spans.append(span)
    return evidence.joined(spans) if evidence.is_word_by_word(tier) else spans
