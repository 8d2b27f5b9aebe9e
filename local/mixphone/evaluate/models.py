"""Trying finished models on transcribed speech, which they may have been trained on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixphone.audio import fingerprints
from mixphone.audio.samples import map_utterances
from mixphone.audio.store import temporary_features
from mixphone.corpus.reading import Reading, read_speech
from mixphone.corpus.split import LONG
from mixphone.decode.recogniser import DecodeInput, DecodeInputs
from mixphone.evaluate.errors import Tokens
from mixphone.evaluate.files import tokeniser_for
from mixphone.evaluate.pairing import lines_of
from mixphone.evaluate.recordings import Aligned, Line, align_recordings
from mixphone.formats.text import WHOLE, Uncut
from mixphone.lang.lexicon.lexicon import Word
from mixphone.model.file import ModelFile
from mixphone.model.model import Model
from mixphone.problems import InputError, Problems
from mixphone.progress import progress
from mixphone.utterance import Utterance

NAMES = ("model", "model2")  # as in the usage line; a file's name may be private
USES = {"train": "was trained on", "dev": "chose its settings on"}


@dataclass(frozen=True)
class Trial:
    """What one model made of the speech."""

    path: Path
    recognised: Mapping[str, Sequence[Word]]  # by the id of a clip, segment or uncut recording
    aligned: Aligned
    known: Mapping[str, str]  # for each utterance that went into the model, a key of `USES`
    can_know: bool  # of all its training speech


@dataclass(frozen=True)
class Evaluation:
    folder: Path
    utterances: Mapping[str, Utterance]  # an uncut recording has one for each line of its text
    trials: Mapping[str, Trial]  # by the model's name
    vocabulary: set[str]  # the first model's tokens
    decisions: Sequence[str]  # lines that say how the transcripts were read

    @property
    def sets(self) -> dict[str, list[str]]:
        """The ids of `all` the speech, and of what is `new` to every model if that is only part."""
        known = {name for trial in self.trials.values() for name in trial.known}
        new = [name for name in self.utterances if name not in known]
        return {"all": list(self.utterances)} | ({"new": new} if new and known else {})


def try_models(
    paths: Sequence[Path],
    folder: Path,
    reading: Reading,
    problems: Problems,
    encoder: str | None = None,
    threads: int = 1,
) -> Evaluation:
    """Recognise the folder's transcribed speech. What cannot be read counts as deletions.

    All text is cut into words by the first model's spelling, so that the counts can be compared.
    """
    models = [ModelFile.open(path, encoder) for path in paths]
    lexicon = models[0].lexicon
    speech = read_speech(folder, reading._replace(languages=lexicon.languages), problems)
    stretches = [replace(u, speaker=u.speaker or u.id) for u in _whole(speech.utterances, problems)]
    lines = {stretch.id: _lines(stretch, reading.encoding) for stretch in stretches}
    utterances = {line.id: line for parts in lines.values() for line in parts}
    seconds, known = _listen(stretches, models, problems, threads)
    if not seconds:
        cause = f"{folder}: none of its speech can be used; mend what is listed above"
        raise InputError(f"{problems.render(5, 'and so on')}\n{cause}")

    tokeniser = tokeniser_for(lexicon, list(utterances.values()))
    tokens = Tokens.of(lexicon, models[0].score_by)
    said = {u: [Line(x, tokeniser(x.text, x.language)) for x in lines[u]] for u in lines}
    short = [u for u in stretches if u.id in seconds and seconds[u.id] <= LONG]
    long = [u for u in stretches if u.id in seconds and seconds[u.id] > LONG]
    trials = {}
    for name, path, model, uses in zip(NAMES, paths, models, known, strict=False):
        found = dict(_recognise_whole(model, short, name, problems, threads))
        if long:
            loaded = Model(path, encoder, threads)
            found.update(_recognise_long(loaded, model.front_end.rate, long))
        heard = {u: [w for word in found[u] for w in tokeniser(*word)] for u in found}
        recordings = ((said[u.id], [Line(u, heard.get(u.id, ()))]) for u in stretches if said[u.id])
        by_line = {line.id: use for u, use in uses.items() for line in lines[u]}
        aligned = align_recordings(recordings, tokens)
        trials[name] = Trial(path, found, aligned, by_line, model.known_speech.complete)
    notes = tokeniser.conventions.decisions(u.text for u in utterances.values())
    vocabulary = {token.spelling for token in tokens(lexicon.words)}
    return Evaluation(folder, utterances, trials, vocabulary, [*speech.decisions, *notes])


def _whole(utterances: Sequence[Utterance], problems: Problems) -> Iterator[Utterance]:
    for utterance in utterances:
        if isinstance(utterance, Uncut) and utterance.part != WHOLE:
            cause = "it is part of a text with no times, so its speech cannot be told from the rest"
            problems.skip(utterance.where, cause, "give the recording with its whole text")
        else:
            yield utterance


def _lines(stretch: Utterance, encoding: str | None) -> list[Utterance]:
    if len(lines := lines_of(stretch, encoding)) == 1:
        return lines
    named = ((f"{stretch.id}:{n}", line) for n, line in enumerate(lines, 1))
    return [replace(line, id=name, speaker=line.known_speaker or name) for name, line in named]


def _listen(
    utterances: Sequence[Utterance], models: Sequence[ModelFile], problems: Problems, threads: int
) -> tuple[dict[str, float], list[dict[str, str]]]:
    """Return each readable utterance's seconds, and for each model the use that it made of some."""
    indexes = [
        {use: fingerprints.Index(getattr(m.known_speech, use)) for use in USES} for m in models
    ]

    def examine(_: Utterance, samples: np.ndarray) -> tuple[float, list[str]]:
        uses = [next((use for use in of if of[use].holds(samples)), "") for of in indexes]
        return len(samples) / fingerprints.RATE, uses

    read = map_utterances(examine, utterances, fingerprints.RATE, problems, threads)
    seconds, known = {}, [dict[str, str]() for _ in models]
    for utterance, (length, uses) in progress(read, "reading speech", len(utterances), "utt"):
        seconds[utterance.id] = length
        for of_model, use in zip(known, uses, strict=True):
            if use:
                of_model[utterance.id] = use
    return seconds, known


def _recognise_whole(
    model: ModelFile, utterances: Sequence[Utterance], label: str, problems: Problems, threads: int
) -> Iterator[tuple[str, Sequence[Word]]]:
    """Recognise each utterance whole, and a speaker's together, as a run does its test set."""
    if not utterances:
        return
    speakers = {utterance.id: utterance.known_speaker for utterance in utterances}
    decode = model.recogniser.decoder(model.search._replace(threads=threads))
    with temporary_features(utterances, model.front_end, problems, threads) as features:
        inputs = DecodeInputs(features.spans, lambda u: DecodeInput(features[u], speakers[u]))
        for name, hypotheses in progress(decode(inputs), label, len(inputs), "utt"):
            yield name, [decoded.word for decoded in hypotheses.best(model.weights)]


def _recognise_long(
    model: Model, rate: int, utterances: Sequence[Utterance]
) -> Iterator[tuple[str, Sequence[Word]]]:
    """Recognise each between its pauses, as `transcribe` does."""
    heard = map_utterances(lambda _, x: model.transcribe(x, rate), utterances, rate, Problems())
    for utterance, transcript in progress(heard, "long recordings", len(utterances), "utt"):
        yield utterance.id, [Word(word.text, word.language) for word in transcript.words]
