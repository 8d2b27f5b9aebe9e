"""Forwards to `formats.text`."""

# ruff: noqa: F401
from mixphone.formats.text import WHOLE, Uncut, percentages, read_part, written_part
