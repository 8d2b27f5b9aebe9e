"""The GPU's paths against the processor's. They run only where torch offers a GPU."""

import numpy as np
import pytest

import encoders
from encoders import torch
from mixphone.audio.encoder import Encoder, EncoderGraph, in_windows
from mixphone.audio.store import Features
from mixphone.gmm.checkpoint import StepJournal
from mixphone.nn import encoder, trainer
from mixphone.nn.data import CtcDataset, CtcExample, Regularisation, Standardisation
from mixphone.nn.graph import Architecture
from mixphone.nn.network import Network, export

pytestmark = pytest.mark.skipif(
    not (torch.cuda.is_available() or torch.backends.mps.is_available()), reason="it needs a GPU"
)


def test_a_network_learns_planted_letters_on_the_gpu_and_is_exported():
    assert trainer.choose_device().type != "cpu"
    random = np.random.default_rng(0)
    means = random.normal(size=(6, 24)).astype(np.float32)
    said = {f"u{n}": (1 + random.permutation(5)).tolist() for n in range(48)}
    features = Features.of({name: means[np.repeat([0, *said[name], 0], 6)] for name in said})
    examples = [CtcExample(features, name, 42, labels) for name, labels in said.items()]
    plain = Standardisation.of(np.zeros(24), np.ones(24))
    data = CtcDataset(
        examples, plain, np.zeros((1, 24), np.float32), Regularisation(0.05, 0.3, 0.2)
    )
    network = Network(Architecture(24, 32, 1, {"ctc": 6}, stride=2))
    trainer.train(network, data, trainer.Schedule(8, 0.02, 0.05), StepJournal())
    path = export(network, plain).log_posteriors(features["u0"], "ctc").argmax(axis=1)
    assert path[(np.diff(path, prepend=0) != 0) & (path > 0)].tolist() == said["u0"]


@pytest.mark.parametrize("make", [encoders.whisper, encoders.w2v_bert, encoders.wav2vec2])
def test_an_encoder_gives_the_frames_of_its_graph_on_the_gpu(make, tmp_path):
    network = encoder.load(Encoder.choose(str(make(tmp_path)), None, [2]))
    sound = np.random.default_rng(0).normal(0, 0.1, 40000).astype(np.float32)
    expected = EncoderGraph(encoder.export(network))(sound, 16000)
    found = in_windows(network.to(trainer.choose_device()).run, sound, 16000)
    np.testing.assert_allclose(found, expected, atol=0.05)
