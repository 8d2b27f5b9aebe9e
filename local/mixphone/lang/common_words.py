"""The commonest words of big languages, from wordfreq, as words that a recogniser may write."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import islice

from mixphone.corpus.word_frequencies import WordFrequencies
from mixphone.lang.lexicon import Lexicon
from mixphone.lang.list_spellings import Respell, spellings
from mixphone.lang.new_words import add_words
from mixphone.lang.scripts import scripts_of
from mixphone.problems import Problems

CREDIT = (
    "Some of its words and their frequencies are adapted from wordfreq, by Robyn Speer, whose data "
    "is under CC BY-SA 4.0 (https://creativecommons.org/licenses/by-sa/4.0/). Whoever passes them "
    "on must credit it and share them under that licence. Its sources include Wikipedia, "
    "OpenSubtitles, Google Books Ngrams and the freely available SUBTLEX lists of Marc Brysbaert "
    "and colleagues; https://github.com/rspeer/wordfreq names them all."
)

Frequencies = Mapping[int, float]  # of one language's listed words, by their indices


@cache
def common_words(code: str) -> WordFrequencies:
    return WordFrequencies(code)


def add_common_words(
    lexicon: Lexicon, sizes: Mapping[str, int], problems: Problems
) -> tuple[Lexicon, list[Frequencies]]:
    """`lexicon` with so many of each language's commonest words, and each language's list."""
    lists: list[Frequencies] = []
    for code, size in sizes.items():
        common, known = common_words(code), _listed_words(lexicon, code)
        respell = _corpus_spelling(lexicon, code, known)
        listed = dict(islice(_writable(lexicon, code, respell), size)) if respell else {}
        # A word keeps the spelling that the corpus gives it, and the language too.
        new = (
            f"{w}@{code}" for form, w in listed.items() if not (form in known or lexicon.matches(w))
        )
        lexicon = add_words(lexicon, new, Problems())  # what fails is not the user's to mend
        found = {
            form: lexicon.matches(w, code) or known.get(form, ()) for form, w in listed.items()
        }
        lists.append({word: common[form] for form, words in found.items() for word in words})
        if lists[-1]:
            lexicon = replace(lexicon, credits=(CREDIT,))
        else:
            cause = f"there is no list of common words for {code!r} in the corpus's spelling"
            problems.warn("lm.common", cause, "remove it, and give sentences as `lm.text` instead")
    return lexicon, lists


def _listed_words(lexicon: Lexicon, code: str) -> dict[str, list[int]]:
    """The lexicon's words of this language that its list has, by the list's form of each."""
    common, words = common_words(code), defaultdict(list)
    for index, (spelling, language) in enumerate(lexicon.words):
        if language == code and spelling in common:
            words[common.normal_form(spelling)].append(index)
    return dict(words)


def _corpus_spelling(lexicon: Lexicon, code: str, known: Mapping[str, list[int]]) -> Respell | None:
    """The way of spelling the list that gives the most of the corpus's words. There is none if
    most words would be spelt otherwise, as where the corpus writes Arabic's or Hebrew's vowels."""

    def agreement(respell: Respell) -> int:
        return sum(bool(lexicon.matches(_spelt(lexicon, respell, form), code)) for form in known)

    best = max(spellings(common_words(code).language), key=agreement)
    return best if 2 * agreement(best) >= len(known) else None


def _spelt(lexicon: Lexicon, respell: Respell, form: str) -> str:
    return lexicon.orthography.normalise(respell(form))


def _writable(lexicon: Lexicon, code: str, respell: Respell) -> Iterator[tuple[str, str]]:
    """Each word's form in the list, and its spelling. The list has numbers, single letters and
    foreign names too."""
    orthography, script = lexicon.orthography, (lexicon.scripts[code],)
    for form in common_words(code):
        word = _spelt(lexicon, respell, form)
        is_plain = scripts_of(word) == script and not any(map(str.isdigit, word))
        if is_plain and len(word) > 1 and list(orthography.split(word)) == [(word, "")]:
            yield form, word
