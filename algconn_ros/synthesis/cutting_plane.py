"""Eigenvector cuts on CP-SAT: is there a network whose λ2 is just above the best one's?

For any unit vector v ⊥ 1, a network with λ2 ≥ γ has Σ w_ij (v_i − v_j)² ≥ γ over its links. The
model holds that row for the splits of the nodes and for the Fiedler vector of each network that it
wrongly let through. When it has nothing more to offer, the best network is optimal.
"""

from collections.abc import Callable

from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.integer.master import Master, too_large
from algconn_ros.synthesis.integer.verdict import conclude
from algconn_ros.synthesis.search import Search

_BOUND_SHARE = 0.15
"""If there is no proof before this last part of the time, it goes to lowering the bound."""

_LEAST_BOUND_SECONDS = 0.2
_ATTEMPT_SHARE = 0.4
_NEAR = 1e-3
"""A level this near the target is no easier to refute than the target itself."""


def run(search: Search) -> None:
    """Prove the optimum or infeasibility, or leave the best network and bound that time allows."""
    kopt.warm_start(search)
    prove(search)


def prove(search: Search) -> None:
    """Go on from whatever network and bound the search has, without a warm start."""
    if search.done:
        return
    if reason := too_large(search.problem):
        search.reason = f"no proof was tried: {reason}"
        return
    master = Master(search)
    reserve = _BOUND_SHARE * search.seconds_left
    if reserve < _LEAST_BOUND_SECONDS:
        reserve = 0.0
    if master.refute(
        0.0, lambda: search.edges is not None and search.seconds_left < reserve, leave=reserve
    ):
        conclude(search)
    else:
        _lower_the_bound(master)


def _lower_the_bound(master: Master) -> None:
    """Bisect between the bound and the highest level that has resisted a short attempt."""
    search, resisted = master.search, 0.0
    while not search.done:
        level = (max(resisted, search.target) + search.bound) / 2
        if level < search.target * (1 + _NEAR):
            level = search.target
        leave = (1 - _ATTEMPT_SHARE) * search.seconds_left
        if master.refute(level, _when_left(search, leave), leave=leave):
            search.tighten(max(level, search.target))
        else:
            resisted = level


def _when_left(search: Search, seconds: float) -> Callable[[], bool]:
    return lambda: search.seconds_left < seconds
