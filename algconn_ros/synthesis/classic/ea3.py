"""EA3, rising level: among the networks that may beat the best, take those of least root degree.

Cuts stay as the level rises, so the least degree never falls. The networks that attain it are
therefore listed many to a run of the solver, degree by degree.
"""

from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.synthesis.classic import starts, trees
from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.integer.sat import add_row
from algconn_ros.synthesis.integer.verdict import conclude
from algconn_ros.synthesis.search import Search

_ROOT = 0

_LIGHT_TREES = 10_000
"""Under a power limit the start is the best of this many lightest trees, as those need least."""


def run(search: Search) -> None:
    """Prove the optimum. Stopped early, the best network so far is a lower bound."""
    if master := starts.master_for(search):
        raise_level(master)


def raise_level(master: Master) -> None:
    """Find a start, then refute the target for each degree of the root in turn."""
    search, candidates = master.search, master.candidates
    if search.problem.max_power is not None:
        lightest = trees.by_weight(candidates, -candidates.gains)
        for _ in starts.offered(master, lightest, _LIGHT_TREES):
            pass
    starts.heaviest_network(master)
    starts.random_vectors(master)
    at_root = np.flatnonzero(candidates.i == _ROOT)

    def rows(degree: int, model: cp_model.CpModel) -> None:
        add_row(model, at_root, least=degree, most=degree)

    degrees = range(1, len(at_root) + 1)
    if all(master.refute(0.0, rows=partial(rows, degree)) for degree in degrees):
        conclude(search)
