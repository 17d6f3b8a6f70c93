"""A whole scenario, and the checks that span its sections."""

import math
from collections import Counter
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator, model_validator

from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._home_base import PAD_SPACINGS, Base
from algconn_ros.scenario._receiver_floor import with_receiver_floor
from algconn_ros.scenario.autopilots import check_autopilots, with_autopilot_defaults
from algconn_ros.scenario.base import MAX_UAVS, Label, NotNegative, Section
from algconn_ros.scenario.modes import MODES, PlacementMode
from algconn_ros.scenario.places import Origin, in_metres
from algconn_ros.scenario.routing import Routing
from algconn_ros.scenario.sections import (
    TERRAIN_MARGIN_DB,
    Cluster,
    Control,
    Fence,
    Gains,
    Network,
    Planning,
    Radio,
    Rotation,
    Shape,
    Simulation,
    Terrain,
)
from algconn_ros.scenario.vehicles import GPS_ERROR, Uav, Vehicles

VERSION = 1
RANDOM_GAINS = (5.0, 80.0)
"""The range from which gains are drawn where the scenario has no table."""
WIND_FELT = 0.05
"""The share of the wind that a multirotor's velocity loop does not reject."""
LEAST_DRIFT = 0.02
"""Even a vehicle that holds its position follows the wandering of its GPS fix (m/s)."""
ERROR_SIGMAS = 2.0
"""Each UAV is given this many standard deviations of its position error as extra room. Between two
UAVs with independent errors that is 2.8 of their difference, on top of avoidance's own margin."""
ZONE_MARGIN = 2.0
"""Avoidance pushes a UAV back at 1 m from a polygon. Setpoints keep a metre more, to be at rest."""


class Scenario(Section):
    """Everything that a flight needs to know."""

    version: int = VERSION
    name: Label = "unnamed"
    seed: Annotated[int, Field(ge=0)] = 0
    duration: NotNegative = 0.0
    frame: Label = "map"
    origin: Origin | None = None
    uavs: Annotated[tuple[Uav, ...], Field(min_length=1, max_length=MAX_UAVS)]
    gains: Gains = Gains()
    radio: Radio = Radio()
    network: Network = Network()
    planning: Planning = Planning()
    formation: Shape = Shape()
    rotation: Rotation = Rotation()
    clusters: Annotated[tuple[Cluster, ...], Field(max_length=200)] = ()
    vehicles: Vehicles = Vehicles()
    control: Control = Control()
    fence: Fence = Fence()
    terrain: Terrain | None = None
    routing: Routing = Routing()
    simulation: Simulation = Simulation()
    base: Base | None = None

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, values: Any) -> Any:
        if isinstance(values, dict) and str(values.get("version", VERSION)) != str(VERSION):
            raise ValueError(
                f"this release reads scenario version {VERSION}, not {values['version']}"
            )
        return with_autopilot_defaults(with_receiver_floor(in_metres(values)))

    @field_validator("uavs", mode="before")
    @classmethod
    def _from_count(cls, uavs: Any) -> Any:
        if not isinstance(uavs, int | str):
            return uavs
        count = str(uavs).strip()
        if not (count.isdecimal() and len(count) < 9 and 1 <= int(count) <= MAX_UAVS):
            raise ValueError(f"give a list of names or a count from 1 to {MAX_UAVS}, not {uavs!r}")
        return [f"uav{number + 1}" for number in range(int(count))]

    @model_validator(mode="after")
    def _check_names(self) -> "Scenario":
        check_autopilots(self.uavs, self.vehicles)
        if self.origin is None and any(team.pose_type == "navsatfix" for team in self.clusters):
            raise ValueError("teams that report in degrees need 'origin', or a centre in degrees")
        topics = [
            self.vehicles.topic(uav, kind)
            for uav in self.uavs
            for kind in ("pose", "gains", "command")
        ]
        for team in self.clusters:
            topics += filter(None, (team.pose_topic, team.gains_topic))
        for what, names in (
            ("UAV", self.names),
            ("cluster", [cluster.name for cluster in self.clusters]),
            ("topic", topics + [f"{name}/setpoint" for name in self.names]),
        ):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"the {what} name {name!r} is used {count} times")
        named: list[tuple[str, tuple[str, ...]]]
        named = [("network.fixed", pair) for pair in self.network.fixed]
        named += [("simulation.events", event.names) for event in self.simulation.events]
        for where, names in named:
            for name in set(names) - set(self.names):
                raise ValueError(f"{where} names {name!r}, which is not in 'uavs'")
        return self

    @model_validator(mode="after")
    def _check_network(self) -> "Scenario":
        n, table, links = len(self.uavs), self.gains.table, self.network.budget(len(self.uavs))
        if table is None and self.gains.reported == "never":
            raise ValueError("radios that never report gains need a gains.table")
        if table is not None and {len(table), *map(len, table)} != {n}:
            raise ValueError(f"gains.table must have {n} rows of {n}, one for each UAV")
        if links < n - 1:
            raise ValueError(f"network.links is {links}, but {n} UAVs need at least {n - 1} links")
        if any(a == b for a, b in self.network.fixed):
            raise ValueError("network.fixed joins a UAV to itself")
        Problem(gains=self.gain_table(), links=links)
        return self

    @model_validator(mode="after")
    def _check_room(self) -> "Scenario":
        check_terrain(self)
        centre, (floor, ceiling) = self.formation.centre, self.fence.altitude
        if not floor <= centre[2] <= ceiling:
            raise ValueError(
                f"formation.centre is {centre[2]:g} m high, outside fence.altitude "
                f"({floor:g} to {ceiling:g} m)"
            )
        # A scenario from before vehicles had an error by default must still open.
        assumed = self.vehicles.has_autopilot and self.vehicles.position_error == GPS_ERROR
        needed = (self.formation if assumed else self.shape()).spacing * math.sqrt(len(self.uavs))
        room = self.fence.room(centre)
        if room < 0 and self.fence.has_polygons:
            raise ValueError("formation.centre lies outside the fence, or in a keep-out zone")
        if room < needed:
            edges = "the fence" + " and every keep-out zone" * bool(self.fence.keep_out)
            raise ValueError(
                f"{edges} must be at least {math.ceil(needed)} m from formation.centre on every "
                f"side to keep {len(self.uavs)} UAVs apart, not {math.floor(max(room, 0))} m"
            )
        return self

    @model_validator(mode="after")
    def _check_relays(self) -> "Scenario":
        if not self.placement_mode.joins_teams:
            return self
        if not self.clusters:
            raise ValueError("formation.mode: relay needs ground teams under 'clusters'")
        height, radio = self.formation.centre[2], self.radio
        silent = [metres for metres, gain in radio.curve or () if gain == 0]
        ends = [radio.range or math.inf, *silent, *(row[0] for row in (radio.curve or ())[-1:])]
        if height >= min(ends):
            raise ValueError(
                f"no team would hear a relay: formation.centre is {height:g} m high, and the "
                f"radio reaches {min(ends):g} m"
            )
        return self

    @model_validator(mode="after")
    def _check_base(self) -> "Scenario":
        if (base := self.base) is None:
            return self
        n = len(self.uavs)
        if not self.placement_mode.joins_teams:
            raise ValueError("a base relieves relays, so it needs 'formation.mode: relay'")
        if self.vehicles.profile not in ("generic", "mavlink"):
            raise ValueError(
                f"nothing here can launch vehicles of the profile {self.vehicles.profile}, so a "
                "base needs 'profile: mavlink'"
            )
        if base.packs is not None and base.packs < n:
            raise ValueError(
                f"base.packs is {base.packs}, but it also counts the packs in the {n} aircraft"
            )
        corner = PAD_SPACINGS * self.shape().spacing * (math.ceil(math.sqrt(n)) - 1) / math.sqrt(2)
        if self.fence.room((*base.position, 0.0)) < (needed := corner + self.zone_margin):
            raise ValueError(
                f"base.position must lie {needed:.0f} m inside the fence and clear of every "
                f"keep-out zone, to give {n} aircraft a pad each"
            )
        return self

    @property
    def _returns_home(self) -> bool:
        """Whether UAVs fly home by themselves: to a base, or for their battery."""
        return self.base is not None or self.vehicles.endurance is not None

    def shape(self, position_error: float = 0.0) -> Shape:
        """Return `formation` with room for the stated position error, or for a larger one."""
        error = max(position_error, self.vehicles.position_error)
        distance = self.formation.safe_distance + 2 * ERROR_SIGMAS * error
        return self.formation.model_copy(update={"safe_distance": distance})

    @property
    def relays_in_landscape(self) -> bool:
        """Whether relays must heed hills, zones, teams' reports or a base. They move in legs."""
        reporting = any(team.gains_topic for team in self.clusters)
        uneven = self.terrain is not None or self.fence.has_polygons or reporting
        return (uneven or self.base is not None) and self.placement_mode.joins_teams

    @property
    def margin_db(self) -> float:
        """What the links that the teams depend on should be able to lose."""
        default = TERRAIN_MARGIN_DB if self.terrain else 0.0
        return default if self.radio.margin_db is None else self.radio.margin_db

    @property
    def zone_margin(self) -> float:
        """How far (m) setpoints and routes stay from a polygon's edges."""
        return ZONE_MARGIN + ERROR_SIGMAS * self.vehicles.position_error

    @property
    def placement_mode(self) -> PlacementMode:
        """The traits of `formation.mode`."""
        return MODES[self.formation.mode]

    @property
    def drift_speed(self) -> float:
        """The speed (m/s) at which a UAV that nobody steers may be carried off."""
        if self.control.drift_speed is not None:
            return self.control.drift_speed
        wind = math.hypot(*self.simulation.wind) + self.simulation.gusts
        return max(LEAST_DRIFT, WIND_FELT * wind)

    @property
    def names(self) -> tuple[str, ...]:
        """The UAVs' names. Their order numbers the rows of every array."""
        return tuple(uav.name for uav in self.uavs)

    def row(self, name: str) -> int:
        """Return the row of the UAV with this name."""
        if name not in self.names:
            raise InputError(f"unknown UAV {name!r:.70}; they are {', '.join(self.names)}")
        return self.names.index(name)

    def gain_table(self) -> Array:
        """Return the table's gains. Without one they are random, or for relays all 1."""
        if self.gains.table is not None:
            return np.array(self.gains.table)
        if self.placement_mode.weights_by_distance:
            return 1 - np.eye(len(self.uavs))
        return random_gains(len(self.uavs), self.seed)


def check_terrain(scenario: Scenario) -> None:
    """Raise `ValueError` if a key that terrain needs is missing. No file is read."""
    if scenario.terrain is None:
        if scenario.simulation.terrain_file:
            raise ValueError("simulation.terrain_file needs a map to differ from: terrain.file")
        return
    if scenario.origin is None:
        raise ValueError(
            "terrain needs to know where: give 'origin' or formation.centre in degrees"
        )
    if scenario.radio.frequency_mhz is None:
        raise ValueError("terrain needs radio.frequency_mhz, to work out what hills take")
    lowest = scenario.fence.altitude[0] + scenario.terrain.clutter
    if scenario.formation.centre[2] < lowest:
        raise ValueError(
            f"formation.centre is {scenario.formation.centre[2]:g} m above the ground, but "
            f"terrain.clutter and the floor of fence.altitude take {lowest:g} m"
        )


def random_gains(n: int, seed: int) -> Array:
    """Return a symmetric matrix of gains drawn evenly from `RANDOM_GAINS`."""
    upper = np.triu(np.random.default_rng(seed).uniform(*RANDOM_GAINS, (n, n)), 1)
    return upper + upper.T
