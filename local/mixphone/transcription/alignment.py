"""The times of a known text in a recording."""

import warnings
from dataclasses import replace
from itertools import chain, groupby, islice

from mixphone.lang.new_words import NO_VOICE, add_words
from mixphone.lang.tokeniser import Tokeniser
from mixphone.problems import InputError, Problems
from mixphone.recognition.model_file import ModelFile
from mixphone.recognition.recogniser import Aligner
from mixphone.transcript import Segment, TimedWord, Transcript
from mixphone.transcription.feature_stream import FeatureStream
from mixphone.transcription.spelling import Written, written_words
from mixphone.transcription.timing import timed_word


def align(parts: ModelFile, stream: FeatureStream, text: str) -> Transcript:
    if not isinstance(parts.recogniser, Aligner):
        advice = "use a model from a step such as `tree`, with `mixphone run --only SYSTEM`"
        raise InputError(f"the system {parts.name} cannot align; {advice}")
    written = written_words(text, Tokeniser(parts.lexicon))
    words = [word for one in written for word in one.words]
    if not words:
        raise InputError(f"{stream.name}: its transcript has no words; check the text")
    new = sorted({"@".join(filter(None, w)) for w in words if not parts.lexicon.index(w)})
    lexicon = add_words(parts.lexicon, new, problems := Problems())
    indices = list(map(lexicon.index, words))
    if unknown := sorted({w.spelling for w, i in zip(words, indices, strict=True) if not i}):
        why = "".join(f" ({one.cause})" for one in problems if one.advice == NO_VOICE)
        warnings.warn(
            f"{stream.name}: no pronunciation, so aligned as unknown speech: "
            f"{', '.join(unknown[:20])}{why}; add them with `mixphone update`",
            stacklevel=3,
        )
    chunks = ((one.start, one.features) for one in chain.from_iterable(stream.batches()))
    found = parts.recogniser.force_align(chunks, indices, parts.search._replace(lexicon=lexicon))
    if found is None:
        raise InputError(
            f"{stream.name}: {stream.duration:.1f} s of audio does not hold the "
            f"transcript's {len(words)} words; check that they belong together"
        )
    placed = iter(found)

    def timed(one: Written) -> TimedWord:
        word = timed_word(list(islice(placed, len(one.words))), 0, one.text)
        return replace(word, joined=one.joined)

    lines = groupby(written, key=lambda one: one.line)
    segments = (Segment(tuple(map(timed, line))) for _, line in lines)
    return Transcript(tuple(segments), stream.duration)
