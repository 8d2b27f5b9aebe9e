"""Training the classifier that tells a frame's language."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Engine, Gmm, HmmRecogniser
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.gmm.alignment import Paths
from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import phone_languages
from mixphone.multilingual.boost import Boost, Mixtures, Network, posteriorgram
from mixphone.progress import progress
from mixphone.training.folds import held_out
from mixphone.training.gmm import transform_features

EXAMPLES = 200_000  # frames; neighbours are nearly alike, so an even sample will do


def train_detector(
    boost: Boost,
    system: HmmRecogniser,
    search: Search,
    trainer: Trainer,
    equal_priors: bool = False,
    folds: bool = True,
) -> Boost:
    """`folds` is for the speech that the system was estimated from."""
    if boost.detector in ("first_pass", "oracle", "hybrid"):
        return boost
    transform_features(system, trainer)
    features, language = trainer.speech.features, phone_languages(search.lexicon)
    paths, sample = trainer.paths(system.acoustic), trainer.speech.sample(2 * EXAMPLES)
    aligned = (one for block in range(paths.blocks) for one in trainer.labels(paths, block))
    truth = {name: phones.copy() for name, _, phones in aligned if name in sample}
    found = (
        _posteriorgrams(system, search, trainer, paths if folds else None, truth)
        if boost.detector == "posteriorgram"
        else dict.fromkeys(truth, np.zeros(0)).items()
    )
    inputs, labels, every = [], [], sum(map(len, truth.values())) // EXAMPLES + 1
    for name, phones in progress(found, trainer.label, len(truth), "utt"):
        inputs.append(boost.inputs(features[name], phones)[::every].copy())
        labels.append(boost.classes(language[truth[name][::every]]))
    examples = np.concatenate(inputs), np.concatenate(labels), len(boost.guest)
    if boost.detector == "mfcc_gmm":
        return replace(boost, mixtures=Mixtures.fit(*examples))
    return replace(boost, network=Network.fit(*examples, equal_priors))


def _posteriorgrams(
    system: HmmRecogniser,
    search: Search,
    trainer: Trainer,
    paths: Paths | None,
    names: Collection[str],
) -> Iterator[tuple[str, np.ndarray]]:
    """With `paths`, each is by models that were estimated without its utterance."""
    lexicon, options, order = search.lexicon, search.options, max(len(search.ngrams.orders), 2)
    whole = [(list(names), system.acoustic, search.ngrams)]
    folds = held_out(trainer, system.acoustic, paths, lexicon, order) if paths else whole
    for fold, model, ngrams in folds:
        gmm = Gmm(model, bias=system.bias, encoder=system.encoder)
        engine = Engine(gmm, search._replace(ngrams=ngrams, graph=None))
        inputs = {u: DecodeInput(trainer.speech.features[u]) for u in fold if u in names}
        for name, one in engine.decode(inputs):
            yield name, posteriorgram(one.lattice, Weights(options.lm_weight), len(lexicon.phones))
