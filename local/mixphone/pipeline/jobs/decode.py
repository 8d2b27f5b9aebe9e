"""Graphs, lattices, the weights chosen on dev, and hypotheses."""

import json
from typing import NamedTuple

import numpy as np

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.features.store import Features
from mixphone.files import write_text
from mixphone.kernels.beam_search import Limits
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.ngram import NGramModel
from mixphone.lang.tokeniser import Tokeniser
from mixphone.parallel import ordered_map
from mixphone.pipeline import layout, recipe, views
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.problems import InputError
from mixphone.progress import progress
from mixphone.scoring.confidence import calibrate, rightness
from mixphone.scoring.tuning import choose_weights
from mixphone.search.decoder import Decoder
from mixphone.search.graph import Graph, build_graph
from mixphone.search.lattice import Weights, load_lattices, save_lattices
from mixphone.search.words import Calibration, evidence, path_words


def _build(system: str, languages: frozenset[str] | None = None) -> Graph:
    tree = records.load(layout.acoustic(system), AcousticModel).tree
    ngrams = NGramModel.load(layout.NGRAMS)
    return build_graph(tree, load_lexicon(layout.VOCABULARY), ngrams, languages)


def graph(job: Job, system: str) -> None:
    records.save(layout.graph(system), _build(system))


def decode(job: Job, system: str, set: str, settings: recipe.Decode) -> None:
    model = records.load(layout.acoustic(system), AcousticModel)
    features, lattices = Features.load(layout.features(views.base(set))), {}
    active: dict[str, frozenset[str] | None] = dict.fromkeys(features.spans)
    if views.base(set) != set:
        said = references(load_lexicon(layout.VOCABULARY), set)
        active = {u: views.active_languages(set, said[u]) for u in said if u in features.spans}
    decoders = {
        languages: Decoder(
            _build(system, languages) if languages else records.load(layout.graph(system), Graph),
            model.transitions,
            Limits(**settings.model_dump()),
        )
        for languages in dict.fromkeys(active.values())
    }
    results = ordered_map(
        lambda u: decoders[active[u]].decode(model.score(features[u])), active, job.threads
    )
    for name, (lattice, finished) in zip(
        active, progress(results, f"{system} decode_{set}", len(active), "utt"), strict=True
    ):
        lattices[name] = lattice
        if not finished:
            job.problems.warn(
                f"{set}: {name}",
                f"{system} found no path to the end of a sentence, and kept the best partial one",
                "check whether the recording is cut short, or raise `decode.beam`",
            )
    if not lattices:
        raise InputError(f"{set}: no utterance is in this language; change {system}'s `target`")
    save_lattices(layout.lattices(system, set), lattices)


def references(lexicon: Lexicon, set: str) -> dict[str, list[Word]]:
    tokeniser = Tokeniser(lexicon)
    said = {one.id: tokeniser(one.text, one.language) for one in load_utterances(views.base(set))}
    return {name: words for name, words in said.items() if views.includes(set, words)}


def tune(job: Job, system: str, set: str, score_by: dict[str, str], lm_weight: float) -> None:
    lexicon, lattices = load_lexicon(layout.VOCABULARY), load_lattices(layout.lattices(system, set))
    said = references(lexicon, set)
    chosen, errors = choose_weights(lattices, said, lexicon, score_by, Weights(lm_weight))
    found = {name: path_words(lattice, chosen) for name, lattice in lattices.items()}
    heard = {name: [lexicon.words[one.word] for one in words] for name, words in found.items()}
    right = np.array([one for name in found for one in rightness(said[name], heard[name])], bool)
    calibration = calibrate(evidence([one for words in found.values() for one in words]), right)
    tuned = chosen._asdict() | {"dev_errors": errors, "calibration": calibration}
    write_text(layout.weights(system), json.dumps(tuned))


class Tuning(NamedTuple):
    """What dev chose."""

    weights: Weights
    errors: int
    calibration: Calibration


def load_tuning(system: str) -> Tuning:
    tuned = json.loads(layout.weights(system).read_bytes())
    weights = Weights(tuned["lm_weight"], tuned["word_penalty"])
    return Tuning(weights, tuned["dev_errors"], Calibration(*tuned["calibration"]))


def rescore(job: Job, system: str, set: str) -> None:
    lexicon, lattices = load_lexicon(layout.VOCABULARY), load_lattices(layout.lattices(system, set))
    tuning, lines, confidences = load_tuning(system), [], {}
    for name in references(lexicon, set):
        words = path_words(lattices[name], tuning.weights) if name in lattices else []
        lines.append(" ".join([name, *(lexicon.label(one.word) for one in words)]) + "\n")
        confidences[name] = tuning.calibration.confidences(words).round(4).tolist()
    write_text(layout.confidences(system, set), json.dumps(confidences))
    write_text(layout.text(system, set), "".join(lines))
