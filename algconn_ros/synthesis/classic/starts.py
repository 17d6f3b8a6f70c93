"""The networks and Fiedler vectors that the exact methods start from."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.classic import trees
from algconn_ros.synthesis.integer.candidates import Mask
from algconn_ros.synthesis.integer.cuts import Spectral
from algconn_ros.synthesis.integer.master import Master, too_large
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.search import Search

RANDOM_VECTORS = 20
RANKED_VECTORS = 1_000

_MAX_TREE_CELLS = 20_000_000
"""The most trees in one list, times the candidate links: a bound on memory."""


def master_for(search: Search) -> Master | None:
    """Return the integer model. If the problem is too large for it, settle for local search."""
    if reason := too_large(search.problem):
        decline(search, reason)
        return None
    return Master(search)


def decline(search: Search, reason: str) -> None:
    """Give the network that local search finds, and the reason why there is no proof."""
    kopt.warm_start(search)
    search.reason = f"no proof was tried: {reason}"


def heaviest_network(master: Master) -> Mask:
    """Offer the heaviest network, a maximum spanning tree if no more links are allowed.

    It may break a limit. If the search then has no network, it gets the nearest that does not.
    """
    search, candidates = master.search, master.candidates
    network = trees.heaviest(candidates, candidates.gains, search.problem.links)
    master.offer(network[None])
    if search.edges is None and not search.done:
        restore(search, candidates.edges(network))
    return network


def random_vectors(master: Master) -> None:
    """Offer random spanning trees, and cut with their Fiedler vectors."""
    options = master.search.options
    source = trees.random_trees(master.candidates, np.random.default_rng(options.seed))
    for batch in offered(master, source, options.vectors or RANDOM_VECTORS):
        master.add(map(Spectral, fiedler_shares(master, batch)))


def ranked_trees(master: Master) -> Mask:
    """Offer the heaviest spanning trees, and return them in order of falling λ2."""
    candidates = master.candidates
    source = trees.by_weight(candidates, candidates.gains)
    batches, values = [np.zeros((0, len(candidates)), dtype=np.bool_)], [np.zeros(0)]
    for batch in offered(master, source, master.search.options.trees):
        batches.append(batch)
        values.append(candidates.spectra(batch)[:, 0])
    return np.concatenate(batches)[np.argsort(-np.concatenate(values), kind="stable")]


def fiedler_shares(master: Master, networks: Mask) -> Array:
    """Return each link's share in the Fiedler vector of each network, while the search lasts."""
    candidates = master.candidates
    rows = [
        candidates.shares(candidates.modes(batch)[1][:, 0])
        for batch in candidates.batches(networks)
        if not master.search.done
    ]
    return np.concatenate([np.zeros((0, len(candidates))), *rows])


def offered(master: Master, source: Iterator[Mask], count: int) -> Iterator[Mask]:
    """Yield up to `count` trees in batches, after offering each with the fixed links added."""
    candidates = master.candidates
    source = islice(source, min(count, _MAX_TREE_CELLS // len(candidates)))
    while not master.search.done and (batch := list(islice(source, candidates.batch_size))):
        master.offer(np.array(batch) | candidates.fixed)
        yield np.array(batch)
