"""The picture of a plan: the formation over the ground it sweeps, and the contact windows."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge

from algconn_ros.backbone.placer import Layout
from algconn_ros.report.drawing import (
    BLUE,
    GREEN,
    MOST_LABELS,
    RED,
    draw_network,
    label,
    picture,
    shortened,
)
from algconn_ros.scenario.model import Scenario

_SWEPT = "#e6f2ea"


def plot_plan(path: Path, scenario: Scenario, layout: Layout) -> None:
    """Draw the plan."""
    strip = min(0.9 + 0.25 * len(scenario.clusters), 9) if scenario.clusters else 0
    with picture(path, 8, 7 + strip) as figure:
        if strip:
            grid = figure.add_gridspec(2, height_ratios=[7, strip])
            above, below = (figure.add_subfigure(grid[row]) for row in (0, 1))
            _draw_ground(above.subplots(), scenario, layout)
            _draw_windows(below.subplots(), scenario, layout)
        else:
            _draw_ground(figure.subplots(), scenario, layout)


def _draw_ground(axes: Axes, scenario: Scenario, layout: Layout) -> None:
    plan, offsets = layout.plan, layout.placement.offsets
    centre, footprint = scenario.formation.centre[:2], scenario.rotation.footprint
    for offset in offsets:
        outer = float(np.linalg.norm(offset)) + footprint
        if layout.schedule.step_angle:
            ring = min(2 * footprint, outer)
            axes.add_patch(Wedge(centre, outer, 0, 360, width=ring, color=_SWEPT, zorder=0))
        axes.add_patch(Circle(centre + offset, footprint, color=BLUE, alpha=0.07, lw=0, zorder=1))
    for cluster in scenario.clusters:
        colour = RED if cluster.name in layout.coverage.unserved else GREEN
        axes.plot(*cluster.position, "^", color=colour, markersize=9, zorder=5)
        if len(scenario.clusters) <= MOST_LABELS:
            label(axes, cluster.name, cluster.position, colour)
    names = [scenario.names[uav] for uav in plan.members]
    draw_network(axes, centre + offsets, plan.weights[np.ix_(plan.members, plan.members)], names)
    axes.margins(0.03)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_title(
        f"{shortened(scenario.name)}: λ2 = {plan.lambda2:.4g}; "
        f"{layout.coverage.share:.0%} of the ground is covered"
        + (" (green)" if layout.schedule.step_angle else "")
    )


def _draw_windows(axes: Axes, scenario: Scenario, layout: Layout) -> None:
    names = [cluster.name for cluster in scenario.clusters]
    for row, name in enumerate(names):
        spans = [(w.start, w.end - w.start) for w in layout.coverage.windows if w.cluster == name]
        axes.broken_barh(spans, (row - 0.3, 0.6), color=GREEN)
    if len(names) <= MOST_LABELS:
        axes.set_yticks(range(len(names)), map(shortened, names), fontsize=9)
    axes.set(xlim=(0, layout.schedule.period), ylim=(len(names) - 0.5, -0.5))
    axes.set_xlabel("contact with a UAV, in seconds into the cycle")
