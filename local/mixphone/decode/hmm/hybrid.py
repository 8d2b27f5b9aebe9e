"""The hybrid recogniser, whose states are scored by a network. Its Gaussians only align."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mixphone.decode.hmm.recogniser import HmmRecogniser
from mixphone.decode.hmm.state_network import StateNetwork
from mixphone.decode.hmm.validation import check_state_network, require
from mixphone.decode.recogniser import register
from mixphone.lang.lexicon.lexicon import Lexicon


@register
@dataclass(frozen=True)
class Hybrid(HmmRecogniser):
    kind: ClassVar[str] = "hybrid"

    network: StateNetwork = field(kw_only=True)

    def state_scores(self, features: np.ndarray, transformed: np.ndarray) -> np.ndarray:
        return self.network.score(features)

    def language_posteriors(self, features: np.ndarray) -> np.ndarray:
        return self.network.language_posteriors(features)

    @property
    def parameters(self) -> int:
        return self.network.hidden.size + self.network.states.size

    def validate(self, lexicon: Lexicon) -> None:
        super().validate(lexicon)
        require(self.encoder and self.projection, "network")
        width = self.projection.matrix.shape[1] if self.projection else 0
        check_state_network(self.network, width, self.acoustic.states, 1 + len(lexicon.languages))
