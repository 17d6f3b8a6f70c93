"""Relays over time: placed between the teams, and moved as the teams move and relays are lost.

Their places depend on the teams and on the radio, and not on which links the planner has picked.
The planner picks for those places. So neither can chase the other.
"""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.placement._team_search import TeamSearch
from algconn_ros.backbone.placement.base import Layout, PlacerBase
from algconn_ros.backbone.placement.sweep import MOVE_SPEED
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.formation.coverage import Coverage, Window
from algconn_ros.formation.geometry import distances
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.placement import Placement, hull_area
from algconn_ros.formation.relays import flight as relay_flight
from algconn_ros.formation.relays.flight import RelayTargets
from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem
from algconn_ros.formation.rotation import Schedule
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median
from algconn_ros.radio.curve import propagation
from algconn_ros.radio.paths import radio_paths, team_antennas
from algconn_ros.radio.reach import FADE_MARGIN, reliable_ranges
from algconn_ros.scenario.model import ERROR_SIGMAS, Scenario
from algconn_ros.words import counted

FOLLOW_SECONDS = 0.5
SEARCH_SECONDS, URGENT_SEARCH_SECONDS = 20.0, 4.0
"""How often other arrangements are looked for; sooner while a team is left out or about to be."""
SILENCE = 1.0
"""Seconds without a pose after which the others start to close a relay's gap."""
HOP_SHARE = 0.9
"""Hops that the teams depend on are kept within this share of the reliable range, so that the
planner can take them as new links, and a team can walk on for a moment."""
LAST_RESORT_MARGIN = 1.5
"""Rather than leave a team out, hops may come this close (in standard deviations of the noise) to
the receiver's floor. Such a link is up 93 % of the time."""
DEAD_AFTER, DEAD_FOR = 3.0, 30.0
"""Two relays within range that stay in different parts of the plan for this long are taken to have
no link, for that long. The first outlasts a fade and the planner's hold-out."""
_LONGEST_HOP = 2000.0
"""A search takes a radio that reaches further (m) to reach this far, or it would take no step."""
_STRAIN = 1.05
"""The optimiser lets a hop exceed its limit by a little. Past this factor, relays are too few."""


class RelayPlacerBase(PlacerBase):
    """Leads the members of each plan to where they join the teams best."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._radio = propagation(scenario)
        self._random = np.random.default_rng(scenario.seed)
        self._goal: RelayTargets | None = None
        self._relays: list[int] = []
        self._paths = radio_paths(scenario)
        self._searches: dict[int, TeamSearch] = {}
        self._strained = False  # whether the goal asks more of the links than they can give
        self._followed_at = self._searched_at = -math.inf

    def adopt(self, plan: Plan, positions: Array, now: float) -> None:
        """Take a new plan, given every UAV's present position."""
        before = self._plan.members if self._plan else ()
        joined = [row for row in plan.members if row not in before]
        self._plan, self._positions = plan, positions
        self._glide.put(joined, (positions - self._centre)[joined])
        self._targets[joined] = self._glide.points[joined]
        if plan.members != before:
            self._followed_at = -math.inf
        self._update_if_due(plan, now)
        self._lay_out(plan)

    def carry_on(self, plan: Plan, reference: Reference) -> None:
        super().carry_on(plan, reference)
        left_out, rows = reference.teams_left_out, list(reference.members)
        teams = [
            row for row, team in enumerate(self._scenario.clusters) if team.name not in left_out
        ]
        places = (self._centre + reference.offsets)[:, :2]
        self._goal, self._relays = RelayTargets(places, tuple(teams), reference.more_uavs), rows
        self._targets[rows], self._searched_at = reference.offsets, self._now
        self._glide.moving = True

    def reference(self, now: float) -> Reference | None:
        """Return where the members belong now."""
        seconds = self._seconds_to(now)
        if self._plan is None or self.layout is None or self._goal is None:
            return None
        if seconds:
            self._update_if_due(self._plan, now)
            self._lead_on(self._plan, seconds)
        rows, glide, placement = np.array(self._plan.members), self._glide, self.layout.placement
        return Reference(
            revision=self._plan.revision,
            members=self._plan.members,
            offsets=self._fenced(self._targets[rows]),
            centre=self._centre,
            power=placement.power,
            hull_area=placement.hull_area,
            shortfall=placement.shortfall,
            waypoints=self._fenced(glide.points[rows]) if glide.moving else None,
            velocities=glide.velocities[rows] * (not self.paused) if glide.moving else None,
            teams_left_out=self.layout.coverage.unserved,
            more_uavs=self._goal.more_uavs,
        )

    def _update_if_due(self, plan: Plan, now: float) -> None:
        if (seconds := now - self._followed_at) >= FOLLOW_SECONDS:
            self._followed_at = now
            with one_blas_thread():
                self._search_for_teams(plan, now)
                self._update(plan, now, seconds)

    def _search_for_teams(self, plan: Plan, now: float) -> None:
        """Take each team that is not heard to be at the place that its search tries."""
        teams, scenario = self.team_tracks, self._scenario
        silent = (teams.silences(now).keys() if teams else set()) - self._in_touch_by_radio(now)
        told = self._given_up()
        self._searches = {row: each for row, each in self._searches.items() if row in silent}
        if teams and silent:
            uavs, (_, reach) = self._positions[self._serving(plan)], self._ranges()
            swarm, hop = uavs[:, :2].mean(axis=0), min(reach, _LONGEST_HOP)
            for row in sorted(silent - self._searches.keys()):
                self._searches[row] = TeamSearch(
                    teams, row, swarm, hop, self._centre[2], scenario.vehicles.max_speed
                )
            for row, search in self._searches.items():
                self._teams[row], begun = search.now_trying.place, search.begun
                antenna = team_antennas(scenario, self._paths, self._teams)[row]
                lengths = self._paths.lengths(
                    antenna, self._paths.antennas(uavs[:, :2], uavs[:, 2])
                )
                level = np.linalg.norm(uavs[:, :2] - self._teams[row], axis=1)
                search.update(level.min(), lengths.min() <= reach, self._strained, now)
                self._teams[row] = search.now_trying.place
                if search.begun and not begun:
                    self.warnings.append(
                        f"{scenario.clusters[row].name} is not heard. A relay flies to its last "
                        "place, and searches on from there"
                    )
        if self._goal and self._given_up() != told:
            self._lay_out(plan)

    def _in_touch_by_radio(self, now: float) -> set[int]:
        """Return the teams whose own radio says that it hears a relay. They need no search."""
        return set()

    def _given_up(self) -> list[int]:
        """Return the silent teams that may be further off than the relays can search."""
        return [row for row, search in self._searches.items() if search.cut_short]

    @abstractmethod
    def _update(self, plan: Plan, now: float, seconds: float) -> None:
        """Move the goal and the targets on, `seconds` after the last time."""

    @abstractmethod
    def _lead_on(self, plan: Plan, seconds: float) -> None:
        """Move the waypoints towards the targets."""

    def _serving(self, plan: Plan) -> list[int]:
        """Return the members that are heard and obey; all of them if none does."""
        heard = [row for row in plan.members if self._ages is None or self._ages[row] <= SILENCE]
        return [row for row in heard if row not in self.stuck] or list(plan.members)

    def _ranges(self) -> tuple[float, float]:
        """Return up to what length a typical link is reliable, and will do as a last resort."""
        scenario = self._scenario
        gains = self._estimates.gains if self._estimates else scenario.gain_table()
        typical = np.array(median(gains[gains > 0]) if gains.any() else 1.0)
        noise_db = self._estimates.noise_db if self._estimates else 0.0
        reliable, reach = (
            min(float(reliable_ranges(scenario, typical, noise_db, margin)), self._radio.range)
            - ERROR_SIGMAS * self._position_error
            for margin in (FADE_MARGIN, LAST_RESORT_MARGIN)
        )
        return max(reliable, 1e-3), max(reach, 1e-3)

    def _safe_reach(self, reliable: float, reach: float) -> float:
        """Return the length that the hops which the teams depend on are kept within."""
        stretch = 10 ** (self._scenario.margin_db / (10 * self._scenario.radio.path_loss_exponent))
        return min(HOP_SHARE * reliable, reach / stretch)

    def _lay_out(self, plan: Plan) -> None:
        assert self._goal is not None
        goal, clusters = self._goal, self._scenario.clusters
        places = self._targets.copy()
        places[self._relays, :2] = goal.relays - self._centre[:2]
        points, links = places[list(plan.members), :2], self._links(plan.weights)
        left_out = tuple(each.name for row, each in enumerate(clusters) if row not in goal.teams)
        schedule = Schedule(1, self._scenario.rotation.dwell, 0.0)
        windows = tuple(Window(clusters[row].name, 0.0, schedule.period) for row in goal.teams)
        shortfall = shortfall_in_words(left_out, goal.more_uavs)
        if unfound := [clusters[row].name for row in self._given_up() if row in goal.teams]:
            left_out += tuple(unfound)
            shortfall = shortfall or (
                f"the search for {', '.join(unfound)} goes no further than the other teams' links "
                "allow; another UAV would help"
            )
        placement = Placement(points, links.power(places), hull_area(points), shortfall)
        coverage = Coverage(windows, left_out, len(goal.teams) / len(clusters))
        self.layout = Layout(plan, placement, schedule, coverage)


class RelayPlacer(RelayPlacerBase):
    """On open, flat ground, the places follow the gradient of λ2 and all moves are straight."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        n = len(scenario.uavs)
        self._closing = False
        self._searched_teams = self._teams
        self._apart, self._dead_until = SinceEach(n, n), np.full((n, n), -np.inf)

    def _lead_on(self, plan: Plan, seconds: float) -> None:
        self._fly(1.0 if plan.parts > 1 or self._closing else MOVE_SPEED, seconds)

    def _update(self, plan: Plan, now: float, seconds: float) -> None:
        relays = self._serving(plan)
        newly_dead = self._note_dead_links(plan, relays, now)
        site, rules = self._situation(relays)
        goal = self._goal if relays == self._relays else None
        if goal:
            goal = relay_flight.track_teams(site, rules, goal)
        present = self._glide.points[relays, :2] + self._centre[:2]
        if goal is None or newly_dead or self._search_is_due(site, rules, goal, now):
            goal = relay_flight.search_layouts(site, rules, present, goal, self._random)
            self._searched_at, self._searched_teams = now, self._teams
        self._closing = not relay_flight.holds(site, rules, replace(goal, relays=present))
        if self._searches:
            strained = replace(
                site, reach=min(_STRAIN * self._safe_reach(*self._ranges()), site.reach)
            )
            everyone = replace(goal, teams=tuple(sorted({*goal.teams, *self._searches})))
            self._strained = not relay_flight.holds(strained, rules, everyone)
        if goal is not self._goal:
            self._goal, self._relays = goal, relays
            self._targets = self._glide.points.copy()
            self._targets[relays] = np.pad(goal.relays - self._centre[:2], ((0, 0), (0, 1)))
            self._glide.moving = True
            self._lay_out(plan)

    def _search_is_due(
        self, site: RelayProblem, rules: RelayConstraints, goal: RelayTargets, now: float
    ) -> bool:
        waited = now - self._searched_at
        if waited < URGENT_SEARCH_SECONDS:
            return False
        # A tenth of a hop is the least that could call for another arrangement.
        moved = np.abs(self._teams - self._searched_teams).max() > site.scale / 10
        if not relay_flight.holds(site, rules, goal):
            return True
        left_out = len(goal.teams) < len(self._teams)
        return bool(moved and (left_out or waited >= SEARCH_SECONDS))

    def _situation(self, relays: list[int]) -> tuple[RelayProblem, RelayConstraints]:
        """Return the teams and the radio, and the rules that these relays must keep."""
        scenario, teams = self._scenario, len(self._teams)
        reliable, reach = self._ranges()
        site = RelayProblem(
            teams=self._teams,
            radio=self._radio,
            reach=reach,
            altitude=self._centre[2],
            teams_forward=False,
        )
        hops = np.full((teams + len(relays),) * 2, min(self._safe_reach(reliable, reach), 1e9))
        hops[teams:, teams:] *= self._dead_until[np.ix_(relays, relays)] < self._now
        for row, search in self._searches.items():
            slant = math.hypot(search.now_trying.near, self._centre[2])
            hops[row] = hops[:, row] = np.minimum(hops[row], slant)
        low, high = np.array(scenario.fence.corners)[:, :2]
        others = np.ones(len(self._positions), dtype=bool)
        others[relays] = False
        spacing = scenario.shape(self._position_error).spacing
        in_the_way = others & (np.abs(self._positions[:, 2] - self._centre[2]) < spacing)
        obstacles = self._positions[in_the_way, :2]
        # The last step of a placement may leave relays 5 % closer than the rules ask.
        return site, RelayConstraints(
            hops=hops, spacing=spacing / 0.95, obstacles=obstacles, box=(low, high)
        )

    def _note_dead_links(self, plan: Plan, relays: list[int], now: float) -> bool:
        """Remember the pairs that should hear each other and do not. Say whether any are new."""
        apart = np.zeros(self._dead_until.shape, dtype=bool)
        if plan.parts > 1:
            parts = part_labels(plan.weights > 0)
            hop = float(self._situation(relays)[1].hops.max())  # type: ignore[union-attr]
            among = np.isin(np.arange(len(parts)), relays)
            near = (distances(self._positions) <= hop / HOP_SHARE) & np.outer(among, among)
            apart = near & (parts[:, None] != parts[None])
        dead = self._apart.update(apart, now) >= DEAD_AFTER
        new = bool((dead & (self._dead_until < now)).any())
        self._dead_until[dead] = now + DEAD_FOR
        return new


def shortfall_in_words(left_out: tuple[str, ...], more_uavs: int) -> str:
    """Return who is left out and what it would take; nothing if nobody is."""
    if not left_out:
        return ""
    cure = f"{counted(more_uavs, 'more UAV')} would join all"
    return f"cannot join {', '.join(left_out)}; {cure if more_uavs else 'more UAVs would not help'}"
