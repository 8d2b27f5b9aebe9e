"""Training a recogniser's network on transcribed speech. Importing this needs torch."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from mixphone.audio.augment import original
from mixphone.audio.encoder import Encoder
from mixphone.audio.store import Features
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.recogniser import Gmm, Hybrid
from mixphone.gmm.alignment import align
from mixphone.gmm.checkpoint import StepJournal
from mixphone.gmm.em import PassReport, Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech, phone_languages
from mixphone.kernels.gaussians import GIVEN
from mixphone.lang.lexicon.lexicon import ANY_SPEECH, FIRST, LACKING, Alphabet, Word
from mixphone.nn.data import (
    CTC_STRIDE,
    BatchMaker,
    CtcDataset,
    CtcExample,
    FrameDataset,
    Regularisation,
    Standardisation,
)
from mixphone.nn.graph import Architecture, Head, OnnxNetwork
from mixphone.nn.network import Network, export, restore
from mixphone.nn.trainer import Schedule, train
from mixphone.parallel import ALONE, Team
from mixphone.problems import InputError
from mixphone.training.detector import with_detector

SAMPLE = 100_000  # the frames from which the features' mean, variance and voices are taken
CTC_RATE = 0.6  # the learning rate times the width, since Adam moves each term of a sum as far
WARM_DROPOUT = 0.2  # when training goes on from a stored network
TRUSTED = 0.2  # the least length of transcribed speech, as a share of self-training's
STUCK = 0.65  # of the loss of not listening; a sound run on an encoder has about a third
HYBRID_RATE = 2e-3
PRIOR_COUNT = 10  # frames added to each state's count, or a rare state would win anywhere

# The features of more speech to learn from, and a recogniser's transcripts of it.
Guessed = tuple[Features, Mapping[str, Sequence[Word]]]


class FrameClasses(NamedTuple):
    """Each frame's state and language, in the utterances that could be aligned."""

    utterances: np.ndarray
    ends: np.ndarray  # the row of `classes` after each utterance
    classes: np.ndarray  # (frames, 2)
    failed: np.ndarray  # the names of the other utterances

    def dataset(self, speech: Speech, standardisation: Standardisation) -> FrameDataset:
        classes = zip(self.utterances.tolist(), np.split(self.classes, self.ends), strict=False)
        return FrameDataset(speech.features, dict(classes), standardisation)


@dataclass(frozen=True)
class Replaying:
    """Each epoch has the new speech, and a fresh draw of earlier speech against forgetting."""

    new: CtcDataset
    earlier: Sequence[CtcExample]
    replay: float  # the length of a draw, in multiples of the new speech

    def epoch(self, random: np.random.Generator) -> Iterator[tuple[float, list[BatchMaker]]]:
        shuffled = [self.earlier[n] for n in random.permutation(len(self.earlier))]
        wanted = self.replay * _frames(self.new.examples)
        count = np.searchsorted(np.cumsum([example.frames for example in shuffled]), wanted)
        return replace(self.new, examples=[*self.new.examples, *shuffled[:count]]).epoch(random)


@dataclass
class NetworkTrainer:
    """Trains networks on `speech`. It collects a report of each epoch, and the names of the
    utterances that it could not use."""

    speech: Speech
    journal: StepJournal = field(default_factory=StepJournal)
    threads: int = 1
    label: str = "train"
    seed: int = 0
    mixing: float = 0  # this and the next are as in `Regularisation`
    consistency: float = 0
    team: Team = ALONE  # only a CTC network is shared out
    reports: list[PassReport] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)

    def new_ctc(
        self,
        encoder: Encoder | None,
        width: int,
        blocks: int,
        dropout: float,
        epochs: int,
        phones: Mapping[str, np.ndarray] = {},
        further: Guessed | None = None,
    ) -> Ctc:
        """Train from random weights, on any `further` speech too. With the `phones` of some
        utterances' frames, the lower blocks also learn those."""
        speech = self.speech
        alphabet = Alphabet.of(speech.lexicon, chain.from_iterable(speech.transcripts.values()))
        heads: dict[Head, int] = {"ctc": len(alphabet.symbols)}
        if phones:
            heads["phone"] = 1 + max(int(frames.max()) for frames in phones.values())
        inputs = len(self._standardisation.mean)
        network = Network(Architecture(inputs, width, blocks, heads, CTC_STRIDE), self.seed)
        examples = [e._replace(phones=phones.get(e.name)) for e in self._speech_examples(alphabet)]
        examples = self._with_further(examples, alphabet, further)
        graph = self._fit_ctc(network, examples, epochs, 1, dropout, watched=bool(encoder))
        return with_detector(Ctc(alphabet, graph, encoder), speech)

    def continue_ctc(
        self,
        ctc: Ctc,
        epochs: int,
        rate: float = 1,
        further: Guessed | None = None,
    ) -> Ctc:
        """Train on from a stored network, at `rate` times the usual learning rate."""
        examples = self._with_further(self._speech_examples(ctc.alphabet), ctc.alphabet, further)
        network = restore(ctc.network, self._standardisation)
        return replace(ctc, network=self._fit_ctc(network, examples, epochs, rate, WARM_DROPOUT))

    def warm_ctc(
        self, ctc: Ctc, new: Collection[str], epochs: int, replay: float, rate: float
    ) -> Ctc:
        """Train on from a stored network, which gains the letters that it lacks. An epoch has the
        `new` utterances, or else all, and `replay` times as much of the others."""
        speech = self.speech
        said = Alphabet.of(speech.lexicon, chain.from_iterable(speech.transcripts.values()))
        ctc = with_letters(ctc, said.symbols)
        examples = self._speech_examples(ctc.alphabet)
        earlier = [example for example in examples if original(example.name) not in new]
        if not (fresh := [example for example in examples if original(example.name) in new]):
            fresh, earlier = earlier, []
        network = restore(ctc.network, self._standardisation)
        graph = self._fit_ctc(network, fresh, epochs, rate, WARM_DROPOUT, earlier, replay)
        return with_detector(replace(ctc, network=graph), speech)

    def new_hybrid(
        self,
        source: Gmm,
        dev: Speech,
        beam: float,
        hidden: int,
        dropout: float,
        rounds: Sequence[int],
    ) -> Hybrid:
        """Train a network to score the states of `source`. Each round has at most so many epochs.
        The Gaussians align the speech for the first round, and the network for each later one."""
        model, standardisation = source.unadapted, self._standardisation
        languages = 1 + len(self.speech.lexicon.languages)
        heads: dict[Head, int] = {"state": model.states, "language": languages}
        network = Network(Architecture(len(standardisation.mean), hidden, 0, heads), self.seed)
        aligner: Gmm | Hybrid = source
        for number, epochs in enumerate(rounds):
            known, held_out = (
                self.journal.once(FrameClasses, partial(self._align, speech, aligner, beam))
                for speech in (self.speech, dev)
            )
            self.failed = known.failed.tolist()
            schedule = Schedule(epochs, HYBRID_RATE, dropout, self.seed + number)
            data = known.dataset(self.speech, standardisation)
            dev_data = held_out.dataset(dev, standardisation)
            settings = self.journal, self.threads, self.label
            history = train(network, data, schedule, *settings, dev_data)
            self._report("network", model.states, len(known.classes), history)
            counts = np.bincount(known.classes[:, 0], minlength=model.states) + PRIOR_COUNT
            aligner = hybrid = Hybrid(
                model,
                source.projection,
                encoder=source.encoder,
                network=export(network, standardisation),
                log_prior=np.log(counts / counts.sum()).astype(np.float32),
            )
        return hybrid

    @cached_property
    def _sample(self) -> Speech:
        names = sorted(self.speech.sample(SAMPLE))
        return replace(self.speech, transcripts={n: self.speech.transcripts[n] for n in names})

    @cached_property
    def _standardisation(self) -> Standardisation:
        return Standardisation.of(self._sample.mean, self._sample.variance)

    def _speech_examples(self, alphabet: Alphabet) -> list[CtcExample]:
        """Return the examples of its own speech, and note the utterances that give none."""
        transcripts = self.speech.transcripts
        examples = self._examples(alphabet, self.speech.features, transcripts)
        if not any(max(example.labels, default=0) > 0 for example in examples):
            raise InputError(
                f"{self.label}: no transcript's letters fit its audio; "
                "check that they belong together"
            )
        kept = {example.name for example in examples}
        self.failed = [name for name in transcripts if name not in kept]
        return examples

    def _with_further(
        self, examples: list[CtcExample], alphabet: Alphabet, further: Guessed | None
    ) -> list[CtcExample]:
        return balanced(examples, self._examples(alphabet, *further)) if further else examples

    def _examples(
        self,
        alphabet: Alphabet,
        features: Features,
        transcripts: Mapping[str, Sequence[int | Word]],
    ) -> list[CtcExample]:
        """Return the utterances that are long enough for their letters."""
        examples = []
        for name, words in transcripts.items():
            spelt = alphabet.sentence(self.speech.lexicon, words, unknown=[ANY_SPEECH])
            labels = [label for label in spelt if label != LACKING]
            blanks = int((np.diff(labels) == 0).sum())  # between the halves of a doubled letter
            if (frames := features.length(name) // 2) >= max(len(labels) + blanks, 1):
                examples.append(CtcExample(features, name, frames, labels))
        return examples

    def _fit_ctc(
        self,
        network: Network,
        examples: list[CtcExample],
        epochs: int,
        rate: float,
        dropout: float,
        earlier: Sequence[CtcExample] = (),
        replay: float = 0,
        watched: bool = False,
    ) -> OnnxNetwork:
        features = self.speech.features
        voices = np.array([features[name].mean(axis=0) for name in self._sample.transcripts])
        regularisation = Regularisation(dropout, self.mixing, self.consistency)
        data = CtcDataset(examples, self._standardisation, voices, regularisation, self.team.size)
        rate *= CTC_RATE / network.architecture.width
        stuck = STUCK * deaf_fit(examples) if watched else -math.inf
        schedule = Schedule(epochs, rate, dropout, self.seed, stuck)
        mixed = Replaying(data, earlier, replay) if earlier else data
        settings = self.journal, self.threads, self.label
        history = train(network, mixed, schedule, *settings, team=self.team)
        self._report("ctc", 0, self.speech.frames, history)
        return export(network, self._standardisation)

    def _align(self, speech: Speech, aligner: Gmm | Hybrid, beam: float) -> FrameClasses:
        model, language = aligner.unadapted, phone_languages(speech.lexicon)
        if isinstance(aligner, Hybrid):
            features, scorer = speech.features.mapped(aligner.network_scores), GIVEN
        else:
            features, scorer = speech.features.mapped(aligner.project), None
        classes, failed = {}, []
        for block in speech.blocks:
            hmms = speech.hmms(model.tree, block)
            found = align(model, features, hmms, "viterbi", beam, self.threads, scorer=scorer)
            failed += found.failed
            for name in found.visits:
                states = found.only([name]).occupancy().state
                classes[name] = np.column_stack([states, language[found.phones(name)]])
        if not classes:
            which = "training" if speech is self.speech else "dev"
            raise InputError(
                f"{self.label}: no {which} utterance could be aligned with its transcript; check "
                "that they belong together, or raise the system's `beam`"
            )
        ends = np.cumsum(list(map(len, classes.values())))
        joined = np.concatenate(list(classes.values()), dtype=np.int32)
        return FrameClasses(np.array(list(classes)), ends, joined, np.array(failed, str))

    def _report(self, method: str, states: int, frames: int, history: np.ndarray) -> None:
        for fit, seconds in history.tolist():
            report = PassReport(method, states, 0, fit, frames, len(self.failed), 0, 0, seconds)
            self.reports.append(report)


def balanced(transcribed: list[CtcExample], guessed: list[CtcExample]) -> list[CtcExample]:
    """Return both, with the former repeated so that a recogniser's guesses do not drown it."""
    repeats = round(TRUSTED * _frames(guessed) / _frames(transcribed))
    return transcribed * max(repeats, 1) + guessed


def _frames(examples: Sequence[CtcExample]) -> int:
    return sum(example.frames for example in examples)


def deaf_fit(examples: Sequence[CtcExample]) -> float:
    """Return the log likelihood per frame of knowing only how common each letter is."""
    _, counts = np.unique([n for example in examples for n in example.labels], return_counts=True)
    return float(counts @ np.log(counts / counts.sum()) / _frames(examples))


def with_letters(ctc: Ctc, letters: Collection[str]) -> Ctc:
    """Give the network an output for each of these letters that it lacks. Each starts as the
    average of the letters, which never wins, so the network still reads speech as it did."""
    known, architecture, weights = (
        ctc.alphabet.symbols,
        ctc.network.architecture,
        ctc.network.weights,
    )
    symbols = (*known, *sorted(set(letters) - set(known)))
    for name in ("heads.ctc.weight", "heads.ctc.bias"):
        rest = weights[name].shape[1:]
        rows = weights[name].reshape(architecture.stride, len(known), *rest)
        average = rows[:, len(FIRST) :].mean(axis=1, keepdims=True)
        added = average.repeat(len(symbols) - len(known), axis=1)
        weights[name] = np.concatenate([rows, added], axis=1).reshape(-1, *rest)
    grown = architecture._replace(heads={**architecture.heads, "ctc": len(symbols)})
    network = OnnxNetwork.build(grown, weights)
    return replace(ctc, alphabet=Alphabet(symbols), network=network, detector=None)


def aligned_phones(trainer: Trainer, model: AcousticModel) -> dict[str, np.ndarray]:
    """Return the phone of each frame, for each utterance that aligns. Phones that share a unit
    have one number."""
    paths, unit = trainer.align(model), np.unique(model.unit, return_inverse=True)[1]
    labels = chain.from_iterable(trainer.labels(paths, block) for block in range(paths.blocks))
    return {name: unit[phones].astype(np.int16) for name, _, phones in labels}
