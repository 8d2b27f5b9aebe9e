"""Choosing the tiers that hold speech, turning them into utterances, and telling the user why."""

import fnmatch
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus import tier_evidence as evidence
from mixphone.corpus.folder import Folder, Found, TierNote
from mixphone.corpus.languages import base_code
from mixphone.corpus.tier_evidence import TierEvidence, TierText
from mixphone.formats import marks
from mixphone.formats.annotations import Span, Tier, joined_words
from mixphone.portability import platforms
from mixphone.problems import InputError

USED, UNUSED, DOUBTFUL = "used", "not used", "in doubt"
_IN_DOUBT = "it is not clear which tiers hold speech"

# What aligners, SayMore and transcribers put where there is nothing to transcribe.
_PLACEHOLDER = re.compile(
    r"sil|sp|[<{[](si?l|silence|eps|p:?|pause)[]}>]|%\w+%|x{3,}|ipu_\d+|[\W_]*", re.IGNORECASE
)
_DETECTED = ("silent", "sounding")  # the labels of Praat's To TextGrid (silences)
_MOST, _NAMED = 20, 100  # of the tiers that share a reason, how many get a line, and a mention
_SAMPLE = 50  # characters of a tier that are shown


class TieredFile(NamedTuple):
    file: Path
    audio: Path
    tiers: list[Tier]
    rank: int  # of two files for one recording, the lower is used


class Verdict(NamedTuple):
    outcome: str
    reason: str
    firm: bool = True  # or else the tiers of its name in other files may overrule it


def speech_in(folder: Folder, files: list[TieredFile]) -> Iterator[Found]:
    """Yield the utterances of the tiers that hold speech, and note the verdict on every tier."""
    blanks = [_blanks(file) for file in files]
    files = [f._replace(tiers=[_without_pauses(folder, tier) for tier in f.tiers]) for f in files]
    languages = list(map(base_code, folder.languages))
    verdicts = _noted(folder, [file.tiers for file in files])
    used = [tier.name for tier, verdict in verdicts.items() if verdict.outcome == USED]
    # If the speech of every file has one name, that is the language's or the job's.
    nameless = len(used) > 1 and len(set(used)) == 1 and "@" not in used[0]
    for (file, audio, tiers, _), empty in zip(files, blanks, strict=True):
        outcomes = {verdicts[tier].outcome for tier in tiers}
        if folder.is_taken(audio):
            folder.report_second(file, audio)
        elif DOUBTFUL in outcomes and folder.reading.goes_on:
            folder.take(file, audio)
            folder.problems.error(file, _IN_DOUBT, _how_to_choose(folder.tiers))
        elif USED not in outcomes and any(tier.spans for tier in tiers):
            folder.take(file)
            if DOUBTFUL not in outcomes:
                advice = "if one holds speech, name all the tiers that do with --tier"
                folder.problems.skip(file, "none of its tiers is used", advice)
        else:
            spans, ours = list[Span](), evidence.ours(tiers)
            for tier in tiers:
                is_blank = tier.name in empty and not (tier.spans or tier.ancestors)
                if verdicts[tier].outcome != USED and not is_blank:
                    continue
                is_named = evidence.owner(tier) or tier in ours or not nameless
                speaker = evidence.speaker(tier, languages, tier in ours) if is_named else ""
                unfilled = (span._replace(speaker=speaker) for span in empty.get(tier.name, ()))
                folder.blanks.setdefault(audio, []).extend(unfilled)
                turns = list(folder.timed(tier.spans))
                joins = folder.reading.joins_words and tier not in ours
                turns = joined_words(turns) if joins and evidence.is_word_by_word(tier) else turns
                spans += (span._replace(speaker=speaker, tier=tier.name) for span in turns)
            yield from folder.utterances(file, audio, sorted(spans))


def _blanks(file: TieredFile) -> dict[str, list[Span]]:
    """Return each tier's annotations that have no text yet. In Praat those are pauses."""
    tiers = file.tiers if file.file.suffix.lower() == ".eaf" else []
    blanks = {tier.name: [s for s in tier.spans if not s.text.strip()] for tier in tiers}
    return {name: spans for name, spans in blanks.items() if spans}


def speech_among(folder: Folder, tiers: list[Tier]) -> list[Tier]:
    """Return those of one file's tiers that hold speech, and note the verdict on each."""
    return [tier for tier, verdict in _noted(folder, [tiers]).items() if verdict.outcome == USED]


def _noted(folder: Folder, files: list[list[Tier]]) -> dict[Tier, Verdict]:
    verdicts = _choose(files, list(map(base_code, folder.languages)), folder.reading.tiers)
    for tier, (outcome, reason, _) in verdicts.items():
        sample = max(tier.texts[:3], key=len, default="")
        folder.tiers.append(TierNote(tier.name, outcome, reason, sample, len(tier.spans)))
    return verdicts


def _without_pauses(folder: Folder, tier: Tier) -> Tier:
    """Return a tier without its blanks, its placeholders and its labels for pauses."""
    spans = [span._replace(text=span.text.strip()) for span in tier.spans]
    if pause := _pause_label(spans):
        folder.notes["Labels taken for pauses"][pause] = None
    spans = [span for span in spans if span.text != pause and not _PLACEHOLDER.fullmatch(span.text)]
    # They are English words too, but seldom so many of a tier's.
    if sum(span.text in _DETECTED for span in spans) > len(spans) / 20:
        spans = [span for span in spans if span.text not in _DETECTED]
    return replace(tier, spans=spans)


def _pause_label(spans: list[Span]) -> str:
    """Return the one word that fills the gaps between a tier's sentences, or ""."""
    if len(spans) < 7 or any(a.end != b.start for a, b in pairwise(spans)):
        return ""
    [(label, count)] = Counter(span.text for span in spans).most_common(1)
    sentences = sum(" " in span.text for span in spans)
    fills = count > 0.4 * len(spans) and sentences > (len(spans) - count) / 2
    return label if fills and " " not in label else ""


def _choose(
    files: list[list[Tier]], languages: Sequence[str], patterns: Sequence[str]
) -> dict[Tier, Verdict]:
    """Return a verdict on each file's tiers. `patterns` are the user's choice, if there is one."""
    verdicts = {tier: Verdict(UNUSED, "it is empty") for tiers in files for tier in tiers}
    filled = [tier for tier in verdicts if tier.spans]
    if patterns:
        known = {tier.name for tier in filled}
        asked = {name for pattern in patterns for name in _matching(pattern, known)}
        yes, no = Verdict(USED, "--tier names it"), Verdict(UNUSED, "no --tier names it")
        return verdicts | {tier: yes if tier.name in asked else no for tier in filled}
    namesakes: dict[str, TierText] = defaultdict(lambda: TierText([], languages))
    for tier in filled:
        namesakes[tier.name].texts += tier.texts
    for tiers in files:
        ours = evidence.ours(tiers)
        judged = [TierEvidence(t, namesakes[t.name], t in ours) for t in tiers if t.spans]
        verdicts |= _in_one_file(judged)
    return verdicts | _as_in_other_files({tier: verdicts[tier] for tier in filled})


def _matching(pattern: str, known: set[str]) -> set[str]:
    """Return the names that a --tier means. Letter case counts only where it tells some apart."""

    def fold(name: str) -> str:
        return unicodedata.normalize("NFC", name).strip().casefold()

    pattern_only = pattern.replace("[", "[[]")  # brackets are common in names
    exact = {name for name in known if fnmatch.fnmatchcase(name, pattern_only)}
    return exact or {name for name in known if fnmatch.fnmatchcase(fold(name), fold(pattern_only))}


def _in_one_file(tiers: list[TierEvidence]) -> dict[Tier, Verdict]:
    verdicts = {t.tier: Verdict(UNUSED, t.ruled_out) for t in tiers if t.ruled_out}
    # A person may have corrected the segments until they are nothing like the model's words.
    ours = {t.tier for t in tiers if t.is_ours}
    for segments, words in marks.segments_and_words([t.tier for t in tiers if not t.ruled_out]):
        if segments in ours or evidence.cover_same_speech(words, segments):
            verdicts[words] = Verdict(UNUSED, f"it times the words of {segments.name!r}")
    possible = [t for t in tiers if t.tier not in verdicts]
    if likely := [t for t in possible if not t.unlikely]:
        verdicts |= {t.tier: Verdict(UNUSED, t.unlikely) for t in possible if t.unlikely}
    kept: list[TierEvidence] = []
    for candidate in sorted(likely or possible, key=_likeliest_first):
        tier = candidate.tier
        others = [k for k in kept if not {tier, k.tier} <= ours]  # those are different speakers'
        if rival := next((k for k in others if evidence.cover_same_speech(tier, k.tier)), None):
            verdicts |= _between(rival, candidate)
            continue
        if likely:
            verdicts[tier] = _beside(candidate, others)
        else:
            # Alone, it may be in a close relative of that language, or a list of a few words.
            outcome = USED if not kept and (len(tiers) == 1 or candidate.likely) else DOUBTFUL
            reason = f"no tier is likelier, though {candidate.unlikely}"
            verdicts[tier] = Verdict(outcome, reason, firm=False)
        kept.append(candidate)
    return verdicts


def _likeliest_first(candidate: TierEvidence) -> tuple[int, int, bool, int]:
    tier, merit = candidate.tier, sum(candidate.merits.values())
    return -merit, len(tier.ancestors), evidence.is_word_by_word(tier), -len("".join(tier.texts))


def _between(first: TierEvidence, second: TierEvidence) -> dict[Tier, Verdict]:
    """Judge two tiers for the same speech. The second loses, unless evidence is mixed or absent."""
    leads = {kind: merit - second.merits[kind] for kind, merit in first.merits.items()}
    depth = len(second.tier.ancestors) - len(first.tier.ancestors)
    if not first.role and (depth < 0 or second.role == evidence.WORDS):
        leads["name"] = 0  # a name that says nothing is too little to outweigh those
    best = max(leads, key=leads.__getitem__)
    if evidence.are_alike(first.tier, second.tier):
        reason = f"it repeats {first.tier.name!r}"
    elif leads[best] > 0 and min(leads.values()) >= 0:
        reason = f"it has the times of {first.tier.name!r}, whose {best} fits better"
    elif depth > 0 and min(leads.values()) >= 0:
        reason = f"it annotates {first.tier.name!r}"
    else:
        return {
            tier: Verdict(DOUBTFUL, f"it has the times of {other.name!r}", firm=False)
            for tier, other in ((first.tier, second.tier), (second.tier, first.tier))
        }
    return {second.tier: Verdict(UNUSED, reason)}


def _beside(candidate: TierEvidence, kept: list[TierEvidence]) -> Verdict:
    """Judge a tier whose times differ from those kept: it may hold another speaker, or remarks."""
    tier, doubt = candidate.tier, ""
    for other in [] if candidate.is_named_speech else kept:
        name = repr(other.tier.name)
        foreign = candidate.merits["text"] < 0 <= other.merits["text"]
        during = min(evidence.overlap(tier, other.tier), evidence.overlap(other.tier, tier)) > 0.5
        if tier.participant and tier.participant == other.tier.participant:
            doubt = f"its participant already speaks on {name}"
        elif foreign and during:
            doubt = f"it runs along {name}, in another language"
        elif not (evidence.owner(tier) or candidate.declared in candidate.languages):
            if other.is_named_speech and not evidence.speaker(other.tier, other.languages):
                doubt = f"{name} is the transcription, and this may be a speaker or remarks"
            elif foreign and not candidate.role:
                doubt = f"its language is not that of {name}, so it may be a speaker or remarks"
            elif not candidate.role and evidence.is_aside(tier, other.tier):
                doubt = f"it is short, with few words of {name}, so it may be a speaker or remarks"
    if doubt:
        return Verdict(DOUBTFUL, doubt, firm=False)
    reason = candidate.likely or "its text and times could be speech"
    return Verdict(USED, reason, firm=bool(candidate.likely))


def _as_in_other_files(verdicts: dict[Tier, Verdict]) -> dict[Tier, Verdict]:
    """Return the verdicts that other files overrule.

    A translation, say, is not speech in the one file whose transcription is still empty.
    """
    votes, overruled = Counter((tier.name, v.outcome) for tier, v in verdicts.items()), {}
    for tier, verdict in verdicts.items():
        used, unused = votes[tier.name, USED], votes[tier.name, UNUSED]
        usual = UNUSED if unused >= max(used, 1) else USED if used and not unused else None
        if usual and not verdict.firm and verdict.outcome != usual:
            overruled[tier] = Verdict(usual, f"it is {usual} in other files")
    return overruled


def describe(notes: Sequence[TierNote]) -> list[str]:
    """Return a line for each tier's name and verdict, however many files have it."""
    filled = {note.name for note in notes if note.size}
    groups: dict[tuple[str, str], dict[str, list[TierNote]]] = defaultdict(dict)
    for note in sorted(notes, key=lambda note: (USED, DOUBTFUL, UNUSED).index(note.outcome)):
        if note.size:
            groups[note.outcome, note.reason].setdefault(note.name, []).append(note)
    lines = ["Tiers (to choose them yourself, give --tier NAME for each):"] if notes else []
    for (outcome, reason), tiers in groups.items():
        for name, alike in list(tiers.items())[:_MOST]:
            sample = " ".join(alike[0].sample.split())
            sample = sample[:_SAMPLE] + "..." * (len(sample) > _SAMPLE)
            files = f" in {len(alike)} files" * (len(alike) > 1)
            amount = f' ({sum(note.size for note in alike)}{files}, such as "{sample}")'
            lines.append(f"  {outcome}: {name}{amount}: {reason}")
        if rest := list(tiers)[_MOST:]:
            lines.append(f"  {outcome}, for the same reason: {_listed(rest)}")
    if empty := list(dict.fromkeys(note.name for note in notes if note.name not in filled)):
        lines.append(f"  {UNUSED}, as they have no stretches of text: {_listed(empty)}")
    return lines


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f", and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def _how_to_choose(notes: Sequence[TierNote]) -> str:
    used = list(dict.fromkeys(note.name for note in notes if note.outcome == USED))
    doubtful = next(note.name for note in notes if note.outcome == DOUBTFUL)
    example = " ".join(f"--tier {platforms.quote(name)}" for name in [*used[:5], doubtful])
    return f"name each one that does, as in {example} (a * stands for any letters)"


def check(folder: Folder) -> None:
    """Raise an error that shows every tier, unless it is clear which of them hold speech."""
    notes = folder.tiers
    known = {note.name for note in notes if note.size}
    if unknown := [pattern for pattern in folder.reading.tiers if not _matching(pattern, known)]:
        advice = "copy a name from above" if notes else "it is only for files that have tiers"
        last = f"--tier {platforms.quote(unknown[0])}: no tier with text has such a name; {advice}"
    elif any(note.outcome == DOUBTFUL for note in notes) and not folder.reading.goes_on:
        last = f"{_IN_DOUBT.capitalize()}; {_how_to_choose(notes)}"
    else:
        return
    raise InputError("\n".join([*describe(notes), last]))
