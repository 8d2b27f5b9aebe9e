import itertools

import numpy as np
import pytest

from mixphone.gmm.em import Trainer
from mixphone.gmm.trees import Stopping, classes_from_data, grow_tree, mapped, questions, roots
from mixphone.gmm.triphones import train_triphones
from mixphone.kernels.tree import LEFT, PHONE, POSITION, best_split, states_of
from toys import make_lexicon, plain_state, random_model, random_tree, speak, train_monophones

PHONES = 6
EVERY = np.array(
    list(itertools.product(range(PHONES), range(PHONES), range(PHONES), range(3), [0]))
)
SPEECH = EVERY[EVERY[:, PHONE] > 1]
FLOOR, NO_CLASSES = np.full(2, 1e-3), np.zeros((0, PHONES), bool)


def planted(contexts, mean, count=10):
    """Exact moments of unit-variance frames."""
    mean = np.column_stack([mean, np.zeros(len(contexts))])
    return count * np.column_stack([np.ones(len(contexts)), mean, mean**2 + 1])


def grown(kind, moments, stopping, contexts=SPEECH, classes=NO_CLASSES):
    asked = questions(contexts, moments, classes, word_position=True)
    return grow_tree(roots(kind, np.ones(PHONES, bool)), contexts, moments, asked, FLOOR, stopping)


def count(tree):
    return len(set(states_of(tree, EVERY)))


def test_lookup_matches_a_plain_walk():
    tree = random_tree(np.random.default_rng(0), PHONES)
    assert states_of(tree, EVERY).tolist() == [plain_state(tree, context) for context in EVERY]


def test_the_best_split_is_that_of_a_plain_search():
    rng = np.random.default_rng(0)
    frames = rng.normal(rng.normal(size=(len(SPEECH), 1, 11)), 1, (len(SPEECH), 4, 11))
    moments = np.column_stack([np.full(len(SPEECH), 4), frames.sum(1), (frames**2).sum(1)])
    asked = questions(SPEECH, moments, NO_CLASSES, False)

    def likelihood(mask):
        x = frames[mask].reshape(-1, 11)
        return -0.5 * len(x) * np.log(x.var(axis=0)).sum() if len(x) >= 500 else -np.inf

    parts = [answer[SPEECH[:, column]] for column, answer in zip(*asked, strict=True)]
    gains = [likelihood(yes) + likelihood(~yes) - likelihood(yes | ~yes) for yes in parts]
    q, gain = best_split(np.arange(len(SPEECH)), SPEECH, moments, *asked, np.zeros(11), 500.0)
    assert gain == pytest.approx(max(gains)) and gains[q] == pytest.approx(gain)


def test_the_conventional_tree_splits_on_the_planted_context_and_keeps_phones_apart():
    differs = (SPEECH[:, PHONE] == 3) & (SPEECH[:, POSITION] == 0) & (SPEECH[:, LEFT] == 4)
    tree = grown("conventional", planted(SPEECH, 5.0 * differs), Stopping(100, 1.0, 0.0))
    states = states_of(tree, SPEECH)
    assert count(tree) == 3 * PHONES + 1
    assert not set(states[differs]) & set(states[~differs])


def test_the_global_tree_ties_phones_and_positions_that_sound_alike():
    sound = np.isin(SPEECH[:, PHONE], [2, 5]) * 8.0 + (SPEECH[:, POSITION] == 2) * 3
    tree = grown("global", planted(SPEECH, sound), Stopping(100, 1.0, 0.0))
    states = states_of(tree, SPEECH)
    assert len(set(states)) == len(set(zip(states, sound, strict=True))) == 4
    assert count(tree) == 4 + 6  # silence and unknown speech stay apart


def test_each_stopping_rule_stops():
    moments = planted(SPEECH, np.random.default_rng(0).normal(0, 2, len(SPEECH)))
    assert count(grown("global", moments, Stopping(30, 0.0, 0.0))) == 30
    sizes = [count(grown("global", moments, Stopping(999, gain, 0.0))) for gain in (1.0, 8.0, 1e6)]
    assert sizes[0] > sizes[1] >= sizes[2] == 7
    tree = grown("global", moments, Stopping(999, 0.0, 200.0))
    occupancy = np.bincount(states_of(tree, SPEECH), moments[:, 0])
    assert occupancy[occupancy > 0].min() >= 200 and count(tree) > 12


def test_an_unseen_triphone_follows_its_phonetic_class():
    seen = SPEECH[SPEECH[:, LEFT] != 5]
    moments = planted(seen, 4.0 * (seen[:, LEFT] == 4))
    plosives = np.isin(np.arange(PHONES), [4, 5])[None]
    tree = grown("conventional", moments, Stopping(100, 1.0, 0.0), seen, plosives)
    after = [plain_state(tree, (left, 2, 2, 0, 0)) for left in (3, 4, 5)]
    assert after[0] != after[1] == after[2]


def test_questions_from_data_group_phones_that_sound_alike():
    moments = planted(SPEECH, np.array([0, 0, 1, 9, 1.1, 9.1])[SPEECH[:, PHONE]])
    found = {
        tuple(np.flatnonzero(mask)) for mask in classes_from_data(SPEECH, moments, PHONES, [1])
    }
    assert {(2, 4), (3, 5)} <= found


def test_a_mapped_tree_takes_one_phone_for_another_everywhere():
    tree, to = random_tree(np.random.default_rng(1), PHONES), np.array([0, 1, 4, 3, 4, 5])
    contexts = np.column_stack([EVERY[:, :4], np.arange(len(EVERY)) % 4])
    renamed = np.column_stack([to[contexts[:, :3]], contexts[:, 3:]])
    assert (states_of(mapped(tree, to), contexts) == states_of(tree, renamed)).all()


@pytest.mark.parametrize(("kind", "passes"), [("conventional", 1), ("global", 2)])
def test_triphones_fit_speech_with_context_better_than_monophones(kind, passes):
    rng = np.random.default_rng(0)
    lexicon = make_lexicon({"pa": ["p a"], "tap": ["t a p"], "at": ["a t"], "ka": ["k a"]})
    truth = random_model(rng, random_tree(rng, PHONES, 1), dimensions=6, most=1, spread=3)
    speech, _ = speak(rng, truth, lexicon, rng.integers(1, 4, (150, 3)).tolist())
    first, second = Trainer(speech, "baum-welch"), Trainer(speech)
    mono = train_monophones(first, 18, 4)
    model = train_triphones(second, mono, kind, Stopping(30, 10.0, 10.0), 30, 6, passes)
    assert len(second.reports) == 6 * passes
    assert second.reports[-1].log_likelihood > first.reports[-1].log_likelihood + 1
    assert set(states_of(model.tree, EVERY)) <= set(range(model.states))
    k, like = (
        states_of(model.tree, np.array([[2, p, 2, 1, 0] for p in ps])) for ps in ([5], [3, 4])
    )
    assert k[0] in like
