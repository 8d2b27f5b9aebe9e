"""Fitting a finished model to a speaker or a room."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mixphone.audio.front_end import raw_cepstra, write_store
from mixphone.audio.store import Encode, Features, encode_all, load_encoded
from mixphone.decode.recogniser import Adaptable
from mixphone.files import write_text
from mixphone.gmm.em import Trainer
from mixphone.gmm.ledger import Ledger
from mixphone.gmm.training_set import Speech
from mixphone.gmm.usage import Fate
from mixphone.lang.lexicon.new_words import add_words
from mixphone.lang.text.tokeniser import Tokeniser
from mixphone.model.file import ModelFile
from mixphone.portability import platforms
from mixphone.problems import InputError, Problems, check_not_empty
from mixphone.utterance import Utterance


def check_adaptable(model: ModelFile, path: Path) -> None:
    """Refuse a model that cannot be adapted, before any speech is read."""
    if not isinstance(model.recogniser, Adaptable):
        raise InputError(
            f"{path}: `adapt` moves Gaussians, and this model decodes without them; add the "
            "speech to the recipe's `train`, or adapt the model from `mixphone run --only tandem`"
        )


def adapt(
    model: ModelFile,
    utterances: Sequence[Utterance],
    problems: Problems,
    encode: Encode | None = None,
) -> ModelFile:
    """The model, adapted to these transcribed utterances."""
    recogniser, tokeniser = model.recogniser, Tokeniser(model.lexicon)
    assert isinstance(recogniser, Adaptable)
    references = {one.id: tokeniser(one.text, one.language) for one in utterances}
    tokens = {"@".join(filter(None, word)) for words in references.values() for word in words}
    lexicon = add_words(model.lexicon, sorted(tokens), problems, "transcripts")
    # With no speakers named they are taken as one, as `transcribe` takes a recording.
    if all(one.speaker == one.id for one in utterances):
        utterances = [replace(one, speaker="one speaker") for one in utterances]
    with tempfile.TemporaryDirectory() as folder:
        raw = raw_cepstra(utterances, model.front_end, problems)
        write_store(Path(folder, "adapt.npy"), raw, model.front_end)
        features = Features.load(Path(folder, "adapt.npy"))
        features.matrix = features.matrix.copy()  # Windows cannot delete a mapped file
        if encode:
            files = encode_all(Path(folder), utterances, model.front_end.rate, encode)
            write_text(index := Path(folder, "encoded.json"), json.dumps(files))
            features = load_encoded(index, features.spans)
        check_not_empty("adapt", len(utterances), len(features.spans), problems)
        problems.raise_errors()
        words = {name: list(map(lexicon.index, references[name])) for name in features.spans}
        speakers = {one.id: one.speaker for one in utterances}
        speech = Speech(features, lexicon, words, speakers)
        trainer = Trainer(speech, beam=recogniser.beam(), threads=platforms.cores(), label="adapt")
        adapted = recogniser.adapted(trainer)
    ledger = Ledger("adapt", utterances, lexicon, words, {u: features.length(u) for u in words})
    ledger.marking(trainer.failed, Fate.UNALIGNED).report(problems)
    return replace(model, recogniser=adapted)
