"""Training that starts from a finished HMM recogniser, in the feature space that it decodes in."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from mixphone.audio.augment import original
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Engine, Gmm, HmmRecogniser
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.gmm.adaptation import SpeakerTransforms, adapt_to_speaker
from mixphone.gmm.alignment import StoredAlignment
from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import Statistics, gather, maximise
from mixphone.gmm.training_set import phone_languages
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.kneser_ney import Text
from mixphone.lang.lm.ngram import NGramModel
from mixphone.multilingual.boost import FrameNetwork, LanguageBoost, Mixtures
from mixphone.progress import progress

FOLDS = 6
EXAMPLES = 200_000  # frames for a language detector; neighbours are alike, so a sample will do


def transform_features(recogniser: HmmRecogniser, trainer: Trainer) -> SpeakerTransforms | None:
    """Apply the recogniser's LDA+MLLT and fMLLR to the trainer's features, in place.

    Returns the speakers' fMLLR transforms, or None if the recogniser is not speaker-adaptive.
    """
    if recogniser.projection:
        trainer.set_features(trainer.speech.features.mapped(recogniser.projection), "projected")
    if not recogniser.sat:
        return None
    return SpeakerTransforms.of(trainer, recogniser.sat, recogniser.acoustic)


def retrained(gmm: Gmm, acoustic: AcousticModel, speakers: SpeakerTransforms | None) -> Gmm:
    """Return `gmm` with a new acoustic model, and a first-pass model to match if it uses fMLLR.

    `speakers` is what `transform_features` returned.
    """
    if gmm.sat and speakers:
        gmm = replace(gmm, sat=replace(gmm.sat, unadapted=speakers.unadapted(acoustic)))
    return replace(gmm, acoustic=acoustic)


def adapt_gmm(gmm: Gmm, trainer: Trainer, prior: float = 10.0, iterations: int = 2) -> Gmm:
    """Adapt the means to the trainer's speech, by `iterations` passes of MLLR and one of MAP.

    The old mean counts as `prior` frames. The trainer is left with the transformed features.
    """
    speakers = transform_features(gmm, trainer)
    return retrained(gmm, adapt_to_speaker(trainer, gmm.acoustic, prior, iterations), speakers)


def held_out(
    trainer: Trainer, model: AcousticModel, aligned: StoredAlignment, lexicon: Lexicon, order: int
) -> Iterator[tuple[list[str], AcousticModel, NGramModel]]:
    """Yield each fold's utterances, with acoustic and language models estimated without them.

    Decoded with those, training speech gives lattices like those of new speech. A fold is a run
    of blocks, since neighbouring utterances share their speaker and their words.
    """
    speech, blocks = trainer.speech, len(trainer.speech.blocks)

    def statistics(run: np.ndarray) -> tuple[Statistics, list[str]]:
        matrix, threads = speech.features.matrix, trainer.threads
        each = (gather(model, matrix, aligned.load(n).occupancy, threads) for n in run)
        return reduce(add, each), [u for n in run for u in aligned.load(n).utterances.tolist()]

    runs = np.array_split(np.arange(blocks), min(FOLDS, blocks))
    parts, folds = zip(*map(statistics, runs), strict=True)
    for n, fold in enumerate(folds):
        first, *rest = parts[:n] + parts[n + 1 :] or parts
        others = speech.transcripts.keys() - set(fold)
        text = [speech.transcripts[name] for name in sorted(others) if name == original(name)]
        without, _ = maximise(model, sum(rest, first), trainer.floor, trainer.smoothing)
        yield fold, without, Text(lexicon, text, keep="all").ngrams(order)


def train_detector(
    boost: LanguageBoost,
    recogniser: HmmRecogniser,
    search: Search,
    trainer: Trainer,
    equal_priors: bool = False,
    folds: bool = True,
) -> LanguageBoost:
    """Return `boost` with its classifier of each frame's language, if it needs one.

    Set `folds` if the trainer has the speech that the recogniser was trained on.
    """
    if boost.detector in ("first_pass", "oracle", "hybrid"):
        return boost
    transform_features(recogniser, trainer)
    features, language = trainer.speech.features, phone_languages(search.lexicon)
    alignments, sample = trainer.align(recogniser.acoustic), trainer.speech.sample(2 * EXAMPLES)
    aligned = (
        row for block in range(alignments.blocks) for row in trainer.labels(alignments, block)
    )
    truth = {name: phones.copy() for name, _, phones in aligned if name in sample}
    found = (
        _posteriorgrams(recogniser, search, trainer, alignments if folds else None, truth)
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
    return replace(boost, network=FrameNetwork.fit(*examples, equal_priors))


def _posteriorgrams(
    recogniser: HmmRecogniser,
    search: Search,
    trainer: Trainer,
    alignments: StoredAlignment | None,
    names: Collection[str],
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each utterance's phone posteriors. Given alignments, use held-out models for that."""
    lexicon, options, order = search.lexicon, search.options, max(len(search.ngrams.orders), 2)
    whole = [(list(names), recogniser.acoustic, search.ngrams)]
    folds = (
        held_out(trainer, recogniser.acoustic, alignments, lexicon, order) if alignments else whole
    )
    for fold, model, ngrams in folds:
        gmm = Gmm(model, bias=recogniser.bias, encoder=recogniser.encoder)
        engine = Engine(gmm, search._replace(ngrams=ngrams, graph=None))
        inputs = {u: DecodeInput(trainer.speech.features[u]) for u in fold if u in names}
        for name, found in engine.decode(inputs):
            yield name, found.lattice.posteriorgram(Weights(options.lm_weight), len(lexicon.phones))
