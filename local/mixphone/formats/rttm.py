"""NIST's rich transcription time marks: who speaks when."""

from mixphone.formats.labels import Heading, field, recording_id
from mixphone.transcript import Transcript

_PAUSE = 0.5  # seconds; a shorter one does not end a turn


def render(transcript: Transcript, heading: Heading) -> str:
    turns, last = list[tuple[float, float, str]](), dict[str, int]()
    for segment in transcript.segments:
        who = field(segment.speaker or "unknown")
        if who in last and segment.start - turns[last[who]][1] < _PAUSE:
            turns[last[who]] = turns[last[who]][0], segment.end, who
        else:
            last[who] = len(turns)
            turns.append((segment.start, segment.end, who))
    name = recording_id(heading.audio)
    return "".join(
        f"SPEAKER {name} 1 {start:.3f} {end - start:.3f} <NA> <NA> {who} <NA> <NA>\n"
        for start, end, who in turns
    )
