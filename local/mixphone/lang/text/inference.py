"""Working out a corpus's orthography from its text, and saying what was decided."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import regex

from mixphone.formats.unicode import canonical
from mixphone.lang.messages import some
from mixphone.lang.text.marks import APOSTROPHES, find_marks
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.lang.text.scripts import HAN, script_of, usual_script

# MERGED from letter_case
# What capitals mean in a text.

MANY = 0.05  # of the distinct words
SOME = 0.01
TYPOS = 0.02  # of the words with a capital inside
NOUNS = 0.15  # of the words inside sentences; German capitalises a third, and names are far fewer
# Languages whose I is the capital of ı.
TURKIC = frozenset({"tr", "az", "crh", "gag", "tt", "kk", "kaa"})


class Cased(NamedTuple):
    spelling: str
    first: bool  # of its sentence


def cased_words(lines: Sequence[str], orthography: Orthography) -> Iterator[Cased]:
    """Those whose case may mean something, and so none of a line in capitals."""
    for line in lines:
        first = True
        for token in [] if line.isupper() else orthography.normalise(line).split():
            for text, spoken, _ in orthography.pieces(token):
                if not spoken:
                    first |= text in '.?!:…¿¡«“"—–।'
                elif not is_marker(text):
                    yield Cased(text, first)
                    first = False


def distinct_capitals(words: Sequence[Cased]) -> str:
    """The capitals that are letters of their own, as in `baH`. A few, as in `iPhone`, are not."""
    kinds = {word for word, _ in words}
    inner = {word for word in kinds if _inner_capitals(word)}
    pairs = sum(word[0] + word[1:].lower() in kinds for word in inner)
    common = len(inner) >= MANY * len(kinds) and (pairs or len(inner) > 2)
    if not (common or pairs > max(2, SOME * len(kinds))):
        return ""
    counts = Counter(letter for word in inner for letter in _inner_capitals(word))
    capitals = {letter for letter, count in counts.items() if count >= TYPOS * len(inner)}
    openers = [word[0] for word, first in words if first and word[0] not in capitals]
    if sum(map(str.isupper, openers)) < len(openers) / 2:  # no sentence needs a capital
        capitals |= {word[0] for word in kinds if word[0].isupper() and not word.isupper()}
    return "".join(sorted(capitals))


def _inner_capitals(word: str) -> set[str]:
    after_small = any(a.islower() and b.isupper() for a, b in pairwise(word))
    return set(filter(str.isupper, word[1:])) if after_small else set()


def capitalised_twins(words: Sequence[Cased], orthography: Orthography) -> list[str]:
    """Where a capital is part of the grammar, words such as `Essen` that `essen` is not."""
    counts = Counter(word for word, first in words if not first)
    capitalised = Counter({w: n for w, n in counts.items() if w != orthography.lower(w)})
    if capitalised.total() < NOUNS * counts.total():
        return []
    twins = ((word, n, counts[orthography.lower(word)]) for word, n in capitalised.items())
    return sorted(w for w, n, other in twins if w.istitle() and min(n, other) >= max(2, other / 10))


def languages_with_dotless_i(words: Sequence[Cased], codes: Sequence[str]) -> list[str]:
    import langcodes

    kinds = {word for word, _ in words}
    marked = sum("ı" in word or "İ" in word for word in kinds)
    turkic = [c for c in codes if langcodes.tag_is_valid(c) and langcodes.get(c).language in TURKIC]
    if turkic:  # unless it was typed without its own letters
        return turkic if marked or not kinds else []
    return list(codes[:1]) if marked >= max(MANY * len(kinds), 1) else []


def usual_case(words: Sequence[Cased], orthography: Orthography, language: str) -> dict[str, str]:
    """How each word that keeps a capital, such as `Quito`, is written, by its lower case."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for word, first in words:
        if not (first and word[1:] == word[1:].lower() and word[0].isupper()):
            counts[orthography.lower(word, language)][word] += 1
    usual = {small: max(own, key=lambda w: (own[w], w)) for small, own in counts.items()}
    return {small: word for small, word in usual.items() if word != small}


# MERGED from inference

# Unicode finds no line breaks in these without a dictionary, or allows one anywhere.
_MAY_RUN_ON = regex.compile(
    r"[\p{Line_Break=SA}\p{Han}\p{Hiragana}\p{Katakana}\p{Yi}\p{Javanese}\p{Balinese}]"
)
LONG_FOR_A_WORD = 4.5  # letters, without their accents, as the mean between spaces
LONG_FOR_HAN = 3.0
RARE = 0.05  # of the words, for a script that is not the main language's


def infer_orthography(texts: Iterable[str], codes: Sequence[str]) -> Orthography:
    """`codes` are the languages, the main one first; a single "" where they are not known."""
    lines = list(map(canonical, texts))
    marks = find_marks(lines, codes)
    found = Orthography(marks.start, marks.inside, marks.end, marks.same, words=marks.words)
    words = list(cased_words(lines, found))
    found = replace(
        found,
        capitals=distinct_capitals(words),
        dotless_i=languages_with_dotless_i(words, codes),
    )
    spelt = [word for line in lines for word, _ in found.split(line) if not is_marker(word)]
    return replace(
        found,
        words=sorted([*marks.words, *capitalised_twins(words, found)]),
        unspaced=_unspaced(spelt),
        scripts=_scripts(spelt, codes),
    )


def _scripts(words: Sequence[str], codes: Sequence[str]) -> dict[str, str]:
    """Each language has its usual script, if the text does. The main one may have another: one
    that no other language has, or else the commonest."""
    counts = Counter(filter(None, map(script_of, words)))
    common = [script for script, count in counts.most_common() if count >= RARE * counts.total()]
    found = {code: script for code in codes if (script := usual_script(code)) in counts}
    if common and found.get(codes[0]) not in common:
        found[codes[0]] = next((one for one in common if one not in found.values()), common[0])
    return {code: found[code] for code in codes if code in found}


def _unspaced(words: Sequence[str]) -> list[str]:
    """The scripts whose runs of letters are too long to be words."""
    lengths = defaultdict(list)
    for word in words:
        if run := "".join(_MAY_RUN_ON.findall(word)):
            lengths[script_of(run)].append(len(regex.sub(r"\p{M}", "", run)))
    return sorted(
        script
        for script, own in lengths.items()
        if script and sum(own) / len(own) > (LONG_FOR_HAN if script == HAN else LONG_FOR_A_WORD)
    )


def decisions(orthography: Orthography, texts: Sequence[str]) -> Iterator[str]:
    """What it does with these texts that a reader might not expect, with examples."""
    counts = Counter(word for text in texts for word, _ in orthography.split(text))
    words = [word for word, _ in counts.most_common() if not is_marker(word)]

    def such_as(examples: Iterable[str]) -> str:
        return some(list(examples), most=3)

    for mark in dict.fromkeys(orthography.inside + orthography.start + orthography.end):
        if examples := such_as(w for w in words if mark in w[1:] or (w[1:] and w[0] == mark)):
            yield f"{mark} is part of words: {examples}"
    used = set(canonical("".join(texts)))
    if others := [f"{one} as {other}" for one, other in orthography.same.items() if one in used]:
        yield f"read alike: {', '.join(others)}"
    if capitals := orthography.capitals:
        examples = such_as(word for word in words if set(word) & set(capitals))
        yield f"the capitals {' '.join(capitals)} are letters of their own: {examples}"
    if orthography.words:
        yield f"kept as written: {some(orthography.words)}"
    if orthography.dotless_i and used & set("Iİ"):
        yield "I is the capital of ı, and İ of i"
    for script in orthography.unspaced:
        name = "Han or kana" if script == HAN else script
        yield f"{name} has no spaces between words, so it is modelled and scored by character"


def punctuation(orthography: Orthography, texts: Iterable[str]) -> str:
    """The marks that it drops somewhere, the commonest first."""
    tokens = (token for text in texts for token in orthography.normalise(text).split())
    pieces = (piece for token in tokens for piece in orthography.pieces(token))
    counts = Counter(piece.text for piece in pieces if not piece.spoken)
    return " ".join(mark for mark, _ in counts.most_common() if mark.isprintable())


def cut_words(orthography: Orthography, texts: Sequence[str], codes: Sequence[str]) -> list[str]:
    """Return the words that `orthography` cuts at a mark which the texts use as a letter, the
    commonest first. A hyphen does not count, since the parts of a compound are words too."""
    marks = find_marks(list(map(orthography.normalise, texts)), codes).inside
    lost = set(marks) - {"-", *APOSTROPHES, *orthography.inside}
    wider = replace(orthography, inside=orthography.inside + "".join(lost))
    counts = Counter(word for text in texts for word, _ in wider.split(text)) if lost else Counter()
    return [word for word, _ in counts.most_common() if len(orthography.pieces(word)) > 1]


# MERGED from tones
# Written tone: accents on a vowel, or digits and tone letters after it.

# Grave, acute, circumflex, macron, hook, double acute, caron, double grave, and the contours.
_ACCENTS = "\u0300-\u0302\u0304\u0309\u030b\u030c\u030f\u1dc4-\u1dc9"
_TONE = re.compile(rf"[{_ACCENTS}]|[^\W\d][0-9⁰¹²³⁴-⁹˥-˩]")
MARKED = 0.3  # of the running words; the accents of French or Spanish are on fewer


def writes_tone(words: Sequence[str], counts: Mapping[str, int]) -> bool:
    """Whether a language seems to, from its words and how often each is said."""
    marked = (word for word in words if _TONE.search(unicodedata.normalize("NFD", word)))
    return sum(counts[word] for word in marked) > MARKED * sum(counts[word] for word in words)
