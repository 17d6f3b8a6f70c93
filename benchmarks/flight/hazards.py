"""Flights in which a position, a link, a battery or a failsafe turns against the swarm."""

import contextlib
import secrets
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.autopilot.states import Phase
from algconn_ros.nodes.mavlink_bridge import LAND
from benchmarks.flight import arducopter, px4
from benchmarks.flight.arducopter import ArduCopter
from benchmarks.flight.px4 import Px4
from benchmarks.flight.sitl import field_of
from benchmarks.flight.trial import SPOTS, Figures, Trial, flying_mavlink
from benchmarks.flight.waiting import wait_for

Make = type[ArduCopter | Px4]
JUMP = 16.0
SHARED_PORT = 14500
LOWEST = 4.0
"""The true height (m) to keep in flight: the scenario's floor, less the error of a GPS height."""
TELLING_SECONDS = 2.0
_RANGES = {
    "joined": (1, 1),
    "joined_by_the_monitor": (1, 1),
    "off_pad": (0, 4),
    "charge_left": (0.2, 1),
    "armed_unasked": (0, 0),
    "position_error": (0, 1),
    "serves_on_second_gps": (True, True),
    "over_ground": (19, np.inf),  # that flight's floor, less the error of a GPS height
    "from_zone": (0, np.inf),
}
"""For the figures that only some flights have."""


def position(folder: Path, make: Make = ArduCopter) -> Figures:
    """One GPS jumps, so that steering it back would hit a neighbour. Then another GPS is lost."""
    with _formed(folder, make) as trial:
        copters, figures = trial.copters, trial.figures
        if isinstance(copters[0], ArduCopter):  # PX4's simulator cannot move its GPS
            with trial.stage("GPS jump", landing=False):
                away = min((copters[0].truth - each.truth for each in copters[1:]), key=_length)
                with trial.telling("GPS jump", "uav1.*[Gg]litch"):
                    copters[0].jump_gps(JUMP * away[:2] / _length(away[:2]))
                trial.flight.fly(5)
                start = copters[0].truth
                wait_for(lambda: "jumped" in trial.state(0).reason, "the estimate to jump")
                trial.flight.fly(20)
                figures["moved_after_jump"] = _length(copters[0].truth - start)
                figures["jump"] = trial.state(0).reason
            with trial.stage("GPS jumps back", landing=False):
                copters[0].jump_gps(np.zeros(2))
                trial.until_planned(0, 1, 2, 3)
                trial.flight.fly(15)
        with trial.stage("GPS lost"):
            # ArduCopter's wind comes from the south, so this one drifts through the formation.
            lost = min(range(4), key=lambda row: copters[row].truth[1])
            start = copters[lost].truth
            with trial.telling("GPS lost", f"uav{lost + 1}.*GPS"):
                copters[lost].lose_gps()
            wait_for(lambda: copters[lost].truth[2] < 0.5, "its landing")
            figures["drifted"] = _length((copters[lost].truth - start)[:2])
        return trial.figures


def drift(folder: Path, make: Make = ArduCopter) -> Figures:
    """One GPS drifts at 0.5 m/s, towards a neighbour. Then another, which gives the height too."""
    with _trial(folder, make, {"EK3_SRC1_POSZ": 3}) as trial:
        trial.form_up()
        copters, figures = trial.copters, trial.figures
        away = min((copters[0].truth - each.truth for each in copters[1:]), key=_length)
        for row, way, name in ((0, away * [1, 1, 0], "level"), (1, np.array([0, 0, 1]), "up")):
            copter = copters[row]
            assert isinstance(copter, ArduCopter)
            with trial.stage(f"drift {name}", landing=False):
                with trial.telling(name, f"uav{row + 1}: its position drifts"):
                    copter.gps_drift = 0.5 * way / _length(way)
                figures[f"noticed_{name}"] = figures["told_after"].pop(name)
                trial.flight.fly(20 - figures[f"noticed_{name}"])
                copter.gps_drift = np.zeros(3)
                trial.flight.fly(5)
        return figures


def link(folder: Path, make: Make = ArduCopter) -> Figures:
    """Delays, a lost RC link, a sagging battery, and an uplink that dies."""
    with _formed(folder, make) as trial:
        copters, figures = trial.copters, trial.figures
        with trial.stage("0.6 s each way", landing=False):
            trial.until_moving(1)
            trial.delay(0.6)
            trial.flight.fly(5)
            trial.flight.set_limits({"links": 5})
            trial.flight.fly(30)
            figures["serving_at_0.6_s"] = sum(not trial.state(row).reason for row in range(4))
            figures["round_trip"] = round(trial.state(0).link_delay, 2)
        with trial.stage("1.5 s each way", landing=False):
            trial.until_moving(1)
            with trial.telling("1.5 s each way", "too slow|do not arrive"):
                trial.delay(1.5)
            trial.flight.fly(15)
            figures["speed_at_1.5_s"] = round(max(map(trial.speed, range(4))), 2)
            figures["slow_link"] = trial.state(0).reason
            trial.delay(0.0)
            trial.until_planned(0, 1, 2, 3)
        with trial.stage("RC lost", landing=False):
            if isinstance(copters[0], Px4):
                copters[0].sticks = True
                trial.flight.fly(3)
            with trial.telling("RC lost", "uav1.*(RC link|Radio Failsafe)"):
                copters[0].lose_rc()
            trial.flight.fly(5)
            figures["serves_without_rc"] = not trial.state(0).reason
        with trial.stage("battery sags"):
            began = time.time()
            with trial.telling("battery sags", "uav2.*battery"):
                if make is Px4:  # whose simulated voltage only follows the charge
                    copters[1].set_parameter("COM_LOW_BAT_ACT", 0)
                    copters[1].set_battery(0.1)
                else:
                    copters[1].set_parameter("SIM_BATT_VOLTAGE", 10.2)
            if make is Px4:  # count from the last report of a good charge: it takes time to drain
                low = trial.flight.scenario.vehicles.low_battery
                good = max(
                    at
                    for at, each in copters[1].tap.messages
                    if each.get_type() == "SYS_STATUS" and each.battery_remaining >= 100 * low
                )
                told = figures["told_after"]
                told["battery sags"] = round(told["battery sags"] - (good - began), 2)
            trial.until(Phase.RETURNING, 1)
            wait_for(lambda: trial.speed(1) > 1.5, "its flight home")
            figures["hold"] = trial.order("hold", 1)
            figures["speed_on_hold"] = round(trial.speed(1), 2)
            figures["resume"] = trial.order("resume", 1)
            trial.until(Phase.GROUND, 1)
            figures["from_home"] = _length(copters[1].truth[:2] - SPOTS[1])
        with trial.stage("uplink dead"):
            with trial.telling("uplink dead", "uav3.*do not arrive"):
                copters[2].tap.uplink_cut = True
                answer = trial.call(LAND)
            figures["landing"] = [answer.success, answer.message]
            trial.flight.fly(8)
        return trial.figures


def failsafes(folder: Path, make: Make = ArduCopter) -> Figures:
    """Returns are refused until their heights differ. Then one is flown, and a fence breached."""
    returning: dict[str, Any] = dict(make.returns_without_us)
    name, unit = make.firmware.return_height
    with _trial(folder, make, returning | {name: 15 / unit}) as trial:
        copters, figures = trial.copters, trial.figures
        figures["refusal"] = trial.refusal(name)
        for copter in copters:
            copter.set_parameter(name, 25 / unit)
        figures["same_height"] = trial.refusal("return, and must")
        for row, copter in enumerate(copters):
            copter.set_parameter(name, (25 + 8 * row) / unit)
        trial.form_up()
        with trial.stage("telemetry lost"):
            # The one that comes down nearest to another UAV.
            lost = min(
                range(4),
                key=lambda row: min(
                    _length(each.truth[:2] - SPOTS[row]) for each in copters if each != copters[row]
                ),
            )
            with trial.telling("telemetry lost", f"uav{lost + 1}: telemetry lost"):
                copters[lost].tap.cut = True
            wait_for(lambda: not copters[lost].armed, "its return", 180)
            figures["from_home"] = _length(copters[lost].truth[:2] - SPOTS[lost])
            copters[lost].tap.cut = False
        with trial.stage("its own fence"):
            row = (lost + 1) % 4
            with trial.telling("its own fence", f"uav{row + 1}.*own fence|own fence.*uav{row + 1}"):
                for parameter, value in make.own_fence.items():
                    copters[row].set_parameter(parameter, value)
            trial.until(Phase.RELEASED, row)
            trial.flight.fly(5)
        return trial.figures


def ground(folder: Path, make: Make = ArduCopter) -> Figures:
    """Every GPS reads 4 m high, and the formation is 60 m away."""
    latitude, longitude, altitude = px4.FIELD if make is Px4 else arducopter.FIELD
    sections: dict[str, Any] = {
        "origin": {"latitude": latitude, "longitude": longitude, "altitude": altitude},
        "formation": {"centre": (64, 4, 15)},
        "fence": {"east": (-50, 120)},
    }
    high: dict[str, Any] = {"gps_high" if make is Px4 else "SIM_GPS_ALT_OFS": 4}
    with field_of(partial(make, **high), SPOTS, folder) as field:
        with flying_mavlink(folder, make, **sections) as flight:
            refusal = Trial(field, flight).refusal("uneven_ground")
        # An operator who takes the error for a slope.
        with flying_mavlink(folder, make, vehicles={"uneven_ground": 6}, **sections) as flight:
            trial = Trial(field, flight)
            trial.form_up()
            return trial.figures | {"refusal": refusal}


def twelve(folder: Path, make: Make = ArduCopter) -> Figures:
    """Twelve vehicles share one listening port. ArduCopters also sign their link."""
    spots = [(10 * (row % 4), 10 * (row // 4)) for row in range(12)]
    connection = f"udpin:127.0.0.1:{SHARED_PORT}"
    key, key_file = secrets.token_bytes(32), folder / "link.key"
    key_file.write_text(key.hex(), encoding="ascii")
    sections: dict[str, Any] = {
        "uavs": [
            {"name": f"uav{n}", "connection": connection, "system_id": n} for n in range(1, 13)
        ],
        "gains": {"table": (1 - np.eye(12)).tolist()},
        "network": {"links": 11, "time_limit": 1},
        "formation": {"centre": (15, 10, 15), "radius": 30},
        "vehicles": {"key_file": str(key_file) if make is ArduCopter else None},
    }
    with field_of(make, spots, folder) as field:
        for copter in field.copters:
            copter.tap.send_to(SHARED_PORT)
            if isinstance(copter, ArduCopter):
                # It boots at four times real time, which leaves no processor for the nodes.
                wait_for(partial(copter.latest.get, "GPS_GLOBAL_ORIGIN"), "its boot", 300)
                copter.share_key(key)
        with flying_mavlink(folder, make, **sections) as flight:
            trial = Trial(field, flight)
            with trial.stage("take-off"):
                trial.until_fit(400)
                trial.until(Phase.SERVING)
            with trial.stage("one port", landing=False):
                before, began = [each.tap.uplink_bytes for each in field.copters], time.monotonic()
                flight.fly(20)
                sent = np.subtract([each.tap.uplink_bytes for each in field.copters], before)
            rate = float(sent.max()) * 8e-3 / (time.monotonic() - began)
            return trial.figures | {"uplink_kbit_s": round(rate, 1)}


def broken_promises(figures: Figures) -> list[str]:
    """Return in words each promise that a flight has broken."""
    limits = [
        ("closest_pair", lambda metres: metres >= figures["safe_distance"]),
        ("lowest", lambda metres: metres >= LOWEST),
        ("told_after", lambda seconds: seconds <= TELLING_SECONDS),
    ]
    return [
        f"{kind} is {value} in the stage {stage!r}"
        for kind, kept in limits
        for stage, value in figures[kind].items()
        if not kept(value)
    ] + [
        f"{kind} is {figures[kind]}"
        for kind, (least, most) in _RANGES.items()
        if not least <= figures.get(kind, least) <= most
    ]


@contextlib.contextmanager
def _trial(folder: Path, make: Make, parameters: dict[str, Any]) -> Iterator[Trial]:
    with (
        field_of(partial(make, **parameters), SPOTS, folder) as field,
        flying_mavlink(folder, make) as flight,
    ):
        yield Trial(field, flight)


@contextlib.contextmanager
def _formed(folder: Path, make: Make) -> Iterator[Trial]:
    with _trial(folder, make, {}) as trial:
        trial.form_up()
        yield trial


def _length(vector: Any) -> float:
    return round(float(np.linalg.norm(vector)), 2)
