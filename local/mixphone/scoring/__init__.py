"""Errors, by language."""
