"""A word's language: the tags that state it, and what it is where nobody has stated it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from mixphone.lang.text.orthography import WITHIN_WORDS, is_marker
from mixphone.lang.text.scripts import script_of
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.review.entries import Word

_ALIKE = 0.7  # the share of their letters that two spellings of one word have in common


def untagged(text: str, tokeniser: Tokeniser) -> tuple[str, str]:
    """Return the text without its tags, and the language of the first tag, if it has one."""
    codes = sorted(tokeniser.lexicon.languages, key=len, reverse=True)
    tag = re.compile(rf"(?<=\S)@({'|'.join(map(re.escape, codes))})(?![_a-z0-9])", re.I | re.A)
    found = tag.search(text)
    return tag.sub("", text), (found and tokeniser.lexicon.language(found[1])) or ""


def with_tag(text: str, language: str, tokeniser: Tokeniser) -> str:
    """The tag goes after the word's own marks, and before its punctuation."""
    own, end = WITHIN_WORDS + tokeniser.lexicon.orthography.end, len(text)
    while end and text[end - 1] not in own and unicodedata.category(text[end - 1])[0] in "PZ":
        end -= 1
    return f"{text[:end]}@{language}{text[end:]}"


def can_be_tagged(word: Word, tokeniser: Tokeniser) -> bool:
    """Punctuation and notes such as [noise] have no language."""
    read = tokeniser(word.text)
    return bool(read) and not any(is_marker(part.spelling) for part in read)


def in_context(
    word: Word, replaced: Sequence[Word], beside: Sequence[Word], tokeniser: Tokeniser
) -> Word:
    """Return a newly written word with the language that its writer would expect.

    Where the lexicon leaves that open, it is that of the word which it respells, or else the one
    that the replaced words and their neighbours all have.
    """
    if word.tagged:
        return word
    letters = _bare(word.text)
    likeness = [SequenceMatcher(None, letters, _bare(old.text)).ratio() for old in replaced]
    if likeness and max(likeness) >= _ALIKE:
        models = [replaced[likeness.index(max(likeness))]]
        if max(likeness) == 1 and models[0].language:  # only its accents differ
            return replace(word, language=models[0].language)
    else:
        models = [*replaced, *beside]
    languages = {old.language for old in models if script_of(old.text) == script_of(word.text)}
    if len(languages := languages - {""}) != 1:
        return word
    return replace(word, language=next((w.language for w in tokeniser(word.text, *languages)), ""))


def for_training(word: Word, tokeniser: Tokeniser) -> str:
    """Return the word as it must be written for training to read it in the language it has here."""
    written = word.tagged or word.text
    if word.language not in tokeniser.lexicon.languages or not can_be_tagged(word, tokeniser):
        return written
    read = tokeniser(written)
    if word.tagged:  # in `office@en-la`, training would take `en-la` for the language's code
        is_right = not any(f"@{word.language}-".lower() in part.spelling.lower() for part in read)
    else:
        is_right = read[0].language == word.language
    return written if is_right else with_tag(word.text, word.language, tokeniser)


def _bare(text: str) -> str:
    """The letters, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", text.casefold())))
