"""The commonest words of big languages, from wordfreq, as words that a recogniser may write."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import islice

from mixphone.corpus.languages import WordFrequencies
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.scripts import scripts_of
from mixphone.problems import Problems

# MERGED from list_spellings
# From the normal form of wordfreq's lists back to the spellings that people write.

Respell = Callable[[str], str]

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
_CYRILLIC = dict(
    zip(
        ["lj", "nj", "dž", *"abvgdđežzijklmnoprstćufhcčš"],
        "љњџабвгдђежзијклмнопрстћуфхцчш",
        strict=True,
    )
)
# In a few words, the letters of a digraph are two sounds: injekcija, nadživeti.
_SERBIAN_LETTER = re.compile(r"lj|(?<!^i)(?<!^ko)nj|nj(?!ek|unk|ug)|(?<!^na)(?<!^po)dž|.")


def spellings(language: str | None) -> list[Respell]:
    """The ways in which the language is written, the standard one first."""
    ways: dict[str | None, list[Respell]] = {
        "de": [_with_sharp_s, _composed],  # Switzerland has no ß
        "el": [_with_final_sigma],
        "ro": [_composed, _with_cedillas],
        "sr": [_composed, _in_cyrillic],
    }
    return ways.get(language, [_composed])


def _composed(word: str) -> str:
    """Case folding takes ΐ and İ apart."""
    return unicodedata.normalize("NFC", word.replace("i\N{COMBINING DOT ABOVE}", "i"))


def _with_sharp_s(word: str) -> str:
    return _SHARP_S.sub(r"\1ß", _composed(word))


def _with_final_sigma(word: str) -> str:
    return re.sub(r"(?<=\w)σ$", "ς", _composed(word))


def _with_cedillas(word: str) -> str:
    return _composed(word).translate(str.maketrans("șț", "şţ"))


def _in_cyrillic(word: str) -> str:
    letters = _SERBIAN_LETTER.findall(_composed(word))
    return "".join(_CYRILLIC.get(letter, letter) for letter in letters)


# MERGED from common_words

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
