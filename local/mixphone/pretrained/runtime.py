"""Opening networks in ONNX Runtime, among them the two that are installed with mixphone."""

import os
import runpy
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from mixphone.pretrained.fetch import FOLDER

if TYPE_CHECKING:
    from onnx import ModelProto


class Unavailable(Exception):
    """A network cannot run in this installation. The message gives the cause and the next step."""


def weights(name: str) -> bytes:
    """Return the content of an installed network's file."""
    if not (path := FOLDER / name).is_file():
        step = "with a connection, run `python -m mixphone.pretrained.fetch`"
        raise Unavailable(f"its weights were not fetched when mixphone was installed; {step}")
    return path.read_bytes()


def parsed(graph: bytes) -> "ModelProto":
    return _model_class().FromString(graph)


@cache
def _model_class() -> "type[ModelProto]":
    """Return ONNX's class of models without importing its package, which takes most of a second."""
    package = find_spec("onnx")
    assert package and package.origin
    classes = runpy.run_path(str(Path(package.origin).with_name("onnx_ml_pb2.py")))
    return cast("type[ModelProto]", classes["ModelProto"])


def session(graph: bytes) -> Any:
    """Open an ONNX graph. Several threads may run the session at once.

    Each run stays on its caller's thread, so that the number of cores changes no result.
    """
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or it reports its use to Microsoft
    try:
        import onnxruntime
    except ImportError as error:
        step = "install `onnxruntime`, and on Windows the Visual C++ runtime"
        raise Unavailable(f"ONNX Runtime does not load ({error}); {step}") from None
    onnxruntime.disable_telemetry_events()  # on Windows
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for each length of input
    options.log_severity_level = 4  # errors are raised, and need not be printed as well
    # A graph may name files of weights, and one from a stranger's model must not read any.
    options.add_session_config_entry(
        "session.model_external_initializers_file_folder_path", os.devnull
    )
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"], enable_fallback=0)
