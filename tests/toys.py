"""Small random lexicons, trees and models, and the plain references that judge the kernels."""

import itertools

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from mixphone import ragged
from mixphone.audio.store import Features
from mixphone.gmm.em import flat_start, grow_mixtures
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech
from mixphone.kernels.tree import Tree
from mixphone.lang.lexicon.lexicon import (
    NON_SPEECH,
    SILENCE,
    UNK,
    Lexicon,
    Phone,
    Pronunciation,
    Word,
)


def make_lexicon(entries, symbols="aptk"):
    """From {spelling: ["a p", ...]}. Later pronunciations are half as likely as the first."""
    phones = (*NON_SPEECH, *(Phone(symbol, "xx", symbol) for symbol in symbols))
    index = {phone.symbol: i for i, phone in enumerate(phones)}
    ways = [
        tuple(
            Pronunciation(tuple(index[s] for s in way.split()), 0.5 if n else 1.0)
            for n, way in enumerate(said)
        )
        for said in entries.values()
    ]
    words = (UNK, *(Word(spelling, "xx") for spelling in entries))
    return Lexicon(("xx",), phones, words, ((Pronunciation((1,)),), *ways))


def random_lexicon(rng, words=3):
    """Few phones, so that homophones, shared prefixes and one-phone words are common."""

    def way():
        return " ".join(rng.choice(list("apt"), rng.choice([1, 2, 2, 3])))

    return make_lexicon(
        {
            f"w{i}": list(dict.fromkeys(way() for _ in range(rng.integers(1, 3))))
            for i in range(words)
        }
    )


def random_tree(rng, phones, depth=3):
    """Speech states depend on both neighbours and on the place in the word."""
    question, child, column, answer, states = [], [], [], [], itertools.count()

    def grow(depth):
        if depth == 0 or rng.random() < 0.15:
            return ~next(states)
        children = [grow(depth - 1), grow(depth - 1)]
        question.append(len(column))
        column.append(rng.choice([0, 0, 2, 2, 4]))
        answer.append(rng.random(phones) < 0.5)
        child.append(children)
        return len(child) - 1

    root = [[grow(depth if phone > 1 else 0) for _ in range(3)] for phone in range(phones)]
    return Tree(
        *(np.array(x, np.int32) for x in (root, question, np.reshape(child, (-1, 2)), column)),
        np.array(answer, bool).reshape(-1, phones),
    )


def random_model(rng, tree, dimensions=3, most=3, spread=1.0):
    states = AcousticModel.flat(tree, np.zeros(1), np.ones(1)).states
    first = ragged.offsets(rng.integers(1, most + 1, states))
    weight = rng.uniform(0.2, 1, first[-1])
    return AcousticModel(
        tree,
        unit=np.arange(len(tree.root)),
        stay=rng.uniform(0.2, 0.8, states),
        first=first,
        gaussian=np.arange(first[-1], dtype=np.int32),
        weight=weight / np.add.reduceat(weight, first[:-1])[ragged.owners(first)],
        mean=rng.normal(0, spread, (first[-1], dimensions)),
        variance=rng.uniform(0.5, 2, (first[-1], dimensions)),
    )


def plain_state(tree, context):
    node = tree.root[context[1], context[3]]
    while node >= 0:
        q = tree.question[node]
        node = tree.child[node][int(tree.answer[q, context[tree.column[q]]])]
    return ~node


def plain_components(model, features):
    """log (weight × density), as (frames, components)."""
    density = norm.logpdf(features[:, None].astype(float), model.mean, np.sqrt(model.variance))
    return density.sum(axis=2)[:, model.gaussian] + np.log(model.weight)


def plain_scores(model, features):
    parts = np.split(plain_components(model, features), model.first[1:-1], axis=1)
    return np.column_stack([logsumexp(part, axis=1) for part in parts])


def phone_strings(lexicon, words, most):
    """Each way to say the words in at most `most` phones: ([(phone, place)], log probability)."""
    for ways in itertools.product(*(lexicon.pronunciations[word] for word in words)):
        spare = most - sum(len(way.phones) for way in ways)
        for pauses in itertools.product(range(spare + 1), repeat=len(words) + 1):
            if sum(pauses) > spare:
                continue
            phones = [(SILENCE, 0)] * pauses[0]
            for way, pause in zip(ways, pauses[1:], strict=True):
                last = len(way.phones) - 1
                phones += [(p, (k == 0) + 2 * (k == last)) for k, p in enumerate(way.phones)]
                phones += [(SILENCE, 0)] * pause
            if phones:
                yield phones, sum(np.log(way.probability) for way in ways)


def state_string(tree, phones):
    padded = [SILENCE, *(phone for phone, _ in phones), SILENCE]
    return [
        plain_state(tree, (padded[i], phone, padded[i + 2], position, place))
        for i, (phone, place) in enumerate(phones)
        for position in range(3)
    ]


def all_paths(model, lexicon, words, scores):
    """Brute force. Every path for the words: (acoustic score, pronunciations' log probability,
    each frame's state, whether each frame loops)."""
    frames = len(scores)
    for phones, logprob in phone_strings(lexicon, words, frames // 3):
        states = state_string(model.tree, phones)
        cuts = np.array(list(itertools.combinations(range(1, frames), len(states) - 1)))
        index = (np.arange(frames + 1)[:, None] >= cuts[:, None]).sum(axis=2)
        index[:, -1] = len(states)
        paths, loops = np.array(states)[index[:, :-1]], np.diff(index) == 0
        moves = np.where(loops, model.stay[paths], 1 - model.stay[paths])
        totals = scores[np.arange(frames), paths].sum(axis=1) + np.log(moves).sum(axis=1)
        yield from zip(totals, itertools.repeat(logprob), paths, loops)


def speak(rng, model, lexicon, sentences):
    """Speech drawn from the model, and the state that made each frame."""
    frames, spans, truth = [], {}, []
    for n, words in enumerate(sentences):
        strings = list(
            phone_strings(
                lexicon, words, sum(len(lexicon.pronunciations[w][0].phones) for w in words) + 2
            )
        )
        states = state_string(model.tree, strings[rng.integers(len(strings))][0])
        path = np.repeat(states, rng.geometric(1 - model.stay[states]))
        g = model.gaussian[rng.integers(model.first[path], model.first[path + 1])]
        frames.append(rng.normal(model.mean[g], np.sqrt(model.variance[g])))
        spans[f"u{n:03}"] = (len(truth), len(truth) + len(path))
        truth.extend(path)
    features = Features(np.concatenate(frames).astype(np.float32), spans)
    return Speech(features, lexicon, dict(zip(spans, sentences, strict=True))), np.array(truth)


def train_monophones(trainer, gaussians, iterations):
    return grow_mixtures(trainer, flat_start(trainer), gaussians, iterations)


def two_languages(rng):
    """Host `xx` and guest `yy`, with three phones and three words each."""
    codes = ("xx", "yy")
    phones = (*NON_SPEECH, *(Phone(s, code, s) for code in codes for s in "apt"))
    words = [Word(f"{code}{n}", code) for code in codes for n in range(3)]
    said = (2 + 3 * (n // 3) + rng.permutation(3)[: rng.integers(1, 4)] for n in range(6))
    ways = [(Pronunciation(tuple(one.tolist())),) for one in said]
    return Lexicon(codes, phones, (UNK, *words), ((Pronunciation((1,)),), *ways))


def all_contexts(phones):
    return np.array(list(np.ndindex(phones, phones, phones, 3, 4)))
