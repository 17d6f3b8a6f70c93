"""The messages of batteries and reliefs, from their values and back."""

import math
from collections.abc import Mapping

from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from algconn_ros import msg
from algconn_ros.backbone.relief._messages import Charge, MissionState, Rota, checked
from algconn_ros.errors import InputError
from algconn_ros.scenario.model import Scenario

_UNMEASURED = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")


def battery(header: Header, left: float, scenario: Scenario) -> BatteryState:
    """Return the message of a pack of which only the share that is left is known."""
    unmeasured = dict.fromkeys(_UNMEASURED, math.nan)
    return BatteryState(header=header, percentage=float(left), present=True, **unmeasured)


def charges(header: Header, by_row: Mapping[int, Charge], scenario: Scenario) -> msg.Charges:
    """Return the message of an agent's readings."""
    return msg.Charges(
        header=header,
        uavs=[scenario.names[row] for row in by_row],
        left=[float(each.left) for each in by_row.values()],
        drain=[float(each.drain) for each in by_row.values()],
    )


def to_charges(message: msg.Charges, scenario: Scenario) -> dict[int, Charge]:
    """Return the readings by row, or raise `InputError`."""
    if not len(message.uavs) == len(message.left) == len(message.drain):
        raise InputError("each UAV needs one charge and one drain")
    rows = zip(message.uavs, message.left, message.drain, strict=True)
    return {scenario.row(name): checked(Charge(left, drain)) for name, left, drain in rows}


def rota(header: Header, value: Rota, scenario: Scenario) -> msg.Rota:
    """Return the dispatcher's message."""
    return msg.Rota(
        header=header,
        launch="" if value.launch is None else scenario.names[value.launch],
        first=value.first,
        leaving=[scenario.names[row] for row in value.leaving],
        shortage=value.shortage,
    )


def to_rota(message: msg.Rota, scenario: Scenario) -> Rota:
    """Return what the dispatcher asks, or raise `InputError`."""
    launch = scenario.row(message.launch) if message.launch else None
    return Rota(launch, message.first, tuple(map(scenario.row, message.leaving)), message.shortage)


def mission(header: Header, value: MissionState, scenario: Scenario) -> msg.MissionState:
    """Return the mission's message."""
    kept_down = [scenario.names[row] for row in value.kept_down]
    return msg.MissionState(header=header, time=value.time, kept_down=kept_down, asks=value.asks)


def to_mission(message: msg.MissionState, scenario: Scenario) -> MissionState:
    """Return the mission's state, or raise `InputError`."""
    if not 0 <= message.time < math.inf:
        raise InputError("the time is out of range")
    return MissionState(message.time, tuple(map(scenario.row, message.kept_down)), message.asks)
