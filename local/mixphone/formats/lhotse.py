"""lhotse's manifests: recordings with supervisions, or cuts."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mixphone.formats import fields
from mixphone.formats.columns import find_columns
from mixphone.problems import Problems
from mixphone.utterance import Utterance

Records = list[tuple[str, dict[str, Any]]]  # JSON objects, each after its place in a file

_KEYS = re.compile(r'"(sources|supervisions|recording_id)"\s*:')
_MALFORMED, _AGAIN = "the record is malformed", "write the manifest again with lhotse"
_PLAIN = "export plain cuts of audio files, with no mixing or augmentation"


def is_manifest(text: str) -> bool:
    return bool(_KEYS.search(text, 0, 10_000)) and '"duration"' in text


def parse(text: str, file: Path, problems: Problems) -> Records:
    """Return the records of a manifest in JSON or JSON Lines. `file` is only for messages."""
    records, is_array = Records(), text.lstrip().startswith("[")
    for number, line in enumerate([text] if is_array else text.split("\n"), 1):
        try:
            value = json.loads(line) if line.strip() else []
        except json.JSONDecodeError as error:
            where = f"{file}:{number + error.lineno - 1}"
            problems.error(where, f"the line is not JSON ({error.msg})", _AGAIN)
            continue
        except (ValueError, RecursionError):  # a number or a nesting that is too long
            value = None
        for index, record in enumerate(value if isinstance(value, list) else [value], 1):
            where = f"{file}, item {index}" if is_array else f"{file}:{number}"
            if isinstance(record, dict):
                records.append((where, record))
            else:
                problems.error(where, _MALFORMED, _AGAIN)
    return records


def recordings_in(records: Records) -> dict[str, Any]:
    """Return the records of recordings by their ids."""
    return {str(record.get("id")): record for _, record in records[::-1] if "sources" in record}


def set_of(record: dict[str, Any]) -> str:
    """Return the value of the custom field that names a cut's or supervision's set, or ""."""
    custom = record["custom"] if isinstance(record.get("custom"), dict) else {}
    places = find_columns(tuple(custom)).get("set")
    return str(list(custom.values())[places[0]]) if places else ""


def utterances_in(
    records: Records, recordings: Mapping[str, Any], file: Path, problems: Problems
) -> Iterator[Utterance]:
    """Yield an utterance for each supervision, alone or in a cut. The speaker may be empty."""
    find_audio = fields.AudioFinder(file, allow_commands=False)
    for where, record in records:
        try:
            if "supervisions" in record or "tracks" in record:
                recording, offset = record.get("recording"), record.get("start", 0)
                supervisions = record.get("supervisions", [{}])
            elif "recording_id" in record and "storage_type" not in record:  # not features
                recording, offset = recordings.get(str(record["recording_id"])), 0
                supervisions = [record]
            else:
                continue
            for supervision in supervisions:
                if source := _source(recording, supervision, where, problems):
                    yield _utterance(supervision, find_audio(source), offset, where)
        except fields.BadField as error:
            problems.error(where, *error.args)
        except KeyError as error:
            problems.error(where, f"{error} is missing", _AGAIN)
        except (TypeError, AttributeError):
            problems.error(where, _MALFORMED, _AGAIN)


def _source(recording: Any, supervision: Any, where: str, problems: Problems) -> str:
    """Return the path of the supervision's channel, or "" if the supervision is left out."""
    if recording is None:
        advice = f"add the manifest of recordings, or {_PLAIN}"
        problems.skip(where, "it has no recording of its own", advice)
        return ""
    asked = supervision.get("channel", 0)
    channels = set(asked if isinstance(asked, list) else [asked])
    source = next((s for s in recording["sources"] if channels & set(s["channels"])), None)
    changes = {change["name"] for change in recording.get("transforms") or ()} - {"Resample"}
    if source is None:
        cause = f"its recording has no channel {asked}"
    elif source["type"] != "file":
        cause = f"its audio is of the type {source['type']!r}, not a file"
    elif changes:
        cause = f"its audio is changed by {', '.join(sorted(changes))}"
    else:
        if set(source["channels"]) - channels:
            fields.report_mixed_channels(asked, where, problems)
        return str(source["source"])
    problems.skip(where, cause, _PLAIN)
    return ""


def _utterance(supervision: Any, audio: str, offset: object, where: str) -> Utterance:
    """`offset` is the start of the supervision's cut, from which its own start counts."""
    start = fields.seconds(str(offset)) + fields.seconds(str(supervision["start"]))
    end = start + fields.seconds(str(supervision["duration"]))
    text, speaker, language = (
        "" if supervision.get(key) is None else str(supervision[key])
        for key in ("text", "speaker", "language")
    )
    name = str(supervision["id"])
    return Utterance(name, audio, text, speaker, start, end, language or None, where)
