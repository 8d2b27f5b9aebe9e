"""Forwards to `corpus.folder`."""

# ruff: noqa: F401
from mixphone.corpus.folder import Found
