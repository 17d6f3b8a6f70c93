"""The relays' goal in flight: it follows the teams in small steps, and leaps only if safe."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.chains import (
    MAX_RELAYS,
    connect_teams,
    min_relays,
    most_teams,
    relays_along_a_tree,
)
from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem, soft_objective
from algconn_ros.formation.relays.search import ROUGH, optimise, rough_placements
from algconn_ros.formation.separation import separate
from algconn_ros.graph.spectrum import Array

SHARPNESS = 20.0
"""A softer minimum than at the desk: its optimum moves smoothly with the teams."""
FOLLOW = (SHARPNESS, 8, 1e-5)
SETTLE = (SHARPNESS, 40, 1e-5)
"""The stages of an update, which must fit into a control period, and of a new placement."""
RELUCTANCE = 3.0
"""λ2 is nearly flat in many directions. Without this, relays would wander far along them."""
WORTH_A_STEP = 0.001
WORTH_A_LEAP = 0.2
"""The gains in log λ2 for which the goal moves a little, and for which the relays rearrange."""
COST_OF_FLYING = 0.3
"""In log λ2, for each hop's length that the farthest relay must fly."""
PATH_SAMPLES = 12
CANDIDATES = 4
MOST_SEARCHED = 10
"""If many more relays than this are lacking, they are only counted along a tree. The search for
the fewest would hold up the placement for a second."""


@dataclass(frozen=True, eq=False)
class RelayTargets:
    """Places for the relays, the rows of the teams that they join, and how many more all need."""

    relays: Array
    teams: tuple[int, ...]
    more_uavs: int = 0


def track_teams(site: RelayProblem, rules: RelayConstraints, goal: RelayTargets) -> RelayTargets:
    """Return the goal after a short climb, or unchanged if that gains next to nothing."""
    site, rules = _only(site, rules, goal.teams)
    relays = _apart(
        optimise(site, goal.relays, replace(rules, reluctance=RELUCTANCE), [FOLLOW]), rules
    )
    worthwhile = _cost(site, rules, goal.relays) - _cost(site, rules, relays) > WORTH_A_STEP
    return replace(goal, relays=relays) if worthwhile else goal


def holds(site: RelayProblem, rules: RelayConstraints, goal: RelayTargets) -> bool:
    """Say whether the goal still joins its teams."""
    return bool(_reachable(*_only(site, rules, goal.teams), goal.relays).all())


def search_layouts(
    site: RelayProblem,
    rules: RelayConstraints,
    present: Array,
    goal: RelayTargets | None,
    random: np.random.Generator,
) -> RelayTargets:
    """Return the best goal for relays that are at `present`; `goal` itself unless it is beaten.

    More teams come first, then a flight on which no two teams lose each other, and then λ2.
    """
    everyone = tuple(range(len(site.teams)))
    teams, chain = everyone, connect_teams(site, len(present), random)
    if chain is None:
        rows, chain = most_teams(site, len(present), random)
        teams = tuple(rows)
    part, part_rules = _only(site, rules, teams)
    # Which relay is which matters only to the rules, so chains are first found without them.
    anonymous = replace(part_rules, hops=_commonest(part_rules.hops))
    rough = rough_placements(part, chain, anonymous, random)[:CANDIDATES]
    starts = [nearest_first(present, relays) for relays in rough]
    if part_rules.hops is not None and (part_rules.hops == 0).any():
        starts += [_untangled(part, part_rules, relays) for relays in starts]
    starts.append(optimise(part, present, part_rules, [ROUGH, ROUGH]))
    options = [
        RelayTargets(_apart(optimise(part, relays, part_rules, [SETTLE]), rules), teams)
        for relays in starts
    ]

    def rank(option: RelayTargets) -> tuple[int, bool, float]:
        own = _only(site, rules, option.teams)
        joined = int(_reachable(*own, option.relays).sum(axis=1).max())
        cost = _cost(*own, option.relays) - WORTH_A_LEAP * (option is goal)
        flight = np.linalg.norm(option.relays - present, axis=1).max() / site.scale
        breaks = option is not goal and _breaks_on_the_way(*own, present, option.relays)
        return -joined, breaks, cost + COST_OF_FLYING * float(flight)

    best = min([*options, goal] if goal else options, key=rank)
    if best.teams == everyone:
        return replace(best, more_uavs=0)
    return replace(best, more_uavs=_more_uavs(site, len(present), random))


def _more_uavs(site: RelayProblem, present: int, random: np.random.Generator) -> int:
    """Return how many more relays are enough to join all teams; 0 if no number is."""
    enough = relays_along_a_tree(site.teams, site.reach)
    if enough - len(site.teams) <= present + MOST_SEARCHED:
        found = min_relays(site, random, least=present + 1)
        enough = enough if found is None else len(found)
    return max(enough - present, 1) if enough <= MAX_RELAYS and site.altitude < site.reach else 0


def _only(
    site: RelayProblem, rules: RelayConstraints, teams: tuple[int, ...]
) -> tuple[RelayProblem, RelayConstraints]:
    """Return the site and the rules without the teams that are left out."""
    if len(teams) == len(site.teams) or rules.hops is None:
        return replace(site, teams=site.teams[list(teams)]), rules
    nodes = [*teams, *range(len(site.teams), len(rules.hops))]
    hops = rules.hops[np.ix_(nodes, nodes)]
    return replace(site, teams=site.teams[list(teams)]), replace(rules, hops=hops)


def _commonest(hops: Array | None) -> Array | None:
    return None if hops is None else np.full_like(hops, hops.max())


def _cost(site: RelayProblem, rules: RelayConstraints, relays: Array) -> float:
    return soft_objective(site, relays, SHARPNESS, rules)(relays)[0]


def _apart(relays: Array, rules: RelayConstraints) -> Array:
    """Close what the penalties have left of the separation, and keep inside the fence."""
    relays = relays.mean(axis=0) + separate(relays, 0.95 * rules.spacing, relays)
    if rules.box is None:
        return relays
    low, high = rules.box
    shift = np.maximum(low - relays.min(axis=0), 0) - np.maximum(relays.max(axis=0) - high, 0)
    return np.clip(relays + shift, low, high)


def nearest_first(present: Array, places: Array) -> Array:
    """Give each place a relay. With the least sum of squares, no two meet on the way.

    If there are fewer places than relays, the others stay where they are.
    """
    relays, rows = linear_sum_assignment(((present[:, None] - places[None]) ** 2).sum(axis=2))
    assigned = present.copy()
    assigned[relays] = places[rows]
    return assigned


def _untangled(site: RelayProblem, rules: RelayConstraints, relays: Array) -> Array:
    """Swap relays that have no link to each other with others, while that helps."""
    assert rules.hops is not None
    teams = len(site.teams)
    for row in np.flatnonzero((rules.hops[teams:, teams:] == 0).any(axis=1))[:4]:
        options = [relays]
        for other in np.linalg.norm(relays - relays[row], axis=1).argsort()[1:7]:
            options.append(relays.copy())
            options[-1][[row, other]] = relays[[other, row]]
        relays = min(options, key=lambda option: _cost(site, rules, option))
    return relays


def _reachable(site: RelayProblem, rules: RelayConstraints, relays: Array) -> np.ndarray:
    """Return which teams reach each other through the relays."""
    teams = len(site.teams)
    linked = site.geometry(relays)[1] <= site.reach
    if rules.hops is not None:
        linked &= rules.hops > 0
    parts = part_labels(linked[teams:, teams:])
    served = linked[:teams, teams:].astype(float) @ (parts[:, None] == np.arange(parts.max() + 1))
    return served @ served.T > 0


def _breaks_on_the_way(
    site: RelayProblem, rules: RelayConstraints, start: Array, end: Array
) -> bool:
    before = _reachable(site, rules, start)
    np.fill_diagonal(before, False)
    way = np.linspace(start, end, PATH_SAMPLES)[1:]
    return any((before & ~_reachable(site, rules, relays)).any() for relays in way)
