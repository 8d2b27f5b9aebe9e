from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixphone.lang.lm.arpa import read_arpa
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import END, START


def reference(sentences, vocabulary, order):
    """p(word, history), straight from the definition."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    raw = Counter(
        s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1)
    )
    before = Counter(gram[1:] for gram in raw)
    counts = {g: c if len(g) == order or g[0] == "<s>" else before[g] for g, c in raw.items()}
    del counts["<s>",]
    tallies = Counter((len(gram), count) for gram, count in counts.items())

    def discount(gram):
        n = [tallies[len(gram), k] for k in range(5)]
        values = [0]
        if all(n[1:]):
            y = n[1] / (n[1] + 2 * n[2])
            values = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
        return (values if min(values) > 0 else [0.5, 1, 1.5])[min(counts[gram], 3) - 1]

    def p(word, history):
        seen = [gram for gram in counts if gram[:-1] == history]
        if not seen:
            return p(word, history[1:])
        gram, spare = (*history, word), sum(map(discount, seen))
        own = counts[gram] - discount(gram) if gram in counts else 0
        if history:
            extra = spare * p(word, history[1:])
        else:
            unseen = len(vocabulary) + 1 - len(seen)
            each = min(1, spare / unseen) if unseen else 0
            extra = (spare - each * unseen) / len(seen) if gram in counts else each
        return (own + extra) / sum(counts[gram] for gram in seen)

    return p


@pytest.mark.parametrize("keep", ["repeated", "pairs", "all"])
@given(st.lists(st.lists(st.sampled_from("abcx"), max_size=6), max_size=12), st.integers(1, 5))
def test_every_history_sums_to_one(keep, sentences, order):
    model = estimate(sentences, list("abcd"), order, keep=keep)
    words = range(len(model.vocabulary))
    for history in [[], [3, 5], *(row for grams in model.orders for row in grams.words.tolist())]:
        assert np.exp([model.logprob(history, w) for w in words]).sum() == pytest.approx(1, 1e-5)


@pytest.mark.parametrize(("order", "size"), [(1, 60), (2, 60), (3, 60), (4, 2), (3, 5)])
def test_against_the_definition(order, size):
    random = np.random.default_rng(0)
    vocabulary = [f"w{n}" for n in range(70)]
    sentences = [[vocabulary[n % 70] for n in random.zipf(1.5, 5)] for _ in range(size)]
    model, p = estimate(sentences, vocabulary, order), reference(sentences, vocabulary, order)
    for sentence in sentences[:2]:
        for length in range(4):
            history = ("<s>", *sentence[:length])
            indices = [model.vocabulary.index(word) for word in history]
            for index, word in enumerate(model.vocabulary[1:], start=1):
                assert np.exp(model.logprob(indices, index)) == pytest.approx(
                    p(word, history), 1e-5
                )


def test_other_tokens_count_as_unknown():
    model = estimate([["<s>", "a", "zebra", "</s>"]], ["a"], 2)
    assert model.vocabulary == ("<s>", "</s>", "a", "<unk>")
    assert model.orders[1].words.tolist() == [[START, 2], [2, 3], [3, END]]


def test_perplexity_is_near_that_of_the_corpus_model(shared, problems):
    root = shared / "corpora/killkan"
    train, dev = (
        [line.split()[1:] for line in (root / name / "text").read_text("utf-8").splitlines()]
        for name in ("train", "dev")
    )

    def perplexity(model):
        index = {word: i for i, word in enumerate(model.vocabulary)}
        padded = [[START, *map(index.get, sentence), END] for sentence in dev]
        logs = [model.logprob(s[:i], s[i]) for s in padded for i in range(1, len(s))]
        return np.exp(-np.mean(logs))

    theirs = read_arpa(root / "lm.arpa", problems)
    assert 0.7 < perplexity(estimate(train, theirs.vocabulary, 3)) / perplexity(theirs) < 1.05
