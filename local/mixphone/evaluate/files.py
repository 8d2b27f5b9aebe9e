"""Scoring two files of `utterance word word …` lines."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from mixphone.evaluate.errors import Scored, Tokens, score
from mixphone.evaluate.results import by_language
from mixphone.formats.text_files import is_han, normalise, read_lines
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Word
from mixphone.lang.text.inference import decisions, infer_orthography
from mixphone.lang.text.orthography import Orthography, scripts_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError, Problems

Texts = dict[str, str]  # by utterance

_HAN, _OTHER = "han", "other"  # in place of a language, for words without a tag
_MOST_LISTED = 5


def score_files(
    reference: Path,
    hypothesis: Path,
    encoding: str | None = None,
    model: Path | None = None,
    languages: Sequence[str] = (),
) -> pd.DataFrame:
    """Return the errors for `all`, and by language if a lexicon, tags or scripts tell them.

    Without a model, the spelling is worked out from the references, as `init` does it.
    """
    problems = Problems()
    references = _read(reference, encoding, problems)
    hypotheses = _read(hypothesis, encoding, problems)
    problems.raise_errors()
    if not any(map(str.isalnum, "".join(references.values()))):
        raise InputError(f"{reference}: no words; each line must be an ID, a space and its words")
    if hypotheses and not references.keys() & hypotheses.keys():
        raise InputError(
            f"{reference} and {hypothesis} have no utterance in common (they start with "
            f"{next(iter(references))!r} and {next(iter(hypotheses))!r}); "
            "each line must start with its ID"
        )
    missing = [name for name in references if name not in hypotheses]
    extra = [name for name in hypotheses if name not in references]
    _warn(hypothesis, "missing, and counted as deletions", missing)
    _warn(hypothesis, f"not in {reference}, and not scored", extra)

    if model:
        table = by_language(_with_lexicon(references, hypotheses, model))
    else:
        orthography = infer_orthography(references.values(), languages or [""])
        for line in decisions(orthography, list(references.values())):
            print(f"{reference}: {line}", file=sys.stderr)
        table = by_language(_without_lexicon(references, hypotheses, orthography, languages))
    undivided = list(table["language"][1:]) in ([_HAN], [_OTHER])
    return table[:1] if undivided else table


def _read(path: Path, encoding: str | None, problems: Problems) -> Texts:
    texts: Texts = {}
    lines: dict[str, int] = {}
    for number, line in read_lines(path, encoding):
        if not (fields := [field for field in line.split() if normalise(field)]):
            continue
        utterance = normalise(fields[0])
        if lines.setdefault(utterance, number) != number:
            problems.error(
                f"{path}:{number}",
                f"utterance {utterance} is also on line {lines[utterance]}",
                "keep one line for each utterance",
            )
        texts[utterance] = " ".join(fields[1:])
    return texts


def _with_lexicon(ref_texts: Texts, hyp_texts: Texts, model: Path) -> Scored:
    from mixphone.model.file import ModelFile

    tokeniser = Tokeniser(lexicon := ModelFile.load(model).lexicon)
    references = {name: tokeniser(text) for name, text in ref_texts.items()}
    hypotheses = {name: tokeniser(text) for name, text in hyp_texts.items()}
    return score("", "", references, hypotheses, Tokens.of(lexicon, {}))


def _without_lexicon(
    ref_texts: Texts, hyp_texts: Texts, orthography: Orthography, languages: Sequence[str]
) -> Scored:
    """A word without a tag takes that of its spelling in the references, or goes by its script."""
    references = {name: list(orthography.split(text)) for name, text in ref_texts.items()}
    hypotheses = {name: list(orthography.split(text)) for name, text in hyp_texts.items()}
    written = {word for words in (*references.values(), *hypotheses.values()) for word, _ in words}
    untag, tokens = Lexicon(tuple(languages), NON_SPEECH, (UNK,), ()).untag, Tokens({}, orthography)

    def folded(words: list[tuple[str, str]]) -> list[Word]:
        tagged = ((word, tag) if tag else untag(word) for word, tag in words)
        return tokens([Word(lower(word), (tag or "").lower()) for word, tag in tagged])

    def lower(word: str) -> str:
        """Lower a word's case. Among Turkish words, `It` is still the `it` that the files have."""
        main, plain = (orthography.lower(word, code) for code in ([*languages, ""][0], _OTHER))
        return plain if main not in written and plain in written and word.isascii() else main

    said = {name: folded(words) for name, words in references.items()}
    heard = {name: folded(words) for name, words in hypotheses.items()}
    spelt = [word for words in said.values() for word in words]
    tags = {word.spelling: word.language for word in spelt if word.language}
    scripts = {used[0] for word in set(spelt) if len(used := scripts_of(word.spelling)) == 1}
    labelled = _labelled(said, {}), _labelled(heard, tags)
    return score("", "", *labelled, Tokens({}, orthography, scripts))


def _labelled(texts: dict[str, list[Word]], tags: Mapping[str, str]) -> dict[str, list[Word]]:
    def label(word: Word) -> str:
        script = _HAN if is_han(word.spelling) else _OTHER
        return word.language or tags.get(word.spelling) or script

    return {u: [Word(w.spelling, label(w)) for w in words] for u, words in texts.items()}


def _warn(path: Path, what: str, utterances: list[str]) -> None:
    if utterances:
        listed = " ".join(utterances[:_MOST_LISTED]) + " ..." * (len(utterances) > _MOST_LISTED)
        print(f"warning: {path}: {len(utterances)} utterance(s) {what}: {listed}", file=sys.stderr)
