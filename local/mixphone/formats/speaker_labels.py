"""Telling speakers' labels, such as `Rosa:`, from speech, such as `she said:`, and from headings.

One line seldom shows which it has, so all the labels that are written in one form decide together.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from string import digits

from mixphone.formats.note_words import SOUNDS
from mixphone.formats.stamps import BARE, ENCLOSED, Stamp, true_stamps

_SPACE = r"[\s\u200e\u200f\u202a-\u202e]*+"  # with the marks of direction
MARGIN = rf"{_SPACE}\**{_SPACE}"  # and Markdown's bold
COLON = "[:：﹕፦៖]"
_GAP = r"(?:\t|  |\.-| [-–—] |፡[ -])"
_LETTER = rf"(?:(?!{_GAP})[^:：﹕፦៖,;!?\"«“「*\[\]<>(){{}}（）【】。，、？！،؟।])"
# As in `Rosa`, `Speaker 2` and `Quispe, Rosa (guest)`.
_NAME = rf"(?P<name>\w{_LETTER}{{0,40}}?(?:, [^\Wa-z]{_LETTER}{{0,30}}?)??)(?: ?\(\D{{1,30}}?\))??"
_EMPLOYER = r"(?: [-–](?: [A-Z][\w.&]*+){1,3})?"  # as in `Rosa Quispe - Radio Sur`
_STAMP = rf"(?P<stamp>{ENCLOSED}|(?<![\w:]){BARE})"
TRAILING = re.compile(rf"(?P<stamp>{ENCLOSED}|(?<=\s){BARE})\s*+$")
# One space does not part a bare stamp from speech, as in `John 3:16 says`, unless it has hours.
_AFTER_STAMP = rf"(?:(?<=\D)|(?<=\d:\d\d:\d\d)|(?<=:\d\d\.\d{{3}})|(?={MARGIN}$|\t|  ))"
_BEFORE_COLON = rf"[\[<]?{_NAME}{_EMPLOYER}[\]>]?{MARGIN}(?:{_STAMP}{MARGIN})?"
# The ways to name a speaker at the start of a line. The first that fits is taken.
FORMS = {
    form: re.compile(rf"{MARGIN}(?:\d{{1,4}}[.)]?\s++)?(?:[-–—>#]++{MARGIN})?{label}\**{_SPACE}")
    for form, label in {
        "colon": rf"{_BEFORE_COLON}{COLON}(?!(?<=\d.)\d|:)",
        "brackets": rf"[\[<({{（【]{_NAME}(?:,? (?P<stamp>{BARE}))?[\]>)}}）】]",
        "stamp": rf"{_NAME}{MARGIN}(?:[-–—|•,] )?{_STAMP}{_AFTER_STAMP}",
        "gap": rf"{_NAME}(?:{_GAP}(?=\s*+\S)|[>)] |(?=「))",
        "initial": r"(?P<name>[A-Z])\.(?= (?!\w+$))",  # as `Q.` and `A.`, but not `J. Smith`
        "alone": rf"{_NAME}(?={MARGIN}$)",
    }.items()
}
_LONGEST_NAME = 5  # words
_FEW_LINES = 12  # in a text as short as this, no name need recur

Label = re.Match[str]


@dataclass
class Line:
    """A line that is being taken apart."""

    written: str
    rest: str
    opens_paragraph: bool
    number: str = ""
    name: str = ""
    before: Stamp | None = None  # its speech
    within: str = ""
    after: Stamp | None = None


def speakers_labels(
    lines: Sequence[Line], stated: Mapping[str, bool], are_cues: bool
) -> dict[int, Label]:
    """Return the labels that name speakers, by the index of their line."""
    by_form: dict[str, dict[int, Label]] = defaultdict(dict)
    for n in range(len(lines)):
        if found := _label(lines, n):
            by_form[found[0]][n] = found[1]
    words = Counter(re.findall(r"\w+", " ".join(line.rest for line in lines)))
    names = {
        form: _Candidates(form, labels, lines, words, are_cues).names()
        for form, labels in by_form.items()
    }
    # Under headings, what stands before a colon is speech, unless a heading has that name too.
    named = sum(len(by_form[form]) for form in names if names[form])
    if "colon" in names and len(by_form["colon"]) < named / 3:
        names["colon"] &= set().union(*(names[form] for form in names if form != "colon"))
    return {
        n: label
        for form, labels in by_form.items()
        if names[form] or form in ("colon", "brackets")  # a lone name may be someone calling out
        for n, label in labels.items()
        if stated.get(name_in(label), name_in(label) in names[form])
    }


def name_in(label: Label) -> str:
    return " ".join(label["name"].split())


def _label(lines: Sequence[Line], n: int) -> tuple[str, Label] | None:
    """Return what may be a line's label, with its form."""
    text = lines[n].rest
    matches = ((form, pattern.match(text)) for form, pattern in FORMS.items())
    form, label = next((pair for pair in matches if pair[1]), ("", None))
    if not label or len((name := name_in(label)).split()) > _LONGEST_NAME:
        return None
    if label[0].endswith(":") and text[label.end() :][:1].islower():
        # A colon with no space after it may mark a long vowel, as in `ma:dre`.
        form = "tight colon" if name[-1].isalpha() and not name[1:].isupper() else form
    if form == "alone":
        above = n > 0 and not lines[n - 1].rest.strip()
        below = any(not line.rest.strip() for line in lines[n + 1 : n + 2])
        if lines[n].before or above != below:
            form = f"{'after' if lines[n].before or above else 'before'} a stamp"
        elif above or not (lines[n].opens_paragraph or text.isupper() or text[-1].isdecimal()):
            return None
    return form, label


def _case(name: str) -> str:
    """Return how a name is written. `Ana de Souza` is a title, and `She said` is not."""
    words = [word for word in name.split() if not word.isdecimal()]
    if not words or words[0].islower() or words[-1].islower():
        return "lower"
    return "upper" if name.isupper() else "none" if name.upper() == name.lower() else "title"


def _ending(line: Line) -> str:
    """Return the shape of the time that ends a line, such as #00:00:00-0#."""
    return re.sub(r"\d", "0", time["stamp"]) if (time := TRAILING.search(line.rest)) else ""


@dataclass
class _Candidates:
    """What may be labels, all of one form, in a text that has these `words`."""

    form: str
    labels: Mapping[int, Label]  # by the index of their line
    lines: Sequence[Line]
    words: Counter[str]
    are_cues: bool

    def names(self) -> set[str]:
        likely = set(filter(self._is_likely, self._counts))
        is_alone = len(likely) == 1 and not min(likely)[-1].isdecimal()
        if is_alone and self.form != "colon" and "stamp" not in self.form:
            return set()  # it is a refrain or a sound
        places = {n for n, label in self.labels.items() if name_in(label) in likely}
        if self._begin_most_turns(places):
            return likely | self._named_alike(likely, places)
        if self.form != "colon":
            return set()
        sure = self._among_prose()
        return sure | self._named_alike(sure, places)

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(name_in, self.labels.values()))

    def _is_ordinary(self, name: str, times: int) -> bool:
        """Whether it is written as speech is, or the speech has its first word in small letters."""
        first = name.split()[0].strip(",").lower()
        return _case(name) == "lower" or (_case(name) == "title" and self.words[first] >= times)

    def _is_likely(self, name: str) -> bool:
        count, total = self._counts[name], len(self.labels)
        is_short = len(self.lines) <= _FEW_LINES and (total <= 4 or total == len(self._counts))
        if count == 1 and not (is_short and _case(name) != "lower"):
            return False
        # A word of the speech, or a phrase, is a name only if it has many of the turns.
        if count < total / 5 and self._is_ordinary(name, count):
            return False
        if self.form == "colon" or (name[0].isalpha() and name[-1].isdecimal()):
            return True
        # With no colon after them, `[noise]`, `[Music]` and `Yes.` are no names.
        if _case(name) == "lower":
            return self.form in ("stamp", "gap") and not name.isdecimal()
        may_be_said = name.endswith(".") or self.form in ("alone", "before a stamp")
        return name.lower() not in SOUNDS and (count > 1 or not may_be_said)

    def _begin_most_turns(self, places: set[int]) -> bool:
        lines, labels = self.lines, self.labels
        turns = [n for n in sorted(places) if self.form == "colon" or self._has_speech(n, places)]
        if "stamp" in self.form:
            timed = sum(bool(line.before or _ending(line)) for line in lines)
            is_dialogue = len(turns) > 2 and len({name_in(labels[n]) for n in turns}) > 1
            times = {n: Stamp.of(labels[n]["stamp"]) for n in turns if self.form == "stamp"}
            are_stamps = not times or bool(true_stamps(times, len(lines), is_dialogue))
            return are_stamps and len(turns) >= max(timed / 2, 1)
        paragraphs = sum(line.opens_paragraph for line in lines)
        opened = sum(lines[n].opens_paragraph for n in turns)
        headings = sum(labels[n].end() == len(lines[n].rest) for n in turns)
        spoken = sum(bool(line.rest.strip()) for line in lines) - headings
        return len(turns) >= max(spoken / 2, 2) or opened >= max(paragraphs / 2, 2)

    def _has_speech(self, n: int, places: set[int]) -> bool:
        """A heading has speech below it, where a short line with a stamp has another such line."""
        lines = self.lines
        below = next((m for m in range(n + 1, min(n + 3, len(lines))) if lines[m].rest.strip()), 0)
        is_like = _ending(lines[n]) and _ending(lines[n]) == _ending(lines[below])
        is_plain = bool(below) and not (below in places or lines[below].before or is_like)
        return self.labels[n].end() < len(lines[n].rest) or is_plain

    def _among_prose(self) -> set[str]:
        """Return the names before colons, in a text where most lines have none. Unlike headings,
        they recur, and they begin the text or else many of the lines that follow them."""
        labels, length = self.labels, len(self.lines)
        quoting = {
            name_in(m) for m in labels.values() if re.match('["“«„「『]', m.string[m.end() :])
        }
        recurring = {
            name
            for name, count in self._counts.items()
            if count > 1 and name not in quoting and not self._is_ordinary(name, count)
        }
        places = [n for n, label in labels.items() if name_in(label) in recurring]
        if not places:  # one speaker may have it all
            name = name_in(labels[0]) if 0 in labels else ""
            is_only = len(labels) == 1 or length <= _FEW_LINES
            is_name = re.fullmatch(r"(?i:speaker|sp?k?)[ _]?\d+", name) or name.isupper() * is_only
            return {name} if is_name else set()
        is_dense = len(places) >= (length - places[0]) / 4
        is_early = self.are_cues or places[0] <= min(length / 20, 100)
        if not (places[0] == 0 or (len(recurring) > 1 and (is_early or is_dense))):
            return set()
        return {name for name in recurring if self._counts[name] >= min(length / 20, 10)}

    def _named_alike(self, sure: set[str], places: set[int]) -> set[str]:
        """Someone may speak only once, and is then named as the others are."""
        cases = {_case(name) for name in sure} - {"lower"} if len(sure) > 1 else set()
        series = {name.rstrip(digits) for name in sure if name[-1] in digits}
        paragraphs = sum(line.opens_paragraph for line in self.lines)
        is_every_turn = len(self.labels) in (len(self.lines), paragraphs)

        def is_alike(n: int, name: str) -> bool:
            if name[-1] in digits and name.rstrip(digits) in series:
                return True
            if self.form == "colon" and name.isupper() and name.count(" ") < 2:
                return bool(sure) or self.are_cues
            if self.form == "stamp" and re.search(r"\w(\t|  )", self.labels[n][0]):
                return _case(name) != "lower"
            if is_every_turn or _case(name) not in cases:
                return _case(name) in cases
            if self.form == "colon":  # in a script with no capitals, `he said:` looks like a name
                return _case(name) != "none" and not self._is_ordinary(name, 1)
            return "stamp" in self.form and n - 1 not in places and not self._is_ordinary(name, 1)

        return {name_in(label) for n, label in self.labels.items() if is_alike(n, name_in(label))}
