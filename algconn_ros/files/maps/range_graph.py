"""Candidates from positions: every pair of nodes in range gets the curve's gain."""

from dataclasses import replace

import numpy as np
import pymap3d
from scipy.spatial import KDTree

from algconn_ros.files.link_table import (
    GAIN_RANGE,
    LinkTable,
    Places,
    ReadOptions,
    as_names,
    quoted,
)
from algconn_ros.files.maps.place_table import MAX_COORDINATE
from algconn_ros.files.maps.positions import Positions
from algconn_ros.files.maps.site_terrain import equivalent_lengths
from algconn_ros.graph.link_list import MAX_LINKS, MAX_MATRIX_NODES, Indices, LinkList
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Curve
from algconn_ros.words import counted

_EARTH_RADIUS = 6_371_000.0
_COUNTED_AT_ONCE = 200


def placed(network: LinkTable | None, positions: Positions, reading: ReadOptions) -> LinkTable:
    """Return the network, or one without links, with the nodes of a table of positions.

    A node that only the positions name is added, without a link.
    """
    labels = list(dict.fromkeys([*map(str, network.names if network else ()), *positions.names]))
    names, named = as_names(labels, reading)
    if network is None:
        none = np.zeros(0, np.intp)
        graph = LinkList(n=0, i=none, j=none, gains=np.zeros(0), fixed=none > 0)
        network = LinkTable(graph=graph, names=(), named=named, weighted=False)
    elif added := len(labels) - network.graph.n:
        example = quoted(labels[-1])
        reading.note(f"{counted(added, 'node')} added that only the positions name, as {example}")
    row = {label: index for index, label in enumerate(labels)}
    points, degrees = np.full((len(labels), 2), np.nan), positions.degrees
    rows = [row[name] for name in positions.names]
    points[rows] = positions.points if degrees is None else degrees

    def by_node(values: Array | None) -> Array | None:
        if values is None:
            return None
        spread = np.full(len(labels), np.nan)
        spread[rows] = values
        return spread

    graph = replace(network.graph, n=len(labels))
    heights = by_node(positions.heights), by_node(positions.antenna_heights)
    places = Places(points, degrees is not None, *heights)
    return replace(network, graph=graph, names=names, named=named, places=places)


def with_candidates(table: LinkTable, curve: Curve, reading: ReadOptions) -> LinkTable:
    """Return the table with its own links fixed, and every other pair in range as a candidate.

    If the file marks some of its links as fixed, the others stay candidates.
    """
    if table.places is None:
        raise reading.error(
            "--curve needs positions, but the nodes have no latitude and longitude, nor x and y; "
            "give them in a table with --positions"
        )
    old, n = table.graph, table.graph.n
    points = _in_space(table.places, reading)
    known = np.flatnonzero(~np.isnan(points).any(axis=1))
    if len(known) < n:
        example = quoted(table.names[int(np.isnan(points).any(axis=1).argmax())])
        reading.note(
            f"no new link for {counted(n - len(known), 'node')} without a position, as {example}"
        )
    tree = KDTree(points[known])
    _check_pairs(tree, curve.range, n, reading)
    a, b = known[tree.query_pairs(curve.range, output_type="ndarray")].T
    keys = np.union1d(a * n + b, old.i * n + old.j)
    i, j, own = keys // n, keys % n, np.searchsorted(keys, old.i * n + old.j)
    metres = _metres(points, i, j, table.places.in_degrees)
    if reading.terrain is not None:
        metres = equivalent_lengths(table, i, j, reading, curve._exponent or 2.0)
    elif (heights := table.places.heights) is not None:
        metres = np.hypot(metres, heights[i] - heights[j])
    if reading.terrain is None and table.places.antenna_heights is not None:
        reading.note("the antenna heights left out, since they count only with --terrain")
    gains = np.nan_to_num(curve.gain(metres))
    gains[gains < GAIN_RANGE[0]] = 0.0
    if table.weighted:
        gains[own] = old.gains
        reading.note(
            f"{counted(len(old), 'link')} of the file kept their gains; "
            "the curve's must be in the same unit"
        )
    elif beyond := int((gains[own] == 0).sum()):
        # No more than any link in range gets, so that a longer link is never the stronger.
        weakest = gains[gains > 0].min(initial=min(gain for _, gain in curve.rows if gain > 0))
        gains[own] = np.where(gains[own] > 0, gains[own], weakest)
        reading.note(
            f"{counted(beyond, 'link')} out of range or without positions "
            f"got the least gain of any in range, {weakest:g}"
        )
    if old.costs is not None:
        reading.note("the costs were left out, since new links have none")
    fixed = np.zeros(len(keys), np.bool_)
    fixed[own] = old.fixed if old.fixed.any() else True
    return replace(table, graph=LinkList(n=n, i=i, j=j, gains=gains, fixed=fixed).subset(gains > 0))


def _check_pairs(tree: KDTree, reach: float, nodes: int, reading: ReadOptions) -> None:
    """Refuse too many pairs in range. Counting part by part stops as soon as there are."""
    ends = 0
    for part in np.array_split(tree.data, max(1, len(tree.data) // _COUNTED_AT_ONCE)):
        ends += int(tree.query_ball_point(part, reach, return_length=True).sum()) - len(part)
        if nodes > MAX_MATRIX_NODES:
            reading.check_size(ends // 2, MAX_LINKS, "links: too many pairs are in range")
    reading.check_network(nodes, ends // 2)


def _in_space(places: Places, reading: ReadOptions) -> Array:
    """Return points in metres. Degrees go on the globe, which no distance distorts."""
    limits = (90.0, 360.0) if places.in_degrees else (MAX_COORDINATE, MAX_COORDINATE)
    if (wrong := (np.abs(places.points) > limits).any(axis=1)).any():
        first, second = places.points[wrong.argmax()]
        raise reading.error(f"the position {first:g}, {second:g} is not on the Earth")
    if not places.in_degrees:
        return places.points
    return np.column_stack(pymap3d.geodetic2ecef(*places.points.T, np.zeros(len(places.points))))


def _metres(points: Array, i: Indices, j: Indices, on_earth: bool) -> Array:
    straight = np.linalg.norm(points[i] - points[j], axis=1)
    if not on_earth:
        return straight
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * _EARTH_RADIUS), 1.0))
