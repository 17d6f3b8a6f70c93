"""EA1, outer approximation: maximise γ under the Fiedler cuts so far, cut, and repeat."""

import math

import numpy as np

from algconn_ros.synthesis.classic import dual, starts
from algconn_ros.synthesis.integer.cuts import Spectral
from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.integer.model import SCALE, round_up
from algconn_ros.synthesis.integer.sat import add_row
from algconn_ros.synthesis.search import Search


def run(search: Search) -> None:
    """Start from the Fiedler vectors of random spanning trees."""
    if master := starts.master_for(search):
        starts.random_vectors(master)
        _approximate(master)


def run_improved(search: Search) -> None:
    """Start from the Fiedler vectors of the heaviest spanning trees that have the largest λ2."""
    if master := starts.master_for(search):
        best = starts.ranked_trees(master)[: search.options.vectors or starts.RANKED_VECTORS]
        master.add(map(Spectral, starts.fiedler_shares(master, best)[::-1]))
        _approximate(master)


def _approximate(master: Master) -> None:
    search = master.search
    starts.heaviest_network(master)
    while not search.done:
        top = search.bound or 1.0  # any bound will do as the unit, but for 0
        model = master.model(search.target)
        gamma = model.new_int_var(math.floor(search.target / top * SCALE), SCALE, "gamma")
        every = np.append(np.arange(len(master.candidates)), gamma.index)
        for shares in master.spectral_rows():
            add_row(model, every, np.append(round_up(shares, top), -1), least=0)
        model.maximize(gamma)
        dual.step(master, model, top)
