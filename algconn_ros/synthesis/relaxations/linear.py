"""The binary relaxations: links between 0 and 1, and a linear program that gains rows as needed."""

from collections.abc import Callable

import networkx as nx
import numpy as np
from ortools.linear_solver.pywraplp import Solver

from algconn_ros.graph._clock import charge, counting
from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.integer.candidates import Candidates, Mask

_VIOLATION = 1e-6
_ROWS_A_ROUND = 8
_MAX_TERMS = 2_000_000


class Program:
    """Maximise γ under the link count, degrees, budget and fixed links, and the rows added.

    `bound` is worked out from the dual values alone, so it holds whatever the solver's accuracy.
    """

    def __init__(self, problem: Problem, candidates: Candidates, bound: float) -> None:
        self.bound = self._unit = bound
        self._problem, self._candidates = problem, candidates
        self._solver = Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString(
            "use_dual_simplex: true use_preprocessing: false"
        )
        self._links = [self._solver.NumVar(float(fixed), 1, "") for fixed in candidates.fixed]
        self._gamma = self._solver.NumVar(0, 2, "")
        self._solver.Maximize(self._gamma)
        self._rows: list[tuple[Array, float, float]] = []
        self._add(np.ones(len(candidates)), min(problem.links, len(candidates)))
        if problem.max_degree is not None:
            for node in range(problem.n):
                self._add(candidates.touching(node).astype(np.float64), problem.max_degree)
        if problem.budget is not None:
            unit = problem.budget or 1.0
            self._add(candidates.costs / unit, problem.budget * (1 + TOLERANCE) / unit)

    def relax(
        self, seconds_left: Callable[[], float], vectors: Array | None = None, cutsets: bool = False
    ) -> bool:
        """Lower `bound` to the relaxation's optimum, and say whether time allowed that.

        The rows are those of `vectors` or, without them, of all vectors: the semidefinite
        constraint. With `cutsets`, a whole link must also cross every split.
        """
        while seconds_left() > 0 and len(self._rows) * len(self._links) < _MAX_TERMS:
            charge(2e-3 + 1e-6 * len(self._rows) * len(self._links))
            if not counting():
                self._solver.SetTimeLimit(max(1, int(1000 * min(seconds_left(), 1e6))))
            if self._solver.Solve() != Solver.OPTIMAL:
                break
            self.bound = min(self.bound, self._dual_bound())
            links = np.array([link.solution_value() for link in self._links]).clip(0, 1)
            gamma, known = self._gamma.solution_value() * self._unit, len(self._rows)
            for shares in self._candidates.shares(self._softest(links, vectors)):
                if shares @ links < gamma * (1 - _VIOLATION):
                    self._add(-shares / self._unit, 0.0, gamma=1.0)
            if cutsets:
                crossing, least = self._thinnest_split(links), 1 + self._problem.survivable
                if links @ crossing < least - _VIOLATION:
                    self._add(-crossing.astype(np.float64), -least)
            if len(self._rows) == known:
                return True
        return False

    def _add(self, factors: Array, most: float, gamma: float = 0.0) -> None:
        row = self._solver.Constraint(-self._solver.infinity(), float(most))
        row.SetCoefficient(self._gamma, gamma)
        for link, factor in zip(self._links, factors.tolist(), strict=True):
            if abs(factor) > 1e-11:
                row.SetCoefficient(link, factor)
        self._rows.append((factors, most, gamma))

    def _dual_bound(self) -> float:
        """Sum the rows with any weights of 0 or more, and give each link its better end."""
        duals = np.abs([row.dual_value() for row in self._solver.constraints()])
        factors, most, gamma = (duals @ np.array(part) for part in zip(*self._rows, strict=True))
        slack = np.where(self._candidates.fixed, -factors, np.maximum(-factors, 0)).sum()
        rounding = 1e-12 * (abs(most) + np.abs(factors).sum())
        return float((most + slack + rounding) / gamma * self._unit) if gamma > 0 else np.inf

    def _softest(self, links: Array, vectors: Array | None) -> Array:
        if vectors is None:
            return self._candidates.modes(links[None])[1][0, : max(_ROWS_A_ROUND, len(links) // 30)]
        quotients = np.einsum(
            "kn,kn->k", vectors @ self._candidates.laplacians(links[None])[0], vectors
        )
        count = min(_ROWS_A_ROUND, len(vectors))
        return vectors[np.argpartition(quotients, count - 1)[:count]]

    def _thinnest_split(self, links: Array) -> Mask:
        graph = nx.path_graph(self._problem.n)
        nx.set_edge_attributes(graph, 0.0, "weight")
        for (i, j), part in zip(self._candidates.edges(links > 0), links[links > 0], strict=True):
            graph.add_edge(i, j, weight=part)
        side = nx.stoer_wagner(graph)[1][0]
        return self._candidates.crossing(np.isin(np.arange(self._problem.n), side))
