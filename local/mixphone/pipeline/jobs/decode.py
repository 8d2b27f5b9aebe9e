"""Graphs, lattices, the weights chosen on dev, and hypotheses."""

import json

from mixphone import records
from mixphone.acoustic.model import AcousticModel
from mixphone.features.store import Features
from mixphone.files import write_text
from mixphone.kernels.beam_search import Limits
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.ngram import NGramModel
from mixphone.lang.tokeniser import Tokeniser
from mixphone.parallel import ordered_map
from mixphone.pipeline import layout, recipe
from mixphone.pipeline.job import Job
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.progress import progress
from mixphone.scoring.tuning import choose_weights
from mixphone.search.decoder import Decoder
from mixphone.search.graph import Graph, build_graph
from mixphone.search.lattice import Weights, load_lattices, save_lattices


def graph(job: Job, system: str) -> None:
    tree = records.load(layout.acoustic(system), AcousticModel).tree
    built = build_graph(tree, load_lexicon(layout.VOCABULARY), NGramModel.load(layout.NGRAMS))
    records.save(layout.graph(system), built)


def decode(job: Job, system: str, set: str, settings: recipe.Decode) -> None:
    model = records.load(layout.acoustic(system), AcousticModel)
    limits = Limits(**settings.model_dump())
    decoder = Decoder(records.load(layout.graph(system), Graph), model.transitions, limits)
    features, lattices = Features.load(layout.features(set)), {}
    names = list(features.spans)
    results = ordered_map(lambda u: decoder.decode(model.score(features[u])), names, job.threads)
    for name, (lattice, finished) in zip(
        names, progress(results, f"{system} decode_{set}", len(names), "utt"), strict=True
    ):
        lattices[name] = lattice
        if not finished:
            job.problems.warn(
                f"{set}: {name}",
                f"{system} found no path to the end of a sentence, and kept the best partial one",
                "check whether the recording is cut short, or raise `decode.beam`",
            )
    save_lattices(layout.lattices(system, set), lattices)


def references(lexicon: Lexicon, set: str) -> dict[str, list[Word]]:
    tokeniser = Tokeniser(lexicon)
    return {one.id: tokeniser(one.text, one.language) for one in load_utterances(set)}


def tune(job: Job, system: str, score_by: dict[str, str], lm_weight: float) -> None:
    lexicon, lattices = (
        load_lexicon(layout.VOCABULARY),
        load_lattices(layout.lattices(system, "dev")),
    )
    said = references(lexicon, "dev")
    chosen = choose_weights(lattices, said, lexicon, score_by, Weights(lm_weight), job.threads)
    write_text(layout.weights(system), json.dumps(chosen._asdict()))


def load_weights(system: str) -> Weights:
    return Weights(**json.loads(layout.weights(system).read_bytes()))


def rescore(job: Job, system: str, set: str) -> None:
    lexicon, lattices = load_lexicon(layout.VOCABULARY), load_lattices(layout.lattices(system, set))
    weights, lines = load_weights(system), []
    for one in load_utterances(set):
        words = lattices[one.id].best_words(weights) if one.id in lattices else []
        lines.append(" ".join([one.id, *map(lexicon.label, words)]) + "\n")
    write_text(layout.text(system, set), "".join(lines))
