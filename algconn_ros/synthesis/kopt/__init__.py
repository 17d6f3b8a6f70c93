"""Local search that keeps every limit: restarts and annealing over moves of one or two links."""

import math

from algconn_ros.synthesis.ceilings import tighten_by_relaxation
from algconn_ros.synthesis.kopt.race import race
from algconn_ros.synthesis.kopt.state import links_in
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.search import Search

SMALL = 14
"""Up to this many nodes, annealing on λ2 alone does best."""


def run(search: Search, patience: float = 0.0) -> None:
    """Offer ever better networks, until a long stretch of effort brings none."""
    n = search.problem.n
    improve(search, min(2e3 * n**3, 1e8 * search.seconds_left, 1e9))
    tighten_by_relaxation(search, 0.2 * search.seconds_left)
    improve(search, math.inf, patience=patience)


def warm_start(search: Search) -> None:
    """Give an exact method a network to beat, with a short pass."""
    improve(search, 1.5e5 * search.problem.n**2)


def improve(search: Search, effort: float, *, patience: float = 0.0) -> None:
    """Run rounds of growing length until the effort is spent or they stop paying.

    They go on for at least the effort `patience` after the last gain. A search that is out of
    time but has no network still gets one attempt.
    """
    if search.done and (search.edges is not None or search.infeasible or search.cancel.is_set()):
        return
    walker = Walker(search, search.options.seed + int(min(effort, 2**40)))
    n = walker.n
    patience = max(patience, min(800 * n**5, 3e4 * n**3 + 1e8, 3e9 + 10 * n**3))
    shortest = min(3e3 * n**2, 3e7 + n**3)
    if not walker.tree:
        shortest = max(shortest, 8 * walker.eigh_effort)
    spent, last_gain, attempt = 0.0, 0.0, 0
    while spent < effort:
        if spent - last_gain > max(patience, last_gain, 0.0 if search.edges else 3e7):
            return
        length = min(max(shortest, spent / 30 if n <= SMALL else spent * 1.5), effort - spent)
        length = min(
            length, max(shortest, 8e8 * search.seconds_left), (2e5 if n > 40 else 7e4) * n**2
        )
        before = search.lambda2
        _round(walker, attempt, length)
        spent, attempt = spent + length, attempt + 1
        if search.lambda2 > before * (1 + 1e-4):
            last_gain = spent
        if walker.stopped:
            return


def _round(walker: Walker, attempt: int, effort: float) -> None:
    """Start anew or, every third time, from the best network; shape it; then anneal on λ2."""
    search, n = walker.search, walker.n
    near_power = search.lambda2 > 0.4 * search.problem.eigenvalue_budget
    resumed = search.edges is not None and attempt % 3 == 2
    if resumed:
        walker.resume()
    elif not walker.restart(attempt, effort if search.edges is None else effort / 4):
        if search.edges is None:
            return
        walker.resume()
    if search.edges is None and n > SMALL:
        search.offer(links_in(walker.network.ends))
    if walker.stopped and search.edges is not None:
        return
    if search.edges is None and n > SMALL:  # the start is over the power limit
        walker.anneal(effort, 0.03, 0.003)
        return
    if n <= SMALL or (near_power and (resumed or (n <= 40 and attempt % 3 == 0))):
        walker.anneal(effort, 0.02 if resumed else 0.07, 3e-4 if near_power else 0.005)
        return
    if walker.tree:
        shaped = not resumed and race(walker, (0.4 if near_power else 0.85) * effort)
    else:
        walker.spread(0.85 * effort, 0.1 / (3 if resumed else 1))
        shaped = True
    if not shaped:
        walker.anneal(effort if resumed else effort / 2, 0.01 if resumed else 0.05, 5e-4)
    elif walker.rules.power < math.inf or walker.tree or n < 60:
        walker.anneal(*((effort, 6e-3, 4e-4) if walker.overshot else (0.15 * effort, 2e-3, 2e-4)))
    else:
        search.offer(links_in(walker.network.ends))
