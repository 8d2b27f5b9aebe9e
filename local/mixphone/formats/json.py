"""One JSON object on one line, so that several recordings make JSON Lines."""

import json
from dataclasses import asdict

from mixphone.formats.labels import Heading
from mixphone.transcript import TimedWord, Transcript


def render(transcript: Transcript, heading: Heading) -> str:
    record: dict[str, object] = {
        "audio": str(heading.audio),
        "duration": transcript.duration,
        "text": transcript.text,
        "segments": [
            {
                "text": one.text,
                "start": one.start,
                "end": one.end,
                **({} if one.speaker is None else {"speaker": one.speaker}),
                "words": list(map(_word, one.words)),
            }
            for one in transcript.segments
        ],
        "words": list(map(_word, transcript.words)),
    }
    if transcript.unaligned:
        record["unaligned"] = transcript.unaligned
    if heading.mark:
        record["mark"] = heading.mark
    return json.dumps(record, ensure_ascii=False) + "\n"


def _word(word: TimedWord) -> dict[str, object]:
    optional = ("joined", "alternatives")
    return {key: value for key, value in asdict(word).items() if key not in optional or value}
