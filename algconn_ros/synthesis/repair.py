"""The quickest way back to a network within the limits, changing as few links as it can."""

import numpy as np

from algconn_ros.graph.spectrum import Edge, Edges, canonical
from algconn_ros.synthesis.kopt import starts
from algconn_ros.synthesis.kopt.state import links_in
from algconn_ros.synthesis.kopt.structure import revert
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.search import Search

_FRESH_STARTS = 10


def restore(search: Search, former: Edges) -> None:
    """Offer a network near `former`, whose links are all candidates, or else any network."""
    walker = Walker(search, search.options.seed)
    effort = min(5e2 * walker.n**2, 4e6)
    if 2 * len(former) >= walker.n - 1:
        _adapt(walker, former, effort)
    walker.locked = len(search.problem.fixed)
    for attempt in range(_FRESH_STARTS):
        if search.edges is not None or walker.stopped:
            return
        if walker.restart(attempt, effort):
            walker.anneal(max(3 * effort, 6e5), 0.03, 0.003)


def _adapt(walker: Walker, former: Edges, effort: float) -> None:
    """Try new links in the free slots alone, and move old links only if a limit demands it."""
    rules, network, fixed = walker.rules, walker.network, walker.search.problem.fixed
    links = _kept_first(walker, former)
    old = links[: len({*former, *fixed}.intersection(links))]
    walker.put(links)
    walker.locked = len(old)
    if len(network.ends) - len(links) > 8:
        starts.fill(rules, network)
    if not walker.mend(effort, 0.1, 0.1):
        walker.locked = len(fixed)
        if not (walker.mend(effort, 0.0, 0.0) or walker.mend(2 * effort, 0.2, 0.03)):
            return
        revert(rules, network, np.array(old, np.int64).reshape(-1, 2))
        kept = [link for link in old if network.linked[link]]
        walker.put(list(dict.fromkeys([*kept, *canonical(links_in(network.ends))])))
        walker.locked = len(kept)
    if not walker.anneal(effort, 0.0, 0.0) and not walker.stopped:  # the power limit is in the way
        walker.locked = len(fixed)
        walker.anneal(max(6 * effort, 1e6), 0.0, 0.0, enough=0.0)


def _kept_first(walker: Walker, former: Edges) -> list[Edge]:
    """Return the fixed links, the former ones that fit, then new ones that connect the parts."""
    rules, fixed = walker.rules, walker.search.problem.fixed
    i, j = np.array(former, np.intp).reshape(-1, 2).T
    lengths = 3 - rules.gains
    lengths[i, j] = lengths[j, i] = 1 - rules.gains[i, j]
    parent = starts.grow(starts.usable(rules, lengths, fixed), fixed, 0, 0.0, walker.n)
    needed = dict.fromkeys(starts.tree_links(parent, fixed))
    rest = sorted(set(former) - needed.keys(), key=lambda link: (-rules.gains[link], link))
    new = needed.keys() - set(former) - set(fixed)
    room = len(walker.network.ends) - len(needed)
    return [*(link for link in needed if link not in new), *rest[:room], *sorted(new)]
