"""Languages' codes and names, and wordfreq's lists of how common their words are."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache

import langcodes
from langcodes.data_dicts import MACROLANGUAGES
from langcodes.registry_parser import parse_registry

from mixphone.formats.text_files import without_accents

# The languages that translations are usually in, with their names in several languages.
TRANSLATED_INTO = {
    "en": r"eng?|engl(ish|isch)|ingles|anglais|inggris|англ\w*",
    "es": r"es|spa|esp|span(ish|isch)|espa(n|nh|gn)ol|castellano|испанск\w*",
    "fr": r"fr[ae]?|french|franc(ais|es)|franzosisch|французск\w*",
    "pt": r"pt|por|portug(uese?|ais|iesisch)",
    "de": r"deu?|ger(man)?|deutsch|aleman|allemand|alemao|немецк\w*",
    "ru": r"rus?|russ(ian|isch|e|o)|ruso|рус|русск\w*",
    "id": r"ind|indo(nesian?)?|malay|melayu",
    "zh": r"zho?|cmn|chinese|mandarin|中文|汉语",
    "nl": r"nld?|dutch|nederlands",
    "it": r"ita|italiano?",
    "ar": r"ara|arab(ic|e)",
    "hi": r"hin|hindi",
    "tpi": r"tpi|pisin",
    "sw": r"sw[ah]|(ki)?swahili",
}
# Languages whose word list has another code. Bosnian, Croatian, Montenegrin and Serbian share one.
_LISTS = {"bs": "sh", "hr": "sh", "sr": "sh", "no": "nb", "zlm": "ms"}


@lru_cache(maxsize=1024)
def base_code(code: str) -> str:
    """Return the same code for `spa`, `es` and `es-MX`."""
    try:
        return langcodes.Language.get(code).prefer_macrolanguage().language or ""
    except ValueError:
        return code.lower()


@lru_cache(maxsize=1024)
def language_meant(label: str | None, codes: tuple[str, ...]) -> str | None:
    """Return which of `codes` a label such as `Spanish`, `spa` or `es-EC` means.

    None means that it names another language, or several.
    """
    if not label:
        return None
    for code in codes:
        if code.lower().replace("_", "-") == label.lower().replace("_", "-"):
            return code
    for meanings in _meanings(label):
        for fits in (str.__eq__, _is_variety):
            fitting = [c for c in codes if any(fits(base_code(c), base_code(m)) for m in meanings)]
            if fitting:
                return fitting[0] if len(set(map(base_code, fitting))) == 1 else None
    return None


def _meanings(label: str) -> Iterator[set[str]]:
    """Yield the codes that a label may stand for, by its likeliest reading first."""
    name, names = _plain(label), _english_names()
    first, *rest = re.split("[-_]", name)
    if len(first) <= 3 and (langcodes.tag_is_valid(label) or not rest):  # `hi-en` is a mixture
        yield {label}
    if name in names:
        yield names[name]
    elif len(name) > 3 or not name.isascii():  # a code is no part of a name
        yield {code for code, spelt in TRANSLATED_INTO.items() if re.fullmatch(spelt, name)}
        yield names.get(name.partition(" ")[2], set())  # Mexican Spanish
        yield {code for full in names if f" {name} " in f" {full} " for code in names[full]}


def _is_variety(code: str, other: str) -> bool:
    """Whether either language is a member of the other, as Imbabura Quichua is of Quechua."""
    return MACROLANGUAGES.get(code) == other or MACROLANGUAGES.get(other) == code


def code_of(label: str) -> str:
    """Return the code of a language that is given by a code or by its name, or else ""."""
    if langcodes.tag_is_valid(label):
        return base_code(label)
    name = _plain(label)
    spelt = {code for code, names in TRANSLATED_INTO.items() if re.fullmatch(names, name)}
    codes = set(map(base_code, spelt or _english_names().get(name, set())))
    return codes.pop() if len(codes) == 1 else ""


def name_of(code: str) -> str:
    """Return a language's English name, or its code if it has none."""
    return _registry().get(base_code(code) if code not in _registry() else code, [code])[0]


def languages_named(text: str, most: int = 20) -> list[dict[str, str]]:
    """Return the code and name of the languages that a user may mean, the likeliest first."""
    if not (text := _plain(text)):
        return []
    spelt = [code for code, names in TRANSLATED_INTO.items() if re.fullmatch(names, text)]
    ranks: dict[str, tuple[bool, int, bool, int, str]] = {}
    for name, codes in _english_names().items():
        for code in codes if text in name else ():
            # The languages that have codes of two letters are the big ones.
            rank = name != text, len(code), not name.startswith(text), len(name), code
            ranks[code] = min(rank, ranks.get(code, rank))
    ranked = sorted(ranks, key=ranks.__getitem__) or _spelt_alike(text)
    exact = [code for code in ranked if code in _english_names().get(text, ())]
    found = dict.fromkeys([*exact, *spelt, *[text] * (text in _registry()), *ranked])
    return [{"code": code, "name": ", ".join(_registry()[code])} for code in list(found)[:most]]


def _spelt_alike(text: str) -> list[str]:
    """A language's name is often spelt in several ways, of which the registry has one."""

    def said(name: str) -> str:
        for letters, sound in (("qu|q|c(?!h)", "k"), ("hu|ou|w|o", "u"), ("[ey]", "i")):
            name = re.sub(letters, sound, name)
        return name

    codes, wanted = defaultdict[str, list[str]](list), said(text)
    for name, named in _english_names().items():
        for word in name.split():
            codes[said(word)] += named
    alike = get_close_matches(wanted, codes, cutoff=0.8)
    return [code for word in alike for code in sorted(codes[word], key=lambda c: (len(c), c))]


@cache
def _registry() -> dict[str, list[str]]:
    """Return the names of each code in IANA's registry of languages."""
    entries = (entry for entry in parse_registry() if entry["Type"] == "language")
    return {entry["Subtag"]: entry["Description"] for entry in entries}


@cache
def _english_names() -> dict[str, set[str]]:
    """Return the codes of each name."""
    codes = defaultdict(set)
    for code, names in _registry().items():
        for name in names:
            codes[_plain(name)].add(code)
    return dict(codes)


def _plain(name: str) -> str:
    """Return a name without capitals, accents or a remark in brackets."""
    return without_accents(name).partition("(")[0].strip()


class WordFrequencies(Mapping[str, float]):
    """One language's words, commonest first. It is empty if the language has no list.

    The list spells words in wordfreq's normal form: case-folded, with no vowel points, and with
    Serbian in Latin letters. A word is looked up by that form, so any spelling of it is found.
    """

    def __init__(self, code: str, size: str = "best") -> None:
        import wordfreq

        language = base_code(code)
        # Not wordfreq's nearest match, which for Quechua is Spanish.
        self._list, self._size = _LISTS.get(language, language), size
        self.language = language if self._list in wordfreq.available_languages(size) else None
        self.normal_form = cache(self._normal_form)

    def __getitem__(self, word: str) -> float:
        return self._frequencies[self.normal_form(word)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frequencies)

    def __len__(self) -> int:
        return len(self._frequencies)

    @cached_property
    def _frequencies(self) -> dict[str, float]:
        import wordfreq

        return wordfreq.get_frequency_dict(self._list, self._size) if self.language else {}

    def _normal_form(self, word: str) -> str:
        from wordfreq.preprocess import preprocess_text

        if not self.language:
            return word
        return preprocess_text(word.replace("’", "'"), self.language)  # type: ignore[arg-type]
