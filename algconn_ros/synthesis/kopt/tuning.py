"""The numbers that steer local search. None of them bears on whether a result is right.

*Effort* counts operations, weighted to be about nanoseconds, so that a seed gives the same result
on any computer. *Heat* is the share of λ2 that a move may lose and still be taken about one time in
three. To judge a change, run `benchmarks.solvers` before and after it.
"""

from typing import NamedTuple


class Anneal(NamedTuple):
    """One cooling: its share of a round's effort, and its first and last heat."""

    share: float
    hot: float
    cold: float


SMALL = 14
"""Up to this many nodes, annealing on λ2 alone does best."""

PROVABLE_UNAIDED = 10
"""Up to this many nodes an engine is quick even without a network to beat."""

THREADED_NODES = 1_000
"""Up to this many nodes further threads are used. Each needs several n × n arrays of its own."""

RESUME_FIRST = 300
"""Past this many nodes there may be time for one round only, so it goes to the best network."""

BOUND_SHARE = 0.2
"""The share of the time that goes to the relaxation's bound, once there is a network."""

WARM_START = 1.5e5
"""Effort for each pair of nodes before an integer model: 10 ms at 8 nodes, far below its own."""

REAL_GAIN = 1e-4
"""A smaller share of λ2 than the default gap is no reason to go on."""

PATIENCE_FOR_ANY = 3e7
"""The least effort before giving up without any network, since a proof of none costs far more."""

MENDING_SHARE = 0.25
"""With a network in hand, a new start gets this share of a round to come within the limits."""

NEAR_POWER = 0.4
"""λ2 cannot pass half the limit on λ2 + λ3. From this share of it on, the limit is what binds."""

POWER_TURN_NODES = 40
"""Up to this many nodes, every third new start near the power limit anneals on λ2 alone, because
the stand-ins know nothing of power. Past it that is too slow to get anywhere."""

HOT_FRESH, HOT_RESUMED = 0.07, 0.02
"""First heats on λ2 alone. A new start is melted; the best network must keep its shape."""

COLD, COLD_NEAR_POWER = 0.005, 3e-4
"""Last heats. Near the power limit many networks lie within a percent, and must be told apart."""

INTO_POWER_LIMIT = (0.03, 0.003)
"""First and last heat while no network is within the power limit: mostly downhill, to get there."""

SHAPING_SHARE, SHAPING_SHARE_NEAR_POWER = 0.85, 0.4
"""A round's share for the stand-in. Near the power limit a race soon overshoots, and gets less."""

SPREAD_HEAT, SPREAD_HEAT_RESUMED = 0.1, 0.05
"""The least heats on the trace, as shares of one link's part in it; lower for the best network."""

POLISH = Anneal(1 - SHAPING_SHARE, 2e-3, 2e-4)
"""The rest of the round, so cold that the shape stays."""

POLISH_WITHIN = 0.97
"""Polishing gains about a percent, so a mesh under this share of the best λ2 does without."""

POLISH_NODES = 60
"""From here on, polishing a network with cycles costs more in eigenvectors than it gains."""

BACK_UNDER_POWER = Anneal(1.0, 6e-3, 4e-4)
"""After shaping has passed the power limit. Getting back takes many moves."""

REWORK = Anneal(1.0, 0.01, 5e-4)
"""The best tree skips the race, and is warmed enough to move a few branches."""

AFTER_LOST_RACE = Anneal(0.5, 0.05, 5e-4)
"""No hub did better, so a tree without one gets its chance."""

_OPENING_PER_CUBE, _OPENING_PER_SECOND, _LONGEST_OPENING = 2e3, 1e8, 1e9
"""The opening gets this for each n³, but only a tenth of the time left, and a second at most."""


def opening_effort(n: int, seconds_left: float) -> float:
    """Return the effort for a first good network, before the bound is worked out."""
    return min(_OPENING_PER_CUBE * n**3, _OPENING_PER_SECOND * seconds_left, _LONGEST_OPENING)


def patience(n: int) -> float:
    """Return the effort without a gain after which a search ends. Larger networks gain later."""
    small = 800 * n**5  # 26 ms at 8 nodes, where the optimum comes at once
    medium = 3e4 * n**3 + 1e8  # from about 12 nodes; 0.6 s at 25
    large = 3e9 + 10 * n**3  # from about 46 nodes: 3 s, and time for a few spectra
    return min(small, medium, large)


_SHORTEST_PER_PAIR = 3e3
"""About ten moves for each pair of nodes. A shorter round ends before it has cooled."""

_SHORTEST_WHEN_LARGE = 3e7
"""Past 100 nodes the first round takes 30 ms and n³, so that some network comes early."""

_SPECTRA_A_ROUND = 8
"""A round with cycles needs four spectra or more, which should not take over half of it."""


def shortest_round(n: int, spectrum_effort: float) -> float:
    """Return the effort of the first round, given that of a spectrum if the round needs any."""
    moves = min(_SHORTEST_PER_PAIR * n**2, _SHORTEST_WHEN_LARGE + n**3)
    return max(moves, _SPECTRA_A_ROUND * spectrum_effort)


_GROWTH_SMALL, _GROWTH = 1 / 30, 1.5
"""A round against all before it. Small networks gain from many starts, large from slow cooling."""

_EFFORT_PER_SECOND = 8e8
"""A little under a real second's effort, so that the last round cools before the time limit."""

_LONG_ROUND_NODES, _LONGEST_PER_PAIR, _LONGEST_PER_PAIR_LARGE = 40, 7e4, 2e5
"""Effort for each pair of nodes past which a new start does better than still slower cooling."""


def round_effort(n: int, shortest: float, spent: float, seconds_left: float) -> float:
    """Return the effort of the next round, after `spent` on the earlier ones."""
    grown = spent * (_GROWTH_SMALL if n <= SMALL else _GROWTH)
    longest = (_LONGEST_PER_PAIR_LARGE if n > _LONG_ROUND_NODES else _LONGEST_PER_PAIR) * n**2
    return min(max(shortest, min(grown, _EFFORT_PER_SECOND * seconds_left)), longest)


def mesh_round_effort(n: int, seconds_left: float) -> float:
    """Return the effort of a round on a network with cycles, where there is time for many.

    At 25 nodes the best networks are rare finds, and a hundred short rounds beat one long one. At
    50 it is the other way round. Past that, the time left is best spent on one or two.
    """
    return min(1.5e7 * (n / 25) ** 5, 2e5 * n**2, _EFFORT_PER_SECOND * seconds_left)


def spread_heat(n: int, links: int, effort: float, *, resumed: bool) -> float:
    """Return the first heat on the trace: up to 8 times the least, if there is time to cool.

    A move takes about n². With a thousand moves for each link, melting the network pays; with ten,
    it does not.
    """
    hotter = min(max(effort / (10 * links * n**2), 1.0) ** 0.45, 8.0)
    return hotter * (SPREAD_HEAT_RESUMED if resumed else SPREAD_HEAT)
