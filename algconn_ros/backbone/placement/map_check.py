"""Compares what the radios report with what the map predicts, for the placement of relays."""

import numpy as np

from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relay_landscape import Landscape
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
        self._wrong_since = np.full((teams + n, n), np.inf)
        self._lately = np.zeros((teams, n))
        self._strikes, self._deaf_until = np.zeros((n, n), int), np.full((n, n), -np.inf)

    def deaf(self, relays: list[int], now: float) -> np.ndarray | None:
        """Return which of these relays fail each other wherever they are; None if none do."""
        deaf = self._deaf_until[np.ix_(relays, relays)] > now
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
        count, told = len(teams), len(self.news)
        predicted = land.paths.lengths(np.vstack([teams, uavs])[:, None], uavs[None])
        reporting, up = self.links.reporting(now) & serving, self.links.gains(now) > 0
        down = np.vstack([self.teams.down(now) & serving, ~up & np.outer(reporting, reporting)])
        wrong = down & (predicted > 0) & (predicted <= land.reach)
        self._wrong_since = np.where(wrong, np.minimum(self._wrong_since, now), np.inf)
        dead = now - self._wrong_since >= DEAD_AFTER
        self._lately = np.maximum(predicted[:count], LATELY * self._lately)
        for row in range(count):
            self._check_team(row, land, teams[row], uavs, predicted[row], dead[row], now)
        self._deaf_until[up], self._strikes[up] = -np.inf, 0
        for a, b in np.argwhere(np.triu(dead[count:])):
            self._check_pair(a, b, land, uavs, now)
        return len(self.news) > told

    def _check_team(
        self,
        row: int,
        land: Landscape,
        place: Array,
        uavs: Array,
        predicted: Array,
        dead: np.ndarray,
        now: float,
    ) -> None:
        name, names = self._scenario.clusters[row].name, self._scenario.names
        up, level = self.teams.up(now)[row], np.linalg.norm(uavs[:, :2] - place[:2], axis=1)
        can_do_better = level > OVERHEAD * land.altitude
        for uav in np.flatnonzero(dead & can_do_better):
            if self.surprises.note(place, uavs[uav], DEAD_DB, now, team=True):
                self.news.append(f"{name} does not hear {names[uav]}, although it should")
        failed_at = max(level[dead].min(initial=np.inf), 2 * OVERHEAD * land.altitude)
        self.surprises.draw_near(row, place, None if up.any() else failed_at)
        measured = self.teams.lengths()[row]
        for uav in np.flatnonzero(up & (predicted > 0)):
            # Without a received power, a link that works is known only to be within reach.
            length = np.fmin(measured[uav], 0.99 * land.reach)
            extra_db = 10 * land.paths.exponent * float(np.log10(length / predicted[uav]))
            expected = max(
                land.safe_reach, self._lately[row, uav] * land.paths.stretch(SURPRISE_DB)
            )
            weak = measured[uav] > expected and can_do_better[uav]
            if weak and self.surprises.note(place, uavs[uav], extra_db, now, team=True):
                self.news.append(
                    f"{name} hears {names[uav]} {extra_db:.0f} dB weaker than it should"
                )
            elif not weak and (predicted[uav] > land.reach or self.surprises(uavs[uav], place)):
                self.surprises.note(place, uavs[uav], min(extra_db, 0.0), now)

    def _check_pair(self, a: int, b: int, land: Landscape, uavs: Array, now: float) -> None:
        """Blame the ground first. If the link also fails elsewhere, or close up, the radios."""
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
