"""The phones of a transcript's words, and the letters that stand in where a model knows none."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mixphone.decode.combined import Combined
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.given_times import fitted
from mixphone.decode.hmm.recogniser import HmmRecogniser
from mixphone.decode.hypotheses import DecodedWord
from mixphone.decode.recogniser import Aligner, Recogniser
from mixphone.lang.lexicon.lexicon import UNK, UNKNOWN_WORD, Lexicon, Word
from mixphone.model.file import ModelFile
from mixphone.problems import Problems
from mixphone.transcript import TimedPhone, TimedWord

PAUSE = 0.3  # seconds between words that end a phrase, and the most by which its ends move out
DRIFT = 0.25  # seconds by which the Gaussians may move a boundary within a phrase


def timer_of(recogniser: Recogniser) -> HmmRecogniser | None:
    """Return the Gaussians that time a recogniser's words, if it has any."""
    if isinstance(recogniser, Ctc):
        return recogniser.timer
    hmm = recogniser.hmm if isinstance(recogniser, Combined) else recogniser
    return (hmm.timer or hmm) if isinstance(hmm, HmmRecogniser) else None


def with_phones(
    model: ModelFile, features: np.ndarray, words: Sequence[DecodedWord]
) -> list[DecodedWord]:
    """Time again the words that a network spelt in an utterance, this time by their phones.

    Each phrase stays near its place, so that none stretches over speech that was not recognised.
    """
    timer = timer_of(model.recogniser)
    if not (timer and words and isinstance(model.recogniser, Ctc | Combined)):
        return list(words)
    search = model.search._replace(lexicon=_lexicon_of([w.word for w in words], model.lexicon))
    step, spelt = search.frame_seconds, np.array([(word.start, word.end) for word in words])
    limits = np.r_[0, (spelt[:-1, 1] + spelt[1:, 0]) / 2, len(features) * step]

    def phrase(first: int, last: int) -> list[DecodedWord]:
        start = round(max(words[first].start - PAUSE, limits[first]) / step)
        stop = max(round(min(words[last - 1].end + PAUSE, limits[last]) / step), start + 1)
        frames, indices = features[min(start, len(features) - 1) : stop], range(1 + first, 1 + last)
        found = fitted(timer, frames, indices, search, start * step, stop * step)
        # Gaussians that fit the voice badly let one word swallow the next. So the phrase is cut
        # where they stray most from the network.
        starts, ends = np.array([(word.start, word.end) for word in found]).T
        own = spelt[first:last]
        drift = np.maximum(ends[:-1] - own[1:, 0], own[:-1, 1] - starts[1:])
        if drift.max(initial=0) <= DRIFT:
            return found
        cut = first + 1 + int(drift.argmax())
        return [*phrase(first, cut), *phrase(cut, last)]

    cuts = [n for n in range(1, len(words)) if words[n].start - words[n - 1].end > PAUSE]
    timed = [word for span in pairwise([0, *cuts, len(words)]) for word in phrase(*span)]
    return [
        word._replace(start=new.start, end=new.end, phones=new.phones)
        for word, new in zip(words, timed, strict=True)
    ]


def _lexicon_of(words: Sequence[Word], lexicon: Lexicon) -> Lexicon:
    """Return a lexicon of just these words, in order, after the unknown word. A word that cannot
    be pronounced is unknown speech."""
    from mixphone.lang.lexicon.new_words import add_words  # which brings in G2P

    new = ["@".join(filter(None, word)) for word in words if not lexicon.index(word)]
    larger, known = add_words(lexicon, new, Problems()), len(lexicon.words)
    added = {word: n for n, word in enumerate(larger.words[known:], known)}
    indices = [UNKNOWN_WORD, *(added.get(word) or lexicon.index(word) for word in words)]
    pronunciations = tuple(larger.pronunciations[n] for n in indices)
    return replace(lexicon, words=(UNK, *words), pronunciations=pronunciations)


def with_whole_letters(word: TimedWord, recogniser: Recogniser | Aligner) -> TimedWord:
    """Join each accent or other mark to its letter, and say so if the word has only letters."""
    units = list[TimedPhone]()
    for unit in word.phones:
        if units and unicodedata.category(unit.symbol[0]) in ("Mn", "Mc", "Me", "Cf"):
            last = units.pop()
            symbol = unicodedata.normalize("NFC", last.symbol + unit.symbol)
            unit = TimedPhone(symbol, last.start, unit.end)
        units.append(unit)
    is_spelt = isinstance(recogniser, Ctc) and not recogniser.timer
    return replace(word, phones=tuple(units), letters=tuple(units) if is_spelt else ())
