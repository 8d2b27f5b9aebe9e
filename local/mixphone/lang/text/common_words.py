"""The commonest words of big languages, from wordfreq, as words that a recogniser may write."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import islice

from mixphone.corpus.languages import WordFrequencies
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.orthography import scripts_of
from mixphone.problems import Problems

CREDIT = (
    "Some of its words and their frequencies are adapted from wordfreq, by Robyn Speer, whose data "
    "is under CC BY-SA 4.0 (https://creativecommons.org/licenses/by-sa/4.0/). Whoever passes them "
    "on must credit it and share them under that licence. Its sources include Wikipedia, "
    "OpenSubtitles, Google Books Ngrams and the freely available SUBTLEX lists of Marc Brysbaert "
    "and colleagues; https://github.com/rspeer/wordfreq names them all."
)

Frequencies = Mapping[int, float]  # of one language's listed words, by their indices in a lexicon
Respell = Callable[[str], str]  # from wordfreq's normal form of a word to what people write

# German writes ß after a long vowel or a diphthong, which the letters do not always show. These
# are the stems that have it. A word that exists in both forms, as Maße and Masse do, keeps ss.
_SHARP_S = re.compile(
    r"""( (?<!kr) (?<!pr) (?<!z) ei (?=ss) (?!sspr|ssta)
        | (?<!d) ie | au(?=sse[nr](?!ie|z)) | strau(?=ss(e|es)?$) | äu | (?:pr|sch)eu
        | gr[oö] | bl[oö] | st[oö] | ^so(?=ssen?$) | ^kl[oö]
        | f[uü] | gr[uü] | sü | bü | bu(?=ssgeld) | (?:ein|geld)bu
        | stra | sp[aä] | mä | gefä | (?:^|^be)sa | verga | ^fra
        | ma(?=ss(?:$|nahm|geb|gab|st[aä]b|los)) | (?:er|mut|aus|glied|an)ma
        ) ss""",
    re.VERBOSE,
)
_LATIN = ["lj", "nj", "dž", *"abvgdđežzijklmnoprstćufhcčš"]
_CYRILLIC = dict(zip(_LATIN, "љњџабвгдђежзијклмнопрстћуфхцчш", strict=True))
# In a few words, the letters of a digraph are two sounds: injekcija, nadživeti.
_SERBIAN_LETTER = re.compile(r"lj|(?<!^i)(?<!^ko)nj|nj(?!ek|unk|ug)|(?<!^na)(?<!^po)dž|.")


@cache
def common_words(code: str) -> WordFrequencies:
    return WordFrequencies(code)


def respellings(language: str | None) -> list[Respell]:
    """Return a function for each way in which the language is written, the standard one first."""

    def composed(word: str) -> str:  # case folding takes ΐ and İ apart
        return unicodedata.normalize("NFC", word.replace("i\N{COMBINING DOT ABOVE}", "i"))

    def in_cyrillic(word: str) -> str:
        return _SERBIAN_LETTER.sub(lambda match: _CYRILLIC.get(match[0], match[0]), composed(word))

    ways: dict[str | None, list[Respell]] = {
        "de": [lambda word: _SHARP_S.sub(r"\1ß", composed(word)), composed],  # the Swiss have no ß
        "el": [lambda word: re.sub(r"(?<=\w)σ$", "ς", composed(word))],
        "ro": [composed, lambda word: composed(word).translate(str.maketrans("șț", "şţ"))],
        "sr": [composed, in_cyrillic],
    }
    return ways.get(language, [composed])


def add_common_words(
    lexicon: Lexicon, sizes: Mapping[str, int], problems: Problems
) -> tuple[Lexicon, list[Frequencies]]:
    """Add `sizes[code]` of each language's commonest words to a lexicon. Return that lexicon, and
    each language's frequencies."""
    lists: list[Frequencies] = []
    for code, size in sizes.items():
        common, known = common_words(code), defaultdict(list)  # the lexicon's words, by normal form
        for index, (spelling, language) in enumerate(lexicon.words):
            if language == code and spelling in common:
                known[common.normal_form(spelling)].append(index)
        listed = dict(islice(_writable(lexicon, code, known), size))
        # A word keeps the spelling that the corpus gives it, and the language too.
        new = (
            word for form, word in listed.items() if not (form in known or lexicon.matches(word))
        )
        # A word that cannot be pronounced is not the user's to mend, so it is not reported.
        lexicon = add_words(lexicon, (f"{word}@{code}" for word in new), Problems())
        found = {form: lexicon.matches(word, code) or known[form] for form, word in listed.items()}
        lists.append({word: common[form] for form, words in found.items() for word in words})
        if lists[-1]:
            lexicon = replace(lexicon, credits=(CREDIT,))
        else:
            cause = f"there is no list of common words for {code!r} in the corpus's spelling"
            problems.warn("lm.common", cause, "remove it, and give sentences as `lm.text` instead")
    return lexicon, lists


def _writable(lexicon: Lexicon, code: str, known: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the normal form and the spelling of each word of a language's list, leaving out
    numbers, single letters and other scripts.

    Words are spelt in the way that matches the most of the corpus's `known` forms. There are none
    if no way matches half of those, as where the corpus writes Arabic's or Hebrew's vowels.
    """
    common, orthography = common_words(code), lexicon.orthography

    def agreement(respell: Respell) -> int:
        return sum(bool(lexicon.matches(orthography.normalise(respell(f)), code)) for f in known)

    respell = max(respellings(common.language), key=agreement)
    for form in common if 2 * agreement(respell) >= len(known) else ():
        word = orthography.normalise(respell(form))
        is_plain = scripts_of(word) == (lexicon.scripts[code],) and not any(map(str.isdigit, word))
        if is_plain and len(word) > 1 and list(orthography.split(word)) == [(word, "")]:
            yield form, word
