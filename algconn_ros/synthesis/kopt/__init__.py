"""Local search that keeps every limit: restarts and annealing over moves of one or two links.

How long it runs and how hot is set in `tuning`.
"""

import math

from algconn_ros.graph._clock import counting
from algconn_ros.synthesis.ceilings import tighten_by_relaxation
from algconn_ros.synthesis.compiled import is_compiled
from algconn_ros.synthesis.kopt import tuning
from algconn_ros.synthesis.kopt.anneal import anneal
from algconn_ros.synthesis.kopt.race import race
from algconn_ros.synthesis.kopt.state import links_in
from algconn_ros.synthesis.kopt.threads import alongside, spare_cores
from algconn_ros.synthesis.kopt.tuning import SMALL
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.search import Search

__all__ = ["SMALL", "before_proof", "improve", "run", "warm_start"]


def run(search: Search, patience: float = 0.0) -> None:
    """Offer ever better networks, until a long stretch of effort brings none."""
    improve(search, tuning.opening_effort(search.problem.n, search.seconds_left))
    tighten_by_relaxation(search, tuning.BOUND_SHARE * search.seconds_left)
    improve(search, math.inf, patience=patience)


def warm_start(search: Search) -> None:
    """Give an exact method a network to beat, with a short pass."""
    improve(search, tuning.WARM_START * search.problem.n**2)


def before_proof(search: Search, effort: float) -> None:
    """Like `improve`, unless compiling local search would take far longer than the proof."""
    loaded = getattr(anneal, "overloads", False)  # far quicker to ask than the cache
    always = search.problem.n > tuning.PROVABLE_UNAIDED or counting()  # whatever the cache holds
    if always or loaded or is_compiled(anneal):
        improve(search, effort)


def improve(search: Search, effort: float, *, patience: float = 0.0) -> None:
    """Run rounds of growing length until the effort is spent or they stop paying.

    They go on for at least the effort `patience` after the last gain. A search that is out of
    time but has no network still gets one attempt.
    """
    if search.done and (search.edges is not None or search.infeasible or search.cancel.is_set()):
        return
    if not (search.options.warm_start or search.options.method in ("auto", "kopt")):
        return
    shared = effort == math.inf and SMALL < search.problem.n <= tuning.THREADED_NODES
    with search.crediting("kopt"):
        if shared and (count := spare_cores(search)):
            with alongside(search, lambda other: _rounds(other, effort, patience), count):
                _rounds(search, effort, patience)
        else:
            _rounds(search, effort, patience)


def _rounds(search: Search, effort: float, patience: float) -> None:
    # Each call of one solve has another effort, and so takes another path.
    walker = Walker(search, search.options.seed + int(min(effort, 2**40)))
    patience = max(patience, tuning.patience(walker.n))
    shortest = tuning.shortest_round(walker.n, 0.0 if walker.tree else walker.eigh_effort)
    spent, last_gain = 0.0, 0.0
    attempt = 2 if search.edges and walker.n > tuning.RESUME_FIRST else 0
    while spent < effort:
        idle = spent - last_gain
        if idle > max(patience, last_gain, 0.0 if search.edges else tuning.PATIENCE_FOR_ANY):
            return
        length = min(
            tuning.round_effort(walker.n, shortest, spent, search.seconds_left), effort - spent
        )
        if effort == math.inf and search.edges and _is_free_mesh(walker):
            length = max(shortest, tuning.mesh_round_effort(walker.n, search.seconds_left))
        before = search.lambda2
        _round(walker, attempt, length)
        spent, attempt = spent + length, attempt + 1
        if search.lambda2 > before * (1 + tuning.REAL_GAIN):
            last_gain = spent
        if walker.stopped:
            return


def _near_power(search: Search) -> bool:
    return search.lambda2 > tuning.NEAR_POWER * search.problem.eigenvalue_budget


def _is_free_mesh(walker: Walker) -> bool:
    return not walker.tree and walker.n > SMALL and not _near_power(walker.search)


def _round(walker: Walker, attempt: int, effort: float) -> None:
    """Start anew or, every third time, from the best network; shape it; then anneal on λ2."""
    search, n = walker.search, walker.n
    near_power = _near_power(search)
    resumed = search.edges is not None and attempt % 3 == 2
    mending = effort if search.edges is None else tuning.MENDING_SHARE * effort
    if resumed:
        walker.resume()
    elif not walker.restart(attempt, mending):
        if search.edges is None:
            return
        walker.resume()
    if search.edges is None and n > SMALL:
        search.offer(links_in(walker.network.ends))
    if walker.stopped and search.edges is not None:
        return
    takes_turn = n <= tuning.POWER_TURN_NODES and attempt % 3 == 0
    if search.edges is None and n > SMALL:  # the start is over the power limit
        walker.anneal(effort, *tuning.INTO_POWER_LIMIT)
    elif n <= SMALL or (near_power and (resumed or takes_turn)):
        hot = tuning.HOT_RESUMED if resumed else tuning.HOT_FRESH
        walker.anneal(effort, hot, tuning.COLD_NEAR_POWER if near_power else tuning.COLD)
    else:
        _shape_and_polish(walker, effort, resumed=resumed, near_power=near_power)


def _shape_and_polish(walker: Walker, effort: float, *, resumed: bool, near_power: bool) -> None:
    """Spend most of a round on a smooth stand-in for λ2, and the rest on λ2 itself."""
    if walker.tree:
        share = tuning.SHAPING_SHARE_NEAR_POWER if near_power else tuning.SHAPING_SHARE
        shaped = not resumed and race(walker, share * effort)
    else:
        heat = tuning.spread_heat(walker.n, len(walker.network.ends), effort, resumed=resumed)
        reached = walker.spread(tuning.SHAPING_SHARE * effort, heat)
        if reached < tuning.POLISH_WITHIN * walker.search.lambda2 and not walker.overshot:
            return
        shaped = True
    if not shaped:
        stage = tuning.REWORK if resumed else tuning.AFTER_LOST_RACE
    elif walker.rules.power < math.inf or walker.tree or walker.n < tuning.POLISH_NODES:
        stage = tuning.BACK_UNDER_POWER if walker.overshot else tuning.POLISH
    else:
        walker.search.offer(links_in(walker.network.ends))
        return
    walker.anneal(stage.share * effort, stage.hot, stage.cold)
