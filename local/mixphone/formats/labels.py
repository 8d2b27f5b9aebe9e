"""Forwards to `formats.nist`."""

# ruff: noqa: F401
from mixphone.formats.nist import recording_id
