"""Chains of relays that join the teams with hops as short as can be found.

A split graph has no gradient, so the climb to the best λ2 starts from these. Each is a tree over
the teams and a few junctions, with its long branches cut into hops. That is the Steiner tree
problem, which is NP-hard: these are good guesses, and do not prove that no better one exists.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.formation.geometry import distances
from algconn_ros.formation.relays.graph import Pairs, RelayProblem, descend
from algconn_ros.graph.spectrum import Array

ATTEMPTS = 10
"""Trees that are tried before a number of relays counts as too few."""
HOPELESS = 1.5
"""No further tree is tried if the first ones need hops this many times the reach."""
COMFORTABLE = 0.8
"""A chain whose hops are within this share of the reach needs no evening out."""
EVENNESS = 40.0
"""The power of the hops' lengths whose sum stands in for the longest."""
MAX_RELAYS = 500


def chains(
    site: RelayProblem, count: int, random: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Yield ever other placements of `count` relays, each with its longest hop."""
    attempt = 0
    while True:
        relays = _beaded(site, _junctions(site, count, attempt, random), count)
        best = relays, site.longest_hop(relays)
        for again in (False, True) if best[1] > COMFORTABLE * site.reach else ():
            relays = _evened(site, _beaded(site, _forks(site, relays), count) if again else relays)
            best = min(best, (relays, site.longest_hop(relays)), key=lambda each: each[1])
        yield best
        attempt += 1


def connect_teams(site: RelayProblem, count: int, random: np.random.Generator) -> Array | None:
    """Return `count` relays that join all teams, or None if none were found."""
    shortest = math.inf
    for attempt, (relays, longest) in zip(
        range(ATTEMPTS), chains(site, count, random), strict=False
    ):
        if site.bridges(longest):
            return relays
        shortest = min(shortest, longest)
        if attempt >= 2 and shortest > HOPELESS * site.reach:
            break
    return None


def min_relays(site: RelayProblem, random: np.random.Generator, least: int = 1) -> Array | None:
    """Return the fewest relays found to join all teams; None if `MAX_RELAYS` do not."""
    if site.altitude >= site.reach:
        return None
    lengths = minimum_spanning_tree(distances(site.teams)).data
    # No tree with junctions is shorter than 0.82 of the spanning tree (Chung and Graham, 1985).
    too_few = max(least, math.ceil(0.82 * lengths.sum() / site.reach) - len(site.teams) + 1) - 1
    if too_few >= MAX_RELAYS:
        return None
    count, step = max(too_few + 1, min(int(lengths.sum() / site.reach), MAX_RELAYS)), 1
    while (best := connect_teams(site, count, random)) is None:
        if count >= MAX_RELAYS:
            return None
        too_few, count, step = count, min(count + step, MAX_RELAYS), 2 * step
    while len(best) - too_few > 1:
        count = (len(best) + too_few + 1) // 2 if step > 1 else len(best) - 1
        if (found := connect_teams(site, count, random)) is None:
            too_few = count
        else:
            best = found
    return best


def relays_along_a_tree(teams: Array, reach: float) -> int:
    """Return a number of relays that is enough: one over each team, and chains between those."""
    lengths = minimum_spanning_tree(distances(teams)).data
    return int((lengths // reach + 1).sum()) + 1


def most_teams(
    site: RelayProblem, count: int, random: np.random.Generator
) -> tuple[list[int], Array]:
    """Return the largest set of teams that `count` relays were found to join, and those relays."""
    groups = _compact_groups(site.teams)
    best = groups[1][0], np.repeat(site.teams[groups[1][0]], count, axis=0)
    too_many = len(site.teams)
    while too_many - len(best[0]) > 1:
        size = (len(best[0]) + too_many) // 2
        for rows in groups[size]:
            if (
                relays := connect_teams(replace(site, teams=site.teams[rows]), count, random)
            ) is not None:
                best = rows, relays
                break
        else:
            too_many = size
    return best


def _compact_groups(teams: Array) -> dict[int, list[list[int]]]:
    """Return, for each size, the three groups with the shortest trees that growing one finds."""
    apart, count = distances(teams), len(teams)
    seeds = np.arange(count)
    taken, nearest, lengths = np.eye(count, dtype=bool), apart.copy(), np.zeros(count)
    groups = {}
    for size in range(1, count + 1):
        ranked = (
            tuple(np.flatnonzero(taken[seed]).tolist()) for seed in lengths.argsort(kind="stable")
        )
        groups[size] = [list(rows) for rows in list(dict.fromkeys(ranked))[:3]]
        added = np.where(taken, np.inf, nearest).argmin(axis=1)
        lengths += nearest[seeds, added]
        taken[seeds, added], nearest = True, np.minimum(nearest, apart[added])
    return groups


def _junctions(site: RelayProblem, count: int, attempt: int, random: np.random.Generator) -> Array:
    """Return places for some of the relays where branches may meet."""
    teams = site.teams
    first, second = minimum_spanning_tree(distances(teams) + 1).nonzero()
    corners = []
    for row, team in enumerate(teams):
        for a, b in combinations([*teams[second[first == row]], *teams[first[second == row]]], 2):
            # A junction shortens two branches that meet at less than 120°.
            if (a - team) @ (b - team) > -0.5 * math.dist(a, team) * math.dist(b, team):
                corners.append((a + b + 2 * team) / 4)
    places = np.reshape(corners, (-1, 2))
    if attempt == 1:
        return teams.mean(axis=0, keepdims=True)
    if attempt == 0:
        places = places[:0]
    elif attempt > 2:
        places = places[random.random(len(places)) < 0.5]
        trios = random.integers(len(teams), size=(random.integers(3), 3))
        places = np.concatenate([places, teams[trios].mean(axis=1)])
    if not site.teams_forward or (not site.direct and count < len(teams) - 1):
        most = max(1, min(len(teams), count - len(places)))
        wanted = most if attempt in (0, 2) else random.integers(most // 2, most) + 1
        places = np.concatenate([_spread_among(teams, int(wanted), random), places])
    return places[:count]


def _spread_among(teams: Array, count: int, random: np.random.Generator) -> Array:
    """Return the centres of `count` groups of teams, which are begun far apart."""
    apart = distances(teams)
    rows = [int(random.integers(len(teams)))]
    while len(rows) < count:
        rows.append(int(apart[rows].min(axis=0).argmax()))
    members = apart[rows] == apart[rows].min(axis=0)
    return members @ teams / members.sum(axis=1, keepdims=True)


def _beaded(site: RelayProblem, junctions: Array, count: int) -> Array:
    """Return the junctions and the other relays, each put on the branch with the longest hops."""
    if not (len(junctions) or site.teams_forward):
        junctions = site.teams.mean(axis=0, keepdims=True)
    points, teams = np.concatenate([site.teams, junctions]), len(site.teams)
    level = distances(points)
    first, second = replace(site, direct=True).tree(level)
    if not len(first):
        return np.repeat(points[:1], count, axis=0)
    # The hop from a team up to a relay covers less ground than one between relays.
    climb = site.altitude**2 / (site.scale + math.sqrt(max(site.scale**2 - site.altitude**2, 0)))
    lengths = level[first, second] + climb * np.add(first < teams, second < teams, dtype=float)
    beads = np.zeros(len(first), dtype=int)
    unheard = (first < teams) & (second < teams) & (not site.direct)
    for _ in range(count - len(junctions)):
        beads[np.where(unheard & (beads == 0), np.inf, lengths / (beads + 1)).argmax()] += 1
    strung = [
        np.linspace(points[a], points[b], number + 2)[1:-1]
        for a, b, number in zip(first, second, beads, strict=True)
        if number
    ]
    return np.concatenate([junctions, *strung])


def _forks(site: RelayProblem, relays: Array) -> Array:
    """Return the relays at which three or more branches meet."""
    ends = np.concatenate(site.tree(site.geometry(relays)[1]))
    return relays[np.bincount(ends)[len(site.teams) :] >= 3]


def _evened(site: RelayProblem, relays: Array) -> Array:
    """Move the relays to shorten the longest hop of their tree."""
    lengths = site.geometry(relays)[1]
    tree: Pairs = site.tree(lengths)
    teams, hops = len(site.teams), np.arange(len(tree[0]))
    incidence = np.zeros((len(hops), len(lengths)))
    incidence[hops, tree[0]], incidence[hops, tree[1]] = 1, -1
    heights = (incidence[:, teams:].sum(axis=1) * site.altitude) ** 2 + 1e-18
    from_teams, by_relay = incidence[:, :teams] @ site.teams, incidence[:, teams:]

    def longest(points: Array) -> tuple[float, Array]:
        apart = from_teams + by_relay @ points
        squares = (apart**2).sum(axis=1) + heights
        shares = (squares / squares.max()) ** (EVENNESS / 2)
        value = math.log(squares.max()) / 2 + math.log(shares.sum()) / EVENNESS
        return value, by_relay.T @ (apart * (shares / shares.sum() / squares)[:, None])

    return descend(longest, relays, scale=site.scale, steps=30 + len(relays), tolerance=1e-5)[0]
