"""The picture of a plan: the formation over the ground it sweeps, and the contact windows."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge

from algconn_ros.backbone.placement.base import Layout
from algconn_ros.radio.paths import radio_paths, team_antennas
from algconn_ros.report.drawing import (
    BLUE,
    GREEN,
    MOST_LABELS,
    draw_network,
    draw_zones,
    picture,
    shortened,
)
from algconn_ros.report.labels import MOST_WHOLE_NAMES
from algconn_ros.report.relays_plot import draw_teams
from algconn_ros.report.relief import draw_relief
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

_SWEPT = "#e6f2ea"


def plot_plan(path: Path, scenario: Scenario, layout: Layout) -> None:
    """Draw the plan."""
    strip = min(0.9 + 0.25 * len(scenario.clusters), 9) if scenario.clusters else 0
    if scenario.placement_mode.joins_teams:
        strip = 0
    side = 7 if len(scenario.uavs) <= MOST_WHOLE_NAMES else 10
    with picture(path, side + 1, side + strip) as figure:
        if strip:
            grid = figure.add_gridspec(2, height_ratios=[side, strip])
            above, below = (figure.add_subfigure(grid[row]) for row in (0, 1))
            _draw_ground(above.subplots(), scenario, layout)
            _draw_windows(below.subplots(), scenario, layout)
        else:
            _draw_ground(figure.subplots(), scenario, layout)


def _draw_ground(axes: Axes, scenario: Scenario, layout: Layout) -> None:
    plan, points = layout.plan, scenario.formation.centre[:2] + layout.placement.offsets
    teams = np.reshape([cluster.position for cluster in scenario.clusters], (-1, 2))
    title = f"{shortened(scenario.name)}: λ2 = {plan.lambda2:.4g}"
    if not scenario.placement_mode.joins_teams:
        _draw_footprints(axes, scenario, layout)
        title += f"; {layout.coverage.share:.0%} of the ground is covered"
        title += " (green)" if layout.schedule.step_angle else ""
    else:
        paths = radio_paths(scenario)
        antennas = team_antennas(scenario, paths, teams)
        relays = paths.antennas(points, scenario.formation.centre[2])
        for cluster, team, antenna in zip(scenario.clusters, teams, antennas, strict=True):
            if cluster.name not in layout.coverage.unserved:
                nearest = points[paths.lengths(antenna, relays).argmin()]
                axes.plot(*np.array([team, nearest]).T, ":", color=GREEN, zorder=2)
    draw_teams(axes, teams, [each.name for each in scenario.clusters], layout.coverage.unserved)
    names = [scenario.names[uav] for uav in plan.members]
    draw_network(axes, points, plan.weights[np.ix_(plan.members, plan.members)], names)
    axes.margins(0.06)
    draw_zones(axes, scenario.fence.area)
    if ground := ground_of(scenario):
        draw_relief(axes, ground)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_title(title)


def _draw_footprints(axes: Axes, scenario: Scenario, layout: Layout) -> None:
    """Draw the rings that are swept, and the footprints if they are few enough to tell apart."""
    centre, footprint = scenario.formation.centre[:2], scenario.rotation.footprint
    offsets, turning = layout.placement.offsets, layout.schedule.step_angle > 0
    for offset in offsets:
        outer = float(np.linalg.norm(offset)) + footprint
        if turning:  # as artists, so that the view fits the UAVs and not the outermost ring
            ring = min(2 * footprint, outer)
            axes.add_artist(Wedge(centre, outer, 0, 360, width=ring, color=_SWEPT, zorder=0))
        if len(offsets) <= MOST_WHOLE_NAMES or not turning:
            disc = Circle(centre + offset, footprint, color=BLUE, alpha=0.07, lw=0, zorder=1)
            axes.add_patch(disc)


def _draw_windows(axes: Axes, scenario: Scenario, layout: Layout) -> None:
    names = [cluster.name for cluster in scenario.clusters]
    for row, name in enumerate(names):
        spans = [(w.start, w.end - w.start) for w in layout.coverage.windows if w.cluster == name]
        axes.broken_barh(spans, (row - 0.3, 0.6), color=GREEN)
    if len(names) <= MOST_LABELS:
        axes.set_yticks(range(len(names)), map(shortened, names), fontsize=9)
    axes.set(xlim=(0, layout.schedule.period), ylim=(len(names) - 0.5, -0.5))
    axes.set_xlabel("contact with a UAV, in seconds into the cycle")
