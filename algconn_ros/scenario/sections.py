"""The sections of a scenario. docs/scenario.md gives the meaning and unit of every key."""

from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from algconn_ros._plugins import CONSENSUS, LAW, METHOD
from algconn_ros.geo.polygons import MAX_CORNERS, Area, checked_polygon
from algconn_ros.scenario._link_budget import checked_rates, curve_of_rates, power_at_one_metre
from algconn_ros.scenario._script import HUB as HUB
from algconn_ros.scenario._script import IN_USE as IN_USE
from algconn_ros.scenario._script import ScriptedEvent
from algconn_ros.scenario.base import (
    AnyCase,
    Label,
    NotNegative,
    Point2,
    Point3,
    Positive,
    Section,
    Share,
    UavName,
)
from algconn_ros.scenario.curve import checked_curve
from algconn_ros.scenario.routing import Address
from algconn_ros.scenario.vehicles import Topic

Decibels = Annotated[float, Field(ge=0, le=20)]
Polygon = Annotated[tuple[Point2, ...], AfterValidator(checked_polygon)]
PoseError = Annotated[float, Field(ge=0, le=10)]
FREQUENCIES = (30.0, 100_000.0)
"""In MHz. Below this range, radio waves follow the ground and the model does not hold."""
_SEA_LEVELS = (-1000.0, 9000.0)
"""In metres: from under the lowest land, to over the highest lake."""
ANTENNA_HEIGHT = 2.0
"""Of a radio that a person carries (m)."""
MAP_ERROR = 5.0
"""One standard deviation (m) of a map's heights, unless it is stated."""
TERRAIN_MARGIN_DB = 3.0
"""Of relays' links, unless it is stated. With it, 99 % of placements survive such an error."""
_FASTEST_TEAM = 50.0
"""In m/s: a car on a motorway."""
_SAME_DB = 0.05
"""A power that is typed to a tenth of a dB is this near to the one that is worked out."""


def _listed(files: Any) -> Any:
    return [files] if isinstance(files, str) else files


TerrainFiles = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]


class Terrain(Section):
    """Files of ground heights, and the metres of trees or roofs that stand on the ground."""

    file: TerrainFiles
    clutter: Annotated[float, Field(ge=0, le=200)] = 0.0
    error: Annotated[float, Field(ge=0, le=100)] = MAP_ERROR
    sea_level: Annotated[float, Field(ge=_SEA_LEVELS[0], le=_SEA_LEVELS[1])] | None = None


class Gains(Section):
    """Where link gains come from. `table` is linear, in the order of the UAVs."""

    table: tuple[tuple[Annotated[float, Field(ge=0)], ...], ...] | None = None
    reported: Annotated[Literal["linear", "db", "rssi", "never"], AnyCase] = "linear"
    floor_db: float = -120.0
    both_ways: bool = False
    accept_linear: bool = False

    @property
    def needs_both_ends(self) -> bool:
        """Whether a link counts only if each end reports it."""
        return self.both_ways or self.reported == "rssi"


class Radio(Section):
    """How a signal weakens with distance. A data sheet fills in `reference_dbm` and the curve."""

    path_loss_exponent: Annotated[float, Field(ge=1, le=8)] = 2.0
    reference_dbm: Annotated[float, Field(ge=-200, le=200)] = 0.0
    range: Positive | None = None
    curve: tuple[tuple[float, float], ...] | None = None
    curve_in_db: bool = False
    margin_db: Annotated[float, Field(ge=0, le=40)] | None = None
    frequency_mhz: Annotated[float, Field(ge=FREQUENCIES[0], le=FREQUENCIES[1])] | None = None
    tx_power_dbm: Annotated[float, Field(ge=-50, le=70)] | None = None
    antenna_gain_dbi: Annotated[float, Field(ge=-30, le=50)] = 0.0
    rates: Annotated[tuple[tuple[float, float], ...], AfterValidator(checked_rates)] | None = None

    @field_validator("curve")
    @classmethod
    def _sound_curve(cls, rows: Any) -> Any:
        return None if rows is None else checked_curve(rows)

    @model_validator(mode="after")
    def _fill_in_power(self) -> "Radio":
        stated = "reference_dbm" in self.model_fields_set
        if self.tx_power_dbm is None:
            if self.antenna_gain_dbi or (self.rates and not stated):
                raise ValueError("a data sheet needs tx_power_dbm, the transmit power")
            return self
        if self.frequency_mhz is None:
            raise ValueError("a data sheet needs frequency_mhz, to work out the power that arrives")
        dbm = power_at_one_metre(self.tx_power_dbm, self.antenna_gain_dbi, self.frequency_mhz)
        if stated and abs(self.reference_dbm - dbm) > _SAME_DB:
            raise ValueError(
                f"reference_dbm is {self.reference_dbm:g}, but by tx_power_dbm, the antennas and "
                f"the frequency {dbm:.1f} dBm arrive over 1 m; leave reference_dbm out"
            )
        vars(self)["reference_dbm"] = dbm  # the section is frozen, but not yet in use
        return self

    @model_validator(mode="after")
    def _fill_in_curve(self) -> "Radio":
        if self.rates is None:
            return self
        curve = curve_of_rates(self.rates, self.reference_dbm, self.path_loss_exponent)
        # A copy of a scenario has both, and they agree.
        if self.curve and not (len(self.curve) == len(curve) and np.allclose(self.curve, curve)):
            raise ValueError("rates and curve both say how far the radio reaches; give only one")
        vars(self).update(curve=curve, curve_in_db=True)
        return self


class Network(Section):
    """The limits on the links, and how to choose them. These can change in flight."""

    links: Annotated[int, Field(ge=0)] | None = None
    max_diameter: Annotated[int, Field(ge=1)] | None = None
    max_power: Annotated[float, Field(gt=0)] | None = None
    max_degree: Annotated[int, Field(ge=1)] | None = None
    survivable: bool = False
    fixed: tuple[tuple[UavName, UavName], ...] = ()
    method: Annotated[str, AnyCase, AfterValidator(METHOD.checked)] = "auto"
    time_limit: Positive = 5.0
    warm_start: bool = True

    def budget(self, uavs: int) -> int:
        """Return the most links; by default the fewest that can do."""
        if self.links is not None:
            return self.links
        return uavs if self.survivable else uavs - 1


class Planning(Section):
    """When to plan again."""

    gain_change: Positive = 0.15
    keep_within: Share = 0.03
    power_reserve: Share = 0.15
    pose_timeout: Positive = 2.0
    gain_timeout: Positive = 3.0
    hold_out: NotNegative = 2.0
    reform: Annotated[Literal["when_worth_it", "always"], AnyCase] = "when_worth_it"
    without_ground: Positive | None = 300.0

    @field_validator("without_ground", mode="before")
    @classmethod
    def _for_ever(cls, seconds: Any) -> Any:
        return None if isinstance(seconds, str) and seconds.strip().lower() == "none" else seconds


class Shape(Section):
    """The place and size of the formation."""

    centre: Point3 = (0.0, 0.0, 25.0)
    radius: Positive = 50.0
    min_area: NotNegative = 0.0
    safe_distance: Positive = 3.0
    mode: Annotated[Literal["sweep", "relay"], AnyCase] = "sweep"
    follow_teams: bool = False

    @property
    def spacing(self) -> float:
        """The least distance between setpoints: room to settle without avoiding each other."""
        return self.safe_distance + 3.0


class Rotation(Section):
    """How the formation turns over the ground."""

    enabled: bool = True
    footprint: Positive = 15.0
    dwell: Positive = 6.0


class Walk(Section):
    """How a simulator moves a team: along `waypoints`, or else at random within `radius`.

    With `times`, it is at each waypoint at that scenario time. A file's `track` becomes both.
    """

    speed: Annotated[float, Field(gt=0, le=_FASTEST_TEAM)] = 1.0
    waypoints: Annotated[tuple[Point2, ...], Field(max_length=10_000)] = ()
    repeat: bool = False
    radius: Positive = 30.0
    times: tuple[NotNegative, ...] = ()

    @model_validator(mode="after")
    def _check_times(self) -> "Walk":
        if self.times and len(self.times) != len(self.waypoints):
            raise ValueError(
                f"give one time for each waypoint, not {len(self.times)} for {len(self.waypoints)}"
            )
        for before, after in pairwise(self.times):
            if after < before:
                raise ValueError(f"the times go backwards, from {before:g} to {after:g} s")
        return self


class Cluster(Section):
    """A ground team."""

    name: Label
    position: Point2
    address: Address | None = None
    pose_topic: Topic | None = None
    pose_type: Annotated[Literal["odometry", "navsatfix"], AnyCase] = "odometry"
    gains_topic: Topic | None = None
    walk: Walk | None = None
    antenna_height: Annotated[float, Field(ge=0, le=500)] = ANTENNA_HEIGHT
    rate_kbps: Positive | None = None

    @model_validator(mode="after")
    def _check_topic(self) -> "Cluster":
        for key in ("pose_topic", "gains_topic"):
            if "{" in (getattr(self, key) or ""):
                raise ValueError(f"a team's {key} has no '{{uav}}' or '{{id}}' to fill in")
        if self.pose_type == "navsatfix" and not self.pose_topic:
            raise ValueError("a team that reports in degrees needs a pose_topic to report on")
        if self.walk and not self.pose_topic:
            raise ValueError("a team that walks needs a pose_topic to tell where it is")
        if self.walk and self.walk.times[:1] == (0,) and self.walk.waypoints[0] != self.position:
            raise ValueError("at time 0 the team is at its position, but the first waypoint is not")
        return self


class Control(Section):
    """The formation law."""

    rate: Annotated[float, Field(ge=5, le=100)] = 10.0
    anchor: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    pose_timeout: Positive = 0.6
    drift_speed: Annotated[float, Field(ge=0, le=20)] | None = None
    law: Annotated[str, AnyCase, AfterValidator(LAW.checked)] = CONSENSUS


class Fence(Section):
    """What bounds every setpoint: a box, a polygon within it, and zones to keep out of."""

    east: Point2 = (-1e6, 1e6)
    north: Point2 = (-1e6, 1e6)
    altitude: Point2 = (2.0, 120.0)
    polygon: Polygon | None = None
    keep_out: tuple[Polygon, ...] = ()

    @field_validator("east", "north", "altitude")
    @classmethod
    def _ordered(cls, span: Point2) -> Point2:
        if span[0] >= span[1]:
            raise ValueError("give the lower limit first, then a higher one")
        return span

    @model_validator(mode="after")
    def _few_corners(self) -> "Fence":
        if (count := sum(map(len, (self.polygon or (), *self.keep_out)))) > MAX_CORNERS:
            raise ValueError(
                f"the polygons have {count:,} corners; simplify them to {MAX_CORNERS:,}"
            )
        return self

    @property
    def has_polygons(self) -> bool:
        """Whether there is more to the fence than its box."""
        return bool(self.polygon or self.keep_out)

    @property
    def area(self) -> Area:
        """Where UAVs may fly, seen from above."""
        return _area(self.keep_out, self.polygon, self.corners)

    @property
    def corners(self) -> tuple[Point3, Point3]:
        """The lowest and the highest corner."""
        return (
            (self.east[0], self.north[0], self.altitude[0]),
            (self.east[1], self.north[1], self.altitude[1]),
        )

    def room(self, centre: Point3) -> float:
        """Return the radius of the largest circle about `centre` inside the fence."""
        return float(self.area.clearance(centre))


_area = lru_cache(maxsize=4)(Area)  # it is asked for at every tick, and keeps its routes


class Simulation(Section):
    """The simulated world."""

    speed: Annotated[float, Field(gt=0, le=10)] = 1.0
    wind: Point3 = (0.0, 0.0, 0.0)
    gusts: NotNegative = 0.0
    gain_noise: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    radio_range: Positive | None = None
    shadowing_db: Decibels = 0.0
    shadowing_seconds: Positive = 5.0
    fading_db: Decibels = 0.0
    multipath: Annotated[Literal["rician", "rayleigh"], AnyCase] | None = None
    rician_k_db: Annotated[float, Field(ge=-20, le=40)] = 6.0
    stray_share: Share = 0.0
    stray_db: Annotated[float, Field(ge=-60, le=60)] = -15.0
    pose_noise: PoseError = 0.0
    pose_drift: PoseError = 0.0
    pose_delay: Annotated[float, Field(ge=0, le=2)] = 0.0
    events: Annotated[tuple[ScriptedEvent, ...], Field(max_length=10_000)] = ()
    model: str | None = None
    terrain_file: TerrainFiles | None = None
