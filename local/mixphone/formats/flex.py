"""The interlinear texts that FieldWorks Language Explorer (FLEx) exports as .flextext."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element

import regex

from mixphone.formats.annotations import Record, Span, tier_name
from mixphone.formats.language_tags import tagged
from mixphone.formats.text_files import normalise, read_text
from mixphone.formats.xml_files import XmlDocument, linked_paths
from mixphone.problems import Problems

_PHRASES = "paragraphs/paragraph/phrases/*"  # some versions of FLEx call a phrase a word
_NOT_SPELLING = re.compile("fonipa|fonxsamp|Zxxx")  # writing systems for phonetics and for sound
_NEEDLESS_SPACE = regex.compile(r"(?<=[\p{Ps}\p{Pi}¿¡]) | (?=[\p{Pe}\p{Pf}\p{Term}…])")


def read(file: Path, encoding: str | None, problems: Problems) -> list[Record]:
    """Return the phrases of each recording. Its names are its links, and then its text's titles."""
    document = _Document(read_text(file, encoding), file)
    turns: dict[object, list[Span]] = defaultdict(list)
    names: dict[object, tuple[list[str], list[str]]] = {}
    for text in document.root.iter("interlinear-text"):
        media = {entry.get("guid"): entry.get("location", "") for entry in text.iter("media")}
        titles = [(item.text or "").strip() for item in _items(text, "title", "title-abbreviation")]
        phrases = list(document.phrases(text, problems))
        used = {guid for guid, _ in phrases if media.get(guid)}
        for guid, span in phrases:
            # A text of one recording may list it in several forms, such as audio and video.
            locations = [media.get(guid, "")] if len(used) > 1 else list(media.values())
            locations.sort(key=lambda location: not location.lower().endswith(".wav"))
            key = tuple(filter(None, locations)) or text
            if key not in names:
                names[key] = linked_paths(*locations), titles
            turns[key].append(span)
    if not turns:
        problems.skip(file, "it holds no transcript", "transcribe it, or remove it")
    records = []
    for number, (recording, (links, titles)) in enumerate(names.items(), 1):
        own = [file.stem] if len(names) == 1 else []
        first, *rest = [*filter(None, [*links, *own, *titles])] or [f"text {number}"]
        records.append(Record(first, turns[recording], turns[recording][0].where, other_names=rest))
    return records


def turns_of(audio: Path, file: Path, encoding: str | None) -> Sequence[Span]:
    """Return the phrases of one recording, which must be named if the file has several."""
    records, stem = read(file, encoding, Problems()), normalise(audio.stem).casefold()
    for record in records:
        names = (record.recording, *record.other_names)
        paths = [PureWindowsPath(normalise(name).casefold()) for name in names]
        if len(records) == 1 or any(stem in (path.name, path.stem) for path in paths):
            return record.turns
    return []


class _Document(XmlDocument):
    program, root_tag = "FLEx", "document"

    def phrases(self, text: Element, problems: Problems) -> Iterator[tuple[str | None, Span]]:
        """Yield each phrase that has words, after the id of its recording."""
        phrases = text.findall(_PHRASES)
        baseline = _baseline(phrases)
        for phrase in phrases:
            start, end = (
                self.seconds(phrase, f"{edge}-time-offset", math.nan) for edge in ("begin", "end")
            )
            where, speaker = self.where(phrase), phrase.get("speaker", "").strip("*? ")
            if (said := _said(phrase, baseline)) is None:
                advice = "export the text again, with its Word line shown in FLEx"
                problems.skip(where, "a word of this phrase has no spelling", advice)
            elif said:
                below = tuple(
                    (tier_name(f"{item.get('type')}-{item.get('lang')}", speaker), item.text)
                    for item in _items(phrase, "gls", "lit", "note")
                    if item.text
                )
                yield phrase.get("media-file"), Span(start, end, said, where, speaker, below=below)


def _items(element: Element, *kinds: str) -> list[Element]:
    items = [*element.iterfind("item"), *element.iterfind("items/item")]
    return [item for item in items if item.get("type") in kinds]


def _baseline(phrases: list[Element]) -> str:
    """Return the writing system that most of a text is spelt in. Of equals, it is the first."""
    parts = (part for phrase in phrases for part in (phrase, *phrase.iterfind("words/word")))
    counts = Counter(
        item.get("lang", "") for part in parts for item in _items(part, "txt") if item.text
    )
    return max(counts, key=lambda code: (not _NOT_SPELLING.search(code), counts[code]), default="")


def _spelling(element: Element, baseline: str) -> tuple[str, str]:
    """Return a word's or a phrase's text, in the baseline if it has one, and its writing system."""
    spellings = {i.get("lang", ""): (i.text or "").strip() for i in _items(element, "txt", "punct")}
    system = baseline if spellings.get(baseline) else next(filter(spellings.get, spellings), "")
    return spellings.get(system, ""), system


def _said(phrase: Element, baseline: str) -> str | None:
    """Return a phrase's text; None if the export left some of it out.

    FLEx exports a word of another language as punctuation, in that language's writing system.
    """
    whole, words, switches = _spelling(phrase, baseline)[0], [], False
    for word in phrase.iterfind("words/word"):
        text, system = _spelling(word, baseline)
        if not text and len(word) and not _items(word, "punct"):
            return whole or None
        is_foreign = system.partition("-")[0] != baseline.partition("-")[0]
        words.append(tagged(text, system) if is_foreign else text)
        switches |= words[-1] != text
    joined = _NEEDLESS_SPACE.sub("", " ".join(filter(None, words)))
    return joined if switches or not whole else whole
