from itertools import pairwise, repeat

import numpy as np
import pytest

from mixphone.audio.voice_activity import BATCH, LONGEST, batched, segment_by_energy

RATE, STEP = 800, 8


def sound(*stretches):
    """Frames of loud and faint noise in turn."""
    gains = np.repeat(np.resize([0.3, 0.001], len(stretches)), np.multiply(stretches, STEP))
    return (np.random.default_rng(0).normal(size=len(gains)) * gains).astype(np.float32)


def regions(samples, block=5000):
    blocks = (samples[i : i + block] for i in range(0, len(samples), block))
    return list(segment_by_energy(blocks, RATE))


@pytest.mark.parametrize("block", [777, 10**7])
def test_cuts_fall_in_the_pauses_and_lose_nothing(block):
    samples = sound(*[150, 5, 145, 100] * 40)  # the short gaps are within sentences
    found = regions(samples, block)
    assert [region.start / STEP for region in found] == [0, *range(350, 15600, 400)]
    np.testing.assert_array_equal(np.concatenate([region.samples for region in found]), samples)
    assert found[5].speech == slice(25 * STEP, 374 * STEP)


def test_a_short_clip_stays_whole():
    (region,) = regions(sound(300, 100, 300))
    assert len(region.samples) == 700 * STEP and region.speech.start == 0


def test_speech_without_pauses_and_long_silence_are_cut_too():
    found = regions(sound(9000, 20_000, 500))
    assert max(len(region.samples) for region in found) <= LONGEST * STEP
    assert all(a.start + len(a.samples) == b.start for a, b in pairwise(found))
    spoken = sum(region.speech.stop - region.speech.start for region in found)
    assert 9500 <= spoken / STEP < 9700


def test_it_reads_only_a_batch_ahead():
    endless = repeat(sound(300, 100))
    read = []
    blocks = (read.append(len(block)) or block for block in endless)
    first = next(batched(segment_by_energy(blocks, RATE), BATCH * STEP))
    assert first and sum(read) <= (BATCH + 400) * STEP
