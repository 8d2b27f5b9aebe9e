"""Bringing the members of a model file to the newest format. docs/model-file.md lists them."""

import json
from typing import Any

import numpy as np

FORMAT = 5
_RENAMED = {"voices.": "sat.", "hybrid.": "network.", "boost.mixtures.heard": "boost.mixtures.seen"}
# For a model with an HMM that does not record dev's misfit. It is on the high side, so that few
# models doubt the speech that they were made for.
_USUAL_MISFIT = 0.92


def upgrade_model(members: dict[str, Any]) -> dict[str, Any]:
    """Return the members of a file of format 1 to 4 as those of the newest format.

    A member is an array, named without its `.npy`, or the bytes of a JSON file. They may come
    from a stranger, so any exception means a damaged file.
    """
    members = {_renamed(name): member for name, member in members.items()}
    kind = members.setdefault("kind", np.array("hybrid" if "network.hidden" in members else "gmm"))
    misfit = None if str(kind) == "ctc" else _USUAL_MISFIT
    added = {
        "manifest.json": {"keep": "all", "dev_misfit": misfit},
        "lexicon.json": {"credits": []},
    }
    for name, defaults in added.items():
        members[name] = json.dumps(defaults | json.loads(members[name])).encode()
    return members


def _renamed(name: str) -> str:
    for old, new in _RENAMED.items():
        if name.startswith(old):
            return new + name.removeprefix(old)
    return name
