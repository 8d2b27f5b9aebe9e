"""Pronouncing the words that a lexicon lacks: by a voice, by spelling rules, or by letters."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from mixphone.formats.tables import table_rows
from mixphone.lang.lexicon.entries import Entries, ranked
from mixphone.lang.lexicon.g2p import fault, read_aloud
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    Lexicon,
    Phone,
    Pronouncer,
    Pronunciation,
    Rule,
    Word,
)
from mixphone.lang.lexicon.phonetics import approximate, segments
from mixphone.lang.text.orthography import (
    PLAIN,
    Orthography,
    is_marker,
    is_silent,
    script_of,
    script_parts,
)
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.problems import ADD_WORDS, InputError, Problems, counted, some

NO_VOICE = "install the voice, or give the new words in a lexicon"
VIRAMA = 9  # Unicode's combining class of the signs that remove a consonant's vowel
VARIANT = 0.5  # the probability of a further pronunciation, relative to the first
EDGE = "#"  # of a word, in a rule's context
SILENT_MARKS = ("-", "–", "∅", "Ø", "0")  # what a rule may give as the phones of a silent letter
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

Phones = tuple[Phone, ...]


def read_rules(
    path: Path,
    problems: Problems,
    encoding: str | None = None,
    orthography: Orthography = PLAIN,
    language: str = "",
) -> tuple[Rule, ...]:
    """Read a table of spelling rules. They are sorted, so the file's order does not matter."""
    found: dict[tuple[str, str, str], tuple[Rule, int]] = {}
    errors = problems.count("error")
    for number, cells in table_rows(path, _COLUMNS, problems, encoding):
        where, line = f"{path}:{number}", " ".join(filter(None, cells))
        if (rule := _parse_rule(line, orthography, language)) is None:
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


def _parse_rule(line: str, orthography: Orthography, language: str) -> Rule | None:
    if len(line := " ".join(line.split())) > _LONGEST:
        return None
    line = _ARROW.sub(" ", unicodedata.normalize("NFC", line), count=1)
    match = _RULE.fullmatch(line)
    # A lone slash is what the comment sign leaves of `/ # _`.
    if not match or match["phones"].split()[-1] == "/":
        return None
    phones = (phone.strip("/[]") for phone in match["phones"].split())
    letters, before, after = (
        _decomposed("".join((match[part] or "").split()), orthography, language)
        for part in ("letters", "before", "after")
    )
    spoken = tuple(phone for phone in phones if phone and phone not in SILENT_MARKS)
    if not letters:  # they were all invisible
        return None
    return Rule(letters.strip("<>⟨⟩") or letters, spoken, before, after)


def _decomposed(text: str, orthography: Orthography, language: str) -> str:
    """Return text as rules see it: in lower case and NFD, so a Hangul syllable is its letters."""
    plain = replace(orthography, words=()) if text in orthography.words else orthography
    return unicodedata.normalize("NFD", plain.lower(plain.normalise(text), language))


class RuleReader:
    """Pronounces words from left to right. The longest rule that fits wins, and then the one with
    the narrowest context. A letter with no rule is its own phone."""

    def __init__(
        self, rules: Iterable[Rule], orthography: Orthography = PLAIN, language: str = ""
    ) -> None:
        self._orthography, self._language = orthography, language
        self.unruled: dict[str, str] = {}  # each letter that stood for itself, and a word with it
        self._rules = defaultdict(list)
        for rule in sorted(rules, key=lambda r: (-len(r.letters), -len(r.before + r.after))):
            self._rules[rule.letters[:1]].append(rule)

    def __call__(self, spelling: str) -> tuple[str, ...]:
        """Return a word's phones. A number or a sign has none, unless rules cover it."""
        text = EDGE + _decomposed(spelling, self._orthography, self._language) + EDGE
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


def pronounce(words: Iterable[Word], lexicon: Lexicon, problems: Problems) -> Entries:
    """Return the pronunciations of those words that can be pronounced, in a fixed order."""
    is_letter = "@" in lexicon.orthography.inside
    sayable = {
        w for w in words if not is_marker(w.spelling) and (is_letter or "@" not in w.spelling)
    }
    ordered = sorted(sayable, key=lambda word: (lexicon.languages.index(word.language), word))
    parts = {word: _parts(word, lexicon) for word in ordered}
    said = {part: _listed(part, lexicon) for word in parts for part in parts[word]}
    for speller in lexicon.spellers:
        if unlisted := [w for w in said if w.language == speller.language and not said[w]]:
            try:
                said |= _spell(unlisted, speller, lexicon.orthography, problems)
            except InputError as error:
                problems.warn(f"language {speller.language}", str(error), NO_VOICE)
    return {w: _joined([said[p] for p in parts[w]]) for w in parts if all(map(said.get, parts[w]))}


def _joined(parts: list[list[Phones]]) -> dict[Phones, float]:
    """Join the parts' first pronunciations, then their second ones, and so on."""
    ways = (
        tuple(phone for part in parts for phone in part[min(rank, len(part) - 1)])
        for rank in range(max(map(len, parts)))
    )
    return {phones: VARIANT if rank else 1.0 for rank, phones in enumerate(ways)}


def _parts(word: Word, lexicon: Lexicon) -> list[Word]:
    """Cut a word of two scripts into parts, each in the language that has its script."""
    writers = {script: code for code, script in reversed(lexicon.scripts.items())}
    writers[lexicon.scripts[word.language]] = word.language
    parts = script_parts(word.spelling, writers)
    if len(parts) == 1:
        return [word]
    spellings = filter(None, map(_standing_alone, parts))
    return [Word(part, writers.get(script_of(part), word.language)) for part in spellings]


def _standing_alone(ending: str) -> str:
    """An Indic vowel sign needs a consonant before it, so `ിൽ` is read as `ഇൽ`."""
    if unicodedata.combining(ending[0]) == VIRAMA:
        return ending[1:]
    with suppress(KeyError):
        name = unicodedata.name(ending[0], "").replace("VOWEL SIGN", "LETTER")
        return unicodedata.lookup(name) + ending[1:]
    return ending


def _listed(word: Word, lexicon: Lexicon) -> list[Phones]:
    """Return a list of the word's likeliest pronunciation, which is empty if it has none yet."""
    found = (n for n in lexicon.matches(*word) if n < len(lexicon.pronunciations))
    phones = next((lexicon.pronunciations[n][0].phones for n in found), ())
    return [tuple(lexicon.phones[phone] for phone in phones)] if phones else []


def _spell(
    words: list[Word], speller: Pronouncer, orthography: Orthography, problems: Problems
) -> dict[Word, list[Phones]]:
    """Pronounce one language's words. Letters stand in for the voice where that fails."""
    code, reader = speller.language, RuleReader(speller.rules, orthography, speller.language)
    spellings, pronounced = [word.spelling for word in words], {}
    readings = read_aloud(spellings, speller.voice) if speller.voice else [None] * len(words)
    for word, reading in zip(words, readings, strict=True):
        if why := reading and fault(word.spelling, reading):
            cause = f"the voice {speller.voice} {why} for {word.spelling!r}"
            advice = "check the word's language and spelling, or give its phones in a lexicon"
            problems.warn(
                f"languages.{code}.g2p", f"{cause}, so its letters serve as phones", advice
            )
        ways = (
            [reading.phones, *reading.variants] if reading and not why else [reader(word.spelling)]
        )
        pronounced[word] = [tuple(Phone(ipa, code, ipa) for ipa in way) for way in ways if way]
    for letter, spelling in sorted(reader.unruled.items()) if speller.rules else ():
        cause = f"no rule fits {letter!r}, as in {spelling!r}, so it stands for itself"
        problems.warn(f"languages.{code}.rules", cause, "add a rule for each of these letters")
    return pronounced


def add_words(
    lexicon: Lexicon, tokens: Iterable[str], problems: Problems, where: object = "new words"
) -> Lexicon:
    """Append to a lexicon the tokens that it lacks, pronounced in the phones that it has."""
    tokeniser = Tokeniser(lexicon)
    orthography, missing = lexicon.orthography, set()
    for token in map(orthography.normalise, tokens):
        if token and not is_silent(token) and not lexicon.lookup(token):
            word, written = tokeniser.unknown(token), lexicon.untag(token)[0]
            missing.add(word._replace(spelling=written))
    speech = lexicon.phones[len(NON_SPEECH) :]

    @cache
    def indices(phone: Phone) -> list[int]:
        known = [other for other in speech if other.language == phone.language]
        if phone in known:
            return [lexicon.phones.index(phone)]
        # A letter of another script is near to nothing.
        nearest = approximate(phone, known or speech) if speech and segments(phone.ipa) else []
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
