"""Where a team could have reached the base, at some moments of a relay flight."""

import base64
import math
from bisect import bisect_right
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.bag.model import Flight, Frame
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._coverage import BANDS, RelayNetwork, band_names, bands, cell_centres
from algconn_ros.radio._data_sheet import between_all, data_sheet
from algconn_ros.radio.curve import heard_within, stated_range
from algconn_ros.radio.paths import RadioPaths, radio_paths, team_antennas
from algconn_ros.report.teams import team_tracks
from algconn_ros.scenario.model import Scenario

_MOMENTS, _CELLS = 8, 160
"""So many maps, of so many cells along a side, add 270 kB to a page. A cell is 4 pixels wide."""
_MOST_ROOM = 0.5
"""On flat ground the map reaches past the flight's own, by up to this share of it on each side."""


def coverage_data(flight: Flight, corner: tuple[float, float], side: float) -> dict[str, Any]:
    """Return the page data's `coverage` for a square of ground, or why it is `missing`."""
    scenario = flight.scenario
    try:
        paths = radio_paths(scenario)
    except InputError:
        return {"missing": "the terrain files are not here"}
    if math.isinf(farthest := _farthest(scenario)):
        return {"missing": "the scenario does not say how far the radio reaches"}
    room = 0.0 if paths.ground else min(farthest, _MOST_ROOM * side)
    box = np.array([np.subtract(corner, room), np.add(corner, side + room)])
    places, teams = cell_centres(box, (_CELLS, _CELLS)), team_tracks(flight)
    # The middles of equal spans, which leaves out the take-off and the landing of a long flight.
    numbers = np.unique(((np.arange(_MOMENTS) + 0.5) / _MOMENTS * len(teams)).astype(int))
    moments = []
    for number in numbers.tolist() if flight.frames else ():
        frame = flight.frames[number]
        network = _network(flight, frame, teams[number], paths)
        levels, joined = bands(network.coverage(places)), np.isfinite(network.longest_hops)
        moments.append(
            {
                "time": frame.time,
                "levels": base64.b64encode(levels.tobytes()).decode(),
                "area": np.count_nonzero(levels) * ((side + 2 * room) / _CELLS) ** 2,
                "relays": network.antennas[network.serves & joined, :2].round(1).tolist(),
            }
        )
    return {
        "missing": "" if moments else "no UAV was heard",
        "square": {"corner": box[0].tolist(), "side": side + 2 * room},
        "cells": _CELLS,
        "bands": list(zip(BANDS.values(), band_names(), strict=True)),
        "moments": moments,
    }


def _farthest(scenario: Scenario) -> float:
    if sheet := data_sheet(scenario):
        return min(sheet.farthest, scenario.simulation.radio_range or math.inf)
    return min(stated_range(scenario), float(heard_within(scenario, np.ones(()))))


def _network(flight: Flight, frame: Frame, teams: Array, paths: RadioPaths) -> RelayNetwork:
    """Return the UAVs that were heard, with the planned links that worked, and the base."""
    scenario, row = flight.scenario, {name: k for k, name in enumerate(flight.scenario.names)}
    plans = bisect_right(flight.plans, frame.time, key=lambda plan: plan.time)
    linked = np.zeros((len(row),) * 2, dtype=bool)
    planned = flight.plans[plans - 1].links if plans else ()
    for links, up in ((planned, True), (frame.failed_links, False)):
        for a, b in (link[:2] for link in links if link[0] in row and link[1] in row):
            linked[row[a], row[b]] = linked[row[b], row[a]] = up
    at_work = linked.any(axis=1) | np.array([name in frame.serving for name in row])
    rows = np.flatnonzero(at_work & (np.abs(frame.positions) < 1e9).all(axis=1))
    uavs, base = frame.positions[rows], team_antennas(scenario, paths, teams)[:1]
    among = np.where(linked[np.ix_(rows, rows)], paths.among(uavs), np.inf)
    relays = np.arange(1 + len(uavs)) > 0
    lowest = min(team.antenna_height for team in scenario.clusters[1:] or scenario.clusters)
    return RelayNetwork(
        paths=paths,
        farthest=_farthest(scenario),
        antennas=np.concatenate([base, uavs]),
        lengths=between_all(paths.lengths(base[:, None], uavs[None]), among),
        forwards=relays,
        serves=relays,
        antenna_height=lowest if paths.ground else 0.0,
    )
