"""From frame scores to a lattice."""

import threading

import numpy as np

from mixphone.decode.hmm.graph import Graph
from mixphone.decode.hmm.lattice import Lattice
from mixphone.kernels import beam_search as search
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.look_ahead import MEMO, future_scores
from mixphone.kernels.tokens import BINS, FAN, LINK, POINT, STEP, TOKEN, USED, Room
from mixphone.kernels.trellis import Transitions

PHONE_COST = 2.5  # what acoustic look-ahead expects the language model to charge for a phone


class LatticeDecoder:
    """Safe to call from several threads: each has its own room."""

    def __init__(
        self, graph: Graph, moves: Transitions, limits: DecoderOptions, tokens: int = 1 << 15
    ):
        self.graph, self.moves, self.limits = graph, moves, limits
        self._tokens, self._local = tokens, threading.local()
        loop = graph.loop
        leave = np.where(loop.source < loop.states, moves.leave.take(loop.source, mode="clip"), 0)
        self._arcs = (leave - PHONE_COST * limits.lm_weight * loop.crosses).astype(np.float32)

    def decode(self, scores: np.ndarray, bonus: np.ndarray | None = None) -> tuple[Lattice, bool]:
        """The lattice for log p(frame | state), and whether its paths end where a sentence may.

        A path gains bonus[t, n] if it spends frame t in language n, where 0 is no language.
        """
        if scores.ndim != 2 or scores.shape[1] != len(self.moves.stay):
            raise ValueError(f"expected (frames, {len(self.moves.stay)}), not {scores.shape}")
        scores, limits = np.ascontiguousarray(scores, np.float32), self.limits
        shape = (len(scores), 1 + self.graph.languages)
        bonus = np.broadcast_to(0 if bonus is None else bonus, shape).astype(np.float32, order="C")
        future = future_scores(self.graph.loop, self._arcs, self.moves.stay, scores)
        outcome = self._search(scores, bonus, future, limits)
        if outcome == search.UNFINISHED:
            wider = limits._replace(
                beam=2 * limits.beam,
                word_beam=2 * limits.word_beam,
                max_active=2 * limits.max_active,
            )
            outcome = self._search(scores, bonus, future, wider)
        return self._lattice(self._local.room), outcome == search.FINISHED

    def link_states(self) -> np.ndarray:
        """(links, POSITIONS), of the lattice that this thread made last."""
        room = self._local.room
        nodes = self.graph.network.nodes[room.links["node"][: room.used["links"][0]]]
        return np.column_stack([nodes["state0"], nodes["state1"], nodes["state2"]])

    def _search(
        self, scores: np.ndarray, bonus: np.ndarray, future: np.ndarray, limits: DecoderOptions
    ) -> int:
        room = getattr(self._local, "room", None) or _room(self._tokens, 8 * self._tokens)
        parts = (self.graph.network, self.graph.grammar, self.moves, scores, bonus, future, limits)
        while (outcome := search.beam_search(*parts, room)) >= search.FEW_TOKENS:
            tokens = len(room.tokens) * (2 if outcome == search.FEW_TOKENS else 1)
            room = _room(tokens, len(room.links) * (2 if outcome == search.FEW_LINKS else 1))
        self._local.room = room
        return outcome

    def _lattice(self, room: Room) -> Lattice:
        points, links = room.points[: room.used["points"][0]], room.links[: room.used["links"][0]]
        gained = links["score"] - points["score"][links["source"]]
        return Lattice(
            frame=points["frame"].copy(),
            source=links["source"].copy(),
            target=links["target"].copy(),
            phone=self.graph.phone[links["node"]],
            word=self.graph.word[links["node"]],
            acoustic=(gained - self.limits.lm_weight * links["lm"].astype("f8")).astype("f4"),
            lm=links["lm"].copy(),
        )


Decoder = LatticeDecoder


def _room(tokens: int, links: int) -> Room:
    return Room(
        tokens=np.zeros(tokens, TOKEN),
        table=np.zeros(2 * tokens, np.int32),
        fans=np.full(tokens, -1, FAN),
        steps=np.zeros(8 * tokens, STEP),
        memos=np.full(1 << 16, -1, MEMO),
        points=np.zeros(links, POINT),
        links=np.zeros(links, LINK),
        slack=np.zeros(links),
        bins=np.zeros(BINS, np.int64),
        used=np.zeros(1, USED),
    )
