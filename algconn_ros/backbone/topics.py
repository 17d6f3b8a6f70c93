"""The one table of topics and services. Names are relative to the swarm's namespace.

The rclpy shells and the rehearsal are both wired from it. nodes/interfaces/codecs.py turns the
value that each topic carries into its ROS message, and back.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from algconn_ros.scenario.model import Scenario


class Delivery(Enum):
    """What a subscriber can count on."""

    LOSSY = auto()
    """Any message may be lost. This matches every publisher, so it suits other people's topics."""
    RELIABLE = auto()
    LATCHED = auto()
    """One who joins late gets the last message, for as long as its publisher lives."""
    HISTORY = auto()
    """One who joins late gets the last hundred."""


@dataclass(frozen=True)
class Topic:
    """One topic.

    Attributes:
        carries: The kind of value, which names its codec.
        radio_period: The seconds between the copies that must cross a radio, where the nodes are
            on different computers; infinite if none need to.
        moves_vehicles: Whether playing it from a bag would. The flight log then renames it.
        row: The UAV or team that it belongs to, if any.
    """

    name: str
    carries: str
    delivery: Delivery
    radio_period: float = math.inf
    moves_vehicles: bool = False
    row: int | None = None


@dataclass(frozen=True)
class Service:
    """One service. Its handler takes the request's fields by name, and answers in words."""

    name: str
    kind: str


TOPOLOGY = Topic("backbone/topology", "Plan", Delivery.LATCHED, 1.0)
FORMATION = Topic("backbone/formation", "Reference", Delivery.LATCHED, 1.0, moves_vehicles=True)
SCHEDULE = Topic("backbone/rotation_schedule", "Timetable", Delivery.LATCHED)
MODE = Topic("backbone/mode", "FlightMode", Delivery.LATCHED, 1.0, moves_vehicles=True)
ORDERS = Topic("backbone/orders", "Order", Delivery.LATCHED, 1.0, moves_vehicles=True)
EVENTS = Topic("backbone/events", "Event", Delivery.HISTORY)
ESTIMATES = Topic("backbone/estimates", "Estimates", Delivery.LATCHED)
HEALTH = Topic("backbone/health", "Health", Delivery.RELIABLE)
SWARM = Topic("backbone/swarm", "SwarmView", Delivery.RELIABLE)
STATUS = Topic("backbone/status", "JSON", Delivery.RELIABLE)
VEHICLES = Topic("backbone/vehicles", "VehicleStates", Delivery.LATCHED, 1.0, moves_vehicles=True)
READY = Topic("backbone/ready", "nothing", Delivery.LATCHED)
POSES = Topic("backbone/poses", "PoseBatch", Delivery.LOSSY)
SILENT = Topic("backbone/silent", "PoseBatch", Delivery.LATCHED)
"""Where the UAVs that are not heard were last, for an agent that has never heard them."""
_BEHAVIOURS = Topic("backbone/behaviours", "Conditions by row", Delivery.RELIABLE)
"""From the agents. The conditions travel, and each reader looks the behaviour up in the table."""
_CHARGES = Topic("backbone/charges", "Charge by row", Delivery.RELIABLE)
_ROTA = Topic("backbone/rota", "Rota", Delivery.RELIABLE, moves_vehicles=True)
_MISSION = Topic("backbone/mission", "MissionState", Delivery.RELIABLE, moves_vehicles=True)
_BRIDGE_LANDS = Topic("backbone/bridge_lands", "nothing", Delivery.RELIABLE, moves_vehicles=True)
"""Tells the mission of a call to the ground bridge's own `land`, so that no relief is sent up."""
TRUTH = Topic("sim/truth", "SwarmView", Delivery.RELIABLE)
"""Where everybody really is, for judging a flight. No node that plans or steers listens to it."""
_SCRIPTED_ORDERS = Topic("sim/orders", "Order", Delivery.HISTORY, moves_vehicles=True)
"""From a simulator to the mission. Only a simulator runs the script, so no real flight obeys it."""

COMMAND = Service("backbone/command", "Command")
REPLAN = Service("backbone/replan", "Trigger")
HOLD = Service("backbone/hold", "SetBool")
SET_LINK = Service("sim/set_link", "SetLink")
SET_UAV = Service("sim/set_uav", "SetUav")
_SEND = Service("sim/send", "Send")


def pose(scenario: Scenario, row: int) -> Topic:
    """Return the topic of a UAV's poses."""
    vehicles = scenario.vehicles
    carries = "Pose" if vehicles.pose_type == "odometry" else "bare Pose"
    name = vehicles.topic(scenario.uavs[row], "pose")
    return Topic(name, carries, Delivery.LOSSY, 1 / scenario.control.rate, row=row)


def gains(scenario: Scenario, row: int) -> Topic:
    """Return the topic of a UAV's radio reports."""
    name = scenario.vehicles.topic(scenario.uavs[row], "gains")
    return Topic(name, "GainReport", Delivery.LOSSY, 1.0, row=row)


def _battery(scenario: Scenario, row: int) -> Topic:
    """Return the topic of the share of a UAV's pack that is left."""
    name = scenario.vehicles.topic(scenario.uavs[row], "battery")
    return Topic(name, "charge", Delivery.LOSSY, row=row)


def command(scenario: Scenario, row: int) -> Topic:
    """Return the topic of a UAV's commands: a velocity, or a position in its own frame."""
    name = scenario.vehicles.topic(scenario.uavs[row], "command")
    carries = f"{scenario.vehicles.command} command"
    return Topic(name, carries, Delivery.LOSSY, moves_vehicles=True, row=row)


def setpoint(scenario: Scenario, row: int) -> Topic:
    """Return the topic that shows where a UAV belongs."""
    return Topic(f"{scenario.uavs[row].name}/setpoint", "position", Delivery.RELIABLE, row=row)


def team_poses(scenario: Scenario) -> dict[int, Topic]:
    """Return, by row, the topics of the teams that say where they are."""
    carries = {"odometry": "team Pose", "navsatfix": "team fix"}
    return {
        row: Topic(team.pose_topic, carries[team.pose_type], Delivery.LOSSY, 1.0, row=row)
        for row, team in enumerate(scenario.clusters)
        if team.pose_topic
    }


def team_gains(scenario: Scenario) -> dict[int, Topic]:
    """Return, by row, the topics of the teams whose radios report what they hear."""
    return {
        row: Topic(team.gains_topic, "GainReport", Delivery.LOSSY, 1.0, row=row)
        for row, team in enumerate(scenario.clusters)
        if team.gains_topic
    }


def recorded(scenario: Scenario) -> list[Topic]:
    """Return the topics that go into a flight log, beside the diagnostics."""
    listed = [TOPOLOGY, FORMATION, SCHEDULE, MODE, ORDERS, EVENTS, ESTIMATES, HEALTH, SWARM]
    listed += [*team_poses(scenario).values(), *[VEHICLES] * scenario.vehicles.has_autopilot]
    listed += [*team_gains(scenario).values(), TRUTH, _BEHAVIOURS]
    listed += [_CHARGES, _ROTA] if scenario._returns_home else []
    rows = range(len(scenario.uavs))
    return listed + [topic(scenario, row) for row in rows for topic in (pose, gains, command)]
