"""Which phones are alike, by panphon's articulatory features of their IPA: classes for decision
trees, and distances."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from mixphone.lang.lexicon.lexicon import NON_SPEECH, SILENCE, Phone

Features = dict[str, int]  # feature -> 1, -1, or 0 where it does not apply

# Common spellings that panphon lacks. Its own r-coloured vowels have the features of ʊ.
_RESPELT = str.maketrans(
    {"g": "ɡ", "ɝ": "əɹ", "ɚ": "əɹ", "˞": "ɹ", "ᵻ": "ɨ", "ᵿ": "ʉ", ":": "ː"}
    | {"ʧ": "tʃ", "ʤ": "dʒ", "ʦ": "ts", "ʣ": "dz", "ʨ": "tɕ", "ʥ": "dʑ"}
)
_IGNORED = re.compile(r"[\dˈˌ˥-˩.\s\u035c\u0361]")  # tone, stress, syllable breaks, tie bars
_AFFRICATE = re.compile(r"tʃ|dʒ|ts|dz|tɕ|dʑ|ʈʂ|ɖʐ|pf|tɬ")
_DIACRITICS = ("Mn", "Lm", "Sk")

# These two distances are less than that of any one feature, so they only settle ties.
OTHER_LANGUAGE = 0.05
OTHER_SYMBOL = 0.1  # some symbols, such as r and ɾ, have the same features
UNREADABLE = 100.0  # the distance from a symbol that is not IPA

# A class is a list of feature values; "|" parts alternatives.
MANNERS = {
    "vowel": "+syl -cons",
    "consonant": "-syl | +cons",
    "obstruent": "-son",
    "plosive": "-son -cont -delrel",
    "affricate": "-son -cont +delrel",
    "plosive or affricate": "-son -cont",
    "fricative": "-son +cont",
    "sibilant": "-son +strid +cor",
    "nasal": "+nas +cons",
    "liquid": "+son +cor -nas",
    "rhotic": "+son +cor -nas -lat",
    "glide": "-syl -cons +voi -cor",
    "approximant": "-syl +son +cont +voi",
    "sonorant consonant": "-syl +son +voi",
}
PLACES = {
    "labial": "-syl +lab",
    "coronal": "-syl +cor",
    "dental or alveolar": "-syl +cor +ant",
    "postalveolar or retroflex": "-syl +cor -ant",
    "palatal": "-syl +hi -back -ant",
    "velar": "-syl +hi +back",
    "guttural": "-syl -hi +back",
}
HEIGHTS = {"high": "+hi", "mid": "-hi -lo", "low": "+lo"}
COLOURS = {"front": "-back", "back": "+back", "rounded": "+round", "unrounded": "-round"}
NATURAL_CLASSES = {
    **MANNERS,
    **PLACES,
    **{
        f"{voicing} {manner}": f"{value} {MANNERS[manner]}"
        for voicing, value in {"voiced": "+voi", "voiceless": "-voi"}.items()
        for manner in ("obstruent", "plosive", "affricate", "fricative", "sibilant")
    },
    **{
        f"{place} {manner}": f"{values} {MANNERS[manner]}"
        for place, values in PLACES.items()
        for manner in ("obstruent", "plosive", "fricative", "nasal")
    },
    **{f"{name} vowel": f"+syl -cons {value}" for name, value in (HEIGHTS | COLOURS).items()},
    **{
        f"{height} {colour} vowel": f"+syl -cons {HEIGHTS[height]} {COLOURS[colour]}"
        for height in HEIGHTS
        for colour in COLOURS
    },
    "like i or j": "-cons +hi -back -cor",
    "like u or w": "-cons +hi +back +round",
}


@cache
def segments(ipa: str) -> tuple[str, ...]:
    """Return a symbol's sounds: two for a diphthong, one for an affricate, none if not IPA."""
    text = _IGNORED.sub("", unicodedata.normalize("NFD", ipa).translate(_RESPELT))
    text = text.replace("tʂ", "ʈʂ").replace("dʐ", "ɖʐ")
    text = _AFFRICATE.sub(lambda match: "\u0361".join(match[0]), text)
    found = []
    while text:
        if length := max((n for n in range(1, len(text) + 1) if text[:n] in _table()), default=0):
            found.append(text[:length])
        elif unicodedata.category(text[0]) not in _DIACRITICS:
            return ()
        text = text[length or 1 :]  # a diacritic that panphon does not know is passed over
    return tuple(found)


def features(segment: str) -> Features:
    return {name: "-0+".index(_table()[segment][name]) - 1 for name in weights()}


@cache
def weights() -> dict[str, float]:
    """Return how much a difference in each feature counts."""
    return {name: float(weight) for name, weight in _rows("feature_weights.csv")[0].items()}


@cache
def _table() -> dict[str, dict[str, str]]:
    return {unicodedata.normalize("NFD", row["ipa"]): row for row in _rows("ipa_all.csv")}


def _rows(name: str) -> list[dict[str, str]]:
    # Read directly: panphon.FeatureTable takes seconds to load, and needs a UTF-8 locale.
    package = find_spec("panphon")  # the distribution is `panphon` or `ilt-panphon`
    if not package or not package.origin:
        raise ModuleNotFoundError("No module named 'panphon'")
    table = Path(package.origin).parent / "data" / name
    return list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))


def phone_classes(phones: Sequence[Phone]) -> dict[str, np.ndarray]:
    """Return a mask over `phones` for each named class. None is empty, full or like another."""
    classes: dict[tuple[bool, ...], str] = {}
    for name, members in _candidates(phones):
        if any(members) and not all(members):
            classes.setdefault(tuple(members), name)
    return {name: np.array(members) for members, name in classes.items()}


def broad_classes(phones: Sequence[Phone]) -> np.ndarray:
    """Return each phone's class in Yeh and Lee: 0 vowel, 1 plosive, 2 affricate or voiceless
    fricative, 3 voiced consonant. A symbol that is not IPA has 4, and non-speech has -1."""
    kinds = (MANNERS["vowel"], MANNERS["plosive"], f"{MANNERS['affricate']} | -voi", "+voi")
    found = [
        next((n for n, kind in enumerate(kinds) if _fits(sound, kind)), len(kinds))
        for sound in _edges(phones)[0]
    ]
    return np.where([bool(phone.language) for phone in phones], found, -1)


def _candidates(phones: Sequence[Phone]) -> Iterator[tuple[str, list[bool]]]:
    yield "silence", [phone == NON_SPEECH[SILENCE] for phone in phones]
    yield "non-speech", [not phone.language for phone in phones]
    firsts, lasts = _edges(phones)
    single = {sign + name: sign + name for name in weights() for sign in "+-"}
    for name, definition in (NATURAL_CLASSES | single).items():
        starts = [_fits(sound, definition) for sound in firsts]
        ends = [_fits(sound, definition) for sound in lasts]
        # A neighbour's context is only the near end of a diphthong.
        if starts == ends:
            yield name, starts
        else:
            yield f"starts {name}", starts
            yield f"ends {name}", ends
    pairs = zip(firsts, lasts, strict=True)
    yield "diphthong", [a != b and _fits(a, "+syl") and _fits(b, "-cons -cor") for a, b in pairs]
    for language in sorted({phone.language for phone in phones} - {""}):
        yield f"language {language}", [phone.language == language for phone in phones]
    sounds = [_sound(phone) for phone in phones]
    for phone, wanted in zip(phones, sounds, strict=True):
        if phone.language:
            yield f"/{phone.ipa}/", [sound == wanted for sound in sounds]
    for phone in phones:
        yield f"phone {phone.name}", [other == phone for other in phones]


def phone_distances(phones: Sequence[Phone]) -> np.ndarray:
    """Return the (phones, phones) weighted differences in features, averaged over the phones' first
    and last segments."""
    distances = np.zeros((len(phones), len(phones)))
    for edge in _edges(phones):
        for name, weight in weights().items():
            values = np.array([sound.get(name, 0) for sound in edge])
            distances += weight * np.abs(values[:, None] - values) / 4  # + to - is 2, at 2 edges
    unreadable = np.array([not segments(phone.ipa) for phone in phones], dtype=bool)
    other_symbol = _differ([_sound(phone) for phone in phones])
    distances[(unreadable[:, None] | unreadable) & other_symbol] = UNREADABLE
    distances += OTHER_SYMBOL * other_symbol
    distances += OTHER_LANGUAGE * _differ([phone.language for phone in phones])
    distances[_differ([bool(phone.language) for phone in phones])] = np.inf
    return distances


def approximate(phone: Phone, inventory: Sequence[Phone]) -> list[Phone]:
    """Return the nearest phone of `inventory`, or several in a row for a phone such as ɔːɹ."""
    known = {segments(other.ipa) for other in inventory}
    parts, rest = [], segments(phone.ipa)
    while rest:
        length = next((n for n in range(len(rest), 1, -1) if rest[:n] in known), 1)
        parts.append(phone._replace(ipa="".join(rest[:length])))
        rest = rest[length:]
    parts = parts or [phone]
    distances = phone_distances([*parts, *inventory])[: len(parts), len(parts) :]
    return [inventory[index] for index in distances.argmin(axis=1)]


def _edges(phones: Sequence[Phone]) -> tuple[list[Features], list[Features]]:
    """Return the features of each phone's first and last segment; none if it is not IPA."""
    parts = [segments(phone.ipa) for phone in phones]
    firsts = [features(part[0]) if part else {} for part in parts]
    lasts = [features(part[-1]) if part else {} for part in parts]
    return firsts, lasts


def _fits(sound: Features, definition: str) -> bool:
    return any(
        all(sound.get(value[1:]) == (1 if value[0] == "+" else -1) for value in option.split())
        for option in definition.split("|")
    )


def _sound(phone: Phone) -> str:
    """Return a text that is the same for every way of typing one sound."""
    return "".join(segments(phone.ipa)) or phone.ipa or phone.symbol


def _differ(values: Sequence[object]) -> np.ndarray:
    array = np.array(values)
    return array[:, None] != array
