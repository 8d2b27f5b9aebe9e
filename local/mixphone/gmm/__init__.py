"""The acoustic model and its training."""
