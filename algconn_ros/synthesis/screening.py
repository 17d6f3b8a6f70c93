"""Causes of infeasibility that need no search, in words."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, minimum_spanning_tree

from algconn_ros.graph.limits import TOLERANCE, bridges, components, within_hops
from algconn_ros.graph.problem import AnyProblem, Problem, SparseProblem
from algconn_ros.graph.spectrum import adjacency, canonical, low_eigenvalues
from algconn_ros.words import abridged


def plain_obstacle(problem: Problem) -> str | None:
    """Return why no network can keep the limits, or None if no simple argument shows it."""
    for check in (_too_few_links, _candidates, _fixed, _hops, _budget, _power):
        if cause := check(problem):
            return cause
    return None


def plain_sparse_obstacle(problem: SparseProblem) -> str | None:
    """Like `plain_obstacle`, for the number of links, the degree and the fixed links."""
    if cause := _too_few_links(problem):
        return cause
    count, labels = problem.graph.parts()
    if count > 1:
        return _in_pieces(problem, count, np.flatnonzero(labels == np.bincount(labels).argmin()))
    fixed = problem.graph.subset(problem.graph.fixed)
    return _fixed_in_the_way(problem, fixed.parts()[0], fixed.degrees())


def over_budget(problem: AnyProblem, least: float) -> str | None:
    """Return the obstacle, if `least`, the cost of the cheapest connected network, is one."""
    if problem.budget is None or least <= problem.budget * (1 + 2 * TOLERANCE):
        return None
    return f"the cheapest connected network costs {least:g}, over the budget of {problem.budget:g}"


def least_lambda2(problem: Problem) -> float:
    """Return a λ2 that every connected network reaches: that of a path of the weakest gain."""
    weakest = problem.gains.min(where=problem.gains > 0, initial=math.inf)
    return float(4 * weakest * math.sin(math.pi / 2 / problem.n) ** 2)


def worded_limits(problem: Problem) -> dict[str, str]:
    """Return the wording of each limit that is set, by its field of `Problem`."""
    wordings = {
        "max_power": "a power of at most {:g}",
        "budget": "a cost within the budget of {:g}",
        "max_diameter": "a diameter of at most {}",
        "max_degree": "a degree of at most {}",
        "survivable": "a second route around every link (survivable)",
        "fixed": "all the fixed links",
        "links": "at most {} links",
    }
    return {
        field: words.format(value)
        for field, words in wordings.items()
        if (value := getattr(problem, field)) is not None
        and (value or field not in ("survivable", "fixed"))
    }


def together(wordings: Iterable[str]) -> str:
    """Return the wordings of several limits as one phrase."""
    *others, last = wordings
    return f"{', '.join(others)} and {last} together" if others else last


def limits_in_words(problem: Problem) -> str:
    """Return the limits that are set, as a phrase."""
    return together(worded_limits(problem).values())


def _named(problem: AnyProblem, nodes: Iterable[int]) -> str:
    return abridged([problem.names[node] for node in nodes], 5)


def _too_few_links(problem: AnyProblem) -> str | None:
    n, links = problem.n, problem.links
    if links < n - 1:
        return f"{n} nodes need at least {n - 1} links to be connected, but the limit is {links}"
    if problem.survivable and links < n:
        return f"a survivable network of {n} nodes needs at least {n} links, not {links}"
    if problem.max_degree == 1 and (n > 2 or problem.survivable):
        return f"{n} nodes cannot be connected with a degree of at most 1"
    return None


def _candidates(problem: Problem) -> str | None:
    if 2 * (problem.gains > 0).sum(axis=1).min() > problem.n:
        return None  # two nodes share two neighbours
    surely_connected = problem.n <= 64 and within_hops(problem.gains, problem.n).all()
    if not surely_connected and len(parts := components(problem.gains)) > 1:
        return _in_pieces(problem, len(parts), parts[-1])
    if problem.survivable and (lone := bridges(canonical(np.argwhere(np.triu(problem.gains))))):
        a, b = (problem.names[node] for node in lone[0])
        return f"no network is survivable: the candidates have no route around link {a} - {b}"
    return None


def _in_pieces(problem: AnyProblem, count: int, smallest: Iterable[int]) -> str:
    return (
        f"the candidate links are not connected: they fall into {count} pieces, "
        f"and none joins {_named(problem, smallest)} to the rest"
    )


def _fixed(problem: Problem) -> str | None:
    if not problem.fixed:
        return None
    weights = adjacency(problem.gains, problem.fixed)
    return _fixed_in_the_way(problem, len(components(weights)), (weights > 0).sum(axis=1))


def _fixed_in_the_way(problem: AnyProblem, parts: int, degrees: np.ndarray) -> str | None:
    """Judge the fixed links by the parts that they leave and the degrees that they give."""
    fixed = int(degrees.sum()) // 2
    needed = fixed + parts - 1
    if needed > problem.links:
        return (
            f"a connected network with the {fixed} fixed links needs {needed} links, "
            f"but the limit is {problem.links}"
        )
    crowded = np.flatnonzero(degrees > (problem.max_degree or problem.n))
    if len(crowded):
        return (
            f"the fixed links alone give {_named(problem, crowded)} "
            f"a degree above {problem.max_degree}"
        )
    return None


def _hops(problem: Problem) -> str | None:
    n, hops, degree = problem.n, problem.max_diameter, problem.max_degree
    if hops is None or hops >= n - 1:
        return None
    if hops == 1 and problem.links < n * (n - 1) // 2:
        return f"a diameter of 1 needs all {n * (n - 1) // 2} links, not {problem.links}"
    near = within_hops(problem.gains, hops)
    if not near.all():
        a, b = (problem.names[node] for node in np.argwhere(~near)[0])
        return f"even with every candidate link, {a} and {b} are beyond a diameter of {hops}"
    if degree is None:
        return None
    # Count the nodes that fit around any one node, or around the centre of a tree.
    tree = problem.links == n - 1
    rings = [(int(degree) - 1) ** ring for ring in range(hops // 2 + hops % 2 if tree else hops)]
    most = 2 * sum(rings) if tree and hops % 2 else 1 + int(degree) * sum(rings)
    if most < n:
        return (
            f"a {'tree' if tree else 'network'} with a degree of at most {degree} and a diameter "
            f"of at most {hops} holds at most {most} nodes, not {n}"
        )
    return None


def _budget(problem: Problem) -> str | None:
    if problem.budget is None or problem.costs is None:
        return None
    costs = np.where(adjacency(problem.gains, problem.fixed) > 0, 0.0, problem.costs)
    # SciPy takes a cost of 0 for no link.
    graph = csgraph_from_dense(np.where(problem.gains > 0, costs + 1e-300, np.inf), np.inf)
    return over_budget(problem, float(costs[minimum_spanning_tree(graph).nonzero()].sum()))


def _power(problem: Problem) -> str | None:
    if problem.max_power is None:
        return None
    least = min(2, problem.n - 1) * least_lambda2(problem)
    if problem.fixed:
        least = max(least, sum(low_eigenvalues(adjacency(problem.gains, problem.fixed))))
    if least > problem.eigenvalue_budget * (1 + 2 * TOLERANCE):
        return (
            f"every connected network needs a power of at least {least * problem.radius**2:g}, "
            f"but the limit is {problem.max_power:g}"
        )
    return None
