"""Where a command's results go, and under which names."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from mixphone.portability.names import as_compared
from mixphone.problems import InputError
from mixphone.transcription.formats import FORMATS
from mixphone.transcription.formats.labels import recording_id


def target_files(audio: list[Path], format: str, out: Path | None) -> list[Path | None]:
    if out is None:
        return [None] * len(audio)
    targets = [out / f"{path.stem}.{FORMATS[format].lstrip('.')}" for path in audio]
    for target in targets:
        refuse_to_overwrite(target)
    _refuse_namesakes(audio, (str(out / as_compared(target.name)) for target in targets))
    return list(targets)


def told_apart(audio: list[Path]) -> list[Path]:
    """CTM and RTTM know a recording by its name alone, so namesakes take their folders' too."""
    names, groups = list(audio), defaultdict(list)
    for n, path in enumerate(audio):
        groups[recording_id(path)].append(n)
    for group in (group for group in groups.values() if len(group) > 1):
        paths = [Path(os.path.abspath(audio[n])).parts for n in group]
        shared = min(map(len, paths)) - 1
        while len({parts[:shared] for parts in paths}) > 1:
            shared -= 1
        for n, parts in zip(group, paths, strict=True):
            names[n] = Path("_".join(re.sub(r"[:\\]", "", part) for part in parts[shared:]))
    _refuse_namesakes(audio, (repr(recording_id(name)) for name in names))
    for path, name in zip(audio, map(recording_id, names), strict=True):
        if name != recording_id(path):
            warnings.warn(f"{path}: another has its name, so it is called {name}", stacklevel=2)
    return names


def _refuse_namesakes(audio: list[Path], names: Iterable[str]) -> None:
    taken: dict[str, Path] = {}
    for path, name in zip(audio, names, strict=True):
        if name in taken:
            raise InputError(f"{taken[name]} and {path} would both be {name}; rename one")
        taken[name] = path


def refuse_to_overwrite(path: Path) -> None:
    """It may be a transcript that someone has corrected."""
    if path.exists():
        raise InputError(f"{path}: it exists already; remove it, or choose another `--out`")


def deliver(content: str | bytes, target: Path | None) -> None:
    from mixphone.files import replacing

    if target is None:
        print(content, end="", flush=True)
    else:
        with replacing(target) as temporary:
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        print(target)
