"""Recognisers built on a hidden Markov model (HMM), and their decoding passes over speech."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from mixphone import records
from mixphone.audio.encoder import Encoder
from mixphone.audio.store import Derived, Features, in_a_row
from mixphone.decode import validation
from mixphone.decode.hmm.aligner import align_exactly, force_align
from mixphone.decode.hmm.graph import Graph, build_graph, with_word_bonus
from mixphone.decode.hmm.lattice import Lattice, Weights
from mixphone.decode.hmm.search import LatticeDecoder, LatticeHypotheses, timed
from mixphone.decode.hypotheses import Arrays, DecodedWord, Fit, Hypotheses, state_fit
from mixphone.decode.recogniser import DecodeInput, Decoder, Part, Recogniser, Search, register
from mixphone.decode.text_chain import laid_out
from mixphone.decode.validation import fits, require
from mixphone.gmm.alignment import BEAM, Suspect, align, suspects
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech, phone_languages, pronunciation_arrays
from mixphone.gmm.transforms import AlignedGaussians, Projection, SatModel, fit_speakers
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.multilingual.bias import Bias
from mixphone.multilingual.boost import LanguageBoost
from mixphone.nn.graph import Head, OnnxNetwork
from mixphone.parallel import ordered_map

_pronunciations = lru_cache(1)(pronunciation_arrays)  # each span of a recording needs them

# Log-likelihoods spread far more widely on an encoder's frames than on MFCCs. Scaling them by this
# lets one beam serve both.
TANDEM_SCALE = 0.2
ROUGH_ACTIVE = 200  # the most active tokens in the searches that only serve fMLLR


@dataclass(frozen=True)
class HmmRecogniser(Recogniser):
    """An acoustic model, with the feature transforms and language weights that go with it."""

    hypotheses: ClassVar[type[Hypotheses]] = LatticeHypotheses

    acoustic: AcousticModel
    projection: Projection | None = None  # LDA+MLLT
    sat: SatModel | None = None
    bias: Bias | None = None
    boost: LanguageBoost | None = None
    encoder: Encoder | None = None
    timer: "Gmm | None" = None  # times words and phones in its place; see gmm/timer.py

    def decoder(self, search: Search) -> Decoder:
        return Engine(self, search).decode

    def graph(self, lexicon: Lexicon, ngrams: NGramModel) -> Arrays:
        return records.to_arrays(build_graph(self.acoustic.tree, lexicon, ngrams))

    def state_scores(self, features: np.ndarray, transformed: np.ndarray) -> np.ndarray:
        """Return the (frames, states) log-likelihoods that the decoder searches.

        `features` are the front end's, and `transformed` are the same after LDA+MLLT and fMLLR.
        """
        return self.gaussian_scores(transformed, self.acoustic)

    def gaussian_scores(self, transformed: np.ndarray, model: AcousticModel) -> np.ndarray:
        """Return `model`'s (frames, states) log-likelihoods, scaled to suit the decoder's beams."""
        scores = model.score(transformed)
        return np.float32(TANDEM_SCALE) * scores if self.encoder else scores

    def language_posteriors(self, features: np.ndarray) -> np.ndarray | None:
        """Return (frames, 1 + languages) posteriors, if the recogniser has a language output."""
        return None

    @property
    def unadapted(self) -> AcousticModel:
        """The speaker-independent model, which scores projected features without fMLLR."""
        return self.sat.unadapted if self.sat else self.acoustic

    def project(self, features: np.ndarray) -> np.ndarray:
        return self.projection(features) if self.projection else features

    def beam(self, usual: float = BEAM) -> float:
        """Return the alignment beam that is as wide for these Gaussians as `usual` is on MFCCs."""
        return usual / TANDEM_SCALE if self.encoder else usual

    def force_align(
        self, parts: Iterable[Part], sentences: Sequence[Sequence[int]], search: Search
    ) -> list[DecodedWord | None]:
        projected = [part._replace(features=self.project(part.features)) for part in parts]
        frames = laid_out((part.start, part.features) for part in projected)
        detected = laid_out((part.start, part.detected) for part in projected)
        del projected  # hours of features are worth holding only once
        lexicon, seconds = search.lexicon, search.frame_seconds
        words = force_align(self.unadapted, _pronunciations(lexicon), frames, sentences, detected)
        return [word and timed(lexicon.words[word.word], word, lexicon, seconds) for word in words]

    def align_exactly(
        self, features: np.ndarray, words: Sequence[int], search: Search
    ) -> list[DecodedWord]:
        lexicon, seconds = search.lexicon, search.frame_seconds
        found = align_exactly(
            self.unadapted, _pronunciations(lexicon), self.project(features), words
        )
        return [timed(lexicon.words[word.word], word, lexicon, seconds) for word in found]

    def true_phones(self, speech: Speech) -> dict[str, np.ndarray]:
        model, features = self.unadapted, speech.features.mapped(self.project)
        alignment = align(model, features, speech.hmms(model.tree), beam=self.beam())
        return {name: alignment.phones(name) for name in alignment.visits}

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        model, features = self.unadapted, speech.features.mapped(self.project)
        return suspects(
            align(model, features, speech.hmms(model.tree, block), "viterbi", self.beam(), threads)
            for block in speech.blocks
        )

    @property
    def parameters(self) -> int:
        """The number of parameters that score the states, without a pretrained encoder's."""
        return self.acoustic.parameters

    @property
    def sizes(self) -> dict[str, int]:
        model = self.acoustic
        return {"units": len(set(model.unit)), "states": model.states, "gaussians": model.gaussians}

    def validate(self, lexicon: Lexicon) -> None:
        phones, classes = len(lexicon.phones), 1 + len(lexicon.languages)
        validation.check_acoustic_model(self.acoustic, phones)
        dimensions = self.acoustic.mean.shape[1]
        validation.check_features(self.projection, self.encoder, dimensions)
        if self.sat:
            validation.check_sat(self.sat, self.acoustic, phones)
        if self.bias:
            validation.check_bias(self.bias, classes)
        if self.boost:
            validation.check_boost(self.boost, dimensions, phones, classes)
        if self.timer:
            self.timer.validate(lexicon)
            require(self.timer.encoder == self.encoder, "timer")

    def fits(self, width: int) -> bool:
        own = self.projection is not None and self.projection.matrix.shape[1] == width
        return own and (not self.timer or self.timer.fits(width))


@register
@dataclass(frozen=True)
class Gmm(HmmRecogniser):
    """The GMM-HMM recogniser, whose states are scored by mixtures of Gaussians."""

    kind: ClassVar[str] = "gmm"


class Engine:
    """Runs an HMM recogniser's passes: fMLLR, the search, and a second search for a boost.

    Several threads may call one engine at once.
    """

    def __init__(self, recogniser: HmmRecogniser, search: Search) -> None:
        self.recogniser, self._search = recogniser, search
        self._weights = Weights(search.options.lm_weight)
        self._phone_language = phone_languages(search.lexicon)
        self._lock = threading.Lock()
        self._graphs: dict[frozenset[str] | None, Graph] = {}  # by their active languages
        self._decoders: dict[object, LatticeDecoder] = {}
        if search.graph:
            self._graphs[None] = records.from_arrays(Graph, search.graph)

    def decode(self, inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, LatticeHypotheses]]:
        return ((name, found[0]) for name, found in self.compare(inputs, [self.recogniser]))

    def compare(
        self, inputs: Mapping[str, DecodeInput], variants: Sequence[HmmRecogniser]
    ) -> Iterator[tuple[str, list[LatticeHypotheses]]]:
        """Decode each input with variants of the recogniser that differ in `bias` or boost α."""
        transformed = self.adapt_features(inputs)

        def decode(name: str) -> tuple[str, list[LatticeHypotheses]]:
            return name, self.passes(inputs[name], transformed(name), variants)

        return ordered_map(decode, inputs, self._search.threads)

    def adapt_features(self, inputs: Mapping[str, DecodeInput]) -> Callable[[str], np.ndarray]:
        """Return a function from an input's name to its features after LDA+MLLT and fMLLR.

        The fMLLR transforms are fitted to the words that a rough search finds.
        """
        recogniser, sat, threads = self.recogniser, self.recogniser.sat, self._search.threads

        def project(name: str) -> np.ndarray:
            return recogniser.project(inputs[name].features)

        if not sat or not inputs:
            return project
        spans = in_a_row({name: len(utterance.features) for name, utterance in inputs.items()})
        speakers = {name: utterance.speaker for name, utterance in inputs.items()}
        projected: Features = Derived(project, spans)
        adapted, model = projected, sat.unadapted
        for _ in range(sat.passes):
            words = self._rough_words(inputs, adapted, model)
            hmms = Speech(adapted, self._search.lexicon, words).hmms(model.tree)
            alignment = align(model, adapted, hmms, beam=recogniser.beam(), threads=threads)
            for _ in range(2):
                aligned = AlignedGaussians.of(model, adapted.matrix, [alignment.occupancy()])
                model = recogniser.acoustic
                adapted = fit_speakers(
                    model, projected, aligned, speakers, sat.transforms, sat.prior, threads
                ).applied(projected)
        return adapted.__getitem__

    def passes(
        self, utterance: DecodeInput, features: np.ndarray, variants: Sequence[HmmRecogniser]
    ) -> list[LatticeHypotheses]:
        """Decode one utterance with each variant. `features` are from `adapt_features`.

        Neighbouring variants with the same `bias` share their first search.
        """
        lexicon, seconds = self._search.lexicon, self._search.frame_seconds
        scores, found = self.recogniser.state_scores(utterance.features, features), []
        for n, variant in enumerate(variants):
            bias, boost = variant.bias, variant.boost
            if n == 0 or bias is not variants[n - 1].bias:
                first = self._lattice(scores, utterance, bias)
                odds = self._log_odds(utterance, features, first[0])
            bonus = boost.alpha * odds if boost else 0 * odds
            lattice, ended = self._lattice(scores, utterance, bias, bonus) if bonus.any() else first
            detected = odds.argmax(axis=1).astype(np.int8) if boost else None
            fit = self._fit(lattice, scores, bonus + (bias.frame if bias else 0))
            found.append(LatticeHypotheses(lattice, lexicon, seconds, detected, ended, fit))
        return found

    def _rough_words(
        self, inputs: Mapping[str, DecodeInput], features: Features, model: AcousticModel
    ) -> dict[str, list[int]]:
        """Search narrowly and score every other frame, since fMLLR needs only similar sounds."""
        recogniser, options = self.recogniser, self._search.options
        rough = options._replace(max_active=min(options.max_active, ROUGH_ACTIVE), lattice_beam=1.0)

        def words(name: str) -> list[int]:
            frames = features[name]
            scores = recogniser.gaussian_scores(frames[::2], model).repeat(2, axis=0)[: len(frames)]
            lattice, _ = self._lattice(scores, inputs[name], recogniser.bias, options=rough)
            return lattice.best_words(self._weights)

        return dict(zip(inputs, ordered_map(words, inputs, self._search.threads), strict=True))

    def _fit(self, lattice: Lattice, scores: np.ndarray, bonus: np.ndarray) -> Fit:
        """Measure how well the best path's words fit, without their languages' `bonus`."""
        path, phones = lattice.best_path(self._weights), lattice.best_phones(self._weights)
        frames = np.flatnonzero(phones > SILENCE)
        bonus = np.broadcast_to(bonus, (len(scores), 1 + len(self._search.lexicon.languages)))
        score = lattice.acoustic[path[lattice.phone[path] > SILENCE]].sum(dtype=float)
        score -= bonus[frames, self._phone_language[phones[frames]]].sum()
        return state_fit(scores[frames], score, len(frames) * self._search.frame_seconds)

    def _log_odds(
        self, utterance: DecodeInput, features: np.ndarray, lattice: Lattice
    ) -> np.ndarray:
        """Return the boost's (frames, 1 + languages) log odds, or one column of 0 without one."""
        boost, count = self.recogniser.boost, len(self._phone_language)
        if boost is None:
            return np.zeros((len(features), 1))
        if boost.detector == "hybrid":
            posteriors = self.recogniser.language_posteriors(utterance.features)
            if posteriors is not None:
                return boost.log_odds(posteriors)
        if boost.detector.startswith("mfcc"):
            phones = np.zeros(0)
        elif boost.detector == "oracle" and utterance.phones is not None:
            phones = np.eye(count)[utterance.phones]
        else:
            phones = lattice.posteriorgram(self._weights, count)
        return boost.log_odds(boost.posteriors(features, phones, self._phone_language))

    def _lattice(
        self,
        scores: np.ndarray,
        utterance: DecodeInput,
        bias: Bias | None,
        bonus: np.ndarray | float = 0.0,
        options: DecoderOptions | None = None,
    ) -> tuple[Lattice, bool]:
        """Search once. Return the lattice, and whether its paths end where a sentence may."""
        search, acoustic, languages = self._search, self.recogniser.acoustic, utterance.languages
        bias, options = bias or Bias.none(len(search.lexicon.languages)), options or search.options
        key = (languages, options, *bias.word)
        with self._lock:
            if languages not in self._graphs:
                graph = build_graph(acoustic.tree, search.lexicon, search.ngrams, languages)
                self._graphs[languages] = graph
            if key not in self._decoders:
                graph = with_word_bonus(self._graphs[languages], bias.word)
                self._decoders[key] = LatticeDecoder(graph, acoustic.transitions, options)
        return self._decoders[key].decode(scores, np.zeros((len(scores), 1)) + bias.frame + bonus)


# The hybrid recogniser, whose states are scored by a network. Its Gaussians only align.


@register
@dataclass(frozen=True)
class Hybrid(HmmRecogniser):
    kind: ClassVar[str] = "hybrid"

    # Its heads are the HMM's states, and the languages, of which the first is silence's.
    network: OnnxNetwork = field(kw_only=True)
    log_prior: np.ndarray = field(kw_only=True)  # (states,)

    def network_scores(self, features: np.ndarray) -> np.ndarray:
        """Return log p(frame | state), less a constant, as (frames, states)."""
        return np.asarray(self.network.log_posteriors(features, "state") - self.log_prior)

    def state_scores(self, features: np.ndarray, transformed: np.ndarray) -> np.ndarray:
        return self.network_scores(features)

    def language_posteriors(self, features: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(self.network.log_posteriors(features, "language")))

    @property
    def parameters(self) -> int:
        return self.network.parameters

    def validate(self, lexicon: Lexicon) -> None:
        super().validate(lexicon)
        states = self.acoustic.states
        heads: dict[Head, int] = {"state": states, "language": 1 + len(lexicon.languages)}
        require(self.network.is_sound(heads) and fits(self.log_prior, "f", states), "network")
        require(self.encoder and self.fits(self.network.architecture.inputs), "network")
