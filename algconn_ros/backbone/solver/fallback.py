"""The last resort when the solver does not answer: reconnect with the strongest links.

Where there is a power budget, it takes those that need the least power.
"""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.solver.soft_limits import broken, lifted
from algconn_ros.backbone.solver.subproblems import Part, PartSolution
from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import TOLERANCE, cost
from algconn_ros.graph.spectrum import adjacency, canonical, low_eigenvalues


def patch(part: Part) -> PartSolution:
    """Keep the links that work and join the pieces. This may break limits, and says which."""
    problem = part.problem
    charge(1e-3 + 1e-7 * problem.n**2)
    gains, budget = problem.gains, (problem.budget or np.inf) * (1 + TOLERANCE)
    kept = [edge for edge in canonical([*problem.fixed, *part.start]) if gains[edge]]
    merit = gains / max(gains.max(), 1e-300)
    if problem.budget is not None and problem.costs is not None:
        merit = 1 - problem.costs / max(problem.costs.max(), 1e-300)
    price = (gains > 0) * (3 - merit) - (adjacency(gains, kept) > 0)
    forest = minimum_spanning_tree(price).toarray()
    tree = edges_of(forest + forest.T)
    extra = sorted(set(kept) - set(tree), key=lambda edge: -gains[edge])
    links = [*tree, *extra][: problem.links]
    while len(links) > len(tree) and cost(problem, tuple(links)) > budget:
        links.pop()
    edges = canonical(links)
    relaxed = broken(problem, edges)
    return PartSolution(
        problem=lifted(problem, relaxed),
        edges=edges,
        lambda2=low_eigenvalues(adjacency(gains, edges))[0],
        bound=low_eigenvalues(np.array(gains))[0],  # adding a link lowers no eigenvalue
        method="patch",
        relaxed=relaxed,
        found_by="patch",
    )
