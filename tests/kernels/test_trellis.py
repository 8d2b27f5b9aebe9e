"""The transcript's HMM and both algorithms on it, against a list of every path."""

import numpy as np
import pytest
from scipy.special import logsumexp

from mixphone.gmm.training_set import least_frames, pronunciation_arrays
from mixphone.kernels.trellis import forward_backward, transcript_hmm, viterbi
from toys import all_paths, plain_scores, random_lexicon, random_model, random_tree


def case(seed, spare):
    rng = np.random.default_rng(seed)
    lexicon = random_lexicon(rng)
    model = random_model(rng, random_tree(rng, len(lexicon.phones)))
    words = rng.integers(1, 4, seed % 3, np.int32)
    features = rng.normal(size=(least_frames(lexicon, words) + spare, 3)).astype(np.float32)
    hmm, _ = transcript_hmm(words, pronunciation_arrays(lexicon), model.tree, 0)
    paths = list(all_paths(model, lexicon, words, plain_scores(model, features)))
    return model, (hmm, model.scorer, model.transitions, features), paths


@pytest.mark.parametrize("seed", range(15))
def test_viterbi_finds_the_best_path(seed):
    _, problem, paths = case(seed, spare=3)
    acoustic, logprob, states, loops = max(paths, key=lambda path: path[0] + path[1])
    score, visits = viterbi(*problem, np.inf)
    assert score == pytest.approx(acoustic + logprob, abs=1e-3)
    assert problem[0].state[visits["node"]].tolist() == states.tolist()
    assert visits["stay"].tolist() == loops.tolist()


@pytest.mark.parametrize("seed", range(15))
def test_forward_backward_sums_all_paths(seed):
    model, problem, paths = case(seed, spare=3 + 3 * (seed % 3 == 0))
    total, frames = logsumexp([path[0] + path[1] for path in paths]), np.arange(len(problem[3]))
    expected, found = np.zeros((2, 2, len(frames), model.states))
    for acoustic, logprob, states, loops in paths:
        expected[0, frames, states] += np.exp(acoustic + logprob - total)
        expected[1, frames, states] += np.exp(acoustic + logprob - total) * loops
    score, visits = forward_backward(*problem, np.inf, 1e-30)
    for sums, name in zip(found, ("weight", "stay"), strict=True):
        np.add.at(sums, (visits["frame"], problem[0].state[visits["node"]]), visits[name])
    assert score == pytest.approx(total, abs=1e-3)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_too_few_frames_leave_no_path():
    _, problem, paths = case(2, spare=-1)
    assert paths == []
    for score, visits in (viterbi(*problem, np.inf), forward_backward(*problem, np.inf, 0.01)):
        assert score == -np.inf and len(visits) == 0


def test_a_beam_only_ever_loses_probability():
    _, (*models, features), _ = case(4, spare=0)
    long = np.tile(features, (9, 1))  # several blocks of frames
    scores = [forward_backward(*models, long, beam, 0.01)[0] for beam in (3.0, 10.0, 1e3, np.inf)]
    assert scores == sorted(scores) and scores[0] < scores[2] == scores[3]
