"""Forwards to `corpus.split`."""

# ruff: noqa: F401
from mixphone.corpus.split import LONG, in_parts, rejoined
