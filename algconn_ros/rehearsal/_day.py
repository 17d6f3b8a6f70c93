"""The plan for a day with a base: its sorties, each team's service, and each gap, by the truth."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from algconn_ros.backbone.relief._dispatch import LOST_SECONDS, NOBODY, Dispatcher
from algconn_ros.backbone.relief._energy import Trips
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._data_sheet import team_rates
from algconn_ros.radio.paths import radio_paths, team_antennas
from algconn_ros.rehearsal._fleet_bound import FleetBound
from algconn_ros.rehearsal._flight import Flight
from algconn_ros.rehearsal._referee import Referee
from algconn_ros.rehearsal._truth import parts_reached, teams_joined

Record = dict[str, Any]

SAMPLE_SECONDS, SURVEY_SECONDS = 0.5, 10.0
"""Who reaches the first team is looked at this often; rates, stations and losses more seldom."""
WAITING_SHARE = 0.01
"""A fleet is too small if stations wait for an aircraft for more than this share of the day. When
the teams suddenly need one more relay, even a good fleet may be in the middle of a swap."""
START_SECONDS = 120.0
"""The day counts once all are connected, or else after this long and twice the longest way."""


class Day:
    """Watches a flight after its referee."""

    def __init__(self, flight: Flight, referee: Referee, duration: float) -> None:
        scenario, teams = flight.scenario, len(flight.scenario.clusters)
        assert flight.world._batteries
        self._flight, self._referee, self._scenario = flight, referee, scenario
        self._batteries, self._duration = flight.world._batteries, duration
        self._paths = radio_paths(scenario, true=True)
        self._trips, self._bound = (
            Trips(scenario, self._paths.ground),
            FleetBound(scenario, duration),
        )
        self._sampled_at = self._surveyed_at = -math.inf
        self._arrival, self._waited, self._unrelieved = math.inf, 0.0, 0
        assert scenario.base
        base = np.array(scenario.base.position)
        ways = [
            self._trips.out(base, np.array(team.position)).seconds for team in scenario.clusters
        ]
        # A team that cannot be reached must not hide how the others fare.
        self._longest_start = 2 * max(ways) + START_SECONDS
        self._counts_from = min(self._longest_start, duration / 2)
        self._samples, self._connected = 0, np.zeros(teams)
        self._left_empty, self._late_until, self._blamed_until = False, -math.inf, -math.inf
        self._rates: list[Array] = []
        self._gaps: list[Record] = []
        self._open: dict[int, tuple[Record, Counter[str]]] = {}
        self._stations: defaultdict[int, list[Array]] = defaultdict(list)  # by sortie
        self._relieves: dict[int, str] = {}
        self._worst_loss: Record | None = None
        flight.watchers.append(self._watch)

    @property
    def ran_short(self) -> bool:
        """Whether a station has been left empty for want of an aircraft or a pack."""
        return bool(self._left_empty or self._waited > WAITING_SHARE * self._duration)

    def record(self) -> Record:
        """Return it all as plain data. Times are scenario seconds."""
        assert self._scenario.base
        aircraft, flown = len(self._scenario.uavs), [each.pack for each in self._batteries.sorties]
        return {
            "seed": self._scenario.seed,
            "aircraft": aircraft,
            "packs": self._scenario.base.packs or max([aircraft, *flown]),
            "enough": not self.ran_short and math.isfinite(self._arrival),
            **self._bound.record(),
            "arrival": self._arrival if math.isfinite(self._arrival) else None,
            "sorties": [self._sortie(number) for number in range(len(self._batteries.sorties))],
            "teams": [self._team(row) for row in range(1, len(self._connected))],
            "gaps": self._gaps,
            "worst_loss": self._worst_loss,
        }

    @property
    def _dispatcher(self) -> Dispatcher | None:
        placement = self._flight.planning_on(self._flight.ground)[1]
        return placement and placement._dispatcher

    def _watch(self) -> None:
        time, dispatcher = self._flight.scenario_time, self._dispatcher
        if not 0 < time < self._duration or time - self._sampled_at < SAMPLE_SECONDS - 1e-6:
            return
        seconds, self._sampled_at = min(time - self._sampled_at, 2 * SAMPLE_SECONDS), time
        if dispatcher:
            self._waited += seconds * (dispatcher.waiting and bool(self._batteries.sorties))
            self._follow_reliefs(dispatcher, time)
        contacts = self._flight.team_contacts() & self._referee.serving
        reached = parts_reached(contacts, self._referee.working)
        connected = (reached & reached[0]).any(axis=1)
        if connected.all():
            if self._open:  # the gap of a late relief is over
                self._late_until = -math.inf
            self._arrival = min(self._arrival, time)
            self._counts_from = min(self._counts_from, time)
        if time >= self._counts_from:
            self._samples += 1
            self._connected += connected
            self._follow_gaps(connected, contacts, time)
        if time - self._surveyed_at >= SURVEY_SECONDS:
            self._surveyed_at = time
            self._survey(contacts, time)

    def _follow_reliefs(self, dispatcher: Dispatcher, time: float) -> None:
        """Tell a relief that had to wait for an aircraft from one whose station had moved off."""
        outlook = dispatcher._outlook
        none_ready = min(outlook.ready, default=math.inf) > 0
        for station in outlook.stations:
            if station.holds <= 0 or (none_ready and station.leaves < station.lead):
                self._blamed_until = max(self._blamed_until, time + station.lead)
        if dispatcher.unrelieved > self._unrelieved:
            self._late_until = time + self._longest_start
            self._left_empty |= time <= self._blamed_until
        self._unrelieved = dispatcher.unrelieved

    def _follow_gaps(self, connected: np.ndarray, contacts: np.ndarray, time: float) -> None:
        for row in range(1, len(connected)):
            if connected[row]:
                self._open.pop(row, None)
                continue
            if row not in self._open:
                name, place = self._scenario.clusters[row].name, self._flight.walkers.positions[row]
                self._gaps.append({"team": name, "start": round(time, 1), **self._place(place)})
                self._open[row] = self._gaps[-1], Counter()
            gap, causes = self._open[row]
            causes[self._cause(row, contacts)] += 1
            gap["seconds"] = round(time - gap["start"] + SAMPLE_SECONDS, 1)
            gap["cause"] = causes.most_common(1)[0][0]

    def _cause(self, row: int, contacts: np.ndarray) -> str:
        flight, dispatcher = self._flight, self._dispatcher
        if (self._batteries.airborne & ~flight.radios.speaking).any():
            return "a UAV was lost"
        if not flight.radios.ground_on:
            return "the ground station was lost, so no relay was moved or relieved"
        if self._referee.orders.holding.any() or self._referee.orders.landing.all():
            return "no aircraft was ready" if dispatcher and dispatcher.waiting else "an order"
        if dispatcher and dispatcher.waiting:
            return "no aircraft was ready"
        if flight.scenario_time < self._late_until:
            return "a relay had to leave before its relief had come"
        if teams_joined(contacts[[0, row]], flight.radios.up & self._referee.serving):
            return "the links were being changed"
        if not contacts[row].any():
            return "no relay was in range of the team"
        return "the relays were out of range of each other, or of the first team"

    def _survey(self, contacts: np.ndarray, time: float) -> None:
        flight, dispatcher, positions = self._flight, self._dispatcher, self._flight.fleet.positions
        if time >= self._counts_from and self._scenario.radio.rates:
            antennas = team_antennas(self._scenario, self._paths, flight.walkers.positions)
            to_teams = np.where(contacts, self._paths.lengths(antennas[:, None], positions), np.inf)
            among = np.where(self._referee.working, self._paths.among(positions), np.inf)
            if (rates := team_rates(self._scenario, to_teams, among)) is not None:
                self._rates.append(rates)
        if dispatcher is None:
            return
        for number, sortie in enumerate(self._batteries.sorties):
            if math.isnan(sortie.landing) and sortie.row in dispatcher.holders:
                self._stations[number].append(positions[sortie.row, :2].copy())
            elif math.isnan(sortie.landing) and dispatcher._relieves[sortie.row] != NOBODY:
                self._relieves[number] = self._scenario.names[dispatcher._relieves[sortie.row]]
        if time >= self._arrival and 0 < len(dispatcher.holders) == dispatcher.needed:
            self._bound.add(positions[dispatcher.holders])
        self._weigh_losses(dispatcher, contacts, time)
        self._bound.at_least(dispatcher.needed)

    def _weigh_losses(self, dispatcher: Dispatcher, contacts: np.ndarray, time: float) -> None:
        """Note the loss that would part the teams for longest, if the others did not close up."""
        flight, serving, base = self._flight, self._referee.serving, self._scenario.base
        assert base
        wait = max(min(dispatcher._outlook.ready, default=math.inf), LOST_SECONDS)
        for row in dispatcher.holders if self._referee.joined else ():
            left = serving & (np.arange(len(serving)) != row)
            if teams_joined(contacts & left, flight.radios.up & left & left[:, None]):
                continue
            way = self._trips.out(np.array(base.position), flight.fleet.positions[row]).seconds
            seconds = round(min(wait + way, self._duration - time))
            if self._worst_loss is None or seconds > self._worst_loss["seconds"]:
                name = self._scenario.names[row]
                self._worst_loss = {"uav": name, "at": round(time), "seconds": seconds}

    def _sortie(self, number: int) -> Record:
        sortie, started = self._batteries.sorties[number], self._flight.started
        stations, landed = self._stations[number], not math.isnan(sortie.landing)
        return {
            "uav": self._scenario.names[sortie.row],
            "pack": sortie.pack,
            "takeoff": round(max(sortie.takeoff - started, 0.0), 1),
            "landing": round(sortie.landing - started, 1) if landed else None,
            "charge_left": round(sortie.charge, 3),
            "relieves": self._relieves.get(number, ""),
            **self._place(np.median(stations, axis=0) if stations else None),
        }

    def _team(self, row: int) -> Record:
        team, rates = self._scenario.clusters[row], np.array([each[row] for each in self._rates])
        met = float((rates >= team.rate_kbps).mean()) if team.rate_kbps and len(rates) else None
        return {
            "team": team.name,
            "connected": self._connected.item(row) / max(self._samples, 1),
            "needs_kbps": team.rate_kbps,
            "median_kbps": float(np.median(rates)) if len(rates) else None,
            "need_met": met,
        }

    def _place(self, place: Array | None) -> Record:
        found: Record = dict.fromkeys(("east", "north", "latitude", "longitude"))
        if place is not None:
            found["east"], found["north"] = map(round, place.tolist())
        if place is not None and (origin := self._scenario.origin):
            degrees = to_latitude_longitude(place, (origin.latitude, origin.longitude))
            found["latitude"], found["longitude"] = np.round(degrees, 5).tolist()
        return found
