"""Which phones a system shares between languages, and how far apart they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixphone.lang.lexicon import Phone


@dataclass(frozen=True)
class Sharing:
    system: str
    method: str  # ipa, likelihood, kl or table
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that stands for its cluster
    distances: np.ndarray | None  # (P, P) and symmetric; ipa and table have none
    measured: np.ndarray  # false for a rare phone that borrowed its nearest phone's distances
