"""Forwards to `corpus.finding`."""

# ruff: noqa: F401
from mixphone.corpus.finding import EXPECTED, suspects
