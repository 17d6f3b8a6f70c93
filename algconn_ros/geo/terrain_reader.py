"""Makes one `Ground` of terrain files: joins the tiles, and says what they do not cover."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algconn_ros.errors import InputError
from algconn_ros.geo._sea import flooded
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.terrain import Ground, bilinear, cubic_terms, lattice
from algconn_ros.geo.terrain_tiles import MAX_CELLS, UNSTATED_DATUM, Tile, read_tiles
from algconn_ros.graph.spectrum import Array

MAX_SIDE = 400_000.0
"""Of the area (m). Beyond this a plane no longer stands for the Earth."""
FIT_POINTS = 15
"""Along each side of the area, for the polynomial."""
EDGE_POINTS = 200
"""Along each side of the area, to find where the data end."""
_MAPS_DIFFER = 30.0
"""Metres by which two maps of one place may differ: one has the tops of trees, and the other not.
On a slope, half the width of the coarser one's cells comes on top."""

Files = str | Path | Sequence[str | Path]


def read_ground(
    files: Files,
    origin: Sequence[float],
    places: Mapping[str, ArrayLike],
    room: float = 0.0,
    *,
    clutter: float = 0.0,
    also: ArrayLike = (),
    sea_level: float | None = None,
) -> Ground:
    """Read the ground around some places. Its heights count from the file's datum.

    Args:
        files: GeoTIFF or SRTM `.hgt` files, plain or packed, or "shipped:jacksboro".
        origin: The latitude and longitude that east and north count from.
        places: East and north of each place that must have a height, by a name for messages.
        room: Metres around the places that are read too, as far as the data go.
        clutter: Metres of trees or roofs.
        also: Rows of east and north that the area should reach to, if the data do.
        sea_level: Ground under this height, and voids, are water at this height.

    Raises:
        InputError: With the file or the place, and the cause.
    """
    files = [files] if isinstance(files, str | Path) else list(files)
    points = np.array(list(places.values()), dtype=np.float64).reshape(-1, 2)
    room = max(room, 50.0)  # the area of a single place still needs sides
    wanted = np.concatenate([points - room, points + room, np.reshape(also, (-1, 2))])
    box = np.array([wanted.min(axis=0), wanted.max(axis=0)])
    if np.ptp(box, axis=0).max() > MAX_SIDE:
        raise InputError(f"terrain is read for an area of at most {MAX_SIDE / 1000:g} km across")
    metres = lattice(box[0], box[1], FIT_POINTS).reshape(-1, 2)
    degrees = to_latitude_longitude(metres, origin)
    tiles = [tile for file in files for tile in read_tiles(file, degrees, math.dist(*box))]
    named = dict(zip(places, to_latitude_longitude(points, origin), strict=True))
    _check_places(files, tiles, named, voids_too=sea_level is None)
    _check_overlaps(tiles, box, origin)
    # The finest tile gives the grid, and wins where tiles overlap.
    tiles.sort(key=lambda tile: -round(math.log(np.ptp(tile.position(degrees), axis=0).prod()), 1))
    positions = tiles[0].position(degrees)
    first = np.floor(positions.min(axis=0)).astype(int) - 1
    cells = _joined(tiles, first, np.ceil(positions.max(axis=0)).astype(int) + 2 - first)
    if sea_level is not None:  # where no tile reaches, there may be land
        blank = [replace(tile, cells=np.zeros_like(tile.cells)) for tile in tiles]
        on_a_tile = _joined(blank, first, np.array(cells.shape)) == 0
        cells = flooded(cells, np.isnan(cells) & on_a_tile, sea_level)
    terms = cubic_terms(metres)
    polynomial = np.linalg.lstsq(terms, positions - first)[0]
    if np.abs(terms @ polynomial + first - positions).max() > 0.5:
        raise InputError(f"{tiles[0].name}: its grid bends too much over this area; reproject it")
    steps = np.linalg.lstsq(terms[:, :3], positions)[0][1:] / 1000  # cells per metre
    ground = Ground(
        cells=_filled(cells),
        known=~np.isnan(cells),
        polynomial=polynomial,
        cell=1 / float(np.linalg.norm(steps, axis=0).max()),
        box=box,
        origin=(origin[0], origin[1]),
        datum=_datum(tiles),
        clutter=clutter,
        sea_level=sea_level,
    )
    if sea_level is not None:
        dry = {name: at for name, at in named.items() if not ground.covers(places[name])}
        _check_places(files, tiles, dry, voids_too=True)
    return replace(ground, box=_covered_box(ground, points))


def voids_in_words(ground: Ground) -> str:
    """Return where the data have no heights; nothing if they are whole."""
    if not len(voids := ground.voids):
        return ""
    place = _in_degrees(to_latitude_longitude(voids[len(voids) // 2], ground.origin))
    return f"the terrain has voids (cells without a height) or lacks a tile, as at {place}"


def warn_of_voids(ground: Ground) -> None:
    """Say what becomes of voids at a desk, if there are any."""
    if words := voids_in_words(ground):
        sea = "; if they are the sea, give --sea-level 0" if ground.sea_level is None else ""
        warnings.warn(f"{words}. A void counts as high as the top of its rim{sea}", stacklevel=2)


def _in_degrees(place: Array) -> str:
    return f"{place[0]:.5f}, {place[1]:.5f}"


def _sample(tile: Tile, degrees: Array) -> tuple[np.ndarray, Array]:
    """Return which places lie on the tile, and the heights there."""
    # Rounded, so that the cells of tiles on one grid are copied exactly.
    positions = np.round(tile.position(degrees), 4)
    inside = ((positions >= -0.5) & (positions <= np.array(tile.cells.shape) - 0.5)).all(axis=1)
    positions = positions[inside]
    heights = bilinear(tile.cells, positions)
    nearest = np.clip(np.rint(positions), 0, np.array(tile.cells.shape) - 1).astype(int)
    beside_a_void = np.isnan(heights)
    heights[beside_a_void] = tile.cells[tuple(nearest[beside_a_void].T)]
    return np.asarray(inside), heights


def _check_places(
    files: Sequence[str | Path], tiles: list[Tile], places: Mapping[str, Array], voids_too: bool
) -> None:
    names, degrees = list(places), np.reshape(list(places.values()), (-1, 2))
    on_a_tile, measured = np.zeros((2, len(names)), dtype=bool)
    for tile in tiles:
        inside, heights = _sample(tile, degrees)
        on_a_tile |= inside
        measured[inside] |= ~np.isnan(heights)
    for row in np.flatnonzero(~(measured if voids_too else on_a_tile))[:1]:
        place = f"{names[row]} at {_in_degrees(degrees[row])}"
        source = Path(files[0]).name if len(files) == 1 else f"the {len(files)} terrain files"
        if on_a_tile[row]:
            raise InputError(
                f"{place} lies on a void of {source}, which has no height there. Fill it with "
                "`gdal_fillnodata.py`, or use void-filled data. If it is the sea, give "
                "--sea-level (in a scenario, terrain.sea_level)"
            )
        north, east = np.floor(degrees[row]).astype(int)
        srtm = f"{'NS'[int(north < 0)]}{abs(north):02}{'EW'[int(east < 0)]}{abs(east):03}"
        raise InputError(f"{place} is outside {source}. The SRTM tile for that place is {srtm}")


def _check_overlaps(tiles: list[Tile], box: Array, origin: Sequence[float]) -> None:
    """Refuse two rasters that give the same ground far different heights: one holds no heights."""
    if len(tiles) < 2:
        return
    degrees = to_latitude_longitude(lattice(box[0], box[1], 4 * FIT_POINTS).reshape(-1, 2), origin)
    heights, widths = np.full((len(tiles), len(degrees)), np.nan), []
    for row, tile in enumerate(tiles):
        inside, found = _sample(tile, degrees)
        heights[row, inside] = np.maximum(found, 0)  # one may have the sea floor, and one not
        widths.append(math.dist(*box) / math.hypot(*np.ptp(tile.position(degrees), axis=0)))
    for a, b in combinations(range(len(tiles)), 2):
        gaps = np.abs(heights[a] - heights[b])
        gaps = gaps[~np.isnan(gaps)]
        # At a cliff, a few places differ by any amount.
        gap = np.percentile(gaps, 95, method="lower") if len(gaps) else 0.0
        if gap > _MAPS_DIFFER + max(widths[a], widths[b]) / 2:
            raise InputError(
                f"{tiles[a].name} and {tiles[b].name} overlap, and disagree by {gap:,.0f} m. One "
                "may be a mask, or count from another datum; give only the one with the heights"
            )


def _joined(tiles: list[Tile], first: np.ndarray, shape: np.ndarray) -> NDArray[np.float32]:
    """Return the heights on the first tile's grid, from the cell `first` on."""
    if shape.prod() > MAX_CELLS:
        raise InputError(f"the area takes {shape.prod():,} cells of terrain, over {MAX_CELLS:,}")
    cells = np.full(shape, np.nan, dtype=np.float32)
    low, high = np.maximum(first, 0), np.minimum(first + shape, tiles[0].cells.shape)
    (top, left), (bottom, right) = low - first, high - first
    cells[top:bottom, left:right] = tiles[0].cells[low[0] : high[0], low[1] : high[1]]
    for start in range(0, len(cells) if tiles[1:] else 0, 200):  # in strips, to spare memory
        strip = cells[start : start + 200]
        missing = np.argwhere(np.isnan(strip))
        degrees = tiles[0].degrees(missing + first + [start, 0])
        found = np.full(len(missing), np.nan)
        for tile in tiles[1:]:
            rest = np.flatnonzero(np.isnan(found))
            inside, heights = _sample(tile, degrees[rest])
            found[rest[inside]] = heights
        strip[tuple(missing.T)] = found
    return cells


def _filled(cells: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the cells with each void as high as the top of its rim.

    A void that is open to the edge is where the data end. It carries on the nearest height.
    """
    if not (void := np.isnan(cells)).any():
        return cells
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(void, return_distances=False, return_indices=True)
    filled = cells[tuple(nearest)]
    labels, count = ndimage.label(void)
    tops = np.full(count + 1, -np.inf, dtype=np.float32)
    rims = ndimage.maximum_filter(np.where(void, -np.inf, cells), size=3)
    np.maximum.at(tops, labels[void], rims[void])
    tops[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1], [0]])] = -np.inf
    return np.maximum(filled, tops[labels])


def _covered_box(ground: Ground, places: Array) -> Array:
    """Draw in the sides of the box until they lie on data, but not past any of the places."""
    points = lattice(ground.box[0], ground.box[1], EDGE_POINTS)
    missing = ~ground.covers(points)
    lines = points[0, :, 0], points[:, 0, 1]
    limits = places.min(axis=0), places.max(axis=0)
    edges = np.array([[0, 0], [EDGE_POINTS - 1] * 2])  # as the box, but counted in points
    while True:
        (west, south), (east, north) = edges
        inner = missing[south : north + 1, west : east + 1]
        shares = np.array([[inner[:, end].mean(), inner[end].mean()] for end in (0, -1)])
        for side, axis in np.argwhere(shares):
            inward = 1 - 2 * side
            if inward * (lines[axis][edges[side, axis] + inward] - limits[side][axis]) >= 0:
                shares[side, axis] = 0
        if not shares.any():
            return np.column_stack([lines[axis][edges[:, axis]] for axis in (0, 1)])
        side, axis = np.unravel_index(shares.argmax(), shares.shape)
        edges[side, axis] += 1 - 2 * side


def _datum(tiles: list[Tile]) -> str:
    stated = {tile.datum: tile.name for tile in tiles if tile.datum != UNSTATED_DATUM}
    if len(stated) > 1:
        listed = "; ".join(f"{name}: {datum}" for datum, name in stated.items())
        warnings.warn(
            f"the terrain files count heights from different datums ({listed})", stacklevel=1
        )
    return next(iter(stated), UNSTATED_DATUM)
