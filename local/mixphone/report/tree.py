"""The top of a global tree, with its questions in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixphone.kernels.tree import Tree
from mixphone.lang.lexicon import Phone


@dataclass(frozen=True)
class GlobalTree:
    system: str
    tree: Tree
    phones: Sequence[Phone]
    unit: np.ndarray  # for each phone, the phone that it answers as
