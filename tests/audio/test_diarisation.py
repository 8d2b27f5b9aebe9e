"""On planted embeddings and scores, and on one synthetic voice played at two speeds."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from mixphone.audio import diarisation
from mixphone.audio.diarisation import (
    CEPSTRA,
    Stretch,
    best_runs,
    centres,
    describe,
    diarise,
    resegment,
)
from mixphone.audio.voice_activity import Region, Turn, excerpts
from splicing import RATE, errors, trimmed

LOW = trimmed(soundfile.read(Path(__file__).parents[1] / "fixtures/synthetic.flac", dtype="f4")[0])
HIGH = soxr.resample(LOW, 1.4 * RATE, RATE)


def planted(*sizes):
    """As the network's: a cosine of 0.75 within a speaker, and 0.5 between two."""
    random, who = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    own = (
        np.eye(256)[1 + who]
        + np.sqrt(2) * np.eye(256)[0]
        + random.normal(0, 1 / 16, (len(who), 256))
    )
    return own / np.linalg.norm(own, axis=1, keepdims=True), who


@pytest.mark.parametrize("sizes", [[1], [2], [300], [20, 20], [200, 5], [12, 30, 8, 20, 15]])
def test_speakers_are_counted_whatever_their_shares(sizes):
    embeddings, who = planted(*sizes)
    found = centres(embeddings, None)
    assert len(found) == len(set(zip(who, (embeddings @ found.T).argmax(1), strict=True)))
    assert len(found) == len(sizes)


def test_repeated_words_and_windows_across_a_change_are_no_speakers():
    embeddings, _ = planted(20, 20)
    assert len(centres(np.tile(embeddings, (10, 1)), None)) == 2
    embeddings, _ = planted(200, 200, 20)
    across = embeddings[-20:] + (np.eye(256)[1] + np.eye(256)[2]) / 4 - np.eye(256)[3] / 2
    embeddings[-20:] = across / np.linalg.norm(across, axis=1, keepdims=True)
    assert len(centres(embeddings, None)) == 2


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_given_count_is_kept(count):
    assert len(centres(planted(9, 9, 9)[0], count)) == count


def test_a_change_of_speaker_must_be_worth_its_cost():
    truth = np.repeat([0, 1, 0, 2, 0, 1], [30, 12, 20, 3, 20, 6])
    assert best_runs(np.eye(3)[truth], np.full(90, 5)).tolist() == (truth % 2).tolist()
    assert best_runs(np.eye(3)[truth], np.full(90, 1)).tolist() == truth.tolist()


def test_cepstra_place_a_change_within_a_window():
    random, truths, stretches = np.random.default_rng(0), [], []
    for change in (120, 150, 190, 210) * 2:
        truths.append(who := (np.arange(320) >= change).astype(int))
        cepstra, frames = random.normal(0.7 * who, 1, (CEPSTRA, 320)).T, np.arange(320)
        embeddings = np.array([[1, 0.7], [0.7, 1]])
        stretches.append(Stretch(0, 0, frames, cepstra, frames.reshape(2, -1), embeddings))
    assert (np.array(resegment(stretches, np.eye(2))) != truths).sum(axis=1).max() <= 5


def test_an_embedding_tells_voices_apart_and_ignores_level():
    sounds = LOW, LOW / 100, LOW[-RATE * 8 // 5 :], HIGH
    first, *others = diarisation.embed(np.array([diarisation.spectra(one)[:160] for one in sounds]))
    quiet, later, other = others @ first
    assert quiet == pytest.approx(1, abs=1e-4) and other < 0.7 < later


def test_a_change_with_no_pause_is_found():
    parts = [LOW, HIGH] * 2
    edges = np.cumsum([0, *map(len, parts)])
    regions = [
        Region(a, np.concatenate(parts[n : n + 2]), slice(None)) for n, a in [(0, 0), (2, edges[2])]
    ]
    turns = diarise(list(describe(regions, RATE)), RATE, 2)
    assert [turn.speaker for turn in turns] == ["S1", "S2"] * 2
    assert [turn.start for turn in turns] == pytest.approx(
        edges[:-1], abs=0.8 * RATE
    )  # half a window
    assert diarise([], RATE) == []


@pytest.mark.parametrize("size", [1, 7, 100])
def test_excerpts_do_not_depend_on_the_blocks(size):
    samples, spans = np.arange(100), [(0, 3), (10, 50), (20, 30), (50, 51), (90, 120), (130, 140)]
    blocks = np.split(samples, range(size, 100, size))
    found = excerpts(blocks, [Turn(*span, "A") for span in spans])
    assert [one.samples.tolist() for one in found] == [samples[a:b].tolist() for a, b in spans[:-1]]


def test_the_diarisation_error_forgives_names_and_collars():
    truth, found = [(0, 4, "a"), (5, 9, "b")], [(0.2, 5.2, "x"), (6.25, 8, "y"), (8, 9, "x")]
    assert errors(truth, found) == pytest.approx([1, 0.5, 0.75, 7])
