"""Training the language detector of a CTC network, which stays as it is."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixphone.decode.ctc.detector import LanguageDetector, inputs
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.ctc.search import word_edges
from mixphone.gmm.training_set import Speech
from mixphone.kernels.ctc_search import SPACE, ctc_viterbi
from mixphone.lang.lexicon.lexicon import LACKING, Lexicon, Word
from mixphone.lang.text.labelling import Label, Labeller

SAMPLE = 180_000  # frames of 10 ms to learn from
STEP = 2  # of the network's frames, whose neighbours are much alike
LEAST = 100  # frames that a language needs, or it is not detected
PENALTY = 1000.0  # on the squared weights, which is high since a few words supply many frames
PRIOR = 0.3  # the share of each language's log prior that stays in its log odds


def with_detector(ctc: Ctc, speech: Speech) -> Ctc:
    """Return the recogniser with a new detector, or with none if no guest is heard enough.

    A frame has the language of its letter, so a mixed word's affixes are the main language's.
    """
    lexicon, size = speech.lexicon, len(speech.lexicon.languages)
    said = {
        n: [lexicon.words[w] for w in speech.transcripts[n]] for n in sorted(speech.sample(SAMPLE))
    }
    if len({word.language for words in said.values() for word in words} - {""}) < 2:
        return replace(ctc, detector=None)
    labeller = Labeller.learn(said.values(), lexicon.languages, lexicon.orthography)
    rows, classes, counts = [], [], np.full((size, len(ctc.alphabet.symbols)), 2.0)
    for name, words in said.items():
        labels, languages = letters_with_languages(ctc, lexicon, words, labeller.label(words))
        logprobs = ctc.log_posteriors(features := speech.features[name])
        frames = frame_languages(logprobs, labels, languages)[::STEP]
        rows.append(inputs(features, logprobs)[::STEP][frames >= 0])
        classes.append(frames[frames >= 0])
        np.add.at(counts, (languages[labels > SPACE], labels[labels > SPACE]), 1)
    x, y = np.concatenate(rows), np.concatenate(classes)
    is_heard = np.bincount(y, minlength=size) >= LEAST
    if not (is_heard[0] and is_heard[1:].any()):
        return replace(ctc, detector=None)
    guests, everyone = (part.sum(axis=0) / part.sum() for part in (counts[1:], counts))
    letters = np.log(guests / everyone).clip(0) * (np.arange(len(guests)) > SPACE)
    weights = _regression(x[is_heard[y]], y[is_heard[y]], size)
    return replace(ctc, detector=LanguageDetector(weights, letters.astype(np.float32)))


def letters_with_languages(
    ctc: Ctc, lexicon: Lexicon, words: Sequence[Word], labels: Sequence[Label]
) -> tuple[np.ndarray, np.ndarray]:
    """Return an utterance's labels, and the number of each one's language."""
    found = list[tuple[int, int]]()
    for word, label in zip(words, labels, strict=True):
        for text, code in label.parts or [(word.spelling, label.language)]:
            spelt = ctc.alphabet.word(lexicon, Word(text, code))
            found += ((n, lexicon.languages.index(code)) for n in spelt if n != LACKING)
        found += [(SPACE, 0)] * bool(found and found[-1][0] != SPACE)
    spelt_labels, languages = np.array(found[:-1], int).reshape(-1, 2).T.copy()
    return spelt_labels, languages


def frame_languages(logprobs: np.ndarray, labels: np.ndarray, languages: np.ndarray) -> np.ndarray:
    """Return the language of each frame by forced alignment, or -1 where no word is said."""
    frames, (score, path) = np.full(len(logprobs), -1), ctc_viterbi(logprobs, labels)
    peaks = np.searchsorted(path, 2 * np.arange(len(labels)) + 1)
    for letters, edges in word_edges(list(labels), peaks, len(frames)) if score > -np.inf else ():
        frames[edges[0] : edges[-1]] = np.repeat(languages[letters], np.diff(edges))
    return frames


def _regression(x: np.ndarray, y: np.ndarray, languages: int) -> np.ndarray:
    """Return the weights of `LanguageDetector`. A language that `y` lacks has log odds of 0."""
    from sklearn.linear_model import LogisticRegression

    mean, scale = x.mean(axis=0), x.std(axis=0) + 0.03
    with warnings.catch_warnings(action="ignore"):  # it is meant to stop early
        fitted = LogisticRegression(C=1 / PENALTY, max_iter=40).fit((x - mean) / scale, y)
    slopes = fitted.coef_.T / scale[:, None]
    learnt = np.vstack([slopes, fitted.intercept_ - mean @ slopes])
    learnt = np.pad(learnt, ((0, 0), (len(fitted.classes_) - learnt.shape[1], 0)))  # two have one
    learnt[-1] -= (1 - PRIOR) * np.log(np.bincount(y)[fitted.classes_])
    weights = np.zeros((len(learnt), languages), np.float32)
    weights[:, fitted.classes_] = learnt - learnt[:, :1]
    return weights
