"""Bringing the members of a model file to the newest format. docs/model-file.md lists them."""

import json
import unicodedata
from typing import Any

import numpy as np

from mixphone.migration.networks import upgrade_networks
from mixphone.migration.recipes import FIRST_SPELLING

FORMAT = 5
# How the names begin of the members that are not the recogniser's own.
SHARED_MEMBERS = ("manifest.json", "lexicon.json", "ngrams.", "encoder.onnx")
_RENAMED = {"voices.": "sat.", "hybrid.": "network.", "boost.mixtures.heard": "boost.mixtures.seen"}
# For a model with an HMM that does not record dev's misfit. It is on the high side, so that few
# models doubt the speech that they were made for.
_USUAL_MISFIT = 0.92


def upgrade_model(members: dict[str, Any]) -> dict[str, Any]:
    """Return the members of a file of format 1 to 4 as those of the newest format.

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
