"""Forced alignment, by forward-backward or Viterbi: the E step."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mixphone import ragged, records
from mixphone.audio.store import Features
from mixphone.gmm.model import AcousticModel
from mixphone.kernels import trellis
from mixphone.kernels.gaussians import Scorer
from mixphone.kernels.tree import POSITIONS, Tree, states_of
from mixphone.kernels.trellis import VISIT, Hmm
from mixphone.lang.lexicon.lexicon import SILENCE
from mixphone.parallel import ordered_map

# MERGED from alignment

Method = Literal["baum-welch", "viterbi"]
Hmms = Mapping[str, tuple[Hmm, np.ndarray]]

BEAM = 120.0
RETRY = 5  # the beam of a second try, as a multiple of the first
LEAST_POSTERIOR = 0.01


class Occupancy(NamedTuple):
    """State `state[i]` has `weight[i]` of frame `frame[i]`, and `stay[i]` of that loops."""

    frame: np.ndarray
    state: np.ndarray
    weight: np.ndarray
    stay: np.ndarray


@dataclass(frozen=True)
class Alignment:
    features: Features
    hmms: Hmms
    visits: dict[str, np.ndarray]  # trellis.VISIT, for the utterances that have a path
    log_likelihood: float
    retried: list[str]
    failed: list[str]

    def occupancy(self) -> Occupancy:
        # np.concatenate would compare the fields of every array.
        visits = np.frombuffer(b"".join(one.view("u1").data for one in self.visits.values()), VISIT)
        names = list(self.visits)
        sizes, states = list(map(len, self.visits.values())), [self.hmms[u][0].state for u in names]
        first_node = ragged.offsets(list(map(len, states)))[:-1].repeat(sizes)
        first_frame = np.array([self.features.spans[u][0] for u in names], np.int32).repeat(sizes)
        return Occupancy(
            frame=visits["frame"] + first_frame,
            state=np.concatenate([np.zeros(0, np.int32), *states])[visits["node"] + first_node],
            weight=visits["weight"].copy(),
            stay=visits["stay"].copy(),
        )

    def only(self, utterances: Iterable[str]) -> "Alignment":
        return replace(self, visits={name: self.visits[name] for name in utterances})

    def phones(self, utterance: str) -> np.ndarray:
        """Of a Viterbi alignment: the phone of each frame."""
        return self.hmms[utterance][1][self.visits[utterance]["node"] // POSITIONS, 0]

    def contexts(self) -> np.ndarray:
        """Of a Viterbi alignment: (left, phone, right, position, place) for each frame."""
        each = (_contexts(v, self.hmms[u][1]) for u, v in self.visits.items())
        return np.concatenate([np.zeros((0, 5), np.int64), *each])


def phones_on(path: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labels of a Viterbi path's phones, and their first frames followed by the path's end."""
    copy, position = np.divmod(path["node"], POSITIONS)
    begins = np.flatnonzero(np.diff(position, prepend=POSITIONS) < 0)
    return labels[copy[begins]], np.append(begins, len(path))


def _contexts(path: np.ndarray, labels: np.ndarray) -> np.ndarray:
    labels, frames = phones_on(path, labels)
    phones, n = np.pad(labels[:, 0], 1, constant_values=SILENCE), ragged.owners(frames)
    position = path["node"] % POSITIONS
    return np.column_stack([phones[n], phones[n + 1], phones[n + 2], position, labels[n, 1]])


def align(
    model: AcousticModel,
    features: Features,
    hmms: Hmms,
    method: Method = "viterbi",
    beam: float = BEAM,
    threads: int = 1,
    least: float = LEAST_POSTERIOR,
    scorer: Scorer | None = None,
) -> Alignment:
    """Forced alignment, soft or hard. Where the beam loses every path, a wider one is tried."""
    scorer, moves = scorer or model.scorer, model.transitions

    def attempt(utterance: str, beam: float) -> tuple[float, np.ndarray]:
        problem = (hmms[utterance][0], scorer, moves, features[utterance], beam)
        if method == "viterbi":
            return trellis.viterbi(*problem)
        return trellis.forward_backward(*problem, least)

    def attempts(utterances: list[str], beam: float) -> dict[str, tuple[float, np.ndarray]]:
        # Handing a thread one short utterance at a time would cost more than aligning it.
        batches = [utterances[i : i + 16] for i in range(0, len(utterances), 16)]
        done = ordered_map(lambda batch: [(u, attempt(u, beam)) for u in batch], batches, threads)
        return dict(pair for batch in done for pair in batch)

    results = attempts(list(hmms), float(beam))
    retried = [u for u, (score, _) in results.items() if score == -np.inf]
    results |= attempts(retried, float(RETRY * beam))
    failed = [u for u in retried if results[u][0] == -np.inf]
    for utterance in failed:
        del results[utterance]
    visits = {utterance: found for utterance, (_, found) in results.items()}
    total = sum(score for score, _ in results.values())
    return Alignment(features, hmms, visits, total, retried, failed)


# MERGED from alignment_store
# An alignment of all the training speech, kept on disk a block at a time.


class Block(NamedTuple):
    occupancy: Occupancy
    contexts: np.ndarray  # int16, by frame; empty unless the alignment is to serve a new tree
    utterances: np.ndarray  # those that have a path, in its order


@dataclass(frozen=True)
class Paths:
    folder: Path
    name: int
    blocks: int
    tree: Tree | None = None  # its states take the place of those that were aligned

    def __iter__(self) -> Iterator[Occupancy]:
        return (self.load(n).occupancy for n in range(self.blocks))

    def load(self, block: int) -> Block:
        occupancy, contexts, utterances = records.load(self._file(block), Block)
        contexts = contexts.astype(np.int64)
        if self.tree:
            occupancy = occupancy._replace(state=states_of(self.tree, contexts))
        return Block(occupancy, contexts, utterances)

    def save(self, block: int, found: Block) -> None:
        records.save(self._file(block), found)

    def replace_earlier(self) -> None:
        for path in self.folder.glob("paths.*.npz"):
            if int(path.name.split(".")[1]) < self.name:
                path.unlink(missing_ok=True)

    def _file(self, block: int) -> Path:
        return self.folder / f"paths.{self.name}.{block}.npz"
