import itertools

import numpy as np
import pytest

from mixphone.multilingual.distances import Constraints, complete_linkage, k_means


def unconstrained(items):
    return Constraints(np.arange(items), np.zeros((items, items), bool))


def sets(cluster):
    return {frozenset(np.flatnonzero(cluster == c).tolist()) for c in cluster}


def line(*places):
    return np.abs(np.subtract.outer(places, places)).astype(float)


@pytest.mark.parametrize("count", [1, 3, 7, 12, 20])
def test_complete_linkage_matches_a_plain_search(count):
    distances = line(*np.random.default_rng(count).random(12))
    clusters = [frozenset([i]) for i in range(12)]
    while len(clusters) > count:
        a, b = min(
            itertools.combinations(clusters, 2),
            key=lambda p: distances[np.ix_(*map(list, p))].max(),
        )
        clusters = [c for c in clusters if c not in (a, b)] + [a | b]
    assert sets(complete_linkage(distances, count, unconstrained(12))) == set(clusters)


def test_constraints_hold_even_against_the_count():
    apart = np.zeros((4, 4), bool)
    apart[0, 1] = apart[1, 0] = True
    cluster = complete_linkage(line(0, 1, 50, 90), 1, Constraints(np.array([0, 1, 2, 1]), apart))
    assert sets(cluster) == {frozenset([0]), frozenset([1, 2, 3])}


def test_k_means_mends_a_bad_start_within_its_constraints():
    mean, variance = np.array([[0.0], [0.2], [0.4], [9], [9.3]]), np.ones((5, 1))
    start, free = np.array([0, 1, 0, 0, 1]), unconstrained(5)
    assert sets(k_means(mean, variance, start, free)) == {frozenset([0, 1, 2]), frozenset([3, 4])}
    free.apart[3, 4] = free.apart[4, 3] = True
    bound = k_means(mean, variance, start, free._replace(group=np.array([0, 1, 0, 2, 3])))
    assert bound[3] != bound[4] and bound[0] == bound[2]


def test_no_single_move_lowers_the_kl_to_the_centres():
    rng = np.random.default_rng(0)
    mean, variance = rng.normal(size=(15, 3)), rng.uniform(0.3, 3, (15, 3))

    def total(cluster):
        kl = 0
        for own in (cluster == c for c in set(cluster)):
            m, v = mean[own], variance[own]
            centre = v.mean(axis=0) + m.var(axis=0)
            kl += 0.5 * (np.log(centre / v) + (v + (m - m.mean(axis=0)) ** 2) / centre - 1).sum()
        return kl

    found = k_means(mean, variance, np.arange(15) % 4, unconstrained(15))
    assert len(set(found)) == 4
    for item, other in itertools.product(range(15), range(4)):
        assert total(np.where(np.arange(15) == item, other, found)) > total(found) - 1e-6
