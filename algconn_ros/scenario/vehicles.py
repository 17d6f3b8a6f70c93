"""The vehicles: their names, abilities, topics and frames."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from algconn_ros.scenario.base import (
    AnyCase,
    Label,
    NotNegative,
    Point3,
    Positive,
    Section,
    UavName,
)
from algconn_ros.scenario.routing import Address

PROFILES: dict[str, dict[str, Any]] = {
    "generic": {},
    "mavros": {
        "response": 1.0,
        "pose_type": "pose_stamped",
        "pose_topic": "{uav}/mavros/local_position/pose",
        "velocity_topic": "{uav}/mavros/setpoint_velocity/cmd_vel",
        "position_topic": "{uav}/mavros/setpoint_position/local",
    },
    "ardupilot": {
        "response": 1.0,
        "pose_type": "pose_stamped",
        "pose_topic": "{uav}/ap/pose/filtered",
        "velocity_topic": "{uav}/ap/cmd_vel",
    },
}
"""The settings that each profile changes. A scenario's own settings win."""


def _topic(pattern: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", pattern.replace("{uav}", "u"), re.A):
        raise ValueError(f"{pattern!r} is no ROS topic name; '{{uav}}' is the only placeholder")
    return pattern


Topic = Annotated[str, Field(max_length=180), AfterValidator(_topic)]


class Uav(Section):
    """One vehicle. A bare name stands for one whose origin and topics are the common ones."""

    name: UavName
    origin: Point3 = (0.0, 0.0, 0.0)
    pose_topic: Topic | None = None
    gains_topic: Topic | None = None
    command_topic: Topic | None = None
    address: Address | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class Vehicles(Section):
    """What all vehicles have in common."""

    profile: Annotated[Literal["generic", "mavros", "ardupilot"], AnyCase] = "generic"
    max_speed: Positive = 6.0
    max_acceleration: Positive = 3.0
    lag: NotNegative = 0.6
    response: Annotated[float, Field(ge=0.5, le=1)] = 0.91
    position_error: NotNegative = 0.0
    pose_type: Annotated[Literal["odometry", "pose_stamped"], AnyCase] = "odometry"
    command: Annotated[Literal["velocity", "position"], AnyCase] = "velocity"
    pose_topic: Topic = "{uav}/odom"
    gains_topic: Topic = "{uav}/link_gains"
    velocity_topic: Topic = "{uav}/cmd_vel"
    position_topic: Topic = "{uav}/cmd_pose"
    pose_frame: Label | None = None
    command_frame: Label = "map"

    @model_validator(mode="before")
    @classmethod
    def _apply_profile(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return PROFILES.get(str(values.get("profile")).strip().lower(), {}) | values

    @model_validator(mode="after")
    def _check_profile(self) -> "Vehicles":
        if self.profile == "ardupilot" and self.command == "position":
            raise ValueError("ArduPilot DDS takes no local position: use 'command: velocity'")
        if self.profile == "ardupilot" and self.command_frame != "map":
            raise ValueError("ArduPilot DDS reads ENU velocities only with 'command_frame: map'")
        return self

    def topic(self, uav: Uav, kind: Literal["pose", "gains", "command"]) -> str:
        """Return the name of one of a vehicle's topics."""
        common = getattr(self, f"{self.command if kind == 'command' else kind}_topic")
        return str(getattr(uav, f"{kind}_topic") or common).replace("{uav}", uav.name)
