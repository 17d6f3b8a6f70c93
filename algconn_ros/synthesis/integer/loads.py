"""Rows for trees: how many nodes each link can carry at a level.

A tree's link with s nodes on its smaller side is all that crosses that split, so λ2 ≥ γ needs its
gain to be at least γ · s(n − s) / n. Hanging the tree from its centroid says this for every split
at once, and gives each node one parent, which the solver reasons about far better than a count.
"""

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.integer.sat import variables

_MAX_CANDIDATES = 800
"""With more, writing the rows would take too long between two looks at the clock."""


def suits_loads(problem: Problem, candidates: Candidates) -> bool:
    """Whether the problem asks for a tree, and is small enough for these rows."""
    return problem.links == problem.n - 1 and len(candidates) <= _MAX_CANDIDATES


def add_loads(model: cp_model.CpModel, candidates: Candidates, level: float) -> None:
    """Require a spanning tree in which no link carries more nodes than its gain allows."""
    n = candidates.n
    sizes = np.arange(1, n // 2 + 1)
    needed = level * sizes * (n - sizes) / n * (1 - 1e-12)
    capacities = np.searchsorted(needed, candidates.gains, side="right").tolist()
    parents: list[list[cp_model.IntVar]] = [[] for _ in range(n)]
    sent: list[list[cp_model.IntVar]] = [[] for _ in range(n)]
    received: list[list[cp_model.IntVar]] = [[] for _ in range(n)]
    ends = candidates.edges(candidates.gains > 0)
    for link, (i, j), capacity in zip(variables(model, len(ends)), ends, capacities, strict=True):
        if capacity == 0:
            model.add_bool_or(~link)
            continue
        arcs = []
        # Of two centroids, the lower is the root.
        for child, parent, most in ((i, j, min(capacity, (n - 1) // 2)), (j, i, capacity)):
            arc = load = model.new_bool_var("")
            if most != 1:
                load = model.new_int_var(0, most, "")
                model.add(load >= 1).only_enforce_if(arc)
                model.add(load == 0).only_enforce_if(~arc)
            arcs.append(arc)
            parents[child].append(arc)
            sent[child].append(load)
            received[parent].append(load)
        model.add_exactly_one(~link, *arcs)
    roots = [model.new_bool_var("") for _ in range(n)]
    model.add_exactly_one(roots)
    for node, root in enumerate(roots):
        model.add_exactly_one(root, *parents[node])
        model.add(sum(sent[node]) + n * root == 1 + sum(received[node]))
