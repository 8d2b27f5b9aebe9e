from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, ortho_group

from mixphone.audio.store import Features
from mixphone.gmm import transforms
from mixphone.gmm.statistics import likeliest_gaussians, pool
from mixphone.gmm.transforms import expected_scatter, extended, scatter
from mixphone.gmm.trees import monophone_tree
from toys import plain_components, plain_scores, random_model

RNG = np.random.default_rng(0)
MODEL = random_model(RNG, monophone_tree(8), dimensions=4, spread=3)
IDENTITY = transforms.identity(4)


def drawn(frames):
    gaussian = RNG.integers(MODEL.gaussians, size=frames)
    return RNG.normal(MODEL.mean[gaussian], np.sqrt(MODEL.variance[gaussian])), gaussian


def speaker_transform():
    return IDENTITY + RNG.normal(0, 0.2, (4, 5))


def spoken_by(w, canonical):
    return ((canonical - w[:, -1]) @ np.linalg.inv(w[:, :-1]).T).astype(np.float32)


def test_pairs_are_scored_as_the_plain_reference_scores_them():
    x, frame, state = (
        drawn(50)[0].astype("f4"),
        RNG.integers(50, size=900),
        RNG.integers(24, size=900),
    )
    score, gaussian = likeliest_gaussians(MODEL, x, frame, state)
    np.testing.assert_allclose(score, plain_scores(MODEL, x)[frame, state], rtol=1e-4)
    own = np.where(MODEL.state == state[:, None], plain_components(MODEL, x)[frame], -np.inf)
    np.testing.assert_array_equal(gaussian, own.argmax(axis=1))


def test_lda_finds_the_planted_directions():
    label, mixing = RNG.integers(9, size=20_000), RNG.normal(size=(6, 6))
    hidden = (
        RNG.normal(size=(20_000, 6)) + np.pad(RNG.normal(0, 3, (9, 2)), ((0, 0), (0, 4)))[label]
    )
    x = hidden @ mixing.T + 50
    found = transforms.lda(np.bincount(label), pool(x, label, 9), x.T @ x, 2) @ mixing
    assert np.abs(found[:, 2:]).max() < 0.05
    np.testing.assert_allclose(found @ found.T, np.eye(2), atol=0.05)


def test_splicing_repeats_the_edges_and_leaves_out_differences():
    found = transforms.spliced(np.arange(9).reshape(3, 3)[:, :1], 1)
    assert found.tolist() == [[0, 0, 3], [0, 3, 6], [3, 6, 6]]


def test_mllt_undoes_a_planted_rotation_and_each_update_raises_the_likelihood():
    (canonical, gaussian), rotation = drawn(60_000), ortho_group.rvs(4, random_state=1)
    total, history = np.eye(4), []
    for _ in range(60):
        x = canonical @ rotation.T @ total.T
        moments = pool(np.c_[np.ones(len(x)), x, x * x], gaussian, MODEL.gaussians)
        mean, second = np.split(moments[:, 1:] / moments[:, :1], 2, axis=1)
        model = replace(MODEL, mean=mean, variance=second - mean**2)
        history.append(
            np.linalg.slogdet(total)[1] - np.log(model.variance[gaussian]).sum(axis=1).mean() / 2
        )
        total = transforms.mllt(model, x, gaussian) @ total
    assert np.diff(history).min() > -1e-7 and history[-1] > history[0] + 0.01
    found = np.abs(total @ rotation)
    assert np.sort(found / found.max(axis=1, keepdims=True))[:, :-1].max() < 0.05


def test_fmllr_recovers_a_planted_transform_and_its_objective_is_the_likelihood():
    (canonical, gaussian), planted = drawn(20_000), speaker_transform()
    x = spoken_by(planted, canonical)
    observed = scatter(MODEL, x, gaussian, np.ones(len(x)))
    found = transforms.fmllr(observed, expected_scatter(MODEL), IDENTITY, 10)
    np.testing.assert_allclose(found, planted, atol=0.03)

    def likelihood(w):
        density = norm.logpdf(
            extended(x) @ w.T, MODEL.mean[gaussian], np.sqrt(MODEL.variance[gaussian])
        )
        return density.sum() + len(x) * np.linalg.slogdet(w[:, :-1])[1]

    def objective(w):
        fit = (w * observed.k).sum() - np.einsum("di,dij,dj", w, observed.g, w) / 2
        return observed.frames * np.linalg.slogdet(w[:, :-1])[1] + fit

    gain = objective(found) - objective(IDENTITY)
    assert gain > 0 and gain == pytest.approx(likelihood(found) - likelihood(IDENTITY), rel=1e-4)
    assert objective(observed.maximised(found)) >= objective(found)


def test_with_less_speech_a_transform_stays_nearer_to_its_prior():
    (canonical, gaussian), planted, prior = drawn(3000), speaker_transform(), speaker_transform()
    x, moved = spoken_by(planted, canonical), []
    for n in (0, 3, 100, 3000):
        observed = scatter(MODEL, x[:n], gaussian[:n], np.ones(n))
        moved.append(
            np.abs(transforms.fmllr(observed, expected_scatter(MODEL), prior, 100) - prior).sum()
        )
    assert moved[0] < 1e-3 and moved == sorted(moved)


def test_utterances_without_speakers_are_clustered():
    planted, (canonical, gaussian) = [speaker_transform(), speaker_transform()], drawn(40 * 800)
    names = [f"u{n:02}" for n in range(40)]
    parts = np.split(canonical, 40)
    features = Features.of({u: spoken_by(planted[n % 2], parts[n]) for n, u in enumerate(names)})
    evidence = transforms.AlignedGaussians(gaussian, np.ones(len(gaussian)))
    speakers = transforms.cluster_speakers(MODEL, features, evidence, names)
    groups = transforms.group_by_speaker(
        MODEL,
        features,
        evidence,
        speakers,
        np.zeros((0, 4, 5)),
        1,
    )
    assert [group.utterances for group in groups] == [names[::2], names[1::2]]
    known = transforms.fit_speakers(
        MODEL, features, evidence, speakers, np.zeros((0, 4, 5)), 10, 1
    ).transforms
    np.testing.assert_allclose(known, planted, atol=0.05)
    again = transforms.group_by_speaker(MODEL, features, evidence, dict.fromkeys(names), known, 2)
    assert [group.utterances for group in again] == [names[::2], names[1::2]]
