"""Spelling, tokenising, and the languages of words."""
