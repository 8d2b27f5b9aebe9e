"""Dataclasses and named tuples of arrays, stored as .npz files with no pickle."""

import threading
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from mixphone.files import replacing

Record = TypeVar("Record")
_PLAIN = (int, float, bool, str)
# NumPy parses each array's header with `ast`, which in some releases of Python 3.11 and 3.12
# fails with a SystemError if two threads use it at once.
_READING = threading.Lock()


@cache
def _fields(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {f.name: hints[f.name] for f in fields(kind)} if is_dataclass(kind) else hints


def to_arrays(record: Any, prefix: str = "") -> dict[str, Any]:
    """Return a record's fields by name, without None. An inner record's are `outer.inner`."""
    arrays = {}
    for name, kind in _fields(cast(Any, type(record))).items():
        if (value := getattr(record, name)) is None:
            continue
        if kind in (np.ndarray, *_PLAIN, int | None) or get_origin(kind) is tuple:
            arrays[prefix + name] = value
        else:
            arrays |= to_arrays(value, f"{prefix}{name}.")
    return arrays


def from_arrays(kind: type[Record], arrays: Mapping[str, np.ndarray], prefix: str = "") -> Record:
    """Undo `to_arrays`, by the types of the fields of `kind`."""

    def field(name: str, inner: Any) -> Any:
        if inner is np.ndarray:
            return arrays[name]
        if inner in _PLAIN:
            return inner(arrays[name])
        if get_origin(inner) is tuple:
            return tuple(map(get_args(inner)[0], arrays[name]))
        if optional := get_args(inner):  # a record or a number, or None
            present = name in arrays or any(key.startswith(name + ".") for key in arrays)
            return field(name, optional[0]) if present else None
        return from_arrays(inner, arrays, name + ".")

    return kind(**{name: field(prefix + name, k) for name, k in _fields(cast(Any, kind)).items()})


def save(path: Path, record: Any) -> None:
    save_arrays(path, to_arrays(record))


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as temporary:
        np.savez(temporary, **arrays)


def load_array(file: Path | BinaryIO) -> np.ndarray:
    with _READING:
        return np.asarray(np.load(file))


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    with _READING, np.load(path) as arrays:
        return dict(arrays)


def load(path: Path, kind: type[Record]) -> Record:
    with _READING, np.load(path) as arrays:  # only the members that it needs are read
        return from_arrays(kind, arrays)
