"""What `mixphone init` works out from a corpus's text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.importers.folder import DATA, Folder
from mixphone.corpus.importers.language_files import find_language_files
from mixphone.corpus.split import Sets
from mixphone.lang.lexicon.entries import Language, read_entries
from mixphone.lang.lexicon.g2p import doubt_of_voice, voice_for
from mixphone.lang.lm.sentences import read_word_list
from mixphone.lang.messages import counted, some
from mixphone.lang.text.common_words import common_words
from mixphone.lang.text.inference import decisions, infer_orthography, punctuation, writes_tone
from mixphone.lang.text.orthography import Orthography, is_marker
from mixphone.lang.text.scripts import HAN, commonest_script, script_of, script_parts
from mixphone.lang.text.word_languages import format_guesses, guess_languages

GUESSES = "word_languages.tsv"
LISTED = 0.25  # of a language's distinct words; a guest's others have the host's endings


class Survey(NamedTuple):
    languages: list[Language]
    orthography: Orthography
    tables: dict[str, str]  # file name -> content
    unseen: float  # the share of dev's words that training lacks
    lines: list[str]  # what to tell the user
    listed: Sequence[str] = ()  # the languages that a list of common words suits
    tonal: bool = False


def find_languages(folder: Folder, codes: Sequence[str]) -> list[Language]:
    return [
        Language(code, g2p=None if "rules" in own else voice_for(code), guest=n > 0, **own)
        for n, (code, own) in enumerate(
            zip(codes, find_language_files(folder).values(), strict=True)
        )
    ]


def survey(folder: Folder, path: Path, languages: list[Language], sets: Sets) -> Survey:
    """`path` is the folder of the recipe, as the user named it."""
    codes = [language.code for language in languages]
    texts = [utterance.text for one in sets.values() for utterance in one]
    orthography = infer_orthography(texts, codes)
    counts, guesses = _guesses(folder, languages, orthography, texts)
    words = {code: [w for w, _ in counts.most_common() if guesses[w] == code] for code in codes}
    scripts = {code: script for code in codes if (script := commonest_script(words[code]))}
    orthography = replace(orthography, scripts=scripts if len(codes) > 1 else {})
    lines, checked = list(_spelling(orthography, texts, counts)), []
    for one in languages:
        if doubt := one.g2p and doubt_of_voice(one.g2p, words[one.code]):
            advice = (
                f"for better pronunciations, add lexicon_{one.code}.txt or rules_{one.code}.txt"
            )
            folder.problems.warn(f"language {one.code}", f"{doubt}; so it is not used", advice)
        checked.append(one := replace(one, g2p=None) if doubt else one)
        share = sum(map(counts.__getitem__, words[one.code])) / max(counts.total(), 1)
        amount = f"{counted(len(words[one.code]), 'word')}, {share:.0%} of the text"
        lines.append(f"{one.code}: {amount}, pronounced by {_pronounced_by(one)}")
    listed = [one.code for one in checked if _suits_its_list(one, words[one.code], orthography)]
    lines += [
        f"{code}: its commonest words are added, so that it can write them" for code in listed
    ]
    # eSpeak's phones have no tones for pitch to tell apart.
    tonal = [one.code for one in checked if not one.g2p and writes_tone(words[one.code], counts)]
    lines += [f"{code}: its marks may be tones, so the features have pitch" for code in tonal]
    tables = {GUESSES: format_guesses(guesses, counts)} if len(codes) > 1 else {}
    if tables:
        lines.append(f"Each word's language is a guess; correct it in {path / DATA / GUESSES}")
    return Survey(
        checked, orthography, tables, _unseen(sets, orthography), lines, listed, bool(tonal)
    )


def _suits_its_list(language: Language, words: list[str], orthography: Orthography) -> bool:
    """A guest, since the main language's spelling is the corpus's to set. And not a dialect, nor
    a script that is read by character."""
    if not language.guest or language.lexicon:
        return False
    common = common_words(language.code)
    if commonest_script(words) in (HAN, *orthography.unspaced):
        return False
    return sum(word in common for word in words) > LISTED * len(words)


def _spelling(orthography: Orthography, texts: list[str], counts: Counter[str]) -> Iterator[str]:
    yield "Spelling, which you may correct under `spelling` in the recipe:"
    yield from (f"  {line}" for line in decisions(orthography, texts))
    yield f"  punctuation, which is dropped: {punctuation(orthography, texts) or 'none'}"
    if any(text != text.lower() for text in texts):
        others = "other capitals" if orthography.capitals or orthography.words else "capitals"
        yield f"  {others} tell no words apart; a word is written as it mostly is inside a sentence"
    scripts = set(orthography.scripts.values())
    if mixed := [word for word, _ in counts.most_common() if script_parts(word, scripts)[1:]]:
        amount = counted(len(mixed), "word")
        yield f"  two scripts meet in {amount}, pronounced part by part: {some(mixed, most=3)}"


def _guesses(
    folder: Folder, languages: list[Language], orthography: Orthography, texts: list[str]
) -> tuple[Counter[str], dict[str, str]]:
    """How often each word is said, and its language. Tags, lexicons and lists are believed."""
    known: dict[str, set[str]] = {}
    for one in languages:
        reading = (folder.problems, folder.encoding, orthography)
        words = [word.spelling for word in read_entries(one, *reading)]
        words += read_word_list(one.words, *reading) if one.words else []
        known[one.code] = {orthography.lower(word, one.code) for word in words}
    codes, counts = {code.lower(): code for code in known}, Counter[str]()
    votes: Counter[tuple[str, str]] = Counter()
    for (spelling, tag), count in Counter(w for t in texts for w in _words(t, orthography)).items():
        word = _folded(spelling, orthography, list(known))
        counts[word] += count
        votes[word, codes.get(tag.lower(), "")] += count
    tagged = {word: code for (word, code), _ in votes.most_common()[::-1] if code}
    for word, code in tagged.items():
        known[code].add(word)
    # A word of two scripts has the language of its stem.
    scripts = set(orthography.scripts.values())
    stems = {w: w if w in tagged else script_parts(w, scripts)[0] for w in counts}
    guessed = guess_languages(dict.fromkeys(stems.values()), known)
    guesses = {w: _in_its_script(w, guessed[s], known, orthography) for w, s in stems.items()}
    # Where some of a word's uses are tagged and most are not, the tag marks the exception.
    marked = [word for word, code in tagged.items() if 2 * votes[word, code] < counts[word]]
    return counts, guesses | dict.fromkeys(marked, languages[0].code)


def _words(text: str, orthography: Orthography) -> Iterator[tuple[str, str]]:
    return ((word, tag) for word, tag in orthography.split(text) if not is_marker(word))


def _folded(spelling: str, orthography: Orthography, codes: list[str]) -> str:
    """Beside Turkish, `It` is the `it` of a language that lists it, and `Irmak` is `ırmak`."""
    forms = {code: orthography.lower(spelling, code) for code in codes}
    if len(set(forms.values())) == 1:
        return forms[codes[0]]
    return forms[max(codes, key=lambda code: common_words(code).get(forms[code], 0))]


def _in_its_script(word: str, guess: str, known: dict[str, set[str]], spelt: Orthography) -> str:
    """Word lists hold foreign words too, but a script that is one language's own settles it."""
    writers = [code for code, script in spelt.scripts.items() if script == script_of(word)]
    is_foreign = writers and guess not in writers and guess in spelt.scripts
    return writers[0] if is_foreign and word not in known[guess] else guess


def _unseen(sets: Sets, orthography: Orthography) -> float:
    """The share of dev's words that training lacks."""
    train, dev = (
        [orthography.lower(word) for one in sets[name] for word, _ in _words(one.text, orthography)]
        for name in ("train", "dev")
    )
    known = set(train)
    return sum(word not in known for word in dev) / max(len(dev), 1)


def _pronounced_by(language: Language) -> str:
    ways = [path.name for path in (language.lexicon, language.rules) if path]
    ways += [f"eSpeak NG's voice {language.g2p}"] if language.g2p else []
    return " and ".join(ways) or "its letters"
