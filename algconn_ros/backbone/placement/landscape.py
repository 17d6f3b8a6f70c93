"""Relays over time, among hills and keep-out zones, or for teams that report their own links.

Heights here are above the ground below, as in the `Reference`.
"""

import math
from dataclasses import replace

import numpy as np

from algconn_ros.backbone.placement.map_check import MapCheck
from algconn_ros.backbone.placement.relay import (
    SEARCH_SECONDS,
    SILENCE,
    URGENT_SEARCH_SECONDS,
    RelayPlacerBase,
)
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.team_tracks import _VELOCITY_SECONDS, _WALKING
from algconn_ros.formation._pacing import Paced, Steps
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.relays.chains import MAX_RELAYS, relays_along_a_tree
from algconn_ros.formation.relays.flight import RelayTargets
from algconn_ros.formation.relays.forecast import Forecast
from algconn_ros.formation.relays.goals import Goal, GoalSearch, Risk
from algconn_ros.formation.relays.landscape import Landscape, PlaceGrid
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.moves import ARRIVED, Moves, SeparateTrajectories
from algconn_ros.formation.terrain_following import level_speeds
from algconn_ros.geo.polygons import Area
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import team_antennas
from algconn_ros.radio.surprises import SHORTER
from algconn_ros.scenario.model import Scenario

MOST_PLACES, MOST_PAIRS = 1200, 120_000
"""Of the grid, so that making it holds up the placement for no more than about 0.3 s."""
LEG_SECONDS, LEG_SHARE = 8.0, 0.15
"""A leg is so long at full speed, which gives the planner time to change links before they fail.
It is at most this share of a hop."""
LOOK_AHEAD = (30.0, 60.0)
"""Links keep their margin also where a team will be in so many seconds, walking straight on."""
LOOK_AHEAD_SHARE = 0.1
"""That is at most this share of a hop away."""
CRUISE_SHARE = 0.65
"""Of the speed limit: what relays make good over hills, where the rate of climb holds them back."""
TRACK_SECONDS = 3.0
"""How often the goal follows the teams. The next legs are checked at every update."""
STUCK_SECONDS = 5.0
"""A goal towards which no relay may move for this long is given up."""
WITHOUT_MARGIN_SECONDS = 20.0
"""After this long, in which five searches have found no better places, the operator is told."""
LAGGING = (6.0, 20.0)
"""As a relay falls so many metres behind its waypoint, that slows from full speed to a stop."""
ASTRAY = 40.0
"""A relay this far (m) beside its waypoint, as after a pilot took over, starts afresh there."""
SPEED_SHARE = 0.85
"""Of the speed and of the rate of climb that the vehicles reach. The rest is for catching up."""
REACH_STEP = 0.08
"""The share by which the radios' reach must change to count, since the grid is then made anew."""
DRIFT = 3.0
"""Relays stand for long, so they keep this much (m) further from a zone, for the wind."""
LONGEST_REACH = 1e5
FARTHER_HOPS = 4
"""The grid takes in teams that so many more relays might reach, to say how many are lacking."""


class LandscapePlacer(RelayPlacerBase):
    """Chooses places on a grid, and leads each relay there in legs that keep the teams joined."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.map_check = MapCheck(scenario, self.warnings)
        self._glide: SeparateTrajectories = SeparateTrajectories(
            self._glide.points, scenario.vehicles
        )
        self._area = _reachable_area(scenario, self._paths.ground)
        self._land: Landscape | None = None
        self._grid: PlaceGrid | None = None
        self._off_the_map: set[str] = set()
        self._aim: Goal | None = None
        self._search: Paced[Goal] | None = None
        self._ground = self._paths.ground
        self._speeds = np.zeros(len(scenario.uavs))
        self._team_trail = self._teams.copy()
        self._tracked_at = self._moved_at = -math.inf
        self._margin_warning_at = WITHOUT_MARGIN_SECONDS

    def carry_on(self, plan: Plan, reference: Reference) -> None:
        super().carry_on(plan, reference)
        assert self._goal is not None
        self._aim = Goal(self._goal.relays, self._goal.teams, more_uavs=self._goal.more_uavs)
        self._searched_at = self._moved_at = math.inf  # the first update sets them to its time

    def _lead_on(self, plan: Plan, seconds: float) -> None:
        behind = self._positions - self._centre - self._glide.points
        pace = np.interp(np.sqrt(np.vecdot(behind, behind)), LAGGING, (1.0, 0.0))
        self._glide.step(self._targets, self._speeds * pace, seconds)

    def _update(self, plan: Plan, now: float, seconds: float) -> None:
        self._fetch_waypoints()
        self._draw_near()
        land, teams = self._landscape(), self._team_antennas(seconds)
        uavs = self._paths.antennas(self._positions[:, :2], self._positions[:, 2])
        # If no UAV is heard the fault is on the ground, and silent teams say nothing of the map.
        heard = np.zeros(len(uavs), dtype=bool)
        heard.put(plan.members, True)
        heard &= self._ages is not None and self._ages <= SILENCE
        bad_news = self.map_check.compare(land, teams[:, 0], uavs, heard, now)
        relays = self.map_check.in_touch(self._serving(plan), now)
        self._warn_of_teams_off_the_map()
        layouts = Layouts(
            land=replace(land, correction=self.map_check.surprises or None),
            teams=teams,
            teams_forward=False,
            spacing=self._scenario.shape(self._position_error).spacing,
            obstacles=self._obstacles(relays),
            deaf=self.map_check.deaf(relays, now),
        )
        vehicles = self._scenario.vehicles
        leg = min(LEG_SECONDS * vehicles.max_speed, LEG_SHARE * land.reach)
        present = self._glide.points[relays, :2] + self._centre[:2]
        moves, forecast = Moves(layouts, leg, vehicles.max_speed * vehicles.lag), None
        if self._paths.ground and np.linalg.norm(self._team_velocities, axis=1).max() > _WALKING:
            speed = CRUISE_SHARE * vehicles.max_speed
            forecast = Forecast(layouts, present, speed, self._team_velocities)
        search = GoalSearch(moves, present, self._random, forecast)
        if relays != self._relays:
            self._search = None
        aim = self._next_aim(search, self._aim if relays == self._relays else None, bad_news, now)
        ends = search.next_leg(aim)
        if np.linalg.norm(aim.places - present, axis=1).max() <= ARRIVED:
            aim, self._moved_at = replace(aim, risk=Risk.NOTHING), now
        elif np.linalg.norm(ends - present, axis=1).max() > ARRIVED:
            self._moved_at = now
        self._fly_to(relays, present, ends)
        self._watch_margin(search, aim, now)
        changed = (
            self._aim is None
            or aim.places is not self._aim.places
            or (aim.teams, aim.more_uavs) != (self._aim.teams, self._aim.more_uavs)
        )
        self._aim, self._relays = aim, relays
        self._strained = len(aim.teams) < len(self._teams)
        if changed:
            self._goal = RelayTargets(aim.places, aim.teams, aim.more_uavs)
            self._lay_out(plan)

    def _obstacles(self, relays: list[int]) -> Array:
        """Return the positions of the UAVs that relays keep their places clear of."""
        return np.delete(self._positions, relays, axis=0)

    def _in_touch_by_radio(self, now: float) -> set[int]:
        return set(np.flatnonzero(self.map_check.teams.up(now).any(axis=1)).tolist())

    def _draw_near(self) -> None:
        """Rule out the links to a silent team that are longer than its search asks for."""
        for row, team in enumerate(self._scenario.clusters):
            if not team.gains_topic:  # the map check does that for a team whose radio reports
                self.map_check.surprises.draw_near(row, self._teams[row], None)
            if search := self._searches.get(row):
                self._team_trail[row] = self._teams[row]  # the search's steps are not its walk
                near = search.now_trying.near
                self.map_check.surprises.draw_near(row, self._teams[row], near / SHORTER)

    def _fetch_waypoints(self) -> None:
        """Put the waypoint of a relay that has gone astray where that relay is."""
        offsets = self._positions - self._centre
        astray = (np.hypot(*(offsets - self._glide.points).T[:2]) > ASTRAY).nonzero()[0]
        if len(astray):
            self._glide.put(astray, offsets[astray] * [1, 1, 0])

    def _next_aim(self, search: GoalSearch, aim: Goal | None, bad_news: bool, now: float) -> Goal:
        """Return the next aim. While a search takes several updates, the relays keep the old."""
        self._searched_at, self._moved_at = min(self._searched_at, now), min(self._moved_at, now)
        if now - self._moved_at > STUCK_SECONDS:
            aim, self._moved_at = None, now
        if aim is None or bad_news:
            self._searched_at = -math.inf  # a search that is under way ends first
        if self._search is None and (steps := self._due(search, aim, now)):
            land = search.moves.layouts.land
            self._search = Paced(steps, len(self._teams) + len(search.present), land.tally)
        if self._search and (found := self._search.advance()):
            self._search, self._tracked_at = None, now
            return found
        if aim is not None:
            return aim
        # Nothing is known yet, so the relays wait, and what was said of the teams stands.
        last = self._aim or Goal(search.present, tuple(range(len(self._teams))))
        return replace(last, places=search.present)

    def _due(self, search: GoalSearch, aim: Goal | None, now: float) -> Steps[Goal] | None:
        """Follow the teams in small steps, and search afresh now and then or when in trouble."""
        waited = now - self._searched_at
        if aim is None or waited >= SEARCH_SECONDS:
            return self._searching(search, aim)
        if waited >= URGENT_SEARCH_SECONDS and min(search.standing(aim.places)) < len(self._teams):
            return self._searching(search, aim)
        if now - self._tracked_at < TRACK_SECONDS or self._grid is None:
            return None
        return search._following(aim, self._grid.spacing)

    def _searching(self, search: GoalSearch, aim: Goal | None) -> Steps[Goal]:
        self._searched_at = self._followed_at
        near = self._within_reach(search.present)
        grid, layouts = self._grid_around(self._teams[near]), search.moves.layouts
        layouts = replace(layouts, land=replace(layouts.land, grid=grid))
        search = replace(search, moves=replace(search.moves, layouts=layouts))
        aim = yield from search._searching(grid, aim)
        if self._searched_at > -math.inf:  # the wait for the next search counts from the end
            self._searched_at = self._followed_at
        if near.all():
            return aim
        enough = relays_along_a_tree(self._teams, search.moves.layouts.land.safe_reach)
        lacking = enough - len(search.present)
        return replace(aim, more_uavs=max(lacking, 1) * (lacking <= MAX_RELAYS))

    def _watch_margin(self, search: GoalSearch, aim: Goal, now: float) -> None:
        """Warn, once each time, when the relays' places have long been without the margin."""
        if not self._scenario.margin_db or search.keeps_margin(aim):
            self._margin_warning_at = now + WITHOUT_MARGIN_SECONDS
        elif now >= self._margin_warning_at:
            self._margin_warning_at = math.inf
            self.warnings.append(
                f"these relays cannot keep the margin of {self._scenario.margin_db:g} dB, so a "
                "team's link may fail; another UAV would help"
            )

    def _warn_of_teams_off_the_map(self) -> None:
        for row in np.flatnonzero(~self._ground.covers(self._teams)) if self._ground else ():
            if (name := self._scenario.clusters[row].name) not in self._off_the_map:
                self._off_the_map.add(name)
                self.warnings.append(
                    f"{name} has left the terrain that was read. Its links are only guessed, and "
                    "no relay follows it there; a wider fence makes the next flight read more"
                )

    def _fly_to(self, relays: list[int], present: Array, ends: Array) -> None:
        vehicles, ground = self._scenario.vehicles, self._paths.ground
        share = SPEED_SHARE * vehicles.response
        speed, climb = share * vehicles.max_speed, share * vehicles.max_climb_rate
        self._speeds[:] = speed
        if ground is not None:
            self._speeds[relays] = level_speeds(ground, present, ends, speed, climb)
        self._targets = self._glide.points.copy()
        self._targets[relays] = 0.0
        self._targets[relays, :2] = ends - self._centre[:2]

    @property
    def _team_velocities(self) -> Array:
        return (self._teams - self._team_trail) / _VELOCITY_SECONDS

    def _team_antennas(self, seconds: float) -> Array:
        """Return each team's antenna now, and where it will be soon."""
        assert self._land is not None
        caught_up = -math.expm1(-seconds / _VELOCITY_SECONDS)
        self._team_trail += caught_up * (self._teams - self._team_trail)
        farthest = limited(
            self._team_velocities * LOOK_AHEAD[-1], LOOK_AHEAD_SHARE * self._land.reach
        )
        shares = np.array([0.0, *LOOK_AHEAD]) / LOOK_AHEAD[-1]
        places = self._teams + shares[:, None, None] * farthest
        return team_antennas(self._scenario, self._paths, places).swapaxes(0, 1)

    def _landscape(self) -> Landscape:
        """Return the landscape for the radios as they are now estimated."""
        scenario, (reliable, reach) = self._scenario, self._ranges()
        reach = min(reach, LONGEST_REACH)
        safe = self._safe_reach(reliable, reach)
        old = self._land
        if old and max(abs(reach / old.reach - 1), abs(safe / old.safe_reach - 1)) < REACH_STEP:
            return old
        self._grid = None
        self._land = Landscape(
            paths=self._paths,
            radio=self._radio,
            reach=reach,
            altitude=self._centre[2],
            area=self._area,
            margin_db=10 * self._paths.exponent * math.log10(reach / safe),
            map_error=scenario.terrain.error if scenario.terrain and scenario.margin_db else 0.0,
            inset=scenario.zone_margin + DRIFT,
        )
        return self._land

    def _within_reach(self, present: Array) -> np.ndarray:
        """Return the teams that are worth a search. One that is reported far away is not."""
        assert self._land is not None
        distances = np.linalg.norm(self._teams - present.mean(axis=0), axis=1)
        return distances <= distances.min() + (len(present) + FARTHER_HOPS) * self._land.reach

    def _grid_around(self, teams: Array) -> PlaceGrid:
        assert self._land is not None
        around = self._area.nearest(np.clip(teams, *self._area.box))
        if self._grid is None or not self._grid.serves(around):
            self._grid = PlaceGrid(self._land, around, MOST_PLACES, MOST_PAIRS)
        return self._grid


def _reachable_area(scenario: Scenario, ground: Ground | None) -> Area:
    """Return the part of the fenced area that the terrain covers and that UAVs can fly to."""
    fenced = scenario.fence.area
    box = fenced.box if ground is None else np.clip(fenced.box, *ground.box)
    area, margin = Area(fenced.keep_out, fenced.fence, box), scenario.zone_margin + DRIFT
    if not area.has_polygons or len(parts := area.routes(margin).parts) < 2:
        return area
    import shapely

    start = shapely.Point(
        scenario.base.position if scenario.base else scenario.formation.centre[:2]
    )
    own = min((part.shape for part in parts), key=start.distance).buffer(margin, join_style="mitre")
    return Area(fenced.keep_out, own.exterior.coords, box)
