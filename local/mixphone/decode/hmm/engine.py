"""An HMM recogniser's passes over speech: fMLLR, the search, and the boost's second search."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mixphone import records
from mixphone.audio.store import Derived, Features, in_a_row
from mixphone.decode.hmm.graph import Graph, build_graph, with_word_bonus
from mixphone.decode.hmm.hypotheses import LatticeHypotheses
from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.decode.hmm.search import Decoder
from mixphone.decode.hypotheses import Fit, state_fit
from mixphone.decode.recogniser import DecodeInput, Search
from mixphone.gmm import fmllr
from mixphone.gmm.alignment import align
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech, phone_languages
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import SILENCE
from mixphone.multilingual.bias import Bias
from mixphone.multilingual.boost import posteriorgram
from mixphone.parallel import ordered_map

if TYPE_CHECKING:
    from mixphone.decode.hmm.recogniser import HmmRecogniser

ROUGH_ACTIVE = 200  # tokens, in the passes that only serve fMLLR


class Engine:
    """Safe to call from several threads."""

    def __init__(self, system: "HmmRecogniser", search: Search) -> None:
        self.system, self._lock = system, threading.Lock()
        self.lexicon, self.ngrams, self.options, self._seconds, graph, self.threads = search
        self._graphs: dict[frozenset[str] | None, Graph] = {}
        self._decoders: dict[object, Decoder] = {}
        if graph:
            self._graphs[None] = records.from_arrays(Graph, graph)

    def decode(self, inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, LatticeHypotheses]]:
        return ((name, found[0]) for name, found in self.compare(inputs, [self.system]))

    def compare(
        self, inputs: Mapping[str, DecodeInput], variants: Sequence["HmmRecogniser"]
    ) -> Iterator[tuple[str, list[LatticeHypotheses]]]:
        """Each input under variants of the system that differ only in `bias` and α."""
        transformed = self.adapt_features(inputs)
        return ordered_map(
            lambda u: (u, self.passes(inputs[u], transformed(u), variants)), inputs, self.threads
        )

    def adapt_features(self, inputs: Mapping[str, DecodeInput]) -> Callable[[str], np.ndarray]:
        """The features after LDA+MLLT, and after fMLLR fitted to the words of an earlier pass."""
        system, threads = self.system, self.threads
        if not system.sat or not inputs:
            return lambda name: system.project(inputs[name].features)
        rows = in_a_row({name: len(utterance.features) for name, utterance in inputs.items()})
        plain: Features = Derived(lambda name: system.project(inputs[name].features), rows)
        adapted = plain
        model, settings = system.sat.unadapted, (system.sat.transforms, system.sat.prior)
        speakers = {name: utterance.speaker for name, utterance in inputs.items()}
        for _ in range(system.sat.passes):
            speech = Speech(adapted, self.lexicon, self._words(inputs, adapted, model))
            hmms = speech.hmms(model.tree)
            alignment = align(model, adapted, hmms, beam=system.beam(), threads=threads)
            for _ in range(2):
                evidence = fmllr.Evidence.of(model, adapted.matrix, [alignment.occupancy()])
                model = system.acoustic
                fitted = fmllr.fit(model, plain, evidence, speakers, *settings, threads)
                adapted = fitted.applied(plain)
        return adapted.__getitem__

    def _words(
        self, inputs: Mapping[str, DecodeInput], features: Features, model: AcousticModel
    ) -> dict[str, list[int]]:
        """By a rough search of every other frame's scores: a transform needs only the sounds."""
        active = min(self.options.max_active, ROUGH_ACTIVE)
        rough = self.options._replace(max_active=active, lattice_beam=1.0)

        def words(name: str) -> list[int]:
            own = features[name]
            scores = self.system.gaussian_scores(own[::2], model).repeat(2, axis=0)[: len(own)]
            lattice, _ = self.search(scores, inputs[name], self.system.bias, options=rough)
            return lattice.best_words(Weights(self.options.lm_weight))

        return dict(zip(inputs, ordered_map(words, inputs, self.threads), strict=True))

    def passes(
        self, utterance: DecodeInput, features: np.ndarray, variants: Sequence["HmmRecogniser"]
    ) -> list[LatticeHypotheses]:
        scores, found = self.system.state_scores(utterance.features, features), []
        for n, one in enumerate(variants):
            if n == 0 or one.bias is not variants[n - 1].bias:
                first = self.search(scores, utterance, one.bias)
                odds = self._log_odds(utterance, features, first[0])
            bonus = one.boost.alpha * odds if one.boost else 0 * odds
            lattice, finished = (
                self.search(scores, utterance, one.bias, bonus) if bonus.any() else first
            )
            detected = odds.argmax(axis=1).astype(np.int8) if one.boost else None
            fit = self._fit(lattice, scores, bonus + (one.bias.frame if one.bias else 0))
            found.append(
                LatticeHypotheses(lattice, self.lexicon, self._seconds, detected, finished, fit)
            )
        return found

    def _fit(self, lattice: Lattice, scores: np.ndarray, bonus: np.ndarray) -> Fit:
        """Of the best path's words, without the `bonus` that the search gave to their languages."""
        weights = Weights(self.options.lm_weight)
        path, phones = lattice.best_path(weights), lattice.best_phones(weights)
        frames = np.flatnonzero(phones > SILENCE)
        bonus = np.broadcast_to(bonus, (len(scores), 1 + len(self.lexicon.languages)))
        score = lattice.acoustic[path[lattice.phone[path] > SILENCE]].sum(dtype=float)
        score -= bonus[frames, self._language[phones[frames]]].sum()
        return state_fit(scores[frames], score, len(frames) * self._seconds)

    def _log_odds(
        self, utterance: DecodeInput, features: np.ndarray, lattice: Lattice
    ) -> np.ndarray:
        boost, count = self.system.boost, len(self._language)
        if boost is None:
            return np.zeros((len(features), 1))
        own = (
            self.system.language_posteriors(utterance.features)
            if boost.detector == "hybrid"
            else None
        )
        if own is not None:
            return boost.log_odds(own)
        if boost.detector.startswith("mfcc"):
            phones = np.zeros(0)
        elif boost.detector == "oracle" and utterance.phones is not None:
            phones = np.eye(count)[utterance.phones]
        else:
            phones = posteriorgram(lattice, Weights(self.options.lm_weight), count)
        return boost.log_odds(boost.posteriors(features, phones, self._language))

    def search(
        self,
        scores: np.ndarray,
        utterance: DecodeInput,
        bias: Bias | None,
        bonus: np.ndarray | float = 0.0,
        options: DecoderOptions | None = None,
    ) -> tuple[Lattice, bool]:
        bias = bias or Bias.none(len(self.lexicon.languages))
        options, acoustic = options or self.options, self.system.acoustic
        key = (utterance.languages, options, *bias.word)
        with self._lock:
            if utterance.languages not in self._graphs:
                graph = build_graph(acoustic.tree, self.lexicon, self.ngrams, utterance.languages)
                self._graphs[utterance.languages] = graph
            if key not in self._decoders:
                graph = with_word_bonus(self._graphs[utterance.languages], bias.word)
                self._decoders[key] = Decoder(graph, acoustic.transitions, options)
        return self._decoders[key].decode(scores, np.zeros((len(scores), 1)) + bias.frame + bonus)

    @cached_property
    def _language(self) -> np.ndarray:
        return phone_languages(self.lexicon)
