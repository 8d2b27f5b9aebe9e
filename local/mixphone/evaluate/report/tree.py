"""Moved to `methods`."""

from mixphone.evaluate.report.methods import GlobalTree

__all__ = ["GlobalTree"]
