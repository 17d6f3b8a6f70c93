"""Whole flights of real autopilots in simulation, judged by its truth.

scripts/env python -m benchmarks.autopilot [--logs FOLDER] [--json] [FLIGHT ...]

The flights need `arducopter` on the PATH, or with `px4-` before their name, `px4`. They run in a
network namespace. The exit status is 1 if a pair came too close, a vehicle too low,
a warning late, or another promise was broken.
"""

import argparse
import gc
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.autopilot.states import Phase
from algconn_ros.nodes.mavlink_bridge import LAND, TAKEOFF
from benchmarks.flight import batteries, beliefs, hazards
from benchmarks.flight.arducopter import ArduCopter
from benchmarks.flight.network import ISOLATE
from benchmarks.flight.px4 import Px4
from benchmarks.flight.sitl import field_of
from benchmarks.flight.trial import SPOTS, Figures, Trial, flying_mavlink
from benchmarks.flight.waiting import wait_for

FAULTS_SECONDS = 130
"""The length of the timed run, which leaves room for every fault."""


def faults(folder: Path, make: type[ArduCopter | Px4] = ArduCopter) -> Figures:
    """One launch command takes off, flies through every fault, and lands when its time is up."""
    given = {"takeoff": "true", "duration": FAULTS_SECONDS, "record": folder}
    with field_of(make, SPOTS, folder) as field, flying_mavlink(folder, make, given) as flight:
        trial, copters, figures = Trial(field, flight), field.copters, Figures()
        with trial.stage("take-off"):
            trial.until(Phase.SERVING)
        with trial.stage("agent killed"):
            trial.until_moving(2)
            flight.kill("agent")
            flight.fly(3)
        with trial.stage("forming up"):
            flight.until(lambda health: 0 < health.consensus_error < 1, "the formation")
            figures["formation_error"] = _formation_error(trial)
        with trial.stage("rotation and replan"):
            wait_for(lambda: trial.formations[-1].turn_rate, "a turn")
            flight.set_limits({"links": 5})
            wait_for(lambda: flight.plan and len(flight.plan.edges) == 5, "five links")
            trial.until_moving(1.5)
        with trial.stage("telemetry lost"):
            lost = max(range(4), key=trial.speed)
            speed, start = trial.speed(lost), copters[lost].truth
            copters[lost].tap.cut = True
            trial.until_planned(*(row for row in range(4) if row != lost))
            flight.fly(5)
            figures["coasted"] = [round(speed, 1), _apart(copters[lost].truth, start)]
            copters[lost].tap.cut = False
            trial.until_planned(0, 1, 2, 3)
        with trial.stage("takeover"):
            copters[2].take_over()
            trial.until_planned(0, 1, 3)
            released = time.time()
            flight.fly(5)
            figures["velocities_to_a_pilot"] = trial.velocities_since(2, released)
            trial.hand_back(2)
            trial.until_planned(0, 1, 2, 3)
        with trial.stage("low battery"):
            copters[3].set_battery(0.25)
            trial.until_planned(0, 1, 2)
            figures["phase_when_replaced"] = trial.state(3).phase
            trial.until(Phase.GROUND, 3)
            figures["from_home"] = _apart(copters[3].truth[:2], SPOTS[3])
        with trial.stage("fresh battery"):
            copters[3].set_battery(1.0)
            trial.until_fit()
            trial.until_planned(0, 1, 2, 3)
            figures["faults_seconds"] = round(flight.time - _stamp(trial.formations[0]))
        with trial.stage("landing"):
            spreading = Phase.SPREADING, Phase.LANDING
            wait_for(lambda: trial.state(0).phase in spreading, "the end", FAULTS_SECONDS)
            began = time.monotonic()
            wait_for(lambda: not any(copter.armed for copter in copters), "disarming")
            figures["landing_seconds"] = round(time.monotonic() - began)
            status = flight.launched.process.wait(150)
        return trial.finish(status) | figures


def operator(folder: Path, make: type[ArduCopter | Px4] = ArduCopter) -> Figures:
    """Refusals, the two services, a killed bridge, an unseen takeover, and Ctrl-C at speed."""
    timeout = make.firmware.timeout_parameter
    too_long: dict[str, Any] = {timeout: 3}
    with (
        field_of(partial(make, **too_long), SPOTS, folder) as field,
        flying_mavlink(folder, make) as flight,
    ):
        trial, copters, figures = Trial(field, flight), field.copters, Figures()
        with trial.stage("refusals"):
            wait_for(lambda: trial.swarms and len(trial.swarms[-1].uavs) == 4, "positions")
            figures["timeout_refusal"] = trial.call(TAKEOFF).message
            for copter in copters:
                copter.set_parameter(timeout, 1)
            copters[1].fail_check(True)
            flight.fly(2)
            figures["check_refusal"] = trial.call(TAKEOFF).message
            copters[1].fail_check(False)
            if isinstance(copters[2], ArduCopter):
                figures["arming_refusal"] = _arming_refusal(trial, copters[2])
            figures["armed_after_refusals"] = sum(copter.armed for copter in copters)
        with trial.stage("take-off"):
            trial.until_fit()
            trial.until(Phase.SERVING)
        with trial.stage("bridge killed"):
            trial.until_moving(2)
            flight.kill("mavlink_bridge")
            wait_for(lambda: max(map(trial.speed, range(4))) < 0.5, "a stop")
            flight.until(lambda health: 0 < health.consensus_error < 2, "the formation")
        with trial.stage("takeover without telemetry"):
            copters[1].tap.cut = True
            trial.until_planned(0, 2, 3)
            flight.fly(2)
            copters[1].take_over()
            flight.fly(1)
            copters[1].tap.cut = False
            trial.until(Phase.RELEASED, 1)
            flight.fly(3)
            figures["pilot_kept_it"] = copters[1].mode == copters[1].hover_mode
            trial.hand_back(1)
            trial.until_planned(0, 1, 2, 3)
        with trial.stage("failsafe"):
            copters[0].raise_failsafe(True)
            trial.until_planned(1, 2, 3)
            figures["failsafe"] = trial.state(0).reason
        with trial.stage("landing"):
            figures["landing"] = trial.call(LAND).message
            trial.until(Phase.GROUND)
        with trial.stage("Ctrl-C"):
            copters[0].raise_failsafe(False)
            trial.until_fit()
            trial.until(Phase.SERVING)
            trial.until_moving(1)
            began = time.monotonic()
            status = flight.launched.stop()
            figures["stop_seconds"] = round(time.monotonic() - began, 1)
            wait_for(lambda: not any(copter.armed for copter in copters), "disarming")
        return trial.finish(status) | figures


FLIGHTS: dict[str, Callable[..., Figures]] = {
    "faults": faults,
    "operator": operator,
    "position": hazards.position,
    "drift": hazards.drift,
    "link": hazards.link,
    "failsafes": hazards.failsafes,
    "ground": hazards.ground,
    "twelve": hazards.twelve,
}
FLIGHTS |= {
    f"px4-{name}": partial(flight, make=Px4) for name, flight in FLIGHTS.items() if name != "drift"
}
FLIGHTS |= {
    "equator": partial(beliefs.far, latitude=0.001),
    "north": partial(beliefs.far, latitude=60.0),
    "signed": beliefs.signed,
    "unread": beliefs.unread,
    "parked": beliefs.parked,
    "relays": beliefs.relays,
    "relief": batteries.relief,
}


def _arming_refusal(trial: Trial, copter: ArduCopter) -> str:
    """Return the answer to a take-off in which a copter passes its checks but will not arm."""
    copter.set_parameter("RC3_MAX", 1700)  # its centred throttle is then too high
    copter.sticks = True
    trial.flight.fly(2)
    refusal = str(trial.call(TAKEOFF).message)
    trial.flight.fly(1)
    copter.sticks = False
    copter.set_parameter("RC3_MAX", 1900)
    return refusal


def _formation_error(trial: Trial) -> float:
    """Return the largest error (m) of a true distance between two UAVs against the planned one."""
    planned = [(each.x, each.y, each.z) for each in trial.formations[-1].offsets]
    true = [copter.truth for copter in trial.copters]
    pairs = itertools.combinations(range(len(true)), 2)
    errors = (_apart(true[a], true[b]) - _apart(planned[a], planned[b]) for a, b in pairs)
    return round(max(map(abs, errors)), 2)


def _apart(a: Any, b: Any) -> float:
    return round(float(np.linalg.norm(np.subtract(a, b))), 2)


def _stamp(message: Any) -> float:
    return float(message.header.stamp.sec)


def main() -> int:
    """Fly, and print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "flights", nargs="*", help=f"of {', '.join(FLIGHTS)}; by default the first two"
    )
    parser.add_argument("--logs", type=Path, help="a new folder for the telemetry and flight logs")
    parser.add_argument("--json", action="store_true", help="one line of JSON for each flight")
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.isolated:
        again = [sys.executable, "-m", "benchmarks.autopilot", "--isolated", *sys.argv[1:]]
        return subprocess.call([*ISOLATE, *again])
    links = json.loads(subprocess.check_output(["ip", "-json", "link"]))
    if any("UP" in link["flags"] for link in links):
        parser.error("this is not a fresh network namespace")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    gc.disable()  # a collection stops the links, for seconds on a busy machine
    broken: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.flights or ("faults", "operator"):
            folder = (options.logs or Path(scratch)) / name
            folder.mkdir(parents=True)
            figures = FLIGHTS[name](folder)
            gc.collect()
            if not options.json:
                print(figures.pop("output", None) or (folder / "output.txt").read_text("utf-8"))
            print(json.dumps(figures, indent=None if options.json else 2), flush=True)
            broken += [f"{name}: {words}" for words in hazards.broken_promises(figures)]
    print(*broken, sep="\n", end="\n" * bool(broken), file=sys.stderr)
    return int(bool(broken))


if __name__ == "__main__":
    raise SystemExit(main())
