"""The graph of an encoder that a model of formats 2 to 4 only names."""

import hashlib
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mixphone.audio.encoder import Encoder
from mixphone.files import replacing
from mixphone.nn import require_torch
from mixphone.portability.platforms import cache_folder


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
