"""What the pipeline gives a step: its sources, its speech, and somewhere to resume from."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mixphone.acoustic.checkpoint import Journal
from mixphone.acoustic.pseudo_labels import Heard
from mixphone.acoustic.training_set import Speech
from mixphone.features.encoder import Encoder
from mixphone.features.store import Features
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.sentences import Text
from mixphone.problems import Problems
from mixphone.recognition.recogniser import DecodeInputs, Recogniser, Search
from mixphone.scoring.tokens import Tokens
from mixphone.search.lattice import Weights
from mixphone.sharing.units import Units
from mixphone.steps.diagnostics import Diagnostics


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
    """A step may use only what its `inputs` declare."""

    name: str  # of its system
    threads: int
    problems: Problems
    guests: Sequence[str]

    @property
    def lexicon(self) -> Lexicon: ...

    @property
    def encoder(self) -> Encoder:
        """The recipe's pretrained encoder."""

    @property
    def unit(self) -> np.ndarray | None:
        """For each phone, the one that stands for its unit, if the step shares phones."""

    def built(self, system: str | None) -> Built: ...

    def speech(self, encoder: Encoder | None = None, set: str | None = None) -> Speech:
        """What the step learns from, as its `minutes` and `augmented` choose it, with MFCCs or an
        encoder's features. Name a `set` to read one that `max_skipped` does not judge."""

    def features(self, set: str, encoder: Encoder | None) -> Features: ...

    def hypotheses(self, set: str) -> Heard:
        """What its source made of its untranscribed set."""

    def held_out(self, encoder: Encoder | None) -> Speech:
        """Dev with its transcripts, to tell when to stop."""

    def journal(self) -> Journal:
        """Records each pass, so that a killed step resumes and a cluster shares out the work."""

    def dev(self) -> Dev: ...

    def dev_inputs(self, recogniser: Recogniser, oracle: bool = False) -> DecodeInputs: ...

    def text(self) -> Text: ...
