"""The flight in words: milestones as they happen, and a summary."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone.monitoring import _account_words
from algconn_ros.backbone.monitoring._account_feed import (
    Feed,
    Heard,
    Planned,
    is_placed,
    reading_of,
)
from algconn_ros.backbone.monitoring._account_words import IN_FORMATION
from algconn_ros.backbone.monitoring.team_statistics import TeamTally
from algconn_ros.backbone.plan import POSITIONS, Plan
from algconn_ros.formation.parts import parts_of
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import listed

__all__ = ["IN_FORMATION", "EventLog", "HealthReading", "describe"]

_READING_SECONDS = 0.1
"""The time between the monitor's readings."""
_SPLIT_GRACE = 1.0
"""Seconds, beyond the pose timeout, before a split is a warning. Until then its cause may be a UAV
that is about to count as silent, and the planner has already said whom no link reaches."""


class HealthReading(Protocol):
    """The fields of a health message that the event log follows."""

    lambda2: float
    consensus_error: float
    connected: bool
    revision: int
    power: float
    closest_pair: float
    clusters_served: Sequence[str]


def describe(plan: Plan) -> str:
    """Return one line with the solver's details of a plan."""
    quality = "optimal" if plan.optimal else f"bound {plan.upper_bound:.4g}"
    if plan.proved_by:
        quality = f"{quality} (proved by {plan.proved_by})"
    result = f"λ2 = {plan.lambda2:.4g} by {plan.found_by or plan.method}, {quality}"
    if plan.limits == POSITIONS and plan.max_power:
        result += " where the UAVs are"
    if plan.next_weights is not None:
        result += "; new links wait for a move"
    if plan.lambda2_after_failure:
        result += f"; at least {plan.lambda2_after_failure:.4g} after any one failure"
    if plan.parts > 1:
        result = f"in {plan.parts} parts"
    relaxed = f"; cannot keep {', '.join(plan.relaxed)}" if plan.relaxed else ""
    if plan.forced_power and plan.max_power:
        relaxed += f" (the power is up to {plan.forced_power / plan.max_power:.2f} times its limit)"
    return f"plan {plan.revision} ({plan.reason}): {len(plan.edges)} links, {result}{relaxed}"


def _unreached(links: np.ndarray, members: Sequence[int]) -> list[int]:
    """Return the members that these links do not lead to from the largest part."""
    parts = parts_of(links[np.ix_(members, members)] > 0) if members else []
    return sorted(members[index] for part in parts[1:] for index in part)


def _split_in_words(names: Sequence[str], unreached: Sequence[int]) -> str:
    """Name the UAVs first: one of them may have failed, and be about to count as silent."""
    who = listed([names[row] for row in unreached])
    return (f"{who} cannot reach the other UAVs, so " if who else "") + "the backbone is split"


class EventLog:
    """Follows the health of one flight. Its summary is that of the flight's account.

    The mission gives the `feed` that it keeps. Without one, the readings that are heard here make
    the account, and `power_limit` should be set to the latest plan's.
    """

    def __init__(self, scenario: Scenario, feed: Feed | None = None) -> None:
        self._scenario = scenario
        self._feed, self._feeds_itself, self._time = feed or Feed(scenario), feed is None, 0.0
        self.power_limit = scenario.network.max_power
        self._threshold, self._formed = _account_words.formation_threshold(scenario), False
        self._split, self._split_told = Since(), False
        self._contacts: set[str] = set()
        self._teams = TeamTally(scenario)

    def hear(
        self, health: HealthReading, now: float | None = None, *, serving: bool = True
    ) -> list[tuple[str, str]]:
        """Return the kind and the words of each milestone that this reading shows.

        Given the time, a split is told of only once it has lasted, and as that only if some UAV is
        `serving`.
        """
        if self._feeds_itself:
            self._time += _READING_SECONDS
            self._feed.hear(self._time, Planned(health.revision, frozenset(), self.power_limit))
            self._feed.hear(self._time, reading_of(health, self._scenario.names))
        if health.revision == 0:
            return []
        news = self._hear_split(health, now, serving)
        placed = is_placed(health.consensus_error, self._scenario)
        error = health.consensus_error if placed else math.inf
        if placed and error > 10 * self._threshold:
            self._formed = False
        # In a landscape the error is that from the waypoints, and says nothing of arrival.
        elif not (self._formed or self._scenario.relays_in_landscape) and error < self._threshold:
            self._formed = True
            news.append(("info", "the UAVs are in formation: each has reached its place"))
        first = [name for name in health.clusters_served if name not in self._contacts]
        if first:
            who = f"{', '.join(first)} {'is' if len(first) == 1 else 'are'}"
            news.append(("info", f"{who} served for the first time: a UAV is within reach"))
        self._contacts.update(health.clusters_served)
        # Readings made for the first release have no word on the teams.
        groups, lambda2 = getattr(health, "team_groups", ()), getattr(health, "teams_lambda2", 0.0)
        news += self._teams.hear(groups, lambda2)
        return news

    def _hear_split(
        self, health: HealthReading, now: float | None, serving: bool
    ) -> list[tuple[str, str]]:
        lasted = self._split.update(not health.connected, now or 0.0)
        patience = 0.0 if now is None else self._scenario.planning.pose_timeout + _SPLIT_GRACE
        told, self._split_told = self._split_told, lasted >= patience
        if self._split_told == told:
            return []
        if told:
            return [("info", "the split is over: every serving UAV reaches every other")]
        if not serving:
            return [("warning", "no UAV is serving, so there is no backbone")]
        words = "the backbone is split, and no link has mended it. `algconn status` says where"
        return [("warning", words)]

    def hear_swarm(self, heard: Sequence[str]) -> None:
        """Note which UAVs the health speaks for."""
        self._feed.hear(self._time, Heard(dict.fromkeys(heard, math.inf)))

    def never_formed(self, *, time_ran_out: bool = True) -> str:
        """Return a complaint if the swarm has at no time been in formation; else ""."""
        return _account_words.never_formed(self._feed.account(0.0), time_ran_out=time_ran_out)

    def summary(self, seconds: float) -> list[str]:
        """Return the closing lines of a flight of this length."""
        account = self._feed.account(self._time if self._feeds_itself else seconds)
        return _account_words.summary(account)
