"""Giving each word of a user's text its language: by their tags, or else by a guess."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import langcodes
import regex

from mixphone.corpus.languages import base_code, language_meant
from mixphone.evaluate.switches.counts import Recording
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.inference import infer_orthography
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import (
    Orthography,
    is_marker,
    script_of,
    script_parts,
    scripts_of,
)
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError, counted, some
from mixphone.transcript import MIXED, Segment, TimedWord

if TYPE_CHECKING:
    from mixphone.model.file import ModelFile

UNTAGGED = "untagged"  # stands for the main language, if nothing names it
TAGGED = 0.01  # of the words; with fewer tags, not every word of another language has one
LONG = 200  # words; a recording of so many, with no tag, is yet to be tagged
_NONE = "und"  # marks a word that has no language, while "" marks one that is yet to get one
_CHAT = regex.compile(r"@s:([a-z]{2,3})(?:([+&])([a-z]{2,3}))?")


@dataclass(frozen=True)
class Line(Segment):
    """A segment that is only text. Its `words` are the tokens between spaces, each with any times
    and language that other tiers give it."""

    language: str | None = None  # that its file gives its unmarked words


@dataclass(frozen=True)
class Shown(Line):
    """A segment whose words keep their languages, but may not have been tried for a cut, as those
    that a person typed in a review have not."""


@dataclass
class _Said:
    """A line's words, while they are being given their languages."""

    recording: int
    line: Line
    words: list[TimedWord]

    def fill(self, language: str) -> None:
        self.words = [replace(word, language=word.language or language) for word in self.words]


def with_languages(
    recordings: Sequence[Recording], codes: Sequence[str], model: "ModelFile | None"
) -> tuple[list[Recording], list[str]]:
    """Return the recordings with words in place of each `Line`, and how their languages were told.
    `codes` begin with the main language, and may be empty."""
    every = [(n, segment) for n, one in enumerate(recordings) for segment in one.segments]
    if not (lines := [(n, s) for n, s in every if isinstance(s, Line)]):
        return list(recordings), []
    texts = [line.text for _, line in lines]
    if model:
        notes = Tokeniser.for_texts(model.lexicon, texts).conventions
        orthography = replace(model.lexicon.orthography, notes=notes.stated())
    else:
        # Tags that are longer than a code would make @ look like a letter.
        plain = [regex.sub(rf"@(name|{MIXED})\b", f"@{_NONE}", text) for text in texts]
        orthography = infer_orthography(plain, codes or [""])
    # A hyphen often joins a stem to another language's ending.
    orthography = replace(orthography, inside=orthography.inside.replace("-", "") + "-")
    said = [_Said(n, line, list(_words(line, orthography, codes))) for n, line in lines]
    told = [f"Notes: {line}" for line in orthography.conventions.decisions(texts)]
    told += _by_tags(
        [one for one in said if not isinstance(one.line, Shown)],
        codes,
        [one.name for one in recordings],
    )
    told += _by_guess(said, codes, model, orthography)
    done = iter(said)

    def worded(segment: Segment) -> Segment:
        if not isinstance(segment, Line):
            return segment
        words = (replace(w, language="") if w.language == _NONE else w for w in next(done).words)
        return Segment(tuple(words), segment.speaker, span=segment.span)

    return [one._replace(segments=list(map(worded, one.segments))) for one in recordings], told


def language_tagged(tag: str, codes: Sequence[str]) -> str:
    """Return the language that a tag names, as `codes` write it if it is among them, or else ""."""
    if code := language_meant(tag, tuple(codes)):
        return code
    is_code = tag.lower() not in (_NONE, "zxx", "mul") and langcodes.tag_is_valid(tag)
    return base_code(tag) if is_code else ""


def _words(line: Line, orthography: Orthography, codes: Sequence[str]) -> Iterator[TimedWord]:
    """Yield what was said, with the languages that tags give."""
    if isinstance(line, Shown):
        yield from (replace(word, language=word.language or _NONE) for word in line.words)
        return
    tokens = orthography.conventions.tokens(line.text)
    for token, (written, parts) in zip(line.words, tokens, strict=True):
        chat, pieces = _CHAT.search(written), ((p, orthography.split_speech(p.text)) for p in parts)
        for n, (part, text, tag) in enumerate((p, *word) for p, words in pieces for word in words):
            word = replace(token, text=text, joined=n > 0 and orthography.is_unspaced(text[0]))
            tags = [chat[1], chat[3]] if chat else [tag or token.language]
            if tags[0].lower() == MIXED and len(codes) == 2:
                tags = [codes[1], codes[0]]
            stem, *rest = (language_tagged(tag, codes) for tag in tags if tag) if tags[0] else [""]
            is_word = part.kind != "nonword" and not is_marker(text) and script_of(text)
            if (tags[0] and not stem) or (chat and chat[2] == "&") or not (is_word or stem):
                yield replace(word, language=_NONE)
            else:  # a tag does not say where a mixed word is cut
                cut = ((text, stem), ("", rest[0])) if any(rest) else ()
                yield replace(word, language=stem, parts=cut)


def _by_tags(said: Sequence[_Said], codes: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    """If the user marks switches, put each unmarked word in its line's language or the main one."""
    tags = defaultdict[int, list[bool]](list)
    for one in said:
        tags[one.recording] += (bool(w.language) for w in one.words if w.language != _NONE)
    stated = [language_tagged(one.line.language or "", codes) for one in said]
    marked, by_line = sum(map(sum, tags.values())), len(set(stated) - {""}) > 1
    if not (by_line or marked >= max(TAGGED * sum(map(len, tags.values())), 1)):
        return
    bare = [n for n, found in tags.items() if len(found) >= LONG and not any(found) and not by_line]
    main = next(filter(None, [*codes, *(code for code, _ in Counter(stated).most_common())]), "")
    for one, language in zip(said, stated, strict=True):
        if one.recording not in bare:
            one.fill(language or main or UNTAGGED)
    rest = f"in their line's language, or else {main}" if any(stated) else main or UNTAGGED
    advice = "" if main else "; `--language` names their language"
    yield f"Languages: you tagged {counted(marked, 'word')}, and the others count as {rest}{advice}"
    if not any(word.parts for one in said for word in one.words):
        yield "Mixed words: none is tagged as `word@mixed`, so a tagged one needs two scripts"
    if bare:
        yield f"Recordings with no tags: {some([names[n] for n in bare])}"


def _by_guess(
    said: Sequence[_Said], codes: Sequence[str], model: "ModelFile | None", spelling: Orthography
) -> Iterator[str]:
    """Guess the languages that are missing. A tagged word is cut only where its script changes."""
    words = [word for one in said for word in one.words if word.language != _NONE]
    missing = sum(not word.language for word in words)
    tagged = Counter(word.language for word in words if word.language)
    if not codes[1:]:
        codes = list(dict.fromkeys([*codes, *(code for code, _ in tagged.most_common())]))
    if not (model or codes[1:]):
        yield from [_by_script(said, {script_of(word.text) for word in words})] if missing else []
        return

    def is_open(word: TimedWord, line: Segment) -> bool:
        may_be_cut = isinstance(line, Shown) or len(scripts_of(word.text)) > 1
        is_judged = word.parts or word.language_probability is not None
        return not word.language or (word.language in codes and may_be_cut and not is_judged)

    def sentence(one: _Said) -> list[Word]:
        spoken = (word for word in one.words if word.language != _NONE)
        return [Word(word.text, word.language * (word.language in codes)) for word in spoken]

    if not (unsettled := [one for one in said if any(is_open(w, one.line) for w in one.words)]):
        return
    labeller = model.labeller if model else Labeller.learn(map(sentence, said), codes, spelling)
    for one in unsettled:
        places = [n for n, word in enumerate(one.words) if word.language != _NONE]
        for n, (language, chance, parts) in zip(places, labeller.label(sentence(one)), strict=True):
            if is_open(word := one.words[n], one.line):
                sure = None if word.language else chance
                one.words[n] = replace(
                    word, language=language, language_probability=sure, parts=parts
                )
    if missing:
        source = "by the model" if model else "from their spelling and neighbours"
        yield f"Languages: those of {counted(missing, 'word')} are guessed {source}"


def _by_script(said: Sequence[_Said], scripts: set[str]) -> str:
    if len(scripts - {""}) < 2:
        raise InputError(
            "the transcripts do not tag their languages, and have one script; name the languages, "
            "the main one first, as in `--language qu --language es`, or give `--model`"
        )
    for one in said:
        for n, word in enumerate(one.words):
            if not word.language:
                parts = tuple(
                    (part, scripts_of(part)[0]) for part in script_parts(word.text, scripts)
                )
                one.words[n] = replace(word, language=parts[0][1], parts=parts if parts[1:] else ())
    return "Languages: each script counts as one; `--language` names them"
