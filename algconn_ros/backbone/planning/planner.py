"""When to plan again, and which results to publish.

| State     | Waits for                           | At most          | And then                  |
|-----------|-------------------------------------|------------------|---------------------------|
| GATHERING | the swarm to be heard               | `GATHER`         | plans for those who are   |
| REPAIRING | links that work, or keep new limits | `*_TIMEOUT` here | patches the links itself  |
| SOLVING   | a better plan                       | `overrun_seconds`| asks once more, or stops  |
| SWITCHING | the UAVs to reach the new formation | topology_switch  | switches, or gives it up  |
| STEADY    | nothing                             |                  |                           |

A repair or a switch may overlap a solve. The state is then the one that stands higher here.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from algconn_ros.backbone.plan import POSITIONS, TIE, Plan, edges_of
from algconn_ros.backbone.planning import replan_reasons
from algconn_ros.backbone.planning.candidates import CandidateGraph, Candidates
from algconn_ros.backbone.planning.lookout import Lookout
from algconn_ros.backbone.planning.membership import Membership
from algconn_ros.backbone.planning.replan_reasons import Cause, Reason, _Losses, _losses
from algconn_ros.backbone.planning.requests import Requests
from algconn_ros.backbone.planning.topology_switch import TopologySwitch
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.solver.fallback import patch
from algconn_ros.backbone.solver.request import PAYBACK, PlanRequest, PlanResult
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.subproblems import assemble, split_in_place
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.graph.spectrum import Edges, adjacency
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

REPAIR_TIMEOUT = 0.3
"""Seconds that a broken plan may wait for the solver before it is patched."""
FIRST_PLAN_TIMEOUT = 5.0
"""The same while no link is in use yet."""
LIMITS_TIMEOUT = 2.0
"""The same for a plan that works, but was made under other limits."""
LOOK_SECONDS = 0.35
"""How often a plan that works is checked: twice in the time that a change must last."""
NOISE_MARGIN, REVIEW_MARGIN = 0.6, 0.2
"""A challenger must also beat the links in use by this share of the gains' uncertainty, since it
was fitted to their noise. Reviews are so rare that they can afford to be less strict."""
REVIEW_PAYBACK = 600.0
"""As `PAYBACK`, when nothing has failed and the gains are merely better known."""
_NEEDS_A_FORMATION = (Cause.JOINED, Cause.STILL_SPLIT, Cause.REQUEST)
_ALWAYS_PUBLISHED = (Cause.REVIEW, Cause.POWER_OVER, Cause.POWER_WITHIN)


class State(Enum):
    """What the planner is waiting for. The table above gives each deadline."""

    GATHERING = "gathering"
    REPAIRING = "repairing"
    SOLVING = "solving"
    SWITCHING = "switching"
    STEADY = "steady"


@dataclass(frozen=True)
class Decision:
    """A request for the solver, a plan to publish, and failures and a warning to tell of."""

    job: PlanRequest | None = None
    plan: Plan | None = None
    failures: str = ""
    warning: str = ""
    _lost: _Losses | None = None


class Planner:
    """Feed `candidates`, call `tick` often and after a link switches, and pass results to `accept`.

    `revision` and `start` carry on from an earlier planner.
    """

    state = State.GATHERING

    def __init__(self, scenario: Scenario, revision: int = 0, start: Edges = ()) -> None:
        n = len(scenario.uavs)
        self._planned = adjacency(np.ones((n, n)), start) > 0
        self.candidates = Candidates(scenario, expected=self._planned.sum(axis=1) > 0)
        self.network, self.revision = scenario.network, revision
        self.plan: Plan | None = None
        self.requests = Requests(reform=not start, speed=scenario.simulation.speed)
        self._scenario = scenario
        self._membership = Membership(scenario)
        self._lookout = Lookout(scenario, self.candidates, self.requests)
        self._switch = TopologySwitch()
        self._planned_under: Network | None = None
        self._patch_at = math.inf
        self._next_look = 0.0

    @property
    def estimates(self) -> Estimates:
        """What is believed of the links, as of the last tick."""
        return self.candidates.estimates

    @property
    def edges(self) -> Edges:
        """The links in use."""
        return edges_of(self._planned)

    def request(self, reason: str, network: Network | None = None) -> None:
        """Plan again at the next tick, for the best formation, under new limits if given."""
        self.requests.wanted = Reason(Cause.REQUEST, reason)
        self.network = network or self.network

    def hear_reference(self, reference: Reference, now: float) -> None:
        """Take placement's word on where the UAVs are going."""
        self._lookout.reference = reference, now

    def solver_failed(self) -> None:
        """Note that the open request will get no more results. It is made again, but only once."""
        self.requests.solver_failed()
        self._end_wait(State.SOLVING)

    def tick(self, now: float) -> Decision:
        """Decide what to do now."""
        graph = self.candidates.view(self._planned, now)
        if graph is None:
            if not self.candidates.gathered:
                self.state = State.GATHERING
            return Decision()
        if self._lookout.reference:
            self._switch.hear(self._lookout.reference[0], self.revision, now)
        warning = ""
        if self.requests.overdue(now):
            warning = "the solver has not answered in time. The links that work stay in use"
            self.solver_failed()
        self._check_plan(graph, now)
        tracks = self.candidates.tracks
        losses = _losses(self.requests.latest, graph, self._planned, tracks)
        failures = losses.words(tracks.names) if losses else ""
        lost = Reason(Cause.FAILURE, failures) if failures else None
        reasons = [lost, self._news(graph, now), self.requests.wanted]
        urgent = replan_reasons.combined(reasons)
        if not urgent and self.state in (State.SOLVING, State.STEADY) and now < self._next_look:
            return Decision(warning=warning)
        self._next_look, snapshot = now + LOOK_SECONDS, self._lookout.snapshot(now)
        reason = urgent or self._lookout.drift(self.plan, self._switch.goal, graph, snapshot, now)
        reform = any(each and each.cause in _NEEDS_A_FORMATION for each in reasons)
        request = None
        if reason:
            request = self._ask(graph, snapshot, reason, now, hurried=bool(urgent), reform=reform)
        return Decision(request, self._own_plan(graph, snapshot, now), failures, warning, losses)

    def accept(self, answer: PlanResult, now: float) -> Plan | None:
        """Return the result's plan to publish, unless its request or its links are outdated."""
        request = self.requests.latest
        if request is None or answer.job != request.number:
            return None
        plan = self._take_result(request, answer, now)
        self._end_wait(State.SOLVING)
        return plan

    def _take_result(self, request: PlanRequest, answer: PlanResult, now: float) -> Plan | None:
        requests = self.requests
        requests.open = not answer.final
        graph, plan = self.candidates.view(self._planned, now), answer.plan
        if graph is None or not (graph.carries(plan) and graph.carries(answer.meanwhile or plan)):
            requests.open |= requests.retry_outdated()
            return None
        snapshot = self._lookout.snapshot(now)
        if answer.meanwhile:
            if answer.final:
                requests.formation_found()
            interim, answered = answer.meanwhile, self.plan if requests.answered else None
            if answered and answered.limits != POSITIONS:
                interim = answered  # an earlier result's links have been taken up already
            plan = self._switch.begin(answer.job, plan, interim, snapshot, self.revision + 1)
            if answered and _same_switch(answered, plan):
                return None
        elif self.plan and graph.carries(self.plan):
            # After too many retries the plan is taken as it is, and says that it is over the limit.
            if (
                self._lookout.power.overtaken(plan, self.plan, snapshot)
                and requests.retry_outdated()
            ):
                return None
            if self._nothing_new(request, self.plan, plan):
                return None
        return self._answer(request, plan, snapshot)

    def _end_wait(self, *over: State) -> None:
        """If the planner is in one of these states, go on to what it must still wait for."""
        if self.state not in over:
            return
        if self._switch.goal:
            self.state = State.SWITCHING
        else:
            self.state = State.SOLVING if self.requests.open else State.STEADY

    def _end_repair(self) -> None:
        self._patch_at = math.inf
        self._end_wait(*State)

    def _check_plan(self, graph: CandidateGraph, now: float) -> None:
        """Begin a repair if the plan in use will not do, and end it if it does again."""
        if self.plan is None:
            timeout = REPAIR_TIMEOUT if self._planned.any() else FIRST_PLAN_TIMEOUT
        elif not graph.carries(self.plan):
            timeout = REPAIR_TIMEOUT
        elif self._planned_under != self.network:
            timeout = LIMITS_TIMEOUT
        else:
            self._end_repair()
            return
        self.state, self._patch_at = State.REPAIRING, min(now + timeout, self._patch_at)

    def _own_plan(self, graph: CandidateGraph, snapshot: SwarmSnapshot, now: float) -> Plan | None:
        """Return a plan that is due without the solver: a patch, a switch, or a word on power."""
        request, plan = self.requests.latest, self.plan
        if request and now >= self._patch_at - 1e-9:
            return self._patch(request, graph, snapshot)
        if not (plan and graph.carries(plan)):
            return None
        if switched := self._switch.advance(plan, snapshot, now):
            self._end_wait(State.SWITCHING)
            if switched.edges == plan.edges:
                self._lookout.switch_given_up(snapshot)
            return self._adopt(switched, snapshot)
        velocities = self.candidates.tracks._motion(now)[1]
        if excess := self._lookout.power.new_excess(plan, snapshot, velocities, now):
            return self._adopt(replace(plan, reason=Cause.POWER_OVER.value), excess)
        return None

    def _patch(
        self, request: PlanRequest, graph: CandidateGraph, snapshot: SwarmSnapshot
    ) -> Plan | None:
        latest = replace(
            request,
            gains=self._lookout.weights(graph, snapshot),
            parts=graph.parts,
            start=self.edges,
            surroundings=snapshot,
            within_reach=snapshot.within_reach(graph.gains > 0, self._planned),
        )
        solutions = [patch(part) for part in split_in_place(latest, self._scenario)]
        patched, old = assemble(latest, solutions, POSITIONS), self.plan
        if old and graph.carries(old) and _same_promises(old, patched):
            self._planned_under = request.network  # it keeps the new limits too
            self._end_repair()
            return None
        self._switch.cancel()
        return self._answer(request, patched, snapshot)

    def _answer(self, request: PlanRequest, plan: Plan, snapshot: SwarmSnapshot) -> Plan:
        self.requests.answered, self._planned_under = True, request.network
        self._end_repair()
        return self._adopt(plan, snapshot)

    def _adopt(self, plan: Plan, snapshot: SwarmSnapshot) -> Plan:
        self.revision += 1
        marked = self._lookout.power.marked(plan, snapshot)
        self.plan = replace(marked, revision=self.revision, layout=self._switch.layout)
        self._planned = plan.weights > 0
        self._next_look = 0.0  # the UAVs may be moving in a way that does not suit the new links
        return self.plan

    def _nothing_new(self, request: PlanRequest, old: Plan, new: Plan) -> bool:
        """Say whether a plan differs from the present one only by noise or by a small move."""
        if request.surroundings is None or request.hurried or old.next_weights is not None:
            return False
        moving = self._scenario.placement_mode.weights_by_distance
        if not (moving or request.surroundings.uncertainty(new.weights)):
            return False
        change = np.abs(new.weights - old.weights)
        close = (change <= self._scenario.planning.gain_change * old.weights).all()
        is_news = self.requests.reason.cause in _ALWAYS_PUBLISHED
        return bool(close and old.relaxed == new.relaxed and not is_news)

    def _ask(
        self,
        graph: CandidateGraph,
        snapshot: SwarmSnapshot,
        reason: Reason,
        now: float,
        *,
        hurried: bool,
        reform: bool,
    ) -> PlanRequest:
        requests, planning = self.requests, self._scenario.planning
        review = reason.cause is Cause.REVIEW
        margin = planning.keep_within + self._scenario.placement_mode.replan_margin
        margin += (REVIEW_MARGIN if review else NOISE_MARGIN) * snapshot.uncertainty(graph.gains)
        # Links that were never confirmed as the best have no claim to stay.
        confirmed = not (requests.open or requests.wanted)
        reform |= requests.reform or planning.reform == "always" or self._switch.forming
        self._switch.cancel()
        if self.state is not State.REPAIRING:
            self.state = State.SOLVING
        request = PlanRequest(
            number=requests.latest.number + 1 if requests.latest else 1,
            parts=graph.parts,
            gains=self._lookout.weights(graph, snapshot),
            network=self.network,
            start=self.edges,
            reason=reason.words,
            margin=margin if confirmed else TIE,
            urgent=not (self.plan and graph.carries(self.plan)),
            surroundings=snapshot,
            within_reach=snapshot.within_reach(graph.gains > 0, self._planned),
            reform=reform,
            horizon=REVIEW_PAYBACK if review else PAYBACK,
            hurried=hurried,
        )
        self._lookout.triggers.asked(request.gains, now)
        return requests.issue(request, reason, now)

    def _news(self, graph: CandidateGraph, now: float) -> Reason | None:
        if self.requests.latest is None:
            return Reason(Cause.RESTART if self.revision else Cause.START)
        return self._membership.news(self.requests.latest, graph, now)


def _same_switch(old: Plan, new: Plan) -> bool:
    if old.next_weights is None or new.next_weights is None:
        return False
    return old.edges == new.edges and np.array_equal(old.next_weights, new.next_weights)


def _same_promises(old: Plan, new: Plan) -> bool:
    same = (old.edges, old.relaxed, old.max_power) == (new.edges, new.relaxed, new.max_power)
    return same and old.next_weights is None
