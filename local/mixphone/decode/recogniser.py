"""What the pipeline and the Python API ask of any recogniser, and the registry of their kinds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from mixphone import records
from mixphone.audio.encoder import Encoder
from mixphone.decode.hypotheses import Arrays, DecodedWord, Hypotheses
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.modules import import_all

if TYPE_CHECKING:
    from mixphone.gmm.alignment import Suspect
    from mixphone.gmm.training_set import Speech
    from mixphone.kernels.beam_search import DecoderOptions


class DecodeInput(NamedTuple):
    """One utterance to decode."""

    features: np.ndarray  # from the front end, as (frames, dimensions)
    speaker: str | None = None
    languages: frozenset[str] | None = None  # only their words are active; by default all are
    phones: np.ndarray | None = None  # the true phone of each frame, which only an oracle sees


class DecodeInputs(Mapping[str, DecodeInput]):
    """Inputs that are made when needed, since an encoder's features are too large to hold."""

    def __init__(self, names: Iterable[str], make: Callable[[str], DecodeInput]) -> None:
        self._names, self._make = dict.fromkeys(names), make

    def __getitem__(self, name: str) -> DecodeInput:
        if name not in self:
            raise KeyError(name)
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Part(NamedTuple):
    """A stretch of a recording that is to be aligned."""

    start: int  # its first frame
    features: np.ndarray  # (frames, dimensions)
    detected: np.ndarray  # whether the voice activity detector heard speech in each frame


class Search(NamedTuple):
    """What decoding needs besides the recogniser."""

    lexicon: Lexicon
    ngrams: NGramModel
    options: "DecoderOptions"
    frame_seconds: float  # from one frame of the features to the next
    graph: Arrays | None = None  # what `Recogniser.graph` gave, if that is at hand
    threads: int = 1


# A decoder yields each input's name and hypotheses, in order. Several threads may call it at once.
Decoder = Callable[[Mapping[str, DecodeInput]], Iterator[tuple[str, Hypotheses]]]


class Recogniser(Protocol):
    """All that training gives a system, apart from its words.

    A new kind is a registered dataclass of arrays and numbers that inherits from this. It needs
    only `kind`, `hypotheses` and `decoder`. Its fields are its members in the model file.
    """

    kind: ClassVar[str]  # its name in the model file
    hypotheses: ClassVar[type[Hypotheses]]  # what its decoder gives
    encoder: Encoder | None = None  # its front end, in place of MFCCs

    def decoder(self, search: Search) -> Decoder: ...

    def graph(self, lexicon: Lexicon, ngrams: NGramModel) -> Arrays:
        """Return whatever is worth building only once for all the sets that it decodes."""
        return {}

    @property
    def parameters(self) -> int:
        return sum(np.size(array) for array in records.to_arrays(self).values())

    @property
    def sizes(self) -> dict[str, int]:
        """Further counts, for the report and `mixphone info`."""
        return {}

    def validate(self, lexicon: Lexicon) -> None:
        """Raise ValueError unless its arrays fit together. They may be from a stranger's file."""

    def fits(self, width: int) -> bool:
        """Whether it takes an encoder's frames of this width."""
        return True


@runtime_checkable
class Aligner(Protocol):
    """A recogniser that can also find the times of known words."""

    def force_align(
        self,
        parts: Iterable[Part],
        sentences: Sequence[Sequence[int]],
        search: Search,
    ) -> list[DecodedWord | None]:
        """Find each word of `sentences`, given as indices in the lexicon, in a whole recording.

        A word's `posterior` is its confidence. A word that is not said gives None.
        """

    def align_exactly(
        self, features: np.ndarray, words: Sequence[int], search: Search
    ) -> list[DecodedWord]:
        """Time every word, as if nothing else were said. Too few frames give an empty list."""

    def bad_utterances(self, speech: "Speech", threads: int) -> "list[Suspect]":
        """Return the utterances whose transcripts fit their audio worst."""


@runtime_checkable
class PhoneAligner(Aligner, Protocol):
    """An aligner that knows phones."""

    def true_phones(self, speech: "Speech") -> dict[str, np.ndarray]:
        """Return the phone of each frame, for the utterances that can be aligned."""


Kind = TypeVar("Kind", bound=Recogniser)
RECOGNISERS: dict[str, type[Recogniser]] = {}


def register(recogniser: type[Kind]) -> type[Kind]:
    RECOGNISERS[recogniser.kind] = recogniser
    return recogniser


def pack(recogniser: Recogniser) -> Arrays:
    """Return a recogniser's fields by name, and its `kind`."""
    return records.to_arrays(recogniser) | {"kind": np.array(recogniser.kind)}


def unpack(arrays: Arrays) -> Recogniser:
    """Undo `pack`. An unknown kind or member raises ValueError, or a part would be left out."""
    import_all("mixphone.decode")
    if (kind := str(arrays["kind"])) not in RECOGNISERS:
        raise ValueError(f"its recogniser {kind!r} is not one of: {', '.join(RECOGNISERS)}")
    recogniser = records.from_arrays(RECOGNISERS[kind], arrays)
    if unknown := sorted(set(arrays) - set(pack(recogniser))):
        raise ValueError(f"it has the unknown member {unknown[0]}")
    return recogniser
