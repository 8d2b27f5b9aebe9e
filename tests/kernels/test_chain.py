"""The chain's kernels against Viterbi with a dense matrix of transitions."""

import numpy as np
import pytest

from mixphone.decode.text_chain import FIRST_STATE, GAPS, chain_of, part_of
from mixphone.kernels.chain import advance, free_loop, trace


def transitions(chain):
    moves = np.where(np.eye(len(chain.column)), 0.0, -np.inf)
    for w, (gap, end) in enumerate(zip(chain.first, chain.first[1:], strict=False)):
        own = gap + GAPS
        for earlier in chain.first[:w]:
            moves[[earlier, earlier + 1], own] = -chain.skip - chain.cost[w]
        if chain.follows[w]:
            moves[[gap - 2, gap - 1], gap], moves[[gap - 2, gap - 1], own] = -chain.cost[w], 0
        moves[gap, gap + 1], moves[gap, own] = -chain.long, 0
        moves[range(gap + 1, end - 1), range(gap + 2, end)] = 0
    return moves


@pytest.mark.parametrize("seed", range(8))
def test_the_best_path_is_that_of_a_dense_search(seed):
    rng = np.random.default_rng(seed)
    whole = chain_of([[1, 2], [3], [4, 5]], lambda s: [rng.integers(0, 4, w % 3) for w in s])
    chain, _ = part_of(whole, np.sort(rng.choice(6, 5, replace=False)))
    scores, moves = rng.normal(0, 25, (30, FIRST_STATE + 4)).astype("f4"), transitions(chain)
    start = np.where(np.arange(len(moves)) < 2, 0.0, -np.inf)
    value, expected, came = start.copy(), start, np.empty((len(scores), len(moves)), "i4")
    advance(chain, scores, value, came)
    for row in scores:
        expected = (expected[:, None] + moves).max(axis=0) + row[chain.column]
    np.testing.assert_allclose(value, expected)
    for end in np.flatnonzero(value > -np.inf):
        path = trace(came, end)
        heard = scores[range(len(scores)), chain.column[path[1:]]].sum(dtype=float)
        assert start[path[0]] + moves[path[:-1], path[1:]].sum() + heard == pytest.approx(
            value[end]
        )


def test_the_free_loop_pays_for_each_change():
    scores, value, totals = np.random.default_rng(0).normal(0, 3, (40, 5)), np.zeros(5), []
    for row in scores:
        value = (value[:, None] - 4 * (1 - np.eye(5))).max(axis=0) + row
        totals.append(value.max())
    assert free_loop(scores.astype("f4"), 4.0).cumsum() == pytest.approx(totals, abs=1e-3)
