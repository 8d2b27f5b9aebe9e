"""An HMM decoder's hypotheses: a lattice, read as words with their times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mixphone import records
from mixphone.decode.hmm.lattice import Archive, Lattice, PathWord, Weights, whole_words
from mixphone.decode.hypotheses import UNMEASURED, Arrays, DecodedWord, Fit, Hypotheses
from mixphone.gmm.training_set import phone_languages
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon, Word
from mixphone.transcript import TimedPhone

RIVALS = 16  # paths that are drawn


@dataclass(frozen=True)
class LatticeHypotheses(Hypotheses):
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
        for path in lattice.random_paths(weights, RIVALS):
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
        arrays = records.to_arrays(Archive.of({name: one.lattice for name, one in found.items()}))
        arrays["fits"] = np.array([one.fit for one in found.values()])
        detected = [one.detected for one in found.values() if one.detected is not None]
        return arrays | {"detected": np.concatenate(detected)} if detected else arrays

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]:
        lattices = records.from_arrays(Archive, arrays).unpacked()
        ends = np.cumsum([one.frame[-1] for one in lattices.values()], dtype=int)
        detected = np.split(arrays["detected"], ends) if "detected" in arrays else []
        fits = [Fit(*row) for row in arrays["fits"].tolist()]
        return {
            name: cls(
                lattice, lexicon, frame_seconds, detected[n] if detected else None, fit=fits[n]
            )
            for n, (name, lattice) in enumerate(lattices.items())
        }


def timed(word: Word, path: PathWord, lexicon: Lexicon, frame_seconds: float) -> DecodedWord:
    times = (path.frames * frame_seconds).tolist()
    symbols = (lexicon.phones[phone].symbol for phone in path.phones)
    phones = list(map(TimedPhone, symbols, times, times[1:]))
    return DecodedWord(word, times[0], times[-1], path.posterior, phones)
