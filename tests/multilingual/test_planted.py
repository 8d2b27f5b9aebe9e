"""Two made-up languages. Their `a` and `p` are twins, and so are `t@xx` and `d@yy`. Their `s`
shares a symbol and nothing else, and `b@yy` is all but unseen."""

from dataclasses import replace

import numpy as np
import pytest

from mixphone.gmm.adaptation import adapt_to_languages, map_means
from mixphone.gmm.alignment import align
from mixphone.gmm.em import Trainer, flat_start
from mixphone.gmm.model import untied
from mixphone.gmm.statistics import gather
from mixphone.gmm.trees import Stopping, monophone_tree
from mixphone.gmm.triphones import train_triphones
from mixphone.kernels.tree import states_of
from mixphone.lang.lexicon.lexicon import NON_SPEECH, UNK, Lexicon, Phone, Pronunciation, Word
from mixphone.multilingual import units
from mixphone.multilingual.units import constraints_for, homophones, tie_models, tie_states
from toys import random_model, random_tree, speak

PHONES = (*NON_SPEECH, *(Phone(s, "xx", s) for s in "apts"), *(Phone(s, "yy", s) for s in "apdsb"))
SOUND = np.array([0, 1, 2, 3, 4, 5, 2, 3, 4, 9, 10])
WAYS = [(1,), (3, 2), (4, 2, 5), (5, 2, 3), (7, 6), (8, 6, 9), (9, 6, 7), (10, 6)]
WORDS = (UNK, *(Word(f"w{i}", PHONES[way[0]].language) for i, way in enumerate(WAYS[1:])))
LEXICON = Lexicon(("xx", "yy"), PHONES, WORDS, tuple((Pronunciation(way),) for way in WAYS))
FREE = constraints_for(PHONES)
CONTEXTS = np.random.default_rng(0).integers(0, [11, 11, 11, 3, 4], (3000, 5))


@pytest.fixture(scope="module")
def planted():
    rng = np.random.default_rng(0)
    model = random_model(rng, monophone_tree(len(PHONES)), dimensions=8, most=1, spread=2)
    like = (3 * SOUND[:, None] + np.arange(3)).ravel()
    model = replace(
        model, mean=model.mean[like], variance=model.variance[like], stay=model.stay[like]
    )
    speech, _ = speak(rng, model, LEXICON, [*rng.integers(1, 7, (120, 3)).tolist(), [7]])
    return model, speech, align(model, speech.features, speech.hmms(model.tree))


def merged(found):
    clusters = (
        [p.name for p, u in zip(PHONES, found.unit, strict=True) if u == unit]
        for unit in set(found.unit)
    )
    return {" ".join(names) for names in clusters if len(names) > 1}


@pytest.mark.parametrize("method", ["likelihood", "kl"])
def test_twins_are_found_and_a_rare_phone_goes_by_its_features(planted, method):
    model, speech, _ = planted
    trainer = Trainer(speech)
    aligned = trainer.align(model), speech.features.matrix
    if method == "kl":
        found = units.by_kl(PHONES, *aligned, np.full(8, 0.01), 5, FREE)
    else:
        found = units.by_likelihood(PHONES, model, *aligned, 5, FREE)
    assert merged(found) == {"a@xx a@yy", "p@xx p@yy b@yy", "t@xx d@yy"}
    assert found.twin.tolist() == [*range(10), 7] and found.tokens[10] == 1
    assert found.unit[10] != 10 and found.unit[:2].tolist() == [0, 1]


def test_symbols_merge_whatever_they_sound_like(planted):
    found = units.by_symbol(PHONES, planted[1].phone_counts, FREE)
    assert merged(found) == {"a@xx a@yy", "p@xx p@yy", "s@xx s@yy"}


def test_only_homophones_that_sharing_makes_are_listed():
    assert homophones(LEXICON, np.arange(len(PHONES))) == []
    assert homophones(LEXICON, SOUND) == [["w0@xx", "w3@yy"]]
    # One spelling in two languages, and two words that were homophones before.
    words = (*WORDS[:4], Word("w0", "yy"), *WORDS[5:])
    ways = (*LEXICON.pronunciations[:-1], LEXICON.pronunciations[-2])
    assert homophones(replace(LEXICON, words=words, pronunciations=ways), SOUND) == []


def test_symbols_match_however_typed_but_tones_stay_apart():
    phones = [
        Phone("CH", "en", "t͡ʃ"),
        Phone("tʃ", "es", "tʃ"),
        Phone("a1", "zh", "a"),
        Phone("a2", "zh", "a"),
    ]
    ch, tsh, a1, a2 = units.symbols(phones)
    assert ch == tsh and len({ch, a1, a2}) == 3


def test_tied_models_keep_the_pooled_moments_under_softmax_weights():
    model = random_model(np.random.default_rng(1), monophone_tree(len(PHONES)), most=4)
    tied = tie_models(model, SOUND, most=2)
    assert tied.states == 3 * len(set(SOUND)) and tied.scorer.largest == 2
    assert (tied.stay == 0.5).all() and (tied.tree.root[6] == tied.tree.root[2]).all()
    old, new = np.isin(model.state, [3 * 2 + 1, 3 * 6 + 1]), tied.state == ~tied.tree.root[2, 1]
    weight = np.exp(model.weight[old]) / np.exp(model.weight[old]).sum()
    np.testing.assert_allclose(tied.weight[new] @ tied.mean[new], weight @ model.mean[old])
    squares = (one.variance + one.mean**2 for one in (tied, model))
    np.testing.assert_allclose(tied.weight[new] @ next(squares)[new], weight @ next(squares)[old])


def test_state_tying_joins_twin_states_and_no_others(planted):
    model, speech, _ = planted
    tied, frames = tie_states(model, 18), speech.features.matrix[:50]
    assert tied.states == tied.gaussians == 18 + 6
    before, after = (m.score(frames)[:, ~m.tree.root.ravel()] for m in (model, tied))
    np.testing.assert_allclose(after, before, rtol=1e-5)
    assert tie_states(model, 1).states == 1 + 6


@pytest.mark.parametrize("kind", ["conventional", "global"])
def test_a_unit_stays_one_through_a_flat_start_and_a_tree(planted, kind):
    trainer = Trainer(planted[1], "baum-welch")
    mono = flat_start(trainer, SOUND)
    tree = train_triphones(trainer, mono, kind, Stopping(40, 1.0, 10.0), 40, 2)
    renamed = np.column_stack([SOUND[CONTEXTS[:, :3]], CONTEXTS[:, 3:]])
    assert mono.states == 3 * len(set(SOUND)) and (tree.unit == SOUND).all()
    assert (states_of(tree.tree, CONTEXTS) == states_of(tree.tree, renamed)).all()


def test_untying_changes_no_likelihood_and_leaves_nothing_shared():
    rng = np.random.default_rng(2)
    model = random_model(rng, random_tree(rng, len(PHONES), 2))
    model = replace(model, tree=model.tree._replace(root=model.tree.root[SOUND]))
    group, frames = np.array([0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 2]), rng.normal(size=(4, 3))
    apart = untied(model, group)
    old, new = states_of(model.tree, CONTEXTS), states_of(apart.tree, CONTEXTS)
    np.testing.assert_array_equal(apart.score(frames)[:, new], model.score(frames)[:, old])
    first, second = (set(new[group[CONTEXTS[:, 1]] == g]) for g in (1, 2))
    assert not first & second and apart.gaussians == len(apart.gaussian)


def test_map_moves_a_mean_by_its_share_of_the_evidence(planted):
    model, speech, alignment = planted
    prior, occupancy = replace(model, mean=model.mean + 1), alignment.occupancy()
    adapted = map_means(prior, gather(prior, speech.features.matrix, occupancy), 30.0)
    own = speech.features.matrix[occupancy.frame[occupancy.state == 7]].astype(float)
    np.testing.assert_allclose(adapted.mean[7], (30 * prior.mean[7] + own.sum(0)) / (30 + len(own)))
    np.testing.assert_allclose(adapted.mean[3:6], prior.mean[3:6])  # no evidence
    assert (adapted.variance == prior.variance).all()


def test_language_adaptation_parts_a_false_merge(planted):
    truth, speech, _ = planted
    shared = tie_models(truth, np.array([0, 1, 2, 3, 4, 5, 2, 3, 4, 5, 10]), most=1)
    adapted = adapt_to_languages(Trainer(speech), shared, 5.0, 4)
    for phone in (5, 9):
        errors = [
            np.abs(m.mean[~m.tree.root[phone]] - truth.mean[~truth.tree.root[phone]]).mean()
            for m in (adapted, shared)
        ]
        assert errors[0] < errors[1] / 3
