"""Corpora: finding one in a folder, splitting it into sets, reading those, and finding leaks."""
