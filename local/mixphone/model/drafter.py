"""First drafts with no model of ours: by a published checkpoint, or with empty segments."""

import gzip
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import langcodes
import numpy as np

from mixphone.audio.encoder import RATE
from mixphone.audio.front_end import FrontEnd
from mixphone.audio.stream import Audio, FeatureStream
from mixphone.audio.voice_activity import (
    SEGMENTERS,
    Region,
    by_speaker,
    segment_by_silero,
    speech_of,
)
from mixphone.corpus.languages import base_code
from mixphone.lang.lexicon.lexicon import Word
from mixphone.lang.text.labelling import Labeller
from mixphone.lang.text.orthography import Orthography, script_of, usual_script
from mixphone.model.model import MISFIT_SECONDS, MISFIT_SHARE, fill
from mixphone.nn import has_torch, require_torch
from mixphone.pretrained import hub
from mixphone.pretrained.text import Listener, Piece
from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedWord, Transcript

WHISPER = "openai/whisper-small"
# The languages in which it gets under 40% of words wrong on FLEURS (Radford et al., "Robust Speech
# Recognition via Large-Scale Weak Supervision", appendix D.2.4).
KNOWN = """ar bg bs ca cs da de el en es fi fil fr gl hi hr hu id it ja ko mk ms nb nl no pl pt ro
ru sk sv ta th tr uk ur vi zh"""
SPELLING = Orthography(inside="'’-", unspaced=["Han", "Thai", "Lao", "Khmer", "Myanmar"])
BATCH = 120  # seconds of one speaker's speech that are heard together
LONGEST = 29  # seconds of a sound that is heard whole
HOPELESS = -1.0  # the mean log chance of a stretch's text below which Whisper's makers reject it
DOUBTFUL = 0.5  # the mean confidence of a segment that the checkpoint does not fit
SHORTEST = 0.02  # seconds of a word


def whisper_knows(languages: Sequence[str]) -> bool:
    """Return whether Whisper's drafts are likely to save work, in each language and its script."""
    return bool(languages) and all(
        base_code(code) in KNOWN.split() and usual_script(code) == usual_script(base_code(code))
        for code in languages
    )


def checkpoint_for(languages: Sequence[str]) -> str | None:
    """Return the checkpoint that drafts these languages if the user names none, or else None."""
    return WHISPER if whisper_knows(languages) and has_torch() else None


class Drafter:
    """Transcribes as a `Model` does, with a Whisper or CTC checkpoint in place of a model file.

    `checkpoint` is a name on Hugging Face or a folder. With None, all segments are left empty.
    `languages` are the codes of those that are spoken, the main one first.
    """

    def __init__(
        self, checkpoint: str | os.PathLike[str] | None, languages: Sequence[str] = ()
    ) -> None:
        self.checkpoint, self.languages = os.fspath(checkpoint or ""), tuple(languages)
        self.checksum = ""  # of its weights
        self._listen: Listener = lambda sounds: [[] for _ in sounds]
        if self.checkpoint:
            require_torch(f"{self.checkpoint}: transcribing with a checkpoint")
            folder = hub.locate_recogniser(self.checkpoint)
            self._listen = _listener(self.checkpoint, folder, self.languages)
            self.checksum = hub.checksum_of(hub.files_of(folder))

    def transcribe(
        self,
        audio: Audio,
        rate: int | None = None,
        *,
        speakers: int | str | None = None,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> Transcript:
        """Do as `Model.transcribe` does. Words have no phones, and their times are rough."""
        stream = FeatureStream(audio, rate, FrontEnd(RATE), track, segmenter)
        if speakers is None:
            regions = stream.regions()
        else:
            from mixphone.audio.diarisation import with_speakers

            regions = with_speakers(stream, speakers)
        return Transcript(tuple(self._recognise(stream.name, regions)), stream.duration)

    def fill(
        self,
        audio: Audio,
        into: str | os.PathLike[str],
        tier: Sequence[str],
        *,
        track: int | None = None,
        segmenter: str = SEGMENTERS[0],
    ) -> bytes:
        """Do as `Model.fill` does."""

        def recognise(regions: Iterable[Region]) -> list[Segment]:
            return [segment for segment in self._recognise(stream.name, regions) if segment.words]

        stream = FeatureStream(audio, None, FrontEnd(RATE), track, segmenter)
        return fill(Path(into), tier, stream, recognise)

    def segments(self, regions: Iterable[Region]) -> list[Segment]:
        """Return a segment for each region that has speech, in order of time."""
        segments = list[Segment]()
        for batch in by_speaker(speech_of(regions), BATCH * RATE):
            segments += map(self._segment, batch, self._heard([r.samples for r in batch]))
        return self._with_languages(sorted(segments, key=lambda segment: segment.start))

    def read(self, sounds: Sequence[np.ndarray]) -> list[str]:
        """Return the text of each sound at `RATE`, however unsure the checkpoint is of it."""
        return [_spelt(pieces)[0].strip() for pieces in self._heard(sounds)]

    def _recognise(self, name: str, regions: Iterable[Region]) -> list[Segment]:
        segments = self.segments(regions)
        if self.checkpoint:
            self._warn_of_misfit(name, segments)
        return segments

    def _heard(self, sounds: Sequence[np.ndarray]) -> list[list[Piece]]:
        """A sound that is too long for Whisper's window is heard in parts, cut at its pauses."""
        parts = [
            (n, part)
            for n, sound in enumerate(sounds)
            for part in (
                speech_of(segment_by_silero([sound], RATE))
                if len(sound) > LONGEST * RATE
                else [Region(0, sound, slice(None))]
            )
        ]
        heard = [list[Piece]() for _ in sounds]
        for (n, part), pieces in zip(
            parts, self._listen([p.samples for _, p in parts]), strict=True
        ):
            shift = part.start / RATE
            heard[n] += (p._replace(start=p.start + shift, end=p.end + shift) for p in pieces)
        return heard

    def _segment(self, region: Region, pieces: Sequence[Piece]) -> Segment:
        start, end = (round((region.start + n) / RATE, 3) for n in (0, len(region.samples)))
        if sum(np.log(piece.chance) - HOPELESS for piece in pieces) < 0:
            pieces = []
        # It keeps the detector's times, which are surer than its words'.
        words = _words(*_spelt(pieces), start, end)
        return Segment(tuple(words), region.speaker, span=(start, end))

    def _with_languages(self, segments: list[Segment]) -> list[Segment]:
        sentences = [[Word(word.text, "") for word in segment.words] for segment in segments]
        if not (self.languages and any(sentences)):
            return segments
        labeller = Labeller.learn(filter(None, sentences), self.languages, SPELLING)

        def labelled(segment: Segment, sentence: list[Word]) -> Segment:
            words = (
                replace(word, language=language, language_probability=probability, parts=parts)
                for word, (language, probability, parts) in zip(
                    segment.words, labeller.label(sentence) if sentence else (), strict=True
                )
            )
            return replace(segment, words=tuple(words))

        return list(map(labelled, segments, sentences))

    def _warn_of_misfit(self, name: str, segments: Sequence[Segment]) -> None:
        scripts = set(map(usual_script, self.languages)) or {""}

        def fits(segment: Segment) -> bool:
            words = [
                w for w in segment.words if "" in scripts or script_of(w.text) in {"", *scripts}
            ]
            return sum(word.confidence or 0 for word in words) > DOUBTFUL * len(segment.words)

        total = sum(segment.end - segment.start for segment in segments)
        poor = sum(segment.end - segment.start for segment in segments if not fits(segment))
        if poor >= max(MISFIT_SHARE * total, MISFIT_SECONDS):
            warnings.warn(
                f"{name}: {self.checkpoint} does not fit {poor / total:.0%} of this speech, so "
                "many of its words are wrong or missing. Check the languages. If they are right, "
                "correct a few minutes in `mixphone review`, which learns from them",
                stacklevel=4,
            )


def _listener(name: str, folder: Path, languages: Sequence[str]) -> Listener:
    from mixphone.nn.checkpoint import Ctc
    from mixphone.nn.whisper import Whisper

    if not hub.writes_text(config := hub.config_of(name, folder)):
        raise InputError(f"{name}: it writes no text; choose a Whisper or a CTC checkpoint")
    try:
        if config["model_type"] == "whisper":
            return Whisper(folder, languages)
        return Ctc(name, folder, languages)
    except InputError:
        raise
    except Exception as error:  # each file's reader has its own
        cause = str(error).strip().split("\n")[0]
        raise InputError(
            f"{folder}: the checkpoint cannot be read ({cause}); remove it and fetch it again"
        ) from None


def _spelt(pieces: Sequence[Piece]) -> tuple[str, list[Piece]]:
    """Return the pieces' text, and the piece of each of its characters."""
    texts = [piece.text.translate(_letters_of(piece.language)) for piece in pieces]
    return "".join(texts), [p for p, text in zip(pieces, texts, strict=True) for _ in text]


@cache
def _letters_of(language: str) -> dict[int, str]:
    """Whisper writes Chinese now in one script and now in the other. Return the table that puts
    it in simplified characters, if the language's code asks for those."""
    if not langcodes.tag_is_valid(language) or langcodes.get(language).maximize().script != "Hans":
        return {}
    import msgpack
    from wordfreq.util import data_path  # its own module for Chinese needs jieba

    with gzip.open(data_path("_chinese_mapping.msgpack.gz")) as file:
        return dict(msgpack.load(file, strict_map_key=False))


def _words(text: str, owners: Sequence[Piece], start: float, end: float) -> Iterator[TimedWord]:
    """Cut the text of the speech from `start` to `end` into words, timed by their pieces."""
    places, place = [], 0
    for token in text.split():
        for part in SPELLING.pieces(token):
            place = text.index(part.text, place) + len(part.text)
            places += [(place - len(part.text), place)] * part.spoken
    # A mark goes with the word before it, unless a space comes between them.
    cuts = [0, *(max(text.rfind(" ", a, b), 0) or b for (_, a), (b, _) in pairwise(places)), None]
    last, least = start, min(SHORTEST, (end - start) / max(len(places), 1))
    for n, (a, b) in enumerate(places):
        room = end - least * (len(places) - n - 1)
        begin = max(min(start + owners[a].start, room - least), last)
        last = min(max(start + owners[b - 1].end, begin + least), room)
        chance = float(np.prod([piece.chance for piece in dict.fromkeys(owners[a:b])]))
        written = text[cuts[n] : cuts[n + 1]]
        yield TimedWord(
            SPELLING.lower(text[a:b]),
            owners[a].language,
            round(begin, 3),
            round(last, 3),
            max(round(chance, 3), 0.001),
            (),
            joined=n > 0 and not written[0].isspace(),
            punctuated=written.strip(),
        )
