"""Moved to `methods`."""

from mixphone.evaluate.report.methods import Merged, Steering

__all__ = ["Merged", "Steering"]
