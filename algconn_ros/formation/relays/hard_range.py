"""Raises λ2 on flat ground for a radio whose gain drops in a step, as at a hard range.

Such a gain has no slope that draws a relay towards a node just out of range. So the climb is on a
blurred curve first. Then the missing links that would help most are pulled within range, one at a
time, and single relays move to where the nodes' ranges overlap.
"""

import time
from dataclasses import replace

import numpy as np

from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem, descend
from algconn_ros.formation.relays.landscape import Landscape
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.search import optimise
from algconn_ros.geo.polygons import Area
from algconn_ros.graph.spectrum import Array, laplacian
from algconn_ros.radio.curve import Curve, Propagation
from algconn_ros.radio.paths import RadioPaths

STEP_WIDTH, STEP_HEIGHT = 0.1, 0.4
"""A curve has a step if within this share of its range it loses this share of its highest gain."""
BLURS = (0.4, 0.2, 0.1, 0.04, 0.01)
"""The widths over which the curve is blurred in turn, as shares of the step's distance."""
CLIMB = (30.0, 25, 1e-4)
"""The sharpness, the most steps and the tolerance of the climb on each blurred curve."""
START_EFFORT, MOST_STARTS = 1500, 24
"""Starts times the square of the number of nodes, and the most starts."""
PULL_FAILURES = 6
"""So many links in a row that cannot be pulled within range end the pulling."""
MOST_NODES = 100
INSIDE = 1 - 1e-7
"""Links are made this share of the step's distance long, for rounding."""


def step_distance(radio: Propagation) -> float | None:
    """Return the distance just before the gain's largest step; None if it has none."""
    metres = np.linspace(0, 1 + STEP_WIDTH, 1101) * radio.range
    gains, width = radio.gain(metres), round(1000 * STEP_WIDTH)
    drops = gains[:-width] - gains[width:]
    if drops.max() < STEP_HEIGHT * gains.max():
        return None
    return float(metres[np.flatnonzero(drops >= 0.999 * drops.max())[-1]])


def across_steps(
    site: RelayProblem, relays: Array, random: np.random.Generator, deadline: float
) -> Array:
    """Return a placement at least as good as `relays`, which join the teams."""
    nodes, step = len(site.teams) + len(relays), step_distance(site.radio)
    if step is None or nodes > MOST_NODES:
        return relays
    blurred = [replace(site, radio=_blurred(site.radio, share * step)) for share in BLURS]
    best = _polished(site, relays, step, deadline)
    for attempt in range(int(np.clip(START_EFFORT // nodes**2, 2, MOST_STARTS))):
        if time.monotonic() > deadline:
            break
        start = best + random.normal(0, 0.3 * step if attempt else 1e-3 * step, best.shape)
        for each in blurred[attempt % 3 :]:
            start = optimise(each, start, RelayConstraints(), [CLIMB])
        # The blur leaves some links a little too long.
        nearly = (site.geometry(start)[1] < 1.05 * step) & site.pairs(len(start))
        start = max(_pulled(site, start, nearly, step), start, key=site.lambda2)
        best = max(best, _polished(site, start, step, deadline), key=site.lambda2)
    return best


def _blurred(radio: Propagation, width: float) -> Curve:
    """Return the curve, averaged over a bell of about this width. It has no flat end."""
    metres, shifts = np.linspace(0, radio.range + 3 * width, 400), np.linspace(-3, 3, 61)
    bell = 1 / np.cosh(shifts) ** 2
    gains = radio.gain(np.abs(metres[:, None] + width * shifts)) @ (bell / bell.sum())
    return Curve(zip(metres, np.minimum.accumulate(gains) * (metres < metres[-1]), strict=True))


def _polished(site: RelayProblem, relays: Array, step: float, deadline: float) -> Array:
    land = Landscape(
        paths=RadioPaths(), radio=site.radio, reach=site.reach, altitude=site.altitude, area=Area()
    )
    layouts = Layouts(
        land=land,
        teams=land.paths.antennas(site.teams, 0.0)[:, None],
        direct=site.direct,
        stop=lambda: time.monotonic() > deadline,
    )
    while not layouts.stop():
        places = land.lifted(_overlaps(site, relays, step))
        moved = layouts.improved(land.lifted(relays), places, sweeps=1)[:, :2]
        moved = _with_more_links(site, moved, step)
        if site.lambda2(moved) <= site.lambda2(relays) * 1.001:
            break
        relays = moved
    return relays


def _overlaps(site: RelayProblem, relays: Array, step: float) -> Array:
    """Return the nodes' places, and those where the edges of two nodes' ranges cross."""
    centres = np.concatenate([site.teams, relays]) @ np.array([1, 1j])
    radii = np.full(len(centres), INSIDE * step)
    radii[: len(site.teams)] = np.sqrt(max(radii[0] ** 2 - site.altitude**2, 0))
    i, j = np.triu_indices(len(centres), 1)
    apart = centres[j] - centres[i] + 1e-12
    along = (radii[i] ** 2 - radii[j] ** 2) / (2 * np.abs(apart)) + np.abs(apart) / 2
    aside = np.sqrt(np.maximum(radii[i] ** 2 - along**2, 0))
    crossings = [
        (centres[i] + (along + side * aside) * apart / np.abs(apart))[aside > 0]
        for side in (1j, -1j)
    ]
    places = np.concatenate([centres, *crossings])
    return np.column_stack([places.real, places.imag])


def _with_more_links(site: RelayProblem, relays: Array, step: float) -> Array:
    """Pull missing links within range, keeping the others, for as long as that works."""
    allowed = np.triu(site.pairs(len(relays)))
    allowed[:, : len(site.teams)] = False
    untried, failures = allowed.copy(), 0
    while failures < PULL_FAILURES:
        lengths = site.geometry(relays)[1]
        modes = np.linalg.eigh(laplacian(site.weights(relays)))[1][:, 1:3]
        benefits = ((modes[:, None] - modes[None]) ** 2).sum(axis=2) + 1e-3
        merits = (
            benefits * (untried & (lengths > step)) / np.maximum(lengths - 0.9 * step, 1e-9) ** 2
        )
        if not merits.any():
            break
        wanted, link = allowed & (lengths <= step), np.unravel_index(merits.argmax(), merits.shape)
        wanted[link], untried[link] = True, False
        pulled = _pulled(site, relays, wanted, step)
        if site.geometry(pulled)[1][wanted].max() <= step and site.lambda2(pulled) >= site.lambda2(
            relays
        ) * (1 - 1e-9):
            relays, failures = pulled, 0
        else:
            failures += 1
    return relays


def _pulled(site: RelayProblem, relays: Array, wanted: np.ndarray, step: float) -> Array:
    """Move the relays until the wanted links are within `step`, if they can be: that is convex."""
    teams, wanted = len(site.teams), wanted | wanted.T

    def excess(points: Array) -> tuple[float, Array]:
        apart, lengths = site.geometry(points)
        over = np.maximum(lengths / step - 0.9995, 0) * wanted
        gradient = 2e3 * (over / lengths * apart)[teams:].sum(axis=1) / step
        return 500 * float((over**2).sum()), np.column_stack([gradient.real, gradient.imag])

    return descend(excess, relays, scale=step, steps=40, tolerance=1e-6)[0]
