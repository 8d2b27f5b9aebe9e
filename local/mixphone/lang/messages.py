"""Pieces of messages."""

from collections.abc import Sequence

ADD_WORDS = "add the words to a lexicon, or give their language a `g2p` voice or `rules`"


def counted(number: int, noun: str) -> str:
    """Return such as "1 word" or "2 words"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def some(items: Sequence[str], most: int = 10) -> str:
    """List the first few items, with dots if there are more."""
    return ", ".join(items[:most]) + (", ..." if len(items) > most else "")
