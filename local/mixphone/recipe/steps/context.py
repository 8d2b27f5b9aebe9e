"""What the pipeline gives a step: its sources, its speech, and somewhere to resume from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.audio.fingerprints import KnownSpeech
from mixphone.audio.store import Features
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.recogniser import DecodeInputs, Recogniser, Search
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.tuning import Sweep
from mixphone.gmm.checkpoint import StepJournal
from mixphone.gmm.ledger import Usage
from mixphone.gmm.training_set import Speech
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.lm.kneser_ney import Text
from mixphone.multilingual.bias import Estimates
from mixphone.multilingual.merging import Merging
from mixphone.multilingual.units import Units
from mixphone.parallel import Team
from mixphone.problems import Problems
from mixphone.training.pseudo_labels import Heard


@dataclass(frozen=True)
class Diagnostics:
    """What building a system found out, for later steps and the report."""

    merging: Merging | None = None
    estimates: Estimates | None = None
    sweep: Sweep | None = None
    words: str = "lang"  # the folder with its vocabulary and n-grams
    usage: Usage | None = None  # of the speech that its step was trained on


class Built(NamedTuple):
    """A finished system."""

    name: str
    recogniser: Recogniser
    diagnostics: Diagnostics
    lexicon: Lexicon
    units: Units | None  # its own phone mapping, if it made one


class Dev(NamedTuple):
    """All that it takes to decode dev as the source did, and to score it."""

    search: Search
    weights: Weights
    references: dict[str, list[Word]]
    tokens: Tokens


class Context(Protocol):
    """What a step's `run` is given. It may use only what the step's `inputs` declare."""

    name: str  # of its system
    threads: int
    team: Team  # of more than this process if the step has `processes`
    problems: Problems
    guests: Sequence[str]

    @property
    def lexicon(self) -> Lexicon: ...

    @property
    def encoder(self) -> Encoder:
        """The recipe's pretrained encoder."""

    @property
    def unit(self) -> np.ndarray | None:
        """For each phone, the index of the phone that stands for its unit, if phones are shared."""

    def built(self, system: str | None) -> Built: ...

    def speech(self, encoder: Encoder | None = None, set: str | None = None) -> Speech:
        """Return what the step learns from, as its `minutes` and `augmented` choose it.

        It has MFCCs, or the encoder's features if one is given. Name a `set` to read another set,
        which `max_skipped` does not judge.
        """

    def features(self, set: str, encoder: Encoder | None) -> Features: ...

    def audio(self, set: str) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each readable utterance's name and its float32 samples, at an encoder's 16 kHz."""

    def unheard(self, known: KnownSpeech) -> set[str]:
        """Return the training utterances that a model with these fingerprints has not learnt."""

    def add_encoder(self, graph: bytes, like: Encoder | None = None) -> Encoder:
        """Keep an encoder that the step has made from the recipe's, as `nn.encoder.export` gives.

        The result serves `speech`, `features` and a recogniser as `encoder` does. `like` is the
        record to describe it by, if that is not the recipe's.
        """

    def hypotheses(self, set: str) -> Heard:
        """Return the words that the step's source recognised in an untranscribed set."""

    def held_out(self, encoder: Encoder | None) -> Speech:
        """Return dev with its transcripts, to tell when to stop training."""

    def journal(self) -> StepJournal:
        """Return the record of passes, by which a killed step resumes and a cluster shares work."""

    def dev(self) -> Dev: ...

    def dev_inputs(self, recogniser: Recogniser, oracle: bool = False) -> DecodeInputs: ...

    def text(self) -> Text: ...
