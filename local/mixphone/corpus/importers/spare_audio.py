"""Forwards to `corpus.split`."""

# ruff: noqa: F401
from mixphone.corpus.split import spare_audio
