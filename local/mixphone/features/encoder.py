"""A pretrained encoder as a front end: which one it is, and where its files are."""

import hashlib
import importlib.util
import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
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
        """Its files, which must be those that the model was trained on."""
        name = elsewhere or self.name
        folder = locate(name, self.revision if name == self.name else None)
        _config(name, folder)
        if checksum(folder) != self.checksum:
            raise InputError(
                f"{name}: not the encoder that the model was trained on, which is {self.name} "
                f"with checksum {self.checksum[:12]}; give a copy of that with `--encoder`"
            )
        return folder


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
    cause = str(failure).strip().split("\n")[0]
    step = advice(failure, "check the name and the network, and run the same command again")
    raise InputError(
        f"{name}: neither a folder nor an encoder that can be downloaded ({cause}); {step}"
    )


def _download(name: str, revision: str | None, cached: bool) -> Path:
    """File by file, since a mirror of the hub may not list a repository."""
    from huggingface_hub import errors, hf_hub_download

    def first_of(files: Sequence[str], commit: str | None) -> Path:
        try:
            return Path(hf_hub_download(name, files[0], revision=commit, local_files_only=cached))
        except errors.EntryNotFoundError:
            if not files[1:]:
                raise
            return first_of(files[1:], commit)

    folder = first_of([_CONFIG], revision).parent
    first_of(_EXTRACTORS, folder.name)
    weights = first_of([one for one in chain(*_WEIGHTS) if "*" not in one], folder.name)
    if weights.suffix == ".json":
        for part in sorted(set(json.loads(weights.read_bytes())["weight_map"].values())):
            if any(fnmatchcase(part, one) for one in chain(*_WEIGHTS)):  # as the checksum covers
                first_of([part], folder.name)
    return folder


def weight_files(folder: Path) -> list[Path]:
    each = (sorted(path for one in kind for path in folder.glob(one)) for kind in _WEIGHTS)
    return next(filter(None, each), [])


def files_of(folder: Path) -> list[Path]:
    return [*_settings(folder), *weight_files(folder)]


def checksum(folder: Path) -> str:
    digests = []
    for path in files_of(folder):
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _settings(folder: Path) -> list[Path]:
    extractors = [folder / name for name in _EXTRACTORS]
    return [folder / _CONFIG, next(filter(Path.is_file, extractors), extractors[0])]


def _is_whole(folder: Path) -> bool:
    """A download may have been cut between two files."""
    names = [path.name for path in weight_files(folder)]
    parts = re.search(r"-of-(\d+)\.", " ".join(names))
    weights = len(names) > int(parts[1]) if parts else any(".index." not in n for n in names)
    return weights and all(path.is_file() for path in _settings(folder))


def _config(name: str, folder: Path) -> dict[str, Any]:
    step = "save the model and its processor or feature extractor there with `save_pretrained`"
    if not _is_whole(folder):
        needed = f"{_CONFIG}, weights, and {' or '.join(_EXTRACTORS)}"
        raise InputError(f"{name}: an encoder needs {needed}; {step}")
    try:
        config = dict(json.loads((folder / _CONFIG).read_bytes()))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{name}: config.json is damaged ({error}); {step}") from None
    if (family := config.get("model_type")) not in FAMILIES:
        raise InputError(f"{name}: it is a {family!r} model; choose one of: {', '.join(FAMILIES)}")
    return config
