"""Working out what each kind of bracket holds in a text: remarks, or speech."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property

import regex

from mixphone.formats.note_words import FILLERS, SOUNDS, UNCLEAR_WORDS
from mixphone.lang.text.note_codes import SPACED, UNSPACED, pattern
from mixphone.lang.text.notes import (
    FEW_LETTERS,
    TEXT,
    WORD,
    bracketed,
    cues_in,
    in_order,
    is_within_word,
)

SHORT = 5  # words in a bracket; in a longer one, a word such as `noise` tells nothing
NEARLY_ALL, MOSTLY, OFTEN, SOMETIMES, SELDOM = 0.9, 0.75, 0.5, 0.25, 0.05  # shares of a mark's uses
ENOUGH = 3  # uses of a bracket, to overrule what a model's corpus meant by it
STEM = 5  # letters; words that begin with the same are taken for forms of one word
MANY = 50  # uses of a bracket; remarks would repeat themselves by then

# Each pair is its opening and its closing marks, and a space parts it from the next.
BRACKETS = "(()) () [[]] [] {{}} 【】 〔〕 〖〗 ⟦⟧ ⟨⟩ ⦅⦆ ♪♪ ♫♫ ♬♬ 🎵🎵 🎶🎶"
# These are letters in some transliterations, so they count only if they mostly come in pairs.
MAY_BE_LETTERS = "<<>> <> {} **** **"
# These more often quote or stress speech, so they count only where they hold remarks, or are
# signs round usual words, which would pass for letters.
MAY_QUOTE = "《》 〈〉 «» ‹› 「」 『』 ## %% //// // __ ~~ ++++ ++ || $$ @@ ^^ =="
_UNSPACED = pattern(UNSPACED)


def bracket_roles(lines: list[str], known: Container[str], usual: dict[str, str]) -> dict[str, str]:
    """Return the role of each kind of bracket, and of each word that gives it another."""
    found, outside, whole = {}, lines, "\n".join(lines)  # `outside` loses each kind in turn
    for opener, closer in in_order(map(_entry, f"{BRACKETS} {MAY_BE_LETTERS} {MAY_QUOTE}".split())):
        if opener not in whole:
            continue
        pair, both = bracketed(opener, closer), opener + closer
        uses = [match for line in outside for match in pair.finditer(line)]
        openers = sum(line.count(opener) for line in outside) / (1 + (opener == closer))
        if uses and (both in BRACKETS.split() or _are_pairs(uses, openers)):
            found[opener, closer] = uses
            if both not in MAY_QUOTE.split():
                outside = [pair.sub(" ", line) for line in outside]
    roles, speech = dict(usual), "\n".join(outside)
    heard = Counter(_units(speech, singles=True) if found else ())
    for (opener, closer), uses in found.items():
        is_quote = opener + closer in MAY_QUOTE.split()
        quoted = Counter(u for use in uses if is_quote for u in _units(use["inside"], singles=True))
        judged = Bracket(uses, heard - quoted, known, speech.isupper()).roles()
        touch = sum(use["inside"] == use["inside"].strip() for use in uses) > OFTEN * len(uses)
        overlaps = opener.isascii() and touch and judged[TEXT] == "spoken"
        if not is_quote or overlaps or _holds_remarks(uses, judged[TEXT]):
            entries = {opener + cue + closer: role for cue, role in judged.items()}
            roles = roles | entries if len(uses) >= ENOUGH else entries | roles
    return roles


def _entry(pair: str) -> str:
    return pair[: len(pair) // 2] + TEXT + pair[len(pair) // 2 :]


def _are_pairs(uses: list[regex.Match[str]], openers: float) -> bool:
    """Return whether most opening marks are closed, and not before a letter, as letters would."""
    is_letter = pattern(SPACED).match
    closed = sum(not is_letter(use.string, use.end()) for use in uses)
    is_marker = sum(bool(_stock(use["inside"].strip())) for use in uses) > OFTEN * len(uses)
    return is_marker or closed >= MOSTLY * openers


def _holds_remarks(uses: list[regex.Match[str]], role: str) -> bool:
    """Return whether marks that may be quotes hold sounds, or else repeat a few things that are
    never said. Titles and names do so too, with capitals or in true quotation marks."""
    insides = Counter(use["inside"].lower() for use in uses)
    if sum(n for inside, n in insides.items() if _stock(inside)) > OFTEN * len(uses):
        return role == "remarks"
    is_plain = uses[0][0][0].isascii() and all(use["inside"].islower() for use in uses)
    return is_plain and role == "remarks" and len(uses) >= ENOUGH * len(insides)


def _units(text: str, singles: bool = False) -> Iterator[str]:
    """Yield a text's words. An unspaced script gives pairs of characters in their place."""
    for word in WORD.findall(text.lower()):
        if len(word) == 1 or not _UNSPACED.match(word):
            yield word
        else:
            yield from map(str.__add__, word, word[1:])
            yield from word if singles else ()


def _stock(inside: str) -> str:
    """Return the word in a bracket that often names a sound or unclear speech, if there is one."""
    return next((cue for cue in cues_in(inside) if cue in SOUNDS or cue in UNCLEAR_WORDS), "")


@dataclass
class Bracket:
    """The uses of one kind of bracket, with the words that are `heard` outside all brackets."""

    uses: list[regex.Match[str]]
    heard: Counter[str]
    known: Container[str]
    all_capitals: bool  # the speech is written in them

    def roles(self) -> dict[str, str]:
        """Return the bracket's role under TEXT, and the words that give it another."""
        cues = dict.fromkeys(self._attached_remarks(), "remarks")
        cues |= dict.fromkeys(filter(None, map(self._unclear_cue, self._insides)), "unclear")
        opener = self.uses[0][0][0]
        if opener in "([" and not all(map(str.strip, self._insides)):
            cues[""] = "unclear"
        rest = {i: n for i, n in self._insides.items() if not cues.keys() & set(cues_in(i))}
        if not (total := sum(rest.values())):
            return {TEXT: "remarks" if self._insides else "spoken", **cues}
        repeats = sum(sorted(rest.values())[-5:]) + sum(n for i, n in rest.items() if _stock(i))
        is_varied = total >= MANY and repeats < SOMETIMES * total  # as another language's words are
        remarks = {i: cue for i in rest if (cue := self._remark_cue(i, is_varied))}
        others = {inside: n for inside, n in rest.items() if inside not in remarks}
        # The same brackets may hold remarks here, and overlapping talk there.
        is_mixed = sum(others.values()) > 1 and self._share(others) >= NEARLY_ALL
        if self._share(rest) < OFTEN and not (is_mixed or is_varied):
            return {TEXT: "remarks", **cues}
        # NIST writes the words that are equally right as `{ um / uh }`.
        offers_choice = sum(n for inside, n in rest.items() if "/" in inside) > OFTEN * total
        is_sure = self._share(others or rest) >= MOSTLY and opener != "(" and not offers_choice
        cues |= dict.fromkeys(remarks.values(), "remarks")
        return {TEXT: "spoken" if is_sure else "doubtful", **cues}

    @cached_property
    def _insides(self) -> Counter[str]:
        return Counter(use["inside"] for use in self.uses if not is_within_word(use))

    @cached_property
    def _within(self) -> Counter[str]:
        return Counter(unit for use in self.uses for unit in _units(use["inside"]))

    @cached_property
    def _stems(self) -> Counter[str]:
        return Counter(word[:STEM] for word in self.heard.elements())

    @cached_property
    def _coverage(self) -> float:
        """The share of any speech that is words which the rest of the text has too."""
        return 1 - sum(n == 1 for n in self._stems.values()) / max(self._stems.total(), 1)

    def _is_usual(self, unit: str) -> bool:
        times = self._stems[unit[:STEM]] + (unit in self.known)
        return unit in FILLERS or self._within[unit] <= ENOUGH * times

    def _stock_cue(self, inside: str) -> str:
        """Return the word that names a sound in a short bracket, unless it is more often said."""
        cue = _stock(inside) if len(cues_in(inside)) <= SHORT else ""
        return cue if self.heard[cue] < max(self._within[cue], 1) else ""

    def _likeness(self, inside: str) -> float:
        """Return the share of a bracket's words that the speech has too."""
        is_caption = inside.isupper() and len(inside) > FEW_LETTERS and not self.all_capitals
        if is_caption or self._stock_cue(inside):
            return 0
        units = list(_units(regex.sub(r"\w+-(?!\S)", "uh", inside)))  # a fragment is speech
        return sum(map(self._is_usual, units)) / max(len(units), 1)

    def _share(self, insides: dict[str, int]) -> float:
        """Return how like speech these brackets are, from 0 to about 1."""
        mean = sum(n * self._likeness(i) for i, n in insides.items()) / sum(insides.values())
        return mean / max(self._coverage, OFTEN)

    def _unclear_cue(self, inside: str) -> str:
        first, *others = cues_in(inside)
        if not others and not first.strip("?x") and (first != "x" or not self.heard[first]):
            return first
        return cue if (cue := self._stock_cue(inside)) in UNCLEAR_WORDS else ""

    def _remark_cue(self, inside: str, is_varied: bool) -> str:
        """Return a word that tells this bracket from those of its kind that hold speech."""
        words, count = cues_in(inside), self._insides[inside]
        if (cue := self._stock_cue(inside)) or is_varied or any(map(str.isdigit, inside)):
            return cue
        strange = [word for word in words if not any(map(self._is_usual, _units(word)))]
        by_chance = (1 - self._coverage) ** (len(words) * count)
        if count >= ENOUGH or (strange == words and by_chance < SELDOM):
            return max((w for w in strange if len(w.encode()) > 2), key=len, default="")
        return ""

    def _attached_remarks(self) -> Iterator[str]:
        """Yield the remarks that are typed against a word, where they would pass for its letters.
        They name a sound, or stand alone too, or follow many a word that is whole without them."""
        hosts = defaultdict(set)
        for use in filter(is_within_word, self.uses):
            before = regex.search(r"(?r)\w*$", use.string[max(use.start() - 30, 0) : use.start()])
            hosts[use["inside"].lower()].add(before[0].lower() if before else "")
        for inside, words in hosts.items():
            is_long = len(unicodedata.normalize("NFD", inside)) > FEW_LETTERS
            are_whole = all(self.heard[word] and not self.heard[word + inside] for word in words)
            is_free = self._insides[inside] or (are_whole and len(words) >= ENOUGH)
            if is_long and (self._stock_cue(inside) or (is_free and not self._likeness(inside))):
                yield inside
