"""What a transcript holds besides speech, and how to read what was said from it.

`note_inference.py` works the conventions out from a text, and docs/transcripts.md explains them.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property, partial
from typing import Any, Literal, NamedTuple

import regex

from mixphone.formats.text_files import canonical
from mixphone.lang.text.note_codes import (
    CODES,
    DOUBT,
    ELEMENT,
    NONWORD,
    SPACED,
    SURE,
    UNCLEAR,
    UNSPACED,
    WITHOUT_CONTROLS,
    Rewrite,
    blank,
    pattern,
    with_tag,
)
from mixphone.problems import counted, some

UNKNOWN = "<unk>"  # the word for unknown speech
TEXT = "TEXT"  # stands for whatever a pair of brackets holds, as in `(TEXT)`
LONGEST = 400  # characters in brackets; an opening one with no closing one so near is a slip
FEW_LETTERS = 3  # more in a bracket that touches a word are a note, as in `yes[noise]`

PRECODE = pattern(r"\[-\s?([a-z]{2,3})\]")
# CHAT's forms. Only `@s` says something that is needed: the word is of another language.
FORM = pattern(
    r"(?<=\S)@(?P<form>s(?::[a-z]{2,3}(?:[+&][a-z]{2,3})*)?|z:\w+|\d{1,3}"
    rf"|sas|s[il]|wp|f[ps]|ls|[bcdfgiklnopqtux])(?:\$[\w:]+)?(?![{SPACED}\d@])"
)
WORD = pattern(rf"{SPACED}++(?:['’]{SPACED}++)*|{UNSPACED}++")
_LETTERS = pattern(rf"{SPACED}++(?:['’]{SPACED}++)*")
_LATE_TAG = pattern(rf"{SURE}(@[\w\-]+)")
_LONE_TAG = pattern(rf"(?<![^\s{UNCLEAR}])@[\w\-]+")  # its word was a note
_NUMBERED = pattern(r"(?s)^(\d)(\D+)\1$")  # overlaps may be told apart, as in `[2yes2]`
_MARKED = pattern(rf"([{DOUBT}{SURE}]|{NONWORD}[^\s{DOUBT}{SURE}]*+)")
_MEANINGS = {
    "remarks": "is a remark, and no speech",
    "unclear": "is unclear speech, which is never written",
    "doubtful": "holds doubtful words, which may be left out",
    "spoken": "holds speech, which counts",
}

Seen = Callable[[str, str], object]  # is told each decision that applies, and to which text


class Part(NamedTuple):
    """A stretch of what was said. It may have punctuation, and tags such as `@es`."""

    text: str
    kind: Literal["sure", "doubtful", "nonword"] = "sure"  # a nonword is a fragment or a filler


@dataclass(frozen=True)
class Conventions:
    """How a corpus writes its notes. The fields are the keys of the recipe's `spelling.notes`."""

    remarks: Sequence[str] = field(default_factory=list)
    unclear: Sequence[str] = field(default_factory=list)
    doubtful: Sequence[str] = field(default_factory=list)
    spoken: Sequence[str] = field(default_factory=list)
    codes: Sequence[str] = field(default_factory=list)
    ignored: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.roles or self.codes or self.ignored or self.tags)

    def stated(self) -> dict[str, Any]:
        """Return the keys as a recipe or a model has them."""
        return {key: value for key, value in asdict(self).items() if value}

    def speech(self, text: str) -> str:
        """Return the text without its notes and fragments, and with `<unk>` for unclear speech."""
        if not self:
            return text
        parts = (part for _, parts in self.tokens(text) for part in parts)
        return " ".join(part.text for part in parts if part.kind != "nonword")

    def tokens(
        self, text: str, is_word: Callable[[str], object] = lambda _: False
    ) -> Iterator[tuple[str, list[Part]]]:
        """Yield each token of `text.split()` with what of it was said, which may be nothing.
        `is_word` spares a note such as [noise] that a lexicon lists."""
        if not self:
            yield from ((token, [Part(token)]) for token in text.split())
            return
        for line in filter(str.split, text.splitlines()):
            said = self.rewrite(line, is_word).replace(UNCLEAR, f" {UNKNOWN} ")
            doubts = 0
            for written, token in zip(line.split(), said.split("\n"), strict=True):
                parts = []
                for piece in filter(None, map(str.strip, _MARKED.split(token))):
                    if piece in (DOUBT, SURE):
                        doubts = max(doubts + (1 if piece == DOUBT else -1), 0)
                    elif piece.startswith(NONWORD):
                        parts.append(Part(piece.lstrip(NONWORD), "nonword"))
                    else:
                        parts.append(Part(piece, "doubtful" if doubts else "sure"))
                yield written, parts

    def decisions(self, texts: Iterable[str]) -> Iterator[str]:
        """Yield a line, with samples, for each convention that these texts use."""
        found = defaultdict[str, Counter[str]](Counter)
        for line in (line for text in texts for line in text.splitlines() if self):
            self.rewrite(line, seen=lambda what, text: found[what].update([" ".join(text.split())]))
        for what, samples in found.items():
            commonest = [sample[:40] for sample, _ in samples.most_common()]
            yield f"{what} ({counted(samples.total(), 'time')}): {some(commonest, most=3)}"

    def rewrite(
        self,
        line: str,
        is_word: Callable[[str], object] = lambda _: False,
        seen: Seen = lambda what, text: None,
    ) -> str:
        """Return a line without its notes. Line feeds part its tokens, and control characters such
        as `DOUBT` mark what is not plain speech."""
        text = "\n".join(map(canonical, line.split())).translate(WITHOUT_CONTROLS)
        text = text.replace(UNKNOWN, UNCLEAR)
        line_tag = f"[- {precode[1]}]" if (precode := PRECODE.search(text)) else ""
        if "forms" in self.codes:
            text = self._without_codes(text, ["forms"], seen)
            text = FORM.sub(partial(self._tag, line_tag, seen), text)
        if "markup" in self.codes:
            text = ELEMENT.sub(partial(self._element, seen), text)
        fixed = ["markup", "times", "pauses", "chat", "conversation"]
        text = self._without_codes(text, fixed, seen)
        for opener, closer in self._pairs * 2:  # twice, as brackets may hold others of their kind
            if opener not in text and closer not in text:
                continue
            read = partial(self._bracket, opener, closer, is_word, seen)
            text = bracketed(opener, closer).sub(read, text)
            if opener != closer and self.roles[opener + TEXT + closer] == "spoken":
                text = text.replace(opener, "").replace(closer, "")  # one may lack its fellow
        for what, found, said in self._marks:
            text = found.sub(partial(_replace, said, what, seen), text)
        text = self._without_codes(text, ["stress", "fragments"], seen)
        if language := self.tags.get(line_tag):
            seen(f"{line_tag} makes a line {language}", line)
            text = with_tag(text, f"@{language}")
        text = _LATE_TAG.sub(rf"\1{SURE}", text)
        return _LONE_TAG.sub("", text) if self.tags else text

    @cached_property
    def roles(self) -> dict[str, str]:
        """The name of the list that has each entry. An entry's words are in lower case."""
        listed = ((canonical(entry), role) for role in _MEANINGS for entry in getattr(self, role))
        return {entry if TEXT in entry else entry.lower(): role for entry, role in listed}

    def _without_codes(self, text: str, names: list[str], seen: Seen) -> str:
        for name in filter(self.codes.__contains__, names):
            for found, said in rules_of(name):
                text = found.sub(partial(_replace, said, CODES[name].meaning, seen), text)
        return text

    def _tag(self, precode: str, seen: Seen, match: regex.Match[str]) -> str:
        """Turn `@s:spa` into `@es`, and drop any other form."""
        if match["form"] in self.tags.values():  # a tag already
            return match[0]
        form = f"@{match['form']}"
        language = self.tags.get(f"{precode} {form}") or self.tags.get(form)
        if language or form.startswith("@s:"):
            what = f"marks a word as {language}" if language else "names none of the languages"
            seen(f"{form} {what}", _token_at(match))
        else:
            seen("CHAT's forms are dropped from their words", _token_at(match))
        return f"@{language}" if language else ""

    def _element(self, seen: Seen, match: regex.Match[str]) -> str:
        """Turn `<en>the end</en>` into `the@en end@en`, and drop any other pair of tags."""
        said = ELEMENT.sub(partial(self._element, seen), match["said"]) + match["ending"]
        if language := self.tags.get(opener := match["opener"].replace("\n", " ")):
            said = with_tag(said, f"@{language}")
        meaning = f"{opener} marks words as {language}" if language else CODES["markup"].meaning
        seen(meaning, match[0])
        return "\n" * opener.count(" ") + said

    def _bracket(
        self,
        opener: str,
        closer: str,
        is_word: Callable[[str], object],
        seen: Seen,
        match: regex.Match[str],
    ) -> str:
        if is_word(match[0]):
            return match[0]
        cues = (opener + cue + closer for cue in cues_in(match["inside"]))
        entry = next(filter(self.roles.__contains__, cues), opener + TEXT + closer)
        if TEXT in entry and is_within_word(match):
            seen(f"letters in {entry} within a word belong to it", _token_at(match))
            return match["inside"]
        seen(f"{entry} {_MEANINGS[role := self.roles[entry]]}", match[0])
        return {
            "remarks": blank(match),
            "unclear": UNCLEAR + blank(match),
            "doubtful": DOUBT + match["inside"] + SURE,
            "spoken": _NUMBERED.sub(r"\2", match["inside"]),
        }[role]

    @cached_property
    def _pairs(self) -> list[tuple[str, str]]:
        return in_order(entry for entry in self.roles if TEXT in entry)

    @cached_property
    def _marks(self) -> list[tuple[str, regex.Pattern[str], str]]:
        """Rules for the entries that have no brackets, and for the ignored marks."""
        rules = [
            (f"{entry} {_MEANINGS[role]}", alone(entry), UNCLEAR if role == "unclear" else " ")
            for entry, role in self.roles.items()
            if role in ("unclear", "remarks") and TEXT not in entry
        ]
        what = f"the marks {' '.join(self.ignored)} show how a word is said, and are ignored"
        for mark in self.ignored:
            said = " " * (mark == "=")  # it joins two words, which are said with no gap
            rules.append((what, pattern(rf"(?<!\d){regex.escape(mark)}+"), said))
        return rules


def in_order(entries: Iterable[str]) -> list[tuple[str, str]]:
    """Return the brackets of entries such as `(TEXT)`, in the order in which they are read: `((`
    before `(`, and round ones first, since overlapping talk may hold a remark."""
    pairs = ((entry.partition(TEXT)[0], entry.partition(TEXT)[2]) for entry in entries)
    return sorted(pairs, key=lambda pair: (not pair[0].startswith("("), -len(pair[0]), pair))


@cache
def rules_of(code: str) -> list[tuple[regex.Pattern[str], str | Rewrite]]:
    return [(pattern(found), said) for found, said in CODES[code].rules]


@cache
def bracketed(opener: str, closer: str) -> regex.Pattern[str]:
    """Return the pattern of a pair of brackets with their `inside`."""
    start, end = regex.escape(opener), regex.escape(closer)
    inside = rf"(?:(?!{regex.escape(opener[0])}|{regex.escape(closer[0])})[\s\S])"
    if opener == closer:  # only its place shows which is which
        near = rf"[{SPACED}\d]"
        return pattern(rf"(?<!{near}){start}(?P<inside>{inside}{{1,{LONGEST}}}+){end}(?!{near})")
    return pattern(rf"{start}(?P<inside>{inside}{{0,{LONGEST}}}+){end}")


@cache
def alone(word: str) -> regex.Pattern[str]:
    """Return the pattern of a word such as `xxx` or `???`, where it is no part of another."""
    if word[0].isalpha():
        return pattern(rf"(?i)(?<!{SPACED}'?){regex.escape(word)}(?!['.]?{SPACED})")
    return pattern(rf"(?i)(?<![^\s{DOUBT}]){regex.escape(word)}(?![^\s{SURE}.,;])")


def cues_in(inside: str) -> list[str]:
    """Return the words in a bracket, in lower case. With none, return its marks, as `?` or ``."""
    return WORD.findall(inside.lower()) or ["".join(inside.split())]


def is_within_word(match: regex.Match[str]) -> bool:
    """Return whether a bracket holds letters of a word, as in `(be)cause` and `goin(g)`."""
    text, start, inside = match.string, match.start(), match["inside"]
    touches = _LETTERS.match(text, match.end()) or (start and _LETTERS.match(text, start - 1))
    fits = match[0][0] == "(" or len(unicodedata.normalize("NFD", inside)) <= FEW_LETTERS
    return bool(touches and fits and _LETTERS.fullmatch(inside))


def _replace(said: str | Rewrite, what: str, seen: Seen, match: regex.Match[str]) -> str:
    seen(what, _token_at(match))
    return match.expand(said) if isinstance(said, str) else said(match)


def _token_at(match: regex.Match[str]) -> str:
    """Return the matched text with the rest of the tokens that it touches."""
    text, start, end = match.string, match.start(), match.end()
    before = text[max(start - 20, 0) : start].rpartition("\n")[2]
    around = before + match[0] + text[end : end + 20].partition("\n")[0]
    return around.translate(WITHOUT_CONTROLS)
