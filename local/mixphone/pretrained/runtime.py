"""Opening the installed networks."""

import os
from functools import cache
from typing import Any

from mixphone.pretrained.fetch import FOLDER


class Unavailable(Exception):
    """The message gives the cause and the next step."""


def weights(name: str) -> bytes:
    if not (path := FOLDER / name).is_file():
        step = "with a connection, run `python -m mixphone.pretrained.fetch`"
        raise Unavailable(f"its weights were not fetched when mixphone was installed; {step}")
    return path.read_bytes()


@cache
def network(name: str) -> Any:
    """A session of ONNX Runtime, which several threads may run at once."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or it reports its use to Microsoft
    try:
        import onnxruntime
    except ImportError as error:
        step = "install `onnxruntime`, and on Windows the Visual C++ runtime"
        raise Unavailable(f"ONNX Runtime does not load ({error}); {step}") from None
    onnxruntime.disable_telemetry_events()  # on Windows
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(weights(name), options, ["CPUExecutionProvider"])
