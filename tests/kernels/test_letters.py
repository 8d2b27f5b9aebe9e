"""The CTC search and alignment, against a list of every path."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from scipy.special import log_softmax, logsumexp

from mixphone.decode.ctc import search as ctc
from mixphone.decode.ctc.search import EARLY, LATE, TRUST, WordEnds, hints_of
from mixphone.kernels.ctc_search import ctc_viterbi, prefix_search
from mixphone.lang.lexicon.lexicon import FIRST, Alphabet
from mixphone.lang.lm import kneser_ney
from mixphone.lang.lm.kneser_ney import Text
from mixphone.lang.lm.ngram import END, START
from toys import make_lexicon

ALPHABET = Alphabet((*FIRST, "a", "b"))
LEXICON = make_lexicon({word: ["a"] for word in ("a", "ab", "bb", "aba", "ax")})
# `aba` is listed, but in no sentence.
WORDS = Text(LEXICON, [[1, 2, 2], [3, 1], [2]], keep="all").ngrams(2)
LETTERS = kneser_ney.estimate(
    ([*word, "<space>"] for word in ("a", "ab", "bb")), ALPHABET.symbols, ctc.ORDER
)


def every_path(logprobs):
    for path in itertools.product(range(logprobs.shape[1]), repeat=len(logprobs)):
        labels = tuple(label for label, _ in itertools.groupby(path) if label)
        yield path, labels, logprobs[np.arange(len(path)), path].sum()


def written(labels):
    """Spaces in a row are one, and none comes first."""
    text = "".join(" ab"[label - 1] for label in labels)
    return " ".join(text.split()) + " " * (bool(text.strip()) and text.endswith(" "))


def plain_logprob(text, hinted):
    def spelt(word, start):
        tokens = [START, *map(LETTERS.vocabulary.index, [*word, "<space>"])]
        steps = range(1 + start, len(tokens))
        return np.exp(sum(LETTERS.logprob(tokens[:n], tokens[n]) for n in steps))

    def listed(word):
        known = word in WORDS.vocabulary
        own = np.exp(WORDS.logprob(history, WORDS.vocabulary.index(word))) if known else 0
        return own + TRUST * sum(posterior for one, _, posterior in hinted if one == word)

    total, history = 0.0, [START]
    for word in text.split():
        stems = sum(listed(word[:n]) * spelt(word, n) for n in range(1, len(word)))
        by_list = (1 - ctc.SUFFIXED) * listed(word) + ctc.SUFFIXED * stems
        total += np.log(ctc.LISTED * by_list + (1 - ctc.LISTED) * spelt(word, 0))
        history = [WORDS.vocabulary.index(word)] if listed(word) else []
    return total + WORDS.logprob(history, END)


def search(logprobs, beam, width, hinted=()):
    model = ctc.build_grammar(ALPHABET, LEXICON, WORDS)
    rows = [(LEXICON.lookup(word)[0], *rest) for word, *rest in hinted]
    hints = hints_of(WordEnds(*map(np.array, zip(*rows, strict=True))), model, np.zeros(99))
    tree, ends, acoustic, lm = prefix_search(logprobs, model, hints, 0.7, 0.5, beam, width)

    def labels(n):
        return [*labels(tree["parent"][n]), tree["label"][n]] if n > 1 else []

    return {written(labels(n)): scores for n, *scores in zip(ends, acoustic, lm, strict=True)}


def frames(seed, count, spread=1):
    random = np.random.default_rng(seed)
    return log_softmax(random.normal(0, spread, (count, 4)), axis=1).astype(np.float32)


@pytest.mark.parametrize("hinted", [[], [("aba", 3, 0.5), ("a", 0, 0.2), ("aba", 5, 0.3)]])
@pytest.mark.parametrize("seed", range(6))
def test_an_unlimited_search_gives_every_text_its_own_scores(seed, hinted):
    logprobs, paths = frames(seed, seed), defaultdict(list)
    for _, labels, score in every_path(logprobs):
        paths[written(labels)].append(score)
    found = search(logprobs, 1e6, 10_000, hinted)
    assert found.keys() == paths.keys()
    for text, scores in found.items():
        length = sum(len(word) + 1 for word in text.split())
        expected = logsumexp(paths[text]), plain_logprob(text, hinted) + 0.5 * length
        assert scores == pytest.approx(expected, abs=1e-4)


def test_a_hint_counts_only_near_its_time_and_only_for_a_listed_word():
    logprobs = np.log(0.9999 * np.eye(4, dtype="f4")[[0] * 40 + [2, 3, 2, 0]] + np.float32(1e-5))

    def score(*hinted):
        return search(logprobs, 12.0, 8, hinted)["aba"][1]

    assert score(("aba", 42 - LATE, 1.0)) == score(("aba", 42 + EARLY, 1.0)) > score() + 1
    assert score(("aba", 41 - LATE, 1.0), ("aba", 43 + EARLY, 1.0), ("ax", 42, 1.0)) == score()


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_search_keeps_the_best_text(seed):
    def best(found):
        return max(found, key=lambda text: found[text][0] + 0.7 * found[text][1])

    logprobs = frames(seed, 9, spread=3)
    assert best(search(logprobs, 12.0, 48)) == best(search(logprobs, 1e6, 20_000))


@pytest.mark.parametrize("labels", [(), (2,), (2, 2), (2, 1, 3), (3, 3, 3), (2, 2, 2, 2)])
def test_viterbi_finds_the_best_path_through_the_labels(labels):
    logprobs = frames(len(labels), 6)
    fitting = [(score, path) for path, own, score in every_path(logprobs) if own == labels]
    score, states = ctc_viterbi(logprobs, np.array(labels, np.int64))
    if not fitting:
        assert score == -np.inf
        return
    assert score == pytest.approx(max(fitting)[0], abs=1e-4)
    assert tuple(labels[s // 2] if s % 2 else 0 for s in states) == max(fitting)[1]
