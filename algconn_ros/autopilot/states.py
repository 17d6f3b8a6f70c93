"""The state of each vehicle, as the other nodes hear it. Importing this is cheap."""

import math
from dataclasses import dataclass
from enum import StrEnum

from algconn_ros.backbone.state.tracks import ServiceState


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

    @property
    def ours(self) -> bool:
        """Whether the vehicle is ours to fly and to land."""
        return self not in (Phase.GROUND, Phase.RELEASED)


@dataclass(frozen=True)
class VehicleState:
    """One vehicle. `reason` says why it does not serve."""

    uav: str
    duty: ServiceState
    phase: Phase
    reason: str = ""
    airborne: bool = False
    battery: float = math.nan
