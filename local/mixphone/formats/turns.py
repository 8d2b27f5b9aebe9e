"""Forwards to `formats.text`."""

# ruff: noqa: F401
from mixphone.formats.text import Turn, speakers_of, turns
