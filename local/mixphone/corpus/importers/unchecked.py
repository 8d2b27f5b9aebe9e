"""Forwards to `formats`."""

# ruff: noqa: F401
from mixphone.formats import MARKED, RECORDED, checksum_of_content
