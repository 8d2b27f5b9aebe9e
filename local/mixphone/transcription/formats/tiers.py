"""A transcript as the tiers of an annotation tool."""

from itertools import groupby

from mixphone.transcript import Transcript

Interval = tuple[float, float, str]  # start, end, label


def tiers(transcript: Transcript) -> dict[str, list[Interval]]:
    words = transcript.words
    runs = (
        list(run)
        for segment in transcript.segments
        for language, run in groupby(segment.words, lambda word: word.language)
        if language
    )
    return {
        "words": [(word.start, word.end, word.text) for word in words],
        "phones": [(one.start, one.end, one.symbol) for word in words for one in word.phones],
        "languages": [(run[0].start, run[-1].end, run[0].language) for run in runs],
        "segments": [(one.start, one.end, one.text) for one in transcript.segments],
    }
