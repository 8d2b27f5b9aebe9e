"""Running text as turns: its speakers' labels, headings and time stamps are told from its speech.

One line seldom shows whether `Rosa:` is a label or `10:30` a stamp, so the whole text decides.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import digits
from typing import NamedTuple

from mixphone.formats.stamps import BARE, ENCLOSED, Stamp, true_stamps, without_stamps

LABELS = "Speakers' labels, which are not words"
_STAMPS = "Time stamps, which are not words"
_TITLES = "Lines around the turns, which are not words"

_SPACE = r"[\s\u200e\u200f\u202a-\u202e]*+"  # with the marks of direction
_MARGIN = rf"{_SPACE}\**{_SPACE}"  # and Markdown's bold
_COLON = "[:：﹕፦៖]"
_GAP = r"(?:\t|  |\.-| [-–—] )"
_LETTER = rf"(?:(?!{_GAP})[^:：﹕፦៖,;!?\"«“「*\[\]<>()（）【】。，、？！،؟।])"
# As in `Rosa`, `Speaker 2` and `Quispe, Rosa (guest)`.
_NAME = rf"(?P<name>\w{_LETTER}{{0,40}}?(?:, [^\Wa-z]{_LETTER}{{0,30}}?)??)(?: ?\(\D{{1,30}}?\))??"
_STAMP = rf"(?P<stamp>{ENCLOSED}|(?<![\w:]){BARE})"
_LEADING = re.compile(rf"{_MARGIN}(?P<stamp>{ENCLOSED}|{BARE}(?![^\s*]))\**(?:\s*+[-–—|:](?!\S))?")
_TRAILING = re.compile(rf"(?P<stamp>{ENCLOSED}|(?<=\s){BARE})\s*+$")
# One space does not part a bare stamp from speech, as in `John 3:16 says`, unless it has hours.
_AFTER_STAMP = rf"(?:(?<=\D)|(?<=\d:\d\d:\d\d)|(?<=:\d\d\.\d{{3}})|(?={_MARGIN}$|\t|  ))"
# The ways to name a speaker at the start of a line. The first that fits is taken.
_FORMS = {
    form: re.compile(rf"{_MARGIN}(?:\d{{1,4}}[.)]?\s++)?(?:[-–—>]++{_MARGIN})?{label}\**{_SPACE}")
    for form, label in {
        "colon": rf"[\[<]?{_NAME}[\]>]?{_MARGIN}(?:{_STAMP}{_MARGIN})?{_COLON}(?!(?<=\d.)\d|:)",
        "brackets": rf"[\[<(（【]{_NAME}[\]>)）】]",
        "stamp": rf"{_NAME}{_MARGIN}(?:[-–—|•] )?{_STAMP}{_AFTER_STAMP}",
        "gap": rf"{_NAME}{_GAP}(?=\s*+\S)",
        "alone": rf"{_NAME}(?={_MARGIN}$)",
    }.items()
}
_LONGEST_NAME = 5  # words
_OPENING = 30  # seconds; what stands above a first heading as early as this is a title


class UntimedTurn(NamedTuple):
    """A line of running text. Its times are only those that stamps state, and so may be rough."""

    line: str  # as it was written
    said: str  # without its speaker's label or time stamps
    speaker: str | None  # the latest that was named
    start: float | None = None
    end: float | None = None
    label: str = ""  # the name that this line gives
    stamp: str = ""  # its first time stamp, as that is written


@dataclass
class _Line:
    """A line that is being taken apart."""

    rest: str
    opens_paragraph: bool
    name: str = ""
    before: Stamp | None = None  # its speech
    after: Stamp | None = None


def turns(text: str, stated: Mapping[str, bool] | None = None) -> list[UntimedTurn]:
    """Return every line of a text, even a blank one, with its speaker, its speech and its times.

    `stated` says of some labels whether they name a speaker, whatever the text suggests.
    """
    written = text.splitlines()
    lines = {
        n: _Line(line, not (n and written[n - 1].strip()))
        for n, line in enumerate(written)
        if line.strip()
    }
    filled = list(lines.values())
    _take_leading_stamps(filled)
    _take_labels(filled, stated or {})
    _take_leading_stamps([line for line in filled if line.name and not line.before])
    _take_trailing_stamps(filled)
    _take_titles(filled)

    found, speaker, waiting = [], None, None
    for n, as_written in enumerate(written):
        line = lines.get(n, _Line("", False))
        speaker, waiting = line.name or speaker, line.before or waiting
        said, stamp = without_stamps(line.rest), line.before or line.after
        start = end = None
        if said and waiting:
            start, end, waiting = waiting.start, waiting.end, None
        if line.after:
            start, end = line.after[1:] if line.after.end else (start, line.after.start)
        shown = stamp.written if stamp else "".join(re.findall(ENCLOSED, line.rest)[:1])
        found.append(UntimedTurn(as_written, said, speaker, start, end, line.name, shown))
    return found


def decisions(lines: Sequence[UntimedTurn]) -> dict[str, list[str]]:
    """Return samples of what was not taken for speech, under a heading for each kind."""
    kinds = {
        LABELS: list(dict.fromkeys(line.label for line in lines if line.label)),
        _STAMPS: [line.stamp for line in lines if line.stamp][:1],
        _TITLES: [t.line.strip()[:40] for t in lines if not (t.said or t.label or t.stamp)],
    }
    return {kind: list(filter(None, samples)) for kind, samples in kinds.items() if any(samples)}


def _take_leading_stamps(lines: Sequence[_Line]) -> None:
    found = {n: match for n, line in enumerate(lines) if (match := _LEADING.match(line.rest))}
    # Zoom gives the time of day, in a line that holds no speech or has a label too.
    apart = sum(
        not (rest := match.string[match.end() :]).strip() or bool(_FORMS["colon"].match(rest))
        for match in found.values()
    )
    times = {n: Stamp.of(match["stamp"]) for n, match in found.items()}
    for n, stamp in true_stamps(times, apart >= max(len(lines) / 4, 2)).items():
        lines[n].before, lines[n].rest = stamp, lines[n].rest[found[n].end() :]


def _take_trailing_stamps(lines: Sequence[_Line]) -> None:
    found = {n: match for n, line in enumerate(lines) if (match := _TRAILING.search(line.rest))}
    for n, stamp in true_stamps({n: Stamp.of(m["stamp"]) for n, m in found.items()}).items():
        lines[n].after, lines[n].rest = stamp, lines[n].rest[: found[n].start()]


def _take_titles(lines: Sequence[_Line]) -> None:
    """Meeting programs put a title and a date above the first heading, and their address last."""
    first = next((n for n, line in enumerate(lines) if line.name or line.before), 0)
    opening = [line.before.start for line in lines[first : first + 2] if line.before]
    if opening and opening[0] < _OPENING and any(line.name for line in lines[first : first + 2]):
        last = [line for line in lines[-1:] if "://" in line.rest and line.opens_paragraph]
        for line in [*lines[:first], *last]:
            line.rest = ""


def _take_labels(lines: Sequence[_Line], stated: Mapping[str, bool]) -> None:
    forms: dict[str, dict[int, re.Match[str]]] = defaultdict(dict)
    for n in range(len(lines)):
        if found := _label(lines, n):
            forms[found[0]][n] = found[1]
    words = Counter(re.findall(r"\w+", " ".join(line.rest for line in lines)))
    found_names = {form: _names(form, labels, lines, words) for form, labels in forms.items()}
    for form, labels in forms.items():
        names = found_names[form]
        # Under headings, what stands before a colon is speech.
        if (
            form == "colon"
            and len(labels) < sum(len(forms[f]) for f in forms if found_names[f]) / 3
        ):
            names &= set().union(*(found_names[f] for f in forms if f != form))
        for n, label in labels.items():
            name = _name(label)
            # A name that is alone on a line may be someone calling out.
            if stated.get(name, name in names) and (names or form in ("colon", "brackets")):
                lines[n].name, lines[n].rest = name, lines[n].rest[label.end() :]
                if stamp := label.groupdict().get("stamp"):
                    lines[n].before = Stamp.of(stamp)


def _label(lines: Sequence[_Line], n: int) -> tuple[str, re.Match[str]] | None:
    """Return what may be a line's label, with its form."""
    text = lines[n].rest
    matches = ((form, pattern.match(text)) for form, pattern in _FORMS.items())
    form, label = next((pair for pair in matches if pair[1]), ("", None))
    if not label or len(_name(label).split()) > _LONGEST_NAME:
        return None
    rest = text[label.end() :]
    # A colon with no space after it may mark a long vowel, as in `ma:dre`.
    if label[0].endswith(":") and rest[:1].islower() and not _name(label)[1:].isupper():
        return None if _name(label)[-1].isalpha() else (form, label)
    if form == "alone":
        above = n > 0 and not lines[n - 1].rest.strip()
        below = any(not line.rest.strip() for line in lines[n + 1 : n + 2])
        if lines[n].before or above != below:
            form = f"{'after' if lines[n].before or above else 'before'} a stamp"
        elif above or not (lines[n].opens_paragraph or text.isupper() or text[-1].isdecimal()):
            return None
    return form, label


def _name(label: re.Match[str]) -> str:
    return " ".join(label["name"].split())


def _case(name: str) -> str:
    """Return how a name is written. `Ana de Souza` is a title, and `She said` is not."""
    words = [word for word in name.split() if not word.isdecimal()]
    if not words or words[0].islower() or words[-1].islower():
        return "lower"
    return "upper" if name.isupper() else "none" if name.upper() == name.lower() else "title"


def _names(
    form: str, labels: Mapping[int, re.Match[str]], lines: Sequence[_Line], words: Counter[str]
) -> set[str]:
    """Return which of the labels of one form are names, unlike `she said:` or `[Laughter]`."""
    counts = Counter(map(_name, labels.values()))
    is_short = len(labels) <= 4  # so that no name need recur
    likely = {
        name
        for name, count in counts.items()
        if (count > 1 or (is_short and _case(name) != "lower"))
        # A word of the speech, or a phrase, is a name only if it has many of the turns.
        and (count >= len(labels) / 5 or not _is_ordinary(name, words, count))
    }
    if form != "colon":
        likely = {name for name in likely if _is_bare_name(name, form, counts[name])}
        if len(likely) == 1 and "stamp" not in form and not min(likely)[-1].isdecimal():
            return set()  # such as [Music]
    places = [n for n, label in labels.items() if _name(label) in likely]
    if _are_usual(form, places, labels, lines):
        sure = likely
    elif form == "colon":
        sure = _among_prose(labels, counts, words, len(lines))
    else:
        return set()
    cases = {_case(name) for name in sure} - {"lower"} if len(sure) > 1 else set()
    series = {name.rstrip(digits) for name in sure if name[-1] in digits}
    is_every_turn = len(labels) in (len(lines), sum(line.opens_paragraph for line in lines))

    def is_named_so(n: int, name: str) -> bool:
        """Someone may speak only once, and is then named as the others are."""
        if name.rstrip(digits) in series and name[-1] in digits:
            return True
        if form == "colon" and name.isupper() and name.count(" ") < 2:
            return True
        if form == "stamp" and re.search(r"\w(\t|  )", labels[n][0]):
            return _case(name) != "lower"
        if is_every_turn or _case(name) not in cases:
            return _case(name) in cases
        if form == "colon":  # in a script with no capitals, `he said:` looks just like a name
            return _case(name) != "none" and not _is_ordinary(name, words, 1)
        return "stamp" in form and n - 1 not in places and not _is_ordinary(name, words, 1)

    return sure | {_name(label) for n, label in labels.items() if is_named_so(n, _name(label))}


def _is_ordinary(name: str, words: Counter[str], count: int) -> bool:
    """Whether it is written as speech is, or the speech has its first word in small letters."""
    first = name.split()[0].strip(",").lower()
    return _case(name) == "lower" or (_case(name) == "title" and words[first] >= count)


def _is_bare_name(name: str, form: str, count: int) -> bool:
    """With no colon after them, `Yes.` and `[noise]` are no names."""
    if name[0].isalpha() and name[-1].isdecimal():
        return True
    if _case(name) == "lower":
        return form in ("stamp", "gap") and not name.isdecimal()
    return count > 1 or not (name.endswith(".") or form in ("alone", "before a stamp"))


def _are_usual(
    form: str, places: Sequence[int], labels: Mapping[int, re.Match[str]], lines: Sequence[_Line]
) -> bool:
    """Whether labels at these places begin at least half of the text's turns."""

    def has_speech(n: int) -> bool:
        """A heading has speech below it, where a short line with a stamp has another such line."""
        below = next((m for m in range(n + 1, min(n + 3, len(lines))) if lines[m].rest.strip()), 0)
        is_like = _ending(lines[n]) and _ending(lines[n]) == _ending(lines[below])
        is_plain = bool(below) and not (below in headings or lines[below].before or is_like)
        return labels[n].end() < len(lines[n].rest) or is_plain

    headings = set(places)
    places = [n for n in places if form == "colon" or has_speech(n)]
    if "stamp" in form:
        timed = sum(bool(line.before or _ending(line)) for line in lines)
        are_usual = len(places) > 2 and len({_name(labels[n]) for n in places}) > 1
        times = [Stamp.of(labels[n]["stamp"]) for n in places if form == "stamp"]
        in_order = true_stamps(dict(enumerate(times)), are_usual)
        return len(places) >= max(timed / 2, 1) and bool(in_order or not times)
    paragraphs = sum(line.opens_paragraph for line in lines)
    opened = sum(lines[n].opens_paragraph for n in places)
    spoken = sum(bool(line.rest.strip()) for line in lines)
    spoken -= sum(labels[n].end() == len(lines[n].rest) for n in places)
    return len(places) >= max(spoken / 2, 2) or opened >= max(paragraphs / 2, 2)


def _ending(line: _Line) -> str:
    """Return the shape of the time that ends a line, such as #00:00:00-0#."""
    return re.sub(r"\d", "0", time["stamp"]) if (time := _TRAILING.search(line.rest)) else ""


def _among_prose(
    labels: Mapping[int, re.Match[str]], counts: Counter[str], words: Counter[str], lines: int
) -> set[str]:
    """Return the names before colons, in a text where most lines have none."""
    quoting = {_name(m) for m in labels.values() if re.match('["“«„「『]', m.string[m.end() :])}
    recurring = {
        name
        for name, count in counts.items()
        if count > 1 and name not in quoting and not _is_ordinary(name, words, count)
    }
    opens = {_name(labels[0])} if 0 in labels else set()
    is_dialogue = opens & recurring or len(recurring) > 1
    return {
        name
        for name, count in counts.items()
        if (is_dialogue and name in recurring and count >= min(lines / 20, 10))
        or (name in opens and re.fullmatch(r"(?i:speaker|sp?k?)[ _]?\d+", name))
    }
