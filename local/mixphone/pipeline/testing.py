"""A set or view, as the decoder and the scorer take it."""

import numpy as np

from mixphone.acoustic.alignment import align
from mixphone.acoustic.speech import Speech
from mixphone.features.store import Features
from mixphone.lang.lexicon import Lexicon, Word
from mixphone.lang.tokeniser import Tokeniser
from mixphone.pipeline import layout, views
from mixphone.pipeline.jobs.data import load_utterances
from mixphone.pipeline.jobs.language import load_lexicon
from mixphone.recognition.engine import Clip
from mixphone.recognition.system import System


def references(view: str) -> dict[str, list[Word]]:
    tokeniser = Tokeniser(load_lexicon(layout.VOCABULARY))
    said = {one.id: tokeniser(one.text, one.language) for one in load_utterances(views.base(view))}
    return views.select(view, said)


def load_clips(system: System, lexicon: Lexicon, view: str) -> dict[str, Clip]:
    """Of the utterances whose audio could be read."""
    features, said = Features.load(layout.features(views.base(view))), references(view)
    speakers = {one.id: one.known_speaker for one in load_utterances(views.base(view))}
    oracle = system.boost and system.boost.detector == "oracle"
    truth = true_phones(system, lexicon, view) if oracle else {}
    return {
        name: Clip(
            features[name], speakers[name], views.active_languages(view, words), truth.get(name)
        )
        for name, words in said.items()
        if name in features.spans
    }


def true_phones(system: System, lexicon: Lexicon, view: str) -> dict[str, np.ndarray]:
    """The phone of each frame, for the utterances that can be aligned with their transcripts."""
    features, model = Features.load(layout.features(views.base(view))), system.unadapted
    said = references(view)
    words = {u: list(map(lexicon.index, said[u])) for u in said if u in features.spans}
    speech = Speech(features.mapped(system.project), lexicon, words)
    alignment = align(model, speech.features, speech.hmms(model.tree))
    return {name: alignment.phones(name) for name in alignment.visits}
