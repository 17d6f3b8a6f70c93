"""Flights that hold what we believe of ArduCopter against what it does.

They go further, wait longer or stand closer than the others.
"""

import math
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from algconn_ros.autopilot.signing import _clock
from algconn_ros.autopilot.states import Phase
from algconn_ros.files.scenario import load_scenario
from algconn_ros.nodes.mavlink_bridge import LAND
from algconn_ros.scenario.terrain import ground_of
from benchmarks.flight.arducopter import ArduCopter
from benchmarks.flight.hazards import SHARED_PORT
from benchmarks.flight.sitl import TAP_PORT, field_of
from benchmarks.flight.trial import SPOTS, Figures, Trial, flying_mavlink
from benchmarks.flight.waiting import wait_for

KEY = bytes(range(32))
"""No secret: the tests read the recording with it."""
_FLOOR = (36.5882, -84.21547)
"""A level place on the map of `valley`, from which the ground rises to the east."""


def far(folder: Path, latitude: float) -> Figures:
    """Two copters fly 2 km north-east, with a GPS that does not wander."""
    make = partial(ArduCopter, field=(latitude, 8.0, 100.0), wander=0.0)
    sections = _swarm_of(2) | {
        "formation": {"centre": (1450, 1450, 15)},
        "fence": {"east": (-50, 1600), "north": (-50, 1600)},
        "vehicles": {"max_speed": 15},
    }
    with (
        field_of(make, SPOTS[:2], folder) as field,
        flying_mavlink(folder, ArduCopter, **sections) as flight,
    ):
        trial = Trial(field, flight)
        with trial.stage("take-off"):
            trial.until_fit(200)
            trial.until(Phase.SERVING)
        with trial.stage("2 km", landing=False):
            wait_for(
                lambda: min(math.hypot(*c.truth[:2]) for c in field.copters) > 2010, "2 km", 600
            )
            flight.fly(10)
        for row in range(2):  # at rest, the age of a pose does not count
            trial.order("hold", row)
        errors = []
        for _ in range(10):
            flight.fly(1)
            for point, copter in zip(trial.swarms[-1].positions, field.copters, strict=True):
                errors.append(math.dist((point.x, point.y), copter.truth[:2]))
        return trial.figures | {
            "from_origin": round(min(math.hypot(*each.truth[:2]) for each in field.copters)),
            "position_error": round(max(errors), 2),
            "truth": [each.truth.round(2).tolist() for each in field.copters],
        }


def signed(folder: Path) -> Figures:
    """A run is killed. Over a minute later, a new one lands its copters over a signed `udpin`."""
    (key_file := folder / "link.key").write_text(KEY.hex(), encoding="ascii")
    sections = _swarm_of(2, f"udpin:127.0.0.1:{SHARED_PORT}")
    sections["vehicles"] = {"key_file": str(key_file)}
    # Its timestamp starts ahead of the clock, by more than the shipped FS_GCS_TIMEOUT leaves.
    with field_of(partial(ArduCopter, FS_GCS_ENABLE=0), SPOTS[:2], folder) as field:
        for copter in field.copters:
            assert isinstance(copter, ArduCopter)
            copter.tap.send_to(SHARED_PORT)
            wait_for(partial(copter.latest.get, "GPS_GLOBAL_ORIGIN"), "its boot", 300)
            copter.share_key(KEY)

        def behind() -> float:
            frames = [each.tap.messages[-1][1].get_msgbuf() for each in field.copters]
            return (_clock() - max(int.from_bytes(f[-12:-6], "little") for f in frames)) / 1e5

        with flying_mavlink(folder, ArduCopter, **sections) as flight:
            Trial(field, flight).form_up()
            launcher = psutil.Process(flight.launched.process.pid)
            for process in (launcher, *launcher.children(recursive=True)):
                process.kill()
        wait_for(lambda: behind() > 70, "the timestamps to fall behind", 400)
        figures = {"timestamps_behind": round(behind())}
        with flying_mavlink(folder, ArduCopter, **sections) as flight:
            trial = Trial(field, flight)
            with trial.stage("a new run lands them"):
                trial.until(Phase.RELEASED)
                wait_for(lambda: trial.call(LAND).success, "a landing")
                wait_for(lambda: not any(each.armed for each in field.copters), "disarming")
            return trial.figures | figures


def unread(folder: Path) -> Figures:
    """Settings that return are refused. Then one copter loses its first GPS, and another us."""
    # Its three cells read as sixteen.
    second = {"GPS2_TYPE": 1, "SIM_GPS2_DISABLE": 0, "BATT_VOLT_MULT": 10.1 * 16 / 3}
    stock = {"FENCE_AUTOENABLE": 0, "FENCE_ACTION": 4, "FS_OPTIONS": 28, "FS_THR_ENABLE": 3}
    stock |= {"FS_DR_ENABLE": 1, "FS_EKF_ACTION": 1, "BATT2_FS_LOW_ACT": 0}
    returning = {
        "FENCE_ACTION is 1": {"FENCE_AUTOENABLE": 3, "FENCE_ACTION": 1},
        "FS_THR_ENABLE is 1": {"FS_OPTIONS": 20, "FS_THR_ENABLE": 1},
        "FS_DR_ENABLE is 2": {"FS_DR_ENABLE": 2},
        "FS_EKF_ACTION is 2": {"FS_EKF_ACTION": 2},
        "BATT2_FS_LOW_ACT is 2": {"BATT2_FS_LOW_ACT": 2},
    }

    def make(row: int, spot: Any, folder: Path) -> ArduCopter:
        own: dict[str, Any] = {"ARMING_CHECK": 0} if row else second
        return ArduCopter(row, spot, folder, **own)

    with (
        field_of(make, SPOTS[:2], folder) as field,
        flying_mavlink(folder, ArduCopter, **_swarm_of(2)) as flight,
    ):
        trial, (first, other) = Trial(field, flight), field.copters
        figures = trial.figures | {"refusals": []}
        for words, settings in (*returning.items(), ("", {})):
            for name, value in (stock | settings).items():
                other.set_parameter(name, value)
            flight.fly(1)
            figures["refusals"] += [trial.refusal(words)] if words else []
        trial.form_up()
        figures["voltage"] = round(trial.state(0).voltage, 1)
        with trial.stage("first GPS lost", landing=False):
            first.lose_gps()
            figures["serves_on_second_gps"] = True
            for _ in range(20):
                flight.fly(1)
                state = trial.state(0)
                figures["serves_on_second_gps"] &= not (state.reason or state.keep_clear)
        with trial.stage("it loses us"):
            other.tap.cut, began = True, time.monotonic()
            wait_for(lambda: not other.armed, "its landing", 300)
            figures["down_after"] = round(time.monotonic() - began)
        return figures


def parked(folder: Path) -> Figures:
    """Three copters stand 8 m apart, with a safe distance of 5 m and the error of a plain GPS."""
    sections = _swarm_of(3) | {"vehicles": {"position_error": 1}}
    with (
        field_of(ArduCopter, ((0, 0), (8, 0), (4, 6.93)), folder) as field,
        flying_mavlink(folder, ArduCopter, {"takeoff": "true"}, **sections) as flight,
    ):
        trial = Trial(field, flight)
        with trial.stage("take-off"):
            trial.until(Phase.SERVING)
        with trial.stage("forming up", landing=False):
            flight.until(lambda health: 0 < health.consensus_error < 2, "the formation")
        with trial.stage("landing"):
            trial.call(LAND)
            trial.until(Phase.GROUND)
        return trial.figures


def relays(folder: Path) -> Figures:
    """Two relays leave the floor of `valley` for its slopes, round a keep-out zone, and return.

    The simulator's own ground is flat, so heights are judged against the map.
    """
    valley = load_scenario("valley").model_dump()
    zone = [(180, -60), (260, -60), (260, 60), (180, 60)]
    sections = _swarm_of(2) | {
        "terrain": valley["terrain"],
        "origin": {"latitude": _FLOOR[0], "longitude": _FLOOR[1]},
        "gains": valley["gains"] | {"reported": "never", "table": [[0, 1], [1, 0]]},
        "radio": valley["radio"] | {"curve": [(0, 1.0), (400, 0.9), (600, 0.1), (700, 0.0)]},
        "formation": {"mode": "relay", "centre": (0, 0, 40), "radius": 30},
        "fence": {"east": (-500, 1500), "north": (-500, 500), "altitude": (20, 120)},
        "vehicles": {"max_speed": 12, "land_at": "home"},
        "clusters": [
            {"name": "camp", "position": (20, 0)},
            {"name": "team", "position": (800, 0)},
        ],
    }
    sections["fence"]["keep_out"] = [zone]
    with (
        field_of(partial(ArduCopter, field=(*_FLOOR, 300.0)), SPOTS[:2], folder) as field,
        flying_mavlink(folder, ArduCopter, **sections) as flight,
    ):
        trial, area = Trial(field, flight), flight.scenario.fence.area
        ground = ground_of(flight.scenario)
        assert ground
        with trial.stage("take-off"):
            trial.until_fit(200)
            trial.until(Phase.SERVING)
        first = len(field.track)
        with trial.stage("to their places"):
            wait_for(lambda: min(each.truth[0] for each in field.copters) > 260, "the zone", 300)
            wait_for(lambda: all(trial.swarms[-1].serving), "both teams to be served", 200)
        places = [each.truth.round().tolist() for each in field.copters]
        with trial.stage("home"):
            trial.call(LAND)
            wait_for(lambda: not any(each.armed for each in field.copters), "disarming", 400)
        track = np.concatenate([at for _, at in field.track[first:]])
        away = track[np.hypot(*track[:, :2].T) > 30]
        under = ground.height(away) - ground.height(np.zeros(3))
        return trial.figures | {
            "places": places,
            "ground_rises": round(float(under.max()), 1),
            "over_ground": round(float((away[:, 2] - under).min()), 1),
            "from_zone": round(float(area.clearance(track[:, :2]).min()), 1),
        }


def _swarm_of(count: int, connection: str = "") -> dict[str, Any]:
    uavs = [
        {
            "name": f"uav{row + 1}",
            "connection": connection or f"tcp:127.0.0.1:{TAP_PORT + 10 * row}",
            "system_id": row + 1,
        }
        for row in range(count)
    ]
    table = (1 - np.eye(count)).tolist()
    return {"uavs": uavs, "gains": {"table": table}, "network": {"links": count - 1}}
