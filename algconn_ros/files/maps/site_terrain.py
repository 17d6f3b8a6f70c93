"""What the terrain takes from the links between fixed sites."""

import numpy as np

from algconn_ros.files.link_table import LinkTable, ReadOptions
from algconn_ros.geo.geodesy import middle, to_east_north
from algconn_ros.graph.link_list import Indices
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.desk_paths import _own_heights, desk_paths


def equivalent_lengths(
    table: LinkTable, i: Indices, j: Indices, reading: ReadOptions, exponent: float = 2.0
) -> Array:
    """Return each pair's equivalent length over the terrain; NaN if a site has no place."""
    places = table.places
    assert places is not None
    known = np.flatnonzero(~np.isnan(places.points).any(axis=1))
    origin = middle(places.points[known]) if places.in_degrees else None
    level = to_east_north(places.points[known], origin) if origin else places.points[known]
    paths, antenna_height = desk_paths(
        reading.terrain,
        origin,
        {str(table.names[row]): place for row, place in zip(known, level, strict=True)},
        frequency_mhz=reading.frequency,
        antenna_height=reading.antenna_height,
        clutter=reading.clutter or 0.0,
        exponent=exponent,
        sea_level=reading.sea_level,
    )
    assert paths.ground is not None
    if places.heights is not None:
        reading.note(
            f"the file's heights were left out, since they may count from the ground or from the "
            f"sea: each antenna stands {antenna_height:g} m above the terrain (--antenna-height), "
            "unless a column antenna_height says otherwise"
        )
    antennas = np.full((len(places.points), 3), np.nan)
    heights = _own_heights(table.names, places.antenna_heights, antenna_height)
    antennas[known] = paths.antennas(level, heights[known])
    placed = ~np.isnan(antennas[i, 0] + antennas[j, 0])
    lengths = np.full(len(i), np.nan)
    lengths[placed] = paths.pair_lengths(antennas, i[placed], j[placed])
    return lengths
