"""Names beside points, each where it covers no other name and no point."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from algconn_ros.graph.spectrum import Array

MARK_RADIUS = 4.5
"""The room (points) kept clear around each named point."""
DISTANCES = (7, 16, 28, 42, 60, 85)
"""How far from its point (in points) a name is tried. Beyond the first it gets a leader line."""
DIRECTIONS = (90, 270, 0, 180, 45, 135, 315, 225, 68, 112, 248, 292, 22, 158, 202, 338)
"""In degrees, the preferred ones first."""
MOST_WHOLE_NAMES = 16
"""Among more, names such as uav1 ... uav25 are shown by their numbers."""


class Label(Annotation):
    """A name that `spread_labels` moves."""


@dataclass(frozen=True)
class Names:
    """Texts for a picture, and the prefix that was left off them."""

    texts: list[str]
    prefix: str = ""


def compact(names: Sequence[str]) -> Names:
    """Leave off a common prefix if there are many names and only numbers follow it."""
    prefix = names[0].rstrip("0123456789") if names else ""
    numbered = all(re.fullmatch(rf"{re.escape(prefix)}\d+", name) for name in names)
    if len(names) <= MOST_WHOLE_NAMES or not (prefix and numbered):
        return Names(list(names))
    return Names([name.removeprefix(prefix) for name in names], prefix)


def spread_labels(figure: Figure) -> None:
    """Lay the figure out, and then move each label to the nearest free place."""
    labelled = [(axes, [t for t in axes.texts if isinstance(t, Label)]) for axes in figure.axes]
    if not any(labels for _, labels in labelled):
        return
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, labels in labelled:
        if labels:
            _spread(axes, labels, figure.dpi / 72)


def _spread(axes: Axes, labels: list[Label], pixels_per_point: float) -> None:
    points = axes.transData.transform([label.xy for label in labels])
    radius = MARK_RADIUS * pixels_per_point
    taken = np.hstack([points - radius, points + radius])
    # The most crowded points choose first.
    neighbours = (np.linalg.norm(points[:, None] - points, axis=2) < 6 * radius).sum(axis=1)
    for index in np.argsort(-neighbours, kind="stable"):
        label, point = labels[index], points[index]
        half = np.array(label.get_window_extent().size) / 2 + pixels_per_point
        offsets, far = _candidates(half, pixels_per_point)
        boxes = np.hstack([point + offsets - half, point + offsets + half])
        best = int(np.argmin(_covered(boxes, taken, axes.bbox)))
        label.xyann = tuple(offsets[best] / pixels_per_point)
        taken = np.vstack([taken, boxes[best]])
        if far[best]:
            end = axes.transData.inverted().transform(point + offsets[best])
            line = np.array([label.xy, end]).T
            axes.plot(
                *line,
                color=label.get_color(),
                lw=0.5,
                alpha=0.6,
                zorder=3.5,
                scalex=False,
                scaley=False,
            )


def _candidates(half: Array, pixels_per_point: float) -> tuple[Array, np.ndarray]:
    """Return offsets for the middle of a box, nearest first, and which need a leader line."""
    angles = np.tile(np.array(DIRECTIONS) * math.pi / 180, len(DISTANCES))
    distances = np.repeat(DISTANCES, len(DIRECTIONS))
    towards = np.column_stack([np.cos(angles), np.sin(angles)])
    to_edge = (half / np.maximum(np.abs(towards), 1e-9)).min(axis=1)
    return towards * (distances * pixels_per_point + to_edge)[:, None], distances > DISTANCES[0]


def _covered(boxes: Array, taken: Array, frame: Bbox) -> Array:
    """Return the area of each box that lies on a taken one or outside the frame."""

    def overlaps(others: Array) -> Array:
        low = np.maximum(boxes[:, None, :2], others[None, :, :2])
        high = np.minimum(boxes[:, None, 2:], others[None, :, 2:])
        return np.maximum(high - low, 0).prod(axis=2).sum(axis=1)

    area = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    return np.round(overlaps(taken) + area - overlaps(np.array([frame.extents])))
