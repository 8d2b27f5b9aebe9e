from dataclasses import replace

import numpy as np
import pytest

from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import phone_languages
from mixphone.gmm.trees import monophone_tree
from mixphone.kernels.tree import PHONE, states_of
from mixphone.multilingual.bias import equivalent_phones, estimate, join, language_weights
from toys import all_contexts, random_model, random_tree, speak, two_languages

OWNER = np.array([0, 0, 0, 0, 0, 1, 1, 1])


def scores(model, contexts):
    x = np.random.default_rng(0).normal(size=(9, 3))
    return model.score(x)[:, states_of(model.tree, np.array(contexts))]


@pytest.mark.parametrize("own_silence", [True, False])
def test_a_joined_model_scores_each_phone_as_its_owner_does(own_silence):
    rng, contexts = np.random.default_rng(0), all_contexts(8)
    models = [random_model(rng, random_tree(rng, 8), most=most) for most in (2, 4)]
    joined = join(models, OWNER, own_silence)
    for n, model in enumerate(models):
        own = contexts[(OWNER[contexts[:, PHONE]] == n) & (contexts[:, PHONE] > 0)]
        np.testing.assert_array_equal(scores(joined, own), scores(model, own))
    pauses = [[left, 0, right, 1, 0] for left, right in [(2, 5), (0, 2), (0, 0), (5, 2), (0, 6)]]
    host, guest = (scores(model, pauses) for model in models)
    if own_silence:
        np.testing.assert_array_equal(scores(joined, pauses), np.c_[host[:, :3], guest[:, 3:]])
    else:
        np.testing.assert_allclose(
            scores(joined, pauses), np.logaddexp(host, guest) - np.log(2), 1e-5
        )


def test_the_weight_lifts_each_language_to_the_best_scoring():
    total, frames = np.array([9.0, -8, -1, 0, -7]), np.array([1, 2, 1, 0, 1])
    assert language_weights(total, frames).tolist() == [0, 3, 0, 0, 6]


def test_equivalent_phones_score_each_other_closely_both_ways():
    table = np.array([[0, -1, -1, -0.5], [-1, 0, -9, -9], [-1.5, -1, 0, 0], [-0.5, -9, 0, 0]])
    assert equivalent_phones(table, np.array([1, 1, 2, 2]), 2).tolist() == [[0, 3], [0, 2]]


def test_the_estimates_find_a_planted_bias():
    """The guest's Gaussians are the host's with four times the variance."""
    rng = np.random.default_rng(3)
    lexicon, model = two_languages(rng), random_model(rng, monophone_tree(8), most=1, spread=12)
    model.mean[15:], model.variance[6:15], model.variance[15:] = model.mean[6:15], 1, 4
    model = replace(model, stay=np.full(24, 0.8))
    speech, _ = speak(rng, model, lexicon, rng.integers(1, 7, (150, 2)).tolist())
    trainer, matrix = Trainer(speech), speech.features.matrix
    found = estimate(model, trainer.align(model), matrix, phone_languages(lexicon), epsilon=4)
    assert sorted(found.pairs.tolist()) == [[2, 5], [3, 6], [4, 7]]
    np.testing.assert_allclose(
        [found.likelihood, found.equivalent], [[0, 0, 3 * np.log(2)]] * 2, atol=0.15
    )
    # On the same frames the broad Gaussians win: 3 (½ (1 + 4) / 2 - ½ (¼ + 1) / 2 - log 2).
    np.testing.assert_allclose(found.common, [0, 3 * (15 / 16 - np.log(2)), 0], atol=0.2)
