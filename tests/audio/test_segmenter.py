"""Any regions serve, and their speakers group the normalisation and fMLLR."""

from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mixphone
from mixphone.audio import voice_activity
from mixphone.audio.front_end import CEPSTRA, FrontEnd
from mixphone.audio.stream import FeatureStream
from mixphone.audio.voice_activity import Region, batched, by_speaker
from mixphone.gmm import transforms
from mixphone.problems import InputError

FIXTURES = Path(__file__).parents[1] / "fixtures"


def turns(blocks, rate):
    """Two speakers, who take a second each."""
    for turn, samples in enumerate(np.concatenate(list(blocks)).reshape(-1, rate)):
        yield Region(turn * rate, samples, slice(None), "AB"[turn % 2])


def means(named):
    """Of the normalised features of each second. Every other one is duller and 40 dB fainter."""
    seconds = np.random.default_rng(0).normal(size=(4, 16000))
    seconds[1::2] = 0.01 * (seconds + np.roll(seconds, 1))[1::2]
    stream = FeatureStream(0.1 * seconds.ravel(), 16000, FrontEnd())
    regions = turns(stream.source.blocks(), 16000)
    batches = stream.spoken(one if named else one._replace(speaker=None) for one in regions)
    chunks = sorted(chunk for batch in batches for chunk in batch)
    assert [chunk.start for chunk in chunks] == [0, 100, 200, 300]
    assert all(chunk.features.shape == (99, 3 * CEPSTRA) for chunk in chunks)
    return np.array([chunk.features.mean(axis=0) for chunk in chunks])


def test_each_speaker_is_normalised_apart():
    assert np.abs(means(named=True)[:, :2]).max() < 0.3


def test_regions_without_a_speaker_share_a_mean_but_hardly_a_level():
    level, tilt = np.abs(means(named=False)[:, :2]).T
    assert level.max() < 1 and tilt.min() > 3


def test_each_speaker_has_an_fmllr_transform(monkeypatch):
    groups, group_by_speaker = set(), transforms.group_by_speaker

    def recorded(model, features, aligned, speakers, *rest):
        found = group_by_speaker(model, features, aligned, speakers, *rest)
        groups.update(tuple(speakers[name] for name in names) for names, _ in found)
        return found

    monkeypatch.setattr(transforms, "group_by_speaker", recorded)
    monkeypatch.setattr(voice_activity, "segment_by_silero", turns)
    samples, rate = soundfile.read(FIXTURES / "synthetic.flac")
    model = mixphone.load(FIXTURES / "format-1/model.mixphone")
    model.transcribe(np.resize(samples, 4 * rate), rate)
    assert groups == {("A", "A"), ("B", "B")}


def test_batches_of_an_endless_stream_are_bounded():
    regions = (Region(7 * n, np.zeros(7), slice(None), ends_batch=n == 3) for n in count())
    assert [len(batch) for batch in islice(batched(regions, 20), 3)] == [3, 1, 3]


def test_a_speakers_last_regions_are_not_left_to_themselves():
    regions = (Region(n, np.zeros(7), slice(None), who) for n, who in enumerate("AAABAAAAB"))
    batches = [[one.start for one in batch] for batch in by_speaker(regions, 20)]
    assert batches == [[0, 1, 2], [4, 5, 6, 7], [3, 8]]


def test_an_unknown_segmenter_is_refused():
    with pytest.raises(InputError, match="called 'enrgy'; choose from silero, energy"):
        FeatureStream(np.zeros(800), 16000, FrontEnd(), segmenter="enrgy")
