"""What the utterances that training leaves out have in common, and what to do about it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, xlogy

from mixphone.lang.lexicon.lexicon import UNKNOWN_WORD, Lexicon
from mixphone.lang.text.scripts import scripts_of
from mixphone.utterance import Utterance

# MERGED from association
# Which traits of utterances go with their failure, beyond chance and beyond their length.

ALPHA = 0.01  # the chance of naming any trait when none matters
ODDS = 3.0  # the least odds ratio worth naming
LEAST, LEAST_SHARE = 3, 0.05  # of the failures, that a trait must account for
MOSTLY = 0.8


class Trait(NamedTuple):
    kind: int  # the narrower kinds come first
    name: str
    of_words: bool = True  # so that a longer utterance is likelier to have it


class Trial(NamedTuple):
    traits: Collection[Trait]
    length: int  # in words
    failed: bool


def associated(trials: Sequence[Trial]) -> list[Trait]:
    """The strongest first. Each is sought among the trials that have no earlier one, so that a
    trait which merely accompanies a cause is not taken for another."""
    least = max(LEAST, LEAST_SHARE * sum(one.failed for one in trials))
    return list(_explain(trials, least))


def _explain(trials: Sequence[Trial], least: float) -> Iterator[Trait]:
    while trait := _strongest(trials, least):
        # Two bad words of one language are two causes, though the language covers both.
        within = [
            one._replace(traits={own for own in one.traits if own.kind < trait.kind})
            for one in trials
            if trait in one.traits
        ]
        narrower = list(_explain(within, least))
        covered = [any(own in one.traits for own in narrower) for one in within if one.failed]
        found = narrower if np.mean(covered) >= MOSTLY else [trait]
        yield from found
        trials = [one for one in trials if not any(own in one.traits for own in found)]


def _strongest(trials: Sequence[Trial], least: float) -> Trait | None:
    """Long utterances may fail more, so for a trait of words only like lengths are compared."""
    shared = Counter(trait for one in trials if one.failed for trait in one.traits)
    if not (traits := sorted(trait for trait, count in shared.items() if count >= least)):
        return None
    strata = defaultdict(list)
    for one in trials:
        strata[int(2 * np.log2(max(one.length, 1)))].append(one)
    tables = np.array([_tables(own, traits) for own in strata.values()], float)
    pooled = tables.sum(axis=0, keepdims=True)
    p = np.where([trait.of_words for trait in traits], _p_value(tables), _p_value(pooled))
    # Bonferroni's correction, for every trait that is common enough to have been named.
    common = Counter(trait for one in trials for trait in one.traits)
    significant = p * sum(count >= least for count in common.values()) <= ALPHA
    if not significant.any():
        return None
    a, b, c, d = pooled[0][:, significant]
    return traits[np.flatnonzero(significant)[np.argmax(_fit(a, b) + _fit(c, d))]]


def _tables(trials: Sequence[Trial], traits: Sequence[Trait]) -> list[np.ndarray]:
    """For each trait: those with it that failed, and that did not; then those without it."""
    counts = Counter((trait, one.failed) for one in trials for trait in one.traits)
    a, b = (np.array([counts[trait, failed] for trait in traits]) for failed in (True, False))
    failures = sum(one.failed for one in trials)
    return [a, b, failures - a, len(trials) - failures - b]


def _p_value(tables: np.ndarray) -> np.ndarray:
    """An upper bound on that of Fisher's one-sided test within strata, or 1 if the effect is small.
    By chance `a` is a sum of independent trials, with a tail below the binomial's (Hoeffding)."""
    (a, b, c, d), size = tables.swapaxes(0, 1), tables.sum(axis=1)
    large = (a * d / size).sum(axis=0) >= ODDS * (b * c / size).sum(axis=0)  # Mantel and Haenszel
    seen, most = a.sum(axis=0), np.minimum(a + b, a + c).sum(axis=0)
    expected = ((a + b) * (a + c) / size).sum(axis=0)
    tail = bdtrc(seen - 1, most.astype(int), np.minimum(expected / most, 1))
    return np.where(large & (seen >= expected + 1), tail, 1.0)


def _fit(failed: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """The log-likelihood of a group under its own rate of failure."""
    size = failed + passed
    return np.asarray(xlogy(failed, failed) + xlogy(passed, passed) - xlogy(size, size))


# MERGED from causes

WORD, RECORDING, SPEAKER, MIXED, SCRIPT, LANGUAGE = range(6)
_LEXICON = "give the right one in its language's `lexicon`"
_WORDING = {
    WORD: (
        "have the word `{}`",
        f"If that is wrong, {_LEXICON}; if the word is not spoken, take it out of the transcripts",
    ),
    RECORDING: (
        "are from the recording {}",
        "Check that the file is whole, and that the transcripts and their times are its own",
    ),
    SPEAKER: (
        "are by the speaker {}",
        "Listen to a few: the speaker's recordings may be poor, or paired with the wrong text",
    ),
    MIXED: (
        "have a word of two scripts",
        "If such words are mispronounced, list them in a `lexicon`, or write their parts apart",
    ),
    SCRIPT: (
        "have a word in the {} script",
        "If such words are mispronounced, give them a language whose `g2p` or `rules` read it",
    ),
    LANGUAGE: (
        "have a word of the language `{}`",
        "If its words are mispronounced, change its `g2p`, `rules` or `lexicon` in the recipe",
    ),
}
_UNKNOWN = ("have a word with no pronunciation", "Add such words to a `lexicon`, or set `g2p`")


class Cause(NamedTuple):
    finding: str  # with its counts
    advice: str
    utterances: frozenset[str]  # the failures that it accounts for

    def __str__(self) -> str:
        return f"{self.finding}. {self.advice}"


def find_causes(
    utterances: Sequence[Utterance],
    failed: Collection[str],
    fault: str,
    lexicon: Lexicon,
    transcripts: Mapping[str, Sequence[int]],
) -> list[Cause]:
    """`fault` goes after "the 10 utterances that". Words count only where `transcripts` has any."""
    if len(failed) < LEAST:
        return []
    of_word = cache(lambda word: _word_traits(lexicon, word))
    trials = {}
    for one in utterances:
        transcript = transcripts.get(one.id, ())
        own = {RECORDING: one.audio, SPEAKER: one.known_speaker}
        traits = {Trait(kind, name, of_words=False) for kind, name in own.items() if name}
        traits.update(*map(of_word, transcript))
        trials[one.id] = Trial(traits, len(transcript), one.id in failed)

    causes = []
    for trait in associated(list(trials.values())):
        having = [name for name, one in trials.items() if trait in one.traits]
        lost = frozenset(name for name in having if name in failed)
        words = Counter[int]()  # the best example is often in failures, and seldom elsewhere
        for name in having:
            bearers = (word for word in transcripts.get(name, ()) if trait in of_word(word))
            words.update(dict.fromkeys(bearers, 1 if name in lost else -1))
        example = max(words, key=lambda word: (words[word], len(_phones(lexicon, word))), default=0)
        unknown = trait.kind == WORD and example == UNKNOWN_WORD
        what, advice = _UNKNOWN if unknown else _WORDING[trait.kind]
        some = f"{len(lost):,} of the" if len(lost) < len(failed) else "all"
        finding = (
            f"{some} {len(failed):,} utterances that {fault} "
            f"{what.format(trait.name)}, against {len(having) - len(lost):,} of the "
            f"{len(trials) - len(failed):,} others"
        )
        if example != UNKNOWN_WORD:
            phones, spelling = _phones(lexicon, example), lexicon.words[example].spelling
            subject = "It" if trait.kind == WORD else f"For instance, `{spelling}`"
            count = f"{len(phones)} phone{'s' * (len(phones) != 1)}"
            finding += f". {subject} is said with {count}: {' '.join(phones)}"
        causes.append(Cause(finding, advice, lost))
    return causes


def _word_traits(lexicon: Lexicon, index: int) -> set[Trait]:
    traits = {Trait(WORD, lexicon.label(index))}
    if index != UNKNOWN_WORD:
        spelling, language = lexicon.words[index]
        scripts = set(scripts_of(spelling))
        traits |= {Trait(LANGUAGE, language), *(Trait(SCRIPT, one) for one in scripts)}
        if len(scripts) > 1:
            traits.add(Trait(MIXED, ""))
    return traits


def _phones(lexicon: Lexicon, word: int) -> list[str]:
    """Of its shortest pronunciation."""
    shortest = min((one.phones for one in lexicon.pronunciations[word]), key=len)
    return [lexicon.phones[phone].symbol for phone in shortest]
