"""Fitting a finished model to a speaker or a room."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from mixphone.audio.samples import map_utterances
from mixphone.audio.store import temporary_features
from mixphone.audio.stream import FeatureStream
from mixphone.corpus.finding import with_distinct_ids
from mixphone.corpus.folder import Found
from mixphone.corpus.reading import Reading, read_speech
from mixphone.corpus.split import LONG
from mixphone.decode.combined import Combined
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.recogniser import Recogniser
from mixphone.formats.annotations import Span, joined_words
from mixphone.formats.fields import identifier
from mixphone.formats.text import WHOLE, Uncut
from mixphone.formats.turns import turns
from mixphone.gmm.em import Trainer
from mixphone.gmm.ledger import Fate, Ledger
from mixphone.gmm.training_set import Speech
from mixphone.lang.lexicon.lexicon import Nonword
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.alignment import align_lines
from mixphone.model.file import ModelFile
from mixphone.nn import require_torch
from mixphone.portability import platforms
from mixphone.problems import InputError, Problems, check_not_empty, counted
from mixphone.training.gmm import adapt_gmm
from mixphone.transcript import Transcript
from mixphone.utterance import Utterance

EPOCHS, RATE = 6, 1 / 6  # of fine-tuning a network; the rate is a share of the usual one
_MARGIN = 0.1  # seconds of pause on each side of an utterance that is cut from a long recording


def check_adaptable(model: ModelFile, path: Path) -> None:
    """Refuse a model that cannot be adapted, before any speech is read."""
    if isinstance(model.recogniser, Ctc | Combined):
        require_torch(f"{path}: adapting this model trains its network, which")
    elif not isinstance(model.recogniser, Gmm):
        raise InputError(
            f"{path}: a `{model.recogniser.kind}` model cannot be adapted; add the speech to the "
            "recipe's `train`, or adapt the model from `mixphone run --only tandem`"
        )


def read_utterances(
    paths: Sequence[Path], reading: Reading, model: ModelFile, problems: Problems
) -> tuple[list[Utterance], list[str]]:
    """Return the speech to adapt to, and lines that tell the user how it was read."""
    found, told = list[Found](), list[str]()
    for path in paths:
        speech = read_speech(path, reading, problems)
        # As in `init`, a lone folder named "test" is more likely a trial than a set.
        kept = [entry for entry in speech.found if entry.set not in ("dev", "test")]
        found += kept or speech.found
        told += speech.decisions
        if kept and (left := len(speech.found) - len(kept)):
            told.append(f"Left out, being in dev or test: {counted(left, 'utterance')}")
    given = [entry.utterance for entry in with_distinct_ids(found)]
    uncut = {u: u.lines(reading.encoding) for u in given if isinstance(u, Uncut)}
    utterances, lines = [u for u in given if u not in uncut], list(chain(*uncut.values()))
    texts = [*(u.text for u in utterances), *(line.said for line in lines)]
    tokeniser, rate = Tokeniser.for_texts(model.lexicon, texts), model.front_end.rate
    for whole, seconds in map_utterances(lambda _, x: len(x) / rate, [*uncut], rate, problems):
        assert isinstance(whole, Uncut)
        if seconds <= LONG and whole.part == WHOLE:
            utterances.append(whole.with_text(uncut[whole]))
            continue
        part = uncut[whole] if whole.part == WHOLE else turns(whole.text)
        try:
            stream = FeatureStream(whole.audio, None, model.front_end)
            utterances += _cut(whole, align_lines(model, tokeniser, stream, part))
        except InputError as error:
            problems.skip(whole.where, str(error), "or give the text its times, in ELAN or Praat")
    notes = (f"Notes: {line}" for line in tokeniser.conventions.decisions(texts))
    named = (replace(u, speaker=u.speaker or u.id) for u in sorted(utterances, key=lambda u: u.id))
    return list(named), [*dict.fromkeys(told), *notes]


def _cut(whole: Utterance, aligned: Transcript) -> Iterator[Utterance]:
    """Yield the words that were found in a long recording, from one pause to the next."""
    for segment in aligned.segments:
        speaker = identifier(segment.speaker or whole.speaker)
        words = [Span(word.start, word.end, word.text) for word in segment.words]
        for start, end, text, *_ in joined_words(words):
            times = max(start - _MARGIN, 0), min(end + _MARGIN, aligned.duration)
            name = f"{whole.id}-{1000 * start:08.0f}"
            yield Utterance(name, whole.audio, text, speaker, *times, whole.language, whole.where)


def adapt(model: ModelFile, utterances: Sequence[Utterance], problems: Problems) -> ModelFile:
    """Return the model adapted to these transcribed utterances."""
    tokeniser = Tokeniser.for_texts(model.lexicon, [u.text for u in utterances])
    references = {u.id: tokeniser(u.text, u.language) for u in utterances}
    spoken = (word for word in chain(*references.values()) if not isinstance(word, Nonword))
    tokens = {"@".join(filter(None, word)) for word in spoken}
    lexicon = add_words(model.lexicon, sorted(tokens), problems, "transcripts")
    # With no speakers named they are taken as one, as `transcribe` takes a recording.
    if all(u.speaker == u.id for u in utterances):
        utterances = [replace(u, speaker="one speaker") for u in utterances]
    threads = platforms.cores()
    with temporary_features(utterances, model.front_end, problems, threads) as features:
        check_not_empty("adapt", len(utterances), len(features.spans), problems)
        problems.raise_errors()
        words = {name: list(map(lexicon.index, references[name])) for name in features.spans}
        speakers = {u.id: u.speaker for u in utterances}
        speech = Speech(features, lexicon, words, speakers)
        adapted, failed = adapt_recogniser(model.recogniser, speech, threads)
    ledger = Ledger("adapt", utterances, lexicon, words, {u: features.length(u) for u in words})
    ledger.marking(failed, Fate.UNALIGNED).report(problems)
    known = model.known_speech.adding(utterances, threads)
    return replace(model, recogniser=adapted, known_speech=known)


def adapt_recogniser(
    recogniser: Recogniser, speech: Speech, threads: int = 1
) -> tuple[Recogniser, list[str]]:
    """Adapt Gaussians by MLLR and MAP, and fine-tune a CTC network. Also return the names of the
    utterances that do not fit their transcripts."""
    if isinstance(recogniser, Ctc):
        return _fine_tune(recogniser, speech, threads)
    gmm = recogniser.hmm if isinstance(recogniser, Combined) else recogniser
    assert isinstance(gmm, Gmm)  # as `check_adaptable` requires
    trainer = Trainer(speech, beam=gmm.beam(), threads=threads, label="adapt")
    gmm = adapt_gmm(gmm, trainer)
    if not isinstance(recogniser, Combined):
        return gmm, trainer.failed
    # With no encoder, the network reads the transformed features that the trainer now has.
    ctc, _ = _fine_tune(recogniser.ctc, speech if gmm.encoder else trainer.speech, threads)
    return Combined(gmm, ctc), trainer.failed


def _fine_tune(ctc: Ctc, speech: Speech, threads: int) -> tuple[Ctc, list[str]]:
    from mixphone.training.networks import NetworkTrainer  # which imports torch

    trainer = NetworkTrainer(speech, threads=threads, label="adapt")
    return trainer.continue_ctc(ctc, EPOCHS, RATE), trainer.failed
