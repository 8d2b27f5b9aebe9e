"""The steps that make a recipe's systems. See docs/architecture.md.

The Snakefile imports them all, so each imports numba or torch only where it runs.
"""

from mixphone.modules import import_all
from mixphone.recipe.steps.base import STEPS

# Raise it when a change to code that steps share, such as EM, changes what they make.
TRAINING_VERSION = 2

import_all(__name__, but=("context",))  # which holds no step, and loads numba
