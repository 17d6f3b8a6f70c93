"""The relief of the ground under a map: for pictures, and for the pages' script to draw."""

import base64
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.geo.terrain import Ground, lattice
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAGE_CELLS, PICTURE_CELLS = 256, 600
STEPS = 60_000
"""A page's heights are 16-bit numbers, of this many steps from the lowest to the highest."""
TINTS = ("#c3d8bd", "#e9e6c3", "#dcc19c", "#f6f1ea")
"""From the valleys to the summits. They are pale, so that links and names stand out."""
_WATER = (0.76, 0.86, 0.94)


def relief_data(scenario: Scenario, corner: Sequence[float], side: float) -> dict[str, Any] | None:
    """Return the page data's `relief` for a square of ground; None if the ground is flat.

    A log may be opened where its terrain files are not. It then has no `heights`.
    """
    try:
        ground = ground_of(scenario)
    except InputError as error:
        warnings.warn(f"the map has no relief: {error}", stacklevel=1)
        return {"heights": None}
    if ground is None:
        return None
    heights = ground.base + ground.sampled(corner, np.add(corner, side), PAGE_CELLS)
    low, high = float(heights.min()), float(heights.max())
    steps = np.round((heights - low) / max(high - low, 1e-6) * STEPS).astype("<u2")
    return {
        "corner": list(corner),
        "side": side,
        "cells": PAGE_CELLS,
        "heights": base64.b64encode(steps.tobytes()).decode(),
        "steps": STEPS,
        "low": round(low, 1),
        "high": round(high, 1),
    }


def draw_relief(axes: "Axes", ground: Ground, *, grey: bool = False) -> None:
    """Shade the ground under what the axes show, lit from the north-west, with contour lines."""
    from matplotlib.colors import LightSource, LinearSegmentedColormap

    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    middle, half = np.array([west + east, south + north]) / 2, max(east - west, north - south) / 2
    low, high = middle - half, middle + half
    places = lattice(low, high, PICTURE_CELLS)
    heights, step = ground.base + ground.height(places), 2 * half / (PICTURE_CELLS - 1)
    tints = LinearSegmentedColormap.from_list("heights", ["#d9d9d9", "white"] if grey else TINTS)
    light = LightSource(315, 45).hillshade(heights[::-1], dx=step, dy=step)[::-1]
    image = tints((heights - heights.min()) / max(float(np.ptp(heights)), 1e-6))
    image[..., :3] = np.minimum(image[..., :3] * (0.68 + 0.42 * light[..., None]), 1)
    if ground.sea_level is not None:  # to the centimetre, since the cells are rounded
        image[heights < ground.sea_level + 0.01, :3] = _WATER
    image[..., 3] = known = ground.covers(places)
    axes.set_aspect("equal", adjustable="box")
    axes.imshow(image, origin="lower", extent=(low[0], high[0], low[1], high[1]), zorder=-1)
    if np.ptp(heights) > 1:
        measured = np.ma.masked_array(heights, ~known)
        style: dict[str, Any] = {"colors": "#6b5d4a", "linewidths": 0.4, "alpha": 0.5, "zorder": 1}
        lines = axes.contour(places[..., 0], places[..., 1], measured, 6, **style)
        axes.clabel(lines, fmt="%g m", fontsize=6)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
