"""What the planner sees of the swarm at one look, and whether that is a reason to plan again."""

import numpy as np

from algconn_ros.backbone.placement.stragglers import FAR
from algconn_ros.backbone.plan import Plan, edges_of
from algconn_ros.backbone.planning import replan_reasons
from algconn_ros.backbone.planning.candidates import CandidateGraph, Candidates
from algconn_ros.backbone.planning.power_monitor import PowerMonitor
from algconn_ros.backbone.planning.replan_reasons import Cause, Reason
from algconn_ros.backbone.planning.replan_triggers import (
    DEBOUNCE_SECONDS,
    MIN_REPLAN_INTERVAL,
    Triggers,
)
from algconn_ros.backbone.planning.requests import Requests
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import link_weights
from algconn_ros.scenario.model import Scenario


class Lookout:
    """`reference` is placement's last word on where the UAVs are going, with when it was heard."""

    def __init__(self, scenario: Scenario, candidates: Candidates, requests: Requests) -> None:
        mode, change = scenario.placement_mode, scenario.planning.gain_change
        self.reference: tuple[Reference, float] | None = None
        self.power = PowerMonitor(mode)
        self.triggers = Triggers(candidates.estimator, change, moving=mode.weights_by_distance)
        self._scenario, self._candidates, self._requests = scenario, candidates, requests
        self._awaits_straggler = False

    def snapshot(self, now: float) -> SwarmSnapshot:
        """Return where the UAVs are, and where they are about to be."""
        tracks, paths = self._candidates.tracks, self._candidates.links.paths
        positions = setpoints = tracks._motion(now)[0]
        shrinkage = 0.0
        if self.reference:
            reference, heard = self.reference
            # Relays' links are chosen for the end of their move, so that none stands in its way.
            shaped = self._scenario.placement_mode.shaped_by_links
            ahead = reference.on_the_way if shaped else reference.setpoints
            told, shrinkage = ahead(now - heard, self._scenario, paths.ground), reference.shrinkage
            placeless = np.isnan(told)
            if not np.count_nonzero(placeless) or not placeless[tracks.serving(now)].any():
                setpoints = np.where(placeless, positions, told)
        return SwarmSnapshot(
            estimates=self._candidates.estimates,
            positions=positions,
            setpoints=setpoints,
            shrinkage=shrinkage,
            anybody_stuck=bool(self.reference and self.reference[0].stuck),
            position_error=tracks.typical_error(now),
            over_terrain=(paths.among(positions), paths.among(setpoints)) if paths.ground else None,
        )

    def weights(self, graph: CandidateGraph, snapshot: SwarmSnapshot) -> Array:
        """Return the weights by which the links are chosen."""
        if self._scenario.placement_mode.weights_by_distance:
            return link_weights(self._scenario, graph.gains, snapshot.radio_spans)
        return graph.gains

    def drift(
        self,
        plan: Plan | None,
        goal: Plan | None,
        graph: CandidateGraph,
        snapshot: SwarmSnapshot,
        now: float,
    ) -> Reason | None:
        """Return a reason to look for better links when the plan in use still works.

        `goal` is the plan that waits for a move, if any.
        """
        request = self._requests.latest
        if request is None or plan is None or request.within_reach is None:
            return None
        if goal and not graph.carries(goal):
            return Reason(Cause.NEXT_LINK_DOWN)
        planned = plan.weights > 0
        waited = now - self._requests.asked_at
        in_reach = snapshot.within_reach(graph.gains > 0, planned)
        far = planned & request.within_reach & ~in_reach
        if far.any() and waited >= DEBOUNCE_SECONDS:
            return self._about_links(Cause.OUT_OF_RANGE, far)
        if self._requests.open or goal:
            return None
        if plan.forced_power and waited >= MIN_REPLAN_INTERVAL:
            # An excess that was only foreseen gets the time to come, or not.
            settled = now - self.power.noticed_at >= MIN_REPLAN_INTERVAL
            if settled and not self.power.is_over(plan, snapshot):
                return Reason(Cause.POWER_WITHIN)
            if self.power.pop_replan_request():
                return Reason(Cause.POWER_OVER)
        if self._scenario.placement_mode.shaped_by_links and (
            straggling := self._stragglers(request.surroundings, snapshot)
        ):
            return straggling
        gains = self.weights(graph, snapshot)
        cause = self.triggers.reason(
            gains, self._candidates.estimates.uncertainty_db, in_reach, now
        )
        if cause is Cause.BACK:
            return self._about_links(Cause.BACK, in_reach & (request.gains == 0))
        return Reason(Cause(cause)) if cause else None

    def switch_given_up(self, snapshot: SwarmSnapshot) -> None:
        """If a straggler has spoilt the switch, make its return a reason to plan again."""
        self._awaits_straggler |= _anybody_astray(snapshot)

    def _stragglers(self, before: SwarmSnapshot | None, snapshot: SwarmSnapshot) -> Reason | None:
        if snapshot.anybody_stuck:
            self._awaits_straggler = True
            return Reason(Cause.STUCK) if before and not before.anybody_stuck else None
        if not self._awaits_straggler or _anybody_astray(snapshot):
            return None
        self._awaits_straggler = False
        return Reason(Cause.BACK_IN_PLACE)

    def _about_links(self, cause: Cause, links: np.ndarray) -> Reason:
        return Reason(cause, replan_reasons.links(self._scenario.names, edges_of(links), cause))


def _anybody_astray(snapshot: SwarmSnapshot) -> bool:
    return bool((np.linalg.norm(snapshot.positions - snapshot.setpoints, axis=1) > FAR).any())
