"""Naming the points of a crowded plot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

_SIZE = 8  # points, like all lengths here
_LETTER, _LINE, _GAP, _DOT = 0.56 * _SIZE, 1.2 * _SIZE, 8, 3
_RISES = sorted(np.arange(-30, 31) * _LINE / 2, key=abs)
_LEADER = {"arrowstyle": "-", "color": "#8a939e", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}


def label_points(axes: Axes, points: np.ndarray, names: Sequence[str]) -> None:
    """Give each name the nearest free place on either side of its point, and a line to it."""
    scale = 72 / axes.figure.dpi
    frame, dots = Bbox(axes.bbox.get_points() * scale), axes.transData.transform(points) * scale
    taken = [Bbox([dot - _DOT, dot + _DOT]) for dot in dots]
    for i in np.argsort(points[:, 1]):
        (x, y), width = dots[i], _LETTER * len(names[i])
        boxes = (
            Bbox.from_bounds(left, y + rise - _LINE / 2, width, _LINE)
            for rise in _RISES
            for left in (x + _GAP, x - _GAP - width)
        )
        free = (
            box
            for box in boxes
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken)
        )
        box = next(free, Bbox.from_bounds(x + _GAP, y - _LINE / 2, width, _LINE))
        taken.append(box)
        on_left = box.x0 < x
        axes.annotate(
            names[i],
            points[i],
            (-_GAP if on_left else _GAP, box.y0 + _LINE / 2 - y),
            textcoords="offset points",
            arrowprops=_LEADER | {"relpos": (float(on_left), 0.5), "patchA": None},
            ha="right" if on_left else "left",
            va="center",
            fontsize=_SIZE,
            in_layout=False,
        )
