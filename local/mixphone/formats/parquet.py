"""Parquet tables, in which Hugging Face keeps a dataset's text, and often its recordings too."""

import io
import json
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from mixphone import limits
from mixphone.formats.columns import find_columns
from mixphone.formats.manifest import NoManifest, Rows, chosen_columns
from mixphone.problems import FileError, Problems, some

if TYPE_CHECKING:
    import pyarrow as pa

_BATCH = 8  # rows that are in memory at once
_BUFFER = 1 << 20  # bytes that are read at once, or else a whole group of rows would be
_ROW = 500  # bytes, about what a row takes in memory without its audio
_TIMES = ("start", "end", "duration", "start_ms", "end_ms", "duration_ms")
_WHOLE = "download it again; in a clone of the dataset, run `git lfs pull`"

Save = Callable[[str, bytes], str]  # given a recording's name and bytes, it returns their path


def read_rows(path: Path, problems: Problems, save: Save) -> Rows:
    """Return a table's cells as a manifest's. The recordings that it holds go to `save`."""
    rows, embedded = Rows(), list[str]()
    for number, record in enumerate(_records(path, problems), 1):
        where, audio = f"{path}:{number}", record.pop("audio")
        row = {field: "" if cell is None else str(cell).strip() for field, cell in record.items()}
        name, content = _recording(audio)
        if max(map(len, [name, *row.values()])) > limits.LINE:
            cause = f"a cell has more than {limits.LINE:,} characters"
            raise FileError(where, cause, "check that this is the right file")
        rows[where] = row | {"audio": name}
        if content:
            name = PurePosixPath(name.replace("\\", "/")).name
            rows[where]["id"] = row.get("id") or PurePosixPath(name).stem
            rows[where]["audio"] = save(name, content)
            embedded.append(where)
    # A row with a clip of its own has the times at which that was cut from a longer recording.
    if 2 * len({rows[where]["audio"] for where in embedded}) > len(embedded):
        for where in embedded:
            rows[where] = {
                field: cell for field, cell in rows[where].items() if field not in _TIMES
            }
    return rows


def _records(path: Path, problems: Problems) -> Iterator[dict[str, Any]]:
    """Yield each row's values by the fields that they stand for."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as stream:
            table = pq.ParquetFile(stream, buffer_size=_BUFFER, pre_buffer=False)
            _check_size(path, table.metadata)
            features = _features(table.schema_arrow)
            columns = _columns(path, table.schema_arrow, features, problems)
            classes = {n: dict(enumerate(features[n].get("names", ()))) for n in features}
            for batch in table.iter_batches(_BATCH, columns=[*columns.values()], use_threads=False):
                for row in batch.to_pylist():
                    # A column of classes holds their numbers.
                    row |= {n: classes[n].get(x) for n, x in row.items() if classes.get(n)}
                    yield {field: row[name] for field, name in columns.items()}
    except (pa.ArrowException, OSError, ValueError) as error:
        raise FileError(path, f"not a Parquet file, or a damaged one ({error})", _WHOLE) from None


def _check_size(path: Path, metadata: Any) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    size = sum(group.total_byte_size + _ROW * group.num_rows for group in groups)
    if size > limits.unpacked(path.stat().st_size):
        cause = f"it unpacks to {size >> 20} MB, which is too much for its size"
        raise FileError(path, cause, "if you trust it, save it in smaller shards")


def _features(schema: "pa.Schema") -> dict[str, dict[str, Any]]:
    """Return what Hugging Face's library has noted of each column, if it wrote the file."""
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        features = json.loads(schema.metadata[b"huggingface"])["info"]["features"]
        return {name: feature for name, feature in features.items() if isinstance(feature, dict)}
    return {}


def _columns(
    path: Path, schema: "pa.Schema", features: dict[str, dict[str, Any]], problems: Problems
) -> dict[str, str]:
    """Return the name of each field's column. Recordings are preferred to their paths."""
    import pyarrow as pa

    named = [schema.names[place] for place in find_columns(tuple(schema.names)).get("audio", ())]
    marked = [name for name in schema.names if features.get(name, {}).get("_type") == "Audio"]
    marked = marked or [c.name for c in schema if c.name not in features and _holds_files(c.type)]
    audio = [name for name in named if name in marked] or marked or named
    plain = ["" if pa.types.is_nested(c.type) or c.name in named else c.name for c in schema]
    columns = {field: plain[at] for field, at in chosen_columns(path, plain, problems).items()}
    if not audio or "text" not in columns:
        cause = f"it lacks {'a text' if audio else 'an audio'} column among {some(schema.names)}"
        raise NoManifest(
            path, cause, "if it holds transcribed speech, name the columns audio, text"
        )
    columns.pop("text_file", None)
    return columns | {"audio": audio[0]}


def _holds_files(kind: "pa.DataType") -> bool:
    import pyarrow as pa

    fields = {field.name for field in kind} if pa.types.is_struct(kind) else set()
    return bool(fields & {"bytes", "array"})


def _recording(cell: Any) -> tuple[str, bytes]:
    """Return the path in a cell of the audio column, and the sound file that it holds, if any."""
    if not isinstance(cell, dict):
        return ("", cell) if isinstance(cell, bytes) else (str(cell or ""), b"")
    content = cell.get("bytes")
    if cell.get("array"):  # as a dataset is saved after its audio has been decoded
        return f"{PurePosixPath(str(cell.get('path') or '')).stem}.wav", _as_wav(cell)
    return str(cell.get("path") or ""), content if isinstance(content, bytes) else b""


def _as_wav(cell: dict[str, Any]) -> bytes:
    """Return no bytes if the samples or their rate are malformed, and so the row has no audio."""
    import numpy as np
    from scipy.io import wavfile  # libsndfile would put the time of writing in the file

    with suppress(KeyError, TypeError, ValueError, struct.error):
        wavfile.write(sound := io.BytesIO(), cell["sampling_rate"], np.array(cell["array"], "f4"))
        return sound.getvalue()
    return b""
