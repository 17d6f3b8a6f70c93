"""What the pictures share: their look, the drawing of a network, and saving."""

import io
import warnings
from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import StrMethodFormatter
from matplotlib.transforms import IdentityTransform

from algconn_ros.files.atomic import write_atomic
from algconn_ros.geo.polygons import Area
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.report.labels import Label, compact, spread_labels

INK, MUTED, BLUE, GREEN, RED = "#1c2733", "#8a96a3", "#1f6fc5", "#1b8a5a", "#cf3b3b"
MOST_LABELS = 60

_MOST_BOWED = 20
"""Among more nodes, a bowed link only passes others."""
_GAINS = LinearSegmentedColormap.from_list("gains", ["#8fc7ee", BLUE, "#1b2a6b"])
_STYLE = {
    "axes.edgecolor": MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.color": INK,
    # Names are users' text, not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of this size in inches, and save it in the format of the path's suffix."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout")
        figure = Figure((width, height), dpi=130, layout="constrained")
        yield figure
        spread_labels(figure)
        stream = io.BytesIO()
        figure.savefig(stream, format=path.suffix[1:].lower())
    write_atomic(path, stream.getvalue())


def draw_zones(axes: Axes, area: Area) -> None:
    """Draw the fence's polygon and the keep-out zones, without widening the view for them."""
    for zone in area.keep_out:
        axes.add_artist(Polygon(zone, facecolor=(RED, 0.15), edgecolor=RED, hatch="//", zorder=1))
    if area.fence is not None:
        axes.add_artist(Polygon(area.fence, fill=False, edgecolor=RED, linestyle="--", zorder=1))


def draw_network(
    axes: Axes,
    points: Array,
    weights: Array,
    names: Sequence[Hashable],
    fixed: Collection[Edge] = (),
) -> None:
    """Draw nodes and links. Links are coloured by gain, and `fixed` ones are grey."""
    draw_links(axes, points, weights, fixed)
    draw_nodes(axes, points, names)


def draw_links(
    axes: Axes, points: Array, weights: Array, fixed: Collection[Edge] = (), bowed: bool = True
) -> None:
    """Draw links, the strongest on top. Over terrain, where a link runs matters: none is bowed."""
    edges = {(i, j) for i, j in np.argwhere(np.triu(weights)).tolist()}
    old, new = sorted(edges & set(fixed)), sorted(edges - set(fixed), key=weights.item)
    if old:
        lines = [_course(points, edge, bowed) for edge in old]
        axes.add_collection(LineCollection(lines, colors="#b9c1ca", label="fixed link", zorder=2))
    if new:
        gains = np.array([weights[edge] for edge in new])
        wide = gains.max() > 100 * gains.min()
        scale = LogNorm(gains.min(), gains.max()) if wide else Normalize(0, gains.max())
        links = LineCollection(
            [_course(points, edge, bowed) for edge in new], cmap=_GAINS, norm=scale
        )
        links.set(array=gains, linewidth=1.3 if len(new) > 20 else 2.4, zorder=3)
        axes.add_collection(links)
        bar = axes.figure.colorbar(links, ax=axes, label="link gain", shrink=0.5, aspect=25)
        if wide:
            bar.formatter = StrMethodFormatter("{x:g}")


def draw_nodes(axes: Axes, points: Array, names: Sequence[Hashable]) -> None:
    """Draw nodes with their names, unless there are too many to read."""
    crowded = len(points) > MOST_LABELS
    size = max(2, 2000 / len(points)) if crowded else 50 if len(points) <= 20 else 26
    east, north = points.T
    axes.scatter(east, north, size, color=INK, edgecolor="white", lw=0.7 * (not crowded), zorder=4)
    if len(points) and not crowded:
        shown = compact([str(name) for name in names])
        for text, point in zip(shown.texts, points, strict=True):
            label(axes, text, point, INK)
        if shown.prefix:
            note = f"{shown.texts[0]} stands for {shortened(str(names[0]))}, and so on"
            axes.text(0.99, 0.01, note, transform=axes.transAxes, ha="right", color=MUTED, size=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)


def _course(points: Array, edge: Edge, bowed: bool) -> Array:
    """Return a link's line. It bows where it would seem to end at a node that it only passes."""
    ends = points[list(edge)]
    if not bowed or len(points) > _MOST_BOWED:
        return ends
    z = points @ np.array([1, 1j])
    start, span = z[edge[0]], z[edge[1]] - z[edge[0]]
    others = (np.delete(z, edge) - start) / span
    passed = others[(abs(others.real - 0.5) < 0.5) & (abs(others.imag) < 0.04)]
    if not len(passed):
        return ends
    along = np.linspace(0, 1, 24)
    bow = start + span * (along - 0.5j * np.copysign(along * (1 - along), passed[0].imag))
    return np.column_stack([bow.real, bow.imag])


def label(axes: Axes, text: str, point: Sequence[float] | Array, colour: str) -> None:
    """Write a name beside a point. `picture` moves it to where it covers nothing."""
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    name = Label(shortened(text), (point[0], point[1]), (0, 12), textcoords="offset points")
    name.set(ha="center", va="center", color=colour, fontsize=9, zorder=6, bbox=backing)
    name.set(transform=IdentityTransform(), in_layout=False)
    axes.add_artist(name)


def shortened(text: str, length: int = 24) -> str:
    """Return text that fits in a picture."""
    return text if len(text) <= length else text[: length - 1] + "…"
