"""The state of each vehicle, as the other nodes hear it. Importing this is cheap."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.formation.zones import Zone
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

LOOK_AHEAD = 10.0
"""Seconds of drift that are kept clear in advance. The others take that long to climb out."""


class Phase(StrEnum):
    """Where a vehicle is in its flight. msg/VehicleState.msg describes each."""

    GROUND = "on the ground"
    ARMING = "arming"
    TAKING_OFF = "taking off"
    CLIMBING = "climbing"
    SERVING = "serving"
    LEAVING = "leaving"
    RETURNING = "returning"
    SPREADING = "making room to land"
    LANDING = "landing"
    RELEASED = "released"
    UNKNOWN = "unknown"

    @property
    def ours(self) -> bool:
        """Whether the vehicle is ours to fly and to land."""
        return self not in (Phase.GROUND, Phase.RELEASED, Phase.UNKNOWN)

    @property
    def _coming_down(self) -> bool:
        return self in (Phase.RETURNING, Phase.SPREADING, Phase.LANDING)


class Answer(NamedTuple):
    """What a vehicle did about the order with this number."""

    order: int = 0
    obeyed: bool = False
    words: str = ""


@dataclass(frozen=True)
class VehicleState:
    """One vehicle. msg/VehicleState.msg describes the fields."""

    uav: str
    duty: ServiceState
    phase: Phase
    reason: str = ""
    airborne: bool = False
    battery: float = math.nan
    warnings: tuple[str, ...] = ()
    voltage: float = math.nan
    link_delay: float = math.nan
    ground: float = math.nan
    return_height: float = math.nan
    keep_clear: tuple[Zone, ...] = ()
    answer: Answer = field(default_factory=Answer)

    @property
    def _unknown(self) -> bool:
        """Whether nothing is known of it, not even that it is on the ground."""
        return self.phase is Phase.UNKNOWN

    @property
    def _change_key(self) -> object:
        """What the others must hear of at once when it changes. Words and figures can wait."""
        lengths = len(self.keep_clear), len(self.warnings)
        return self.duty, self.phase, self.airborne, self.answer, lengths


def drift_zone(last: Array, seconds: float, settings: Vehicles, height: float = math.inf) -> Zone:
    """Return where a vehicle may be that lost its position `seconds` ago, `height` above its spot.

    It goes with the wind, and sinks or keeps its height. So the way out is up.
    """
    seconds = min(seconds + LOOK_AHEAD, _longest_drift(height))
    return Zone.column(last, last[2], round(settings.max_wind * seconds))


def _longest_drift(height: float) -> float:
    """Return the seconds in which an autopilot without a position lands from a height.

    ArduCopter takes up to 10 s to give its position up, and then sinks at 0.5 m/s or more.
    """
    return 10.0 + max(height, 0.0) / 0.5
