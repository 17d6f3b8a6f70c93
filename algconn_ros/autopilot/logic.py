"""The MAVLink bridge: makes autopilots look like any other vehicles, and takes them up and down."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from algconn_ros.autopilot import diagnostics, memory
from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.auto_takeoff import AutoTakeoff
from algconn_ros.autopilot.connection import Connection
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.links import ConnectionPool, _Connect
from algconn_ros.autopilot.orders import Orders
from algconn_ros.autopilot.shutdown import land_and_leave
from algconn_ros.autopilot.state_publisher import StatePublisher
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery, Conditions, Home
from algconn_ros.backbone.behaviour._orders import follow_mode, follow_orders
from algconn_ros.backbone.messages import (
    Command,
    Diagnostic,
    FlightMode,
    Mode,
    Order,
    Pose,
    PoseBatch,
)
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array

PERIOD = 0.025
"""Seconds between looks at the connections. Half of it is added to the age of a pose."""
OWN_VEHICLES = replace(topics.VEHICLES, name="backbone/own/vehicles")
"""Where a bridge on a UAV tells of its vehicle. The air link merges that with the others."""

_LANDS_UNKNOWN_TO_THE_GROUND = (
    "a UAV was told to land on its own computer. The ground may send up a relief, and later this "
    "UAV again. To prevent that, say: algconn land"
)

Reply = Callable[[bool, str], object]
Outcome = Callable[[float], tuple[bool, str] | None]


class BridgeLogic(NodeLogic):
    """Wires a `MavlinkFleet` to its connections and its topics.

    With a `row` it holds that one vehicle's connection, on the vehicle's own computer. With
    `takeoff` it arms without being asked. `connect` opens a connection. The port carries it over a
    restart, or else a `memory_file` of its own.

    Attributes:
        descending: After `close`, the vehicles that are landing by themselves.
        stranded: After `close`, a line on each that stays in the air.
    """

    def __init__(
        self,
        port: Port,
        *,
        row: int | None = None,
        takeoff: bool = False,
        memory_file: Path | None = None,
        key: bytes | None = None,
        connect: _Connect = Connection,
    ) -> None:
        super().__init__(port)
        scenario = self.scenario
        if scenario.vehicles.profile != "mavlink":
            raise InputError(f"{scenario.name} does not have 'profile: mavlink'")
        self.fleet = fleet = MavlinkFleet(scenario, port.log_event, None if row is None else [row])
        self.descending: list[str] = []
        self.stranded: list[str] = []
        self._memory_file, self._forgetful = memory_file, False
        self._wanted = takeoff and not scenario.base  # there the mission says who takes off
        if memory_file:
            self._wanted &= memory.recall(memory_file, fleet, port.now())
        elif saved := port.load("fleet"):
            self._wanted &= memory._restore(saved.arrays["json"].tobytes(), fleet, port.now())
        self._links = ConnectionPool(fleet, key, connect)
        self._orders = Orders(fleet, port.log_event)
        self._automatic: AutoTakeoff | None = None
        self._callers: list[tuple[Outcome, Reply]] = []
        self._swarm_lands = False
        self._tell_of_landing = port.publisher(topics._BRIDGE_LANDS) if row is None else None
        self._states = StatePublisher(port, topics.VEHICLES if row is None else OWN_VEHICLES)
        self._poses = {own: port.publisher(topics.pose(scenario, own)) for own in fleet.rows}
        for own in fleet.rows:
            port.subscribe(topics.command(scenario, own), partial(self._on_command, own))
        port.subscribe(topics.TOPOLOGY, lambda plan: fleet.hear_plan(plan.members))
        follow_mode(port, self._on_mode)
        follow_orders(port, self._on_order)
        port.subscribe(topics.READY, self._on_ready)
        if row is not None:
            port.subscribe(topics.POSES, partial(self._on_poses, row))
            port.subscribe(topics.VEHICLES, lambda heard: fleet.hear_states(heard.states))
        if scenario.vehicles.endurance:
            self._charges = {x: port.publisher(topics._battery(scenario, x)) for x in fleet.rows}
            port.subscribe(topics._BEHAVIOURS, self._on_agents)
            port.repeat(1.0, self._publish_charges, wall=True)
        port.repeat(min(PERIOD, 0.5 / scenario.control.rate), self._tick, wall=True)

    def take_off(self, reply: Reply) -> None:
        """Begin a take-off. The reply comes once the vehicles are armed, or have refused."""
        if self._swarm_lands:
            reply(False, "no take-off: the swarm is told to land, or the run's time is up")
            return
        if self.scenario.base:
            reply(
                False,
                "no take-off: at a base only those that are needed fly. Say `algconn takeoff`",
            )
            return
        self._leave_it_to_the_operator()
        takeoff = self.fleet.take_off(self.port.now())
        self._callers.append((lambda now: takeoff.outcome, reply))

    def land(self, reply: Reply) -> None:
        """Begin a landing. The reply comes once it is known which vehicles our commands reach."""
        self._leave_it_to_the_operator()
        fleet, began = self.fleet, self.port.now()
        fleet.land(began)
        if self._tell_of_landing:
            self._tell_of_landing(None)
        elif self.scenario.base:
            self.port.log_event("warning", _LANDS_UNKNOWN_TO_THE_GROUND)
        self._callers.append(
            (lambda now: fleet.landing_outcome(now) if fleet.confirmed(began, now) else None, reply)
        )

    def diagnostics(self) -> list[Diagnostic]:
        return diagnostics.findings(self.fleet, self.port.now())

    def close(self) -> None:
        self.descending, self.stranded = land_and_leave(self.fleet, self._links, self.port.now)
        self._links.close()
        self._wanted = False
        self._remember()

    def _tick(self) -> None:
        now, fleet = self.port.now(), self.fleet
        poses = self._links.receive(now)
        fleet.step(now)
        self._orders.step(now)
        if self._automatic:
            self._automatic.step(now)
            self._wanted = self._automatic.pending
        refusal = self._automatic.refusal if self._automatic else ""
        if self._states.publish(fleet.states(now), now, refusal):
            self._remember()  # before the commands go, so that a restart never arms twice
        for row, position in poses.items():
            self._poses[row](
                Pose(position.tolist(), age=fleet.vehicles[row].telemetry.position_age)
            )
        self._links.send(now)
        for caller in list(self._callers):
            if outcome := caller[0](now):
                self._callers.remove(caller)
                self.port.log_event("info" if outcome[0] else "warning", outcome[1])
                caller[1](*outcome)

    def _remember(self) -> None:
        try:
            if self._memory_file:
                memory.remember(self._memory_file, self.fleet, may_take_off=self._wanted)
            else:
                text = memory._as_json(self.fleet, may_take_off=self._wanted)
                self.port.save("fleet", {"json": np.frombuffer(text, np.uint8)})
        except OSError as error:
            if not self._forgetful:
                self.port.log_event("warning", f"the bridge could not restart in flight: {error}")
            self._forgetful = True

    def _publish_charges(self) -> None:
        for row, publish in self._charges.items():
            if (telemetry := self.fleet.vehicles[row].telemetry).heard(self.port.now()):
                publish(telemetry.battery)

    def _on_agents(self, reports: Mapping[int, Conditions]) -> None:
        for row in reports.keys() & self.fleet.rows:
            vehicle, low = self.fleet.vehicles[row], reports[row].battery is Battery.LOW
            vehicle.condition._must_turn = low
            if low:  # that outranks a hold
                vehicle._on(Event.GO_ON, self.port.now())
            if low and reports[row].home is Home.HERE:  # it is home, or would not get there
                vehicle._on(Event.RETURN_ENDED, self.port.now(), vehicle.cause)

    def _on_command(self, row: int, velocity: Array) -> None:
        now = self.port.now()
        self.fleet.command(row, velocity, now)
        self._links.send(now)

    def _on_poses(self, own: int, poses: PoseBatch) -> None:
        rows, positions, errors, ages = (
            each[poses.rows != own] for each in map(np.asarray, poses[:4])
        )
        self.fleet.tracks.hear_all(rows, positions, errors, self.port.now() - ages)

    def _on_ready(self, _: None) -> None:
        """Start takeoff:=true. No battery should be spent on waiting for the planner."""
        if self._wanted and not self._automatic:
            self._automatic = AutoTakeoff(self.fleet, self.port.log_event, self.port.now())

    def _on_mode(self, mode: FlightMode) -> None:
        self._swarm_lands = mode.mode is Mode.LAND
        if self._swarm_lands:
            self._leave_it_to_the_operator()
        self._orders.hear_mode(mode, self.port.now())

    def _on_order(self, order: Order) -> None:
        if order.command in (Command.TAKEOFF, Command.LAND, Command.HOLD):
            self._leave_it_to_the_operator()
        self._orders.hear(order, self.port.now())
        self._remember()  # a restart does not hear the order again

    def _leave_it_to_the_operator(self) -> None:
        self._wanted, self._automatic = False, None
