from dataclasses import replace

import numpy as np
import pytest

from mixphone.gmm.alignment import align
from mixphone.gmm.checkpoint import Journal
from mixphone.gmm.em import Trainer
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
    pytest.importorskip("torch", reason="the network is trained with the neural extra")
    from mixphone.nn.hybrid_training import train_hybrid

    trainer = Trainer(TRAIN, **settings)
    return train_hybrid(trainer, Trainer(dev), TRUTH, np.asarray, 128, 0.0, rounds), trainer.reports


def test_given_scores_align_as_their_gaussians_do():
    hmms, scores = DEV.hmms(TRUTH.tree), DEV.features.mapped(TRUTH.score)
    plain, given = align(TRUTH, DEV.features, hmms), align(TRUTH, scores, hmms, scorer=GIVEN)
    np.testing.assert_equal(given.visits, plain.visits)
    assert given.log_likelihood == pytest.approx(plain.log_likelihood)


def test_the_network_learns_the_planted_states_and_their_languages():
    hybrid, _ = trained([6, 3])
    assert (hybrid.score(DEV.features.matrix).argmax(axis=1) == STATES).mean() > 0.9
    found = hybrid.language_posteriors(DEV.features.matrix).argmax(axis=1)
    assert (found == phone_languages(LEXICON)[STATES // 3]).mean() > 0.9
    posteriors = np.exp(hybrid.score(DEV.features.matrix) + hybrid.log_prior)
    np.testing.assert_allclose(posteriors.sum(axis=1), 1, rtol=1e-4)


def test_training_stops_once_dev_stops_gaining():
    unlike = replace(DEV, features=DEV.features.mapped(lambda x: x[::-1]))
    assert len(trained([40], unlike)[1]) < 20


def test_threads_and_resumption_change_nothing(tmp_path):
    expected, _ = trained([2, 1], journal=Journal(tmp_path), threads=3)
    for late in ("4", "5", "6", "7"):
        (tmp_path / f"{late}.npz").unlink()
    np.testing.assert_equal(vars(trained([2, 1], journal=Journal(tmp_path))[0]), vars(expected))


def test_the_quick_product_has_the_true_gradient(monkeypatch):
    torch = pytest.importorskip("torch", reason="the network is trained with the neural extra")
    from mixphone.nn import devices

    monkeypatch.setattr(devices, "HALF", False)
    a, b = (torch.tensor(RNG.normal(size=size), requires_grad=True) for size in [(3, 4), (4, 5)])
    assert torch.allclose(devices.product(a, b), a @ b)
    assert torch.autograd.gradcheck(devices.product, (a, b))
