"""Choosing the tiers of a TextGrid or an ELAN file that hold what was said."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Span

USED, UNUSED = "Tiers used", "Tiers not used"

_SPEECH = re.compile(
    r"transcri\w*|utt(erance)?s?|sentences?|phrases?|frases?|oraci[oó]n(es)?|te?xt?[oe]?|tx"
    r"|ort(h?o\w*)?|speech|ipus?"
)
_WORDS = re.compile(r"words?|wd|wrd|palabras?|mots?|tokens?")
_OTHER = re.compile(
    r"transl\w*|tradu\w*|übersetzung|f[tn][a-z]?|free|glos+(es|as?)?|gls|g[en]|mb|ps|pos|lit"
    r"|morph\w*|morf\w*|phon(es?|s|em\w+|etic\w*)?|fon(os?|em\w+|[eé]tic\w+)|ipa|mau|kan"
    r"|syll\w*|s[ií]labas?|tones?|notes?|notas?|nt|comm?ent\w*|gest\w*|ref|id|segnum"
    r"|lang(uages?)?|confidence|noises?|events?|title"
)
# Transcripts too may be named so, but translations are more often.
_WIDER_LANGUAGE = re.compile(r"english|eng?|spanish|español|castellano|french|portuguese")
_FILLER = re.compile(r"default|tier|trans|main|silences|segments?|kichwa|quechua")
_ANONYMOUS = re.compile(r"(speaker|spk|sp|s|hablante|participant|p)?_?(\d{1,2}|[a-z])?", re.I)
_PAUSES = ("", "sil", "sp", "<sil>", "<eps>", "<p:>", "#", "_")
_PAUSE, _LONGEST = 0.3, 15.0  # seconds, for joining words into utterances


@dataclass(frozen=True)
class Tier:
    name: str
    spans: list[Span]
    participant: str = ""
    ancestors: tuple[str, ...] = ()  # the tiers that it depends on


def transcription(folder: Folder, audio: Path, tiers: list[Tier]) -> list[Span]:
    """The utterances of each speaker, in order of time."""
    tiers = [
        replace(tier, spans=spans)
        for tier in tiers
        if (spans := [span for span in tier.spans if span.text.strip() not in _PAUSES])
    ]
    possible = [tier for tier in tiers if not _named(tier, _OTHER)]
    words = [tier for tier in possible if _named(tier, _WORDS)]
    chosen: list[Tier] = []
    for tier in sorted([t for t in possible if t not in words] or words, key=_doubt):
        if not any(_annotates(tier, other) for other in chosen):
            chosen.append(tier)
    for tier in tiers:
        folder.notes[USED if tier in chosen else UNUSED][tier.name] = None
    return sorted(
        (
            span._replace(speaker=_speaker(tier, audio, folder.languages))
            for tier in chosen
            for span in (_joined(tier.spans) if tier in words else tier.spans)
        ),
        key=lambda span: span.start,
    )


def _named(tier: Tier, kind: re.Pattern[str]) -> bool:
    role = tier.name.partition("@")[0]  # tx@Rosa
    return any(map(kind.fullmatch, re.findall(r"[^\W\d_]+", role.lower())))


def _doubt(tier: Tier) -> tuple[bool, int, bool, bool]:
    single = sum(len(span.text.split()) == 1 for span in tier.spans) > 0.9 * len(tier.spans)
    return not _named(tier, _SPEECH), len(tier.ancestors), single, _named(tier, _WIDER_LANGUAGE)


def _annotates(tier: Tier, other: Tier) -> bool:
    """Whether it is about the speech of `other`, as a translation is, and not another's speech."""
    if tier.participant and other.participant and tier.participant != other.participant:
        return False
    if other.name in tier.ancestors or tier.name in other.ancestors:
        return True
    own, others = (np.array([span[:2] for span in t.spans], float) for t in (tier, other))
    shared = aligned = 0.0
    for start, end in own:
        overlaps = np.minimum(end, others[:, 1]) - np.maximum(start, others[:, 0])
        shared += overlaps[overlaps > 0].sum()
        aligned += (abs(others[:, 0] - start) < 0.05).any()
    # A listener's "mm" also lies within another's speech, but neither fills it nor starts with it.
    follows = shared > np.nansum(np.diff(others)) / 2 or aligned > len(own) / 2
    return bool(shared > 0.8 * np.nansum(np.diff(own)) and follows)


def _speaker(tier: Tier, audio: Path, languages: list[str]) -> str:
    def is_role(word: str) -> bool:
        kinds = (_SPEECH, _WORDS, _FILLER, _WIDER_LANGUAGE)
        return word in languages or any(kind.fullmatch(word) for kind in kinds)

    rest = (word for word in re.findall(r"[^\W_]+", tier.name) if not is_role(word.lower()))
    name = tier.participant or tier.name.partition("@")[2] or "_".join(rest)
    # "Speaker 1" is someone else in each recording.
    anonymous = name and _ANONYMOUS.fullmatch(name.replace(" ", "_"))
    return f"{audio.stem}-{name}" if anonymous else name


def _joined(words: list[Span]) -> list[Span]:
    spans = words[:1]
    for word in words[1:]:
        last = spans[-1]
        if word.start - (last.end or 0) < _PAUSE and word.start - last.start < _LONGEST:
            spans[-1] = last._replace(end=word.end, text=f"{last.text} {word.text}")
        else:
            spans.append(word)
    return spans
