"""How long each station can be held, and the warning that aircraft or packs will not last."""

import copy
import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._energy import Trip, Trips
from algconn_ros.backbone.relief._gauge import needed_charge
from algconn_ros.backbone.relief._homeward import HANDOVER_SECONDS, turning_charge
from algconn_ros.backbone.relief._messages import Charge, MissionState
from algconn_ros.backbone.relief._schedule import Station, first_gap
from algconn_ros.backbone.relief._spares import Spares
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import _quick_ground
from algconn_ros.words import _clock_time, counted, listed

START_SECONDS, ARMING_SECONDS = 8.0, 25.0
"""A relief takes this much longer than its way, to be linked at both ends. An autopilot takes the
second on top, for its checks, for arming, and for a slower climb."""
SPARE_SHARE, SPARE_SECONDS = 0.1, 10.0
"""A relief sets off this much earlier than it should need to, for giving way to others."""
WALKING_SHARE = 0.15
"""And this share earlier again if teams walk, since its station moves while it is on its way."""
OPERATOR_SECONDS = 60.0
"""An operator who must confirm a take-off is asked this much earlier again."""
AHEAD_SECONDS = 5.0
"""The ground sends a UAV home this long before the UAV would turn by itself."""
HORIZON = 12 * 3600.0
"""A flight without an end is forecast this far."""
FORECAST_SECONDS = 5.0
STEADY_SECONDS, ALL_CLEAR_SECONDS = 4.0, 120.0
"""A gap is told of once two forecasts agree, and taken back once it has stayed away for long."""
SOONER = 0.7
"""It is told of again if the time until it comes shrinks to this share of what was said."""
SAME_PLACE = 0.002
"""Trips are worked out for places on a grid, whose step is this share of a full pack's range."""


class Outlook:
    """What `look` has found. Times are in seconds from then.

    Attributes:
        holders, stations: The UAVs that hold a station, and those stations, in the same order.
        ready: From when each spare aircraft can take off.
        end: When the flight ends.
        shortage: The warning that stands, or "".
    """

    def __init__(self, port: Port, spares: Spares) -> None:
        scenario = self._scenario = port.scenario
        assert scenario.base
        self.holders: list[int] = []
        self.stations: list[Station] = []
        self.ready: list[float] = []
        self.end, self.shortage = HORIZON, ""
        self._port, self._spares, self._swap_time = port, spares, scenario.base.swap_time
        self._endurance = scenario.vehicles.endurance or math.inf
        self._step = SAME_PLACE * min(self._endurance, HORIZON) * scenario.vehicles.max_speed
        self._start = START_SECONDS + ARMING_SECONDS * scenario.vehicles.has_autopilot
        self._spare, self._forecast_at, self._told_gap = SPARE_SECONDS, -math.inf, math.inf
        walking = any(team.pose_topic for team in scenario.clusters)
        self._stretch = 1 + SPARE_SHARE + WALKING_SHARE * walking
        self._short, self._enough, self._told_late = Since(), Since(), set[int]()
        trips, base = Trips(scenario, _quick_ground(scenario)), np.array(scenario.base.position)

        @lru_cache(maxsize=256)
        def both_ways(east: int, north: int) -> tuple[Trip, Trip]:
            place = self._step * np.array([east, north]) + base
            return trips.out(base, place), trips.home(place, base)

        self._trips = lambda place: both_ways(*np.rint((place[:2] - base) / self._step).tolist())

    def must_leave(self, row: int, here: Array) -> bool:
        """Say whether a UAV can stay no longer."""
        return self._can_stay(self._spares.charge(row, self._port.now()), here) <= 0

    def is_worth_sending(self, row: int, tired: int) -> bool:
        """Say whether a spare's pack will do to relieve `tired`, or else for any sortie."""
        charge = self._spares.charge(row, self._port.now())
        if charge is None or tired not in self.holders:
            return charge is None or self._can_stay(charge, self._base) > 2 * self._start
        station = self.stations[self.holders.index(tired)]
        return station.holds > (1 - charge.left) * self._endurance

    def look(
        self,
        mission: MissionState,
        holders: Mapping[int, Array],
        reliefs: Mapping[int, tuple[int, Array]],
        vacant: Array,
        spares: Mapping[int, Array],
    ) -> None:
        """Work it all out.

        Args:
            holders: The place of each UAV that holds a station.
            reliefs: For each tired UAV whose relief is on the way, that relief and its position.
            vacant: The places of the stations that nobody holds.
            spares: The position of each aircraft that is at the base or on its way there.
        """
        now, packs = self._port.now(), copy.deepcopy(self._spares.packs)
        self._spare = SPARE_SECONDS + OPERATOR_SECONDS * mission.asks
        self.end = self._scenario.duration - mission.time if self._scenario.duration else HORIZON
        packs.shelf = [(time - now, number) for time, number in packs.shelf]
        self.holders, self.stations, self.ready = list(holders), [], []
        landings = [
            self._trips(here)[1].seconds for row, here in spares.items() if self._flies(row)
        ]
        too_late = math.inf  # when a station is left before the relief on its way has come
        for row, place in holders.items():
            self.stations.append(self._station(place, self._spares.charge(row, now)))
            if row in reliefs:
                station = self.stations[-1]
                fresh, position = reliefs[row]
                charge, flown = self._spares.charge(fresh, now), self._trips(position)[0]
                way = max(self._trips(place)[0].seconds - flown.seconds, 0.0)
                self.stations[-1] = self._station(place, charge)
                too_late = min(too_late, station.leaves if way > station.leaves else math.inf)
                landings.append(min(station.leaves, way + START_SECONDS) + station.back)
        self.ready += [self._spares.ready_in(row, now) for row in spares if not self._flies(row)]
        self.ready += [packs.swap(0, time + self._swap_time)[0] for time in sorted(landings)]
        self._tell_of_late_swaps(now)
        if now - self._forecast_at < FORECAST_SECONDS or mission.kept_down == tuple(self._all):
            return
        self._forecast_at, ready, stations = now, sorted(self.ready), list(self.stations)
        if len(vacant) > len(ready):
            needed, there = len(stations) + len(vacant), len(stations) + len(ready)
            cause = f"the teams need {counted(needed, 'relay')}, and only {there} can fly"
            self._tell(0.0, cause, mission.time)
            return
        for place in vacant:
            station = self._station(place, None)
            stations.append(station._replace(leaves=ready.pop(0) + station.out + station.holds))
        gap = first_gap(stations, ready, packs, self._swap_time, self.end)
        packs.limited = False
        if too_late < gap:
            gap, cause = too_late, "a relief has left too late"
        elif any(each.holds <= 0 for each in stations):
            cause = "a station is too far from the base for a pack to get there and back"
        elif (
            math.inf in ready or first_gap(stations, ready, packs, self._swap_time, self.end) > gap
        ):
            cause = "no charged pack will be left. Bring more packs, or charge faster"
        else:
            cause = "no aircraft will be ready. Another aircraft, or a quicker swap, would help"
        self._tell(gap if gap < self.end else math.inf, cause, mission.time)

    @property
    def _all(self) -> range:
        return range(len(self._scenario.uavs))

    @property
    def _base(self) -> Array:
        assert self._scenario.base
        return np.array(self._scenario.base.position)

    def _flies(self, row: int) -> bool:
        return row in self._spares.reports and not self._spares.is_down(row)

    def _can_stay(self, charge: Charge | None, place: Array) -> float:
        if charge is None:
            return math.inf
        way_home = needed_charge(charge, self._trips(place)[1].energy, self._endurance)
        turning = turning_charge(self._scenario, way_home, charge.drain)
        if self._scenario.vehicles.profile == "mavlink":  # its bridge would send it home then
            turning = max(turning, self._scenario.vehicles.low_battery + 0.01)
        return (charge.left - turning) / charge.drain - AHEAD_SECONDS

    def _station(self, place: Array, charge: Charge | None) -> Station:
        out, home = self._trips(place)
        holds = math.inf
        if self._scenario.vehicles.endurance:
            drain = charge.drain if charge else 1 / self._endurance  # the next pack is as this one
            holds = self._can_stay(Charge(1 - (out.energy + START_SECONDS) * drain, drain), place)
        return Station(
            leaves=self._can_stay(charge, place),
            out=out.seconds + self._start,
            lead=self._stretch * out.seconds + self._start + self._spare,
            back=HANDOVER_SECONDS + home.seconds,
            holds=holds,
        )

    def _tell(self, seconds: float, cause: str, time: float) -> None:
        """Warn of a gap so many seconds after the scenario `time`, if it is new or much nearer."""
        now, gap = self._port.now(), time + max(seconds, 0.0)
        steady = self._short.update(math.isfinite(gap), now) >= STEADY_SECONDS
        if self._enough.update(math.isinf(gap), now) >= ALL_CLEAR_SECONDS and self.shortage:
            self.shortage, self._told_gap = "", math.inf
            self._port.log_event("info", "the aircraft and the packs will last after all")
        if not steady:
            return
        when = f"at {gap:.0f} s ({_clock_time(gap)})" if seconds > 0 else "from now on"
        self.shortage = f"a gap in the backbone is coming {when}: {cause}"
        if (
            gap - time < SOONER * (self._told_gap - time)
            and gap < self._told_gap - ALL_CLEAR_SECONDS
        ):
            self._told_gap = gap
            self._port.log_event("warning", self.shortage)

    def _tell_of_late_swaps(self, now: float) -> None:
        late = {row for row in self._all if self._spares.overdue(row, now)}
        if new := [self._scenario.names[row] for row in sorted(late - self._told_late)]:
            self._port.log_event("warning", f"still waiting for a charged pack: {listed(new)}")
        self._told_late = late
