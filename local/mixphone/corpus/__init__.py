"""Recordings and transcripts, as people keep them."""
