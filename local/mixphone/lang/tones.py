"""Written tone: accents on a vowel, or digits and tone letters after it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

# Grave, acute, circumflex, macron, hook, double acute, caron, double grave, and the contours.
_ACCENTS = "\u0300-\u0302\u0304\u0309\u030b\u030c\u030f\u1dc4-\u1dc9"
_TONE = re.compile(rf"[{_ACCENTS}]|[^\W\d][0-9⁰¹²³⁴-⁹˥-˩]")
MARKED = 0.3  # of the running words; the accents of French or Spanish are on fewer


def writes_tone(words: Sequence[str], counts: Mapping[str, int]) -> bool:
    """Whether a language seems to, from its words and how often each is said."""
    marked = (word for word in words if _TONE.search(unicodedata.normalize("NFD", word)))
    return sum(counts[word] for word in marked) > MARKED * sum(counts[word] for word in words)
