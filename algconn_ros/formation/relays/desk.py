"""Where do K relays go? The question at a desk, without a flight."""

import math
import time
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.errors import InputError
from algconn_ros.formation.relays.chains import MAX_RELAYS
from algconn_ros.formation.relays.landscape import MAP_SIGMAS, Landscape
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.open_ground import place_in_the_open
from algconn_ros.formation.relays.survey import Progress, place_in_landscape
from algconn_ros.geo._sea import check_over_the_sea
from algconn_ros.geo.polygons import EVERYWHERE, Area, checked_polygon
from algconn_ros.geo.terrain import Ground
from algconn_ros.geo.terrain_reader import Files
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array, low_eigenvalues
from algconn_ros.radio._coverage import RelayNetwork
from algconn_ros.radio._data_sheet import DataSheet
from algconn_ros.radio.curve import Curve
from algconn_ros.radio.desk_paths import _own_heights, check_between, desk_paths
from algconn_ros.scenario.sections import ANTENNA_HEIGHT, MAP_ERROR

MAX_TEAMS = 200
MAX_COORDINATE = 1e8
MAX_MARGIN_DB = 40.0
MAX_ROOM = 10_000.0
"""The terrain is read as far around the teams as the radio reaches, up to so many metres."""
ZONE_DISTANCE = 5.0
"""Metres that relays keep from a keep-out zone or the fence, for the error of a satellite fix."""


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
        margin_db: What every link may lose before the teams that are joined come apart.
        raised_margin_db: The same if the terrain between the antennas is `rise` metres higher, as
            the map's error allows. Below 0, the teams come apart. None without terrain.
        margin_kept: Whether they have the margin that was asked for, also over raised ground.
        elevations: Each relay's height above the terrain's datum, or above flat ground.
        ground, area: The terrain that was read, and where relays were allowed.
    """

    positions: Array
    lambda2: float
    teams: tuple[Hashable, ...]
    weights: Array
    left_out: tuple[Hashable, ...]
    lambda2_joined: float
    more_uavs: int | None
    solve_seconds: float
    margin_db: float = 0.0
    margin_kept: bool = True
    elevations: Array = field(default_factory=lambda: np.zeros(0))
    ground: Ground | None = None
    area: Area = field(default_factory=Area)
    raised_margin_db: float | None = None
    rise: float = 0.0
    _network: RelayNetwork | None = field(default=None, repr=False)


def place_relays(
    teams: ArrayLike | Mapping[Any, ArrayLike],
    uavs: int | None = None,
    curve: Curve | Iterable[Iterable[float]] | None = None,
    *,
    altitude: float = 0.0,
    direct: bool = False,
    time_limit: float = 60.0,
    seed: int = 0,
    terrain: Files | Ground | None = None,
    origin: Sequence[float] | None = None,
    frequency_mhz: float | None = None,
    antenna_height: float | ArrayLike | None = None,
    clutter: float = 0.0,
    path_loss_exponent: float | None = None,
    margin_db: float = 0.0,
    map_error: float = MAP_ERROR,
    keep_out: Iterable[ArrayLike] = (),
    fence: ArrayLike | None = None,
    progress: Progress = lambda stage, share: None,
    sea_level: float | None = None,
    box: ArrayLike = EVERYWHERE,
) -> RelayPlacement:
    """Place relays so that λ2 of the graph of teams and relays is largest.

    Every pair of nodes has the gain that `curve` gives for its distance, less what the terrain
    takes. If the relays cannot join all teams, they join as many as can be.

    Args:
        teams: Rows of east and north in metres, or a mapping from names to such rows.
        uavs: The number of relays. By default, the fewest that are found to join the teams.
        curve: Rows of [metres, gain]: linear between rows, and 0 past the last.
        altitude: The relays' height above the ground below them.
        direct: Whether teams also hear each other.
        time_limit: Seconds after which the search for a larger λ2 stops. It mostly ends far sooner.
        seed: Seeds the starts.
        terrain: GeoTIFF or SRTM files of ground heights. They need `origin` and `frequency_mhz`.
        origin: The latitude and longitude that east and north count from.
        frequency_mhz: The radios' frequency.
        antenna_height: Of the teams, above the terrain; 2 m by default. Or one for each team.
        clutter: Metres of trees or roofs on the terrain.
        path_loss_exponent: The n by which a loss of A dB makes a path 10^(A / 10n) times as long.
            By default that of a curve which was fitted to a range test, or else 2.
        margin_db: What the links that join the teams should be able to lose.
        map_error: One standard deviation (m) of the terrain's heights. With a margin, those links
            also hold if the ground between their ends is higher by 2.5 times this.
        keep_out: Polygons of [east, north] corners, over which no relay stands.
        fence: A polygon that the relays stay inside.
        progress: Told what is being done and the share done, during long work.
        sea_level: Terrain under this height, and its voids, are water at this height.
        box: The south-western and the north-eastern corner of an area that the relays stay inside.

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
    check_between("margin_db", margin_db, 0, MAX_MARGIN_DB)
    check_between("map_error", map_error, 0, 100)
    own_heights = antenna_height if np.iterable(antenna_height) else None
    if path_loss_exponent is None:
        path_loss_exponent = radio._exponent or 2.0
    paths, common_height = desk_paths(
        terrain,
        origin,
        {str(name): point for name, point in zip(names, points, strict=True)},
        room=min(radio.range, MAX_ROOM),
        frequency_mhz=frequency_mhz,
        antenna_height=antenna_height if own_heights is None else ANTENNA_HEIGHT,  # type: ignore[arg-type]
        clutter=clutter,
        exponent=path_loss_exponent,
        sea_level=sea_level,
    )
    if paths.ground is not None and altitude <= paths.ground.clutter:
        raise InputError(
            f"with terrain, altitude is the relays' height above the ground, and must be over "
            f"{paths.ground.clutter:g} m, not {altitude:g}"
        )
    area = Area(
        [checked_polygon(zone) for zone in keep_out],  # type: ignore[arg-type]
        None if fence is None else checked_polygon(fence),  # type: ignore[arg-type]
        np.clip(box, *(EVERYWHERE if paths.ground is None else paths.ground.box)),
    )
    land = Landscape(
        paths=paths,
        radio=radio,
        reach=radio.range,
        altitude=altitude,
        area=area,
        margin_db=margin_db,
        map_error=map_error,
        inset=ZONE_DISTANCE * area.has_polygons,
    )
    layouts = Layouts(
        land=land,
        teams=paths.antennas(points, _own_heights(names, own_heights, common_height))[:, None],
        direct=bool(direct),
        stop=lambda: time.monotonic() > began + time_limit,
    )
    with one_blas_thread():
        found = None if paths.ground else place_in_the_open(layouts, uavs, seed, began + time_limit)
        found = found or place_in_landscape(layouts, uavs, np.random.default_rng(seed), progress)
    if paths.ground is not None:
        check_over_the_sea(paths.ground, points, found[1], "a relay")
    return _result(layouts, names, *found, began, common_height)


def _result(
    layouts: Layouts,
    names: tuple[Hashable, ...],
    rows: list[int],
    relays: Array,
    more_uavs: int | None,
    began: float,
    antenna_height: float,
) -> RelayPlacement:
    """Judge the places afresh. Only a data sheet's rates keep the margin."""
    land = replace(layouts.land, margin_db=0.0)
    lengths = replace(layouts, land=land).lengths(relays)
    weights, farthest = land.radio.gain(lengths), land.reach
    if isinstance(sheet := land.radio, DataSheet):
        shares = sheet.kbps(lengths, layouts.land.margin_db) / sheet.fastest
        weights, farthest = shares * (weights > 0), sheet.farthest
    with_first = next(part for part in components(weights) if rows[0] in part)
    left_out = tuple(name for row, name in enumerate(names) if row not in with_first)
    among = np.ix_(with_first, with_first)
    lambda2 = low_eigenvalues(weights[among])[0] if len(with_first) > 1 else 0.0

    def margin_db(lengths: Array) -> float:
        longest = minimum_spanning_tree(np.where(weights > 0, lengths + 1, 0)[among]).max() - 1
        return 10 * land.paths.exponent * math.log10(farthest / max(longest, 1.0))

    rise = MAP_SIGMAS * land.map_error if land.paths.ground else 0.0
    raised = replace(layouts, land=replace(land, paths=replace(land.paths, rise=rise)))
    safe = layouts.lengths(relays)[among] <= layouts.land.safe_reach * (1 + 1e-9)
    return RelayPlacement(
        positions=relays[:, :2],
        lambda2=0.0 if left_out else lambda2,
        teams=names,
        weights=weights,
        left_out=left_out,
        lambda2_joined=lambda2,
        more_uavs=more_uavs if left_out else 0,
        solve_seconds=time.monotonic() - began,
        margin_db=margin_db(lengths),
        raised_margin_db=margin_db(raised.lengths(relays)) if land.paths.ground else None,
        rise=rise,
        margin_kept=len(layouts.groups(safe)) == 1,
        elevations=relays[:, 2] + (land.paths.ground.base if land.paths.ground else 0.0),
        ground=land.paths.ground,
        area=land.area,
        _network=RelayNetwork(
            paths=land.paths,
            farthest=farthest,
            antennas=np.concatenate([layouts.teams[:, 0], relays]),
            lengths=np.where(weights > 0, lengths, np.inf),
            forwards=np.ones(len(weights), dtype=bool),
            serves=(np.arange(len(weights)) >= len(names)) | layouts.direct,
            antenna_height=antenna_height,
        ),
    )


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
