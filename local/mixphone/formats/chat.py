"""CHAT, the format of CLAN and TalkBank. The codes within a main line are left as written.

pylangacq is not used: it gives no line numbers, takes only the first of a line's bullets, and
drops the times of older files, whose bullets name the recording.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import langcodes
import regex

from mixphone import limits
from mixphone.formats import marks
from mixphone.formats.annotations import (
    Annotations,
    Heading,
    MediaLink,
    Span,
    lacks_times,
    notes,
    placed,
    tier_name,
)
from mixphone.formats.text_files import read_text, without_accents
from mixphone.problems import FileError, Problems, some
from mixphone.transcript import Segment, TimedWord, Transcript

_MAIN = re.compile(r"\*([^\s:]+) ?:(.*)")
_DEPENDENT = re.compile(r"(%\w+) ?:(.*)")
# A line that has lost its asterisk begins a tier too, so that it is reported.
_BEGINS_TIER = re.compile(r"[*%@]|\w+:\t|\s+(\*[^\s:]+|%\w+):\s")
# CLAN shows the control character as a dot, which copying may keep or drop.
_BULLET = re.compile(
    r'[\x15•·]?(?:%(?:snd|mov):"(?P<media>[^"]*+)"_|(?<![\w:]))'
    r"(?P<start>\d{1,12})_(?P<end>\d{1,12})\b-?[\x15•·]?"
)
# Links to pictures and texts, and underlining.
_HIDDEN = re.compile("\x15%(?!snd|mov)[^\x15]*+\x15|\x02[\x01-\x04]")
_PRECODE = re.compile(r"\[- ?(\w+)\]")
_TERMINATOR = re.compile(r"""((?:\+[./!"]{0,3})?[.?!]) ?(\[\+[^]]*+\] ?)*$""")
_SWITCH = re.compile(r"@s(?![\w:])")
# CLAN writes the first of these headers itself, and @Media changes when a file is renamed.
_NO_EDIT = re.compile(rf"@(UTF8|Font|Window|Color words|Media|Comment: {marks.UNCHECKED}\S*$)")
_BEFORE_MEDIA = ("@Participants", "@ID", "@Birth", "@L1")
_NOBODY = "UNK"  # the code of a speaker who is not known
_VIDEO = (".mp4", ".m4v", ".mov", ".mpg", ".mpeg", ".avi", ".mkv", ".webm")


def read(file: Path, encoding: str | None, problems: Problems) -> Annotations:
    lines = list(_tiers(content := read_text(file, encoding, limits.LINE)))
    headers: dict[str, list[str]] = {}
    for name, _, value in (line.partition(":") for _, line in lines if line.startswith("@")):
        headers.setdefault(name.strip().lower(), []).append(value.strip())
    if "@begin" in headers and "@end" not in headers:
        problems.warn(file, "it has no @End, so it may be cut short", "check its last lines")
    names = _names(",".join(headers.get("@participants", [])), headers.get("@id", []))
    languages = re.findall(r"[\w-]+", headers.get("@languages", [""])[0])
    turns = []
    for number, line in lines:
        where = f"{file}:{number}"
        if main := _MAIN.fullmatch(line):
            turns.append(_turn(main[2], where, names.get(main[1], main[1])))
        elif (tier := _DEPENDENT.fullmatch(line)) and tier[1] != "%wor" and turns:
            below = (tier_name(tier[1], turns[-1].speaker), _one_line(_HIDDEN.sub("", tier[2])))
            turns[-1] = turns[-1]._replace(below=(*turns[-1].below, below))
        elif not line.startswith(("@", "%")):
            advice = "begin a main line with an asterisk, a code and a colon, as in *CHI:"
            problems.skip(where, f"{line[:40]!r} is no line of CHAT", advice)
    # Only where switches are marked does the lack of a mark show a word's language.
    if languages and any(re.search(r"@s\b|\[- ?\w+\]", turn.text) for turn in turns):
        turns = [_with_language(turn, languages) for turn in turns]
    link = _link(file, headers.get("@media", [""])[0], content)
    return Annotations(turns=turns, links=[link], marks=marks.find_all(content))


def essence(content: str) -> list[str]:
    """Return what a mark covers: all that a person may edit, however CLAN wraps it."""
    return [marks.tidy(line) for _, line in _tiers(content) if not _NO_EDIT.match(line)]


def _tiers(content: str) -> Iterator[tuple[int, str]]:
    """Yield each header, main line and dependent tier, unwrapped, with its first line's number."""
    tiers: list[tuple[int, list[str]]] = []
    for number, line in enumerate(content.split("\n"), 1):
        if line.strip() and (not tiers or _BEGINS_TIER.match(line)):
            tiers.append((number, []))
        if tiers:
            tiers[-1][1].extend(line.split())
    return ((number, " ".join(words)) for number, words in tiers)


def _names(participants: str, ids: Sequence[str]) -> dict[str, str]:
    """Return the names of the speakers' codes, where a name is given and tells them apart."""
    entries = [entry.split() for entry in participants.split(",")]
    names = {entry[0]: " ".join(entry[1:-1]) for entry in entries if len(entry) > 2}
    for fields in (line.split("|") for line in ids):
        # The last field may spell a name that has spaces or commas, as `render` writes it.
        if len(fields) > 9 and names.get(fields[2]) == _as_name(fields[9]):
            names[fields[2]] = fields[9]
    uses = Counter(names.values())
    return {_NOBODY: ""} | {code: name for code, name in names.items() if uses[name] == 1}


def _turn(line: str, where: str, speaker: str) -> Span:
    """A line may have several bullets. It has no times unless one follows its last word."""
    line = _HIDDEN.sub("", line)
    bullets, start, end = list(_BULLET.finditer(line)), math.nan, math.nan
    if bullets and not re.search(r"\w", line[bullets[-1].end() :].partition("[")[0]):
        start = min(int(bullet["start"]) for bullet in bullets) / 1000
        end = max(int(bullet["end"]) for bullet in bullets) / 1000
    return Span(start, end, _one_line(_BULLET.sub(" ", line)), where, speaker)


def _with_language(turn: Span, languages: Sequence[str]) -> Span:
    """A bare `@s` means the file's second language, or its first within a line of another."""
    precode = _PRECODE.search(turn.text)
    language = precode[1] if precode else languages[0]
    other = next((f":{code}" for code in languages if code != language), "")
    return turn._replace(text=_SWITCH.sub(f"@s{other}", turn.text), language=language)


def _link(file: Path, media: str, content: str) -> MediaLink:
    in_bullets = sorted({name.lower() for name, _, _ in _BULLET.findall(content) if name})
    if len(in_bullets) > 1:
        cause = f"its bullets name several recordings ({some(in_bullets)})"
        raise FileError(file, cause, "give each recording a CHAT file of its own")
    named = re.sub(r"([, ]{1,9}(audio|video|missing|unlinked|notrans))+$", "", media).strip('"')
    # CLAN wants the two names to agree, so a header that differs may be another file's copy.
    return MediaLink(list(filter(None, [file.stem, named, *in_bullets])), 0.0)


def render(transcript: Transcript, heading: Heading) -> str:
    spoken = Counter(word.language for word in transcript.words if word.language)
    languages = {language: _iso_code(language) for language, _ in spoken.most_common()}
    declared = ", ".join(dict.fromkeys(languages.values())) or "und"
    segments = sorted(transcript.segments, key=lambda segment: segment.start)
    codes = _speaker_codes([segment.speaker or "" for segment in segments] or [""])
    participants, ids = [], []
    for speaker, code in codes.items():
        role = "Participant" if speaker else "Unidentified"
        spelt = "" if speaker == code else " ".join(speaker.replace("|", " ").split())
        participants.append(" ".join(filter(None, [code, _as_name(spelt), role])))
        ids.append(f"@ID:\t{declared}|mixphone|{code}|||||{role}||{spelt}|")
    lines = ["@UTF8", "@Begin", f"@Languages:\t{declared}"]
    lines += [f"@Participants:\t{', '.join(participants)}", *ids]
    lines.append(f"@Media:\t{_media(heading.audio)}{'' if segments else ', unlinked'}")
    comments = filter(None, [heading.mark, *notes(transcript)])
    lines += (f"@Comment:\t{_one_line(comment)}" for comment in comments)
    for segment in segments:
        lines += _utterance(segment, codes[segment.speaker or ""], languages)
    return "\n".join([*lines, "@End", ""])


def with_times(content: str, turns: Sequence[Span], transcript: Transcript, audio: Path) -> str:
    """Return a file whose `turns` have been aligned. Each gets a new `%wor` tier, and a bullet if
    the file was read as running text. Of the rest, only `@Media` may change."""
    lines, found, is_untimed = content.split("\n"), placed(turns, transcript), lacks_times(turns)
    tiers, written, n = list(_tiers(content)), list[str](), -1
    ends = [*(number for number, _ in tiers[1:]), len(lines) + 1]
    for (first, line), after in zip(tiers, ends, strict=True):
        as_written = "\n".join(lines[first - 1 : after - 1])
        n += (is_main := bool(_MAIN.fullmatch(line)))
        if is_main and (segment := found.get(n)):
            if is_untimed:
                bullet = _bullet(segment.start, segment.end)
                as_written = f"{_BULLET.sub('', as_written).rstrip()} {bullet}"
            end = _TERMINATOR.search(turns[n].text)
            written += [as_written, *_word_tier(segment, end[1] if end else ".")]
        elif line.startswith("@Media") and found:
            written.append(re.sub(r",\s?unlinked", "", as_written))
        elif not (line.startswith("%wor") and n in found):
            written.append(as_written)
    heads = [n for n, tier in enumerate(written) if tier.startswith(_BEFORE_MEDIA)]
    if heads and found and not any(tier.startswith("@Media") for tier in written):
        written.insert(heads[-1] + 1, f"@Media:\t{_media(audio)}")
    return "\n".join(written)


def _word_tier(segment: Segment, terminator: str) -> Iterator[str]:
    forms = ((_as_word(word.text), _bullet(word.start, word.end)) for word in segment.words)
    if timed := [f"{form} {bullet}" for form, bullet in forms if form and not _is_code(form)]:
        yield f"%wor:\t{' '.join(timed)} {terminator}"


def _utterance(segment: Segment, code: str, languages: dict[str, str]) -> Iterator[str]:
    """Yield a main line, its words' times, and the line as a person wrote it if that had more."""
    forms = [(word, form) for word in segment.words if (form := _as_word(word.text))]
    spoken = {languages.get(word.language, "") for word, form in forms if not _is_code(form)} - {""}
    first = next(iter(languages.values()), "")
    usual = spoken.pop() if len(spoken) == 1 else first
    precode = f"[- {usual}] " * (usual != first)

    def written(word: TimedWord, form: str) -> str:
        language = languages.get(word.language, usual)
        return form if language == usual or _is_code(form) else f"{form}@s:{language}"

    words = " ".join(written(*pair) for pair in forms) or ("0" if segment.line else "xxx")
    asked = regex.search(r"(?:([?？؟])|([!！]))[\p{P}\s]{0,9}$", segment.text)
    end = "." if not asked else "?" if asked[1] else "!"
    yield f"*{code}:\t{precode}{words} {end} {_bullet(segment.start, segment.end)}"
    yield from _word_tier(segment, end)
    if segment.line and (line := _one_line(segment.line)).rstrip(" .?!") != precode + words:
        yield f"%com:\t{line}"


def _as_word(text: str) -> str:
    """Return a word without the marks that CHAT would take for codes; "" if nothing is left."""
    if re.fullmatch(r"(?i)\W*(unk|xx+|unintelligible)\W*", text) and text.lower() != "unk":
        return "xxx"
    bare = re.sub(r"(?<=.)@[\w:&+-]+", "", re.sub("[‘’]", "'", re.sub("[()]", "", text)))
    form = regex.sub(r"[^\p{L}\p{M}\p{N}\u200c\u200d'·:-]+", "_", bare).strip("_:")
    if not any(map(str.isalnum, form)):
        return ""
    return f"&={form}" if re.fullmatch(r"\[.*\]|<.*>|&=.*", text) else form


def _is_code(form: str) -> bool:
    return form == "xxx" or form.startswith("&=")


def _speaker_codes(speakers: Sequence[str]) -> dict[str, str]:
    """Return a code for each speaker: the name if it is one already, or else its first letters."""
    codes = dict.fromkeys(speakers, _NOBODY)
    taken = {_NOBODY, *speakers}
    for speaker in filter(None, codes):
        if speaker != _NOBODY and re.fullmatch("[A-Z][A-Z0-9]{0,6}", speaker):
            codes[speaker] = speaker
            continue
        letters = re.sub("[^A-Z]", "", without_accents(speaker).upper())[:3] or "SP"
        numbered = (letters if n == 0 and len(letters) == 3 else f"{letters}{n}" for n in count())
        codes[speaker] = next(code for code in numbered if code not in taken)
        taken.add(codes[speaker])
    return codes


def _as_name(speaker: str) -> str:
    return re.sub(r"[\s,\x00-\x1f]+", "_", speaker)


def _iso_code(language: str) -> str:
    """Return a language's code in ISO 639-3, which has `mis` for those that it lacks."""
    try:
        return langcodes.Language.get(language, normalize=False).to_alpha3()
    except (ValueError, LookupError):
        return "mis"


def _media(audio: Path) -> str:
    name = _one_line(audio.stem)
    kind = "video" if audio.suffix.lower() in _VIDEO else "audio"
    return f'"{name}", {kind}' if "," in name else f"{name}, {kind}"


def _bullet(start: float, end: float) -> str:
    first = round(1000 * start)
    return f"\x15{first}_{max(round(1000 * end), first + 1)}\x15"


def _one_line(text: str) -> str:
    return " ".join(re.sub("[\x00-\x1f]", " ", text).split())
