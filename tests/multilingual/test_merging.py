from dataclasses import replace

import numpy as np
import pytest

from mixphone.gmm.adaptation import map_update
from mixphone.gmm.alignment import Occupancy
from mixphone.gmm.em import Trainer
from mixphone.gmm.statistics import gather, maximise
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.tree import PHONE, POSITION, states_of
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone
from mixphone.lang.lexicon.phonetics import broad_classes
from mixphone.multilingual.distances import duration_weighted, symmetric_kl
from mixphone.multilingual.merging import (
    MergeOptions,
    main_phones,
    merge,
    merge_by_symbol,
    recover,
    whole_models,
)
from mixphone.multilingual.units import tie_mixtures, without_light_components
from toys import all_contexts, random_model, random_tree, speak, two_languages

RNG = np.random.default_rng(0)
LEXICON, CONTEXTS = two_languages(RNG), all_contexts(8)
COUNTS = RNG.uniform(1, 2, len(CONTEXTS))
GUEST = np.arange(8) >= 5
OPTIONS = MergeOptions(LEXICON.phones, GUEST, 1.0)
X = RNG.normal(size=(20, 3)).astype(np.float32)


def case(level, share=1.0):
    model = random_model(np.random.default_rng(1), random_tree(np.random.default_rng(1), 8, 2))
    if level == "ipa":
        return model, *merge_by_symbol(model, CONTEXTS, COUNTS, OPTIONS)
    return model, *merge(model, CONTEXTS, COUNTS, level, OPTIONS._replace(share=share))


def in_context(model):
    return model.score(X)[:, states_of(model.tree, CONTEXTS)]


def gaussians_of(model, contexts):
    return set(model.gaussian[np.isin(model.state, states_of(model.tree, contexts))].tolist())


LEVELS = pytest.mark.parametrize("level", ["model", "state", "gaussian", "ipa"])
OF_GUEST = GUEST[CONTEXTS[:, PHONE]]


@LEVELS
def test_merged_units_share_parameters_and_statistics(level):
    model, merged, _ = case(level)
    host, guest = (gaussians_of(merged, CONTEXTS[side]) for side in (~OF_GUEST, OF_GUEST))
    assert guest <= host
    assert merged.parameters < model.parameters
    # Frames of a guest state alone move Gaussians that a host uses.
    state = np.full(50, states_of(merged.tree, CONTEXTS[OF_GUEST])[0])
    frames = Occupancy(np.arange(50), state, np.ones(50, "f4"), np.zeros(50, "f4"))
    updated, _ = maximise(merged, gather(merged, np.full((50, 3), 9, "f4"), frames), np.ones(3))
    moved = set(np.flatnonzero((updated.mean != merged.mean).any(axis=1)).tolist())
    assert moved and moved <= host


@LEVELS
@pytest.mark.parametrize("share", [0.4, 1.0])
def test_recovery_changes_no_likelihood_and_parts_the_units(level, share):
    _, merged, merging = case(level, share)
    recovered = recover(merged, merging)
    np.testing.assert_array_equal(in_context(recovered), in_context(merged))
    stays = [one.stay[states_of(one.tree, CONTEXTS)] for one in (merged, recovered)]
    np.testing.assert_array_equal(*stays)
    assert not gaussians_of(recovered, CONTEXTS[OF_GUEST]) & gaussians_of(
        recovered, CONTEXTS[~OF_GUEST]
    )


@pytest.mark.parametrize("level", ["model", "state", "gaussian"])
def test_a_share_takes_the_closest_pairs_within_a_class(level):
    (model, none, _), (_, _, some), (_, _, every) = (case(level, share) for share in (0, 0.5, 1))
    np.testing.assert_array_equal(in_context(none), in_context(model))
    assert len(some.pairs) == round(len(every.pairs) / 2)
    np.testing.assert_array_equal(some.pairs, every.pairs[: len(some.pairs)])
    weak, strong = every.phone[every.pairs].T
    kind = broad_classes(LEXICON.phones)
    assert GUEST[weak].all() and not GUEST[strong].any() and (kind[weak] == kind[strong]).all()


def test_planted_twins_merge_and_occupancy_ignores_language():
    model = random_model(np.random.default_rng(2), monophone_tree(8), most=1, spread=9)
    model.mean[[18, 9]], model.variance[[18, 9]] = (
        model.mean[[13, 21]] + 0.01,
        model.variance[[13, 21]],
    )
    _, merging = merge(model, CONTEXTS, COUNTS, "gaussian", OPTIONS)
    assert sorted(merging.pairs[:2].tolist()) == [[18, 13], [21, 9]]
    counts = np.where(states_of(model.tree, CONTEXTS) == 9, 0.01, COUNTS)
    choice = OPTIONS._replace(by_occupancy=True, threshold=100)
    assert merge(model, CONTEXTS, counts, "state", choice)[1].pairs.tolist() == [[9, 21]]


def test_the_four_classes():
    phones = [
        *NON_SPEECH,
        *(Phone(s, "xx", s) for s in ["a", "aɪ", "b", "k", "dʒ", "s", "z", "m", "j", "Q9"]),
    ]
    assert broad_classes(phones).tolist() == [-1, -1, 0, 0, 1, 1, 2, 2, 3, 3, 3, 4]


def test_the_model_distance_weighs_states_by_their_overlap():
    between, stay = RNG.random((6, 6)), 1 - 1 / np.array([2, 2, 4, 4, 2, 2])
    found = duration_weighted(between, stay, np.array([[0, 1, 2]]), np.array([[3, 4, 5]]))
    assert found[0, 0] == pytest.approx(between[[0, 1, 2, 2], [3, 3, 4, 5]].mean())
    mean, variance = RNG.normal(size=(5, 3)), RNG.uniform(1, 2, (5, 3))
    part = symmetric_kl(mean[:2], variance[:2], mean[2:], variance[2:])
    np.testing.assert_allclose(part, symmetric_kl(mean, variance)[:2, 2:])


def test_whole_models_are_the_distinct_triples_of_states():
    tree = random_tree(RNG, 8)
    models, triples = whole_models(tree), []
    for position in range(3):
        contexts = np.where(np.arange(5) == POSITION, position, CONTEXTS)
        triples.append(states_of(tree, contexts))
    expected, found = np.column_stack([CONTEXTS[:, PHONE], *triples]), np.c_[models[1:]]
    np.testing.assert_array_equal(found[states_of(models.tree, CONTEXTS)], expected)
    np.testing.assert_array_equal(found, np.unique(expected, axis=0))


def test_guest_triphones_that_training_never_saw_merge_too():
    model, seen = case("model")[0], np.arange(len(CONTEXTS)) % 97 == 0
    merged, merging = merge(model, CONTEXTS[seen], COUNTS[seen], "model", OPTIONS)
    assert gaussians_of(merged, CONTEXTS[OF_GUEST]) <= gaussians_of(merged, CONTEXTS[~OF_GUEST])
    weak, strong = merging.occupancy[merging.pairs].T
    assert not weak.all() and strong.all()


def test_without_unseen_they_keep_their_own_states():
    model, seen = case("model")[0], np.arange(len(CONTEXTS)) % 97 == 0
    merged, _ = merge(model, CONTEXTS[seen], COUNTS[seen], "model", OPTIONS._replace(unseen=False))
    np.testing.assert_array_equal(in_context(merged)[:, ~seen], in_context(model)[:, ~seen])
    moved = CONTEXTS[OF_GUEST & seen]
    assert len(moved) and gaussians_of(merged, moved) <= gaussians_of(merged, CONTEXTS[~OF_GUEST])


@pytest.mark.parametrize("level", ["model", "state", "gaussian"])
def test_an_adapted_model_gives_the_pairs_but_not_the_parameters(level):
    model, _, plain = case(level)
    adapted = replace(model, mean=model.mean[::-1].copy())
    merged, merging = merge(model, CONTEXTS, COUNTS, level, OPTIONS._replace(measured=adapted))
    expected = merge(adapted, CONTEXTS, COUNTS, level, OPTIONS)[1].pairs
    assert merging.pairs.tolist() == expected.tolist() != plain.pairs.tolist()
    np.testing.assert_array_equal(in_context(merged)[:, ~OF_GUEST], in_context(model)[:, ~OF_GUEST])


def test_a_recovered_gaussian_with_few_frames_stays_near_the_merged_value():
    model = random_model(RNG, monophone_tree(8), most=1)
    trainer = Trainer(speak(RNG, model, LEXICON, [[1, 4]])[0])
    frames = Occupancy(np.arange(5), np.full(5, 7), np.ones(5, "f4"), np.zeros(5, "f4"))
    updated = map_update(trainer, model, gather(model, np.full((5, 3), 2, "f4"), frames), 20)
    expected = model.mean.copy()
    expected[7] = (20 * model.mean[7] + 5 * 2) / 25
    np.testing.assert_allclose(updated.mean, expected, atol=1e-6)
    np.testing.assert_allclose(updated.variance[8:], model.variance[8:], atol=1e-6)


def test_the_states_of_a_phone_share_one_pool():
    model, *_ = case("state")
    phone, occupancy = main_phones(model, CONTEXTS, COUNTS)
    tied = tie_mixtures(model, phone, occupancy, 4)
    pools = [set(one.tolist()) for one in np.split(tied.gaussian, tied.first[1:-1])]
    phone, _ = main_phones(tied, CONTEXTS, COUNTS)
    assert max(map(len, pools)) == 4
    assert all(
        (a == b) if p == q else not a & b
        for a, p in zip(pools, phone, strict=True)
        for b, q in zip(pools, phone, strict=True)
    )
    weight = np.where(np.isin(np.arange(len(tied.weight)), tied.first), 1.0, 1e-9)
    tied = replace(tied, weight=weight)
    pruned = without_light_components(tied)
    assert len(pruned.weight) == tied.states
    np.testing.assert_allclose(pruned.weight, 1)
