"""EA2, primal-dual: maximise the Rayleigh quotient of the best network's Fiedler vector.

That maximum is a bound. The network that attains it either is better, and its vector takes over, or
is cut off by its own Fiedler vector.
"""

from ortools.sat.python import cp_model

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.classic import dual, starts, trees
from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.integer.model import round_up
from algconn_ros.synthesis.integer.sat import variables
from algconn_ros.synthesis.search import Search


def run(search: Search) -> None:
    """Start from the heaviest network, and alternate between the primal and the dual."""
    master = starts.master_for(search)
    if master is None:
        return
    candidates, links = master.candidates, search.problem.links
    primal = starts.heaviest_network(master)
    while not search.done:
        if search.edges is not None:
            primal = candidates.mask(search.edges)
        shares = candidates.shares(candidates.modes(primal[None])[1][0, 0])
        greedy = trees.heaviest(candidates, shares, links)
        master.offer(greedy[None])
        search.tighten(float(shares @ greedy) * (1 + 1e-12))
        _solve_duals(master, shares)


def _solve_duals(master: Master, shares: Array) -> None:
    """Solve the dual with ever more cuts, until it yields a better network or the search ends."""
    search = master.search
    primal, top = search.edges, float(shares.max())
    factors = round_up(shares, top).tolist()
    while search.edges == primal and not search.done:
        model = master.model(search.target)
        links = variables(model, len(factors))
        model.maximize(cp_model.LinearExpr.weighted_sum(links, factors))
        dual.step(master, model, top)
