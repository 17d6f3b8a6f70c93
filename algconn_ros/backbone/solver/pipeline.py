"""Answers a request: a repair at once, then local search, then the chosen method.

There are two questions. What is the best network where the UAVs are? And what is the best one if
they re-form along its eigenvectors? The second is taken only if it pays for the flying.
"""

import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from algconn_ros.backbone.plan import FORMATION, POSITIONS, Plan
from algconn_ros.backbone.solver.link_selection import LinkSelector
from algconn_ros.backbone.solver.request import PlanRequest, PlanResult
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.soft_limits import severity_but_power
from algconn_ros.backbone.solver.subproblems import assemble, split, split_in_place
from algconn_ros.formation._power_margins import HEADROOM
from algconn_ros.formation.placement import place
from algconn_ros.scenario.model import Scenario

MOVE_OVERHEAD = 12.0
"""Seconds that a re-forming costs beyond flying at full speed: the detour, speeding up, braking,
and the dwell that starts again."""
ALWAYS_PAYS = 0.28
"""A λ2 that is larger by this share is worth any move, so the network in use never has less than
78 % of the best."""


class SolvePipeline:
    """The work on one request. `first` is quick; `rest` may run on another thread."""

    def __init__(self, job: PlanRequest, scenario: Scenario) -> None:
        self.cancel = threading.Event()
        self._request, self._scenario = job, scenario
        parts = split_in_place(job, scenario) if job.surroundings else split(job, scenario)
        self._here = LinkSelector(job, parts, scenario, self.cancel)

    def first(self) -> PlanResult | None:
        """Return the repair; None if the links in use need none, or there are none yet."""
        if not self._request.start:
            return None
        self._here.repair()
        answer = self._staying(final=False)
        return answer if self._request.urgent or answer.plan.edges != self._request.start else None

    def rest(self) -> Iterator[PlanResult]:
        """Yield a better plan if local search finds one, and the final plan, unless cancelled."""
        for answer in self._stages():
            if self.cancel.is_set():
                return
            yield answer

    def _stages(self) -> Iterator[PlanResult]:
        request, here, around = self._request, self._here, self._request.surroundings
        may_move = around is not None and self._scenario.placement_mode.shaped_by_links
        # No new formation can be reached while a UAV is stuck. Parts are still drawn together.
        may_move &= not (around and around.anybody_stuck and len(request.parts) == 1)
        working = here.choices if not any(each.relaxed for each in here.choices) else []
        if not (may_move and request.reform):
            before = here.edges
            here.search()
            if request.hurried and here.edges != before:
                yield self._staying(final=False)
        if around and may_move and (request.reform or self._pays(around)):
            # Better links for a few seconds are not worth a change.
            if working and not request.hurried:
                here.choices = working
            yield from self._reforming(around)
        else:
            here.prove()
            yield self._staying(final=True)

    def _reforming(self, around: SwarmSnapshot) -> Iterator[PlanResult]:
        free = self._free
        if not self._here.choices:  # the first plan of all
            self._here.repair()
            first = assemble(self._request, free.choices, FORMATION)
            if around.strain(first.weights, first.max_power) > 1:
                self._here.search()
        if self._request.hurried and (not self._request.start or free.edges != self._here.edges):
            yield self._moving(final=False)
        free.prove()
        yield self._moving(final=True)

    @cached_property
    def _free(self) -> LinkSelector:
        """The networks for a formation of their own, after local search."""
        free = LinkSelector(
            self._request, split(self._request, self._scenario), self._scenario, self.cancel
        )
        free.own_method = self._here.own_method
        if self._request.start:
            free.repair()
        free.search()
        return free

    def _pays(self, around: SwarmSnapshot) -> bool:
        """Say whether the best formation is worth flying to. The largest part decides."""
        request, here = self._request, self._here.choices[0]
        all_in_reach = request.within_reach is None or request.within_reach[request.gains > 0].all()
        if request.network.max_power is None and all_in_reach:
            return False  # the positions limit nothing
        if len(request.parts) > 1:
            return False
        free, part = self._free.choices[0], self._free.parts[0]
        faults = [severity_but_power(each.relaxed) for each in (free, here)]
        if faults[0] != faults[1]:
            return faults[0] < faults[1]
        # A formation that must shrink to keep the power limit is worth less than its λ2 says.
        worth = free.lambda2 / self._free.excess(part, free) ** 2
        worth_here = here.lambda2 / self._excess_here(around) ** 2
        gain = worth / worth_here - 1 if worth_here else 0.0
        if gain <= request.margin or gain > max(ALWAYS_PAYS, request.margin):
            return gain > request.margin
        seconds = self._travel(around, assemble(request, [free], FORMATION))
        return gain > request.margin + (seconds + MOVE_OVERHEAD) / request.horizon

    def _excess_here(self, around: SwarmSnapshot) -> float:
        """Return the power at the formation's full size as a share of the limit; at least 1."""
        if not (max_power := self._request.network.max_power):
            return 1.0
        links = around.estimates.links(self._staying(final=False).plan.weights)
        full_size = links.power(around.setpoints) / (1 - around.shrinkage) ** 2
        return max(1.0, full_size / (HEADROOM * max_power))

    def _travel(self, around: SwarmSnapshot, plan: Plan) -> float:
        """Return the seconds that the farthest UAV needs to reach a plan's formation."""
        near = around.positions[list(plan.members), :2]
        near = near - near.mean(axis=0)
        weights = plan.weights[np.ix_(plan.members, plan.members)]
        offsets = place(weights, self._scenario.shape(around.position_error), near).offsets
        metres = float(np.linalg.norm(offsets - near, axis=1).max())
        return metres / self._scenario.vehicles.max_speed

    def _staying(self, *, final: bool) -> PlanResult:
        limits = POSITIONS if self._request.surroundings else FORMATION
        return self._result(assemble(self._request, self._here.choices, limits), final)

    def _moving(self, *, final: bool) -> PlanResult:
        meanwhile = assemble(self._request, self._here.choices, POSITIONS)
        goal = assemble(self._request, self._free.choices, FORMATION)
        return self._result(goal, final, meanwhile)

    def _result(self, plan: Plan, final: bool, meanwhile: Plan | None = None) -> PlanResult:
        warning = own.fault if (own := self._here.own_method) else ""
        return PlanResult(self._request.number, plan, final, meanwhile, warning)
