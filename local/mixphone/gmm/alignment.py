"""Forced alignment of utterances, by Viterbi or forward-backward, and its storage on disk."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mixphone import ragged, records
from mixphone.audio.front_end import FRAME_STEP
from mixphone.audio.store import Features
from mixphone.gmm.model import AcousticModel
from mixphone.kernels import trellis
from mixphone.kernels.gaussians import Scorer
from mixphone.kernels.tree import POSITIONS, Tree, states_of
from mixphone.kernels.trellis import VISIT, Hmm
from mixphone.lang.lexicon.lexicon import SILENCE
from mixphone.parallel import ordered_map

Method = Literal["baum-welch", "viterbi"]
Hmms = Mapping[str, tuple[Hmm, np.ndarray]]  # what `transcript_hmm` gives, by utterance

BEAM = 120.0  # in log-likelihood
RETRY = 5  # the beam of a second try, as a multiple of the first
LEAST_POSTERIOR = 0.01  # forward-backward drops a state's smaller shares of a frame
# Forced alignment hides words that were never said by rushing through them, and speech that has
# no words by stretching a phone over it.
RUSHED = 8  # phones in a row, each within a frame of the shortest possible
STRETCHED = 1.0  # seconds of one phone


class Occupancy(NamedTuple):
    """Sparse state posteriors, as four arrays of one length."""

    frame: np.ndarray  # a row of the feature matrix
    state: np.ndarray
    weight: np.ndarray  # the state's posterior in that frame
    stay: np.ndarray  # the part of `weight` that goes on to take the self-loop


@dataclass(frozen=True)
class Alignment:
    """The alignment of some utterances, in memory."""

    features: Features
    hmms: Hmms
    visits: dict[str, np.ndarray]  # trellis.VISIT, for the utterances that have a path
    log_likelihood: float
    retried: list[str]  # the utterances that needed the wider beam
    failed: list[str]  # those that have no path even so

    def occupancy(self) -> Occupancy:
        # np.concatenate would compare the fields of every array.
        visits = np.frombuffer(b"".join(v.view("u1").data for v in self.visits.values()), VISIT)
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
        """Return the phone of each frame. The alignment must be by Viterbi."""
        return self.hmms[utterance][1][self.visits[utterance]["node"] // POSITIONS, 0]

    def contexts(self) -> np.ndarray:
        """Return each frame's (left, phone, right, position, place), by a Viterbi alignment."""
        each = (_contexts(v, self.hmms[u][1]) for u, v in self.visits.items())
        return np.concatenate([np.zeros((0, 5), np.int64), *each])


def phones_on(path: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a Viterbi path's phones, as rows of (phone, place, index of the word or -1), and
    their (phones + 1,) boundaries in frames."""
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
    """Align each utterance in `hmms`. Where the beam loses every path, a wider one is tried.

    With the `scorer` GIVEN, the features are taken as (frames, states) log-likelihoods.
    """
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


class AlignedBlock(NamedTuple):
    """The stored alignment of one of `Speech.blocks`."""

    occupancy: Occupancy
    contexts: np.ndarray  # (frames, 5); empty in the alignments that an EM pass keeps for the next
    utterances: np.ndarray  # the names of those that have a path, in order; empty likewise


@dataclass(frozen=True)
class StoredAlignment:
    """An alignment of all the training speech, kept on disk with a file for each block."""

    folder: Path
    name: int  # later alignments have higher numbers
    blocks: int
    tree: Tree | None = None  # if given, frames get this tree's states for their contexts

    def __iter__(self) -> Iterator[Occupancy]:
        return (self.load(n).occupancy for n in range(self.blocks))

    def load(self, block: int) -> AlignedBlock:
        occupancy, contexts, utterances = records.load(self._file(block), AlignedBlock)
        contexts = contexts.astype(np.int64)
        if self.tree:
            occupancy = occupancy._replace(state=states_of(self.tree, contexts))
        return AlignedBlock(occupancy, contexts, utterances)

    def save(self, block: int, found: AlignedBlock) -> None:
        records.save(self._file(block), found)

    def delete_earlier(self) -> None:
        for path in self.folder.glob("paths.*.npz"):
            if int(path.name.split(".")[1]) < self.name:
                path.unlink(missing_ok=True)

    def _file(self, block: int) -> Path:
        return self.folder / f"paths.{self.name}.{block}.npz"


class Suspect(NamedTuple):
    """A training utterance whose transcript probably does not match its audio."""

    utterance: str
    reason: str
    score: float  # 1 or more, and higher for stronger signs; NaN if it could not be aligned


def suspects(alignments: Iterable[Alignment]) -> list[Suspect]:
    """List the doubtful utterances of Viterbi alignments: the unaligned, and then the worst."""
    found = (suspect for alignment in alignments for suspect in _suspects(alignment))
    return sorted(found, key=lambda suspect: -np.nan_to_num(suspect.score, nan=np.inf))


def _suspects(alignment: Alignment) -> Iterator[Suspect]:
    yield from (Suspect(name, "could not be aligned", np.nan) for name in alignment.failed)
    for utterance, path in alignment.visits.items():
        labels, frames = phones_on(path, alignment.hmms[utterance][1])
        lengths, seconds = np.diff(frames) * (labels[:, 2] >= 0), frames * FRAME_STEP
        unhurried = np.flatnonzero(np.diff(frames) > POSITIONS + 1)
        edges = np.array([-1, *unhurried, len(lengths)])
        run, longest = np.diff(edges).argmax(), lengths.argmax()
        first, last = edges[run] + 1, edges[run + 1]
        score, sign, start, end = max(
            ((last - first) / RUSHED, "words seem unspoken", first, last),
            (lengths[longest] * FRAME_STEP / STRETCHED, "words seem missing", longest, longest + 1),
        )
        if score >= 1:
            reason = f"{sign} from {seconds[start]:.1f} to {seconds[end]:.1f} s"
            yield Suspect(utterance, reason, round(float(score), 2))
