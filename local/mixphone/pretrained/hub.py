"""Finding a pretrained checkpoint's files, in a folder or on Hugging Face."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from mixphone.download import advice
from mixphone.files import sha256
from mixphone.problems import InputError

FAMILIES = ("whisper", "wav2vec2", "wav2vec2-bert", "hubert", "wavlm")  # XLS-R and MMS: wav2vec2
_CONFIG = "config.json"
# The feature extractor's settings, as saved alone or with a whole processor.
_EXTRACTORS = ("preprocessor_config.json", "processor_config.json")
_WEIGHTS = (
    ["model.safetensors", "model-*-of-*.safetensors", "model.safetensors.index.json"],
    # XLS-R has only these. torch reads them as tensors alone, and runs nothing in them.
    ["pytorch_model.bin", "pytorch_model-*-of-*.bin", "pytorch_model.bin.index.json"],
)
# A checkpoint that writes text has one of these, and perhaps some of the settings.
_VOCABULARIES = ("tokenizer.json", "vocab.json")
_SETTINGS = ("tokenizer_config.json", "special_tokens_map.json", "added_tokens.json", "merges.txt")
GENERATION = "generation_config.json"
_SAVE = "save the model and its processor or feature extractor there with `save_pretrained`"


def locate(name: str, revision: str | None = None, checksum: str = "") -> Path:
    """Return the folder of an encoder, which is downloaded only if the hub's cache lacks it.

    With a `checksum`, the folder holds exactly the files that have it.
    """
    if os.path.isdir(name):
        folder = Path(name)
        if not files_of(folder):
            needed = f"{_CONFIG}, weights, and {' or '.join(_EXTRACTORS)}"
            raise InputError(f"{name}: an encoder needs {needed}; {_SAVE}")
        if not files_of(folder, checksum):
            raise InputError(
                f"{name}: not the encoder that the model was trained on, whose checksum starts "
                f"with {checksum[:12]}; give a copy of that one with `--encoder`"
            )
        return folder
    if not is_name(name):
        raise InputError(
            f"{name}: no such encoder folder; correct the recipe's `encoder.name`, or for a "
            "model give the folder's new place with `--encoder`"
        )
    lacking = "the files that the model was trained on" if checksum else "an encoder's files"
    return _download(name, revision or None, lambda folder: files_of(folder, checksum), lacking)


def locate_recogniser(name: str, revision: str | None = None, also: Sequence[str] = ()) -> Path:
    """Return the folder of a checkpoint that writes text. It must have the files `also` too."""

    def is_complete(folder: Path) -> bool:
        has = {path.name for path in folder.iterdir()}
        return bool(files_of(folder) and has.intersection(_VOCABULARIES) and has.issuperset(also))

    needed = ", ".join([_CONFIG, "weights", _EXTRACTORS[0], *also, "and a tokenizer's files"])
    if os.path.isdir(name):
        if not is_complete(Path(name)):
            raise InputError(f"{name}: a checkpoint needs {needed}; {_SAVE}")
        return Path(name)
    if not is_name(name):
        raise InputError(f"{name}: no such folder; check the checkpoint's path")
    more = [*_VOCABULARIES, *_SETTINGS, GENERATION, *also]
    return _download(name, revision, is_complete, f"some of {needed}", more)


def is_checkpoint(folder: Path) -> bool:
    """Return whether this is meant for a checkpoint's folder, though it may lack files."""
    return (folder / _CONFIG).is_file() and b'"model_type"' in (folder / _CONFIG).read_bytes()


def is_name(name: str) -> bool:
    """Return whether this has the form of a name on Hugging Face."""
    return bool(re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name))


def _download(
    name: str,
    revision: str | None,
    is_complete: Callable[[Path], object],
    lacking: str,
    more: Sequence[str] = (),
) -> Path:
    """Fetch one form of the weights at a time, since a repository may hold several."""
    from huggingface_hub import snapshot_download

    failure: Exception = FileNotFoundError(f"{lacking} were not found")
    for cached, weights in product((True, False), _WEIGHTS):
        wanted = [_CONFIG, *_EXTRACTORS, *weights, *more]
        try:
            folder = snapshot_download(
                name, revision=revision, allow_patterns=wanted, local_files_only=cached
            )
        except Exception as error:  # the hub's client has no one class for them
            if cached:
                continue
            failure = error
            break
        if is_complete(Path(folder)):
            return Path(folder)
    cause = str(failure).strip().split("\n")[0]
    step = advice(failure, "check the name and the network, and run the same command again")
    raise InputError(
        f"{name}: neither a folder nor a checkpoint that can be downloaded ({cause}); {step}"
    )


def files_of(folder: Path, checksum: str = "") -> list[Path]:
    """Return an encoder's settings and weights, or nothing if the folder lacks a whole set.

    Of several sets, it is the one with this checksum, or else the preferred one.
    """
    for patterns, extractor in product(_WEIGHTS, _EXTRACTORS):
        weights = sorted(path for pattern in patterns for path in folder.glob(pattern))
        files = [folder / _CONFIG, folder / extractor, *weights]
        is_complete = _is_whole(weights) and all(map(Path.is_file, files))
        if is_complete and (not checksum or checksum_of(files) == checksum):
            return files
    return []


def checksum_of(files: list[Path]) -> str:
    """Return the SHA-256 of the files' SHA-256s."""
    digests = (_digest(path, path.stat().st_mtime_ns, path.stat().st_size) for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def config_of(name: str, folder: Path) -> dict[str, Any]:
    """Return a checkpoint's settings. One of an unknown family is refused."""
    try:
        config = dict(json.loads((folder / _CONFIG).read_bytes()))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{name}: config.json is damaged ({error}); {_SAVE}") from None
    if (family := config.get("model_type")) not in FAMILIES:
        raise InputError(f"{name}: it is a {family!r} model; choose one of: {', '.join(FAMILIES)}")
    return config


def depth_of(name: str, folder: Path) -> int:
    """Return an encoder's number of layers."""
    config = config_of(name, folder)
    return int(config.get("encoder_layers") or config.get("num_hidden_layers") or 1)


def writes_text(config: dict[str, Any]) -> bool:
    """Return whether a checkpoint was trained to transcribe, as Whisper was, or with CTC."""
    return config["model_type"] == "whisper" or "ForCTC" in str(config.get("architectures"))


def is_fine_tuned(name: str, config: dict[str, Any]) -> bool:
    """Return whether someone has trained a checkpoint on, to transcribe a language."""
    has_head = re.search("ForCTC|ForConditionalGeneration", str(config.get("architectures")))
    return bool(has_head) and not name.startswith("openai/")


@cache
def _digest(path: Path, *version: int) -> bytes:
    """Weights take gigabytes, so each version of a file is read only once."""
    return bytes.fromhex(sha256(path))


def _is_whole(weights: list[Path]) -> bool:
    """A download may have been cut between two parts of the weights."""
    names = [path.name for path in weights]
    parts = re.search(r"-of-(\d+)\.", " ".join(names))
    return len(names) > int(parts[1]) if parts else any(".index." not in name for name in names)
