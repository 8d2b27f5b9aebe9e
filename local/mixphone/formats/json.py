"""A transcript as one JSON object on one line, so that several recordings make JSON Lines."""

import json
from dataclasses import asdict

from mixphone.formats.annotations import Heading
from mixphone.transcript import TimedWord, Transcript


def render(transcript: Transcript, heading: Heading) -> str:
    record: dict[str, object] = {
        "audio": str(heading.audio),
        "duration": transcript.duration,
        "text": transcript.text,
        "segments": [
            {
                "text": segment.text,
                "start": segment.start,
                "end": segment.end,
                **({} if segment.speaker is None else {"speaker": segment.speaker}),
                "words": list(map(_word, segment.words)),
            }
            for segment in transcript.segments
        ],
        "words": list(map(_word, transcript.words)),
    }
    if transcript.unaligned:
        record["unaligned"] = transcript.unaligned
    if heading.mark:
        record["mark"] = heading.mark
    return json.dumps(record, ensure_ascii=False) + "\n"


def essence(content: str) -> object:
    """Return what a checksum of the file covers: its values, however they are laid out."""
    try:
        return json.loads(content, parse_int=float)
    except (ValueError, RecursionError):
        return content


def _word(word: TimedWord) -> dict[str, object]:
    optional = ("joined", "alternatives", "punctuated", "forced")
    return {key: value for key, value in asdict(word).items() if key not in optional or value}
