"""Reading the samples of files and of utterances, and reporting what is wrong with them."""

import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from mixphone import limits
from mixphone.audio.decoding.decoder import open_decoder
from mixphone.audio.recording import Damage, Fault, RecordingReader, header_rate
from mixphone.formats.fields import is_command, report_no_audio
from mixphone.formats.text import Uncut
from mixphone.parallel import ordered_map
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

T = TypeVar("T")

SHORTEST = 0.05  # seconds: three frames, the least that one phone needs
OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording
_RATE_SAMPLE = 50  # recordings whose headers tell a corpus's sample rate
_MOST_NAMED = 20  # damaged stretches in one message
_WIDTH = np.dtype(np.float32).itemsize  # bytes
_INVERTED = "its channels would cancel, so one was inverted", "check the microphone's wiring"
_COPY_AGAIN = "copy or export the file again, if you have an intact original"
_FAULTS: dict[Fault, str] = {
    "lost": "the audio is damaged {}",
    "estimated": "the audio is damaged {} (an estimate, so later times may be slightly off)",
    "nan": "some samples are NaN or infinite {}",
    "spike": "some samples are far beyond full scale {}",
}


def read_audio(path: str | Path, rate: int) -> np.ndarray:
    """Return a whole, intact file as mono float32 in [-1, 1]. The path is never a command."""
    with open_decoder(name := str(path)) as decoder:
        recording = RecordingReader(decoder, name, rate)
        ((_, samples),) = _segments(recording, [Utterance(name, name, "words", name)])
    if isinstance(samples, FileError):
        raise samples
    return samples


def stream_audio(
    path: str | Path, rate: int, track: int | None = None, channel: int | None = None
) -> Iterator[np.ndarray]:
    """Yield a file as blocks of mono float32 in [-1, 1], in constant memory.

    Damage becomes silence, with a warning. `track` counts from 1, and `channel` from 0. By default
    the channels are mixed.
    """
    with open_decoder(str(path), track=track) as decoder:
        if track is None and len(decoder.tracks) > 1:
            advice = "choose with `--track N`"
            warnings.warn(f"{path}: {_several(decoder.tracks)}; {advice}", stacklevel=1)
        yield from stream_recording(RecordingReader(decoder, str(path), rate, channel))


def stream_recording(recording: RecordingReader) -> Iterator[np.ndarray]:
    """Yield a recording's blocks, and then warn of each thing that was wrong with it."""
    length = 0
    for block in recording.blocks():
        length += len(block)
        yield block
    faults = list(_faults(recording))
    if recording.decoder.truncated:
        advice = "copy or record the file again to have the rest"
        faults.append((_cut_short(length / recording.rate), advice))
    for cause, advice in faults:
        # From one place, Python shows a warning once, however often the file is read.
        warnings.warn(f"{recording.name}: {cause}; {advice}", stacklevel=1)


def map_utterances(
    function: Callable[[Utterance, np.ndarray], T],
    utterances: Sequence[Utterance],
    rate: int,
    problems: Problems,
    threads: int = 1,
) -> Iterator[tuple[Utterance, T]]:
    """Apply `function` to each usable utterance and its mono samples at `rate` Hz.

    The other utterances are listed in `problems`. Each recording is decoded once, so results come
    grouped by recording, in order of first use.
    """
    groups = defaultdict(list)
    for utterance in utterances:
        if utterance.audio:
            groups[utterance.audio].append(utterance)
        else:
            report_no_audio(utterance, problems)

    def work(audio: str) -> tuple[list[tuple[Utterance, T]], Problems]:
        found = Problems()  # a list of its own, so that the threads' timing cannot change the order
        results, errors = dict[int, T](), dict[int, FileError]()
        for index, samples in _outcomes(audio, group := groups[audio], rate, found):
            if isinstance(samples, FileError):
                errors[index] = samples
            else:
                results[index] = function(group[index], samples)
        for index, error in sorted(errors.items()):
            cause = f"{group[index].id}: {error.where}: {error.cause}"
            found.skip(group[index].where or audio, cause, error.advice, group[index].id, "audio")
        return [(group[index], results[index]) for index in sorted(results)], found

    for results, found in ordered_map(work, groups, threads):
        for problem in found:
            problems.add(problem)
        yield from results


def native_rate(utterances: Sequence[Utterance]) -> int | None:
    """Return the commonest rate in an even sample of the recordings, or the lower in a tie."""
    sources = sorted({utterance.audio for utterance in utterances} - {""})
    rates: Counter[int] = Counter()
    for source in sources[:: len(sources) // _RATE_SAMPLE + 1]:
        with suppress(FileError):  # reported when it is decoded
            rates[header_rate(source, command=is_command(source))] += 1
    return max(sorted(rates), key=rates.__getitem__, default=None)


def _outcomes(
    audio: str, utterances: list[Utterance], rate: int, problems: Problems
) -> Iterator[tuple[int, np.ndarray | FileError]]:
    """Yield the `_segments` of a file that may be unreadable, and add warnings to `problems`."""
    waiting, is_used = set(range(len(utterances))), False
    try:
        with open_decoder(audio, is_command(audio)) as decoder:
            recording = RecordingReader(decoder, audio, rate)
            for index, outcome in _segments(recording, utterances):
                waiting.remove(index)
                is_used |= not isinstance(outcome, FileError)
                yield index, outcome
    except FileError as error:
        yield from ((index, error) for index in waiting)
        return
    if decoder.rate < rate:
        problems.warn(
            audio,
            f"upsampled from {decoder.rate} to {rate} Hz, so its top band is empty",
            "lower the recipe's sample rate, or use recordings with a higher one",
        )
    if len(decoder.tracks) > 1:
        advice = "if another track holds the speech, export that one as a file of its own"
        problems.warn(audio, _several(decoder.tracks), advice)
    for cause, advice in _faults(recording) if is_used else ():
        problems.warn(audio, cause, advice)


def _segments(
    recording: RecordingReader, utterances: Sequence[Utterance]
) -> Iterator[tuple[int, np.ndarray | FileError]]:
    """Yield each utterance's index, with its samples or why it has none, in order of time.

    Only the samples from the earliest waiting utterance on are held in memory.
    """
    rate = recording.rate
    waiting = deque(sorted(enumerate(utterances), key=lambda entry: entry[1].start))
    held, dropped, length = bytearray(), 0, 0  # a bytearray grows without a second copy
    for block in chain(recording.blocks(), [None]):
        if block is not None:
            held += block.tobytes()
            if (length := length + len(block)) > limits.RECORDING * rate:
                cause = f"it lasts more than {limits.RECORDING // 3600} hours"
                raise FileError(recording.name, cause, "cut it into shorter recordings")
        while waiting:
            index, utterance = waiting[0]
            unwanted = round(min(max(utterance.start * rate, dropped), length)) - dropped
            del held[: _WIDTH * unwanted]
            dropped += unwanted
            stop = np.inf if utterance.end is None else utterance.end * rate
            if block is not None and max(stop, dropped) >= length:
                break
            waiting.popleft()
            count = max(round(min(stop, length)) - dropped, 0)
            if error := _unusable(recording, utterance, length / rate, count):
                yield index, error
            else:
                is_last = block is None and not waiting and stop >= length  # and needs no copy
                yield index, np.frombuffer(held if is_last else held[: _WIDTH * count], np.float32)
        if not waiting:
            held = bytearray()


def _unusable(
    recording: RecordingReader, utterance: Utterance, length: float, count: int
) -> FileError | None:
    """Return why an utterance is unusable, if it is.

    The recording has been read for `length` seconds, of which `count` samples are the utterance's.
    """
    name, start, end = recording.name, utterance.start, utterance.end
    if recording.decoder.truncated and (end is None or end > length):
        return FileError(name, _cut_short(length), "copy or record the file again")
    advice = "correct the times, which are in seconds from the start of the recording"
    if start < 0 or (end is not None and end <= start):
        span = f"{start:g} s to " + ("the end" if end is None else f"{end:g} s")
        return FileError(name, f"no segment runs from {span}", advice)
    if start >= length:
        return FileError(
            name, f"it lasts {length:.2f} s; the segment starts at {start:g} s", advice
        )
    if end is not None and end > length + OVERSHOOT:
        return FileError(name, f"it lasts {length:.2f} s; the segment ends at {end:g} s", advice)
    if count < round(SHORTEST * recording.rate):
        cause = f"only {1000 * count / recording.rate:.0f} ms of audio"
        return FileError(name, cause, "check that the file and the times hold the whole utterance")
    # Damage leaves a transcript with words that are not heard.
    # A recording that is yet to be cut keeps the rest.
    for damage in recording.damage if utterance.text and not isinstance(utterance, Uncut) else ():
        overlap = min(damage.end, length if end is None else end) - max(damage.start, start)
        if overlap > (0 if damage.fault == "nan" else SHORTEST):
            return FileError(name, _FAULTS[damage.fault].format(_times(damage)), _COPY_AGAIN)
    return None


def _faults(recording: RecordingReader) -> Iterator[tuple[str, str]]:
    """Yield the cause and the advice for each thing that was mended while it was read."""
    if recording.mixer.inverted:
        yield _INVERTED
    for fault, sentence in _FAULTS.items():
        if stretches := [damage for damage in recording.damage if damage.fault == fault]:
            times = ", ".join(map(_times, stretches[:_MOST_NAMED]))
            if len(stretches) > _MOST_NAMED:
                times += f" and in {len(stretches) - _MOST_NAMED} more places"
            yield f"{sentence.format(times)}, and that is read as silence", _COPY_AGAIN


def _times(damage: Damage) -> str:
    start, end = f"{damage.start:.2f} s", f"{damage.end:.2f} s"
    return f"at {start}" if start == end else f"from {start} to {end}"


def _cut_short(seconds: float) -> str:
    return f"the audio is cut short at {seconds:.2f} s"


def _several(tracks: Sequence[str]) -> str:
    return f"it has the sound tracks {', '.join(tracks)}, and only the first is used"
