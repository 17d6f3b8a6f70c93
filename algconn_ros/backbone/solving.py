"""Answers a job: a repair at once, then local search, then the chosen method."""

import threading
from collections.abc import Iterator
from dataclasses import replace

from algconn_ros.backbone.parts import Choice, Part, assemble, split
from algconn_ros.backbone.patch import patch
from algconn_ros.backbone.plan import TIE, Answer, Job
from algconn_ros.backbone.relaxation import differing, least_relaxed, severity
from algconn_ros.formation.placement import place
from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edges, adjacency, low_eigenvalues
from algconn_ros.scenario.model import Scenario
from algconn_ros.synthesis.api import repair, solve_problem
from algconn_ros.synthesis.ceilings import cheap_bound
from algconn_ros.synthesis.options import Options

LOCAL_SECONDS = 0.2
POWER_ROUNDS = 4
_POWER_SLACK = 0.98  # separation costs a little more or less with each orientation


class Solving:
    """The work on one job. `first` is quick; `rest` may run on another thread."""

    def __init__(self, job: Job, scenario: Scenario) -> None:
        self.cancel = threading.Event()
        self._job, self._scenario = job, scenario
        self._parts = split(job, scenario)
        self._choices: list[Choice] = []

    def first(self) -> Answer | None:
        """Return the repair; None if the links in use need none, or there are none yet."""
        if not self._job.start:
            return None
        self._choices = [self._repaired(part) for part in self._parts]
        answer = self._answer(final=False)
        return answer if self._job.urgent or answer.plan.edges != self._job.start else None

    def rest(self) -> Iterator[Answer]:
        """Yield a better plan if local search finds one, and the final plan, unless cancelled."""
        before = [choice.edges for choice in self._choices]
        local = [self._local(part) for part in self._parts]
        self._keep_better(local)
        if not self.cancel.is_set() and [choice.edges for choice in self._choices] != before:
            yield self._answer(final=False)
        self._keep_better([self._exact(*pair) for pair in zip(self._parts, local, strict=True)])
        if not self.cancel.is_set():
            yield self._answer(final=True)

    def _answer(self, *, final: bool) -> Answer:
        return Answer(self._job.number, assemble(self._job, self._choices), final)

    def _repaired(self, part: Part) -> Choice:
        if not broken_limit(part.problem, part.start):
            kept = patch(part)
            return replace(kept, method="kept", bound=min(kept.bound, cheap_bound(part.problem)))
        problem, solution = least_relaxed(
            part.problem, lambda limits: repair(limits, part.start), thorough=False
        )
        return _choice(part, problem, solution) if solution.found else patch(part)

    def _local(self, part: Part) -> Choice:
        options = Options(method="kopt", time_limit=LOCAL_SECONDS, seed=self._scenario.seed)
        problem, solution = least_relaxed(
            part.problem, lambda limits: self._solve(limits, options, part.start), thorough=True
        )
        if not solution.found:
            return patch(part)
        return self._with_room(part, _choice(part, problem, solution), options)

    def _exact(self, part: Part, local: Choice) -> Choice:
        network = self._job.network
        seconds = network.time_limit * part.problem.n / len(self._job.members)
        options = Options(method=network.method, time_limit=seconds, seed=self._scenario.seed)
        # Local search may have missed a network that keeps every limit.
        for problem in [part.problem] * bool(local.relaxed) + [local.problem]:
            solution = self._solve(problem, options, local.edges)
            if solution.found:
                choice = _choice(part, problem, solution)
                return self._with_room(part, choice, options)
        return local

    def _with_room(self, part: Part, choice: Choice, options: Options) -> Choice:
        """Tighten the power limit until the formation fits, with its separation and area."""
        for _ in range(POWER_ROUNDS):
            excess = self._excess(part, choice)
            if excess <= 1 or "max_power" in choice.relaxed:
                break
            used = sum(low_eigenvalues(adjacency(part.problem.gains, choice.edges)))
            limit = used * part.problem.radius**2 * _POWER_SLACK / excess
            problem = replace(choice.problem, max_power=limit)
            solution = self._solve(problem, options, choice.edges)
            if not solution.found:
                break
            choice = _choice(part, problem, solution)
        return choice

    def _excess(self, part: Part, choice: Choice) -> float:
        """Return the full-size formation's power as a share of what it may have; at least 1."""
        if part.power is None or self.cancel.is_set():
            return 1.0
        weights = adjacency(part.problem.gains, choice.edges)
        return max(1.0, place(weights, self._scenario.formation).power / _POWER_SLACK / part.power)

    def _keep_better(self, found: list[Choice]) -> None:
        held = self._choices or found
        self._choices = [self._better(*each) for each in zip(self._parts, held, found, strict=True)]

    def _better(self, part: Part, held: Choice, found: Choice) -> Choice:
        """Prefer fewer relaxed limits, then a formation that fits, then a clearly larger λ2."""
        if held.edges == found.edges:
            return found
        faults = [(severity(each.relaxed), self._excess(part, each)) for each in (held, found)]
        margin = self._job.margin if held.edges == part.start else TIE
        if faults[0] != faults[1]:
            return held if faults[0] < faults[1] else found
        if found.lambda2 > held.lambda2 * (1 + margin):
            return found
        if broken_limit(found.problem, held.edges):  # what was proven is about other limits
            return held
        proven = found.bound <= held.lambda2 * (1 + Options().gap)
        return replace(found, edges=held.edges, lambda2=held.lambda2, optimal=proven)

    def _solve(self, problem: Problem, options: Options, start: Edges) -> Solution:
        return solve_problem(problem, options, start=start or None, cancel=self.cancel)


def _choice(part: Part, problem: Problem, solution: Solution) -> Choice:
    relaxed = differing(part.problem, problem)
    if problem.max_power and problem.max_power < (part.problem.max_power or 0):
        relaxed = tuple(name for name in relaxed if name != "max_power")  # tightened, not relaxed
    return Choice(
        problem=problem,
        edges=solution.edges,
        lambda2=solution.lambda2,
        bound=solution.upper_bound,
        method=solution.method,
        relaxed=relaxed,
        optimal=solution.status is Status.OPTIMAL,
    )
