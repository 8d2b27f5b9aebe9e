"""Scoring one transcript, or a folder of them, against another."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from mixphone.corpus.languages import base_code
from mixphone.corpus.reading import Reading
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.pairing import read_pairs
from mixphone.evaluate.recordings import Aligned, Line, align_recordings
from mixphone.evaluate.results import by_language, character_error_rates
from mixphone.formats.fields import is_ignored
from mixphone.formats.text_files import is_han
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Word
from mixphone.lang.text import inference
from mixphone.lang.text.note_inference import infer_conventions
from mixphone.lang.text.orthography import Orthography, is_marker, scripts_of
from mixphone.lang.text.tokeniser import Tokeniser, split_words
from mixphone.lang.text.word_languages import guess_languages
from mixphone.problems import Problems
from mixphone.utterance import Utterance

HOW = "error_rate is the WER, with its 95% interval. The CER counts the spaces between words too."
_HAN, _OTHER = "han", "other"  # in place of a language, for words without a tag

Reader = Callable[[Utterance], Sequence[Word]]


def score_files(
    reference: Path,
    hypothesis: Path,
    reading: Reading = Reading(),  # noqa: B008, since it cannot change
    model: Path | None = None,
) -> pd.DataFrame:
    """Say how the files were read, and return the errors for `all`, and by language if a lexicon,
    tags or scripts tell them.

    Without a model, the spelling is worked out from the references, as `init` does it.
    """
    if model:
        from mixphone.model.file import ModelFile

        loaded = ModelFile.load(model)
        reading = reading._replace(languages=loaded.lexicon.languages)
    pairs, decisions = read_pairs(reference, hypothesis, reading, problems := Problems())
    said, heard = ([u for pair in pairs for u in pair[side]] for side in (0, 1))
    texts = [utterance.text for utterance in said if not is_ignored(utterance.text)]
    if model:
        ours, theirs = tokeniser_for(loaded.lexicon, said), tokeniser_for(loaded.lexicon, heard)
        readers = [_reader(ours), _reader(theirs)]
        tokens = Tokens.of(loaded.lexicon, loaded.score_by)
        rules: Iterable[str] = ours.conventions.decisions(texts)
    else:
        orthography = inference.infer_orthography(texts, reading.languages or [""])
        readers, tokens = _without_lexicon(said, heard, orthography, reading.languages)
        rules = inference.decisions(orthography, texts)
    decisions += (f"{reference}: {rule}" for rule in rules)
    for line in filter(None, [*decisions, problems.render(10, "and so on")]):
        print(line, file=sys.stderr)
    recordings = (
        (
            [Line(replace(u, id=f"{u.id} {n} {k}"), readers[0](u)) for k, u in enumerate(ours)],
            [Line(u, readers[1](u)) for u in theirs],
        )
        for n, (ours, theirs) in enumerate(pairs)
    )
    table = error_table(align_recordings(recordings, tokens))
    undivided = list(table["language"][1:]) in ([_HAN], [_OTHER])
    return table[:1] if undivided else table


def _reader(tokeniser: Tokeniser) -> Reader:
    return lambda utterance: tokeniser(utterance.text, utterance.language)


def error_table(aligned: Aligned) -> pd.DataFrame:
    table = by_language(aligned.words)
    return table.assign(CER=table["language"].map(character_error_rates(aligned.letters)))


def tokeniser_for(lexicon: Lexicon, utterances: Sequence[Utterance]) -> Tokeniser:
    """Return a tokeniser that knows these texts' notes, and the languages of their new words.

    Left in the main language, those words would make each other language seem easier than it is.
    """
    tokeniser = Tokeniser.for_texts(lexicon, [utterance.text for utterance in utterances])
    if len(set(lexicon.scripts.values())) == len(lexicon.languages):  # then the script tells
        return tokeniser
    words = {word for u in utterances if not u.language for word in tokeniser(u.text)}
    new = {
        word.spelling
        for word in words
        if not (lexicon.index(word) or is_marker(word.spelling))
        and not lexicon.stated_language(word.spelling)
    }
    if not new:
        return tokeniser
    listed = (*lexicon.words, *lexicon.word_languages)
    known = {code: {w.spelling for w in listed if w.language == code} for code in lexicon.languages}
    guessed = (Word(*guess) for guess in guess_languages(sorted(new), known).items())
    lexicon = replace(lexicon, word_languages=(*lexicon.word_languages, *guessed))
    return Tokeniser(lexicon, tokeniser.conventions)


def _without_lexicon(
    said: Sequence[Utterance],
    heard: Sequence[Utterance],
    orthography: Orthography,
    languages: Sequence[str],
) -> tuple[list[Reader], Tokens]:
    """Return readers of the two sides. A word with no tag has its utterance's language. If that is
    not stated, a recognised word has the language of its spelling in the references. Any other has
    the commonest one that they state for its script, or else goes by the script."""
    codes = {base_code(code): code.lower() for code in languages if code.isalpha()}

    def usual(tag: str | None) -> str:
        """Give `en` and `eng` the same name, but not `en-GB`."""
        code = (tag or "").lower()
        return codes.setdefault(base_code(code), code) if code.isalpha() else code

    references = {u.text: split_words(u.text, orthography) for u in said}
    known = {word.spelling.lower() for words in references.values() for word in words}
    notes = infer_conventions(
        [u.text for u in heard], languages or [""], known, orthography.conventions
    )
    of_heard = replace(orthography, notes=asdict(notes))
    hypotheses = {u.text: split_words(u.text, of_heard) for u in heard}
    written = {word for words in (*references.values(), *hypotheses.values()) for word, _ in words}
    untag, tokens = Lexicon(tuple(languages), NON_SPEECH, (UNK,), ()).untag, Tokens({}, orthography)

    def folded(word: Word) -> Word:
        spelling, tag = word if word.language else untag(word.spelling)
        return word._replace(spelling=lower(spelling), language=usual(tag))

    def lower(word: str) -> str:
        """Lower a word's case. Among Turkish words, `It` is still the `it` that the files have."""
        main, plain = (orthography.lower(word, code) for code in ([*languages, ""][0], _OTHER))
        return plain if main not in written and plain in written and word.isascii() else main

    def read(utterance: Utterance, texts: dict[str, list[Word]]) -> list[Word]:
        return tokens([folded(word) for word in texts[utterance.text]])

    def label(word: Word, *known: str | None) -> Word:
        script = _script(word)
        language = next(filter(None, [word.language, *known, unmarked.get(script)]), script)
        return word._replace(language=language)

    spelt = [(token, usual(u.language)) for u in said for token in read(u, references)]
    tags = {word.spelling: code for word, stated in spelt if (code := word.language or stated)}
    stated = Counter((_script(word), code) for word, code in spelt if code and not word.language)
    unmarked = dict(pair for pair, _ in reversed(stated.most_common()))
    readers: list[Reader] = [
        lambda u: [label(t, usual(u.language)) for t in read(u, references)],
        lambda u: [label(t, usual(u.language), tags.get(t.spelling)) for t in read(u, hypotheses)],
    ]
    if not tags:  # the hypothesis's own languages would have errors, but no tokens
        readers[1] = lambda u: [t._replace(language=_script(t)) for t in read(u, hypotheses)]
    scripts = {used[0] for word, _ in set(spelt) if len(used := scripts_of(word.spelling)) == 1}
    return readers, Tokens({}, orthography, scripts)


def _script(word: Word) -> str:
    return _HAN if is_han(word.spelling) else _OTHER
