"""The search from frame scores to a lattice, and that lattice read as words with their times."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mixphone import records
from mixphone.decode.hmm.graph import Graph
from mixphone.decode.hmm.lattice import Lattice, LatticeArchive, PathWord, Weights, whole_words
from mixphone.decode.hypotheses import UNMEASURED, Arrays, DecodedWord, Fit, Hypotheses
from mixphone.gmm.training_set import phone_languages
from mixphone.kernels import beam_search as search
from mixphone.kernels.beam_search import DecoderOptions, Workspace
from mixphone.kernels.look_ahead import future_scores
from mixphone.kernels.trellis import Transitions
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon, Word
from mixphone.transcript import TimedPhone

RANDOM_PATHS = 16  # that are drawn from a lattice, to find each word's alternatives
PHONE_COST = 2.5  # what acoustic look-ahead expects the language model to charge for a phone


class LatticeDecoder:
    """Searches one graph. Threads may share a decoder, since each gets its own workspace."""

    def __init__(
        self, graph: Graph, transitions: Transitions, options: DecoderOptions, tokens: int = 1 << 15
    ):
        self.graph, self.transitions, self.options = graph, transitions, options
        self._tokens, self._local = tokens, threading.local()
        loop = graph.loop
        leave = np.where(
            loop.source < loop.states, transitions.leave.take(loop.source, mode="clip"), 0
        )
        self._arcs = (leave - PHONE_COST * options.lm_weight * loop.crosses).astype(np.float32)

    def decode(self, scores: np.ndarray, bonus: np.ndarray | None = None) -> tuple[Lattice, bool]:
        """Return the lattice, and whether its paths end where a sentence may.

        `scores` are log p(frame | state), as (frames, states). A path gains bonus[t, n] if it
        spends frame t in language n, where 0 is no language.
        """
        if scores.ndim != 2 or scores.shape[1] != len(self.transitions.stay):
            raise ValueError(f"expected (frames, {len(self.transitions.stay)}), not {scores.shape}")
        scores, options = np.ascontiguousarray(scores, np.float32), self.options
        shape = (len(scores), 1 + self.graph.languages)
        bonus = np.broadcast_to(0 if bonus is None else bonus, shape).astype(np.float32, order="C")
        future = future_scores(self.graph.loop, self._arcs, self.transitions.stay, scores)
        outcome = self._search(scores, bonus, future, options)
        if outcome == search.UNFINISHED:
            wider = options._replace(
                beam=2 * options.beam,
                word_beam=2 * options.word_beam,
                max_active=2 * options.max_active,
            )
            outcome = self._search(scores, bonus, future, wider)
        return self._lattice(self._local.work), outcome == search.FINISHED

    def link_states(self) -> np.ndarray:
        """Return the (links, POSITIONS) tied states of the lattice that this thread made last."""
        work = self._local.work
        nodes = self.graph.network.nodes[work.links["node"][: work.used["links"][0]]]
        return np.column_stack([nodes["state0"], nodes["state1"], nodes["state2"]])

    def _search(
        self, scores: np.ndarray, bonus: np.ndarray, future: np.ndarray, options: DecoderOptions
    ) -> int:
        """Run the kernel, and start again in a larger workspace whenever one proves too small."""
        work = getattr(self._local, "work", None) or Workspace.of(self._tokens, 8 * self._tokens)
        parts = (
            self.graph.network,
            self.graph.grammar,
            self.transitions,
            scores,
            bonus,
            future,
            options,
        )
        while (outcome := search.beam_search(*parts, work)) >= search.FEW_TOKENS:
            tokens = len(work.tokens) * (2 if outcome == search.FEW_TOKENS else 1)
            work = Workspace.of(tokens, len(work.links) * (2 if outcome == search.FEW_LINKS else 1))
        self._local.work = work
        return outcome

    def _lattice(self, work: Workspace) -> Lattice:
        points, links = work.points[: work.used["points"][0]], work.links[: work.used["links"][0]]
        gained = links["score"] - points["score"][links["source"]]
        return Lattice(
            frame=points["frame"].copy(),
            source=links["source"].copy(),
            target=links["target"].copy(),
            phone=self.graph.phone[links["node"]],
            word=self.graph.word[links["node"]],
            acoustic=(gained - self.options.lm_weight * links["lm"].astype("f8")).astype("f4"),
            lm=links["lm"].copy(),
        )


@dataclass(frozen=True)
class LatticeHypotheses(Hypotheses):
    """One utterance's lattice, from which any weights can pick the words."""

    lattice: Lattice
    lexicon: Lexicon
    frame_seconds: float
    detected: np.ndarray | None = None  # the guest language of each frame by the boost, or 0
    finished: bool = True
    fit: Fit = UNMEASURED

    def best(self, weights: Weights) -> list[DecodedWord]:
        pairs = zip(*whole_words(self.lattice, weights, self.lexicon), strict=True)
        return [timed(word, path, self.lexicon, self.frame_seconds) for word, path in pairs]

    def words(self, weights: Weights) -> Sequence[Word]:
        return self.lexicon.joined(self.lattice.best_words(weights))

    def rivals(self, weights: Weights) -> Iterator[list[DecodedWord]]:
        lattice = self.lattice
        for path in lattice.random_paths(weights, RANDOM_PATHS):
            links = path[(lattice.phone[path] > SILENCE) | (lattice.word[path] >= 0)]
            ends = np.flatnonzero(lattice.word[links] >= 0)
            pieces = lattice.word[links[ends]].tolist()
            cuts = np.append(0, ends + 1)[[*self.lexicon.word_starts(pieces), len(pieces)]]
            points = lattice.source[links[cuts[:-1]]], lattice.target[links[cuts[1:] - 1]]
            times = (self.frame_seconds * lattice.frame[np.array(points)]).tolist()
            yield list(map(DecodedWord, self.lexicon.joined(pieces), *times))

    def languages(self, weights: Weights) -> np.ndarray:
        return np.asarray(phone_languages(self.lexicon)[self.lattice.best_phones(weights)])

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays:
        arrays = records.to_arrays(LatticeArchive.of({name: found[name].lattice for name in found}))
        arrays["fits"] = np.array([result.fit for result in found.values()])
        detected = [result.detected for result in found.values() if result.detected is not None]
        return arrays | {"detected": np.concatenate(detected)} if detected else arrays

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]:
        lattices = records.from_arrays(LatticeArchive, arrays).unpacked()
        ends = np.cumsum([lattice.frame[-1] for lattice in lattices.values()], dtype=int)
        detected = np.split(arrays["detected"], ends) if "detected" in arrays else []
        fits = [Fit(*row) for row in arrays["fits"].tolist()]
        return {
            name: cls(
                lattice, lexicon, frame_seconds, detected[n] if detected else None, fit=fits[n]
            )
            for n, (name, lattice) in enumerate(lattices.items())
        }


def timed(word: Word, path: PathWord, lexicon: Lexicon, frame_seconds: float) -> DecodedWord:
    """Turn a path's word, whose times are frames, into one whose times are seconds."""
    times = (path.frames * frame_seconds).tolist()
    symbols = (lexicon.phones[phone].symbol for phone in path.phones)
    phones = list(map(TimedPhone, symbols, times, times[1:]))
    return DecodedWord(word, times[0], times[-1], path.posterior, phones)
