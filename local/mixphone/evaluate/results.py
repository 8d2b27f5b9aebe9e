"""Tables of errors by system, language, word and utterance, with their intervals and tests."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from mixphone.evaluate.errors import (
    ALL,
    COUNTS,
    NOTHING,
    Scored,
    Tokens,
    align,
    charged,
    count_errors,
    distance,
    error_kind,
)
from mixphone.evaluate.tuning import normalised_cross_entropy, rightness
from mixphone.lang.lexicon.lexicon import Word

# Confidence intervals of error rates, and two-tailed tests of the difference between two systems.
# The bootstrap draws whole utterances (Bisani and Ney, ICASSP 2004). `mcnemar` and `binomial` need
# independent trials, which an utterance's words are not, so they take two systems' masks of which
# utterances are wholly right (Gillick and Cox, ICASSP 1989).

REPLICATES = 10_000
_DRAWS_AT_ONCE = 1_000_000  # bounds the memory that a large set needs


def mcnemar(first: np.ndarray, second: np.ndarray) -> float:
    """Return the exact p-value, if a fair coin chose the system that alone is right."""
    from scipy.special import bdtr

    wins = int((first & ~second).sum()), int((second & ~first).sum())
    return min(1.0, 2 * float(bdtr(min(wins), sum(wins), 0.5)))


def binomial(first: np.ndarray, second: np.ndarray) -> float:
    """Return the unpaired p-value: w = (p₁ − p₂) / √(2p(1 − p) / n) is about normal, for mean p."""
    if first.sum() == second.sum():
        return 1.0
    p = (first.mean() + second.mean()) / 2
    w = (first.mean() - second.mean()) / math.sqrt(2 * p * (1 - p) / len(first))
    return math.erfc(abs(w) / math.sqrt(2))


def percent(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return error rates, which are NaN where there are no tokens to get wrong."""
    return 100 * errors / np.where(tokens > 0, tokens, np.nan)


def resampled_rates(errors: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    """Return error rates (replicates, columns) from counts (utterances, columns).

    All columns see the same draws, so the difference of two columns is a paired replicate.
    """
    size = len(errors)
    if not size:
        return np.full((REPLICATES, errors.shape[1]), np.nan)
    random = np.random.default_rng(0)
    block = max(1, _DRAWS_AT_ONCE // size)
    rates = []
    for start in range(0, REPLICATES, block):
        drawn = random.integers(size, size=(min(block, REPLICATES - start), size))
        times = np.array([np.bincount(row, minlength=size) for row in drawn], dtype=float)
        rates.append(percent(times @ errors, times @ tokens))
    return np.concatenate(rates)


def interval(replicates: np.ndarray) -> tuple[float, float]:
    """Return the central 95% of the replicates that drew at least one token."""
    defined = replicates[~np.isnan(replicates)]
    low, high = np.percentile(defined, [2.5, 97.5]) if defined.size else (np.nan, np.nan)
    return float(low), float(high)


def p_value(differences: np.ndarray) -> float:
    """Return twice the share of replicates on the rarer side of zero, but never 0."""
    defined = differences[~np.isnan(differences)]
    rarer = min((defined <= 0).sum(), (defined >= 0).sum())
    return min(1.0, float(2 * (rarer + 1) / (defined.size + 1)))


SEEN, UNSEEN = "words seen in training", "words not seen in training"
EXTRA = ("nce", "character_error_rate", "unseen_tokens", "unseen_right")


def results_table(scored: Sequence[Scored], parameters: Mapping[str, int]) -> pd.DataFrame:
    """Return the rows of results.tsv. A system absent from `parameters` gets an empty cell."""
    rows = [
        (result.system, result.set, *row, parameters.get(result.system))
        for result in scored
        for row in by_language(result).itertuples(index=False)
    ]
    first = ["system", "set", "language", *COUNTS, "error_rate"]
    table = pd.DataFrame(rows, columns=[*first, "low", "high", "parameters"])
    return table[[*first, "parameters", "low", "high"]].astype({"parameters": "Int64"})


def by_language(scored: Scored) -> pd.DataFrame:
    """Return the counts, error rate and 95% interval, for `all` and then for each language."""
    pairs = (pair for alignment in scored.alignments.values() for pair in alignment)
    languages = [ALL, *sorted({word.language for pair in pairs for word in pair if word} - {""})]
    counts = _count(scored, sorted(scored.alignments), languages)
    tokens, errors = counts[..., 0], counts[..., 1:].sum(axis=-1)
    table = pd.DataFrame(counts.sum(axis=0), columns=COUNTS)
    table.insert(0, "language", languages)
    table["error_rate"] = percent(errors.sum(axis=0), tokens.sum(axis=0))
    replicates = resampled_rates(errors, tokens)
    table[["low", "high"]] = [interval(column) for column in replicates.T]
    return table.round(2)


def character_error_rates(letters: Scored) -> dict[str, float]:
    """Return the CER of `all` and of each language, from alignments of characters."""
    counts = count_errors(pair for alignment in letters.alignments.values() for pair in alignment)
    return {
        code: _percent(sum(counts[code, kind] for kind in COUNTS[1:]), counts[code, "tokens"])
        for code in {code for code, _ in counts}
    }


def by_group(words: Scored, letters: Scored, groups: Mapping[str, str]) -> pd.DataFrame:
    """Return the counts, WER and CER of the groups that `groups` puts some utterances in."""
    names = [name for name in words.alignments if name in groups]
    keys = pd.Index([groups[name] for name in names], name="name")
    table, spelt = (
        pd.DataFrame(_count(scored, names, [ALL])[:, 0], keys, COUNTS).groupby("name").sum()
        for scored in (words, letters)
    )
    wer, cer = (percent(t[COUNTS[1:]].sum(axis=1), t["tokens"]) for t in (table, spelt))
    return table.assign(WER=wer, CER=cer).round(2).reset_index()


def _count(scored: Scored, utterances: Sequence[str], languages: Sequence[str]) -> np.ndarray:
    """Return the counts as (utterances, languages, `COUNTS`)."""
    counts = [
        [counted[language, name] for language in languages for name in COUNTS]
        for counted in (count_errors(scored.alignments[utterance]) for utterance in utterances)
    ]
    return np.array(counts, dtype=int).reshape(len(utterances), len(languages), len(COUNTS))


def comparisons(scored: Sequence[Scored], language: str = ALL) -> pd.DataFrame:
    """Compare each system with each earlier one on the same set, on the utterances that all have.

    `difference` is the system's error rate less the baseline's, so below zero is a gain.
    `p_value` tests that difference; the other two tests ask only if an utterance is wholly right.
    """
    sets = defaultdict(list)
    for result in scored:
        sets[result.set].append(result)
    rows = []
    for name, systems in sets.items():
        utterances = sorted(set.intersection(*(set(result.alignments) for result in systems)))
        counts = np.hstack([_count(result, utterances, [language]) for result in systems])
        tokens, errors = counts[..., 0], counts[..., 1:].sum(axis=-1)
        rates = percent(errors.sum(axis=0), tokens.sum(axis=0))
        replicates = resampled_rates(errors, tokens)
        right = (errors == 0).T
        for old, new in combinations(range(len(systems)), 2):
            differences = replicates[:, new] - replicates[:, old]
            estimate = np.round([rates[new] - rates[old], *interval(differences)], 2)
            tests = (
                round(p_value(differences), 4),
                mcnemar(right[old], right[new]),
                binomial(right[old], right[new]),
            )
            p_values = [float(f"{p:.4g}") for p in tests]  # a tiny p must not round to zero
            rows.append((name, systems[new].system, systems[old].system, *estimate, *p_values))
    columns = ["set", "system", "baseline", "difference", "low", "high"]
    table = pd.DataFrame(rows, columns=[*columns, "p_value", "mcnemar_p", "binomial_p"])
    return table.assign(language=language)


def confusions(scored: Scored) -> pd.DataFrame:
    """List every distinct error, the most frequent first. The side that has no word is empty."""
    found = Counter(
        (kind, *(reference or NOTHING), *(hypothesis or NOTHING))
        for alignment in scored.alignments.values()
        for reference, hypothesis in alignment
        if (kind := error_kind((reference, hypothesis)))
    )
    words = ["reference", "reference_language", "hypothesis", "hypothesis_language"]
    rows = [(*error, count) for error, count in sorted(found.items())]
    table = pd.DataFrame(rows, columns=["kind", *words, "count"])
    return table.sort_values("count", ascending=False, kind="stable", ignore_index=True)


def worst_utterances(scored: Scored) -> pd.DataFrame:
    """List the utterances with errors: the most errors first, and among equals the shortest."""
    utterances = sorted(scored.alignments)
    table = pd.DataFrame(_count(scored, utterances, [ALL])[:, 0], columns=COUNTS)
    table.insert(0, "utterance", utterances)
    table["errors"] = table["sub"] + table["del"] + table["ins"]
    table["error_rate"] = percent(table["errors"], table["tokens"]).round(2)
    wrong = table[table["errors"] > 0]
    return wrong.sort_values(["errors", "tokens"], ascending=[False, True], ignore_index=True)


def format_results(table: pd.DataFrame) -> str:
    """Lay out a `results_table` for the terminal, with a row for each system and set."""
    languages = sorted(set(table["language"]) - {ALL})
    lines = [["system", "set", "WER %", "95% interval", "CER %", *languages]]
    for (system, name), group in table.groupby(["system", "set"], sort=False):
        rows = group.set_index("language").reindex([ALL, *languages])
        letters = _figure(rows.loc[ALL].get("character_error_rate", np.nan))
        overall, *rates = map(_figure, rows["error_rate"])
        span = f"[{_figure(rows['low'][ALL])}, {_figure(rows['high'][ALL])}]"
        lines.append([system, name, overall, span, letters, *rates])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    formats = [f"{'<' if i < 2 else '>'}{width}" for i, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, line, formats)) for line in lines)


def _figure(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def breakdown(scored: Scored, trained: Container[str], speakers: Mapping[str, str]) -> pd.DataFrame:
    """Return the WER on words that `trained` has, on those that it lacks, and for each speaker."""
    tokens, errors = Counter[str](), Counter[str]()
    for name, alignment in scored.alignments.items():
        speaker = [f"speaker {speakers[name]}"] if name in speakers else []
        for pair in alignment:
            for group in (SEEN if charged(pair)[0] in trained else UNSEEN, *speaker):
                tokens[group] += pair[0] is not None
                errors[group] += bool(error_kind(pair))
    groups = dict.fromkeys([SEEN, UNSEEN, *(group for group, _ in tokens.most_common())])
    rows = [(g, tokens[g], errors[g], 100 * errors[g] / tokens[g]) for g in groups if tokens[g]]
    return pd.DataFrame(rows, columns=["group", "tokens", "errors", "WER"])


def extra_figures(
    references: Mapping[str, Sequence[Word]],
    hypotheses: Mapping[str, Sequence[tuple[Word, float]]],
    trained: Collection[str],
    tokens: Tokens,
) -> tuple[float, float, int, float]:
    """Return the figures of a set that `EXTRA` names.

    They are the confidences' normalised cross-entropy, the CER, the number of reference words that
    are not among the spellings in `trained`, and the percentage of those that were recognised.
    `hypotheses` has each word with its confidence.
    """
    right, confidences, unseen, errors, letters = [], [], [], 0, 0
    for name, written in references.items():
        reference = tokens.words(written)
        words = tokens.words([word for word, _ in hypotheses[name]])
        right += rightness(reference, words)
        confidences += [confidence for _, confidence in hypotheses[name]]
        unseen += [
            bool(found and found.spelling == true.spelling)
            for true, found in align(reference, words)
            if true and true.spelling not in trained and (found or error_kind((true, None)))
        ]
        said, heard = tokens.letters(reference), tokens.letters(words)
        errors += distance(said, heard) if said else len(heard)
        letters += len(said)
    nce = normalised_cross_entropy(np.array(confidences), np.array(right, bool))
    return round(nce, 3), _percent(errors, letters), len(unseen), _percent(sum(unseen), len(unseen))


def _percent(part: int, whole: int) -> float:
    return round(100 * part / whole, 2) if whole else np.nan


def precision_and_recall(found: np.ndarray, true: np.ndarray) -> tuple[float, float]:
    """Compare two masks over frames. A figure is NaN if there is nothing to divide by."""
    both = (found & true).sum()
    precision, recall = (both / mask.sum() if mask.any() else np.nan for mask in (found, true))
    return round(precision, 3), round(recall, 3)


def switch_errors(scored: Scored, language: str) -> tuple[int, float]:
    """Count the reference tokens beside a switch of `language`, and the percentage wrong."""
    wrong = []
    for alignment in scored.alignments.values():
        reference = [(pair[0].language, error_kind(pair)) for pair in alignment if pair[0]]
        beside = {
            place
            for n, ((before, _), (after, _)) in enumerate(pairwise(reference))
            if before and after and (before == language) != (after == language)
            for place in (n, n + 1)
        }
        wrong += [reference[place][1] is not None for place in beside]
    return len(wrong), _percent(sum(wrong), len(wrong))
