"""Telling languages apart, and steering the search between them."""
