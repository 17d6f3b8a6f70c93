"""The search for the relays' best places. It is not convex, so several starts race."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from algconn_ros.formation.geometry import sunflower
from algconn_ros.formation.relays.chains import chains
from algconn_ros.formation.relays.graph import (
    RelayConstraints,
    RelayProblem,
    descend,
    soft_objective,
)
from algconn_ros.graph.spectrum import Array

ROUGH = (6.0, 25, 1e-4)
"""The sharpness, the most steps and the tolerance of the first stage, which every start gets."""
FINE = ((30.0, 60, 1e-5), (200.0, 60, 1e-6), (2000.0, 40, 1e-6))
"""The same for the later stages. The last soft minimum is within 0.1 % of λ2."""
START_EFFORT = 300
"""Starts times nodes. A small graph gets up to two starts a relay, and 70 nodes get four."""
SCATTERED_TRIES, SCATTERED_STARTS, MOST_SCATTERED = 12, 3, 4
"""Up to four relays also start from three random places, of twelve drawn, that join the teams.
With relays to spare, the best places need not lie on any chain. More would hardly ever join."""
NUDGE = 0.02
"""Starts are moved by this share of a hop, or relays on one line would never leave it."""


def rough_placements(
    site: RelayProblem,
    joined: Array,
    rules: RelayConstraints,
    random: np.random.Generator,
    deadline: float = math.inf,
) -> list[Array]:
    """Climb a little from `joined` and from other chains, and return the results, best first."""
    count = len(joined)
    others = int(np.clip(min(2 * count, START_EFFORT // (count + len(site.teams))), 2, 20))
    tried = islice(chains(site, count, random), 1, others)
    starts = chain(
        (relays for relays, hop in tried if hop < site.reach), _scattered(site, count, random)
    )
    results = [_stage(site, _nudged(site, joined), rules, *ROUGH)]
    for start in starts:
        if time.monotonic() > deadline:
            break
        results.append(_stage(site, _nudged(site, start), rules, *ROUGH))
    results.sort(key=lambda result: result[1])
    return [relays for relays, _ in results]


def best_placement(
    site: RelayProblem, joined: Array, random: np.random.Generator, deadline: float = math.inf
) -> Array:
    """Return the placement with the largest λ2 that was found, given one that joins the teams."""
    rough = rough_placements(site, joined, RelayConstraints(), random, deadline)
    leaders = rough[: max(1, len(rough) // 4)]
    found = [joined, *leaders]
    for stage in FINE:
        if time.monotonic() > deadline:
            break
        results = (_stage(site, relays, RelayConstraints(), *stage) for relays in leaders)
        ranked = [relays for relays, _ in sorted(results, key=lambda result: result[1])]
        leaders = ranked[: math.ceil(len(ranked) / 2)]
        found.append(leaders[0])
    return max(found, key=site.lambda2)


def optimise(
    site: RelayProblem,
    relays: Array,
    rules: RelayConstraints,
    stages: Iterable[tuple[float, int, float]],
) -> Array:
    """Return where these stages of the climb lead from `relays`."""
    for stage in stages:
        relays = _stage(site, relays, rules, *stage)[0]
    return relays


def _stage(
    site: RelayProblem,
    relays: Array,
    rules: RelayConstraints,
    sharpness: float,
    steps: int,
    tolerance: float,
) -> tuple[Array, float]:
    objective = soft_objective(site, relays, sharpness, rules)
    return descend(
        objective, relays, scale=site.scale, steps=steps, tolerance=tolerance, box=rules.box
    )


def _scattered(site: RelayProblem, count: int, random: np.random.Generator) -> Iterator[Array]:
    """Yield random placements among the teams that happen to join them."""
    mixes = random.dirichlet(np.full(len(site.teams), 0.5), (SCATTERED_TRIES, count))
    placements = mixes @ site.teams if count <= MOST_SCATTERED else ()
    joining = (relays for relays in placements if site.longest_hop(relays) < site.reach)
    yield from islice(joining, SCATTERED_STARTS)


def _nudged(site: RelayProblem, relays: Array) -> Array:
    room = min(NUDGE * site.scale, (site.reach - site.longest_hop(relays)) / 4)
    pattern = sunflower(len(relays))
    return relays + max(room, 0.0) * pattern / np.linalg.norm(pattern, axis=1, keepdims=True)
