"""Training that needs a decoder or a finished model."""
