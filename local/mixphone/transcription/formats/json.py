"""One JSON object on one line, so that several recordings make JSON Lines."""

import json
from dataclasses import asdict
from pathlib import Path

from mixphone.transcript import Transcript


def render(transcript: Transcript, audio: Path) -> str:
    record = {
        "audio": str(audio),
        "duration": transcript.duration,
        "text": transcript.text,
        "segments": [
            {"text": one.text, "start": one.start, "end": one.end, **asdict(one)}
            for one in transcript.segments
        ],
        "words": [asdict(word) for word in transcript.words],
    }
    return json.dumps(record, ensure_ascii=False) + "\n"
