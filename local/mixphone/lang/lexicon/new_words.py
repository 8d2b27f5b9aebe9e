"""Pronouncing the words that a lexicon lacks."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from mixphone.formats.lines import table_rows
from mixphone.lang.lexicon.entries import Entries, ranked
from mixphone.lang.lexicon.g2p import fault, read_aloud
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    Lexicon,
    Phone,
    Pronunciation,
    Rule,
    Speller,
    Word,
)
from mixphone.lang.lexicon.phonetics import approximate, segments
from mixphone.lang.messages import ADD_WORDS, counted, some
from mixphone.lang.text.orthography import PLAIN, Orthography, is_marker, is_silent
from mixphone.lang.text.scripts import script_of, script_parts
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import InputError, Problems

# MERGED from rules
# Pronunciations from a table of spelling rules, or from the letters themselves.

EDGE = "#"
SILENT_MARKS = ("-", "–", "∅", "Ø", "0")
_COLUMNS = (
    r"(letter|grapheme|spelling)s?|orthography",
    r"(phone|phoneme|sound|pronunciation)s?|ipa",
    r"(context|environment)s?",
)
_LETTER = re.compile(".[\u0300-\u036f]*")  # with its accents
_ARROW = re.compile(r"\s*(->|=>|→)\s*|\s[>=]\s")
_RULE = re.compile(
    r"""(?P<letters> [^\s,;#_]+ ) \s+ (?P<phones> [^_#,;]+? )
        (?: (?: \s*/\s* | \s+(?=\S*_) )
            (?P<before> \#?[\w'’:!?˥-˩\s]*? ) _+ (?P<after> [\w'’:!?˥-˩\s]*\#? ) )?""",
    re.VERBOSE,
)
_LONGEST = 200  # characters; the pattern's time grows with their cube
_FORM = "write the letters, their phones (- if silent), and perhaps a context: `n ŋ _#` or `r r #_`"


def read_rules(
    path: Path,
    problems: Problems,
    encoding: str | None = None,
    orthography: Orthography = PLAIN,
    language: str = "",
) -> tuple[Rule, ...]:
    """The rules, in an order that does not depend on the file's."""
    found: dict[tuple[str, str, str], tuple[Rule, int]] = {}
    errors = problems.count("error")
    for number, cells in table_rows(path, _COLUMNS, problems, encoding):
        where, line = f"{path}:{number}", " ".join(filter(None, cells))
        if (rule := _parse(line, orthography, language)) is None:
            problems.error(where, f"{line!r} is not a spelling rule", _FORM)
            continue
        first, its_line = found.setdefault((rule.letters, rule.before, rule.after), (rule, number))
        if first != rule:
            cause = f"{cells[0]!r} has other phones on line {its_line}"
            problems.error(where, cause, "keep one of the rules, or give them different contexts")
        for phone in rule.phones:
            if not segments(phone):
                cause = f"{phone!r} is not IPA, so its phonetic classes are unknown"
                problems.warn(where, cause, "write the phones in IPA, with spaces between them")
    if not found and problems.count("error") == errors:
        problems.error(path, "the file has no rules", _FORM)
    return tuple(sorted(rule for rule, _ in found.values()))


def _parse(line: str, orthography: Orthography, language: str) -> Rule | None:
    if len(line := " ".join(line.split())) > _LONGEST:
        return None
    line = _ARROW.sub(" ", unicodedata.normalize("NFC", line), count=1)
    match = _RULE.fullmatch(line)
    # A lone slash is what the comment sign leaves of `/ # _`.
    if not match or match["phones"].split()[-1] == "/":
        return None
    phones = (phone.strip("/[]") for phone in match["phones"].split())
    letters, before, after = (
        _plain("".join((match[part] or "").split()), orthography, language)
        for part in ("letters", "before", "after")
    )
    spoken = tuple(phone for phone in phones if phone and phone not in SILENT_MARKS)
    if not letters:  # they were all invisible
        return None
    return Rule(letters.strip("<>⟨⟩") or letters, spoken, before, after)


def _plain(text: str, orthography: Orthography, language: str) -> str:
    """Decomposed, so that a Hangul syllable is its letters."""
    plain = replace(orthography, words=()) if text in orthography.words else orthography
    return unicodedata.normalize("NFD", plain.fold(plain.normalise(text), language))


class Reader:
    """Reads words from left to right: the longest rule that fits, then the narrowest context."""

    def __init__(
        self, rules: Iterable[Rule], orthography: Orthography = PLAIN, language: str = ""
    ) -> None:
        self._orthography, self._language = orthography, language
        self.unruled: dict[str, str] = {}  # each letter that stood for itself, and a word with it
        self._rules = defaultdict(list)
        for rule in sorted(rules, key=lambda r: (-len(r.letters), -len(r.before + r.after))):
            self._rules[rule.letters[:1]].append(rule)

    def __call__(self, spelling: str) -> tuple[str, ...]:
        """No phones for a number or sign without rules, since it does not spell its sound."""
        text = EDGE + _plain(spelling, self._orthography, self._language) + EDGE
        ends = {letter.start(): letter.end() for letter in _LETTER.finditer(text)}
        phones: list[str] = []
        at, lettered = 1, any(map(str.isalpha, text))
        while at < len(text) - 1:
            for letters, spoken, before, after in self._rules.get(text[at], ()):
                whole = at + len(letters) in ends  # `n` is no rule for `ñ`
                if whole and text.startswith(letters + after, at) and text.endswith(before, 0, at):
                    phones += spoken
                    at += len(letters)
                    break
            else:
                letter, at = unicodedata.normalize("NFC", text[at : ends[at]]), ends[at]
                if not lettered:
                    return ()
                if self._orthography.is_sound(letter[0]):
                    phones.append(letter)
                    self.unruled.setdefault(letter, spelling)
        return tuple(phones)


# MERGED from new_words

NO_VOICE = "install the voice, or give the new words in a lexicon"
VIRAMA = 9  # Unicode's combining class of the signs that remove a consonant's vowel
VARIANT = 0.5  # the probability of a further pronunciation, relative to the first

Phones = tuple[Phone, ...]


def pronounce(words: Iterable[Word], lexicon: Lexicon, problems: Problems) -> Entries:
    """The pronunciations of each pronounceable word, in a fixed order. Each part of a word of two
    scripts is pronounced by the language that is written in its script."""
    is_letter = "@" in lexicon.orthography.inside
    sayable = (
        w for w in words if not is_marker(w.spelling) and (is_letter or "@" not in w.spelling)
    )
    rank = {code: place for place, code in enumerate(lexicon.languages)}
    ordered = sorted(set(sayable), key=lambda word: (rank[word.language], word.spelling))
    parts = {word: _parts(word, lexicon) for word in ordered}
    pronounced = {part: _listed(part, lexicon) for own in parts.values() for part in own}
    for speller in lexicon.spellers:
        if own := [
            w for w, phones in pronounced.items() if w.language == speller.language and not phones
        ]:
            try:
                pronounced |= _spell(own, speller, lexicon.orthography, problems)
            except InputError as error:
                problems.warn(f"language {speller.language}", str(error), NO_VOICE)
    return {
        word: _joined([pronounced[part] for part in own])
        for word, own in parts.items()
        if all(pronounced[part] for part in own)
    }


def _joined(parts: list[list[Phones]]) -> dict[Phones, float]:
    """The parts' first pronunciations in a row, then their second ones, and so on."""
    ways = (
        tuple(phone for part in parts for phone in part[min(rank, len(part) - 1)])
        for rank in range(max(map(len, parts)))
    )
    return {phones: VARIANT if rank else 1.0 for rank, phones in enumerate(ways)}


def _parts(word: Word, lexicon: Lexicon) -> list[Word]:
    writers = {script: code for code, script in reversed(lexicon.scripts.items())}
    writers[lexicon.scripts[word.language]] = word.language
    parts = script_parts(word.spelling, writers)
    if len(parts) == 1:
        return [word]
    spellings = (_standing_alone(part) for part in parts)
    return [Word(one, writers.get(script_of(one), word.language)) for one in spellings if one]


def _standing_alone(ending: str) -> str:
    """An Indic vowel sign needs a consonant before it, so `ിൽ` is read as `ഇൽ`."""
    if unicodedata.combining(ending[0]) == VIRAMA:
        return ending[1:]
    with suppress(KeyError):
        name = unicodedata.name(ending[0], "").replace("VOWEL SIGN", "LETTER")
        return unicodedata.lookup(name) + ending[1:]
    return ending


def _listed(word: Word, lexicon: Lexicon) -> list[Phones]:
    """Its likeliest pronunciation, if it has one yet."""
    found = (n for n in lexicon.matches(*word) if n < len(lexicon.pronunciations))
    phones = next((lexicon.pronunciations[n][0].phones for n in found), ())
    return [tuple(lexicon.phones[phone] for phone in phones)] if phones else []


def _spell(
    words: list[Word], speller: Speller, orthography: Orthography, problems: Problems
) -> dict[Word, list[Phones]]:
    code, spellings = speller.language, [word.spelling for word in words]
    reader = Reader(speller.rules, orthography, code)
    if speller.voice:
        readings = dict(zip(spellings, read_aloud(spellings, speller.voice), strict=True))
        wrong = {one: why for one, reading in readings.items() if (why := fault(one, reading))}
        pronounced = [
            [reader(one)] if one in wrong else [readings[one].phones, *readings[one].variants]
            for one in spellings
        ]
        for spelling, why in wrong.items():
            problems.warn(
                f"languages.{code}.g2p",
                f"the voice {speller.voice} {why} for {spelling!r}, so its letters serve as phones",
                "check the word's language and spelling, or give its phones in a lexicon",
            )
    else:
        pronounced = [[reader(spelling)] for spelling in spellings]
    for letter, spelling in sorted(reader.unruled.items()) if speller.rules else ():
        problems.warn(
            f"languages.{code}.rules",
            f"no rule fits {letter!r}, as in {spelling!r}, so it stands for itself",
            "add a rule for each of these letters",
        )
    return {
        word: [tuple(Phone(symbol, code, symbol) for symbol in way) for way in ways if way]
        for word, ways in zip(words, pronounced, strict=True)
    }


def add_words(
    lexicon: Lexicon, tokens: Iterable[str], problems: Problems, where: object = "new words"
) -> Lexicon:
    """`lexicon` with the tokens that it lacks appended, pronounced in the phones that it has."""
    tokeniser = Tokeniser(lexicon)
    orthography, missing = lexicon.orthography, set()
    for token in map(orthography.normalise, tokens):
        if token and not is_silent(token) and not lexicon.lookup(token):
            word, written = tokeniser.unknown(token), lexicon.untag(token)[0]
            missing.add(word._replace(spelling=written))
    speech = lexicon.phones[len(NON_SPEECH) :]

    @cache
    def indices(phone: Phone) -> list[int]:
        own = [other for other in speech if other.language == phone.language]
        if phone in own:
            return [lexicon.phones.index(phone)]
        # A letter of another script is near to nothing.
        nearest = approximate(phone, own or speech) if speech and segments(phone.ipa) else []
        return [lexicon.phones.index(other) for other in nearest]

    added: dict[Word, tuple[Pronunciation, ...]] = {}
    for word, ways in pronounce(missing, lexicon, problems).items():
        sayable = {
            tuple(index for phone in phones for index in indices(phone)): weight
            for phones, weight in reversed(ways.items())  # of two that become one, the first wins
            if all(map(indices, phones))
        }
        if sayable:
            added[word] = ranked(sayable)
    if lost := sorted(word.spelling for word in missing - added.keys()):
        cause = f"{counted(len(lost), 'word')} without a pronunciation cannot be recognised: "
        problems.warn(where, cause + some(lost), ADD_WORDS)
    if not added:
        return lexicon
    pronunciations = (*lexicon.pronunciations, *added.values())
    return replace(lexicon, words=(*lexicon.words, *added), pronunciations=pronunciations)
