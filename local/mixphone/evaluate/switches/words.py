"""Giving each word of a user's text its language: by their tags, or else by a guess."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import regex

from mixphone.corpus.languages import code_of, language_meant
from mixphone.evaluate.switches.counts import Recording
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.inference import infer_orthography
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import (
    HAN,
    Orthography,
    commonest_script,
    is_marker,
    is_script,
    script_of,
    script_parts,
    scripts_of,
    stem_among,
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
GUESS = "?"  # as a token's language, says that its tier of languages does not settle it
_NOT_LANGUAGES = (_NONE, "zxx", "mul", "name")
_HAN = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}]")
_HAN_SPACE = regex.compile(rf"{_HAN.pattern} +(?={_HAN.pattern})")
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

    def tagged(self) -> list[TimedWord]:
        return [word for word in self.words if word.language not in ("", _NONE, GUESS)]

    def spoken(self) -> list[TimedWord]:
        return [word for word in self.words if word.language != _NONE]


def with_languages(
    recordings: Sequence[Recording],
    codes: Sequence[str],
    model: "ModelFile | None",
    known: Sequence[Word] = (),
) -> tuple[list[Recording], list[str]]:
    """Return the recordings with words in place of each `Line`, and how their languages were told.
    `codes` begin with the main language, and may be empty. `known` words keep their languages."""
    every = [(n, segment) for n, one in enumerate(recordings) for segment in one.segments]
    if not (lines := [(n, s) for n, s in every if isinstance(s, Line)]):
        return list(recordings), []
    texts = [line.text for _, line in lines]
    if model:
        notes = Tokeniser.for_texts(model.lexicon, texts).conventions
        orthography = replace(model.lexicon.orthography, notes=notes.stated())
    else:
        # Tags that are longer than a code would make @ look like a letter.
        plain = [regex.sub(r"@([A-Za-z]{4,})", _shortened, text) for text in texts]
        orthography = infer_orthography(plain, codes or [""])
    # A hyphen often joins a stem to another language's ending.
    orthography = replace(orthography, inside=orthography.inside.replace("-", "") + "-")
    han = sum(len(_HAN.findall(text)) for text in texts)
    if sum(len(_HAN_SPACE.findall(text)) for text in texts) < han / 6:  # no one has cut its words
        orthography = replace(orthography, unspaced=[*orthography.unspaced, HAN])
    unread = Counter[str]()
    said = [_Said(n, line, list(_words(line, orthography, codes, unread))) for n, line in lines]
    told = [f"Notes: {line}" for line in orthography.conventions.decisions(texts)]
    if unread:
        told.append(f"Tags that name no language, whose words are passed over: {some([*unread])}")
    own = [one for one in said if not isinstance(one.line, Shown)]
    told += _by_tags(own, codes, [one.name for one in recordings])
    told += _by_guess(said, codes, model, orthography, known)
    done = iter(said)

    def worded(segment: Segment) -> Segment:
        if not isinstance(segment, Line):
            return segment
        words = (replace(w, language="") if w.language == _NONE else w for w in next(done).words)
        return Segment(tuple(words), segment.speaker, span=segment.span)

    return [one._replace(segments=list(map(worded, one.segments))) for one in recordings], told


def _shortened(tag: regex.Match[str]) -> str:
    return f"@{_NONE}" if tag[1].lower() in (*_NOT_LANGUAGES, MIXED) or code_of(tag[1]) else tag[0]


def language_tagged(tag: str, codes: Sequence[str]) -> str:
    """Return the language that a tag names, as `codes` write it if it is among them, or else "".
    A short tag that is no standard's, such as `L2` or `kz`, is a language of that name."""
    if tag.lower() in (*_NOT_LANGUAGES, MIXED, GUESS):
        return ""
    if is_script(tag):  # which stands for a language in our own table
        return language_meant(tag, tuple(codes)) or tag
    is_short = len(tag) in (2, 3) and tag.isalnum()
    return language_meant(tag, tuple(codes)) or code_of(tag) or tag.lower() * is_short


def _words(
    line: Line, orthography: Orthography, codes: Sequence[str], unread: Counter[str]
) -> Iterator[TimedWord]:
    """Yield what was said, with the languages that tags give. Other tags are added to `unread`."""
    if isinstance(line, Shown):
        yield from (replace(word, language=word.language or _NONE) for word in line.words)
        return
    tokens = orthography.conventions.tokens(line.text)
    for token, (written, parts) in zip(line.words, tokens, strict=True):
        chat, pieces = _CHAT.search(written), ((p, orthography.split_speech(p.text)) for p in parts)
        for n, (part, text, tag) in enumerate((p, *word) for p, words in pieces for word in words):
            word = replace(token, text=text, joined=n > 0 and orthography.is_unspaced(text[0]))
            tags = [chat[1], chat[3] or ""] if chat else [tag or token.language, ""]
            stem, ending = (tag and language_tagged(tag, codes) for tag in tags)
            is_word = part.kind != "nonword" and not is_marker(text) and script_of(text)
            if is_word and tags[0].lower() in ("", MIXED, GUESS):
                yield replace(word, language=tags[0].lower())
            elif stem and not (chat and chat[2] == "&"):  # a tag does not say where a word is cut
                yield replace(
                    word, language=stem, parts=((text, stem), ("", ending)) * bool(ending)
                )
            else:
                unread.update(tags[:1] if is_word and not stem else [])
                yield replace(word, language=_NONE)


def _by_tags(said: Sequence[_Said], codes: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    """If the user marks switches, put each unmarked word in its line's language or the main one.
    Words that the marks do not reach are left to be guessed."""
    stated = [language_tagged(one.line.language or "", codes) for one in said]
    main = next(filter(None, [*codes, *(code for code, _ in Counter(stated).most_common())]), "")
    yield from _with_mixed(said, main or UNTAGGED, codes[1:])
    tagged = [word for one in said for word in one.tagged()]
    sizes, has_tags = Counter[int](), {one.recording for one in said if one.tagged()}
    for one in said:
        sizes[one.recording] += len(one.spoken())
    # With no languages named there is nothing to guess by, so the tags must be all that there are.
    is_thorough = len(tagged) >= max(TAGGED * sizes.total() * bool(codes), 1)
    bare = [n for n in sizes if codes and sizes[n] >= LONG and n not in has_tags]
    by_line = len(set(stated) - {""}) > 1
    usual = [
        language * by_line or (language or main or UNTAGGED) * (is_thorough and n not in bare)
        for n, language in zip((one.recording for one in said), stated, strict=True)
    ]
    texts = defaultdict[str, list[str]](list)
    for one, language in zip(said, usual, strict=True):
        texts[language] += (word.text for word in one.words if not word.language)
    scripts = {language: commonest_script(texts[language]) for language in texts}
    tagged_scripts = {script_of(word.text) for word in tagged}
    for one, language in zip(said, usual, strict=True):
        for n, word in enumerate(one.words):
            # People do not tag a language that its script shows.
            is_usual = {*scripts_of(word.text)} <= {scripts[language], *tagged_scripts}
            if word.language in ("", GUESS):
                one.words[n] = replace(word, language=language * (is_usual and not word.language))
    if not any(usual):
        return
    rest = f"in their line's language, or else {main}" if any(stated) else main or UNTAGGED
    advice = "" if main else "; `--language` names their language"
    if is_thorough:
        amount = counted(len(tagged), "word")
        yield f"Languages: {amount} have tags, and the others count as {rest}{advice}"
    else:
        yield "Languages: words count as in their line's language"
    if not any(word.parts for word in tagged):
        yield "Mixed words: none is tagged as `word@mixed`, so a tagged one needs two scripts"
    if bare and not by_line:
        yield f"Recordings with no tags: {some([names[n] for n in bare])}"


def _with_mixed(said: Sequence[_Said], main: str, guests: Sequence[str]) -> Iterator[str]:
    """Give each word that is tagged as mixed a stem of the guest that has the most tags."""
    tags = Counter(word.language for one in said for word in one.tagged())
    if tags.pop(MIXED, 0):
        guests = list(dict.fromkeys(code for code in (*guests, *tags) if code != main))
        stem = max(guests, key=tags.__getitem__, default="other")
        for one in said:
            for n, word in enumerate(one.words):
                if word.language == MIXED:
                    one.words[n] = replace(
                        word, language=stem, parts=((word.text, stem), ("", main))
                    )
        if guests[1:]:
            yield f"Mixed words: `@mixed` has a stem of {stem}; tag others as in `word@s:eng+spa`"


def _by_guess(
    said: Sequence[_Said],
    codes: Sequence[str],
    model: "ModelFile | None",
    spelling: Orthography,
    known: Sequence[Word],
) -> Iterator[str]:
    """Guess the languages that are missing. A tagged word is cut only where its script changes."""
    words = [word for one in said for word in one.spoken()]
    missing = sum(not word.language for word in words)
    tagged = Counter(word.language for word in words if word.language)
    if not codes[1:]:
        codes = list(dict.fromkeys([*codes, *(code for code, _ in tagged.most_common())]))
    if not (model or codes[1:]):
        yield from [_by_script(said, [word.text for word in words])] if missing else []
        return

    def is_open(word: TimedWord, line: Segment) -> bool:
        may_be_cut = isinstance(line, Shown) or len(scripts_of(word.text)) > 1
        is_judged = word.parts or word.language_probability is not None
        return not word.language or (word.language in codes and may_be_cut and not is_judged)

    def sentence(one: _Said) -> list[Word]:
        return [Word(word.text, word.language * (word.language in codes)) for word in one.spoken()]

    if not (unsettled := [one for one in said if any(is_open(w, one.line) for w in one.words)]):
        return
    sentences = map(sentence, said)
    labeller = model.labeller if model else Labeller.learn(sentences, codes, spelling, known)
    scripts = set(labeller.scripts.values())
    for one in unsettled:
        places = [n for n, word in enumerate(one.words) if word.language != _NONE]
        for n, (language, chance, parts) in zip(places, labeller.label(sentence(one)), strict=True):
            word = one.words[n]
            is_stated = word.language or labeller.languages_of(word.text)
            if not is_stated and scripts.isdisjoint(scripts_of(word.text)):  # of a further language
                one.words[n] = replace(word, language=script_of(word.text))
            elif is_open(word, one.line):
                sure = None if word.language else chance
                one.words[n] = replace(
                    word, language=language, language_probability=sure, parts=parts
                )
    if missing:
        source = "by the model" if model else "from their spelling and neighbours"
        yield f"Languages: those of {counted(missing, 'word')} are guessed {source}"
        found = {word.language for one in said for word in one.words}
        for code in (code for code in labeller.languages if code not in found):
            yield (
                f"No word was found to be {code}, which is sought in the {labeller.scripts[code]} "
                f"script. If the text has some, the counts are wrong: tag them as `word@{code}`"
            )


def _by_script(said: Sequence[_Said], texts: Sequence[str]) -> str:
    # A letter that an alphabet borrows, such as θ, is never a whole word's script.
    scripts = {own[0] for own in map(scripts_of, texts) if len(own) == 1}
    if len(scripts) < 2:
        raise InputError(
            "the transcripts do not tag their languages, and have one script; name the languages, "
            "the main one first, as in `--language qu --language es`, or give `--model`"
        )
    main = commonest_script(texts)
    for one in said:
        for n, word in enumerate(one.words):
            if not word.language:
                pieces = script_parts(word.text, scripts)
                own = [min(scripts_of(p), key=lambda script: script not in scripts) for p in pieces]
                parts = tuple(zip(pieces, own, strict=True)) if pieces[1:] else ()
                one.words[n] = replace(word, language=own[stem_among(pieces, main)], parts=parts)
    return "Languages: each script counts as one; `--language` names them"
