"""Correcting transcripts in a browser, and keeping the checked ones as a corpus."""
