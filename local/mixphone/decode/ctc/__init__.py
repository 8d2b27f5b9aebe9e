"""Decoding and aligning with a CTC network."""
