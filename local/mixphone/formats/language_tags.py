"""Marking the language of words within a text, in the way that CHAT does."""

import regex

# From a word's first letter to its last, so that a tag comes before punctuation. Markers are none.
_WORD = regex.compile(r"\[[^][]*+\]|(?P<word>[\p{L}\p{N}](?:[^\s\[]*[\p{L}\p{M}\p{N}])?['’]?)")


def tagged(text: str, language: str) -> str:
    """Return the text with a tag such as `@s:es` on each word, if `language` is a code."""
    code = regex.match(r"\s*([A-Za-z]{2,3})(?:[-_]|\s*$)", language)
    tag = f"@s:{code[1].lower()}" if code else ""
    return _WORD.sub(lambda found: found[0] + tag * bool(found["word"]), text)
