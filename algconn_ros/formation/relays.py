"""Where do K relays go? The question at a desk, without a flight."""

import math
import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from algconn_ros.errors import InputError
from algconn_ros.formation.relay_chains import MAX_RELAYS, connect_teams, min_relays, most_teams
from algconn_ros.formation.relay_graph import RelayProblem
from algconn_ros.formation.relay_search import best_placement
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Curve

MAX_TEAMS = 200
MAX_COORDINATE = 1e8

_threads = ThreadpoolController()


@dataclass(frozen=True, eq=False, kw_only=True)
class RelayPlacement:
    """The best places found. The search is a heuristic: better ones may exist.

    Attributes:
        positions: A row of east and north for each relay.
        lambda2: Of the whole graph of teams and relays; 0 if a team is left out.
        teams: The teams' names.
        weights: The gains of that graph, with the teams as its first nodes.
        left_out: The teams that could not be joined to the others.
        lambda2_joined: Of the graph without them.
        more_uavs: How many more relays were found to be enough for all; None if no number is.
        solve_seconds: The time of the search.
    """

    positions: Array
    lambda2: float
    teams: tuple[Hashable, ...]
    weights: Array
    left_out: tuple[Hashable, ...]
    lambda2_joined: float
    more_uavs: int | None
    solve_seconds: float


def place_relays(
    teams: ArrayLike | Mapping[Any, ArrayLike],
    uavs: int | None = None,
    curve: Curve | Iterable[Iterable[float]] | None = None,
    *,
    altitude: float = 0.0,
    direct: bool = False,
    time_limit: float = 60.0,
    seed: int = 0,
) -> RelayPlacement:
    """Place relays so that λ2 of the graph of teams and relays is largest.

    Every pair of nodes has the gain that `curve` gives for its distance. If the relays cannot join
    all teams, they join as many as can be.

    Args:
        teams: Rows of east and north in metres, or a mapping from names to such rows.
        uavs: The number of relays. By default, the fewest that are found to join the teams.
        curve: Rows of [metres, gain]: linear between rows, and 0 past the last.
        altitude: The relays' height above the teams.
        direct: Whether teams also hear each other.
        time_limit: Seconds after which the search for a larger λ2 stops. It mostly ends far sooner.
        seed: Seeds the starts.

    Raises:
        InputError: With the argument and the cause.

    >>> found = place_relays({"camp": [0, 0], "ridge": [100, 0]}, 1, [[0, 1], [100, 0]])
    >>> found.positions.round().tolist(), round(found.lambda2, 3)
    ([[50.0, 0.0]], 0.5)
    """
    began = time.monotonic()
    names, points = _named_points(teams)
    if curve is None:
        raise InputError("curve is needed: rows of [metres, gain]")
    radio = curve if isinstance(curve, Curve) else Curve(curve)
    _check_numbers(uavs, altitude, time_limit, seed, radio.range)
    site = RelayProblem(
        teams=points, radio=radio, reach=radio.range, altitude=altitude, direct=bool(direct)
    )
    random = np.random.default_rng(seed)
    with _threads.limit(limits=1, user_api="blas"):  # threads only slow such small matrices
        rows, relays, more = _joined(site, uavs, random)
        joined = replace(site, teams=points[rows])
        if len(relays):
            relays = best_placement(joined, relays, random, began + time_limit)
    weights = site.weights(relays)
    with_first = next(part for part in components(weights) if rows[0] in part)
    left_out = tuple(name for row, name in enumerate(names) if row not in with_first)
    lambda2 = 0.0 if left_out else site.lambda2(relays)
    return RelayPlacement(
        positions=relays,
        lambda2=lambda2,
        teams=names,
        weights=weights,
        left_out=left_out,
        lambda2_joined=lambda2 or joined.lambda2(relays),
        more_uavs=more if left_out else 0,
        solve_seconds=time.monotonic() - began,
    )


def _joined(
    site: RelayProblem, uavs: int | None, random: np.random.Generator
) -> tuple[list[int], Array, int | None]:
    """Return the teams that are joined, relays that join them, and how many more all would take."""
    everyone, none = list(range(len(site.teams))), np.zeros((0, 2))
    unaided = components(site.weights(none))[0]
    if not uavs and unaided == everyone:
        return everyone, none, 0
    if uavs and (relays := connect_teams(site, uavs, random)) is not None:
        return everyone, relays, 0
    enough = min_relays(site, random, least=(uavs or 0) + 1)
    if uavs is None:
        if enough is None:
            raise InputError(
                f"{MAX_RELAYS} relays with a range of {site.reach:g} m cannot join these teams; "
                "check that the positions and the curve are both in metres"
            )
        return everyone, enough, 0
    rows, relays = most_teams(site, uavs, random) if uavs else (unaided, none)
    return rows, relays, None if enough is None else len(enough) - uavs


def _named_points(teams: Any) -> tuple[tuple[Hashable, ...], Array]:
    try:
        points = np.array(list(teams.values()) if isinstance(teams, Mapping) else teams, float)
    except (TypeError, ValueError):
        raise InputError("teams must be rows of two numbers, east and north") from None
    if points.size and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError(f"teams must be rows of east and north, not of shape {points.shape}")
    if not 2 <= len(points) <= MAX_TEAMS:
        raise InputError(f"relays join 2 to {MAX_TEAMS} teams, not {len(points):,}")
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise InputError(f"a team's position is NaN or beyond {MAX_COORDINATE:g} m")
    return tuple(teams if isinstance(teams, Mapping) else range(len(points))), points


def _check_numbers(uavs: Any, altitude: Any, time_limit: Any, seed: Any, reach: float) -> None:
    whole = isinstance(uavs, Integral) and not isinstance(uavs, bool)
    if uavs is not None and not (whole and 0 <= int(uavs) <= MAX_RELAYS):
        raise InputError(f"uavs must be a whole number from 0 to {MAX_RELAYS}, not {uavs!r}")
    if not (isinstance(altitude, Real) and 0 <= float(altitude) < math.inf):
        raise InputError(f"altitude must be a number of metres, 0 or more, not {altitude!r}")
    if float(altitude) >= reach:
        raise InputError(
            f"at an altitude of {altitude:g} m no team hears a relay: the curve ends at {reach:g} m"
        )
    if not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"time_limit must be above 0 seconds, not {time_limit!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
