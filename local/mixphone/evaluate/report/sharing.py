"""Moved to `methods`."""

from mixphone.evaluate.report.methods import Sharing

__all__ = ["Sharing"]
