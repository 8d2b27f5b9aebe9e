"""A pretrained encoder as a front end: which one it is, and where its files are."""

import hashlib
import importlib.util
import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, partial
from http import HTTPStatus
from itertools import chain
from pathlib import Path
from typing import Any

from mixphone.download import advice
from mixphone.problems import InputError

DEFAULT = "openai/whisper-small"
FAMILIES = ("whisper", "wav2vec2", "hubert", "wavlm")  # XLS-R and MMS are wav2vec2
DEPTH = 0.6  # of the default layer
_CONFIG = "config.json"
# The feature extractor's settings, as saved alone or with a whole processor.
_EXTRACTORS = ("preprocessor_config.json", "processor_config.json")
_WEIGHTS = (
    ["model.safetensors", "model-*-of-*.safetensors", "model.safetensors.index.json"],
    # XLS-R has only these. torch reads them as tensors alone, and runs nothing in them.
    ["pytorch_model.bin", "pytorch_model-*-of-*.bin", "pytorch_model.bin.index.json"],
)
_FIRST_FILES = [file for file in chain(*_WEIGHTS) if "*" not in file]  # whole weights, or an index


def is_installed() -> bool:
    return all(map(importlib.util.find_spec, ("torch", "transformers")))


def require_extra(where: object) -> None:
    if not is_installed():
        raise InputError(
            f"{where}: a pretrained encoder needs the `neural` extra; in mixphone's folder, run "
            '`pip install ".[neural]"`. docs/neural.md says how to leave CUDA out.'
        )


@dataclass(frozen=True)
class Encoder:
    name: str  # on Hugging Face, or a folder
    revision: str  # its commit there; "" for a folder
    checksum: str  # of its weights and settings
    layers: tuple[int, ...]  # counted from 1; their outputs are averaged

    @classmethod
    def choose(cls, name: str, revision: str | None, layers: list[int] | None) -> "Encoder":
        folder = locate(name, revision)
        config = _config(name, folder)
        depth = config.get("encoder_layers") or config.get("num_hidden_layers") or 1
        if layers and max(layers) > depth:
            raise InputError(f"{name}: it has {depth} layers; lower the recipe's `encoder.layers`")
        chosen = tuple(sorted(set(layers or [max(round(DEPTH * depth), 1)])))
        return cls(name, "" if os.path.isdir(name) else folder.name, checksum(folder), chosen)

    def folder(self, elsewhere: str | None = None) -> Path:
        """A folder that holds the very files that the model was trained on."""
        name = elsewhere or self.name
        folder = locate(name, self.revision if name == self.name else None)
        _config(name, folder)
        if _matching(folder, self.checksum):
            return folder
        # A repository may hold its weights in several forms, and training may have had another.
        for file in () if os.path.isdir(name) else (*_EXTRACTORS, *_FIRST_FILES):
            try:
                is_new = not _fetch(name, file, folder.name, cached=True)
                fetched = is_new and _fetch(name, file, folder.name, cached=False)
            except Exception as error:
                raise _unavailable(name, error) from None
            if fetched and _matching(folder, self.checksum):
                return folder
        raise InputError(
            f"{name}: not the encoder that the model was trained on, which is {self.name} "
            f"with checksum {self.checksum[:12]}; give a copy of that with `--encoder`"
        )


def locate(name: str, revision: str | None) -> Path:
    """A folder, or Hugging Face's cache. The network is used only if that lacks the files."""
    if os.path.isdir(name):
        return Path(name)
    if not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name):
        raise InputError(
            f"{name}: no such encoder folder; correct the recipe's `encoder.name`, or for a "
            "model give the folder's new place with `--encoder`"
        )
    for cached in (True, False):
        try:
            return _download(name, revision or None, cached)
        except Exception as error:  # the hub's client has no one class for them
            failure = error
    raise _unavailable(name, failure)


def _unavailable(name: str, failure: Exception) -> InputError:
    cause = str(failure).strip().split("\n")[0]
    step = advice(failure, "check the name and the network, and run the same command again")
    return InputError(
        f"{name}: neither a folder nor an encoder that can be downloaded ({cause}); {step}"
    )


def _download(name: str, revision: str | None, cached: bool) -> Path:
    """File by file, since a mirror of the hub may not list a repository."""

    def first_of(files: Sequence[str], commit: str | None) -> Path:
        for file in files:
            if path := _fetch(name, file, commit, cached):
                return path
        raise FileNotFoundError(f"it has no {' or '.join(files)}")

    folder = first_of([_CONFIG], revision).parent
    first_of(_EXTRACTORS, folder.name)
    first_of(_FIRST_FILES, folder.name)
    return folder


def _fetch(name: str, file: str, revision: str | None, cached: bool) -> Path | None:
    """A file, with its parts if it is an index of weights. None if the cache lacks it or,
    without `cached`, if the hub says that there is no such file. An outage is raised."""
    from huggingface_hub import errors, hf_hub_download

    download = partial(hf_hub_download, name, revision=revision, local_files_only=cached)
    try:
        path = Path(download(file))
        if file.endswith(".index.json"):
            for part in sorted(set(json.loads(path.read_bytes())["weight_map"].values())):
                if any(fnmatchcase(part, one) for one in chain(*_WEIGHTS)):  # as checksums cover
                    download(part)
    except errors.LocalEntryNotFoundError as error:
        # The client also raises this for an outage, and for a mirror's plain "404 Not Found".
        response = getattr(error.__cause__, "response", None)
        if cached or (response is not None and response.status_code == HTTPStatus.NOT_FOUND):
            return None
        raise
    except errors.EntryNotFoundError:
        return None
    return path


def files_of(folder: Path, checksum: str = "") -> list[Path]:
    """The settings and weights. Of several forms, the one with this checksum, or else the first."""
    forms = _forms(folder)
    matching = _matching(folder, checksum) if checksum and len(forms) > 1 else []
    return matching or next(iter(forms), [folder / _CONFIG])


def checksum(folder: Path) -> str:
    return _checksum(map(_digest, files_of(folder)))


def _matching(folder: Path, checksum: str) -> list[Path]:
    digest = cache(_digest)
    return next((form for form in _forms(folder) if _checksum(map(digest, form)) == checksum), [])


def _checksum(digests: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _forms(folder: Path) -> list[list[Path]]:
    """Each whole set of settings and weights in the folder, the preferred one first."""
    kinds = (sorted(path for one in kind for path in folder.glob(one)) for kind in _WEIGHTS)
    forms = (
        [folder / _CONFIG, folder / extractor, *weights]
        for weights in filter(_is_whole, kinds)
        for extractor in _EXTRACTORS
    )
    return [form for form in forms if all(map(Path.is_file, form))]


def _is_whole(weights: list[Path]) -> bool:
    """A download may have been cut between two files."""
    names = [path.name for path in weights]
    parts = re.search(r"-of-(\d+)\.", " ".join(names))
    return len(names) > int(parts[1]) if parts else any(".index." not in n for n in names)


def _config(name: str, folder: Path) -> dict[str, Any]:
    step = "save the model and its processor or feature extractor there with `save_pretrained`"
    if not _forms(folder):
        needed = f"{_CONFIG}, weights, and {' or '.join(_EXTRACTORS)}"
        raise InputError(f"{name}: an encoder needs {needed}; {step}")
    try:
        config = dict(json.loads((folder / _CONFIG).read_bytes()))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{name}: config.json is damaged ({error}); {step}") from None
    if (family := config.get("model_type")) not in FAMILIES:
        raise InputError(f"{name}: it is a {family!r} model; choose one of: {', '.join(FAMILIES)}")
    return config
