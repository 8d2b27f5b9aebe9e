"""Corpora that fetch or make themselves."""
