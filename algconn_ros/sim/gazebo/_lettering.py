"""Text as triangles, since Gazebo's renderer cannot draw text."""

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import ImageFont

from algconn_ros.graph.spectrum import Array

PIXELS = 28
"""The height at which letters are traced: twice that on the screen, so that no steps show."""
LONGEST = 40
"""Characters. A longer label would hide the scene."""
_CORNERS = [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]]


@cache
def lettering(text: str) -> Array:
    """Return the triangles' corners, right and up from the middle of a line of height 1."""
    text = " ".join(text.split())
    text = text if len(text) <= LONGEST else f"{text[: LONGEST - 1]}…"
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf")
    mask, (left, top) = ImageFont.truetype(file, PIXELS).getmask2(text, "1", anchor="mm")
    inked = np.array(mask, dtype=bool).reshape(mask.size[::-1])
    # Each run of ink in a row is a rectangle.
    rows, edges = np.nonzero(np.diff(np.pad(inked, ((0, 0), (1, 1))), axis=1))
    starts = np.column_stack([left + edges[::2], -top - rows[::2] - 1])
    sizes = np.column_stack([edges[1::2] - edges[::2], np.ones(len(starts))])
    return (starts[:, None] + sizes[:, None] * _CORNERS).reshape(-1, 2) / PIXELS
