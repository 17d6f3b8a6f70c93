"""Joins a `MavlinkFleet` to its connections, and tells the vehicles on them apart."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Protocol

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.connection import Connection
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.link_timing import PING_SECONDS
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.autopilot.telemetry import SILENCE
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.connection import Endpoint, endpoint

HEARTBEAT_SECONDS = 1.0


class _Link(Protocol):
    """What the pool uses of a `Connection`. A rehearsal's leads to model vehicles."""

    name: str

    def receive(self, now: float) -> list[Message]: ...
    def send(self, message: Message) -> None: ...
    def trouble(self, now: float) -> str: ...
    def close(self) -> None: ...


_Connect = Callable[[str, bytes | None], _Link]


class ConnectionPool:
    """One connection for each connection string; several vehicles may share it.

    With a `key`, every connection is signed.
    """

    def __init__(
        self, fleet: MavlinkFleet, key: bytes | None = None, connect: _Connect = Connection
    ) -> None:
        self._fleet = fleet
        groups: defaultdict[Endpoint, list[int]] = defaultdict(list)
        for row in fleet.rows:
            groups[endpoint(fleet.scenario.uavs[row].connection or "")].append(row)
        self._rows = {
            connect(fleet.scenario.uavs[rows[0]].connection or "", key): rows
            for rows in groups.values()
        }
        self._systems: dict[_Link, dict[int, float]] = {each: {} for each in self._rows}
        self._heartbeat_at = self._ping_at = -math.inf

    def receive(self, now: float) -> dict[int, Array]:
        """Give the fleet what has come, and return the newest pose of each row that sent one."""
        poses = {}
        for connection, rows in self._rows.items():
            for message in connection.receive(now):
                row = self._sender(connection, message, now)
                if row is not None and (pose := self._fleet.hear(row, message, now)) is not None:
                    poses[row] = pose
            for row in rows:
                self._judge(row, connection, now)
        return poses

    def send(self, now: float) -> None:
        """Send what the fleet has for its vehicles."""
        if beat := now - self._heartbeat_at >= HEARTBEAT_SECONDS:
            self._heartbeat_at = now
        if ping := now - self._ping_at >= 0.9 * PING_SECONDS:
            self._ping_at = now
        for connection, rows in self._rows.items():
            if beat:
                connection.send(protocol.heartbeat())
            for outbox in (self._fleet.vehicles[row].outbox for row in rows):
                for message in outbox:
                    connection.send(message)
                outbox.clear()
            if ping:  # last, so that its echo vouches for the commands before it
                connection.send(protocol.ping(now))

    def close(self) -> None:
        """Close every connection."""
        for connection in self._rows:
            connection.close()

    def _sender(self, connection: _Link, message: Message, now: float) -> int | None:
        """Return the row of the vehicle whose autopilot sent a message, if it is one of ours."""
        system = message.get_srcSystem()
        if message.get_srcComponent() != protocol.AUTOPILOT or not system:
            return None
        beat = message.get_type() == "HEARTBEAT"
        if beat and message.autopilot == mavlink.MAV_AUTOPILOT_INVALID:
            return None
        if beat:
            self._systems[connection][system] = now
        for row in self._rows[connection]:
            vehicle, wanted = self._fleet.vehicles[row], self._fleet.scenario.uavs[row].system_id
            # Another airframe may take the place of one that was switched off on the ground.
            vacant = not (vehicle.telemetry.heard(now) or vehicle.telemetry.armed)
            if system == (wanted or vehicle.telemetry.system) or (beat and vacant and not wanted):
                return row
        return None

    def _judge(self, row: int, connection: _Link, now: float) -> None:
        """Note what is wrong with a vehicle's connection or with its identity."""
        vehicle, wanted = self._fleet.vehicles[row], self._fleet.scenario.uavs[row].system_id
        telemetry = vehicle.telemetry
        present = sorted(s for s, at in self._systems[connection].items() if now - at <= SILENCE)
        listed = ", ".join(map(str, present))
        vehicle.link_trouble = connection.trouble(now)
        if not (telemetry.heard(now) or vehicle.link_trouble):
            vehicle.link_trouble = f"no heartbeat on {connection.name}"
            if wanted and present and wanted not in present:
                vehicle.link_trouble += f" from system {wanted}, only from {listed}"
        vehicle.fault = ""
        if telemetry.has_twin(now):
            vehicle.fault = (
                f"two vehicles on {connection.name} have system id {telemetry.system}: "
                "give each its own"
            )
        elif vehicle.phase.ours or not telemetry.heard(now):
            return  # a newcomer's wrong id must not stop a vehicle whose own messages are sound
        elif len(present) > 1 and not wanted:
            vehicle.fault = f"systems {listed} are all on {connection.name}: give it a system_id"
        else:
            for other in self._fleet.vehicles:
                alike = other is not vehicle and other.telemetry.system == telemetry.system
                if alike and other.telemetry.heard(now):
                    vehicle.fault = (
                        f"it has system id {telemetry.system}, and so has {other.name}: "
                        "give each its own (SYSID_THISMAV, MAV_SYSID or MAV_SYS_ID)"
                    )
                    break
