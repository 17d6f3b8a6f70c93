"""The picture of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import MaxNLocator

from algconn_ros.report.drawing import BLUE, MUTED, RED, picture


def plot_sweep(path: Path, over: str, points: Sequence[Mapping[str, Any]]) -> None:
    """Draw λ2 against the limit, with the room that an unproven point leaves."""
    found = [point for point in points if point["lambda2"] is not None]
    marks = {
        "optimal": ("o", BLUE, BLUE, "proven optimal"),
        "feasible": ("o", BLUE, "white", "best found"),
        "infeasible": ("x", RED, RED, "no network exists"),
        "unknown": ("x", MUTED, MUTED, "none found"),
    }
    with picture(path, 7, 4.5) as figure:
        axes = figure.subplots()
        axes.plot([p["limit"] for p in found], [p["lambda2"] for p in found], color=BLUE)
        if unproven := [p for p in found if p["status"] != "optimal" and p["upper_bound"]]:
            x, low, high = ([p[k] for p in unproven] for k in ("limit", "lambda2", "upper_bound"))
            axes.vlines(x, low, high, color=MUTED, linestyle=":")
            axes.plot(x, high, "_", color=MUTED, markersize=10, label="upper bound")
        for status, (marker, edge, face, words) in marks.items():
            if chosen := [point for point in points if point["status"] == status]:
                x, y = [p["limit"] for p in chosen], [p["lambda2"] or 0 for p in chosen]
                axes.plot(x, y, marker, mec=edge, mfc=face, label=words, clip_on=False, zorder=5)
        axes.xaxis.set_major_locator(MaxNLocator(integer=over != "power", min_n_ticks=1))
        axes.set(xlabel=f"limit on {over}", ylabel="λ2", title=f"λ2 against {over}")
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.25)
        if points:
            axes.legend()
