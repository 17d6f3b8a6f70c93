"""Whether a plan's links take more power than its limit, and saying so in the plan."""

import math
from dataclasses import replace

from algconn_ros.backbone.plan import POSITIONS, TIE, Plan
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.state.link_estimates import CLEAN_DB
from algconn_ros.formation._power_margins import REPORT_SIGMAS
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median
from algconn_ros.scenario.modes import PlacementMode

COAST_SECONDS = 0.5
"""An excess of power is foreseen this far: to the next look, and by the age of a pose."""


class PowerMonitor:
    """A sweep shrinks to keep the limit. Relays fly on, so their power counts at their goal too.

    Attributes:
        noticed_at: When the last new excess was.
    """

    def __init__(self, mode: PlacementMode) -> None:
        self._shrinks = mode.shaped_by_links
        self.noticed_at, self._wants_other_links = -math.inf, False

    def is_over(self, plan: Plan, snapshot: SwarmSnapshot) -> bool:
        """Say whether the power may be over the limit, given what is not known of the gains."""
        return bool(self._power_if_over(plan, snapshot))

    def marked(self, plan: Plan, snapshot: SwarmSnapshot) -> Plan:
        """Return the plan with `forced_power` and `relaxed` as they are now."""
        forced = self._power_if_over(plan, snapshot)
        relaxed = tuple(name for name in plan.relaxed if name != "max_power")
        if forced or (plan.limits != POSITIONS and relaxed != plan.relaxed):
            relaxed = ("max_power", *relaxed)
        return replace(plan, relaxed=relaxed, forced_power=forced)

    def new_excess(
        self, plan: Plan, snapshot: SwarmSnapshot, velocities: Array, now: float
    ) -> SwarmSnapshot | None:
        """Return the snapshot that shows an excess which the plan does not tell of yet."""
        if plan.forced_power or not plan.max_power:
            return None
        soon = replace(snapshot, positions=snapshot.positions + COAST_SECONDS * velocities)
        if not self.is_over(plan, soon):
            return None
        self.noticed_at, self._wants_other_links = now, snapshot.anybody_stuck or not self._shrinks
        return soon

    def pop_replan_request(self) -> bool:
        """Say, once for each excess, that shrinking will not end it and other links might."""
        wanted, self._wants_other_links = self._wants_other_links, False
        return wanted

    take_wish_for_other_links = pop_replan_request  # its released name

    def overtaken(self, plan: Plan, present: Plan, snapshot: SwarmSnapshot) -> bool:
        """Say whether the UAVs have moved so far during a solve that its links no longer fit.

        A plan that gives up the power limit on purpose, to keep another, has not been overtaken.
        """
        if not plan.max_power or "max_power" in plan.relaxed:
            return False
        allowed = max(plan.max_power, snapshot.power(present.weights) * (1 + TIE))
        return snapshot.power(plan.weights) > allowed

    def _power_if_over(self, plan: Plan, snapshot: SwarmSnapshot) -> float:
        """Return the upper estimate of the power if that is over the limit, and else 0."""
        if not plan.max_power:
            return 0.0
        links = snapshot.estimates.links(plan.weights)
        places = [snapshot.positions] if self._shrinks else [snapshot.positions, snapshot.setpoints]
        upper = _allowance(snapshot) * max(links.cautious_power(at, REPORT_SIGMAS) for at in places)
        return upper if upper > plan.max_power else 0.0


def _allowance(snapshot: SwarmSnapshot) -> float:
    """Return by what factor clean reports may understate a gain: two standard deviations."""
    estimates = snapshot.estimates
    if median(estimates.uncertainty_db) > 0:  # noisy reports have an allowance of their own
        return 1.0
    return float(10 ** (min(2 * estimates.noise_db, CLEAN_DB) / 10))
