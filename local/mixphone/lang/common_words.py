"""The commonest words of big languages, from wordfreq, as words that a recogniser may write."""

from collections.abc import Iterator, Mapping
from itertools import islice

from mixphone.lang.lexicon import Lexicon
from mixphone.lang.new_words import add_words
from mixphone.lang.scripts import scripts_of
from mixphone.problems import Problems

Frequencies = Mapping[int, float]  # of one language's listed words, by their indices


def common_words(code: str) -> Mapping[str, float]:
    """wordfreq's words of this language, commonest first. It has some forty languages."""
    import langcodes
    import wordfreq

    try:
        language = langcodes.get(code).prefer_macrolanguage().language
    except ValueError:
        return {}
    # Not its nearest match, which for Quechua is Spanish.
    return (
        wordfreq.get_frequency_dict(language) if language in wordfreq.available_languages() else {}
    )


def add_common_words(
    lexicon: Lexicon, sizes: Mapping[str, int], problems: Problems
) -> tuple[Lexicon, list[Frequencies]]:
    """`lexicon` with so many of each language's commonest words, and each language's list."""
    lists: list[Frequencies] = []
    for code, size in sizes.items():
        listed = dict(islice(_writable(lexicon, code), size))
        # A spelling that the corpus has in another language keeps that language.
        new = (f"{word}@{code}" for word in listed if not lexicon.matches(word))
        lexicon = add_words(lexicon, new, Problems())  # what fails is not the user's to mend
        lists.append({n: own for word, own in listed.items() for n in lexicon.matches(word, code)})
        if not lists[-1]:
            cause = f"there is no list of common words for {code!r} in the corpus's script"
            problems.warn("lm.common", cause, "remove it, and give sentences as `lm.text` instead")
    return lexicon, lists


def _writable(lexicon: Lexicon, code: str) -> Iterator[tuple[str, float]]:
    """The list has numbers, single letters and foreign names too."""
    spelt, script = lexicon.orthography, (lexicon.scripts[code],)
    for word, frequency in common_words(code).items():
        is_plain = scripts_of(word) == script and not any(map(str.isdigit, word))
        if is_plain and len(word) > 1 and list(spelt.split(word)) == [(word, "")]:
            yield word, frequency
