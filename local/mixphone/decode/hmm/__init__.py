"""Decoding and aligning with a hidden Markov model (HMM)."""
