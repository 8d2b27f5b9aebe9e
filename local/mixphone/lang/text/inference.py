"""Working out a corpus's orthography from its text, and telling the user what was decided."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import langcodes
import regex

from mixphone.formats.unicode import canonical
from mixphone.lang.messages import some
from mixphone.lang.text.marks import find_marks
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.lang.text.scripts import HAN, script_of, usual_script

MANY, SOME = 0.05, 0.01  # shares of the distinct words
TYPOS = 0.02  # a capital that fewer of the words with an inner capital have is a slip
NOUNS = 0.15  # the share of capitalised words above which nouns have capitals; German has a third
TURKIC = frozenset({"tr", "az", "crh", "gag", "tt", "kk", "kaa"})  # I is the capital of ı
RARE_SCRIPT = 0.05  # a script with a smaller share of the words is not the main language's
# A script is unspaced if it has more letters than this between spaces, on average.
LONG_FOR_A_WORD, LONG_FOR_HAN = 4.5, 3.0
TONAL = 0.3  # the share of running words with a tone mark; French and Spanish have fewer accents
# Unicode finds no line breaks in these scripts without a dictionary, or allows one anywhere.
_MAY_RUN_ON = regex.compile(
    r"[\p{Line_Break=SA}\p{Han}\p{Hiragana}\p{Katakana}\p{Yi}\p{Javanese}\p{Balinese}]"
)
# Grave, acute, circumflex, macron, hook, double acute, caron, double grave, and the contours.
_ACCENTS = "\u0300-\u0302\u0304\u0309\u030b\u030c\u030f\u1dc4-\u1dc9"
_TONE = re.compile(rf"[{_ACCENTS}]|[^\W\d][0-9⁰¹²³⁴-⁹˥-˩]")

Cased = tuple[str, bool]  # a word as it is written, and whether it begins a sentence


def infer_orthography(texts: Iterable[str], codes: Sequence[str]) -> Orthography:
    """`codes` are the languages, the main one first, or a single "" if they are not known."""
    lines = list(map(canonical, texts))
    found = find_marks(lines, codes)
    words = list(cased_words(lines, found))
    found = replace(found, capitals=_distinct_capitals(words), dotless_i=_dotless_i(words, codes))
    spelt = [word for line in lines for word, _ in found.split(line) if not is_marker(word)]
    kept = sorted([*found.words, *_capitalised_twins(words, found)])
    return replace(found, words=kept, unspaced=_unspaced(spelt), scripts=_scripts(spelt, codes))


def cased_words(lines: Sequence[str], orthography: Orthography) -> Iterator[Cased]:
    """Yield the words of the lines. A line that is all in capitals tells nothing, so it is left."""
    for line in lines:
        first = True
        for token in [] if line.isupper() else orthography.normalise(line).split():
            for text, spoken, _ in orthography.pieces(token):
                if not spoken:
                    first |= text in '.?!:…¿¡«“"—–।'
                elif not is_marker(text):
                    yield text, first
                    first = False


def usual_case(words: Sequence[Cased], orthography: Orthography, language: str) -> dict[str, str]:
    """Map each word's lower case to how it is mostly written inside a sentence, as `Quito`."""
    forms = defaultdict[str, Counter[str]](Counter)
    for word, first in words:
        if not (first and word[1:] == word[1:].lower() and word[0].isupper()):
            forms[orthography.lower(word, language)][word] += 1
    return {lower: max((n, form) for form, n in forms[lower].items())[1] for lower in forms}


def writes_tone(words: Sequence[str], counts: Mapping[str, int]) -> bool:
    """Guess whether a language marks tone, from its words and how often each is said."""
    marked = (word for word in words if _TONE.search(unicodedata.normalize("NFD", word)))
    return sum(counts[word] for word in marked) > TONAL * sum(counts[word] for word in words)


def _distinct_capitals(words: Sequence[Cased]) -> str:
    """Return the capitals that are letters of their own, as in `baH`. A few words such as `iPhone`
    are not enough."""
    kinds = {word for word, _ in words}
    inner = {word for word in kinds if any(a.islower() and b.isupper() for a, b in pairwise(word))}
    pairs = sum(word[0] + word[1:].lower() in kinds for word in inner)
    common = len(inner) >= MANY * len(kinds) and (pairs or len(inner) > 2)
    if not (common or pairs > max(2, SOME * len(kinds))):
        return ""
    counts = Counter(letter for word in inner for letter in set(word[1:]) if letter.isupper())
    capitals = {letter for letter, count in counts.items() if count >= TYPOS * len(inner)}
    openers = [word[0] for word, first in words if first and word[0] not in capitals]
    if sum(map(str.isupper, openers)) < len(openers) / 2:  # no sentence needs a capital
        capitals |= {word[0] for word in kinds if word[0].isupper() and not word.isupper()}
    return "".join(sorted(capitals))


def _capitalised_twins(words: Sequence[Cased], orthography: Orthography) -> list[str]:
    """In a text that capitalises nouns, return words such as `Essen`, which is not `essen`."""
    counts = Counter(word for word, first in words if not first)
    capitalised = Counter({w: n for w, n in counts.items() if w != orthography.lower(w)})
    if capitalised.total() < NOUNS * counts.total():
        return []
    twins = ((word, n, counts[orthography.lower(word)]) for word, n in capitalised.items())
    return sorted(w for w, n, other in twins if w.istitle() and min(n, other) >= max(2, other / 10))


def _dotless_i(words: Sequence[Cased], codes: Sequence[str]) -> list[str]:
    """Return the languages in which I is the capital of ı."""
    kinds = {word for word, _ in words}
    marked = sum("ı" in word or "İ" in word for word in kinds)
    turkic = [c for c in codes if langcodes.tag_is_valid(c) and langcodes.get(c).language in TURKIC]
    if turkic:  # unless it was typed without its own letters
        return turkic if marked or not kinds else []
    return list(codes[:1]) if marked >= max(MANY * len(kinds), 1) else []


def _scripts(words: Sequence[str], codes: Sequence[str]) -> dict[str, str]:
    """Give each language its usual script, if the text has it. Failing that, the main language
    gets a common script that no other language has, or else the commonest."""
    counts = Counter(filter(None, map(script_of, words)))
    common = [script for script, n in counts.most_common() if n >= RARE_SCRIPT * counts.total()]
    found = {code: script for code in codes if (script := usual_script(code)) in counts}
    if common and found.get(codes[0]) not in common:
        found[codes[0]] = next((free for free in common if free not in found.values()), common[0])
    return {code: found[code] for code in codes if code in found}


def _unspaced(words: Sequence[str]) -> list[str]:
    """Return the scripts whose runs of letters are too long to be words."""
    lengths = defaultdict(list)
    for word in words:
        if run := "".join(_MAY_RUN_ON.findall(word)):
            lengths[script_of(run)].append(len(regex.sub(r"\p{M}", "", run)))
    return sorted(
        script
        for script, runs in lengths.items()
        if script and sum(runs) / len(runs) > (LONG_FOR_HAN if script == HAN else LONG_FOR_A_WORD)
    )


def decisions(orthography: Orthography, texts: Sequence[str]) -> Iterator[str]:
    """Yield a line, with examples, for each thing that the orthography does with these texts
    which a reader might not expect."""
    counts = Counter(word for text in texts for word, _ in orthography.split(text))
    words = [word for word, _ in counts.most_common() if not is_marker(word)]
    for mark in dict.fromkeys(orthography.inside + orthography.start + orthography.end):
        if examples := [word for word in words if mark in word and len(word) > 1]:
            yield f"{mark} is part of words: {some(examples, most=3)}"
    used = set(canonical("".join(texts)))
    if alike := [f"{char} as {usual}" for char, usual in orthography.same.items() if char in used]:
        yield f"read alike: {', '.join(alike)}"
    if capitals := orthography.capitals:
        examples = [word for word in words if set(word) & set(capitals)]
        yield f"the capitals {' '.join(capitals)} are letters of their own: {some(examples, 3)}"
    if orthography.words:
        yield f"kept as written: {some(orthography.words)}"
    if orthography.dotless_i and used & set("Iİ"):
        yield "I is the capital of ı, and İ of i"
    for script in orthography.unspaced:
        name = "Han or kana" if script == HAN else script
        yield f"{name} has no spaces between words, so it is modelled and scored by character"


def punctuation(orthography: Orthography, texts: Iterable[str]) -> str:
    """Return the marks that the orthography drops from these texts, the commonest first."""
    tokens = (token for text in texts for token in orthography.normalise(text).split())
    pieces = (piece for token in tokens for piece in orthography.pieces(token))
    counts = Counter(piece.text for piece in pieces if not piece.spoken)
    return " ".join(mark for mark, _ in counts.most_common() if mark.isprintable())


def cut_words(orthography: Orthography, texts: Sequence[str], codes: Sequence[str]) -> list[str]:
    """Return the words that lose a mark which the texts seem to use as a letter, the commonest
    first. A hyphen does not count, since the parts of a compound are words too."""
    marks = find_marks(list(map(orthography.normalise, texts)), codes)
    start, inside, end = (m.replace("-", "") for m in (marks.start, marks.inside, marks.end))
    wider = replace(orthography, start=start, inside=inside + orthography.inside, end=end)
    counts = Counter(word for text in texts for word, _ in wider.split(text))
    return [word for word, _ in counts.most_common() if len(orthography.pieces(word)) > 1]
