"""Phones, words and language models."""
