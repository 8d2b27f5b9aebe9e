"""Forwards to `formats.tables`."""

# ruff: noqa: F401
from mixphone.formats.tables import content_lines, table_rows
