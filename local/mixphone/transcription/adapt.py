"""Fitting a finished model to a speaker or a room."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.acoustic.em import Trainer
from mixphone.acoustic.speech import Speech
from mixphone.corpus.checks import check_share_left_out
from mixphone.corpus.utterance import Utterance
from mixphone.features.store import Features, extract
from mixphone.lang.new_words import add_words
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import Problems
from mixphone.recognition.recogniser import Recogniser


def adapt(model: Recogniser, utterances: Sequence[Utterance], problems: Problems) -> Recogniser:
    """The model with its means adapted to these transcribed utterances."""
    tokeniser = Tokeniser(model.lexicon)
    said = {one.id: tokeniser(one.text, one.language) for one in utterances}
    tokens = {"@".join(filter(None, word)) for words in said.values() for word in words}
    lexicon = add_words(model.lexicon, sorted(tokens), problems, "transcripts")
    # With no speakers named they are taken as one, as `transcribe` takes a recording.
    if all(one.speaker == one.id for one in utterances):
        utterances = [replace(one, speaker="one speaker") for one in utterances]
    with tempfile.TemporaryDirectory() as folder:
        extract(Path(folder, "adapt.npy"), utterances, model.front_end, problems)
        features = Features.load(Path(folder, "adapt.npy"))
        check_share_left_out("adapt", len(utterances), len(features.spans), 1.0, problems)
        problems.raise_errors()
        words = {name: list(map(lexicon.index, said[name])) for name in features.spans}
        speakers = {one.id: one.speaker for one in utterances}
        trainer = Trainer(Speech(features, lexicon, words, speakers), label="adapt")
        system = model.system.adapted(trainer)
    trainer.report_failures(utterances, problems)
    return replace(model, system=system)
