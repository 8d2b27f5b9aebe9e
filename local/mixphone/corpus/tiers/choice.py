"""Forwards to `corpus.tier_choice`."""

# ruff: noqa: F401
from mixphone.corpus.tier_choice import DOUBTFUL, UNUSED, USED, check, describe
