"""lhotse's manifests: recordings with supervisions, or cuts."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found
from mixphone.corpus.importers.names import set_named
from mixphone.formats.fields import AudioFinder, BadField, seconds
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError
from mixphone.utterance import Utterance

Record = dict[str, Any]

_OWN_KEYS = re.compile(r'"(sources|supervisions|recording_id)"\s*:')
_AGAIN = "write the manifest again with lhotse"
_PLAIN = "export plain cuts of audio files, with no mixing or augmentation"


def find(folder: Folder) -> Iterator[Found]:
    files = folder.untaken(".jsonl", ".jsonl.gz", ".json", ".json.gz")
    manifests = {file: list(_records(folder, file)) for file in files}
    recordings = defaultdict(list)
    for file, records in manifests.items():
        for _, record in records:
            if "sources" in record:
                recordings[str(record.get("id"))].append((file, record))

    for file, records in manifests.items():
        name, finder = set_named(folder.parts(file)), AudioFinder(file, False)
        for where, record in records:
            try:
                if "supervisions" in record or "tracks" in record:
                    recording, offset = record.get("recording"), record.get("start", 0)
                    supervisions = record.get("supervisions", [{}])
                elif "recording_id" in record and "storage_type" not in record:  # not features
                    recording = _own(folder, file, recordings[str(record["recording_id"])])
                    offset, supervisions = 0, [record]
                else:
                    continue
                for one in supervisions:
                    if entry := _source(folder, recording, one, where):
                        yield Found(_utterance(one, finder(entry), offset, where), name)
            except BadField as error:
                folder.problems.error(where, *error.args)
            except (KeyError, TypeError, AttributeError) as error:
                cause = (
                    f"{error} is missing" if isinstance(error, KeyError) else "a malformed record"
                )
                folder.problems.error(where, cause, _AGAIN)


def _records(folder: Folder, file: Path) -> Iterator[tuple[str, Record]]:
    """None from a file that is not lhotse's."""
    try:
        text = read_text(file, folder.encoding)
    except FileError as error:
        if file.suffix.lower() != ".json":  # which may be any program's
            folder.take(file)
            error.report(folder.problems)
        return
    if not _OWN_KEYS.search(text[:10_000]) or '"duration"' not in text:
        return
    folder.take(file)
    array = text.lstrip().startswith("[")
    for number, line in enumerate([text] if array else text.split("\n"), 1):
        try:
            records = json.loads(line) if line.strip() else []
        except json.JSONDecodeError as error:
            where = f"{file}:{number + error.lineno - 1}"
            folder.problems.error(where, f"not JSON ({error.msg})", _AGAIN)
            continue
        except (ValueError, RecursionError):  # a number or a nesting that is too long
            folder.problems.error(f"{file}:{number}", "a malformed record", _AGAIN)
            continue
        for index, record in enumerate(records if isinstance(records, list) else [records], 1):
            where = f"{file}, item {index}" if array else f"{file}:{number}"
            if isinstance(record, dict):
                yield where, record
            else:
                folder.problems.error(where, "a malformed record", _AGAIN)


def _own(folder: Folder, file: Path, namesakes: list[tuple[Path, Record]]) -> Record | None:
    """Each set may number its recordings from 1."""

    def likeness(other: Path) -> tuple[bool, bool]:
        same_set = set_named(folder.parts(other)) == set_named(folder.parts(file))
        return same_set, other.parent == file.parent

    return max(namesakes, key=lambda pair: likeness(pair[0]))[1] if namesakes else None


def _source(folder: Folder, recording: Record | None, supervision: Record, where: str) -> str:
    """The path of the supervision's channel; "" if it is left out."""
    if recording is None:
        advice = "add the manifest of recordings, or " + _PLAIN
        folder.problems.skip(where, "it has no recording of its own", advice)
        return ""
    asked = supervision.get("channel", 0)
    channels = set(asked if isinstance(asked, list) else [asked])
    source = next((one for one in recording["sources"] if channels & set(one["channels"])), None)
    changes = {change["name"] for change in recording.get("transforms") or ()} - {"Resample"}
    if source is None:
        cause = f"its recording has no channel {asked}"
    elif source["type"] != "file":
        cause = f"its audio is of the type {source['type']!r}, not a file"
    elif changes:
        cause = f"its audio is changed by {', '.join(sorted(changes))}"
    else:
        if set(source["channels"]) - channels:
            advice = "to keep channels apart, save each as a recording of its own"
            folder.problems.warn(where, f"channel {asked} is asked for, but all are mixed", advice)
        return str(source["source"])
    folder.problems.skip(where, cause, _PLAIN)
    return ""


def _utterance(supervision: Record, audio: str, offset: object, where: str) -> Utterance:
    start = seconds(str(offset)) + seconds(str(supervision["start"]))  # from the start of its cut
    end = start + seconds(str(supervision["duration"]))
    text, speaker, language = (
        "" if supervision.get(key) is None else str(supervision[key])
        for key in ("text", "speaker", "language")
    )
    name = str(supervision["id"])
    return Utterance(name, audio, text, speaker, start, end, language or None, where)
