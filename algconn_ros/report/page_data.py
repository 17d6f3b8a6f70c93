"""A flight as the JSON that the report's script draws. Its size is bounded for any duration."""

import base64
import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from algconn_ros.backbone.monitoring._account import Account, Lack
from algconn_ros.backbone.monitoring._account_feed import NOTICE_SECONDS, pairs
from algconn_ros.files.bag.model import Flight, NamedLink
from algconn_ros.graph.spectrum import Array
from algconn_ros.report._flight_account import account_of
from algconn_ros.report._flight_coverage import coverage_data
from algconn_ros.report.map_data import fence_data
from algconn_ros.report.relief import relief_data
from algconn_ros.report.swept import CELLS, swept
from algconn_ros.report.teams import team_tracks

BUCKETS = 1500
"""A longer series keeps the lowest and the highest value of each of this many spans."""
STEPS = 60_000
"""Positions are 16-bit numbers, of this many steps across the map."""
UNHEARD = 0xFFFF

_SERIES = ("lambda2", "consensus_error", "power", "closest_pair")
_LATER_SERIES = ("reported_lambda2", "reported_power", "teams_lambda2")


def page_data(flight: Flight) -> dict[str, Any]:
    """Return the data. UAVs and clusters are referred to by their position in `names`."""
    scenario, frames, health = flight.scenario, flight.frames, flight.health
    row = {name: index for index, name in enumerate(scenario.names)}
    times = np.array([frame.time for frame in frames])
    positions = np.array([frame.positions[:, :2] for frame in frames]).reshape(-1, len(row), 2)
    positions[~(np.abs(positions) < 1e9).all(axis=2)] = np.nan
    teams = team_tracks(flight)
    corner, side = _square(flight, np.concatenate([positions, teams], axis=1))
    ground = swept(times, positions, scenario.rotation.footprint, corner, side)
    most = float(ground.seconds.max()) or 1.0
    account, details = account_of(flight), flight._details
    moments = [0.0, *times, *health["time"][:1], *health["time"][-1:]]
    moments += [each.time for timed in (flight.events, flight.plans) for each in timed]
    start, duration = round(float(min(moments)), 3), round(float(max(moments)), 3)
    edges = [start, *(time for span in account.spans for time in span), duration]

    def links(named: Iterable[NamedLink]) -> list[list[Any]]:
        return [[row[a], row[b], _short(gain)] for a, b, gain in named if a in row and b in row]

    relaying = scenario.placement_mode.joins_teams
    walking = any(cluster.pose_topic for cluster in scenario.clusters)
    steps = np.nan_to_num(np.round((positions - corner) / side * STEPS), nan=UNHEARD)
    return {
        "name": scenario.name,
        "date": f"{details.date:%Y-%m-%d %H:%M:%S} UTC" if details.date else "",
        "duration": duration,
        "end": account.sampled_at if account.spans else duration,
        "uncounted": [[a, b] for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a],
        "names": list(row),
        "square": {"corner": corner, "side": side, "steps": STEPS, "unheard": UNHEARD},
        "relief": relief_data(scenario, corner, side),
        "fence": fence_data(scenario),
        "start": start,
        "walking": walking,
        "footprint": scenario.rotation.footprint,
        "safeDistance": scenario.formation.safe_distance,
        "times": times.round(3).tolist(),
        "positions": _packed(steps, "<u2"),
        "plans": [
            {
                "time": round(plan.time, 3),
                "revision": plan.revision,
                "links": links(plan.links),
                "maxPower": _short(plan.max_power),
            }
            for plan in flight.plans
        ],
        "failed": [
            {"time": round(next(same)[0], 3), "links": links(failed)}
            for failed, same in groupby(_failed_links(flight, account), lambda each: each[1])
        ],
        "failures": [round(failure.time, 3) for failure in account.failures],
        "silences": [[row[gap.who], gap.start, gap.end] for gap in account.gaps_of(Lack.SILENT)],
        "behaviours": [
            [[round(each.time, 3), each.behaviour] for each in details.behaviours.get(name, ())]
            for name in row
        ],
        "batteries": [
            {"name": name, **_battery(details.charges[name], duration)}
            for name in row
            if details.charges.get(name)
        ],
        "reserve": 100 * scenario.vehicles.reserve if scenario.vehicles.endurance else None,
        "clusters": [
            {
                "name": each.name,
                "position": each.position,
                "served": _served(flight, each.name),
                "cutOff": [
                    [gap.start, gap.end] for gap in account.gaps_of(Lack.CUT_OFF, each.name)
                ],
            }
            for each in scenario.clusters
        ],
        "relaying": relaying,
        "coverage": coverage_data(flight, corner, side) if relaying else None,
        "teamPositions": _packed(np.round((teams - corner) / side * STEPS), "<u2")
        if walking
        else "",
        "serving": [
            {"time": round(next(same).time, 3), "uavs": [row.get(name, -1) for name in serving]}
            for serving, same in groupby(frames, lambda frame: frame.serving)
        ],
        "series": {
            name: _series(health["time"], health[name])
            for name in _SERIES + _LATER_SERIES
            if name in health
        },
        "swept": {
            "cells": CELLS,
            "levels": _packed(np.ceil(255 * np.sqrt(ground.seconds / most)), "u1"),
            "most": most,
            "area": ground.area,
        },
    }


def _failed_links(flight: Flight, account: Account) -> list[tuple[float, tuple[NamedLink, ...]]]:
    """Return the links that are down from each time on. A failure shows from its very moment."""
    frames, failures = flight.frames, account.failures
    starts, found = [each.time for each in failures], []
    for time in sorted({*(frame.time for frame in frames), *starts}):
        known = bisect_right(frames, time, key=lambda frame: frame.time)
        down = set(pairs(frames[known - 1].failed_links if known else ()))
        # The frames may be thinned, and the monitor may notice a failure after the planner.
        lately = slice(bisect_right(starts, time - NOTICE_SECONDS), bisect_right(starts, time))
        for failure in failures[lately]:
            down |= failure.links
        found.append((time, tuple((a, b, 0.0) for a, b in sorted(down))))
    return found


def _battery(charges: Sequence[tuple[float, float]], end: float) -> dict[str, Any]:
    """Return a series in per cent. Only changes are logged, so a charge stands until the next."""
    times, left = np.array(charges).T
    until = np.append(times[1:], max(end, times[-1]))
    return _series(np.column_stack([times, until]).ravel(), np.repeat(100 * left, 2))


def _square(flight: Flight, positions: Array) -> tuple[tuple[float, float], float]:
    """Return the corner and side of a square that holds every footprint and cluster."""
    scenario = flight.scenario
    marks = [scenario.formation.centre[:2], *(cluster.position for cluster in scenario.clusters)]
    points = np.vstack([positions.reshape(-1, 2), marks])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    room = 1.3 if scenario.terrain else 1.06  # the hills around the flight explain it
    side = room * float((high - low).max() + 2 * scenario.rotation.footprint)
    east, north = ((low + high - side) / 2).tolist()
    return (east, north), side


def _served(flight: Flight, cluster: str) -> list[list[float]]:
    """Return the spans of time in which the cluster was served."""
    contact = [cluster in frame.clusters_served for frame in flight.frames]
    edges = np.flatnonzero(np.diff(np.array(contact, bool), prepend=False, append=False))
    times = [round(flight.frames[min(k, len(contact) - 1)].time, 3) for k in edges.tolist()]
    return [times[k : k + 2] for k in range(0, len(times), 2)]


def _series(times: Array, values: Array) -> dict[str, Sequence[float | None]]:
    """Thin a series without losing a peak, however brief."""
    keep = np.arange(len(values))
    if len(values) > 2 * BUCKETS:
        low, high = (np.where(np.isfinite(values), values, x) for x in (np.inf, -np.inf))
        spans = np.array_split(keep, BUCKETS)
        extremes = [(span[low[span].argmin()], span[high[span].argmax()]) for span in spans]
        keep = np.unique([*extremes, (0, len(values) - 1)])
    return {"times": times[keep].round(3).tolist(), "values": list(map(_short, values[keep]))}


def _short(value: float | None) -> float | None:
    return float(f"{value:.6g}") if value is not None and math.isfinite(value) else None


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
