"""Boosted maximum mutual information (Povey and others, ICASSP 2008), on lattices.

The numerator is the transcript's Viterbi alignment. The denominator lattices are made once, kept
on disk, and scored again at every update.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial, reduce
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.decode.hmm.graph import build_graph
from mixphone.decode.hmm.search import LatticeDecoder
from mixphone.gmm.alignment import Occupancy, StoredAlignment
from mixphone.gmm.em import Outcome, PassReport, Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather, likeliest_gaussians, mean_and_variance, pool
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.paths import link_posteriors, state_boundaries
from mixphone.kernels.tree import POSITIONS
from mixphone.lang.lexicon.lexicon import SILENCE
from mixphone.parallel import ordered_map
from mixphone.progress import progress
from mixphone.records import load_array
from mixphone.training.gmm import held_out

E = 2.0  # a Gaussian's step is damped by at least this many times its denominator count
OPTIONS = DecoderOptions(12.0, beam=160.0, word_beam=90.0, lattice_beam=70.0, max_active=700)


class Denominator(NamedTuple):
    """A denominator lattice, over the pairs of a state and a frame that any of its links use.

    Pairs are sorted by state and frame, so a link's stay in one state is a range low:high of them.
    """

    source: np.ndarray  # of each link
    target: np.ndarray
    fixed: np.ndarray  # each link's score apart from its frames'
    low: np.ndarray  # (links, POSITIONS)
    high: np.ndarray
    frame: np.ndarray  # of each pair
    state: np.ndarray
    true: np.ndarray  # for each frame, the pair that the transcript's alignment has

    def difference(self, model: AcousticModel, features: np.ndarray, scale: float) -> np.ndarray:
        """Return each pair's numerator posterior less its denominator posterior."""
        score, _ = likeliest_gaussians(model, features, self.frame, self.state)
        sums = np.append(0, score.cumsum(dtype=np.float64))
        total = self.fixed + scale * (sums[self.high] - sums[self.low]).sum(axis=1)
        posterior = link_posteriors(self.source, self.target, total, self.target.max() + 1)
        begun, ended = (
            np.bincount(edge.ravel(), posterior.repeat(POSITIONS), len(sums))
            for edge in (self.low, self.high)
        )
        difference = -(begun - ended).cumsum()[:-1]
        # Where the lattice lacks the truth, the search or the transcript is at fault.
        trusted = difference[self.true] < -1e-12
        difference[self.true] += 1
        return difference * trusted[self.frame]


def denominator_lattice(
    decoder: LatticeDecoder,
    scores: np.ndarray,
    states: np.ndarray,
    phones: np.ndarray,
    boost: float,
) -> Denominator:
    """Decode one utterance's `scores`. The transcript's `states` and `phones` are (frames,)."""
    lattice, _ = decoder.decode(scores)
    start, end, frames = lattice.frame[lattice.source], lattice.frame[lattice.target], len(scores)
    spoken = (lattice.phone >= 0) & (end - start >= POSITIONS)
    tied, bounds = decoder.link_states().clip(min=0), np.zeros((len(start), 4), np.int32)
    bounds[spoken] = state_boundaries(
        scores, decoder.transitions, tied[spoken], start[spoken], end[spoken]
    )
    low, high = tied * frames + bounds[:, :-1], tied * frames + bounds[:, 1:]
    begins, which = np.unique(low, return_inverse=True)
    longest = np.zeros(len(begins), int)
    np.maximum.at(longest, which.ravel(), (high - low).ravel())
    first = ragged.offsets(longest)
    used = np.arange(first[-1]) + (begins - first[:-1])[ragged.owners(first)]
    true = states * frames + np.arange(frames)
    pairs = np.union1d(used, true)
    state, frame = (x.astype(np.int32) for x in np.divmod(pairs, frames))
    low, high, true = (np.searchsorted(pairs, x).astype(np.int32) for x in (low, high, true))

    sums = np.append(0, scores[frame, state].cumsum(dtype=np.float64))
    transitions = lattice.acoustic - (sums[high] - sums[low]).sum(axis=1)
    is_right = phones[:, None] == np.arange(lattice.phone.max() + 1)
    right = np.pad(is_right, ((1, 0), (0, 0))).cumsum(axis=0)
    wrong = end - start - right[end, lattice.phone] + right[start, lattice.phone]
    boosts = boost * wrong * (lattice.phone > SILENCE)
    fixed = (lattice.lm + transitions / decoder.options.lm_weight + boosts).astype("f4")
    return Denominator(lattice.source, lattice.target, fixed, low, high, frame, state, true)


def extended_baum_welch(
    model: AcousticModel,
    numerator: np.ndarray,
    denominator: np.ndarray,
    prior: float,
    floor: np.ndarray,
) -> AcousticModel:
    """Update the Gaussians, from numerator and denominator moments (gaussians, 1 + 2 dimensions).

    The new moments are the numerator's, less the denominator's, plus `prior` + D frames of the old
    Gaussian. D is twice what keeps the variance positive, and at least E × the denominator count.
    """
    old = model.gaussian_moments
    net = numerator - denominator + prior * old
    count, (first, second) = net[:, :1], np.split(net[:, 1:], 2, axis=1)
    # The variance is zero where σ² D² + b D + c is.
    b = second + count * (model.variance + model.mean**2) - 2 * first * model.mean
    c = count * second - first**2
    root = (np.sqrt(np.maximum(b**2 - 4 * model.variance * c, 0)) - b) / (2 * model.variance)
    damping = np.maximum(2 * root.max(axis=1, keepdims=True), E * denominator[:, :1])
    mean, variance = mean_and_variance(net + damping * old)
    return replace(model, mean=mean, variance=np.maximum(variance, floor))


def boosted_mmi(
    trainer: Trainer,
    model: AcousticModel,
    iterations: int,
    boost: float,
    prior: float,
    options: DecoderOptions = OPTIONS,
) -> AcousticModel:
    """Return `model` after so many updates. A competitor gains `boost` for each wrong frame."""
    alignments, kept = trainer.align(model), trainer.journal.scratch / "lattices"
    written = cache(partial(_write_lattices, kept, trainer, model, alignments, options, boost))
    features, failed = trainer.speech.features, np.array(trainer.failed, str)
    matrix = features.matrix  # made before any thread asks for it

    def moments(model: AcousticModel, names: list[str], block: int) -> np.ndarray:
        """Return numerator and denominator moments by Gaussian, without their common part."""
        each = []
        with (kept / str(block)).open("rb") as file:
            for name in names:
                lattice = Denominator(*(load_array(file) for _ in Denominator._fields))
                difference = lattice.difference(model, features[name], 1 / options.lm_weight)
                large, start = np.abs(difference) > 1e-3, features.spans[name][0]
                each.append((lattice.frame[large] + start, lattice.state[large], difference[large]))
        frame, state, weight = map(np.concatenate, zip(*each, strict=True))
        sides = []
        for side in (weight > 0, weight < 0):
            size = np.abs(weight[side]).astype(np.float32)
            occupancy = Occupancy(frame[side].astype(np.int32), state[side], size, 0 * size)
            found = gather(model, matrix, occupancy).moments
            sides.append(pool(found, model.gaussian, model.gaussians))
        return np.array(sides)

    def update(model: AcousticModel) -> Outcome:
        blocks, began = written(), time.perf_counter()
        each = ordered_map(lambda n: moments(model, blocks[n], n), blocks, trainer.threads)
        numerator, denominator = reduce(np.add, each)
        model = extended_baum_welch(model, numerator, denominator, prior, trainer.floor)
        lost, frames = numerator[:, 0].sum(), trainer.speech.frames
        fit = (float(np.log1p(-lost / frames)), frames, len(failed), 0, 0)
        report = PassReport("mmi", model.states, model.gaussians, *fit, time.perf_counter() - began)
        return Outcome(model, report, failed)

    for _ in progress(range(iterations), trainer.label, iterations, "pass"):
        model = trainer.record(trainer.journal.once(Outcome, partial(update, model)))
    return model


def _write_lattices(
    folder: Path,
    trainer: Trainer,
    model: AcousticModel,
    alignments: StoredAlignment,
    options: DecoderOptions,
    boost: float,
) -> dict[int, list[str]]:
    """Write a file of denominator lattices for each block, and return the utterances in each.

    They are made with unigrams, and by models trained without the utterance. Both add competitors.
    """
    speech, blocks = trainer.speech, defaultdict[int, list[str]](list)
    block_of = {name: n for n, names in enumerate(speech.blocks) for name in names}

    def decode(
        decoder: LatticeDecoder, apart: AcousticModel, truth: tuple[str, np.ndarray, np.ndarray]
    ) -> tuple[str, Denominator]:
        name, states, phones = truth
        scores = apart.score(speech.features[name])
        return name, denominator_lattice(decoder, scores, states, phones, boost)

    truths = partial(trainer.labels, alignments)

    def found() -> Iterator[tuple[str, Denominator]]:
        for fold, apart, ngrams in held_out(trainer, model, alignments, speech.lexicon, order=1):
            graph = build_graph(model.tree, speech.lexicon, ngrams)
            each = chain.from_iterable(map(truths, dict.fromkeys(map(block_of.__getitem__, fold))))
            work = partial(decode, LatticeDecoder(graph, model.transitions, options), apart)
            yield from ordered_map(work, each, trainer.threads)

    folder.mkdir(parents=True, exist_ok=True)
    for name, lattice in progress(found(), f"{trainer.label} lattices", len(block_of), "utt"):
        block = block_of[name]
        with (folder / str(block)).open("ab" if blocks[block] else "wb") as file:
            for array in lattice:
                np.save(file, array)
        blocks[block].append(name)
    return blocks
