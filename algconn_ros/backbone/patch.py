"""The last resort when the solver does not answer: reconnect with the strongest links."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.backbone.parts import Choice, Part
from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.relaxation import LIFTED, broken
from algconn_ros.graph.spectrum import adjacency, canonical, low_eigenvalues


def patch(part: Part) -> Choice:
    """Keep the links that work and join the pieces. This may break limits, and says which."""
    problem = part.problem
    gains = problem.gains
    kept = [edge for edge in canonical([*problem.fixed, *part.start]) if gains[edge]]
    price = (gains > 0) * (3 - gains / max(gains.max(), 1e-300)) - (adjacency(gains, kept) > 0)
    forest = minimum_spanning_tree(price).toarray()
    tree = edges_of(forest + forest.T)
    extra = sorted(set(kept) - set(tree), key=lambda edge: -gains[edge])
    edges = canonical([*tree, *extra][: problem.links])
    relaxed = broken(problem, edges)
    return Choice(
        problem=replace(problem, **{name: LIFTED[name] for name in relaxed}),
        edges=edges,
        lambda2=low_eigenvalues(adjacency(gains, edges))[0],
        bound=low_eigenvalues(np.array(gains))[0],  # adding a link lowers no eigenvalue
        method="patch",
        relaxed=relaxed,
    )
