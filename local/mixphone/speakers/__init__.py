"""Diarisation: who speaks when."""
