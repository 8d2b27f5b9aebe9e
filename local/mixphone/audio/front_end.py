"""From utterances to a store of MFCCs, in two stages, since a speaker's mean needs all of them."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from mixphone.audio.augment import Change, versions
from mixphone.audio.encoder import require_extra
from mixphone.audio.mfcc import CEPSTRA, DIMENSIONS, FrontEnd, loud_frames
from mixphone.audio.regions import BATCH, Region, batched, by_speaker, speech_of
from mixphone.audio.samples import map_utterances
from mixphone.audio.source import Audio, Source
from mixphone.audio.store import Encode, doubled
from mixphone.audio.voice_activity import SEGMENTERS, find_segmenter
from mixphone.decode.recogniser import Recogniser
from mixphone.files import replacing, write_text
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.utterance import Utterance

# MERGED from extraction


class Raw(NamedTuple):
    name: str
    group: str  # which is normalised as one
    cepstra: np.ndarray


def raw_cepstra(
    utterances: Sequence[Utterance],
    front_end: FrontEnd,
    problems: Problems,
    threads: int = 1,
    changes: Mapping[str, Change] = {},
    label: str = "features",
) -> Iterator[Raw]:
    """Of the utterances that can be read, and of a copy of each with each of the `changes`."""

    def cepstra(_: Utterance, samples: np.ndarray) -> dict[str, np.ndarray]:
        each = versions(samples, front_end.rate, changes)
        return {suffix: front_end.cepstra(own) for suffix, own in each.items()}

    found = map_utterances(cepstra, utterances, front_end.rate, problems, threads)
    for utterance, each in progress(found, label, len(utterances), "utt"):
        group = utterance.speaker if front_end.normalise == "speaker" else utterance.id
        yield from (Raw(utterance.id + suffix, group + suffix, each[suffix]) for suffix in each)


def write_raw(path: Path, each: Iterable[Raw]) -> None:
    """A shard's work: for each, a line of JSON and then its values."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        for name, group, cepstra in each:
            file.write(json.dumps([name, group, len(cepstra)]).encode() + b"\n" + cepstra.tobytes())


def read_raw(path: Path) -> Iterator[Raw]:
    with path.open("rb") as file:
        while line := file.readline():
            name, group, frames = json.loads(line)
            yield Raw(name, group, _read(file, frames))


def write_store(path: Path, each: Iterable[Raw], front_end: FrontEnd) -> None:
    """The matrix (.npy), and its index (.json)."""
    spans, groups, frames = {}, defaultdict(list), 0
    with replacing(path) as temporary, tempfile.TemporaryFile(dir=path.parent) as waiting:
        for name, group, cepstra in each:
            waiting.write(cepstra.tobytes())
            spans[name] = (frames, frames := frames + len(cepstra))
            groups[group].append(spans[name])
        waiting.flush()
        header = {"descr": "<f4", "fortran_order": False, "shape": (frames, DIMENSIONS)}
        with temporary.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            first = file.tell()
            raw = np.memmap(waiting, np.float32, "r").reshape(-1, CEPSTRA) if frames else np.ones(0)
            for rows in groups.values():
                normalise = front_end.normaliser([raw[start:end] for start, end in rows])
                for start, end in rows:
                    file.seek(first + 4 * DIMENSIONS * start)
                    file.write(normalise(raw[start:end]).astype("<f4").tobytes())
    write_text(path.with_suffix(".json"), json.dumps(dict(sorted(spans.items()))))


def _read(file: BinaryIO, frames: int) -> np.ndarray:
    return np.frombuffer(file.read(4 * CEPSTRA * frames), np.float32).reshape(frames, CEPSTRA)


# MERGED from feature_stream
# From a file or an array to features, region by region and in constant memory.

# Frames that a batch's mean is worth against a region's own: of energy, and of the other cepstra.
LEVEL_PRIOR, VOICE_PRIOR = 5, 200


class FeatureChunk(NamedTuple):
    start: int  # the first frame
    features: np.ndarray
    speech: slice  # of its own frames
    speaker: str | None
    detected: np.ndarray  # whether the detector heard speech in each frame


class FeatureStream:
    """Once it has been read, `duration` is the recording's."""

    def __init__(
        self,
        audio: Audio,
        rate: int | None,
        front_end: FrontEnd,
        encode: Encode | None = None,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> None:
        self.front_end, self._encode = front_end, encode
        self.source = Source(audio, rate, front_end.rate, track)
        self.name, self.segment = self.source.name, find_segmenter(segmenter)

    @property
    def duration(self) -> float:
        return self.source.duration

    def regions(self) -> Iterator[Region]:
        return self.segment(self.source.blocks(), self.front_end.rate)

    def batches(self) -> Iterator[list[FeatureChunk]]:
        """The whole recording in order, about a minute at a time."""
        return map(self._features, batched(self.regions(), BATCH * self.front_end.step))

    def spoken(self, regions: Iterable[Region]) -> Iterator[list[FeatureChunk]]:
        """Only the speech, a minute or two of one speaker's at a time."""
        return map(self._features, by_speaker(speech_of(regions), BATCH * self.front_end.step))

    def _features(self, regions: list[Region]) -> list[FeatureChunk]:
        chunks = list(map(self._chunk, regions))
        return chunks if self._encode else _normalised_together(self.front_end, chunks)

    def _chunk(self, region: Region) -> FeatureChunk:
        """With the encoder's features, or with cepstra before normalisation."""
        front_end, step, samples = self.front_end, self.front_end.step, region.samples
        if self._encode:
            features = encoded(front_end, self._encode, samples)
        else:
            features = front_end.cepstra(samples)
        begin, end, _ = region.speech.indices(len(samples))
        speech = slice(begin // step, -(-end // step)) if begin < end else slice(0, 0)
        detected = region.detected(step)[: len(features)]
        return FeatureChunk(region.start // step, features, speech, region.speaker, detected)

    def whole(self) -> np.ndarray:
        return np.concatenate(list(self.source.blocks()))


def open_encoder(recogniser: Recogniser, elsewhere: str | None, model: object) -> Encode | None:
    if not (encoder := recogniser.encoder):
        return None
    require_extra(model)
    folder = encoder.folder(elsewhere)
    from mixphone.nn.encoder import Transformer

    encode = Transformer(folder, encoder.layers, encoder.checksum)
    if not recogniser.fits(encode.width):
        raise InputError(f"{model}: damaged, since it does not fit its encoder; copy it again")
    return encode


def encoded(front_end: FrontEnd, encode: Encode, samples: np.ndarray) -> np.ndarray:
    return doubled(encode([samples], front_end.rate)[0], front_end.frames(len(samples)))


def normalised(
    front_end: FrontEnd, cepstra: list[np.ndarray], speakers: Sequence[str | None]
) -> list[np.ndarray]:
    """The features of utterances, as a recipe makes them."""
    together, groups = front_end.normalise == "speaker", defaultdict(list)
    keys = [speaker if speaker and together else n for n, speaker in enumerate(speakers)]
    for key, own in zip(keys, cepstra, strict=True):
        groups[key].append(own)
    normalisers = {key: front_end.normaliser(group) for key, group in groups.items()}
    return [normalisers[key](own) for key, own in zip(keys, cepstra, strict=True)]


def _normalised_together(front_end: FrontEnd, chunks: list[FeatureChunk]) -> list[FeatureChunk]:
    """The statistics come from the speech alone, unless there is none."""
    if front_end.normalise == "speaker":
        chunks = _evened(chunks)
    spoken = [chunk.features[chunk.speech] for chunk in chunks]
    shared = front_end.normaliser(spoken if any(map(len, spoken)) else [c.features for c in chunks])
    done = []
    for chunk, speech in zip(chunks, spoken, strict=True):
        alone = front_end.normalise == "utterance" and len(speech)
        normalise = front_end.normaliser([speech]) if alone else shared
        done.append(chunk._replace(features=normalise(chunk.features)))
    return done


def _evened(chunks: list[FeatureChunk]) -> list[FeatureChunk]:
    """Each chunk's mean moved towards that of all, as its level or unnamed voice may differ."""
    loud = [loud_frames(chunk.features[chunk.speech]) for chunk in chunks]
    if not any(map(len, loud)):
        return chunks
    mean, done = np.concatenate(loud).mean(axis=0), []
    for chunk, own in zip(chunks, loud, strict=True):
        prior = np.r_[LEVEL_PRIOR, [np.inf if chunk.speaker else VOICE_PRIOR] * (CEPSTRA - 1)]
        shift = (own - mean).sum(axis=0) / (len(own) + prior)
        done.append(chunk._replace(features=chunk.features - shift))
    return done
