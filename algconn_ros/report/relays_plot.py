"""The picture of relays between ground teams."""

from collections.abc import Collection, Hashable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from algconn_ros.files.results.relays import relay_names
from algconn_ros.formation.relays.desk import RelayPlacement
from algconn_ros.graph.spectrum import Array
from algconn_ros.report.drawing import (
    GREEN,
    MOST_LABELS,
    RED,
    draw_links,
    draw_nodes,
    draw_zones,
    label,
    picture,
)
from algconn_ros.report.relief import draw_relief


def plot_relays(path: Path, teams: Array, found: RelayPlacement) -> None:
    """Draw the teams, the relays, and every link between them."""
    count = len(found.positions)
    side = 7.5 if count + len(teams) <= 30 else 10
    with picture(path, side + 0.8, side) as figure:
        axes = figure.subplots()
        nodes = np.concatenate([teams, found.positions])
        draw_links(axes, nodes, found.weights, bowed=found.ground is None)
        draw_teams(axes, teams, found.teams, found.left_out)
        draw_nodes(axes, found.positions, relay_names(count, found.teams))
        draw_zones(axes, found.area)
        if found.ground is not None:
            draw_relief(axes, found.ground)
        joined = f"{len(teams) - len(found.left_out)} of " if found.left_out else ""
        axes.set_title(
            f"{count} relay{'s' * (count != 1)} for {joined}{len(teams)} teams: "
            f"λ2 = {found.lambda2_joined:.4g}"
        )
        axes.set(xlabel="east (m)", ylabel="north (m)")


def draw_teams(
    axes: Axes, points: Array, names: Sequence[Hashable], unserved: Collection[Hashable]
) -> None:
    """Draw teams as triangles: green, or red if they are not served."""
    for name, point in zip(names, points, strict=True):
        colour = RED if name in unserved else GREEN
        axes.plot(*point, "^", color=colour, markersize=9, zorder=5)
        if len(points) <= MOST_LABELS:
            label(axes, str(name), point, colour)
