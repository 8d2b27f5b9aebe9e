"""Working out a corpus's orthography from its text, and telling the user what was decided.

It finds which marks belong to words, as the colon of `ka:ta` does, what capitals mean, and which
scripts the languages have. docs/language.md gives the rules in words.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import langcodes
import regex

from mixphone.formats.text_files import canonical
from mixphone.lang.text.note_inference import infer_conventions
from mixphone.lang.text.notes import Conventions
from mixphone.lang.text.orthography import (
    HAN,
    LETTER,
    MARKER,
    Orthography,
    is_marker,
    script_of,
    script_parts,
    scripts_of,
    usual_script,
)
from mixphone.problems import some

MANY, SOME = 0.05, 0.01  # shares of the distinct words
TYPOS = 0.02  # a capital that fewer of the words with an inner capital have is a slip
NOUNS = 0.15  # the share of capitalised words above which nouns have capitals; German has a third
TURKIC = frozenset({"tr", "az", "crh", "gag", "tt", "kk", "kaa"})  # I is the capital of ı
RARE_SCRIPT = 0.05  # a script with a smaller share of the words is not the main language's
# A script is unspaced if it has more letters than this between spaces, on average.
LONG_FOR_A_WORD, LONG_FOR_HAN = 4.5, 3.0
TONAL = 0.3  # the share of running words with a tone mark; French and Spanish have fewer accents
TWICE = 0.05  # the share of long accented words with two accents, below which they mark stress
# Unicode finds no line breaks in these scripts without a dictionary, or allows one anywhere.
_MAY_RUN_ON = regex.compile(
    r"[\p{Line_Break=SA}\p{Han}\p{Hiragana}\p{Katakana}\p{Yi}\p{Javanese}\p{Balinese}]"
)
# Grave, acute, circumflex, macron, hook, double acute, caron, double grave, and the contours.
_ACCENTS = "\u0300-\u0302\u0304\u0309\u030b\u030c\u030f\u1dc4-\u1dc9"
_TONE = re.compile(rf"[{_ACCENTS}]|[^\W\d][0-9⁰¹²³⁴-⁹˥-˩]")
_VOWELS = re.compile("[aeiouyɛɔəαεηιουωаеиоуыэюя]+", re.IGNORECASE)

APOSTROPHES = "'’ʼ´‘"  # which keyboards and word processors put for one another
PLACES = ("start", "inside", "end")
MOSTLY = 0.75  # a mark with this share of its uses in pairs is a quotation mark
# These marks are punctuation in most texts, so they belong to words only if this share of the
# tokens have them inside. Any other mark needs a single use.
COMMON = {":": 0.002, "!": 0.02, "?": 0.02, ".": 0.1}
AT_AN_EDGE = 0.02  # the share of tokens from which a mark before or after words counts as common
# Punctuation beyond ASCII, but for the apostrophes, the raised dot and the geresh.
_NO_EDGE = regex.compile(r"[\p{P}--[\p{ASCII}’‘·׳]]", regex.V1)
# Commas, brackets, long dashes, emoji, and the stops and word dividers of other scripts.
_NEVER = regex.compile(
    r"[,;…¿¡<>་༌\p{Ps}\p{Pe}\p{So}\p{C}[\p{Pd}--[\-־゠]]"
    r"""[\p{Quotation_Mark}--["'’‘]][\p{Terminal_Punctuation}--[:!?.]]]""",
    regex.V1,
)
_NOT_A_WORD = regex.compile(rf"{MARKER}|\S+(?:://|@\w+\.\w)\S+")  # markers and web addresses
_LETTERS = rf"[{LETTER}--[ʼ]]"
_TOKEN = regex.compile(rf"(?P<letters>{_LETTERS}+)|--+|\.\.+|.", regex.V1)
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}]")

Cased = tuple[str, bool]  # a word as it is written, and whether it begins a sentence


def infer_orthography(
    texts: Iterable[str], codes: Sequence[str], conventions: Conventions | None = None
) -> Orthography:
    """`codes` are the languages, the main one first, or a single "" if they are not known.
    The conventions for notes are inferred too, unless they are given."""
    lines = list(map(canonical, texts))
    conventions = infer_conventions(lines, codes) if conventions is None else conventions
    lines = list(map(conventions.speech, lines))
    found = find_marks(lines, codes)
    words = list(cased_words(lines, found))
    found = replace(found, capitals=_distinct_capitals(words), dotless_i=_dotless_i(words, codes))
    spelt = [word for line in lines for word, _ in found.split(line) if not is_marker(word)]
    kept = sorted([*found.words, *_capitalised_twins(words, found)])
    found = replace(found, notes=conventions.stated())
    return replace(found, words=kept, unspaced=_unspaced(spelt), scripts=_scripts(spelt, codes))


def cased_words(lines: Sequence[str], orthography: Orthography) -> Iterator[Cased]:
    """Yield the words of the lines. A line that is all in capitals tells nothing, so it is left."""
    for line in lines:
        first = True
        for token in [] if line.isupper() else orthography.speech(line).split():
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
    """Guess whether a language marks tone, from its words and how often each is said.

    Accents that stand mostly in long words, and hardly ever twice in one, mark stress.
    """
    apart = {word: unicodedata.normalize("NFD", word) for word in words}
    marks = {word: n for word in words if (n := len(_TONE.findall(apart[word])))}
    in_long = [n for word, n in marks.items() if len(_VOWELS.findall(apart[word])) > 1]
    if 2 * len(in_long) > len(marks) and sum(n > 1 for n in in_long) < TWICE * len(in_long):
        return False
    return sum(counts[word] for word in marks) > TONAL * sum(counts[word] for word in words)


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
    yield from orthography.conventions.decisions(texts)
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
    tokens = (token for text in texts for token in orthography.speech(text).split())
    pieces = (piece for token in tokens for piece in orthography.pieces(token))
    counts = Counter(piece.text for piece in pieces if not piece.spoken)
    return " ".join(mark for mark, _ in counts.most_common() if mark.isprintable())


def cut_words(orthography: Orthography, texts: Sequence[str], codes: Sequence[str]) -> list[str]:
    """Return the words that lose a mark which the texts seem to use as a letter, the commonest
    first. A hyphen does not count, since the parts of a compound are words too."""
    marks = find_marks(list(map(orthography.speech, texts)), codes)
    start, inside, end = (m.replace("-", "") for m in (marks.start, marks.inside, marks.end))
    wider = replace(orthography, start=start, inside=inside + orthography.inside, end=end)
    counts = Counter(word for text in texts for word, _ in wider.split(text))
    return [word for word, _ in counts.most_common() if len(orthography.pieces(word)) > 1]


class Use(NamedTuple):
    """One occurrence of a mark that touches letters."""

    place: str  # one of PLACES
    token: str  # the whole token, with the mark
    halves: tuple[str, str]  # the letters on either side; at a word's edge, one side is empty
    paired: bool  # it opens or closes a pair, as a quotation mark does
    pausing: bool  # it stands where a sentence may begin or end


def find_marks(lines: Sequence[str], codes: Collection[str]) -> Orthography:
    """Return an orthography with the marks that belong to the words of these lines. `codes` are
    the languages that `word@code` may name, if they are known."""
    uses, plain = defaultdict[str, list[Use]](list), Counter[str]()
    for line in lines:
        tokens = _NOT_A_WORD.sub(" ", line).split()
        plain.update(filter(None, map(_unmarked, tokens)))
        for mark, use in _uses(tokens):
            uses[mark].append(use)
    total = sum(len(line.split()) for line in lines)
    uses["@"] = _without_tags(uses["@"], codes)
    same = _same_apostrophes(uses, total)
    for mark, usual in same.items():
        uses[usual] += uses.pop(mark, [])
    found = {
        place: {mark for mark in uses if _belongs(mark, place, uses[mark], plain, total)}
        for place in PLACES
    }
    apostrophes = set(APOSTROPHES) - same.keys()
    at_an_edge = found["start"] | found["end"]
    for mark in apostrophes & at_an_edge:  # it is a letter, so its pairs are by chance
        for use in uses[mark]:
            found[use.place].add(mark)
    found["inside"] |= apostrophes | at_an_edge
    words = {
        word
        for mark in apostrophes
        for word in _elisions(mark, [u for u in uses[mark] if mark not in found[u.place]], plain)
    }
    # Unicode counts ʼ as a letter, so it needs no listing.
    start, inside, end = ("".join(sorted(found[place] - {"ʼ"})) for place in PLACES)
    return Orthography(start, inside, end, same, words=sorted(words))


def _unmarked(token: str) -> str:
    """Return a token's letters in lower case, or "" unless they are a single run."""
    runs = regex.findall(f"{_LETTERS}+", token, regex.V1)
    return str(runs[0]).lower() if len(runs) == 1 else ""


def _uses(tokens: list[str]) -> list[tuple[str, Use]]:
    """Return each mark of a line that touches letters, with how it is used."""
    found: list[tuple[str, Use]] = []
    opened: dict[str, int] = {}  # where in `found` each mark last began a word
    for n, token in enumerate(tokens):
        if token.isalpha() and "ʼ" not in token:
            continue
        parts = [(match[0], bool(match["letters"])) for match in _TOKEN.finditer(token)]
        for at, (mark, is_letters) in enumerate(parts):
            if is_letters or len(mark) > 1 or _NEVER.match(mark):
                continue
            left, tight_left = _nearest_letters(parts[:at][::-1])
            right, tight_right = _nearest_letters(parts[at + 1 :])
            place = "inside" if left and right else "end" if left else "start"
            if not any(map(str.isalpha, left + right)) or _UNSPACED.search(left[-1:] + right[:1]):
                continue
            following = right or "".join(tokens[n + 1 : n + 2])
            first = n == 0 or tokens[n - 1].endswith(tuple(".?!"))
            pausing = not following or following[0].isupper() or (first and mark in "-:")
            use = Use(place, token, (left, right), False, pausing)
            kind = "‘" if mark == "’" and "‘" in opened else mark
            if place == "start":
                opened[mark] = len(found)
            elif place == "end" and kind in opened:
                opener, its_use = found[opened[kind]]
                found[opened.pop(kind)] = opener, its_use._replace(paired=True)
                use = use._replace(paired=True)
            if place == "start" or use.paired or (tight_left and (tight_right or not right)):
                found.append((mark, use))
    return found


def _nearest_letters(parts: list[tuple[str, bool]]) -> tuple[str, bool]:
    """Return the first run of letters in `parts`, and whether no punctuation comes before it."""
    tight = True
    for text, is_letters in parts[:8]:
        if is_letters:
            return text, tight
        tight &= len(text) == 1 and text not in ".?!" and not _NEVER.match(text)
    return "", tight


def _without_tags(uses: list[Use], codes: Collection[str]) -> list[Use]:
    """Return the uses of @ if it is a letter, as in SAMPA, and none if it only marks tags. A letter
    is followed by many different things, and a tag only by a few languages' codes."""
    codes = {regex.split("[-_]", code)[0].lower() for code in codes}
    # Another script may follow a tag at once, as in `check@en一下`.
    afters = (use.halves[1].lower() for use in uses)
    tags = [script_parts(letters, scripts_of(letters))[0] for letters in afters]
    rest = [use for use, tag in zip(uses, tags, strict=True) if tag not in codes]
    after = set(tags) - codes
    is_vowel = any(len(letters) not in (2, 3) for letters in after) and len(after) > 1
    return rest if is_vowel and len(after) > len({use.token for use in rest}) / 10 else []


def _same_apostrophes(uses: dict[str, list[Use]], total: int) -> dict[str, str]:
    """Map each kind of apostrophe to the text's usual one, unless it has a job of its own."""
    usual = max(APOSTROPHES, key=lambda mark: sum(not use.paired for use in uses[mark]))
    at_edges = usual == "ʼ" or any(
        _belongs(usual, place, uses[usual], Counter(), total) for place in ("start", "end")
    )

    def differs(mark: str) -> bool:
        edges = [use.paired for use in uses[mark] if use.place != "inside"]
        quotes = bool(edges) and sum(edges) >= MOSTLY * len(edges)
        # A word processor turns only the first of a word round; elsewhere ‘ is ayin or the like.
        within = [any(use.place != "start" for use in uses[kind]) for kind in (mark, usual)]
        return (quotes and at_edges) or ("‘" in (mark, usual) and all(within))

    return {mark: usual for mark in APOSTROPHES if mark != usual and not differs(mark)}


def _belongs(mark: str, place: str, uses: list[Use], plain: Counter[str], total: int) -> bool:
    """Return whether a mark is part of words at this place. `plain` counts the text's words that
    have no mark inside, and `total` all its tokens."""
    here = [use for use in uses if use.place == place]
    if place == "inside":
        if mark in COMMON:  # `yes.no` is only a missing space
            here = [use for use in here if mark == ":" or not use.pausing]
            here = [use for use in here if not all(plain[half.lower()] for half in use.halves)]
        kinds = len({use.token.lower() for use in here})
        return kinds > (mark in "-.?!") and len(here) >= COMMON.get(mark, 0) * total
    if not here or _NO_EDGE.match(mark) or (place == "end" and mark in '."'):
        return False
    paired = sum(use.paired for use in here)
    regular = _keeps_to_its_words(here, plain, total)
    if paired >= MOSTLY * len(here) and not (regular and mark not in "*_"):
        return False
    calm = sum(not use.pausing for use in here)
    if mark in APOSTROPHES:
        return not paired or len(here) >= AT_AN_EDGE * total
    if mark in '-."/':  # more often a dash, a stop or a quotation mark
        return regular and calm - paired >= max(2 * AT_AN_EDGE * total, 3)
    if mark in COMMON and (calm < len(here) / 3 or calm < AT_AN_EDGE / 5 * total):
        return False
    if mark in COMMON and place == "end":
        elsewhere = any(_belongs(mark, other, uses, plain, total) for other in PLACES[:2])
        return elsewhere or (mark == ":" and regular)
    return True


def _keeps_to_its_words(uses: list[Use], plain: Counter[str], total: int) -> bool:
    """Return whether the same words have the mark again and again, as they would a letter."""
    counts = Counter("".join(use.halves).lower() for use in uses)
    regular = sum(n for word, n in counts.items() if n >= max(3, 0.4 * plain[word]))
    return regular >= len(uses) / 2 and AT_AN_EDGE * total <= len(uses)


def _elisions(mark: str, uses: list[Use], plain: Counter[str]) -> list[str]:
    """Return words such as `'em`, in a text that also quotes with the apostrophe."""
    counts = Counter(
        (use.halves[0].lower(), use.halves[1].lower()) for use in uses if not use.paired
    )
    return [
        f"{left}{mark}{right}"
        for (left, right), count in counts.items()
        if count >= max(2, plain[left + right] / 5)
    ]
