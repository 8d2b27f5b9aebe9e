"""Weighing the evidence: a verdict, with its reason, on every tier of a corpus."""

import fnmatch
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mixphone.corpus.importers.folder import Folder, TierNote
from mixphone.corpus.importers.names import base_code
from mixphone.corpus.tiers import evidence, names
from mixphone.corpus.tiers import tier as marked
from mixphone.corpus.tiers.evidence import Evidence, Sample
from mixphone.corpus.tiers.tier import Document, Tier
from mixphone.portability import platforms
from mixphone.problems import InputError

# MERGED from choice

USED, UNUSED, DOUBTFUL = "used", "not used", "in doubt"


class Verdict(NamedTuple):
    outcome: str
    reason: str
    firm: bool = True  # or else other files may know better


def choose(
    documents: Sequence[Document], languages: Sequence[str], patterns: Sequence[str]
) -> dict[Tier, Verdict]:
    """`patterns` are the user's own choice, if there is one."""
    tiers = [tier for one in documents for tier in one.tiers]
    verdicts = {tier: Verdict(UNUSED, "it is empty") for tier in tiers}
    tiers = [tier for tier in tiers if tier.spans]
    if patterns:
        known = {tier.name for tier in tiers}
        asked = {name for pattern in patterns for name in matching(pattern, known)}
        yes, no = Verdict(USED, "--tier names it"), Verdict(UNUSED, "no --tier names it")
        return verdicts | {tier: yes if tier.name in asked else no for tier in tiers}
    codes = list(map(base_code, languages))
    namesakes: dict[str, Sample] = defaultdict(lambda: Sample([], codes))
    for tier in tiers:
        namesakes[tier.name].texts += tier.texts
    for one in documents:
        verdicts |= _in_one_file([Evidence(t, namesakes[t.name]) for t in one.tiers if t.spans])
    return verdicts | _as_in_other_files({tier: verdicts[tier] for tier in tiers})


def matching(pattern: str, known: set[str]) -> set[str]:
    """The names that a --tier means. Letter case counts only where it tells some apart."""

    def fold(name: str) -> str:
        return unicodedata.normalize("NFC", name).strip().casefold()

    pattern_only = pattern.replace("[", "[[]")  # brackets are common in names
    exact = {name for name in known if fnmatch.fnmatchcase(name, pattern_only)}
    return exact or {name for name in known if fnmatch.fnmatchcase(fold(name), fold(pattern_only))}


def _in_one_file(tiers: list[Evidence]) -> dict[Tier, Verdict]:
    verdicts = {one.tier: Verdict(UNUSED, one.ruled_out) for one in tiers if one.ruled_out}
    # A person may have corrected the segments until they are nothing like the model's words.
    for segments, words in marked.pairs([one.tier for one in tiers if not one.ruled_out]):
        if evidence.cover_same_speech(words, segments):
            verdicts[words] = Verdict(UNUSED, f"it times the words of {segments.name!r}")
    possible = [one for one in tiers if one.tier not in verdicts]
    likely = [one for one in possible if not one.unlikely]
    if likely:
        verdicts |= {one.tier: Verdict(UNUSED, one.unlikely) for one in possible if one.unlikely}
    kept: list[Evidence] = []
    for one in sorted(likely or possible, key=_order):
        if rival := next((k for k in kept if evidence.cover_same_speech(one.tier, k.tier)), None):
            verdicts |= _between(rival, one)
            continue
        if not likely:
            # Alone, it may be in a close relative of that language, or a list of a few words.
            outcome = USED if not kept and (len(tiers) == 1 or one.likely) else DOUBTFUL
            reason = f"no tier is likelier, though {one.unlikely}"
            verdicts[one.tier] = Verdict(outcome, reason, False)
        else:
            verdicts[one.tier] = _beside(one, kept)
        kept.append(one)
    return verdicts


def _order(one: Evidence) -> tuple[int, int, bool, int]:
    tier, merit = one.tier, sum(one.merits.values())
    return -merit, len(tier.ancestors), evidence.is_word_by_word(tier), -len("".join(tier.texts))


def _between(first: Evidence, second: Evidence) -> dict[Tier, Verdict]:
    """Of two tiers for the same speech, the second loses, unless the evidence is mixed or none."""
    leads = {kind: merit - second.merits[kind] for kind, merit in first.merits.items()}
    depth = len(second.tier.ancestors) - len(first.tier.ancestors)
    if not first.role and (depth < 0 or second.role == names.WORDS):
        leads["name"] = 0  # a name that says nothing is too little to outweigh those
    best = max(leads, key=leads.__getitem__)
    if evidence.are_alike(first.tier.texts, second.tier.texts):
        reason = f"it repeats {first.tier.name!r}"
    elif leads[best] > 0 and min(leads.values()) >= 0:
        reason = f"it has the times of {first.tier.name!r}, whose {best} fits better"
    elif depth > 0 and min(leads.values()) >= 0:
        reason = f"it annotates {first.tier.name!r}"
    else:
        return {
            one.tier: Verdict(DOUBTFUL, f"it has the times of {other.tier.name!r}", False)
            for one, other in ((first, second), (second, first))
        }
    return {second.tier: Verdict(UNUSED, reason)}


def _beside(one: Evidence, kept: list[Evidence]) -> Verdict:
    """A tier with times of its own may be another speaker's, or may hold remarks."""
    tier, doubt = one.tier, ""
    for other in kept:
        name = repr(other.tier.name)
        foreign = one.merits["text"] < 0 <= other.merits["text"]
        during = min(evidence.overlap(tier, other.tier), evidence.overlap(other.tier, tier)) > 0.5
        if one.is_named_speech:
            break
        if tier.participant and tier.participant == other.tier.participant:
            doubt = f"its participant already speaks on {name}"
        elif foreign and during:
            doubt = f"it runs along {name}, in another language"
        elif not (names.owner(tier) or one.declared in one.languages):
            if other.is_named_speech and not names.speaker(other.tier, one.languages):
                doubt = f"{name} is the transcription, and this may be a speaker or remarks"
            elif foreign and not one.role:
                doubt = f"its language is not that of {name}, so it may be a speaker or remarks"
            elif not one.role and evidence.is_aside(tier.texts, other.tier.texts):
                doubt = f"it is short, with few words of {name}, so it may be a speaker or remarks"
    if doubt:
        return Verdict(DOUBTFUL, doubt, False)
    return Verdict(USED, one.likely or "its text and times could be speech", bool(one.likely))


def _as_in_other_files(verdicts: dict[Tier, Verdict]) -> dict[Tier, Verdict]:
    """A translation is no speech in the one file whose transcription is still empty."""
    votes = Counter((tier.name, verdict.outcome) for tier, verdict in verdicts.items())
    return {
        tier: Verdict(usual, "so it is in other files")
        for tier, verdict in verdicts.items()
        for usual, other in ((USED, UNUSED), (UNUSED, USED))
        if not verdict.firm and verdict.outcome != usual
        if votes[tier.name, usual] >= max(votes[tier.name, other], 1)
        if usual == UNUSED or not votes[tier.name, UNUSED]
    }


# MERGED from report
# Telling the user what became of each tier, and asking where that is in doubt.

_MOST, _NAMED = 20, 100  # of tiers that share a reason: those with a line, and those named at all
_SAMPLE = 50  # characters


def describe(notes: Sequence[TierNote]) -> list[str]:
    """A line for each name and verdict, however many files have it."""
    filled = {note.name for note in notes if note.size}
    groups: dict[tuple[str, str], dict[str, list[TierNote]]] = defaultdict(dict)
    for note in sorted(notes, key=lambda note: (USED, DOUBTFUL, UNUSED).index(note.outcome)):
        if note.size:
            groups[note.outcome, note.reason].setdefault(note.name, []).append(note)
    lines = ["Tiers (to choose them yourself, give --tier NAME for each):"] if notes else []
    for (outcome, reason), tiers in groups.items():
        for name, own in list(tiers.items())[:_MOST]:
            sample = " ".join(own[0].sample.split())
            sample = sample[:_SAMPLE] + "..." * (len(sample) > _SAMPLE)
            files = f" in {len(own)} files" * (len(own) > 1)
            amount = f' ({sum(note.size for note in own)}{files}, such as "{sample}")'
            lines.append(f"  {outcome}: {name}{amount}: {reason}")
        if rest := list(tiers)[_MOST:]:
            lines.append(f"  {outcome}, for the same reason: {_listed(rest)}")
    if empty := list(dict.fromkeys(note.name for note in notes if note.name not in filled)):
        lines.append(f"  {UNUSED}, as they have no stretches of text: {_listed(empty)}")
    return lines


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f", and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def check(folder: Folder) -> None:
    """Stops unless it is clear which tiers are speech."""
    notes = folder.tiers
    known = {note.name for note in notes if note.size}
    if unknown := [one for one in folder.asked_tiers if not matching(one, known)]:
        advice = "copy a name from above" if notes else "it is only for ELAN files and TextGrids"
        last = f"--tier {platforms.quote(unknown[0])}: no tier with text has such a name; {advice}"
    elif doubtful := [note.name for note in notes if note.outcome == DOUBTFUL]:
        used = list(dict.fromkeys(note.name for note in notes if note.outcome == USED))
        example = " ".join(f"--tier {platforms.quote(name)}" for name in [*used[:5], doubtful[0]])
        last = (
            "It is not clear which tiers hold speech; name each one that does, "
            f"as in {example} (a * stands for any letters)"
        )
    else:
        return
    raise InputError("\n".join([*describe(notes), last]))
