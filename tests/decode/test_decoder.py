"""The graph, the search and its lattices, against a list of every sentence and path."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from scipy.special import softmax

from mixphone import records
from mixphone.decode.hmm.graph import Graph, build_graph
from mixphone.decode.hmm.lattice import LatticeArchive, Weights
from mixphone.decode.hmm.search import LatticeDecoder
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.beam_search import DecoderOptions
from mixphone.kernels.look_ahead import future_scores
from mixphone.lang.lm.kneser_ney import estimate
from mixphone.lang.lm.ngram import END, START, Grams, NGramModel, one_word_model
from mixphone.parallel import ordered_map
from toys import all_paths, make_lexicon, random_lexicon, random_model, random_tree, speak

UNLIMITED = DecoderOptions(2.0, np.inf, np.inf, np.inf, 10**9)


def random_ngrams(rng, spellings, order):
    """Improper on purpose: backing off often beats the n-gram, and must still not be taken."""
    size, rows, orders = len(spellings) + 2, [()], []
    for n in range(order):
        rows = [
            (*row, w)
            for row in rows
            for w in range(size)
            if n == 0 or (w != START and rng.random() < 0.5)
        ]
        backoff = rng.normal(size=len(rows)) * (rng.random(len(rows)) < 0.7) * (n < order - 1)
        words = np.array(rows, np.int32).reshape(len(rows), n + 1)
        orders.append(Grams(words, -3 * rng.random(len(rows), np.float32), backoff.astype("f4")))
    return NGramModel(("<s>", "</s>", *spellings), tuple(orders))


def sentence_logprob(ngrams, lexicon, words):
    tokens = [START, *(ngrams.vocabulary.index(lexicon.words[w].spelling) for w in words), END]
    return sum(ngrams.logprob(tokens[:i], tokens[i]) for i in range(1, len(tokens)))


def case(seed, frames, words=3):
    rng = np.random.default_rng(seed)
    lexicon = random_lexicon(rng, words)
    model = random_model(
        rng, random_tree(rng, len(lexicon.phones), depth=3 if seed % 5 else seed % 2)
    )
    ngrams = random_ngrams(rng, [word.spelling for word in lexicon.words[1:]], 1 + seed % 4)
    scores = rng.normal(0, 3, (frames, model.states)).astype(np.float32)
    scores[:, :3] -= 1  # or silence would win too often to test much
    return model, lexicon, ngrams, scores


def decode(model, lexicon, ngrams, scores, limits=UNLIMITED, **sizes):
    graph = build_graph(model.tree, lexicon, ngrams)
    return LatticeDecoder(graph, model.transitions, limits, **sizes).decode(scores)


def every_path(model, lexicon, ngrams, scores):
    """(words, acoustic score, language score)"""
    for length in range(len(scores) // 3 + 1):
        for words in itertools.product(range(1, len(lexicon.words)), repeat=length):
            lm = sentence_logprob(ngrams, lexicon, words)
            for acoustic, logprob, *_ in all_paths(model, lexicon, words, scores):
                yield words, acoustic, lm + logprob


def lattice_paths(lattice, point=0):
    if point == len(lattice.frame) - 1:
        yield []
    for link in np.flatnonzero(lattice.source == point):
        yield from ([link, *rest] for rest in lattice_paths(lattice, lattice.target[link]))


def words_on(lattice, path):
    return tuple(int(word) for word in lattice.word[path] if word >= 0)


@pytest.mark.parametrize("seed", range(24))
def test_an_unlimited_beam_finds_the_best_sentence(seed):
    problem = case(seed, frames=12 if seed else 13)
    best = defaultdict(lambda: -np.inf)
    for words, acoustic, lm in every_path(*problem):
        best[words] = max(best[words], acoustic + 2.0 * lm)
    lattice, finished = decode(*problem)
    path = lattice.best_path(Weights(2.0))
    assert finished
    assert lattice.scores(Weights(2.0))[path].sum() == pytest.approx(max(best.values()), abs=1e-3)
    assert best[words_on(lattice, path)] == pytest.approx(max(best.values()), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_every_lattice_path_is_a_true_path(seed):
    problem = case(seed, frames=10)
    true = defaultdict(list)
    for words, *scores in every_path(*problem):
        true[words].append(scores)
    lattice, _ = decode(*problem)
    hypotheses = set()
    for path in lattice_paths(lattice):
        scores = [lattice.acoustic[path].sum(), lattice.lm[path].sum()]
        hypotheses.add(words_on(lattice, path))
        assert np.abs(np.subtract(true[words_on(lattice, path)], scores)).sum(axis=1).min() < 1e-3
        assert lattice.frame[lattice.target[path[-1]]] == 10
    assert (
        len(hypotheses) > len(true) / 4
    )  # paths that enter a phone late and lose there leave no link


@pytest.mark.parametrize("seed", range(8))
def test_posteriors_and_rescoring_agree_with_a_list_of_paths(seed):
    lattice, _ = decode(*case(seed, frames=11))
    paths = list(lattice_paths(lattice))
    for weight, penalty in [(2.0, 0.0), (9.0, 1.5), (0.5, -2.0)]:
        totals = np.array(
            [
                lattice.acoustic[p].sum()
                + weight * (lattice.lm[p].sum() - penalty * len(words_on(lattice, p)))
                for p in paths
            ]
        )
        expected = np.zeros(len(lattice.lm))
        for path, share in zip(paths, softmax(totals / weight), strict=True):
            expected[path] += share
        weights = Weights(weight, penalty)
        np.testing.assert_allclose(lattice.posteriors(weights), expected, atol=1e-4)
        best = totals[paths.index(lattice.best_path(weights).tolist())]
        assert best == pytest.approx(totals.max(), abs=1e-3)


def test_the_lattice_beam_keeps_just_the_links_within_it():
    problem, weights = case(2, frames=12), Weights(2.0)
    whole, _ = decode(*problem)
    through = np.full(len(whole.lm), -np.inf)
    for path in lattice_paths(whole):
        through[path] = np.maximum(through[path], whole.scores(weights)[path].sum())
    pruned, _ = decode(*problem, UNLIMITED._replace(lattice_beam=9.0))
    kept = through > through.max() - 9
    assert 0 < kept.sum() < len(kept)
    np.testing.assert_array_equal(pruned.acoustic, whole.acoustic[kept])


@pytest.mark.parametrize("seed", range(6))
def test_acoustic_look_ahead_is_a_backward_pass_over_the_networks_states(seed):
    model, lexicon, ngrams, scores = case(seed, frames=9)
    graph, (stay, leave) = build_graph(model.tree, lexicon, ngrams), model.transitions
    (nodes, successors, _), loop = graph.network, graph.loop

    def entered(node):
        for to in nodes[successors[node["first"] : node["last"]]]:
            yield from entered(to) if to["state0"] < 0 else [to["state0"]]

    moves = np.where(np.eye(loop.states), stay[: loop.states], -np.inf)
    for node in nodes[graph.phone >= 0]:
        a, b, c = node["state0"], node["state1"], node["state2"]
        for i, j in [(a, b), (b, c), *((c, first) for first in entered(node))]:
            moves[i, j] = max(moves[i, j], leave[i])
    future = future_scores(
        loop, np.append(leave[: loop.states], 0).take(loop.source, mode="clip"), stay, scores
    )
    expected = np.zeros(loop.states)
    for t in reversed(range(9)):
        onward = scores[t, : loop.states] + expected
        onward -= future[t + 1, -1]  # any constant would do
        expected = (moves + onward).max(axis=1)
        np.testing.assert_allclose(future[t, : loop.states], expected, atol=1e-4)
        for node in nodes:  # leaving is never judged worse than its best successor
            assert all(future[t, node["onward"]] > onward[first] - 1e-4 for first in entered(node))


def test_look_ahead_keeps_a_word_that_begins_badly():
    lexicon = make_lexicon({"ap": ["a p"], "kt": ["k t"]})
    model = random_model(np.random.default_rng(0), monophone_tree(len(lexicon.phones)))
    a, p, k, _ = (phone for one in lexicon.pronunciations[1:] for phone in one[0].phones)
    scores, position = np.full((6, model.states), -100, np.float32), np.arange(3)
    scores[position, 3 * k + position] = 0
    scores[position, 3 * a + position] = -20
    scores[3 + position, 3 * p + position] = 0
    narrow = DecoderOptions(2.0, 15.0, 15.0, 5.0, 100)
    lattice, finished = decode(model, lexicon, one_word_model(["ap", "kt"]), scores, narrow)
    assert finished and lattice.best_words(Weights(2.0)) == [1]


def test_the_size_of_the_workspace_changes_nothing():
    problem, limits = case(6, frames=400, words=30), DecoderOptions(2.0, 40.0, 30.0, 8.0, 300)
    (cramped, _), (roomy, _) = (decode(*problem, limits, tokens=n) for n in (4, 1 << 17))
    for name, array in vars(roomy).items():
        np.testing.assert_array_equal(getattr(cramped, name), array)


def test_a_word_list_gives_exactly_one_word():
    model, lexicon, _, scores = case(3, frames=60)
    scores[:, :3] += 5  # silence alone would score best, if it were a sentence
    lattice, finished = decode(model, lexicon, one_word_model(["w0", "w2"]), scores)
    assert finished and lattice.best_words(Weights(2.0)) in ([1], [3])


def test_audio_too_short_for_any_sentence_gives_a_partial_path():
    model, lexicon, ngrams, scores = case(1, frames=2)
    lattice, finished = decode(model, lexicon, ngrams, scores)
    assert not finished and lattice.frame[[0, -1]].tolist() == [0, 2]


def test_sixty_thousand_words_with_a_trigram(tmp_path):
    rng, symbols = np.random.default_rng(0), "aeioupbtdkmnsl"
    spellings = sorted({"".join(row) for row in rng.choice(list(symbols), (62_000, 6))})[:60_000]
    lexicon = make_lexicon({word: [" ".join(word)] for word in spellings}, symbols)
    text = rng.choice(spellings, (3000, 6), p=softmax(-np.log(np.arange(1, 60_001))))
    model = random_model(rng, random_tree(rng, len(lexicon.phones), 2), 12, most=1, spread=3)
    records.save(
        tmp_path / "g.npz", build_graph(model.tree, lexicon, estimate(text.tolist(), spellings, 3))
    )
    decoder = LatticeDecoder(
        records.load(tmp_path / "g.npz", Graph),
        model.transitions,
        DecoderOptions(2.0, 80.0, 60.0, 10.0, 3000),
    )
    speech, _ = speak(rng, model, lexicon, rng.integers(1, 60_001, (6, 3)).tolist())

    found = ordered_map(
        lambda u: decoder.decode(model.score(speech.features[u]))[0], speech.transcripts, 3
    )
    records.save(
        tmp_path / "l.npz", LatticeArchive.of(dict(zip(speech.transcripts, found, strict=True)))
    )
    hypotheses = {
        u: one.best_words(Weights(2.0))
        for u, one in records.load(tmp_path / "l.npz", LatticeArchive).unpacked().items()
    }
    assert hypotheses == speech.transcripts
