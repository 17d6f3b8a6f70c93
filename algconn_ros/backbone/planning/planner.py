"""When to plan again, and which answers to publish."""

from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.plan import (
    PAYBACK,
    POSITIONS,
    TIE,
    Plan,
    PlanRequest,
    PlanResult,
    Reference,
    edges_of,
)
from algconn_ros.backbone.planning import replan_reasons, replan_triggers
from algconn_ros.backbone.planning.candidates import CandidateGraph, Candidates
from algconn_ros.backbone.planning.replan_triggers import (
    DEBOUNCE_SECONDS,
    MIN_REPLAN_INTERVAL,
    Triggers,
)
from algconn_ros.backbone.planning.topology_switch import TopologySwitch
from algconn_ros.backbone.solver.fallback import patch
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.subproblems import assemble, split_in_place
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.graph.spectrum import Array, Edges, adjacency
from algconn_ros.radio.curve import link_weights
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

__all__ = [
    "DEBOUNCE_SECONDS",
    "FIRST_PLAN_TIMEOUT",
    "MIN_REPLAN_INTERVAL",
    "REPAIR_TIMEOUT",
    "RETRY",
    "Decision",
    "Planner",
]

REPAIR_TIMEOUT = 0.3
"""Seconds that a broken plan may wait for the solver before it is patched."""
FIRST_PLAN_TIMEOUT = 5.0
"""The same while no link is in use yet."""
LOOK_SECONDS = 0.35
"""How often a plan that works is checked: twice in the time that a change must last."""
COAST_SECONDS = 0.5
"""An excess of power is foreseen this far: to the next look, and by the age of a pose."""
RETRY = "the solver failed"
STILL_SPLIT = "still split"
POWER_OVER, POWER_WITHIN = "the power is over its limit", "the power is within its limit again"
SPLIT_TIMEOUT = 2.0
"""Seconds, beyond the pose timeout, after which parts are drawn together. Until then the cause may
be a UAV that is about to count as lost."""
NOISE_MARGIN, REVIEW_MARGIN = 0.6, 0.2
"""A challenger must also beat the links in use by this share of the gains' uncertainty, since it
was fitted to their noise. Reviews are so rare that they can afford to be less strict."""
REVIEW_PAYBACK = 600.0
"""As `PAYBACK`, when nothing has failed and the gains are merely better known."""
RELAY_MARGIN = 0.1
"""Relays keep moving, and a smaller lead between two networks comes and goes with them."""


@dataclass(frozen=True)
class Decision:
    """A job to hand to the solver, a plan to publish, and failures to tell of."""

    job: PlanRequest | None = None
    plan: Plan | None = None
    failures: str = ""


class Planner:
    """Feed `candidates`, call `tick` often and after a link switches, and pass answers to `accept`.

    `revision` and `start` carry on from an earlier planner.
    """

    def __init__(self, scenario: Scenario, revision: int = 0, start: Edges = ()) -> None:
        n = len(scenario.uavs)
        self._planned = adjacency(np.ones((n, n)), start) > 0
        self.candidates = Candidates(scenario, expected=self._planned.sum(axis=1) > 0)
        self.network = scenario.network
        self.plan: Plan | None = None
        self._scenario = scenario
        self._relaying = scenario.formation.mode == "relay"
        self._triggers = Triggers(
            self.candidates.estimator, scenario.planning.gain_change, moving=self._relaying
        )
        self._handover = TopologySwitch()
        self._reference: tuple[Reference, float] | None = None
        self._revision, self._published_for = revision, 0
        self._job: PlanRequest | None = None
        self._asked_at = self._next_look = 0.0
        self._solving = False
        self._broken_since: float | None = None
        self._split_since: float | None = None
        self._request = ""
        self._reform = not start

    @property
    def estimates(self) -> Estimates:
        """What is believed of the links, as of the last tick."""
        return self.candidates.estimates

    def request(self, reason: str, network: Network | None = None) -> None:
        """Plan again at the next tick, for the best formation, under new limits if given."""
        self._request, self.network, self._reform = reason, network or self.network, True

    def hear_reference(self, reference: Reference, now: float) -> None:
        """Take placement's word on where the UAVs are going."""
        self._reference = reference, now

    def solver_failed(self) -> None:
        """Note that the present job will get no more answers. It is asked again, but only once."""
        if self._solving and self._job and self._job.reason != RETRY:
            self._request = self._request or RETRY
        self._solving = False

    def tick(self, now: float) -> Decision:
        """Decide what to do now."""
        view = self.candidates.view(self._planned, now)
        if view is None:
            return Decision()
        if self._reference:
            self._handover.hear(self._reference[0], self._revision, now)
        valid = self.plan is not None and _fits(self.plan, view)
        if valid or self._broken_since is None:
            self._broken_since = None if valid else now
        failures = replan_reasons.failures(self._job, view, self._planned, self.candidates.tracks)
        reason = "; ".join(filter(None, [failures, self._news(view, now), self._request]))
        hurried = bool(reason)
        if valid and not (hurried or self._handover.goal) and now < self._next_look:
            return Decision()
        self._next_look, around = now + LOOK_SECONDS, self._surroundings(now)
        reason = reason or self._drift(view, around, now)
        job = self._ask(view, around, reason, now, valid=valid, hurried=hurried) if reason else None
        plan = None
        patience = REPAIR_TIMEOUT if self.plan or self._planned.any() else FIRST_PLAN_TIMEOUT
        if self._job and self._broken_since is not None and now - self._broken_since >= patience:
            plan = self._patched(self._job, view, around)
        elif self.plan and valid and (goal := self._handover.advance(self.plan, around, now)):
            plan = self._adopt(goal, around)
        elif self.plan and valid:
            plan = self._overloaded(self.plan, around, now)
        return Decision(job, plan, failures)

    def accept(self, answer: PlanResult, now: float) -> Plan | None:
        """Return the answer's plan to publish, unless its job or its links are outdated."""
        if self._job is None or answer.job != self._job.number:
            return None
        view = self.candidates.view(self._planned, now)
        plans = [answer.plan, answer.meanwhile or answer.plan]
        if view is None or not all(_fits(plan, view) for plan in plans):
            self._request = self._request or self._job.reason
            return None
        around, plan = self._surroundings(now), answer.plan
        self._solving = not answer.final
        if answer.meanwhile:
            self._reform &= not answer.final or bool(self._request)
            meanwhile = answer.meanwhile
            if self.plan and self.plan.limits != POSITIONS and self._published_for == answer.job:
                meanwhile = self.plan  # an earlier answer's links have been taken up already
            plan = self._handover.begin(answer.job, plan, meanwhile, around, self._revision + 1)
            if self.plan and _same_handover(self.plan, plan) and self._published_for == answer.job:
                return None
        elif self._overtaken(plan, around):
            self._request = self._request or self._job.reason
            return None
        elif self._nothing_new(self._job, plan):
            return None
        return self._adopt(plan, around)

    @property
    def _edges(self) -> Edges:
        return edges_of(self._planned)

    def _surroundings(self, now: float) -> SwarmSnapshot:
        tracks = self.candidates.tracks
        positions = setpoints = tracks.traffic(now).positions
        shrinkage = 0.0
        if self._reference:
            reference, heard = self._reference
            # Relays' links are chosen for the end of their move, so that none stands in its way.
            ahead = reference.setpoints if self._relaying else reference.on_the_way
            told, shrinkage = ahead(now - heard, self._scenario), reference.shrinkage
            if not np.isnan(told[tracks.serving(now)]).any():
                setpoints = np.where(np.isnan(told), positions, told)
        return SwarmSnapshot(
            estimates=self.estimates,
            positions=positions,
            setpoints=setpoints,
            shrinkage=shrinkage,
            position_error=tracks.typical_error(now),
        )

    def _adopt(self, plan: Plan, around: SwarmSnapshot) -> Plan:
        """Make a plan the present one, and say in it whether its power is over the limit now."""
        power = self._power(plan, around)
        forced = power if plan.max_power and power > plan.max_power else 0.0
        relaxed = tuple(name for name in plan.relaxed if name != "max_power")
        if forced or (plan.limits != POSITIONS and relaxed != plan.relaxed):
            relaxed = ("max_power", *relaxed)
        self._revision += 1
        self.plan = replace(
            plan,
            revision=self._revision,
            layout=self._handover.layout,
            relaxed=relaxed,
            forced_power=forced,
        )
        self._planned, self._broken_since = plan.weights > 0, None
        self._next_look = 0.0  # the UAVs may be moving in a way that does not suit the new links
        self._published_for = self._job.number if self._job else 0
        return self.plan

    def _power(self, plan: Plan, around: SwarmSnapshot) -> float:
        """Return how high a plan's power may be, given what is not known of the gains.

        Relays fly on whatever it is, so theirs is also taken at the end of their move.
        """
        links = around.estimates.links(plan.weights)
        places = [around.positions, around.setpoints] if self._relaying else [around.positions]
        return max(map(links.cautious_power, places))

    def _overloaded(self, plan: Plan, around: SwarmSnapshot, now: float) -> Plan | None:
        """Return the same links, marked, if the UAVs are coasting past the power limit."""
        if plan.forced_power or not plan.max_power:
            return None
        velocities = self.candidates.tracks.traffic(now).velocities
        soon = replace(around, positions=around.positions + COAST_SECONDS * velocities)
        if soon.power(plan.weights) <= plan.max_power:
            return None
        published_for = self._published_for
        plan = self._adopt(replace(plan, reason=POWER_OVER), soon)
        self._published_for = published_for  # this is no answer to a job
        return plan

    def _patched(self, job: PlanRequest, view: CandidateGraph, around: SwarmSnapshot) -> Plan:
        latest = replace(
            job,
            gains=self._weights(view, around),
            parts=view.parts,
            start=self._edges,
            surroundings=around,
            within_reach=around.within_reach(view.gains > 0, self._planned),
        )
        choices = [patch(part) for part in split_in_place(latest, self._scenario)]
        self._handover.cancel()
        return self._adopt(assemble(latest, choices, POSITIONS), around)

    def _overtaken(self, plan: Plan, around: SwarmSnapshot) -> bool:
        """Say whether the UAVs have moved so far during the solve that its links no longer fit."""
        if not (self.plan and plan.max_power) or self._broken_since is not None:
            return False
        power = around.power(plan.weights)
        return power > max(plan.max_power, around.power(self.plan.weights) * (1 + TIE))

    def _nothing_new(self, job: PlanRequest, plan: Plan) -> bool:
        """Say whether a plan differs from the present one only by noise or by a small move."""
        old, around = self.plan, job.surroundings
        if old is None or around is None or job.hurried or old.next_weights is not None:
            return False
        if not (self._relaying or around.uncertainty(plan.weights)):
            return False
        change = np.abs(plan.weights - old.weights)
        close = (change <= self._scenario.planning.gain_change * old.weights).all()
        is_news = job.reason in (replan_triggers.REVIEW, POWER_OVER, POWER_WITHIN)
        return bool(close and old.relaxed == plan.relaxed and not is_news)

    def _weights(self, view: CandidateGraph, around: SwarmSnapshot) -> Array:
        return (
            link_weights(self._scenario, view.gains, around.spans) if self._relaying else view.gains
        )

    def _ask(
        self,
        view: CandidateGraph,
        around: SwarmSnapshot,
        reason: str,
        now: float,
        *,
        valid: bool,
        hurried: bool,
    ) -> PlanRequest:
        planning, review = self._scenario.planning, reason == replan_triggers.REVIEW
        margin = planning.keep_within + RELAY_MARGIN * self._relaying
        margin += (REVIEW_MARGIN if review else NOISE_MARGIN) * around.uncertainty(view.gains)
        # Links that were never confirmed as the best have no claim to stay.
        settled = not (self._solving or self._request)
        self._reform |= planning.reform == "always" or self._handover.forming
        self._handover.cancel()
        self._job = PlanRequest(
            number=self._job.number + 1 if self._job else 1,
            parts=view.parts,
            gains=self._weights(view, around),
            network=self.network,
            start=self._edges,
            reason=reason,
            margin=margin if settled else TIE,
            urgent=not valid,
            surroundings=around,
            within_reach=around.within_reach(view.gains > 0, self._planned),
            reform=self._reform,
            horizon=REVIEW_PAYBACK if review else PAYBACK,
            hurried=hurried,
        )
        self._triggers.asked(self._job.gains, now)
        self._asked_at, self._solving, self._request = now, True, ""
        return self._job

    def _news(self, view: CandidateGraph, now: float) -> str:
        """Return, in words, who has joined, or how the parts have changed."""
        if self._job is None:
            return "start" if self._revision == 0 else "planner restarted"
        if joined := view.members - set(self._job.members):
            self._reform = True  # the formation has no place for them
            return replan_reasons.uavs(self._scenario.names, joined, "joined")
        if view.members == set(self._job.members) and set(view.parts) != set(self._job.parts):
            return "parts met again" if len(view.parts) < len(self._job.parts) else "swarm split"
        if len(view.parts) == 1 or self._relaying:
            self._split_since = None
        elif self._split_since is None:
            self._split_since = now
        elif now - self._split_since >= self._scenario.planning.pose_timeout + SPLIT_TIMEOUT:
            self._split_since, self._reform = np.inf, True
            return STILL_SPLIT
        return ""

    def _drift(self, view: CandidateGraph, around: SwarmSnapshot, now: float) -> str:
        """Return a reason to look for better links when the plan in use still works."""
        job, plan, names = self._job, self.plan, self._scenario.names
        if job is None or plan is None or job.within_reach is None:
            return ""
        if self._handover.goal and not _fits(self._handover.goal, view):
            return "a link of the next plan is down"
        in_reach = around.within_reach(view.gains > 0, self._planned)
        far = self._planned & job.within_reach & ~in_reach
        if far.any() and now - self._asked_at >= DEBOUNCE_SECONDS:
            return replan_reasons.links(names, edges_of(far), "near the end of the range")
        if self._solving or self._handover.goal:
            return ""
        if plan.max_power and now - self._asked_at >= MIN_REPLAN_INTERVAL:
            over = self._power(plan, around) > plan.max_power
            if over and self._relaying and not plan.forced_power:
                return POWER_OVER
            if plan.forced_power and not over:
                return POWER_WITHIN
        gains = self._weights(view, around)
        reason = self._triggers.reason(gains, self.estimates.uncertainty_db, in_reach, now)
        if reason == replan_triggers.BACK:
            return replan_reasons.links(names, edges_of(in_reach & (job.gains == 0)), reason)
        return reason


def _same_handover(old: Plan, new: Plan) -> bool:
    if old.next_weights is None or new.next_weights is None:
        return False
    return old.edges == new.edges and np.array_equal(old.next_weights, new.next_weights)


def _fits(plan: Plan, view: CandidateGraph) -> bool:
    return (
        set(plan.members) == view.members
        and plan.parts == len(view.parts)
        and bool(view.gains[plan.weights > 0].all())
    )
