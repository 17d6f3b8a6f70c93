"""Vehicles on model autopilots, which the real bridge reaches over links in memory."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from algconn_ros.autopilot._sphere import east_north
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._bus import Bus
from algconn_ros.rehearsal._copter import GUIDED, ModelCopter
from algconn_ros.rehearsal._vehicles import Vehicles
from algconn_ros.scenario._script import ScriptedEvent
from algconn_ros.scenario.connection import endpoint
from algconn_ros.scenario.model import WIND_FELT
from algconn_ros.sim._batteries import FALLING
from algconn_ros.sim.vehicles import parking

ANYWHERE = (47.0, 8.0)
"""Latitude and longitude for a scenario that names none."""
FULL_PACK = 1.2
"""A full battery's voltage, as a multiple of `vehicles.low_voltage`: 4.2 V a cell against 3.5."""

_Queue = deque[tuple[float, Message]]


class Autopilots(Vehicles):
    """They stand at their typed origins, or else on a grid. Each one's GPS origin is its spot."""

    def __init__(self, bus: Bus, cue: Callable[[ScriptedEvent], None]) -> None:
        super().__init__(bus, cue, parked=True)
        scenario, given = self.scenario, self.scenario.origin
        origin = (given.latitude, given.longitude) if given else ANYWHERE
        altitude = (given and given.altitude) or 0.0
        taken = {uav.system_id for uav in scenario.uavs}
        free = (system for system in range(1, 256) if system not in taken)
        volts = max(12.6, FULL_PACK * (scenario.vehicles.low_voltage or 0.0))
        self.copters, self._origin = [], origin
        self._estimates = np.zeros((len(self.homes), 3))
        for uav, home in zip(scenario.uavs, self.homes, strict=True):
            latitude, longitude = to_latitude_longitude(home[:2], origin).tolist()
            place = latitude, longitude, altitude + home[2]
            self.copters.append(ModelCopter(uav.system_id or next(free), place, volts))
            self.copters[-1].parameters["GUID_TIMEOUT"] = min(1, scenario.vehicles.command_timeout)
        self.down: list[_Queue] = [deque() for _ in self.copters]
        self._up: list[_Queue] = [deque() for _ in self.copters]

    def connect(self, name: str, key: bytes | None) -> "ModelLink":
        """Return a connection to the vehicles that have this connection string."""
        ends = [endpoint(uav.connection or "") for uav in self.scenario.uavs]
        return ModelLink(name, self, [row for row, end in enumerate(ends) if end == endpoint(name)])

    def send_up(self, row: int, message: Message) -> None:
        """Put the bridge's message on its way to a vehicle."""
        self._send(self._up[row], row, message, self.delays[row, 1])

    def arrived(self, queue: _Queue) -> list[Message]:
        """Take the messages that have reached the end of a link."""
        messages = []
        while queue and queue[0][0] <= self._bus.time + 1e-6:
            messages.append(queue.popleft()[1])
        return messages

    def report(self) -> None:
        self.world.report()

    def move(self, seconds: float) -> None:
        now, fleet = self._bus.time, self.fleet
        for copter, queue in zip(self.copters, self._up, strict=True):
            for message in self.arrived(queue):
                copter.hear(message, now)
        velocities = np.array([each.velocity() for each in self.copters])
        # An autopilot holds its position against a steady wind.
        velocities[:, :2] -= WIND_FELT * self.world._wind[:2]
        if batteries := self.world._batteries:
            velocities[batteries.charges <= 0] = FALLING
            for copter, charge in zip(self.copters, batteries.charges.tolist(), strict=True):
                copter.charge = charge
        fleet._step_or_stand(velocities, seconds, self.heights)
        self.heights = fleet._heights()
        rows = np.arange(len(self.copters))
        measured = self.world.pose_errors.measured(rows, fleet.positions, now)
        # Each counts in spherical metres. Those are within 1 % of ours, so one correction of the
        # last estimate gets within 1 % of a step.
        placed = [
            (*east_north("arducopter", local, copter._origin, self._origin), local[2] + home)
            for copter, local, home in zip(
                self.copters, self._estimates.tolist(), self.homes[:, 2].tolist(), strict=True
            )
        ]
        local = self._estimates = self._estimates + measured - placed
        for row, copter in enumerate(self.copters):
            copter.sense(local[row], fleet.velocities[row], self.heights[row], now + seconds)
            for message in copter.outbox:
                self._send(self.down[row], row, message, self.delays[row, 0])
            copter.outbox.clear()

    def take_over(self, row: int, velocity: Array | None) -> None:
        super().take_over(row, velocity)
        self.copters[row].pilot = velocity
        self.copters[row].mode = GUIDED if velocity is None else mavlink.COPTER_MODE_LOITER

    def set_delay(self, row: int, down: float, up: float) -> None:
        self.delays[row] = down, up

    def _send(self, queue: _Queue, row: int, message: Message, delay: float) -> None:
        if self.world.radios.speaking[row] and delay < math.inf and not self.unreachable:
            queue.append((self._bus.time + delay, message))

    def _parking(self) -> Array:
        scenario = self.scenario
        places = np.array([uav.origin for uav in scenario.uavs])
        if not places[:, :2].any():  # with room for the errors of their positions, as pads have
            roomy = scenario.model_copy(update={"formation": scenario.shape()})
            places = parking(scenario if scenario.base else roomy)
        if scenario.origin is None:  # the common frame then starts at the first UAV
            places -= places[[uav.spare for uav in scenario.uavs].index(False)]
        places[:, 2] = self._ground.height(places) if self._ground else 0.0
        return places


class ModelLink:
    """One connection of the bridge. What was sent before it was opened is lost."""

    def __init__(self, name: str, vehicles: Autopilots, rows: list[int]) -> None:
        self.name, self._vehicles, self._rows = name, vehicles, rows
        for row in rows:
            vehicles.down[row].clear()

    def receive(self, now: float) -> list[Message]:
        vehicles = self._vehicles
        return [message for row in self._rows for message in vehicles.arrived(vehicles.down[row])]

    def send(self, message: Message) -> None:
        for row in self._rows:
            self._vehicles.send_up(row, message)

    def trouble(self, now: float) -> str:
        return ""

    def close(self) -> None:
        pass
