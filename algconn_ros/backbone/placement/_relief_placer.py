"""Relays from a base: some hold stations, and some are on their way to relieve one."""

import math
from dataclasses import replace

import numpy as np

from algconn_ros.backbone.placement.landscape import (
    LEG_SECONDS,
    SPEED_SHARE,
    LandscapePlacer,
)
from algconn_ros.backbone.placement.relay import SEARCH_SECONDS
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.relief._base import lanes
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.relays.chains import connect_teams
from algconn_ros.formation.relays.goals import EXACT_TEAMS
from algconn_ros.formation.relays.graph import RelayProblem
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.moves import Moves
from algconn_ros.formation.relays.survey import MARGIN_SHARES, Survey
from algconn_ros.formation.terrain_following import level_speeds
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import team_antennas
from algconn_ros.scenario.model import Scenario

BESIDE = 2.0
"""A relief within this many of the formation's spacings has the tired UAV's links."""
AHEAD_SECONDS, AHEAD_SHARE = 240.0, 0.25
"""Relays are also counted for where the teams will be when one more could have come, walking
straight on. That is at most this share of a hop away."""
OFF_GRID_SHARE = 0.97
"""Of the longest safe hop. Relays that are steered by λ2 do not even their hops out exactly."""


class ReliefPlacer(LandscapePlacer):
    """`relief/_dispatch.py` sets the `errands`, and describes them."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.errands: dict[int, int | None] = {}
        self._lane = lanes(scenario)[0] - self._centre[2]
        self._counted_at = -math.inf
        self._counted_for: tuple[object, Array] | None = None

    @property
    def members(self) -> tuple[int, ...]:
        """The UAVs of the plan."""
        return self._plan.members if self._plan else ()

    def fewest(self, now: float) -> Array | None:
        """Return places for the fewest relays that join the teams; None if nothing has changed."""
        if now - self._counted_at < SEARCH_SECONDS:
            return None
        self._counted_at, land = now, self._landscape()
        walks = self.team_tracks.velocities if self.team_tracks else 0.0 * self._teams
        both = np.array([self._teams] * 2)
        both[1] += limited(AHEAD_SECONDS * walks, AHEAD_SHARE * land.reach)
        before, self._counted_for = self._counted_for, (land, both)
        if before and before[0] is land and np.array_equal(before[1], both):
            return None
        return max((self._fewest_for(teams) for teams in both[: 1 + walks.any()]), key=len)

    def place_of(self, row: int) -> Array:
        """Return the level place that a UAV holds, or is on its way to."""
        if self._goal and row in self._relays:
            return self._goal.relays[self._relays.index(row)]
        return self._positions[row, :2]

    def is_beside(self, fresh: int, tired: int) -> bool:
        """Say whether a relief has arrived, and has a planned link."""
        apart = math.dist(self._positions[fresh], self._positions[tired])
        linked = bool(self._plan and self._plan.weights[fresh].any())
        return linked and apart <= BESIDE * self._scenario.shape(self._position_error).spacing

    def hand_over(self, tired: int, fresh: int) -> None:
        """Give one UAV's station to another, so that no other relay need move."""
        if not (self._aim and self._goal and tired in self._relays and fresh in self.members):
            return
        relays = [fresh if row == tired else row for row in self._relays]
        places = self._aim.places[np.argsort(relays)]
        self._relays, self._search = sorted(relays), None
        self._aim, self._goal = (
            replace(self._aim, places=places),
            replace(self._goal, relays=places),
        )

    def strain(self, rows: list[int]) -> float:
        """Return the longest hop that these UAVs need to join the teams. At 1 it has the margin."""
        land, count = self._landscape(), len(self._teams)
        uavs = self._paths.antennas(self._positions[rows, :2], self._positions[rows, 2])
        lengths = self._layouts(self._teams).to_nodes(uavs, uavs)
        paths = lengths[:, count:] * (1 - np.eye(len(rows)))
        for via in range(len(rows)):  # afterwards each entry is the longest hop of the best path
            paths = np.minimum(paths, np.maximum(paths[:, via, None], paths[via]))
        to_teams = np.maximum(paths[..., None], lengths[:, :count]).min(axis=1, initial=np.inf)
        return float(to_teams.max(axis=1).min(initial=np.inf)) / land.safe_reach

    def _serving(self, plan: Plan) -> list[int]:
        rows = sorted(super()._serving(plan))
        return [row for row in rows if row not in self.errands] or rows

    def _obstacles(self, relays: list[int]) -> Array:
        """Leave out the UAVs in the lanes, which pass over and under the stations."""
        obstacles = np.ones(len(self._positions), dtype=bool)
        obstacles[relays] = False
        if self._ages is not None:
            low = self._positions[:, 2] < self._centre[2] / 2
            obstacles &= low | (self._ages > self._scenario.planning.pose_timeout)
        return self._positions[obstacles]

    def _fly_to(self, relays: list[int], present: Array, ends: Array) -> None:
        super()._fly_to(relays, present, ends)
        vehicles, ground = self._scenario.vehicles, self._paths.ground
        for row, tired in self.errands.items():
            if tired is None or row in relays or row not in self.members:
                continue
            leg, swing = LEG_SECONDS * vehicles.max_speed, vehicles.lag * vehicles.max_speed
            start, goal = self._glide.points[[row, tired], :2] + self._centre[:2]
            end = Moves(self._layouts(self._teams), leg, swing)._towards(start, goal)
            self._targets[row] = *(end - self._centre[:2]), self._lane
            if ground is not None:
                climb = SPEED_SHARE * vehicles.response * vehicles.max_climb_rate
                speeds = level_speeds(ground, start[None], end[None], self._speeds[row], climb)
                self._speeds[row] = speeds[0]

    def _layouts(self, teams: Array) -> Layouts:
        land = replace(self._landscape(), correction=self.map_check.surprises or None)
        antennas = team_antennas(self._scenario, self._paths, teams)
        return Layouts(land=land, teams=antennas[:, None], teams_forward=False)

    def _fewest_for(self, teams: Array) -> Array:
        """Return the places with as much of the margin as can be had, for as many teams."""
        middle = np.tile(np.median(self._teams, axis=0), (len(self._scenario.uavs), 1))
        grid = self._grid_around(self._teams[self._within_reach(middle)])
        if not len(grid.places):
            return np.zeros((0, 2))
        layouts = self._layouts(teams)
        survey = Survey(layouts, grid, self._random, EXACT_TEAMS)
        for share in MARGIN_SHARES:
            if len((tree := survey.finder(share).tree()).teams) == len(teams):
                break
        places = grid.places[tree.places, :2]
        joined = replace(layouts, teams=layouts.teams[tree.teams])
        return places if self._ground else self._thinned(joined, places)

    def _thinned(self, layouts: Layouts, places: Array) -> Array:
        """Return fewer places that keep the margin on flat ground, if there are any off the grid.

        The grid rounds each hop down, which along a chain adds up to a whole relay.
        """
        land, count = layouts.land, len(layouts.teams)
        reach = OFF_GRID_SHARE * land.safe_reach
        teams = layouts.teams[:, 0, :2]
        site = RelayProblem(
            teams=teams, radio=land.radio, reach=reach, altitude=land.altitude, teams_forward=False
        )
        while len(places) > 1:
            fewer = connect_teams(site, len(places) - 1, self._random)
            if fewer is None or not land.allows(fewer).all():
                break
            safe = layouts.lengths(land.lifted(fewer)) <= land.safe_reach  # as the radios report
            if not layouts.groups(safe)[:, :count].all(axis=1).any():
                break
            places = fewer
        return places
