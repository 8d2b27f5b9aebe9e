"""Guessing which marks belong to words, as the colon of `ka:ta` does, and which are punctuation."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import regex

from mixphone.lang.text.orthography import LETTER, MARKER, Orthography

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
    rest = [use for use in uses if use.halves[1].lower() not in codes]
    after = {use.halves[1].lower() for use in rest}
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
