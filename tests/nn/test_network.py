"""The torch network: its export, its losses, the optimisers and the choice of device."""

import itertools

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="networks are trained with the neural extra")

from mixphone.nn import graph, trainer  # noqa: E402
from mixphone.nn.data import UNALIGNED, Batch, Standardisation  # noqa: E402
from mixphone.nn.graph import Architecture  # noqa: E402
from mixphone.nn.network import Network, disagreement, export, restore  # noqa: E402

RANDOM = np.random.default_rng(0)
FRAMES = RANDOM.standard_normal((22, 3), np.float32)
STANDARD = Standardisation(np.float32([1, -2, 3]), np.float32([0.5, 2, 1]))
CTC = Architecture(3, 6, 2, {"ctc": 4}, stride=2)
HYBRID = Architecture(3, 6, 0, {"state": 5, "language": 2})
KINDS = [CTC, CTC._replace(gated=False), HYBRID]


def outputs(network, frames):
    with torch.no_grad():
        return network(torch.from_numpy(frames))


@pytest.mark.parametrize("architecture", KINDS)
@pytest.mark.parametrize("frames", [2, 22])
def test_the_graph_gives_what_torch_does_and_training_can_go_on_from_it(architecture, frames):
    network, plain = Network(architecture), FRAMES[:frames] / STANDARD.scale + STANDARD.mean
    exported = export(network, STANDARD)
    assert exported.architecture == architecture and exported.is_sound(architecture.heads)
    assert exported.parameters == sum(weight.numel() for weight in network.parameters())
    other = Standardisation(STANDARD.mean - 1, 2 * STANDARD.scale)
    restored = outputs(restore(exported, other), (plain - other.mean) * other.scale)
    for head, expected in outputs(network, FRAMES[:frames]).items():
        np.testing.assert_allclose(exported.log_posteriors(plain, head), expected, atol=1e-4)
        np.testing.assert_allclose(restored[head], expected, atol=1e-4)


def test_a_graph_that_differs_from_the_network_is_not_exported(monkeypatch):
    text = graph._graph_text
    monkeypatch.setattr(graph, "_graph_text", lambda sizes: text(sizes).replace("= Add", "= Mul"))
    with pytest.raises(RuntimeError, match="differs"):
        export(Network(CTC), STANDARD)


def test_the_losses_sum_over_every_path_and_skip_what_cannot_be_learnt():
    network = Network(CTC._replace(heads={"ctc": 3, "phone": 4}))
    phones = np.array([3, 0, UNALIGNED, UNALIGNED, 2, 2])
    batch = Batch(torch.from_numpy(FRAMES[:6]), {"phone": phones}, [4, 2], [[1, 2], [2, 2]])
    losses, scores = network.losses(batch), outputs(network, FRAMES[:6])
    likelihood = sum(
        scores["ctc"][range(4), path].sum().exp()
        for path in itertools.product(range(3), repeat=4)
        if [label for label, _ in itertools.groupby(path) if label] == [1, 2]
    )
    assert losses["ctc"].item() == pytest.approx(-likelihood.log().item(), rel=1e-4)
    assert losses["phone"].item() == pytest.approx(
        -scores["phone"][[0, 1, 4, 5], [3, 0, 2, 2]].sum().item()
    )
    sum(losses.values()).backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())


def test_a_batch_with_no_letters_teaches_the_blank():
    network = Network(CTC)
    loss = network.losses(Batch(torch.from_numpy(FRAMES), {}, [22], [[]]))["ctc"]
    blanks = outputs(network, FRAMES)["ctc"][:, 0]
    assert loss.item() == pytest.approx(-blanks.sum().item(), rel=1e-3)
    loss.backward()
    assert (network.heads["ctc"].bias.grad.view(2, 4)[:, 0] < 0).all()


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
@pytest.mark.parametrize("size", [1e-6, 1, 1e3])
def test_muon_keeps_the_singular_vectors_and_brings_the_values_near_one(shape, size):
    u, _, v = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    matrix = torch.tensor(size * u * np.geomspace(1, 0.02, 8) @ v).float()
    values = u.T @ trainer.orthogonalise(matrix).numpy() @ v.T
    assert np.diag(values) == pytest.approx(np.ones(8), abs=0.35)
    np.testing.assert_allclose(values, np.diag(np.diag(values)), atol=0.02)


def test_muon_does_not_move_without_a_gradient():
    assert not trainer.orthogonalise(torch.zeros(3, 5)).any()


def test_dropout_has_its_rate_and_keeps_the_mean():
    kept = trainer._drop_out(0.2, np.random.default_rng(0), torch.ones(301, 303))
    assert (kept == 0).float().mean() == pytest.approx(0.2, abs=0.01)
    assert kept.mean() == pytest.approx(1, abs=0.01)


def raising():
    raise NotImplementedError("The operator 'aten::conv2d' is not implemented\nfor this device")


@pytest.mark.parametrize(("name", "backend"), [("cuda", torch.cuda), ("mps", torch.backends.mps)])
@pytest.mark.parametrize("fault", [None, raising, lambda: 1.5, lambda: np.nan])
def test_a_gpu_is_used_only_if_it_passes_the_trial(name, backend, fault, monkeypatch, capsys):
    fits = trainer._trial("cpu")
    assert fits[1] > fits[0]  # so that a faulty backward pass or optimiser would show

    def trial(device):
        return fits * fault() if fault and device == name else fits

    for gpu in (torch.cuda, torch.backends.mps):
        monkeypatch.setattr(gpu, "is_available", lambda gpu=gpu: gpu is backend)
    monkeypatch.setattr(trainer, "_trial", trial)
    assert trainer.choose_device.__wrapped__().type == ("cpu" if fault else name)
    assert (f"{name} failed" in capsys.readouterr().err) == bool(fault)


@pytest.mark.skipif(torch.cuda.is_available(), reason="it needs a machine with no CUDA")
def test_a_gpu_that_torch_offers_but_cannot_use_is_passed_over(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    assert trainer.choose_device.__wrapped__().type == "cpu"


def test_consistency_draws_each_version_towards_the_other():
    first, second = (torch.tensor([[p, 1 - p]]).log().requires_grad_() for p in (0.9, 0.5))
    loss = disagreement(first, second)
    assert loss.item() == pytest.approx(0.4 * np.log(0.9 / 0.5) - 0.4 * np.log(0.1 / 0.5))
    loss.backward()
    np.testing.assert_allclose([first.grad[0], second.grad[0]], [[-0.5, -0.5], [-0.9, -0.1]], 1e-5)
