"""What all figures share: the style, a grid of panels, and the way into the page."""

import base64
import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

INK = "#26303b"
# Dark enough to read as text, and none is the red that marks errors.
PALETTE = ["#1f66a8", "#a85c00", "#1b7a5e", "#8250a8", "#6b6b12", "#0e7490"]
MARKERS = "osD^v"  # so that colour is never the only difference between series
WIDTH = 10  # inches
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # $x$ in a name is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser draws the text, and has fonts for more scripts
    "svg.hashsalt": "mixphone",  # the same figures give the same bytes
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.08,
    "font.size": 9.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.edgecolor": "#c5cad1",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8eaed",
    "legend.frameon": False,
    "legend.handletextpad": 0.4,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "axes.spines.left"], False),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}


def grid(count: int, per_row: int, height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    """`count` panels, in rows `height` inches high."""
    rows = -(-count // per_row)
    figure = Figure(figsize=(WIDTH, 0.3 + rows * height))
    panels = figure.subplots(rows, min(count, per_row), squeeze=False, **sharing).ravel()
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def svg(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(image, format="svg", metadata={"Date": None})
    return data_uri("image/svg+xml", image.getvalue())


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
