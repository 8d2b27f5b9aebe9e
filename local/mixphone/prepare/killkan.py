"""Killkan: a Kichwa radio drama with Spanish words."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from mixphone.files import write_text
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.arpa import write_arpa
from mixphone.prepare.github import PublishedClip, Repository, fetch, unpack

TREEBANK = "kc_killkan-ud-test.conllu"  # despite its name, every episode
REPOSITORY = Repository(
    "ctaguchi/killkan",
    "55ddc6743fdb7f0569a7fcdd65176fb1a3a9751f",
    rf"README\.md|{re.escape(TREEBANK)}|data/Chapter(1[0-8]|\d)/\d+/\d+\.mp4",
    sha256="7424dea09ef0ed85350a3b63579e38d3454d6b2d6a66fa7f0a4e19e42fa96e44",
)
EPISODES = {"train": range(1, 13), "dev": range(13, 15), "test": range(15, 19)}
LEFT_OUT = {"ch01_005", "ch01_155"}  # the frozen copy, whose split this repeats, lacks them
# MIXED is a Spanish stem with a Kichwa suffix. LANG3 is mostly English names, said as in Spanish.
# OTHER is meant for punctuation, but a few words have it.
TAGS = {"KC": "qu", "OTHER": "qu", "ES": "es", "MIXED": "es", "LANG3": "es"}

# Spelling to IPA for Killkan's words. Model-written rules, not checked by a phonetician.
# At each place, the first pattern that matches gives its phones. Other letters are their own phone.
_BOTH = {
    "ch": "tʃ",
    "sh": "ʃ",
    "ñ": "ɲ",
    "c(?=[ei])|z": "s",
    "qu(?=[ei])|[cq]": "k",
    "g(?=[ei])|j": "x",
    "x": "k s",
    "ü": "w",
    "(?<![aeiou])y(?![aeiou])": "i",
    "y": "j",
}
RULES = {
    # Unified Kichwa as said in the highlands. Loans get its three vowels and voiceless stops.
    "qu": _BOTH
    | {
        "ll": "ʒ",
        "ts": "ts",
        "h": "x",
        "^r|rr": "ʐ",
        "e": "i",
        "o": "u",
        "[bfv]": "p",
        "d": "t",
        "gu(?=[ei])|g": "k",
    },
    # Andean Spanish, which keeps ll apart from y.
    "es": _BOTH | {"ll": "ʎ", "h": "", "^r|rr|(?<=[lns])r": "r", "v": "b", "gu(?=[ei])|g": "ɡ"},
}
_UNSTRESSED = str.maketrans("áéíóú", "aeiou")


def prepare(folder: Path, languages: Sequence[str]) -> None:
    """Write Kaldi folders, audio, lexicons that cover every set, and a trigram of `train`."""
    with fetch(REPOSITORY) as files:
        treebank = unicodedata.normalize("NFC", files.read(TREEBANK).decode())
        clips = list(_clips(treebank))
        unpack(files, folder, clips, ["README.md"])  # that has the credit and the licence
    tagged, lexicons = _word_languages(treebank), {language: list[str]() for language in RULES}
    for word in sorted({word for clip in clips for word in clip.text.split()}):
        lexicons[tagged.get(word) or guess_language(word)].append(word)
    for language, words in lexicons.items():
        lines = (f"{word}\t{pronounce(word, language)}\n" for word in words)
        write_text(folder / f"lexicon_{language}.txt", "".join(lines))
    sentences = [clip.text.split() for clip in clips if clip.set == "train"]
    write_arpa(
        folder / "lm.arpa", kneser_ney.estimate(sentences, lexicons["es"] + lexicons["qu"], 3)
    )


def _clips(treebank: str) -> Iterator[PublishedClip]:
    """The text is the sentence's, since the token lines give some words both whole and in parts."""
    for match in re.finditer(r"^# sent_id = (\d+)_(\d+)\n# sent = (.*)", treebank, re.MULTILINE):
        episode, number, text = int(match[1]), int(match[2]) + 1, match[3]
        key, path = f"ch{episode:02}_{number:03}", f"data/Chapter{episode}/{number}/{number}.mp4"
        for part, episodes in EPISODES.items():
            if episode in episodes and key not in LEFT_OUT and "[UNK]" not in text:
                # Speakers are not labelled, so each clip is its own.
                yield PublishedClip(part, key, path, " ".join(_words(text)), speaker=key)


def _word_languages(treebank: str) -> dict[str, str]:
    """Return the language that each word is most often tagged with, in the episodes that we use."""
    used = treebank.partition(f"# sent_id = {EPISODES['test'].stop}_")[0]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for form, tag in re.findall(r"^[\d-]+\t(.*?)\t.*CSID=(\w+)", used, re.MULTILINE):
        if tag in TAGS:
            for word in _words(form):
                counts[word][TAGS[tag]] += 1
    return {word: count.most_common(1)[0][0] for word, count in counts.items()}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def pronounce(word: str, language: str) -> str:
    """Return the phones of a word in lower case, with spaces between them."""
    rules = RULES[language] | {"r": "ɾ"}
    sounds = list(rules.values())
    pattern = "|".join(f"({spelling})" for spelling in rules) + "|."
    matches = re.finditer(pattern, word.translate(_UNSTRESSED))
    phones = (sounds[match.lastindex - 1] if match.lastindex else match[0] for match in matches)
    return " ".join(filter(None, phones))


def guess_language(word: str) -> str:
    """Return Kichwa if its alphabet, with the e and o of loans, can spell the word."""
    return "qu" if re.fullmatch("(ch|[aehiklmnñoprstuwy])+", word) else "es"
