"""Compares what the radios report with what the map predicts, for the placement of relays."""

import math

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.landscape import Landscape
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.surprises import DEAD_DB, Surprises
from algconn_ros.scenario.model import Scenario

DEAD_AFTER = 3.0
"""Seconds for which a link that should work must be down. That outlasts a fade."""
DEAF_FOR = 120.0
"""Two relays whose radios fail each other are placed without that link for so long (s) at most."""
SURPRISE_DB = 10.0
"""A received power counts if it is this much below the map's: three deviations of shadowing."""
LATELY = 0.9
"""A level trails a link that leaves a shadow. So the length that it is compared with falls by no
more than this factor at each look."""
OVERHEAD = 1.0
"""A relay within this many times its height of a team can do no better, and stays."""


class MapCheck:
    """Hears the radios of teams and UAVs, and keeps the `surprises`. `news` is told in words."""

    def __init__(self, scenario: Scenario, news: list[str]) -> None:
        n, teams = len(scenario.uavs), len(scenario.clusters)
        self.teams, self.links = TeamReports(scenario), LinkReports(scenario)
        self.surprises = Surprises()
        self.news = news
        self._scenario = scenario
        self._wrong = SinceEach(teams + n, n)
        self._lately = np.zeros((teams, n))
        self._strikes, self._deaf_until = np.zeros((n, n), int), np.full((n, n), -np.inf)

    def deaf(self, relays: list[int], now: float) -> np.ndarray | None:
        """Return which of these relays fail each other wherever they are; None if none do."""
        deaf = self._deaf_until.take(relays, axis=0).take(relays, axis=1) > now
        return deaf if deaf.any() else None

    def in_touch(self, relays: list[int], now: float) -> list[int]:
        """Return the largest group of these relays whose radios could link up at all."""
        if (deaf := self.deaf(relays, now)) is None:
            return relays
        parts = part_labels(~deaf)
        return np.array(relays)[parts == np.bincount(parts).argmax()].tolist()

    def compare(
        self, land: Landscape, teams: Array, uavs: Array, serving: np.ndarray, now: float
    ) -> bool:
        """Note where these antennas hear otherwise than predicted, and say if that is bad news."""
        self.surprises.forget(now)
        count = len(teams)
        predicted = land.paths.lengths(np.concatenate([teams, uavs])[:, None], uavs[None])
        reporting, up = self.links.reporting(now) & serving, self.links.gains(now) > 0
        down = np.concatenate(
            [self.teams.down(now) & serving, ~up & reporting & reporting[:, None]]
        )
        wrong = down & (predicted > 0) & (predicted <= land.reach)
        dead = self._wrong.update(wrong, now) >= DEAD_AFTER
        self._lately = np.maximum(predicted[:count], LATELY * self._lately)
        worse = self._check_teams(land, teams, uavs, predicted[:count], dead[:count], now)
        self._deaf_until[up], self._strikes[up] = -np.inf, 0
        for a, b in edges_of(dead[count:]):
            worse |= self._check_pair(a, b, land, uavs, now)
        return worse

    def _check_teams(
        self,
        land: Landscape,
        teams: Array,
        uavs: Array,
        predicted: Array,
        dead: np.ndarray,
        now: float,
    ) -> bool:
        """Say whether a team's link is newly worse than predicted. Matrices have a row a team."""
        worse = False
        names, surprises, up = self._scenario.names, self.surprises, self.teams.up(now)
        level = np.linalg.norm(uavs[:, :2] - teams[:, None, :2], axis=2)
        can_do_better, measured = level > OVERHEAD * land.altitude, self.teams.lengths()
        nearest_dead = np.where(dead, level, np.inf).min(axis=1, initial=np.inf)
        failed_at = np.maximum(nearest_dead, 2 * OVERHEAD * land.altitude).tolist()
        expected = np.maximum(land.safe_reach, self._lately * land.paths.stretch(SURPRISE_DB))
        weak, heard = (measured > expected) & can_do_better, up & (predicted > 0)
        for row, (team, place) in enumerate(zip(self._scenario.clusters, teams, strict=True)):
            for uav in (dead[row] & can_do_better[row]).nonzero()[0]:
                if surprises.note(place, uavs[uav], DEAD_DB, now, team=True):
                    worse = True
                    self.news.append(f"{team.name} does not hear {names[uav]}, although it should")
            surprises.draw_near(row, place, None if up[row].any() else failed_at[row])
            for uav in heard[row].nonzero()[0].tolist():
                # Without a received power, a link that works is known only to be within reach.
                length = np.fmin(measured[row, uav], 0.99 * land.reach)
                extra_db = 10 * land.paths.exponent * math.log10(length / predicted[row, uav])
                if weak[row, uav]:
                    if surprises.note(place, uavs[uav], extra_db, now, team=True):
                        worse = True
                        words = f"{extra_db:.0f} dB weaker than it should"
                        self.news.append(f"{team.name} hears {names[uav]} {words}")
                elif predicted[row, uav] > land.reach or (
                    surprises and surprises(uavs[uav], place)
                ):
                    surprises.note(place, uavs[uav], min(extra_db, 0.0), now)
        return worse

    def _check_pair(self, a: int, b: int, land: Landscape, uavs: Array, now: float) -> bool:
        """Note a dead link between relays, and say whether it is a new one.

        Blame the ground first. If the link also fails elsewhere, or close up, the radios.
        """
        pair, names = ([a, b], [b, a]), self._scenario.names
        far = np.linalg.norm(uavs[a] - uavs[b]) > 3 * land.altitude
        new = self._deaf_until[a, b] < now
        if land.paths.ground is not None and far and not self._strikes[a, b] > 1:
            new = self.surprises.note(uavs[a], uavs[b], DEAD_DB, now)
            self._strikes[pair] += new
        else:
            self._strikes[pair] = 2
        if self._strikes[a, b] > 1:
            self._deaf_until[pair] = now + DEAF_FOR
        if new:
            self.news.append(
                f"{names[a]} and {names[b]} do not hear each other, although they should"
            )
        return bool(new)
