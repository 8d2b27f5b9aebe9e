"""Lattices of training speech that look like those of new speech."""

from collections.abc import Iterator

import numpy as np

from mixphone.audio.augment import original
from mixphone.gmm.alignment import Paths
from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import Statistics, gather, maximise
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.lang.lm.sentences import Text

FOLDS = 6


def held_out(
    trainer: Trainer, model: AcousticModel, aligned: Paths, lexicon: Lexicon, order: int
) -> Iterator[tuple[list[str], AcousticModel, NGramModel]]:
    """Each fold's utterances, with acoustic and language models estimated again without them.

    A fold is a run of blocks, since neighbours share their speaker and their words.
    """
    speech, blocks = trainer.speech, len(trainer.speech.blocks)

    def statistics(run: np.ndarray) -> tuple[Statistics, list[str]]:
        total, names = None, list[str]()
        for occupancy, _, own in map(aligned.load, run):
            found = gather(model, speech.features.matrix, occupancy, trainer.threads)
            total, names = total + found if total else found, names + own.tolist()
        assert total  # no run is empty
        return total, names

    runs = np.array_split(np.arange(blocks), min(FOLDS, blocks))
    parts, folds = zip(*map(statistics, runs), strict=True)
    for n, fold in enumerate(folds):
        first, *rest = parts[:n] + parts[n + 1 :] or parts
        others = speech.transcripts.keys() - set(fold)
        text = [speech.transcripts[name] for name in sorted(others) if name == original(name)]
        without, _ = maximise(model, sum(rest, first), trainer.floor, trainer.smoothing)
        yield fold, without, Text(lexicon, text, keep="all").ngrams(order)
