"""Forwards to `corpus.leaks`."""

# ruff: noqa: F401
from mixphone.corpus.leaks import Copies
