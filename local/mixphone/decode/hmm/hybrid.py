"""The hybrid recogniser, whose states are scored by a network. Its Gaussians only align."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mixphone.decode.hmm.recogniser import HmmRecogniser
from mixphone.decode.hmm.validation import fits, require
from mixphone.decode.recogniser import register
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.nn.graph import Head, OnnxNetwork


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
