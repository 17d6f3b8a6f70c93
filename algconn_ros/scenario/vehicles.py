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
    Share,
    UavName,
)
from algconn_ros.scenario.connection import ConnectionString
from algconn_ros.scenario.routing import Address

MEASURED_LAGS = {"arducopter": 0.7, "px4": 1.0}
"""Seconds, fitted to the logs of simulated flights with stock tuning."""
GPS_ERROR = 1.0
"""One standard deviation (m) of a plain GPS receiver under open sky."""
UNEVEN_GROUND = 3.0
"""Parked vehicles whose heights differ by more (m) have a bad GPS, unless the ground slopes."""
_RESERVE = 0.2
"""The share of a pack that is left at touchdown. Lithium packs age fast when run much lower."""
_AUTOPILOT = {
    "response": 1.0,
    "lag": max(MEASURED_LAGS.values()),  # until the scenario names the firmware
    "position_error": GPS_ERROR,
    "rejoin_after": None,
    # ArduCopter's defaults follow a change of climb rate in 0.9 to 1.65 s, at 1 m/s².
    "vertical_lag": 1.3,
    "max_vertical_acceleration": 1.0,
    "max_climb_rate": 1.5,  # both firmwares descend no faster by default
    "command_timeout": 1.0,  # PX4's default
}
PROFILES: dict[str, dict[str, Any]] = {
    "generic": {},
    # A stock ArduCopter accelerates at 2.5 m/s² at most.
    "mavlink": _AUTOPILOT | {"max_speed": 3.0, "max_acceleration": 2.0, "synchronised": True},
    "mavros": _AUTOPILOT
    | {
        "pose_type": "pose_stamped",
        "pose_topic": "{uav}/mavros/local_position/pose",
        "velocity_topic": "{uav}/mavros/setpoint_velocity/cmd_vel",
        "position_topic": "{uav}/mavros/setpoint_position/local",
        "fix_topic": "{uav}/mavros/global_position/global",
        "battery_topic": "{uav}/mavros/battery",
    },
    "ardupilot": _AUTOPILOT
    | {
        "pose_type": "pose_stamped",
        "pose_topic": "/ap/v{id}/pose/filtered",
        "velocity_topic": "/ap/v{id}/cmd_vel",
        "fix_topic": "/ap/v{id}/navsat",
        "battery_topic": "/ap/v{id}/battery",
        "firmware": "arducopter",
    },
}
"""The settings that each profile changes. A scenario's own settings win."""


def _topic(pattern: str) -> str:
    filled = pattern.replace("{uav}", "u").replace("{id}", "1")
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", filled, re.A):
        raise ValueError(
            f"{pattern!r} is no ROS topic name; '{{uav}}' and '{{id}}' are the only placeholders"
        )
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
    connection: ConnectionString | None = None
    system_id: Annotated[int, Field(ge=1, le=255)] | None = None
    spare: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class Vehicles(Section):
    """What all vehicles have in common."""

    profile: Annotated[Literal["generic", "mavlink", "mavros", "ardupilot"], AnyCase] = "generic"
    max_speed: Positive = 6.0
    max_acceleration: Positive = 3.0
    lag: NotNegative = 0.6
    response: Annotated[float, Field(ge=0.5, le=1)] = 0.91
    position_error: NotNegative = 0.0
    vertical_lag: NotNegative | None = None
    max_vertical_acceleration: Positive | None = None
    max_climb_rate: Positive = 2.5
    command_timeout: Annotated[float, Field(gt=0, le=60)] = 0.5
    low_battery: Share = 0.3
    land_at: Annotated[Literal["here", "home"], AnyCase] = "here"
    pose_type: Annotated[Literal["odometry", "pose_stamped"], AnyCase] = "odometry"
    command: Annotated[Literal["velocity", "position"], AnyCase] = "velocity"
    pose_topic: Topic = "{uav}/odom"
    gains_topic: Topic = "{uav}/link_gains"
    velocity_topic: Topic = "{uav}/cmd_vel"
    position_topic: Topic = "{uav}/cmd_pose"
    fix_topic: Topic | None = None
    pose_frame: Label | None = None
    command_frame: Label = "map"
    firmware: Annotated[Literal["arducopter", "px4"], AnyCase] | None = None
    low_voltage: Positive | None = None
    max_delay: Annotated[float, Field(gt=0, le=10)] = 1.5
    pose_delay: Annotated[float, Field(ge=0, le=10)] = 0.0
    synchronised: bool = False
    rejoin_after: Positive | None = 45.0
    max_wind: Annotated[float, Field(ge=0, le=50)] = 8.0
    uneven_ground: Positive = UNEVEN_GROUND
    key_file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    endurance: Positive | None = None
    reserve: Annotated[float, Field(ge=0, le=0.8)] = _RESERVE
    battery_topic: Topic = "{uav}/battery"

    @model_validator(mode="before")
    @classmethod
    def _apply_profile(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        defaults = PROFILES.get(str(values.get("profile")).strip().lower(), {})
        firmware = str((defaults | values).get("firmware")).strip().lower()
        lag = {"lag": MEASURED_LAGS[firmware]} if firmware in MEASURED_LAGS else {}
        if values.get("endurance") is not None:  # the way home then says when to turn
            # Never 0, which would also turn off the check of the charge before a take-off.
            defaults = defaults | {"low_battery": values.get("reserve", _RESERVE) or 0.01}
        return defaults | lag | values

    @model_validator(mode="after")
    def _check_profile(self) -> "Vehicles":
        if self.profile == "ardupilot" and self.command == "position":
            raise ValueError("ArduPilot DDS takes no local position: use 'command: velocity'")
        if self.profile == "ardupilot" and self.command_frame != "map":
            raise ValueError("ArduPilot DDS reads ENU velocities only with 'command_frame: map'")
        if self.profile == "mavlink" and (self.pose_type, self.command) != ("odometry", "velocity"):
            raise ValueError("the mavlink profile needs no 'pose_type' or 'command': remove them")
        if self.key_file and re.fullmatch(r"[0-9a-fA-F]{64}", self.key_file):
            raise ValueError("key_file takes the name of the key's file, never the key itself")
        if self.key_file and self.profile != "mavlink":
            raise ValueError("key_file signs the link to an autopilot: it needs 'profile: mavlink'")
        return self

    @property
    def has_autopilot(self) -> bool:
        """Whether the vehicles start on the ground, and may be steered only once in the air."""
        return self.profile != "generic"

    @property
    def lags(self) -> Point3:
        """The lag (s) along east, north and up."""
        return self.lag, self.lag, self.lag if self.vertical_lag is None else self.vertical_lag

    @property
    def accelerations(self) -> Point3:
        """The acceleration limit (m/s²) along east, north and up."""
        level = self.max_acceleration
        return level, level, self.max_vertical_acceleration or level

    def topic(self, uav: Uav, kind: Literal["pose", "gains", "command", "fix", "battery"]) -> str:
        """Return the name of one of a vehicle's topics; "" if there is no topic for fixes."""
        common = getattr(self, f"{self.command if kind == 'command' else kind}_topic")
        pattern = getattr(uav, f"{kind}_topic", None) or common or ""
        return pattern.replace("{uav}", uav.name).replace("{id}", str(uav.system_id or "{id}"))
