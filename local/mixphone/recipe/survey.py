"""What `mixphone init` works out from a corpus's text."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mixphone.corpus.folder import Folder, find_language_files
from mixphone.corpus.languages import language_meant
from mixphone.corpus.split import Sets
from mixphone.lang.lexicon.entries import LanguageFiles, read_entries
from mixphone.lang.lexicon.g2p import doubt_of_voice, voice_for
from mixphone.lang.lm.kneser_ney import read_word_list
from mixphone.lang.text.common_words import common_words
from mixphone.lang.text.inference import decisions, infer_orthography, punctuation, writes_tone
from mixphone.lang.text.orthography import (
    HAN,
    Orthography,
    commonest_script,
    is_marker,
    script_parts,
)
from mixphone.lang.text.word_languages import guess_languages
from mixphone.problems import Problems, counted, some

LISTED = 0.25  # of a language's distinct words; a guest's others have the host's endings
TAGGED = 0.01  # of the running words; with fewer tags, not every word of a guest has one

Tagged = tuple[str, str]  # a word as it is written, and its tag


class Survey(NamedTuple):
    languages: list[LanguageFiles]
    orthography: Orthography
    counts: Counter[str]  # how often each word is said
    guesses: dict[str, str]  # each word's language; "" if the user has removed its row
    unseen: float  # the share of dev's words that training lacks
    lines: list[str]  # what to tell the user
    listed: Sequence[str] = ()  # the languages that a list of common words suits
    tonal: bool = False  # some language writes its tones


def find_languages(folder: Folder, codes: Sequence[str]) -> list[LanguageFiles]:
    """Return each language with the lexicon, rules and word list that the folder has for it."""
    found = zip(codes, find_language_files(folder).values(), strict=True)
    return [
        LanguageFiles(code, g2p=None if "rules" in files else voice_for(code), guest=n > 0, **files)
        for n, (code, files) in enumerate(found)
    ]


def survey(
    folder: Folder,
    languages: list[LanguageFiles],
    sets: Sets,
    stated: Orthography | None,
    corrected: Mapping[str, str],
) -> Survey:
    """Work out the spelling, unless the user has `stated` it, and each word's language."""
    codes = [language.code for language in languages]
    texts = [utterance.text for utterances in sets.values() for utterance in utterances]
    orthography = stated or infer_orthography(texts, codes)
    said = _tagged_words(sets, orthography, codes)
    counts, guesses = _guesses(folder, languages, orthography, said, texts, corrected)
    for word in sorted(corrected, key=corrected.__getitem__):  # the removed rows first
        guesses[word if word in guesses else orthography.lower(word)] = corrected[word]
    words = {code: [w for w, _ in counts.most_common() if guesses[w] == code] for code in codes}
    scripts = {code: script for code in codes if (script := commonest_script(words[code]))}
    orthography = replace(orthography, scripts=scripts if len(codes) > 1 else {})
    lines, checked = [] if stated else list(_spelling(orthography, texts, counts)), []
    for language in languages:
        its_words = words[language.code]
        if doubt := language.g2p and doubt_of_voice(language.g2p, its_words):
            code = language.code
            advice = f"for better pronunciations, add lexicon_{code}.txt or rules_{code}.txt"
            folder.problems.warn(f"language {code}", f"{doubt}; so it is not used", advice)
        checked.append(language := replace(language, g2p=None) if doubt else language)
        share = sum(map(counts.__getitem__, its_words)) / max(counts.total(), 1)
        amount = f"{counted(len(its_words), 'word')}, {share:.0%} of the text"
        lines.append(f"{language.code}: {amount}, pronounced by {_pronounced_by(language)}")
    listed = [k.code for k in checked if _suits_its_list(k, words[k.code], orthography)]
    lines += [f"{code}: its commonest words are added to the vocabulary" for code in listed]
    # eSpeak's phones have no tones for pitch to tell apart.
    tonal = [k.code for k in checked if not k.g2p and writes_tone(words[k.code], counts)]
    lines += [
        f"{code}: its accents may mark tones, so the features include pitch" for code in tonal
    ]
    unseen = _unseen(sets, orthography)
    return Survey(checked, orthography, counts, guesses, unseen, lines, listed, bool(tonal))


def _suits_its_list(language: LanguageFiles, words: list[str], orthography: Orthography) -> bool:
    """Return whether to add its commonest words: it is a guest, and is spelt as they are.

    The main language's spelling is the corpus's to set, and Han is read by character.
    """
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


def _tagged_words(sets: Sets, orthography: Orthography, codes: list[str]) -> Counter[Tagged]:
    """Count the words with their tags. In a text that tags its guests, a word without one is
    in the language of its line."""
    said = Counter(
        (word, tag, utterance.language)
        for utterances in sets.values()
        for utterance in utterances
        for word, tag in _words(utterance.text, orthography)
    )
    tags = sum(count for (_, tag, _), count in said.items() if tag)
    is_thorough = orthography.conventions.tags and tags >= TAGGED * said.total()
    found = Counter[Tagged]()
    for (word, tag, label), count in said.items():
        if is_thorough and not tag:
            tag = language_meant(label, tuple(codes)) or codes[0]
        found[word, tag] += count
    return found


def listed_words(
    language: LanguageFiles, problems: Problems, encoding: str | None, orthography: Orthography
) -> list[str]:
    """Return the words of a language's lexicon and word list."""
    reading = problems, encoding, orthography
    words = [word.spelling for word in read_entries(language, *reading)]
    return words + (read_word_list(language.words, *reading) if language.words else [])


def _guesses(
    folder: Folder,
    languages: list[LanguageFiles],
    orthography: Orthography,
    said: Counter[Tagged],
    texts: list[str],
    corrected: Mapping[str, str],
) -> tuple[Counter[str], dict[str, str]]:
    """Return each word's count and its language. Tags, lexicons, word lists and the
    user's corrections are believed, and teach the guesses."""
    known: dict[str, set[str]] = {}
    for language in languages:
        words = listed_words(language, folder.problems, folder.encoding, orthography)
        known[language.code] = {orthography.lower(word, language.code) for word in words}
    codes, counts = {code.lower(): code for code in known}, Counter[str]()
    votes: Counter[tuple[str, str]] = Counter()
    for (spelling, tag), count in said.items():
        word = _folded(spelling, orthography, list(known))
        counts[word] += count
        votes[word, codes.get(tag.lower(), "")] += count
    tagged = {word: code for (word, code), _ in votes.most_common()[::-1] if code}
    for word, code in (tagged | dict(corrected)).items():
        if code.lower() in codes:
            known[codes[code.lower()]].add(orthography.lower(word))
    guesses = guess_languages(counts, known, texts, orthography)
    # Where some of a word's uses are tagged and most are not, the tag marks the exception.
    marked = [word for word, code in tagged.items() if 2 * votes[word, code] < counts[word]]
    return counts, guesses | dict.fromkeys(marked, languages[0].code)


def _words(text: str, orthography: Orthography) -> Iterator[tuple[str, str]]:
    return ((word, tag) for word, tag in orthography.split(text) if not is_marker(word))


def _folded(spelling: str, orthography: Orthography, codes: list[str]) -> str:
    """Lower a word's case. Beside Turkish, `Irmak` is `ırmak`, but the listed `It` is `it`."""
    forms = {code: orthography.lower(spelling, code) for code in codes}
    if len(set(forms.values())) == 1:
        return forms[codes[0]]
    return forms[max(codes, key=lambda code: common_words(code).get(forms[code], 0))]


def _unseen(sets: Sets, orthography: Orthography) -> float:
    """Return the share of dev's words that training lacks."""
    train, dev = (
        [orthography.lower(word) for u in sets[name] for word, _ in _words(u.text, orthography)]
        for name in ("train", "dev")
    )
    known = set(train)
    return sum(word not in known for word in dev) / max(len(dev), 1)


def _pronounced_by(language: LanguageFiles) -> str:
    ways = [path.name for path in (language.lexicon, language.rules) if path]
    ways += [f"eSpeak NG's voice {language.g2p}"] if language.g2p else []
    return " and ".join(ways) or "its letters"
