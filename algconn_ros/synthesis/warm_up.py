"""Run every kernel once, on a problem so small that only compiling or loading takes time."""

import gc

import numpy as np

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis import auto, cutting_plane  # noqa: F401 (importing takes time too)
from algconn_ros.synthesis.engines import counting, masses, partition, subset
from algconn_ros.synthesis.kopt.race import race
from algconn_ros.synthesis.kopt.structure import revert
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search
from algconn_ros.synthesis.sparse.start import first_network


def run() -> None:
    """Call the stages one by one: a solve would skip those that it does not need."""
    gains = 1.0 + np.add.outer(np.arange(5), np.arange(5))

    def search(links: int) -> Search:
        return Search(Problem(gains=gains, links=links), Options())

    race(Walker(search(4), 0), 1e4)
    walker = Walker(search(6), 0)
    walker.restart(0, 1e4)
    walker.spread(1e4, 0.1)
    walker.anneal(1e4, 0.1, 0.1)
    revert(walker.rules, walker.network, walker.network.ends.copy())
    for engine in (subset, partition, counting):
        engine.prove(search(4))
    hard = search(4)
    hard.bound = 1e3
    masses.Descent(hard).run()
    first_network(search(4).problem.as_sparse(), np.random.default_rng(0), lambda: 1.0)
    gc.collect()  # or the compiler's leftovers bring on a long collection in some later solve
