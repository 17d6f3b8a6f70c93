"""Whole flights of four real autopilots in simulation, judged by its truth.

scripts/env python -m benchmarks.autopilot [--logs FOLDER] [--json] [FLIGHT ...]

`faults` and `operator` need `arducopter` on the PATH; `px4-faults` and `px4-operator` need `px4`.
They run in a network namespace.
"""

import argparse
import contextlib
import importlib.util
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from algconn_ros.msg import Formation, Swarm, VehicleStates
from std_srvs.srv import Trigger

from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.states import Phase
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import VEHICLES
from algconn_ros.nodes.mavlink_bridge import LAND, TAKEOFF
from benchmarks.flight.arducopter import ArduCopter
from benchmarks.flight.network import ISOLATE
from benchmarks.flight.px4 import Px4
from benchmarks.flight.rig import LAUNCH, UP, LiveFlight, flying
from benchmarks.flight.sitl import Copter, Field, field_of
from benchmarks.flight.waiting import wait_for

SPOTS = ((0, 0), (0, 8), (8, 8), (8, 0))
"""Where the copters stand, in metres east and north. The scenario does not know."""
FAULTS_SECONDS = 130
"""The length of the timed run, which leaves room for every fault."""
Figures = dict[str, Any]


class Trial:
    """A flight on a field of copters. It notes the true closest pair of each stage."""

    def __init__(self, field: Field, flight: LiveFlight) -> None:
        self.field, self.flight, self.copters = field, flight, field.copters
        self.figures: Figures = {"closest_pair": {}}
        self.formations = flight.probe.watch(Formation, topics.FORMATION, topics.LATCHED)
        self.swarms = flight.probe.watch(Swarm, topics.SWARM)
        self._states = flight.probe.watch(VehicleStates, VEHICLES, topics.LATCHED)
        self._clients = {
            name: flight.probe.node.create_client(Trigger, name) for name in (TAKEOFF, LAND)
        }

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Measure a part of the flight."""
        first = len(self.field.track)
        yield
        track = [at for _, at in self.field.track[first:] if np.isfinite(at).all()]
        self.figures["closest_pair"][name] = round(min(map(closest_pair, track)), 2)

    def state(self, row: int) -> Any:
        """Return what the bridge last said of a vehicle. Its firmware must be running."""
        if (status := self.copters[row].process.poll()) is not None:
            raise RuntimeError(f"uav{row + 1}'s firmware ended ({status}); --logs keeps its output")
        return wait_for(lambda: self._states, "the vehicles' states")[-1].vehicles[row]

    def until(self, phase: Phase, *rows: int) -> None:
        """Wait until these vehicles, or all, are in a phase."""
        rows = rows or tuple(range(len(self.copters)))
        what = f"{phase} of rows {rows}"
        wait_for(lambda: all(self.state(row).phase == phase for row in rows), what, 150)

    def until_planned(self, *rows: int) -> None:
        """Wait for a plan of just these vehicles."""
        flight = self.flight
        wait_for(lambda: flight.plan and flight.plan.members == rows, f"a plan of rows {rows}")

    def until_moving(self, speed: float) -> None:
        """Wait until some vehicle truly flies this fast (m/s)."""
        wait_for(lambda: max(map(self.speed, range(len(self.copters)))) > speed, "speed")

    def speed(self, row: int) -> float:
        """Return a vehicle's true speed over the ground."""
        return self.copters[row].speed

    def hand_back(self, row: int) -> None:
        """Give a vehicle back to the backbone, as its pilot and the operator would."""
        self.copters[row].hand_over()
        self.flight.fly(2)
        self.until_fit()

    def call(self, service: str) -> Any:
        """Call a service once, and return its response."""
        wait_for(self._clients[service].service_is_ready, service)
        future = self._clients[service].call_async(Trigger.Request())
        wait_for(future.done, f"an answer from {service}", 20)
        return future.result()

    def until_fit(self) -> None:
        """Call the take-off until the checks pass, as a patient operator would."""
        wait_for(lambda: self.call(TAKEOFF).success, "the checks to pass")

    def velocities_since(self, row: int, when: float) -> int:
        """Return how many velocities a vehicle has been sent since then (Unix time).

        PX4's zeros do not count: it ignores them, and needs them to be handed back.
        """
        kind = mavlink.MAVLink_set_position_target_local_ned_message
        copter = self.copters[row]
        sent = [m for at, m in copter.tap.messages if at > when and isinstance(m, kind)]
        return sum(bool(m.vx or m.vy or m.vz) or not copter.firmware.needs_stream for m in sent)

    def finish(self, status: int) -> Figures:
        """Note how the flight ended."""
        sent = [message for copter in self.copters for _, message in copter.tap.messages]
        return self.figures | {
            "exit_status": status,
            "pace": round(min(map(_pace, self.copters)), 2),
            "safe_distance": self.flight.scenario.formation.safe_distance,
            "end_height": round(max(float(copter.truth[2]) for copter in self.copters), 2),
            "still_armed": sum(copter.armed for copter in self.copters),
            "parameters_set": sum(message.get_type() == "PARAM_SET" for message in sent),
            "output": self.flight.launched.output,
        }


def faults(folder: Path, make: type[ArduCopter | Px4] = ArduCopter) -> Figures:
    """One launch command takes off, flies through every fault, and lands when its time is up."""
    given = {"takeoff": "true", "duration": FAULTS_SECONDS, "record": folder}
    with field_of(make, SPOTS, folder) as field, _flying(**given) as flight:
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
    with field_of(partial(make, **too_long), SPOTS, folder) as field, _flying() as flight:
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


FLIGHTS: dict[str, Callable[[Path], Figures]] = {
    "faults": faults,
    "operator": operator,
    "px4-faults": partial(faults, make=Px4),
    "px4-operator": partial(operator, make=Px4),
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


def _flying(**given: Any) -> contextlib.AbstractContextManager[LiveFlight]:
    launcher = LAUNCH if importlib.util.find_spec("ros2launch") else UP
    return flying(launcher, 0, scenario="mavlink", sim="auto", **given)


def _formation_error(trial: Trial) -> float:
    """Return the largest error (m) of a true distance between two UAVs against the planned one."""
    planned = [(each.x, each.y, each.z) for each in trial.formations[-1].offsets]
    true = [copter.truth for copter in trial.copters]
    pairs = itertools.combinations(range(len(true)), 2)
    errors = (_apart(true[a], true[b]) - _apart(planned[a], planned[b]) for a, b in pairs)
    return round(max(map(abs, errors)), 2)


def _pace(copter: Copter) -> float:
    """Return its simulated seconds for each real one in the air. A busy machine slows it."""
    kind = mavlink.MAVLink_local_position_ned_message
    flown = [(at, m) for at, m in copter.tap.messages if isinstance(m, kind) and m.z < -2]
    (began, first), (ended, last) = flown[0], flown[-1]
    return float((last.time_boot_ms - first.time_boot_ms) / 1e3 / (ended - began))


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
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.flights or ("faults", "operator"):
            folder = (options.logs or Path(scratch)) / name
            folder.mkdir(parents=True)
            figures = FLIGHTS[name](folder)
            if not options.json:
                print(figures.pop("output"))
            print(json.dumps(figures, indent=None if options.json else 2), flush=True)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
