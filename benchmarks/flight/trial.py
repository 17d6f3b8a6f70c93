"""A flight of real autopilots in simulation, and its figures by the simulator's truth."""

import contextlib
import importlib.util
import json
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from algconn_ros.msg import Event, Formation, Swarm, VehicleStates
from algconn_ros.srv import Command
from std_srvs.srv import Trigger

from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.states import Phase
from algconn_ros.backbone.topics import COMMAND
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import VEHICLES
from algconn_ros.nodes.mavlink_bridge import LAND, TAKEOFF
from benchmarks.flight.rig import LAUNCH, UP, LiveFlight, flying
from benchmarks.flight.sitl import Copter, Field
from benchmarks.flight.waiting import wait_for

SPOTS = ((0, 0), (0, 8), (8, 8), (8, 0))
"""Where the copters stand, in metres east and north. The scenario does not know."""
Figures = dict[str, Any]


class Trial:
    """A flight on a field of copters. It notes the true closest pair of each stage."""

    def __init__(self, field: Field, flight: LiveFlight) -> None:
        self.field, self.flight, self.copters = field, flight, field.copters
        self.figures: Figures = {"closest_pair": {}, "lowest": {}, "told_after": {}}
        self.figures["safe_distance"] = flight.scenario.formation.safe_distance
        self._events = flight.probe.watch(Event, topics.EVENTS, topics.HISTORY)
        self.formations = flight.probe.watch(Formation, topics.FORMATION, topics.LATCHED)
        self.swarms = flight.probe.watch(Swarm, topics.SWARM)
        self._states = flight.probe.watch(VehicleStates, VEHICLES, topics.LATCHED)
        self._clients = {
            name: flight.probe.node.create_client(Trigger, name) for name in (TAKEOFF, LAND)
        }

    @contextlib.contextmanager
    def stage(self, name: str, *, landing: bool = True) -> Iterator[None]:
        """Measure a part of the flight. If none is `landing` or parked, note the lowest height."""
        first = len(self.field.track)
        yield
        track = [at for _, at in self.field.track[first:] if np.isfinite(at).all()]
        self.figures["closest_pair"][name] = round(min(map(closest_pair, track)), 2)
        if not landing:
            self.figures["lowest"][name] = round(float(np.array(track)[..., 2].min()), 2)
        self.figures["pace"] = round(min(map(_pace, self.copters)), 2)

    @contextlib.contextmanager
    def telling(self, name: str, words: str) -> Iterator[None]:
        """Measure the seconds from a fault until the event log has a line that matches."""
        first, began = len(self._events), time.perf_counter()
        yield

        def told() -> list[float]:
            lines = zip(
                list(self._events), list(self.flight.probe.heard_at[topics.EVENTS]), strict=False
            )
            return [at for event, at in list(lines)[first:] if re.search(words, event.text)]

        self.figures["told_after"][name] = round(wait_for(told, words, 30)[0] - began, 2)

    def form_up(self) -> None:
        """Take off, and fly until the formation stands."""
        with self.stage("take-off"):
            self.until_fit(200)
            self.until(Phase.SERVING)
        with self.stage("forming up", landing=False):
            self.flight.until(lambda health: 0 < health.consensus_error < 2, "the formation")

    def refusal(self, words: str) -> str:
        """Ask for a take-off until it is refused with these words, and return the answer."""

        def refused() -> str:
            answer = self.call(TAKEOFF)
            if answer.success:
                raise RuntimeError(f"it took off, and should have said {words!r}")
            return str(answer.message) if words in answer.message else ""

        return wait_for(refused, f"a refusal with {words!r}", 200)

    def order(self, command: str, row: int) -> list[Any]:
        """Give one vehicle an order, and return whether it obeyed, and its answer."""
        before, uav = self.state(row).order, self.flight.scenario.names[row]
        self.flight.probe.call(Command, COMMAND.name, command=command, uav=uav)
        wait_for(lambda: self.state(row).order != before, f"an answer to {command}")
        return [self.state(row).obeyed, self.state(row).answer]

    def delay(self, seconds: float) -> None:
        """Delay every link by this much, each way."""
        for copter in self.copters:
            copter.tap.delay = seconds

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
        wait_for(future.done, f"an answer from {service}", 60)
        return future.result()

    def until_fit(self, seconds: float = 90) -> None:
        """Call the take-off until the checks pass, as a patient operator would."""
        wait_for(lambda: self.call(TAKEOFF).success, "the checks to pass", seconds)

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
            "end_height": round(max(float(copter.truth[2]) for copter in self.copters), 2),
            "still_armed": sum(copter.armed for copter in self.copters),
            "parameters_set": sum(message.get_type() == "PARAM_SET" for message in sent),
            "output": self.flight.launched.output,
        }


@contextlib.contextmanager
def flying_mavlink(
    folder: Path, make: type[Copter], given: Figures | None = None, **sections: Any
) -> Iterator[LiveFlight]:
    """Run the scenario `mavlink` with these launch arguments, and keys of its sections replaced."""
    values = load_scenario("mavlink").model_dump() | {"duration": 0}
    del values["vehicles"]["lag"]  # the firmware's own
    values["vehicles"]["firmware"] = make.firmware.name
    for name, section in sections.items():
        values[name] = values[name] | section if isinstance(values[name], dict) else section
    (path := folder / "scenario.yaml").write_text(json.dumps(values), encoding="utf-8")
    launcher = LAUNCH if importlib.util.find_spec("ros2launch") else UP
    with flying(launcher, 0, scenario=path, sim="auto", **(given or {})) as flight:
        try:
            yield flight
        finally:
            (folder / "output.txt").write_text(flight.launched.output, encoding="utf-8")


def _pace(copter: Copter) -> float:
    """Return its simulated seconds for each real one in the air. A busy machine slows it."""
    kind = mavlink.MAVLink_local_position_ned_message
    flown = [(at, m) for at, m in copter.tap.messages if isinstance(m, kind) and m.z < -2]
    if len(flown) < 2:
        return 1.0
    (began, first), (ended, last) = flown[0], flown[-1]
    return float((last.time_boot_ms - first.time_boot_ms) / 1e3 / (ended - began))
