"""Variations of the shipped scenarios."""

import math
from typing import Any

import numpy as np

from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario


def changed(scenario: Scenario, **sections: Any) -> Scenario:
    """Return the scenario with some keys of some sections, or some top-level values, replaced."""
    values = scenario.model_dump()
    for name, new in sections.items():
        values[name] = (values[name] or {}) | new if isinstance(new, dict) else new
    return validate(values)


def on_clean_radios(scenario: Scenario) -> Scenario:
    """Return the scenario with linear reports that have 1 % of noise, and with exact poses."""
    quiet = dict.fromkeys(
        ["shadowing_db", "fading_db", "pose_noise", "pose_drift", "pose_delay"], 0
    )
    return changed(scenario, gains={"reported": "linear"}, simulation=quiet | {"gain_noise": 0.01})


HEAVY_TAILS: dict[str, dict[str, Any]] = {
    "rician": {"multipath": "rician", "fading_db": 0},
    "rayleigh": {"multipath": "rayleigh", "fading_db": 0},
    "strays": {"stray_share": 0.02},
}
"""Changes to the `simulation` of fading radios."""


def on_fading_radios(scenario: Scenario, shadowing_db: float) -> Scenario:
    """Return the scenario with the default one's radios and navigation, and this shadowing."""
    channel = {"shadowing_db": shadowing_db, "fading_db": 2, "gain_noise": 0, "radio_range": None}
    return changed(
        scenario,
        gains={"reported": "rssi", "floor_db": -92},
        radio={"reference_dbm": -45},
        simulation=channel | {"pose_noise": 0.03, "pose_drift": 0.2},
    )


def sweep_zones(uavs: int) -> dict[str, Any]:
    """Return a `fence` about [0, 0] that leaves a sweep less room than it would take."""
    room = 7 * math.sqrt(uavs)  # a scenario needs 6 m for each side of a square of UAVs
    fence = np.array([[-3, -1.1], [3, -1], [3, 3], [0, 1.05], [-3, 3]])
    zones = np.array([[[1, -0.6], [1.4, -0.5], [1, 0.9]], [[-1, -0.5], [-1, 0.7], [-1.6, 0]]])
    return {"polygon": (room * fence).tolist(), "keep_out": (room * zones).tolist()}


RELAY_ZONES = {
    "polygon": [[-200, -150], [260, -150], [260, 120], [60, 240], [-130, 240]],
    "keep_out": [
        [[-80, -60], [-50, -65], [-45, -20], [-75, -15]],
        [[30, -50], [70, -35], [60, 10], [50, -25]],
        [[-35, 50], [15, 45], [-10, 75]],
    ],
}
"""A `fence` for `rescue`, with zones where relays would otherwise stand."""
