"""Lattices of training speech that look like those of new speech."""

from collections.abc import Iterator

from mixphone.acoustic.alignment import Alignment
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
    trainer: Trainer, model: AcousticModel, alignment: Alignment, lexicon: Lexicon, order: int
) -> Iterator[tuple[list[str], AcousticModel, NGramModel]]:
    """Each fold's utterances, with acoustic and language models estimated again without them.

    A fold is a run of utterances, since neighbours share their speaker and their words.
    """
    speech, names = trainer.speech, list(alignment.visits)
    count = min(FOLDS, len(names))
    folds = [names[len(names) * n // count : len(names) * (n + 1) // count] for n in range(count)]
    parts = [
        gather(model, speech.features.matrix, alignment.only(fold).occupancy(), trainer.threads)
        for fold in folds
    ]
    for n, fold in enumerate(folds):
        first, *rest = parts[:n] + parts[n + 1 :] or parts
        statistics: Statistics = sum(rest, first)
        others = speech.transcripts.keys() - set(fold)
        text = [speech.transcripts[name] for name in sorted(others) if name == original(name)]
        ngrams = Text(lexicon, text).ngrams(order)
        yield fold, maximise(model, statistics, trainer.floor, trainer.smoothing)[0], ngrams
