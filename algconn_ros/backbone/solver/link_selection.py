"""The best networks for a request's parts under one set of limits, found in three stages."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros.backbone.plan import TIE
from algconn_ros.backbone.solver._own_method import OwnMethod
from algconn_ros.backbone.solver.fallback import patch
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.backbone.solver.soft_limits import differing, least_relaxed, severity
from algconn_ros.backbone.solver.subproblems import Part, PartSolution
from algconn_ros.errors import InputError
from algconn_ros.formation._power_margins import BUDGET_SHARE, HEADROOM
from algconn_ros.formation.geometry import distances
from algconn_ros.formation.placement import Placement, place
from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import TOLERANCE, broken_limit, components, cost
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edges, adjacency, low_eigenvalues
from algconn_ros.scenario.model import Scenario
from algconn_ros.synthesis.api import repair, solve_problem
from algconn_ros.synthesis.ceilings import cheap_bound
from algconn_ros.synthesis.options import METHODS, Options

LOCAL_SECONDS = 0.2
POWER_ROUNDS = 4
_POWER_SLACK = HEADROOM * BUDGET_SHARE  # separation costs a little more with some orientations

_Start = tuple[Edges, str]
"""A network to begin from, and who found it."""
_NO_START: _Start = (), ""


class LinkSelector:
    """Each stage leaves in `choices` the better of what it found and what was there.

    Without a warm start, the repair is a mere patch, and the scenario's method does the search.
    """

    def __init__(
        self, job: PlanRequest, parts: list[Part], scenario: Scenario, cancel: threading.Event
    ) -> None:
        self.parts = parts
        self.choices: list[PartSolution] = []
        self._request, self._scenario, self._cancel = job, scenario, cancel
        self._shape = scenario.shape(job.surroundings.position_error if job.surroundings else 0.0)
        self._warm, method = job.network.warm_start, job.network.method
        self.own_method = None if method in METHODS else OwnMethod(method, cancel)
        self._found: list[PartSolution] = []
        self._placements: dict[tuple[int, Edges], Placement] = {}

    @property
    def edges(self) -> list[Edges]:
        """The links of each part."""
        return [choice.edges for choice in self.choices]

    def repair(self) -> None:
        """Keep what can be kept of the links in use."""
        self.choices = [self._repaired(part) for part in self.parts]

    def search(self) -> None:
        """Run a short local search."""
        self._found = [(self._local if self._warm else self._unaided)(part) for part in self.parts]
        self._keep_better(self._found)

    def prove(self) -> None:
        """Run the scenario's method, after `search`."""
        if self._warm:
            pairs = zip(self.parts, self._found, strict=True)
            self._keep_better([self._exact(*pair) for pair in pairs])

    def excess(self, part: Part, choice: PartSolution) -> float:
        """Return the power of a choice's own formation as a share of its limit; at least 1."""
        if part.power is None or self._cancel.is_set():
            return 1.0
        return max(1.0, self._placement(part, choice).power / _POWER_SLACK / part.power)

    def _repaired(self, part: Part) -> PartSolution:
        charge(7e-4 + 1e-6 * part.problem.n**2)
        if not broken_limit(part.problem, part.start):
            kept = patch(part)
            bound = min(kept.bound, cheap_bound(part.problem))
            return replace(kept, method="kept", bound=bound, found_by=self._finder_of_start)
        if not self._warm:
            return patch(part)
        problem, solution = least_relaxed(
            part.problem, lambda limits: repair(limits, part.start), thorough=False
        )
        return _choice(part, problem, solution) if solution.found else patch(part)

    @property
    def _finder_of_start(self) -> str:
        return self._request.start_found_by or "kept"  # a planner that has restarted does not know

    def _local(self, part: Part) -> PartSolution:
        problem, solution = self._within_reach_of_kopt(part)
        if not solution.found:
            return patch(part)
        return self._with_room(part, _choice(part, problem, solution), self._kopt)

    def _within_reach_of_kopt(self, part: Part) -> tuple[Problem, Solution]:
        """Return as much of the limits as local search can keep, and its network."""
        in_use = part.start, self._finder_of_start
        return least_relaxed(part.problem, lambda limits: self._kopt(limits, in_use), thorough=True)

    def _unaided(self, part: Part) -> PartSolution:
        """Run the method alone. Limits give way only if they would for local search too."""
        problem, solution = part.problem, self._method(part.problem, _NO_START)
        if not solution.found:
            problem, _ = self._within_reach_of_kopt(part)
            if problem is not part.problem:
                solution = self._method(problem, _NO_START)
        if not solution.found:
            return patch(part)
        return self._with_room(part, _choice(part, problem, solution), self._method)

    def _exact(self, part: Part, local: PartSolution) -> PartSolution:
        # Local search may have missed a network that keeps every limit.
        for problem in [part.problem] * bool(local.relaxed) + [local.problem]:
            solution = self._method(problem, (local.edges, local.found_by))
            if solution.found:
                return self._with_room(part, _choice(part, problem, solution), self._method)
        return local

    def _with_room(
        self, part: Part, choice: PartSolution, solve: Callable[[Problem, _Start], Solution]
    ) -> PartSolution:
        """Tighten the limits until the formation fits, with its separation, area and ranges."""
        for _ in range(POWER_ROUNDS):
            problem = self._within_range(part, choice)
            excess = self.excess(part, choice)
            if excess > 1 and "max_power" not in choice.relaxed:
                used = sum(low_eigenvalues(adjacency(part.problem.gains, choice.edges)))
                limit = used * part.problem.radius**2 * BUDGET_SHARE / excess
                problem = replace(problem, max_power=limit)
            if problem is choice.problem:
                break
            solution = solve(problem, (choice.edges, choice.found_by) if self._warm else _NO_START)
            if not solution.found:
                break
            choice = _choice(part, problem, solution)
        return choice

    def _within_range(self, part: Part, choice: PartSolution) -> Problem:
        """Return the choice's problem, less any links that its formation would stretch too far."""
        if part.ranges is None or self._cancel.is_set():
            return choice.problem
        too_far = distances(self._placement(part, choice).offsets) > part.ranges
        too_far &= adjacency(np.ones_like(part.ranges), choice.problem.fixed) == 0
        gains = choice.problem.gains * ~too_far
        if not any(too_far[edge] for edge in choice.edges) or len(components(gains)) > 1:
            return choice.problem
        return replace(choice.problem, gains=gains)

    def _placement(self, part: Part, choice: PartSolution) -> Placement:
        key = id(part), choice.edges
        if key not in self._placements:
            charge(_placing_seconds(part.problem.n))
            self._placements[key] = place(adjacency(part.problem.gains, choice.edges), self._shape)
        return self._placements[key]

    def _keep_better(self, found: list[PartSolution]) -> None:
        held = self.choices or found
        self.choices = [self._better(*each) for each in zip(self.parts, held, found, strict=True)]

    def _better(self, part: Part, held: PartSolution, found: PartSolution) -> PartSolution:
        """Prefer fewer relaxed limits, then a formation that fits, then a clearly larger λ2."""
        if not self._warm and held.found_by == "patch":  # it was only for the emergency
            return found
        if held.edges == found.edges:
            return replace(found, found_by=held.found_by)
        faults = [(severity(each.relaxed), self._overrun(part, each)) for each in (held, found)]
        margin = self._request.margin if held.edges == part.start else TIE
        if faults[0] != faults[1]:
            return held if faults[0] < faults[1] else found
        if found.lambda2 > held.lambda2 * (1 + margin):
            return found
        if broken_limit(found.problem, held.edges):  # what was proven is about other limits
            return held
        proven = found.bound <= held.lambda2 * (1 + Options().gap)
        return replace(
            found,
            edges=held.edges,
            lambda2=held.lambda2,
            optimal=proven,
            found_by=held.found_by,
            proved_by=(found.proved_by or "bound") if proven else "",
        )

    def _overrun(self, part: Part, choice: PartSolution) -> float:
        """Return by what factor a choice takes too much power; 1 if it does not."""
        if budget := part.problem.budget:
            return max(1.0, cost(part.problem, choice.edges) / budget / (1 + TOLERANCE))
        return self.excess(part, choice)

    def _kopt(self, problem: Problem, start: _Start) -> Solution:
        seconds = min(LOCAL_SECONDS, self._request.network.time_limit)
        return self._solve(problem, "kopt", seconds, start)

    def _method(self, problem: Problem, start: _Start) -> Solution:
        """Run the scenario's method, for this part's share of the time limit."""
        network = self._request.network
        seconds = network.time_limit * problem.n / len(self._request.members)
        if self.own_method:
            return self.own_method.solve(problem, seconds)
        try:
            return self._solve(problem, network.method, seconds, start)
        except InputError:
            if problem.budget is None or not self._warm:
                raise
            # The scenario's method was picked for its own limits, and may take no budget.
            return self._solve(problem, "auto", seconds, start)

    def _solve(self, problem: Problem, method: str, seconds: float, start: _Start) -> Solution:
        edges, finder = start
        options = Options(
            method=method, time_limit=seconds, seed=self._scenario.seed, warm_start=self._warm
        )
        solution = solve_problem(problem, options, start=edges or None, cancel=self._cancel)
        return replace(solution, found_by=finder) if solution.edges == edges else solution


def _placing_seconds(n: int) -> float:
    """Return about how long it takes to work out a formation, most of it to separate the UAVs."""
    return 1e-3 + 1e-5 * n**2


def _choice(part: Part, problem: Problem, solution: Solution) -> PartSolution:
    relaxed = differing(part.problem, problem)
    if problem.max_power and problem.max_power < (part.problem.max_power or 0):
        relaxed = tuple(name for name in relaxed if name != "max_power")  # tightened, not relaxed
    return PartSolution(
        problem=problem,
        edges=solution.edges,
        lambda2=solution.lambda2,
        bound=solution.upper_bound,
        method=solution.method,
        relaxed=relaxed,
        optimal=solution.status is Status.OPTIMAL,
        found_by=solution.found_by,
        proved_by=solution.proved_by,
    )
