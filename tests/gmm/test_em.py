from dataclasses import replace

import numpy as np
import pytest

from mixphone.audio.store import Features
from mixphone.gmm.alignment import align
from mixphone.gmm.em import Trainer
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.schedules import schedule
from mixphone.gmm.statistics import FRAMES_PER_GAUSSIAN, allot, gather, maximise, split
from mixphone.gmm.training_set import Speech
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.tree import states_of
from mixphone.problems import InputError
from toys import make_lexicon, random_model, random_tree, speak, train_monophones

LEXICON = make_lexicon({"pa": ["p a"], "tap": ["t a p"], "at": ["a t"], "ka": ["k a"]})


def spoken(seed=0, tree=None, utterances=80):
    """No sentence has `ka`, so the phone k is never seen."""
    rng = np.random.default_rng(seed)
    truth = random_model(rng, tree or monophone_tree(6), dimensions=6, most=1, spread=3)
    return truth, *speak(rng, truth, LEXICON, rng.integers(1, 4, (utterances, 3)).tolist())


@pytest.mark.parametrize("method", ["baum-welch", "viterbi"])
@pytest.mark.parametrize("shared", [False, True])
def test_unpruned_em_never_lowers_the_likelihood(method, shared):
    _, speech, _ = spoken()
    rng = np.random.default_rng(1)
    model = random_model(rng, random_tree(rng, 6, depth=1), dimensions=6)
    if shared:
        model = replace(model, gaussian=model.gaussian % 20)
    hmms, history = speech.hmms(model.tree), []
    for _ in range(12):
        alignment = align(model, speech.features, hmms, method, np.inf, least=1e-30)
        history.append(alignment.log_likelihood / speech.frames)
        statistics = gather(model, speech.features.matrix, alignment.occupancy())
        model, _ = maximise(model, statistics, 0.01 * speech.variance)
    assert np.diff(history).min() > -1e-5
    assert history[-1] > history[0] + 1


def test_a_flat_start_finds_the_planted_phones_whatever_the_threads():
    _, speech, states = spoken(utterances=200)
    model, again = (
        train_monophones(Trainer(speech, "baum-welch", threads=n), 40, 8) for n in (1, 3)
    )
    found = align(model, speech.features, speech.hmms(model.tree)).contexts()[:, 1]
    assert (found == states // 3).mean() > 0.9
    assert (model.mean == again.mean).all() and (model.weight == again.weight).all()


def test_an_unseen_phone_backs_off_to_the_nearest():
    model = train_monophones(Trainer(spoken()[1]), 18, 1)
    a, p, t, k = model.tree.root[2:].tolist()
    assert k in (p, t) and k != a


def test_contexts_lead_back_to_the_aligned_states():
    truth, speech, states = spoken(tree=random_tree(np.random.default_rng(3), 6))
    alignment = align(truth, speech.features, speech.hmms(truth.tree))
    assert (states_of(truth.tree, alignment.contexts()) == alignment.occupancy().state).all()
    assert (alignment.occupancy().state == states).mean() > 0.98


def test_identical_frames_give_finite_parameters_and_count_their_floors():
    features = Features(np.zeros((200, 6), np.float32), {"a": (0, 100), "b": (100, 200)})
    trainer = Trainer(Speech(features, LEXICON, {"a": [1], "b": [2, 3]}))
    model = train_monophones(trainer, 30, 3)
    assert np.isfinite(model.score(features.matrix)).all()
    assert trainer.reports[-1].floored == trainer.reports[-1].gaussians


def test_a_wrong_transcript_is_retried_and_then_listed():
    truth, speech, _ = spoken()
    speech = replace(speech, transcripts={**speech.transcripts, "u007": [4] * 9})
    alignment = align(truth, speech.features, speech.hmms(truth.tree), beam=30)
    assert "u007" in alignment.retried and alignment.failed == ["u007"]
    assert "u007" not in alignment.visits


def test_training_stops_clearly_when_nothing_aligns():
    _, speech, _ = spoken(utterances=2)
    speech = replace(speech, transcripts={"u000": [2] * 500})
    with pytest.raises(InputError, match="no training utterance could be aligned"):
        train_monophones(Trainer(speech), 18, 1)


def test_smoothing_draws_a_variance_towards_the_typical_one():
    truth, speech, _ = spoken()
    occupancy = align(truth, speech.features, speech.hmms(truth.tree)).occupancy()
    statistics = gather(truth, speech.features.matrix, occupancy)
    plain, smooth = (maximise(truth, statistics, np.zeros(6), tau)[0] for tau in (0, 50))
    n = statistics.counts[:, None]
    typical = (n * plain.variance).sum(axis=0) / n.sum()
    np.testing.assert_allclose(
        smooth.variance[6], (n[6] * plain.variance[6] + 50 * typical) / (n[6] + 50)
    )


def test_gaussians_go_by_occupancy_and_never_too_thin():
    occupancy, have = np.array([160_000.0, 10_000, 2.5 * FRAMES_PER_GAUSSIAN, 0]), np.ones(4, int)
    for size in range(6, 34, 3):
        have += allot(occupancy, have, size)
    assert have[2:].tolist() == [2, 1] and have.sum() == 33
    assert 1.5 < have[0] / have[1] < 2.5


def test_splitting_keeps_each_states_mean_and_drops_the_starved():
    model = AcousticModel.flat(monophone_tree(2), np.arange(3.0), np.ones(3))
    doubled = split(model, np.full(6, 100.0), 12)
    assert doubled.gaussians == 12 and doubled.parameters == 12 * 7
    np.testing.assert_allclose(doubled.mean.reshape(6, 2, 3).mean(axis=1), model.mean, atol=1e-12)
    thinned = split(doubled, np.array([30.0, 0] + [50] * 10), 0)
    assert thinned.gaussians == 11 and thinned.weight[:3].tolist() == [1, 0.5, 0.5]


@pytest.mark.parametrize("iterations", [1, 2, 3, 24])
def test_a_schedule_reaches_full_size_and_never_ends_on_a_split(iterations):
    passes = schedule(iterations, 0.75, realign_every=3)
    assert len(passes) == iterations and not passes[-1].grown
    assert max(one.grown for one in passes) == (iterations > 1)


def test_a_sample_avoids_long_utterances_while_the_others_suffice():
    def speech(**lengths):
        features = Features.of({name: np.zeros((n, 1)) for name, n in lengths.items()})
        return Speech(features, LEXICON, {name: [1] for name in lengths})

    mixed = speech(a=60_000, b=500, c=500, d=500, e=500)
    assert mixed.sample(1000) == {"b", "d"} and mixed.sample(np.inf) == set("abcde")
    assert speech(a=60_000, b=500).sample(75_000) == {"a", "b"}
