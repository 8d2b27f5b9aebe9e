"""The jobs that write the tables of errors, and name the system that has the fewest on dev."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import pandas as pd

from mixphone.decode.hypotheses import DecodedWord, FrameLanguages, labels_of
from mixphone.decode.recogniser import PhoneAligner
from mixphone.evaluate import results
from mixphone.evaluate.errors import ALL, Tokens, align
from mixphone.files import write_text
from mixphone.formats.tables import write_tsv
from mixphone.gmm.training_set import phone_languages
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.labelling import Labeller
from mixphone.workflow import layout, stored
from mixphone.workflow.job import Job
from mixphone.workflow.jobs.data import load_utterances
from mixphone.workflow.jobs.language import Stated, load_lexicon, make_labeller

_SWITCHING = """system set language precision recall detector_precision detector_recall
switch_tokens switch_error_rate unit"""

Tests = dict[str, list[str]]  # each system's sets
Frames = Mapping[str, np.ndarray]  # by utterance: each frame's or word's language, counted from 1


def score(
    job: Job,
    tests: Tests,
    score_by: dict[str, str],
    guests: list[str],
    dev: str,
    oracles: list[str],
    head_starts: dict[str, int],
) -> None:
    """Write the error rates, the comparisons between systems, and the best system's name. Some
    systems have `head_starts` of so many errors."""
    lexicon, scored = load_lexicon(layout.VOCABULARY), stored.score_all(tests, score_by)
    tokens = Tokens.of(lexicon, score_by)
    sets = {name: stored.references(name) for name in {"train", *(s.set for s in scored)}}
    trained = {word.spelling for words in sets["train"].values() for word in tokens.words(words)}
    extra = []
    for result in scored:
        words = stored.load_words(result.system, result.set)
        figures = results.extra_figures(sets[result.set], words, trained, tokens)
        extra.append((result.system, result.set, ALL, *figures))
    table = results.results_table(
        scored, {name: stored.load_system(name).parameters for name in tests}
    )
    columns = ["system", "set", "language", *results.EXTRA]
    write_tsv(layout.RESULTS, table.merge(pd.DataFrame(extra, columns=columns), how="left"))

    languages = [ALL, *(lexicon.languages if guests else ())]
    write_tsv(
        layout.COMPARISONS, pd.concat(results.comparisons(scored, code) for code in languages)
    )

    on_dev = table[(table["set"] == dev) & (table["language"] == ALL)].set_index("system")
    errors = on_dev.drop(oracles, errors="ignore")[["sub", "del", "ins"]].sum(axis=1)
    errors -= [head_starts.get(system, 0) for system in errors.index]
    write_text(layout.BEST, f"{errors.idxmin()}\n")


def score_switching(
    job: Job, tests: Tests, score_by: dict[str, str], guests: list[str], stated: Stated
) -> None:
    """Write how well each system finds the guest languages, on each whole set.

    An HMM is judged by its frames. A search over letters has only words, and is judged by those.
    """
    lexicon, rows = load_lexicon(layout.VOCABULARY), []
    whole = [s for s in stored.score_all(tests, score_by) if "." not in s.set] if guests else []
    systems = [stored.load_best(), *reversed(tests)]
    truths = cache(partial(_true_languages, systems, lexicon))
    labeller = cache(lambda: make_labeller(load_utterances("train"), stated))
    for result in whole:
        system = result.system
        found = stored.load_hypotheses(system, layout.lattices(system, result.set))
        framed = {name: h for name, h in found.items() if isinstance(h, FrameLanguages)}
        weights = stored.load_tuning(system).weights
        searched: Frames = {name: h.languages(weights) for name, h in framed.items()}
        detected = {name: h.detected for name, h in framed.items() if h.detected is not None}
        if framed:
            truth, unit = truths(result.set), "frames"
        else:
            tokens, unit = Tokens(score_by, lexicon.orthography), "words"
            best = {name: hypotheses.best(weights) for name, hypotheses in found.items()}
            searched, truth = _word_languages(best, result.set, labeller(), tokens)
        for code in guests:
            language = 1 + lexicon.languages.index(code)
            figures = (
                *_agreement(searched, truth, language),
                *_agreement(detected, truth, language),
                *results.switch_errors(result, code),
            )
            rows.append((system, result.set, code, *figures, unit))
    write_tsv(layout.SWITCHING, pd.DataFrame(rows, columns=_SWITCHING.split()))


def _word_languages(
    best: Mapping[str, list[DecodedWord]], set: str, labeller: Labeller, tokens: Tokens
) -> tuple[Frames, Frames]:
    """Return the languages of the recognised words and of the true ones, for each aligned pair."""
    numbers = {code: n for n, code in enumerate(labeller.languages, start=1)}
    found, true = {}, {}
    for name, reference in stored.references(set).items():
        heard = best.get(name, [])
        labelled = zip(heard, labels_of(heard, labeller), strict=True)
        words = [Word(decoded.word.spelling, label.language) for decoded, label in labelled]
        pairs = align(tokens(reference), tokens(words))
        languages = [[numbers.get(w.language, 0) if w else 0 for w in pair] for pair in pairs]
        true[name], found[name] = np.reshape(languages, (-1, 2)).T
    return found, true


def _true_languages(systems: list[str], lexicon: Lexicon, set: str) -> Frames:
    """Align the set's transcripts with the first of `systems` that can align phones, if any can."""
    for aligner in map(stored.load_system, systems):
        if isinstance(aligner, PhoneAligner):
            phones = aligner.true_phones(stored.transcribed(aligner.encoder, lexicon, set))
            language = phone_languages(lexicon)
            return {name: language[by_frame] for name, by_frame in phones.items()}
    return {}


def _agreement(found: Frames, truth: Frames, language: int) -> tuple[float, float]:
    """Return the precision and recall of one language's frames."""
    if not (names := [name for name in found if name in truth]):
        return np.nan, np.nan
    masks = (np.concatenate([side[name] for name in names]) == language for side in (found, truth))
    return results.precision_and_recall(*masks)
