"""The picture of where a team could walk and still reach the base."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from algconn_ros.files.results._coverage import map_area
from algconn_ros.files.results.relays import relay_names
from algconn_ros.formation.relays.desk import RelayPlacement
from algconn_ros.radio._coverage import BANDS, band_names, bands, cell_centres
from algconn_ros.report.drawing import INK, draw_nodes, draw_zones, picture, shortened
from algconn_ros.report.relays_plot import draw_teams
from algconn_ros.report.relief import draw_relief
from algconn_ros.words import amount

_OPACITY = 0.6
"""The relief still shows through."""


def plot_coverage(paths: Sequence[Path], found: RelayPlacement) -> None:
    """Draw the coverage of a placement, with its teams, relays and links, into each file."""
    network = found._network
    assert network is not None
    box, counts = map_area(network)
    levels = np.ma.masked_equal(bands(network.coverage(cell_centres(box, counts))), 0)
    square_km = levels.count() / levels.size * float((box[1] - box[0]).prod()) / 1e6
    nodes, colours = network.antennas[:, :2], list(BANDS.values())
    links = nodes[np.argwhere(np.triu(found.weights))]
    legend = [
        Patch(facecolor=colour, alpha=_OPACITY, label=name)
        for colour, name in zip(colours, band_names(), strict=True)
    ]
    for path in paths:
        with picture(path, 8, 8.4) as figure:
            axes = figure.subplots()
            axes.add_collection(LineCollection(list(links), colors=INK, linewidths=0.7, zorder=3))
            draw_teams(axes, nodes[: len(found.teams)], found.teams, found.left_out)
            draw_nodes(axes, found.positions, relay_names(len(found.positions), found.teams))
            draw_zones(axes, found.area)
            axes.imshow(
                levels,
                ListedColormap(colours),
                vmin=0.5,
                vmax=len(colours) + 0.5,
                alpha=_OPACITY,
                extent=(box[0, 0], box[1, 0], box[0, 1], box[1, 1]),
                interpolation="nearest",
            )
            axes.set(xlim=box[:, 0], ylim=box[:, 1])
            if found.ground is not None:
                draw_relief(axes, found.ground, grey=True)  # or lowland would pass for a band
            axes.set_aspect("equal", adjustable="box")
            axes.set(xlim=box[:, 0], ylim=box[:, 1], xlabel="east (m)", ylabel="north (m)")
            base = shortened(str(found.teams[0]))
            axes.set_title(f"Where a team reaches {base}: {amount(square_km)} km² of this map")
            title = "To spare on the weakest link of the way. Without a colour, a team is cut off"
            figure.legend(
                handles=legend, title=title, loc="outside lower center", ncols=len(legend)
            )
