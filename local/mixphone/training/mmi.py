"""Boosted maximum mutual information (Povey and others, ICASSP 2008), on lattices.

They are kept on disk, and read a block at a time.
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
from mixphone.gmm.alignment import Occupancy, Paths
from mixphone.gmm.em import Outcome, Report, Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.statistics import gather, likeliest_gaussians, mean_and_variance, pool
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.paths import link_posteriors, state_boundaries
from mixphone.kernels.tree import POSITIONS
from mixphone.lang.lexicon.lexicon import SILENCE
from mixphone.parallel import ordered_map
from mixphone.progress import progress
from mixphone.records import load_array
from mixphone.training.folds import held_out

# MERGED from rivals
# The lattice of a training utterance, in the form that MMI scores again at every update.


class Rivals(NamedTuple):
    """An utterance's lattice, over the pairs of a state and a frame that any of its links use.

    Pairs are sorted by state, so a link's time in one state is the range low:high of them.
    """

    source: np.ndarray
    target: np.ndarray
    fixed: np.ndarray  # each link's score apart from its frames'
    low: np.ndarray  # (links, POSITIONS)
    high: np.ndarray
    frame: np.ndarray  # of each pair
    state: np.ndarray
    true: np.ndarray  # for each frame, the pair that the transcript's alignment has

    def difference(self, model: AcousticModel, features: np.ndarray, scale: float) -> np.ndarray:
        """For each pair, its posterior given the transcript less that in the lattice."""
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


def rivals(
    decoder: LatticeDecoder,
    scores: np.ndarray,
    states: np.ndarray,
    phones: np.ndarray,
    boost: float,
) -> Rivals:
    """`states` and `phones` are the transcript's, by frame."""
    lattice, _ = decoder.decode(scores)
    start, end, frames = lattice.frame[lattice.source], lattice.frame[lattice.target], len(scores)
    spoken = (lattice.phone >= 0) & (end - start >= POSITIONS)
    own, bounds = decoder.link_states().clip(min=0), np.zeros((len(start), 4), np.int32)
    bounds[spoken] = state_boundaries(
        scores, decoder.moves, own[spoken], start[spoken], end[spoken]
    )
    low, high = own * frames + bounds[:, :-1], own * frames + bounds[:, 1:]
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
    moves = lattice.acoustic - (sums[high] - sums[low]).sum(axis=1)
    right = np.pad(phones[:, None] == np.arange(lattice.phone.max() + 1), ((1, 0), (0, 0))).cumsum(
        0
    )
    wrong = end - start - right[end, lattice.phone] + right[start, lattice.phone]
    fixed = (
        lattice.lm + moves / decoder.limits.lm_weight + boost * wrong * (lattice.phone > SILENCE)
    )
    return Rivals(lattice.source, lattice.target, fixed.astype("f4"), low, high, frame, state, true)


# MERGED from mmi

E = 2.0  # a Gaussian's step is damped by at least this many times its rivals' frames
OPTIONS = DecoderOptions(12.0, beam=160.0, word_beam=90.0, lattice_beam=70.0, max_active=700)


def extended_baum_welch(
    model: AcousticModel, true: np.ndarray, rival: np.ndarray, prior: float, floor: np.ndarray
) -> AcousticModel:
    """From moments by Gaussian: those of the truth, less the rivals', plus D frames of the old
    Gaussian. D is the `prior`, and twice what keeps the variance positive or E × the rivals'."""
    old = model.gaussian_moments
    net = true - rival + prior * old
    count, (first, second) = net[:, :1], np.split(net[:, 1:], 2, axis=1)
    # The variance is zero where σ² D² + b D + c is.
    b = second + count * (model.variance + model.mean**2) - 2 * first * model.mean
    c = count * second - first**2
    root = (np.sqrt(np.maximum(b**2 - 4 * model.variance * c, 0)) - b) / (2 * model.variance)
    damping = np.maximum(2 * root.max(axis=1, keepdims=True), E * rival[:, :1])
    mean, variance = mean_and_variance(net + damping * old)
    return replace(model, mean=mean, variance=np.maximum(variance, floor))


def boosted_mmi(
    trainer: Trainer,
    model: AcousticModel,
    iterations: int,
    boost: float,
    prior: float,
    limits: DecoderOptions = OPTIONS,
) -> AcousticModel:
    paths, kept = trainer.paths(model), trainer.journal.scratch / "rivals"
    written = cache(partial(_write_rivals, kept, trainer, model, paths, limits, boost))
    features, failed = trainer.speech.features, np.array(trainer.failed, str)
    matrix = features.matrix  # made before any thread asks for it

    def moments(model: AcousticModel, names: list[str], block: int) -> np.ndarray:
        """By Gaussian, of the truth and of the rivals, on the frames where they disagree."""
        each = []
        with (kept / str(block)).open("rb") as file:
            for name in names:
                one = Rivals(*(load_array(file) for _ in Rivals._fields))
                difference = one.difference(model, features[name], 1 / limits.lm_weight)
                own = np.abs(difference) > 1e-3
                each.append(
                    (one.frame[own] + features.spans[name][0], one.state[own], difference[own])
                )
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
        true, rival = reduce(np.add, each)
        model = extended_baum_welch(model, true, rival, prior, trainer.floor)
        lost, frames = true[:, 0].sum(), trainer.speech.frames
        fit = (float(np.log1p(-lost / frames)), frames, len(failed), 0, 0)
        report = Report("mmi", model.states, model.gaussians, *fit, time.perf_counter() - began)
        return Outcome(model, report, failed)

    for _ in progress(range(iterations), trainer.label, iterations, "pass"):
        model = trainer.record(trainer.journal.once(Outcome, partial(update, model)))
    return model


def _write_rivals(
    folder: Path,
    trainer: Trainer,
    model: AcousticModel,
    paths: Paths,
    limits: DecoderOptions,
    boost: float,
) -> dict[int, list[str]]:
    """A file for each block, and the utterances in it. Lattices are made with unigrams, and by
    models trained without the utterance: both give more rivals."""
    speech, blocks = trainer.speech, defaultdict[int, list[str]](list)
    block_of = {name: n for n, own in enumerate(speech.blocks) for name in own}

    def of(
        decoder: LatticeDecoder, apart: AcousticModel, truth: tuple[str, np.ndarray, np.ndarray]
    ) -> tuple[str, Rivals]:
        name, states, phones = truth
        return name, rivals(decoder, apart.score(speech.features[name]), states, phones, boost)

    truths = partial(trainer.labels, paths)

    def found() -> Iterator[tuple[str, Rivals]]:
        for fold, apart, ngrams in held_out(trainer, model, paths, speech.lexicon, order=1):
            graph = build_graph(model.tree, speech.lexicon, ngrams)
            each = chain.from_iterable(map(truths, dict.fromkeys(map(block_of.__getitem__, fold))))
            work = partial(of, LatticeDecoder(graph, model.transitions, limits), apart)
            yield from ordered_map(work, each, trainer.threads)

    folder.mkdir(parents=True, exist_ok=True)
    for name, one in progress(found(), f"{trainer.label} lattices", len(block_of), "utt"):
        block = block_of[name]
        with (folder / str(block)).open("ab" if blocks[block] else "wb") as file:
            for array in one:
                np.save(file, array)
        blocks[block].append(name)
    return blocks
