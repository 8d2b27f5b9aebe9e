"""Forwards to `formats.tables`."""

# ruff: noqa: F401
from mixphone.formats.tables import TEXT_COLUMNS, read_tsv, write_tsv
