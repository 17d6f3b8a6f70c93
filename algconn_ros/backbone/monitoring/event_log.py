"""The flight in words: milestones as they happen, and a summary."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone.monitoring.team_statistics import TeamTally
from algconn_ros.backbone.plan import POSITIONS, Plan
from algconn_ros.formation.parts import parts_of
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import amount, listed

IN_FORMATION = 0.25
"""The swarm is in formation when its consensus error is below this times √n metres, plus
what the error of its positions accounts for."""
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
    """Follows the health of one flight. `power_limit` is the latest plan's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._last: HealthReading | None = None
        self.power_limit = scenario.network.max_power
        # Noise of σ on each of three axes alone gives an error of σ·√(3n).
        each = IN_FORMATION + 2 * scenario.vehicles.position_error
        self._threshold = each * math.sqrt(len(scenario.uavs)) * scenario.placement_mode.error_slack
        self._least_error = math.inf
        self._formed = False
        self._splits = 0
        self._split, self._split_told = Since(), False
        self._closest = math.inf
        self._contacts: Counter[str] = Counter()
        self._readings = self._views = 0
        self._absences: Counter[str] = Counter()
        self._teams = TeamTally(scenario)

    def hear(self, health: HealthReading, now: float | None = None) -> list[tuple[str, str]]:
        """Return the kind and the words of each milestone that this reading shows.

        Given the time, a split is told of only once it has lasted.
        """
        self._hear_closest(health)
        if health.revision == 0:
            return []
        news = self._hear_split(health, now)
        if self._last and self._last.connected != health.connected:
            self._splits += not health.connected
        # The error is 0 until there is a formation, and always for a single UAV.
        placed = health.consensus_error > 0 or len(self._scenario.uavs) == 1
        error = health.consensus_error if placed else math.inf
        self._least_error = min(self._least_error, error)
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
        self._readings += 1
        # Readings made for the first release have no word on the teams.
        groups, lambda2 = getattr(health, "team_groups", ()), getattr(health, "teams_lambda2", 0.0)
        news += self._teams.hear(groups, lambda2)
        self._last = health
        return news

    def _hear_split(self, health: HealthReading, now: float | None) -> list[tuple[str, str]]:
        lasted = self._split.update(not health.connected, now or 0.0)
        patience = 0.0 if now is None else self._scenario.planning.pose_timeout + _SPLIT_GRACE
        told, self._split_told = self._split_told, lasted >= patience
        if self._split_told == told:
            return []
        if told:
            return [("info", "the split is over: every serving UAV reaches every other")]
        words = "the backbone is split, and no link has mended it. `algconn status` says where"
        return [("warning", words)]

    def _hear_closest(self, health: HealthReading) -> None:
        self._closest = min(self._closest, health.closest_pair)

    def hear_swarm(self, heard: Sequence[str]) -> None:
        """Note which UAVs the health speaks for."""
        self._views += 1
        self._absences.update(name for name in self._scenario.names if name not in heard)

    def never_formed(self, *, time_ran_out: bool = True) -> str:
        """Return a complaint if the swarm has at no time been in formation; else ""."""
        if self._least_error < self._threshold:
            return ""
        if not time_ran_out:
            return "the run was ended before the swarm had reached its formation"
        words = "the swarm never reached its formation"
        if math.isinf(self._least_error):
            return words
        return (
            f"{words}: the consensus error was {self._least_error:.2f} m at best, "
            f"and {self._threshold:.2f} m would do; is the duration too short?"
        )

    def summary(self, seconds: float) -> list[str]:
        """Return the closing lines."""
        scenario, last = self._scenario, self._last
        lines = [f"Summary of {scenario.name}: {len(scenario.uavs)} UAVs, {seconds:.0f} s"]
        if last is None:
            return [*lines, "  no plan was made: check the UAVs' topics on /diagnostics"]
        limit = self.power_limit
        missed = [each.name for each in scenario.clusters if each.name not in self._contacts]
        rows = {
            "backbone": f"{'connected' if last.connected else 'split'}, λ2 = {last.lambda2:.4g}",
            "plans": str(last.revision),
            "splits": str(self._splits),
            "consensus error": f"{last.consensus_error:.2f} m at the end"
            if math.isfinite(self._least_error)
            else "none: there was no formation yet",
            "power": f"{amount(last.power)} at the end"
            + (f" (limit {amount(limit)})" if limit else ""),
            "closest pair": f"{self._closest:.1f} m (safe: {scenario.formation.safe_distance:g} m)",
            "teams served": f"{len(self._contacts)} of {len(scenario.clusters)}"
            + (f"; not {', '.join(missed)}" if missed else ""),
        }
        if self._absences:
            absent = [
                f"{name} ({math.ceil(100 * count / self._views)} %)"
                for name, count in self._absences.most_common()
            ]
            rows["not heard"] = f"{listed(absent)} of the time, which these figures leave out"
        if scenario.placement_mode.joins_teams:
            rows |= self._teams.summary()
        elif scenario.clusters:
            shares = [self._contacts[each.name] / self._readings for each in scenario.clusters]
            rows["contact"] = (
                f"{100 * min(shares):.0f} to {100 * max(shares):.0f} % of the time. A sweep serves "
                "the teams in turn; relay mode joins them all at once"
            )
        return lines + [f"  {name:<16} {value}" for name, value in rows.items()]
