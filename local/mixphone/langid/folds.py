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
