"""Reading the two sides of `score`, and finding which of their parts belong together."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import inf
from pathlib import Path

from mixphone.corpus.folder import AUDIO, Found
from mixphone.corpus.reading import Reading, Speech, read_speech
from mixphone.evaluate.lists import FEW, Listing, read_listing
from mixphone.formats import FORMATS, PLAIN_TEXT, marks, text
from mixphone.formats.text_files import normalise
from mixphone.problems import FileError, InputError, Problems, counted, some
from mixphone.utterance import Utterance

OUTSIDE = 0.1  # the share of recognised words far from every reference, which earns a warning
FAR = 1.0  # seconds

Pairing = tuple[list[Utterance], list[Utterance]]  # a reference and its hypothesis
_Groups = dict[str, list[Utterance]]
_ENDINGS = re.compile(f"({'|'.join(map(re.escape, [*AUDIO, marks.IN_NAME]))})+$", re.IGNORECASE)


@dataclass
class _Side:
    """REF or HYP. `listings` has each file that may be a list, by the name of its recording."""

    path: Path
    speech: Speech
    problems: Problems
    listings: dict[str, Listing]

    @classmethod
    def read(cls, path: Path, reading: Reading) -> "_Side":
        if path.suffix.lower() == ".rttm":
            raise FileError(path, "RTTM holds no words", "transcribe in another format")
        if (path / "text").is_file() and not (path / "wav.scp").exists():
            path /= "text"
        speech = read_speech(path, reading, problems := Problems())
        files = {
            entry.utterance.audio: entry.file
            for entry in speech.found
            if entry.file and _is_running_text(entry) and not _is_transcribed(entry)
        }
        if not speech.found and path.suffix.lower() in (".tsv", ".csv"):
            files = {str(path): path}
        listings = {name: read_listing(file, reading.encoding) for name, file in files.items()}
        return cls(path, speech, problems, {n: found for n, found in listings.items() if found})

    def lists_against(self, other: "_Side") -> dict[str, Listing]:
        """Return the files whose lines have ids, which may show only beside the other side."""
        names = {name for u in other.speech.utterances for name in (u.id, _parts(u.audio)[-1])}
        theirs = other.listings.values() if other.path.is_file() else ()
        # A folder of short texts has each recording's words, whatever they begin with.
        has_lists = any(x.is_sure and len(x.rows) > FEW for x in self.listings.values())
        return {
            recording: listing
            for recording, listing in self.listings.items()
            if (listing.is_sure and (has_lists or self.path.is_file()))
            or (self.path.is_file() and any(map(listing.agrees_with, theirs)))
            or (listing.is_sure and listing.ids == _parts(recording)[-1:])
            or len(names.intersection(listing.ids)) > max(len(listing.rows) / 2, 1)
        }


def _is_running_text(entry: Found) -> bool:
    """Whether it is the whole of a plain text file, whose lines may turn out to have ids."""
    return entry.form == PLAIN_TEXT.name and isinstance(entry.utterance, text.Uncut)


def _is_transcribed(entry: Found) -> bool:
    """Whether `transcribe` wrote it, which gives lines no ids."""
    return entry.is_unchecked and str(entry.file).endswith(FORMATS["text"])


def read_pairs(
    reference: Path, hypothesis: Path, reading: Reading, problems: Problems
) -> tuple[list[Pairing], list[str]]:
    """Return each reference with its hypothesis, and lines that say how they were read."""
    reading = reading._replace(needs_audio=False, may_be_empty=True, unchecked=True)
    # A model's text beside a person's must not be taken for the reference.
    ref = _Side.read(reference, reading._replace(unchecked=False, ignored=hypothesis))
    if ref.speech.unchecked and (reference.is_file() or not ref.speech.found):
        ref = _Side.read(reference, reading._replace(ignored=hypothesis))
        advice = "the right words come first, as in `mixphone score REF HYP`"
        problems.warn(reference, "a model wrote this text, and no one has edited it", advice)
    hyp = _Side.read(hypothesis, reading._replace(tiers=(), joins_words=False, ignored=reference))
    lists, decisions = (ref.lists_against(hyp), hyp.lists_against(ref)), list[str]()
    said, heard = (
        _utterances(side, found, reading.encoding, problems, decisions)
        for side, found in zip((ref, hyp), lists, strict=True)
    )
    problems.raise_errors()
    if not any(map(str.isalnum, "".join(utterance.text for utterance in said))):
        raise InputError(_no_words(reference, ref.problems))
    is_output = hypothesis.suffix in FORMATS.values() or not hypothesis.stat().st_size
    if not heard and not is_output:  # a recogniser may well write no words
        raise InputError(_no_words(hypothesis, hyp.problems))
    if not heard:
        problems.warn(hypothesis, "no words were found in it", "check that it is the right file")
    pairs = _paired(said, heard, ref.path, hyp.path, all(lists), problems)
    _check_times(pairs, hypothesis, problems)
    return pairs, decisions


def _no_words(path: Path, problems: Problems) -> str:
    advice = "give a transcript, or lines of `id words`; docs/scoring.md lists the forms"
    return f"{problems.render(5, 'and so on')}\n{path}: no words were found; {advice}".lstrip()


def lines_of(utterance: Utterance, encoding: str | None) -> list[Utterance]:
    """Return running text as an utterance for each line, without its labels and time stamps."""
    if not isinstance(utterance, text.Uncut):
        return [utterance]
    turns = utterance.lines(encoding)
    if utterance.part != text.WHOLE:
        return [utterance.with_text(turns)]
    turns = [turn for turn in turns if turn.said]
    parts = pairwise([*text.percentages([turn.said for turn in turns]), 100])
    return [
        replace(utterance, text=turn.said, speaker=turn.speaker or utterance.speaker, part=part)
        for turn, part in zip(turns, parts, strict=True)
    ]


def _utterances(
    side: _Side,
    lists: dict[str, Listing],
    encoding: str | None,
    problems: Problems,
    decisions: list[str],
) -> list[Utterance]:
    """Return a side's utterances, and add to the problems and the decisions."""
    rest = [u for u in (*side.speech.utterances, *side.speech.unscored) if u.audio not in lists]
    rest.sort(key=lambda utterance: (utterance.audio, utterance.start))
    found = [line for utterance in rest for line in lines_of(utterance, encoding)]
    if rest or not lists:
        decisions += (f"{side.path}: {line}" for line in side.speech.decisions)
        for problem in side.problems:
            problems.add(problem)
    is_plain = side.path.is_file() and any(map(_is_running_text, side.speech.found))
    if is_plain and found[1:] and not any(line.speaker for line in found):
        sample = some([line.text.split()[0] for line in found], most=3)
        decisions.append(f"{side.path}: its lines have no ids, so first words count: {sample}")
    for recording, listing in lists.items():
        listing.report(problems)
        if not re.search(r"\d", "".join(listing.ids)):
            advice = "if those are words, begin each line with an id that has a number"
            problems.warn(side.path, f"these are taken as ids: {some(listing.ids, 3)}", advice)
        rows = listing.spoken(problems)
        # The lists of one folder may each count from 1.
        prefix = f"{_ENDINGS.sub('', recording)}/" if len(lists) > 1 else ""
        found += (replace(row, id=prefix + row.id, audio=recording) for row in rows)
    return found


def _paired(
    said: list[Utterance],
    heard: list[Utterance],
    reference: Path,
    hypothesis: Path,
    are_lists: bool,
    problems: Problems,
) -> list[Pairing]:
    """Pair by recordings' names or by ids, whichever leaves the fewest utterances alone."""
    keys = ["id"] if are_lists else ["audio", "id"]
    ways = [(_grouped(said, ours), _grouped(heard, theirs)) for ours, theirs in product(keys, keys)]
    ours, theirs, fellows = max(
        ((ours, theirs, _fellows(ours, theirs)) for ours, theirs in ways),
        key=lambda way: sum(len(way[0][a]) + len(way[1][b]) for a, b in way[2].items()),
    )
    if heard and not fellows:
        if len(ours) == len(theirs) == 1 and not are_lists:
            return [(said, heard)]
        first, second = (_parts(next(iter(names)))[-1] for names in (ours, theirs))
        raise InputError(
            f"{reference} and {hypothesis} have no utterance or recording in common (they start "
            f"with {first!r} and {second!r}); give each line its id, or each file its recording's "
            "name, as `transcribe --out DIR` does"
        )
    missing = [name for name in ours if name not in fellows]
    extra = sorted(theirs.keys() - fellows.values())
    fates = {"missing, and counted as deletions": missing if heard else [], "not scored": extra}
    for fate, names in fates.items():
        if names:
            cause = f"{len(names)} {fate}: {some([_parts(name)[-1] for name in names], 5)}"
            problems.warn(hypothesis, cause, f"check that it has the same names as {reference}")
    return [(ours[name], theirs[fellows[name]] if name in fellows else []) for name in ours]


def _grouped(utterances: Iterable[Utterance], field: str) -> _Groups:
    groups = defaultdict(list)
    for utterance in utterances:
        groups[getattr(utterance, field)].append(utterance)
    return groups


def _fellows(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Match equal names, and then paths by as many of their last parts as make them distinct."""
    fellows = {name: name for name in set(ours).intersection(theirs)}
    paths = [{name: _folded(name) for name in names} for names in (ours, theirs)]
    for depth in range(1, 1 + max(map(len, paths[0].values()))):
        left, right = (_distinct(side, depth) for side in paths)
        taken = set(fellows.values())
        both = ((left[key], right[key]) for key in left.keys() & right.keys())
        fellows = {a: b for a, b in both if b not in taken} | fellows
    return fellows


def _distinct(paths: dict[str, tuple[str, ...]], depth: int) -> dict[tuple[str, ...], str]:
    counts = Counter(parts[-depth:] for parts in paths.values())
    return {parts[-depth:]: name for name, parts in paths.items() if counts[parts[-depth:]] == 1}


def _parts(name: str) -> list[str]:
    return re.split(r"[\\/]", _ENDINGS.sub("", name))


def _folded(name: str) -> tuple[str, ...]:
    """CTM writes a space as `_`."""
    return tuple(_parts(re.sub(r"\s+", "_", normalise(name).casefold())))


def _check_times(pairs: Sequence[Pairing], hypothesis: Path, problems: Problems) -> None:
    """A reference may transcribe only part of its recording."""
    total = outside = 0
    for said, heard in pairs:
        first, last = said[0].start - FAR, max(u.end or inf for u in said) + FAR
        for utterance in heard:
            total += (words := len(utterance.text.split()))
            outside += words * (utterance.start > last or (utterance.end or inf) < first)
    if outside > OUTSIDE * total:
        cause = f"it has {counted(outside, 'word')} before or after all of the reference's times"
        advice = "they count as insertions; `mixphone evaluate` scores only transcribed speech"
        problems.warn(hypothesis, cause, advice)
