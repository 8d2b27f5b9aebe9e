"""Conversations spliced from single speakers, and the diarisation error."""

import numpy as np
from scipy.optimize import linear_sum_assignment

RATE = 16000
COLLAR = 0.25  # seconds on each side of a true boundary, which are not scored


def trimmed(clip):
    """Without the quiet at its ends: what is 25 dB or more below its loudest 50 ms."""
    levels = clip[: len(clip) // 800 * 800].reshape(-1, 800).std(axis=1)
    first, last = np.flatnonzero(levels > levels.max() / 18)[[0, -1]]
    return clip[800 * first : 800 * (last + 1)]


def conversation(voices, random, seconds):
    """Samples, and the (start, end, speaker) of each turn. `voices` has each speaker's samples.

    Turns last 1 to 10 s, are cut regardless of words, and use no speech twice. A third follow
    at once, and the rest after up to 0.6 s. It ends after `seconds`, or when speakers run out.
    """
    left, parts, turns, now = dict(voices), [], [], 0
    while now < seconds * RATE:
        others = [who for who in left if len(left) == 1 or not turns or who != turns[-1][2]]
        if not (able := [who for who in others if len(left[who]) >= RATE]):
            break
        silent = [who for who in able if len(left[who]) == len(voices[who])]
        who = str(random.choice(silent or able))
        said, left[who] = np.split(left[who], [int(random.uniform(1, 10) * RATE)])
        gap = random.normal(0, 1e-4, int(max(random.uniform(-0.3, 0.6), 0) * RATE))
        turns.append((now / RATE, (now + len(said)) / RATE, who))
        parts += [said, gap]
        now += len(said) + len(gap)
    return np.concatenate(parts).astype(np.float32), turns


def errors(truth, found):
    """Seconds of missed speech, false speech and confusion, and the seconds scored, as NIST's."""
    times = np.arange(0.005, max(end for _, end, _ in [*truth, *found]), 0.01)
    edges = np.array([turn[:2] for turn in truth]).ravel()
    times = times[np.abs(times[:, None] - edges).min(axis=1) > COLLAR]

    def speaking(turns):
        rows = {who: np.zeros(len(times), bool) for *_, who in turns}
        for start, end, who in turns:
            rows[who] |= (start <= times) & (times < end)
        return np.array(list(rows.values()), int).reshape(len(rows), len(times))

    true, said = speaking(truth), speaking(found)
    shared, surplus = true @ said.T, said.sum(axis=0) - true.sum(axis=0)
    right, missed = shared[linear_sum_assignment(-shared)].sum(), -surplus[surplus < 0].sum()
    frames = missed, surplus[surplus > 0].sum(), true.sum() - missed - right, true.sum()
    return np.array(frames) / 100
