"""The quickest way back to a network within the limits, changing as few links as it can."""

import numpy as np

from algconn_ros.graph.spectrum import Edge, Edges
from algconn_ros.synthesis.kopt import improve, starts
from algconn_ros.synthesis.kopt.state import links_in
from algconn_ros.synthesis.kopt.structure import revert
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.search import Search


def restore(search: Search, former: Edges) -> None:
    """Offer a network near `former`, whose links are all candidates.

    Each stage runs only if the ones before it found nothing: new links in the free slots alone,
    then moving the old links too, then a new network.
    """
    walker = Walker(search, search.options.seed)
    effort = min(7e2 * walker.n**2, 5e6)
    links = _kept_first(walker, former)
    old = len({*former, *search.problem.fixed}.intersection(links))
    walker.put(links)
    fixed, walker.locked = walker.locked, old
    if len(walker.network.ends) - len(links) > 8:
        starts.fill(walker.rules, walker.network)
    sound = walker.mend(effort, 0.1, 0.1)
    if not sound:
        walker.locked = fixed
        sound = walker.mend(2 * effort, 0.0, 0.0) or walker.mend(3 * effort, 0.2, 0.03)
        if sound:
            revert(walker.rules, walker.network, np.array(links[:old], np.int64).reshape(-1, 2))
            now = links_in(walker.network.ends)
            kept = [link for link in links[:old] if walker.network.linked[link]]
            walker.put(list(dict.fromkeys([*kept, *((min(link), max(link)) for link in now)])))
            old = len(kept)
    if sound:
        walker.locked = old
        walker.anneal(effort, 0.0, 0.0)
        walker.locked = fixed
        if search.edges is None and not walker.stopped:
            walker.anneal(8 * effort, 0.0, 0.0, enough=0.0)
    if search.edges is None and not walker.stopped:
        improve(search, 30 * effort, first_only=True)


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
