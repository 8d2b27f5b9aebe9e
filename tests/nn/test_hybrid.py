from dataclasses import replace

import numpy as np
import pytest

from mixphone.decode.hmm.recogniser import Gmm
from mixphone.gmm.alignment import BEAM, align
from mixphone.gmm.checkpoint import StepJournal
from mixphone.gmm.training_set import phone_languages
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.gaussians import GIVEN
from toys import random_model, speak, two_languages

RNG = np.random.default_rng(0)
LEXICON = two_languages(RNG)
TRUTH = random_model(RNG, monophone_tree(8), dimensions=8, most=1, spread=3)
(TRAIN, _), (DEV, STATES) = (
    speak(RNG, TRUTH, LEXICON, RNG.integers(1, 7, (count, 3)).tolist()) for count in (100, 20)
)


def trained(rounds, dev=DEV, **settings):
    networks = pytest.importorskip("mixphone.training.networks", reason="it needs the neural extra")
    trainer = networks.NetworkTrainer(TRAIN, **settings)
    return trainer.new_hybrid(Gmm(TRUTH), dev, BEAM, 128, 0.0, rounds), trainer.reports


def test_given_scores_align_as_their_gaussians_do():
    hmms, scores = DEV.hmms(TRUTH.tree), DEV.features.mapped(TRUTH.score)
    plain, given = align(TRUTH, DEV.features, hmms), align(TRUTH, scores, hmms, scorer=GIVEN)
    np.testing.assert_equal(given.visits, plain.visits)
    assert given.log_likelihood == pytest.approx(plain.log_likelihood)


def test_the_network_learns_the_planted_states_and_their_languages():
    hybrid, _ = trained([6, 3])
    assert (hybrid.network_scores(DEV.features.matrix).argmax(axis=1) == STATES).mean() > 0.9
    found = hybrid.language_posteriors(DEV.features.matrix).argmax(axis=1)
    assert (found == phone_languages(LEXICON)[STATES // 3]).mean() > 0.9
    posteriors = np.exp(hybrid.network_scores(DEV.features.matrix) + hybrid.log_prior)
    np.testing.assert_allclose(posteriors.sum(axis=1), 1, rtol=1e-4)


def test_training_stops_once_dev_stops_gaining_and_keeps_its_best_epoch():
    unlike = replace(DEV, features=DEV.features.mapped(lambda x: x[::-1]))
    hybrid, reports = trained([40], unlike)
    fits = [report.log_likelihood for report in reports]
    assert len(fits) < 20 and np.argmax(fits) == len(fits) - 3
    states = align(TRUTH, unlike.features, unlike.hmms(TRUTH.tree)).occupancy().state
    scores = hybrid.network.log_posteriors(unlike.features.matrix, "state")
    fit = scores[np.arange(len(states)), states].mean()
    assert abs(fit - max(fits)) < abs(fit - fits[-1])


def test_a_finished_round_is_not_trained_again(tmp_path):
    expected, reports = trained([2, 1], journal=StepJournal(tmp_path), threads=2)
    for late in ("5", "6", "7"):
        (tmp_path / f"{late}.npz").unlink()
    resumed, again = trained([2, 1], journal=StepJournal(tmp_path))
    assert again[:2] == reports[:2]  # with their seconds
    np.testing.assert_equal(resumed.network.onnx, expected.network.onnx)
