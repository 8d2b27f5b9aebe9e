"""Lattices of training speech that look like those of new speech."""

from collections.abc import Iterator

import numpy as np

from mixphone.acoustic.alignment_store import Paths
from mixphone.acoustic.em import Trainer
from mixphone.acoustic.model import AcousticModel
from mixphone.acoustic.statistics import Statistics, gather
from mixphone.acoustic.update import maximise
from mixphone.features.augment import original
from mixphone.lang.lexicon import Lexicon
from mixphone.lang.ngram import NGramModel
from mixphone.lang.sentences import Text

FOLDS = 6


def held_out(
    trainer: Trainer, model: AcousticModel, paths: Paths, lexicon: Lexicon, order: int
) -> Iterator[tuple[list[str], AcousticModel, NGramModel]]:
    """Each fold's utterances, with acoustic and language models estimated again without them.

    A fold is a run of blocks, since neighbours share their speaker and their words.
    """
    speech, matrix = trainer.speech, trainer.speech.features.matrix
    folds = np.array_split(np.arange(paths.blocks), min(FOLDS, paths.blocks))

    def statistics(blocks: np.ndarray) -> Statistics:
        each = (gather(model, matrix, paths.load(n).occupancy, trainer.threads) for n in blocks)
        return sum(each, next(each))

    parts = list(map(statistics, folds))
    for n, blocks in enumerate(folds):
        first, *rest = parts[:n] + parts[n + 1 :] or parts
        fold = [name for block in blocks for name in speech.blocks[block]]
        others = speech.transcripts.keys() - set(fold)
        text = [speech.transcripts[name] for name in sorted(others) if name == original(name)]
        without, _ = maximise(model, sum(rest, first), trainer.floor, trainer.smoothing)
        yield fold, without, Text(lexicon, text).ngrams(order)
