"""Local search over link swaps."""

import numpy as np

from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.spectrum import canonical
from algconn_ros.synthesis.search import Search


def run(search: Search, effort: int = 1500) -> None:
    """Offer ever better networks until the effort or the time is spent."""
    problem = search.problem
    rng = np.random.default_rng(search.options.seed)
    pairs = canonical(np.argwhere(np.triu(problem.gains) > 0))
    for _ in range(effort):
        if search.done:
            return
        if search.edges is None:
            hub = rng.integers(problem.n)
            order = sorted(pairs, key=lambda pair: rng.random() - (hub in pair) * rng.random())
            edges = list(dict.fromkeys([*problem.fixed, *order]))[: problem.links]
            if not broken_limit(problem, canonical(edges)):
                search.offer(edges)
            continue
        edges = list(search.edges)
        for _ in range(rng.integers(1, 3)):
            edges[rng.integers(len(edges))] = pairs[rng.integers(len(pairs))]
        search.offer(edges)


def warm_start(search: Search) -> None:
    """Give an exact method a network to beat, with a short pass."""
    run(search, 500)
