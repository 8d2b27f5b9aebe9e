"""A step gives the same model, bit for bit, however it is shared out or interrupted."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import add
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from mixphone import records
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.gmm.checkpoint import EndOfTurn, JobTurn, StepJournal, Sum, in_pairs
from mixphone.gmm.trees import monophone_tree
from mixphone.recipe import schema
from mixphone.recipe.steps.base import Lineage
from mixphone.workflow.job import share
from toys import make_lexicon, random_model, speak

RNG = np.random.default_rng(0)
LEXICON = make_lexicon({"pa": ["p a"], "tap": ["t a p"], "at": ["a t"]}, "apt")
TRUTH = random_model(RNG, monophone_tree(5), dimensions=39, most=1)
SPEECH = speak(RNG, TRUTH, LEXICON, RNG.integers(1, 4, (40, 3)).tolist())[0]
SPEECH = replace(SPEECH, speakers={name: f"s{n % 2}" for n, name in enumerate(SPEECH.transcripts)})
SIZE = {"from": "x", "states": 20, "gaussians": 30, "min_gain": 1, "min_occupancy": 5}
STEPS = {
    "mono": {"iterations": 2},
    "tree": SIZE | {"iterations": 3, "passes": 2},
    "lda": SIZE | {"iterations": 4},
    "sat": SIZE | {"iterations": 2},
    "tie": {"from": "x", "iterations": 1},
}


class Text(str):
    def __add__(self, other):
        return Text(f"({self} {other})")


@given(st.integers(1, 40), st.lists(st.integers(0, 40), max_size=6))
def test_blocks_are_added_in_one_order_however_they_are_shared(blocks, cuts):
    def total(sums):
        return reduce(add, (one.value for one in in_pairs(sums)))

    each = [Sum(n, 1, Text(n)) for n in range(blocks)]
    shards = [in_pairs(each[a:b]) for a, b in pairwise([0, *sorted(cuts), 40])]
    assert total(one for shard in shards for one in shard) == total(each)


@given(st.lists(st.integers(0, 5), min_size=1), st.integers(1, 7))
def test_shards_hold_each_utterance_once_and_keep_groups_whole(groups, shards):
    each = [share(dict(enumerate(groups)), n, shards) for n in range(shards)]
    assert sorted(n for own in each for n in own) == list(range(len(groups)))
    assert sum(len({groups[n] for n in own}) for own in each) == len(set(groups))


@pytest.mark.parametrize("name", STEPS)
def test_shards_and_resumption_change_nothing(name, tmp_path):
    step = TypeAdapter(schema.AnyStep).validate_python({"step": name} | STEPS[name])

    def run(journal, speech=SPEECH):
        context = SimpleNamespace(name=name, threads=1, unit=None, journal=lambda: journal)
        context.speech = lambda *_: speech
        context.built = lambda _: SimpleNamespace(recogniser=Gmm(TRUTH))
        with suppress(EndOfTurn):
            return records.to_arrays(step.run(context).recogniser)

    def files(scatter):
        return [tmp_path / f"{scatter}.{n}" for n in range(3)]

    expected, count = run(plain := StepJournal()), step.passes(Lineage(name, {name: step}))
    assert plain.scatters == count
    for scatter in range(count):
        for shard in (None, 2, 0, 1):
            assert run(StepJournal(tmp_path / "shared", JobTurn(scatter, shard), files)) is None
    # With no transcripts' words to align, the last job can only add up the shards.
    mute = replace(SPEECH, transcripts={name: [2] * 500 for name in SPEECH.transcripts})
    np.testing.assert_equal(run(StepJournal(tmp_path / "shared", None, files), mute), expected)
    assert run(StepJournal(tmp_path / "killed", JobTurn(count - 2))) is None
    np.testing.assert_equal(run(StepJournal(tmp_path / "killed")), expected)


def test_a_journal_for_other_inputs_or_with_a_damaged_entry_is_dropped(tmp_path):
    def entry(key, value):
        return StepJournal(StepJournal.open(tmp_path, key)).once(Weights, lambda: Weights(value))[0]

    assert [entry("a", 1), entry("a", 2), entry("b", 3)] == [1, 1, 3]
    (tmp_path / "1.npz").write_bytes((tmp_path / "1.npz").read_bytes()[:-30])
    assert entry("b", 4) == 4
