"""Unclear speech in a CTC network's training."""

import numpy as np
import pytest

from mixphone.lang.lexicon.lexicon import ANY_SPEECH

torch = pytest.importorskip("torch")


def test_the_frames_of_unknown_speech_are_not_taught_to_be_blank():
    from mixphone.nn.data import Batch
    from mixphone.nn.network import _ctc_loss

    heard = [2, 0, 3, 0, 3, 0, 4]  # the network is sure of these labels, and 0 is the blank

    def pull(labels):
        scores = torch.tensor(12 * np.eye(5)[heard], requires_grad=True)
        _ctc_loss(scores.log_softmax(1), Batch(scores, {}, [len(heard)], [labels])).backward()
        return scores.grad.abs().max().item()

    assert pull([2, ANY_SPEECH, 4]) < 0.01 < 0.9 < pull([2, 4])
