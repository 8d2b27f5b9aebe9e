"""The samples of files and of utterances."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from mixphone.corpus.decoder import open_decoder
from mixphone.corpus.errors import FileError
from mixphone.corpus.fields import is_command, report_no_audio
from mixphone.corpus.recording import Recording, decode, header_rate, stream
from mixphone.corpus.utterance import Utterance
from mixphone.parallel import ordered_map
from mixphone.problems import Problems

T = TypeVar("T")

SHORTEST = 0.05  # seconds: three frames, the least that one phone needs
OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording
_RATE_SAMPLE = 50  # recordings
INVERTED = "its channels would cancel, so one was inverted", "check the microphone's wiring"


def read_audio(path: str | Path, rate: int) -> np.ndarray:
    """A whole file as mono float32 in [-1, 1]. The path is never taken for a command."""
    return _cut(decode(str(path), rate), rate, str(path), 0.0, None)


def stream_audio(
    path: str | Path, rate: int, track: int | None = None, channel: int | None = None
) -> Iterator[np.ndarray]:
    """A file as blocks of mono float32 in [-1, 1], in constant memory. NaN becomes 0.

    `track` counts from 1, and `channel` from 0. By default the channels are mixed.
    """
    with open_decoder(str(path), track=track) as decoder:
        if track is None and len(decoder.tracks) > 1:
            advice = "choose with `--track N`"
            warnings.warn(f"{path}: {_several(decoder.tracks)}; {advice}", stacklevel=2)
    truncated, inverted = yield from stream(str(path), rate, track, channel)
    if inverted:
        warnings.warn(f"{path}: {'; '.join(INVERTED)}", stacklevel=2)
    if truncated:
        advice = "copy or record the file again to have the rest"
        warnings.warn(f"{path}: the audio is cut short; {advice}", stacklevel=2)


def map_utterances(
    function: Callable[[Utterance, np.ndarray], T],
    utterances: Sequence[Utterance],
    rate: int,
    problems: Problems,
    threads: int = 1,
) -> Iterator[tuple[Utterance, T]]:
    """`function` of each usable utterance and its samples; the rest go to `problems`.

    Each recording is decoded once, so results come grouped by recording, in order of first use.
    """
    groups = defaultdict(list)
    for utterance in utterances:
        if utterance.audio:
            groups[utterance.audio].append(utterance)
        else:
            report_no_audio(utterance, problems)

    def work(audio: str) -> tuple[list[tuple[Utterance, T]], Problems]:
        found = Problems()  # its own, so that the threads' timing cannot change the order
        usable = _usable(audio, groups[audio], rate, found)
        return [(utterance, function(utterance, samples)) for utterance, samples in usable], found

    for results, found in ordered_map(work, groups, threads):
        for problem in found:
            problems.add(problem)
        yield from results


def native_rate(utterances: Sequence[Utterance]) -> int | None:
    """The commonest rate in an even sample of the recordings; the lower one in a tie."""
    sources = sorted({utterance.audio for utterance in utterances} - {""})
    rates: Counter[int] = Counter()
    for source in sources[:: len(sources) // _RATE_SAMPLE + 1]:
        with suppress(FileError):  # reported when it is decoded
            rates[header_rate(source, command=is_command(source))] += 1
    return max(sorted(rates), key=rates.__getitem__, default=None)


def _usable(
    audio: str, utterances: list[Utterance], rate: int, problems: Problems
) -> Iterator[tuple[Utterance, np.ndarray]]:
    def skip(utterance: Utterance, error: FileError) -> None:
        cause = f"{utterance.id}: {error.where}: {error.cause}"
        problems.skip(utterance.where or audio, cause, error.advice)

    try:
        recording = decode(audio, rate, command=is_command(audio))
    except FileError as error:
        for utterance in utterances:
            skip(utterance, error)
        return
    if recording.native_rate < rate:
        problems.warn(
            audio,
            f"upsampled from {recording.native_rate} to {rate} Hz, so its top band is empty",
            "lower the recipe's sample rate, or use recordings with a higher one",
        )
    if len(recording.tracks) > 1:
        advice = "if another track holds the speech, export that one as a file of its own"
        problems.warn(audio, _several(recording.tracks), advice)
    if recording.inverted:
        problems.warn(audio, *INVERTED)
    for utterance in utterances:
        try:
            samples = _cut(recording, rate, audio, utterance.start, utterance.end)
        except FileError as error:
            skip(utterance, error)
        else:
            yield utterance, samples.copy()  # a view would keep the whole recording in memory


def _several(tracks: Sequence[str]) -> str:
    return f"it has the sound tracks {', '.join(tracks)}, and only the first is used"


def _cut(recording: Recording, rate: int, name: str, start: float, end: float | None) -> np.ndarray:
    length = len(recording.samples) / rate
    if recording.truncated and (end is None or end > length):
        cause = f"the audio is cut short at {length:.2f} s"
        raise FileError(name, cause, "copy or record the file again")
    advice = "correct the times, which are in seconds from the start of the recording"
    if start < 0 or (end is not None and end <= start):
        span = f"{start:g} s to " + ("the end" if end is None else f"{end:g} s")
        raise FileError(name, f"no segment runs from {span}", advice)
    if start >= length:
        raise FileError(name, f"it lasts {length:.2f} s; the segment starts at {start:g} s", advice)
    if end is not None and end > length + OVERSHOOT:
        raise FileError(name, f"it lasts {length:.2f} s; the segment ends at {end:g} s", advice)
    samples = recording.samples[round(start * rate) : None if end is None else round(end * rate)]
    if len(samples) < round(SHORTEST * rate):
        cause = f"only {1000 * len(samples) / rate:.0f} ms of audio"
        raise FileError(name, cause, "check that the file and the times hold the whole utterance")
    if np.isnan(samples).any():
        raise FileError(name, "some samples are NaN or infinite", "export the audio again")
    return samples
