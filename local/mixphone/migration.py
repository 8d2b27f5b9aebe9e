"""Bringing stored models and recipes to the newest format as they are read."""

import hashlib
import json
import os
import sys
import unicodedata
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.files import replacing
from mixphone.nn import require_torch
from mixphone.nn.graph import Architecture, Head, OnnxNetwork
from mixphone.portability.platforms import cache_folder
from mixphone.problems import InputError

# Bringing a recipe's keys to the newest format, before the schema checks them.

RECIPE_FORMAT = 2
# Format 1 spells every language alike, where format 2 works the spelling out from the text.
FIRST_SPELLING: dict[str, Any] = {
    "inside": "'",
    "same": dict.fromkeys("‘’‛ʼ´′", "'"),
    "unspaced": ["Han"],
}
# Earlier releases accepted these keys of these steps, and never read them.
_UNUSED_KEYS = {"join": ("beam", "method"), "lm": ("beam", "method")}


def upgrade_recipe(keys: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return keys of the newest format that mean what `keys`, read from `path`, meant.

    Whatever is malformed is passed on as it is, for the schema to refuse.
    """
    try:
        version = float(str(keys.get("format", 1)))
    except ValueError:
        return keys
    if version > RECIPE_FORMAT:
        raise InputError(
            f"{path}: recipe format {version:g} is newer than this mixphone reads "
            f"({RECIPE_FORMAT}); upgrade mixphone"
        )
    if version == 1:
        keys = (
            {"spelling": FIRST_SPELLING, "allow_unaligned": True} | keys | {"format": RECIPE_FORMAT}
        )
    if isinstance(systems := keys.get("systems"), dict):
        systems = {name: _without_unused_keys(path, name, step) for name, step in systems.items()}
        keys = keys | {"systems": systems}
    return keys


def _without_unused_keys(path: Path, system: str, step: Any) -> Any:
    if not isinstance(step, dict):
        return step
    unused = [key for key in _UNUSED_KEYS.get(str(step.get("step")), ()) if key in step]
    for key in unused:
        cause = f"`{step['step']}` does not use `{key}`; remove it"
        warnings.warn(f"{path}: systems.{system}: {cause}", stacklevel=1)
    return {key: value for key, value in step.items() if key not in unused}


# Turning the networks of model formats 1 to 4 into ONNX graphs, with no torch.
# Those formats hold each linear layer as one matrix of (inputs + 1, outputs), with the bias last.

STRIDE = 2  # of every stored CTC network


def upgrade_networks(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return a recogniser's members with its networks as graphs, and with a combined recogniser's
    HMM under `hmm.`. Members of the wrong shape raise ValueError, here or at validation."""
    members = dict(arrays)
    for prefix in ("network.", "ctc.network."):
        if prefix + "hidden" in members:
            members["log_prior"] = members.pop(prefix + "log_prior")
            layers = (members.pop(prefix + name) for name in ("hidden", "states", "languages"))
            members["network.onnx"] = _hybrid_graph(*layers)
        elif prefix + "entry" in members:
            layers = (members.pop(prefix + n) for n in ("entry", "filters", "up", "down", "exit"))
            members[prefix + "onnx"] = _ctc_graph(*layers)
    if "ctc.network.entry" not in arrays:
        return members
    return {
        name if name == "kind" or name.startswith("ctc.") else f"hmm.{name}": array
        for name, array in members.items()
    }


def _hybrid_graph(hidden: np.ndarray, states: np.ndarray, languages: np.ndarray) -> np.ndarray:
    heads: dict[Head, int] = {"state": states.shape[-1], "language": languages.shape[-1]}
    weights = _linear("entry", hidden)
    weights |= _linear("heads.state", states) | _linear("heads.language", languages)
    architecture = Architecture(len(hidden) - 1, hidden.shape[-1], 0, heads)
    return OnnxNetwork.build(architecture, weights).onnx


def _ctc_graph(
    entry: np.ndarray, filters: np.ndarray, ups: np.ndarray, downs: np.ndarray, output: np.ndarray
) -> np.ndarray:
    """`filters`, `ups` and `downs` have a first axis of blocks. Gates double the size of `up`."""
    weights = _linear("entry", entry) | _linear("heads.ctc", output)
    for n, (taps, up, down) in enumerate(zip(filters, ups, downs, strict=True)):
        weights[f"blocks.{n}.filters"] = taps[:, None]
        weights |= _linear(f"blocks.{n}.up", up) | _linear(f"blocks.{n}.down", down)
    sizes = (len(entry) - 1) // STRIDE, entry.shape[-1], len(filters)
    gated = ups.shape[-1] != downs.shape[-2] - 1
    architecture = Architecture(*sizes, {"ctc": output.shape[-1] // STRIDE}, STRIDE, gated)
    return OnnxNetwork.build(architecture, weights).onnx


def _linear(layer: str, matrix: np.ndarray) -> dict[str, np.ndarray]:
    matrix = matrix.astype(np.float32)
    return {f"{layer}.weight": matrix[:-1].T, f"{layer}.bias": matrix[-1]}


# Bringing the members of a model file to the newest format. docs/model-file.md lists them.

MODEL_FORMAT = 7
HOLDS_ENCODER = 5  # from this format on. Earlier ones only name their encoder.
# How the names begin of the members that are not the recogniser's own.
SHARED_MEMBERS: tuple[str, ...] = ("manifest.json", "lexicon.json", "ngrams.", "encoder.onnx")
SHARED_MEMBERS += ("sentences.json", "fingerprints.", "labeller.json")
_RENAMED = {"voices.": "sat.", "hybrid.": "network.", "boost.mixtures.heard": "boost.mixtures.seen"}
# For a model with an HMM that does not record dev's misfit. It is on the high side, so that few
# models doubt the speech that they were made for.
_USUAL_MISFIT = 0.92


def upgrade_model(members: dict[str, Any]) -> dict[str, Any]:
    """Return the members of a file of an older format as those of the newest format.

    A member is an array, named without its `.npy`, or the bytes of a JSON file. They may come
    from a stranger, so any exception means a damaged file.
    """
    shared = {name: members[name] for name in members if name.startswith(SHARED_MEMBERS)}
    arrays = {_renamed(name): members[name] for name in members if name not in shared}
    kind = arrays.setdefault("kind", np.array("hybrid" if "network.hidden" in arrays else "gmm"))
    misfit = None if str(kind) == "ctc" else _USUAL_MISFIT
    added = {
        "manifest.json": {"keep": "all", "dev_misfit": misfit},
        "lexicon.json": {"credits": [], "spelling": _first_spelling()},
    }
    for name, defaults in added.items():
        shared[name] = json.dumps(defaults | json.loads(shared[name])).encode()
    return {**shared, **upgrade_networks(arrays)}


def _first_spelling() -> dict[str, Any]:
    """Return the spelling of a model that states none, because a format 1 recipe made it.

    Its words were stored in NFKC (kʰa⁵ as kha5), so new text must be read in the same way.
    """
    letters = filter(str.isalnum, map(chr, range(0xA0, 0x2200)))
    plain = {letter: unicodedata.normalize("NFKC", letter) for letter in letters}
    same = {letter: form for letter, form in plain.items() if form != letter and len(form) == 1}
    return FIRST_SPELLING | {"same": same | FIRST_SPELLING["same"]}


def _renamed(name: str) -> str:
    for old, new in _RENAMED.items():
        if name.startswith(old):
            return new + name.removeprefix(old)
    return name


# The graph of an encoder that a model of formats 2 to 4 only names.


def converted(encoder: Encoder, elsewhere: str | None, model: Path) -> bytes:
    """Return the encoder's ONNX graph, which is exported once and kept in the user's cache.

    `elsewhere` is a copy of the encoder, to read in place of the one that `model` names.
    """
    key = repr((encoder.checksum, encoder.layers, os.environ.get("MIXPHONE_PRECISION")))
    path = cache_folder("encoders") / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.onnx"
    if path.is_file():
        return path.read_bytes()
    require_torch(f"{model}: this older model only names its encoder, and converting it once")
    print(f"{model}: converting its encoder {encoder.name}, which is done once", file=sys.stderr)
    from mixphone.nn.encoder import export, load

    if elsewhere and elsewhere != encoder.name:
        encoder = replace(encoder, name=elsewhere, revision="")
    graph = export(load(encoder))
    with suppress(OSError), replacing(path) as temporary:  # a full disk only costs time
        temporary.write_bytes(graph)
    return graph
