"""A set or subset, as the decoder and the scorer take it."""

import json
from collections.abc import Mapping, Sequence
from functools import cache

from mixphone.acoustic.training_set import Speech
from mixphone.features.encoder import Encoder
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.tokeniser import Tokeniser
from mixphone.pipeline import layout, subsets
from mixphone.pipeline.jobs.data import load_recordings, load_utterances
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.pipeline.stored import load_features
from mixphone.recognition.recogniser import DecodeInput, DecodeInputs, PhoneAligner, Recogniser
from mixphone.scoring.alignment import Scored, score
from mixphone.scoring.tokens import Tokens


def references(subset: str) -> dict[str, list[Word]]:
    tokeniser, utterances = (
        Tokeniser(load_lexicon(layout.VOCABULARY)),
        load_utterances(subsets.base(subset)),
    )
    return subsets.select(subset, {one.id: tokeniser(one.text, one.language) for one in utterances})


def load_inputs(
    recogniser: Recogniser, lexicon: Lexicon, subset: str, oracle: bool = False
) -> DecodeInputs:
    """Of the utterances whose audio could be read. An `oracle` gets their true phones too."""
    features = load_features(base := subsets.base(subset), recogniser.encoder)
    speakers = {utterance.id: utterance.known_speaker for utterance in load_recordings(base)}
    # A whole set is decoded without its transcripts, so that correcting them decodes nothing.
    words = {name: list[Word]() for name in speakers} if subset == base else references(subset)
    truth = {}
    if oracle and isinstance(recogniser, PhoneAligner):
        truth = recogniser.true_phones(transcribed(recogniser.encoder, lexicon, subset))

    def one(name: str) -> DecodeInput:
        active = subsets.active_languages(subset, words[name])
        return DecodeInput(features[name], speakers[name], active, truth.get(name))

    return DecodeInputs(filter(features.spans.__contains__, words), one)


def transcribed(encoder: Encoder | None, lexicon: Lexicon, subset: str) -> Speech:
    features, words = load_features(subsets.base(subset), encoder), references(subset)
    indices = {u: list(map(lexicon.index, words[u])) for u in words if u in features.spans}
    return Speech(features, lexicon, indices)


def load_words(system: str, subset: str) -> dict[str, list[tuple[Word, float]]]:
    """Each recognised word, with its confidence."""
    found = json.loads(layout.words(system, subset).read_bytes())
    return {name: [(Word(*word), one) for *word, one in own] for name, own in found.items()}


def score_all(tests: Mapping[str, Sequence[str]], score_by: Mapping[str, str]) -> list[Scored]:
    """Each system on each of its sets."""
    tokens, of_set = Tokens.of(load_lexicon(layout.VOCABULARY), score_by), cache(references)

    def one(system: str, subset: str) -> Scored:
        words = {u: [word for word, _ in own] for u, own in load_words(system, subset).items()}
        return score(system, subset, of_set(subset), words, tokens)

    return [one(system, subset) for system, own in tests.items() for subset in own]
