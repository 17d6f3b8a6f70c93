"""The mass bound for trees: prices on the nodes that show that no tree reaches a level.

Every node sends its dynamic mass m to one parent, which it loads with φ = m / (1 − m/a), where a is
the link's gain divided by the level. A node's mass is 1 plus its loads. So for any prices y ≥ 0, a
tree has Σ y = Σ (y_node · m − y_parent · φ). If that sum falls short although each node takes its
most profitable parent and mass, there is no such tree. Newton's method looks for such prices, but
the verdict holds for any.
"""

import math
from typing import NamedTuple

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel

GAIN, MOST, FREE_MASS, PROFIT, SHARE, MASS, LOAD, CURVE = range(8)
"""The rows of `Arcs.values`. The first three are given: the gain divided by the level, the largest
mass, and on an arc that loads no priced node, the mass that counts. `profits` fills the others."""

LEAST, BEST, HEAT, SLOPE, STEP, ONES, FORMER = range(7)
"""The rows of `Arcs.nodes`. LEAST, the least mass, is given. BEST is the best profit, and HEAT how
far behind it a parent still gets a share. The others belong to Newton's method."""

_BARRIER = 1e-3
"""The weight of −Σ log y, which keeps the prices above 0. Their mean is 1."""

_CLEAR, _WORTHWHILE, _SETTLED = 0.005, 0.05, 1e-4
"""Newton's method ends once the surplus is this far below 0 for each node, or a step promises less
than this share of the surplus, or less than this for each node."""

_ROUNDING = 1e-12
"""Each profit is rounded up by this share of its terms."""


class Arcs(NamedTuple):
    """The parents that each node may still take, and room for Newton's method.

    Node i has the arcs `first[i]` to `first[i + 1]`. The parent −1 is the ground, at no price.
    """

    first: Ints
    parent: Ints
    values: Array
    nodes: Array
    hessian: Array


def empty_arcs(n: int, count: int) -> Arcs:
    """Return room for so many arcs."""
    return Arcs(
        first=np.zeros(n + 1, np.int64),
        parent=np.zeros(count, np.int64),
        values=np.zeros((CURVE + 1, count)),
        nodes=np.zeros((FORMER + 1, n)),
        hessian=np.zeros((n, n)),
    )


@kernel
def profits(arcs: Arcs, prices: Array) -> tuple[float, float]:
    """Give each arc its best mass and profit, and a share that is large if the profit is.

    Returns how far the best profits exceed Σ y, rounded up, and a smooth stand-in for that.
    """
    values, nodes = arcs.values, arcs.nodes
    surplus = smooth = 0.0
    for node in range(len(prices)):
        start, end, price = arcs.first[node], arcs.first[node + 1], prices[node]
        best, size = -math.inf, 0.0
        for arc in range(start, end):
            mass, load, curve, paid = values[FREE_MASS, arc], 0.0, 0.0, 0.0
            if arcs.parent[arc] >= 0:
                gain, other = values[GAIN, arc], prices[arcs.parent[arc]]
                ratio = math.sqrt(other / price)
                wish = gain * (1 - ratio)
                mass = min(max(wish, nodes[LEAST, node]), values[MOST, arc])
                load = mass * gain / (gain - mass)
                curve, paid = gain * ratio / (2 * price) * (mass == wish), other * load
            values[MASS, arc], values[LOAD, arc], values[CURVE, arc] = mass, load, curve
            values[PROFIT, arc] = price * mass - paid
            best, size = max(best, price * mass - paid), max(size, price * mass)
        heat, total = nodes[HEAT, node], 0.0
        for arc in range(start, end):
            behind = (best - values[PROFIT, arc]) / heat
            values[SHARE, arc] = 0.0 if behind > 12 else math.exp(-behind) if behind else 1.0
            total += values[SHARE, arc]
        for arc in range(start, end):
            values[SHARE, arc] /= total
        nodes[BEST, node] = best
        surplus += best - price + _ROUNDING * (size + abs(best))
        smooth += best - price + heat * math.log(total) - _BARRIER * math.log(price)
    return surplus, smooth


@kernel
def _derivatives(arcs: Arcs, prices: Array) -> None:
    """Fill in the slope and the Hessian of the smooth stand-in. Follows `profits`."""
    values, nodes, hessian, n = arcs.values, arcs.nodes, arcs.hessian, len(prices)
    for node in range(n):
        nodes[SLOPE, node] = -1 - _BARRIER / prices[node]
        for other in range(n):
            hessian[node, other] = 0.0
        hessian[node, node] = _BARRIER / prices[node] ** 2
    for node in range(n):
        start, end, cold = arcs.first[node], arcs.first[node + 1], 1 / nodes[HEAT, node]
        mean = 0.0
        for arc in range(start, end):
            mean += values[SHARE, arc] * values[MASS, arc]
        nodes[SLOPE, node] += mean
        for arc in range(start, end):
            share, parent = values[SHARE, arc], arcs.parent[arc]
            if share == 0:
                continue
            off, curve = values[MASS, arc] - mean, share * values[CURVE, arc]
            hessian[node, node] += curve + cold * share * off * off
            if parent < 0:
                continue
            load, ratio = share * values[LOAD, arc], prices[node] / prices[parent]
            nodes[SLOPE, parent] -= load
            mixed = curve * ratio + cold * load * off
            hessian[node, parent] -= mixed
            hessian[parent, node] -= mixed
            hessian[parent, parent] += curve * ratio * ratio + cold * load * values[LOAD, arc]
            for rival in range(start, end):
                if values[SHARE, rival] > 0 and arcs.parent[rival] >= 0:
                    other = values[SHARE, rival] * values[LOAD, rival]
                    hessian[parent, arcs.parent[rival]] -= cold * load * other


@kernel
def _newton_step(arcs: Arcs) -> float:
    """Put the step that keeps Σ y into STEP, by Cholesky's method; return the fall it promises."""
    hessian, nodes, n = arcs.hessian, arcs.nodes, len(arcs.hessian)
    both = ones = 0.0
    for row in range(n):
        for column in range(row + 1):
            total = hessian[row, column]
            for k in range(column):
                total -= hessian[row, k] * hessian[column, k]
            if column < row:
                hessian[row, column] = total * hessian[column, column]
            else:
                hessian[row, row] = 1 / math.sqrt(max(total, 1e-9 * hessian[row, row], 1e-12))
        slope, one = nodes[SLOPE, row], 1.0
        for k in range(row):
            slope -= hessian[row, k] * nodes[STEP, k]
            one -= hessian[row, k] * nodes[ONES, k]
        nodes[STEP, row], nodes[ONES, row] = slope * hessian[row, row], one * hessian[row, row]
        both += nodes[STEP, row] * nodes[ONES, row]
        ones += nodes[ONES, row] ** 2
    promise = 0.0
    for row in range(n):
        nodes[STEP, row] = both / ones * nodes[ONES, row] - nodes[STEP, row]
        promise += nodes[STEP, row] ** 2 / 2
    for row in range(n - 1, -1, -1):
        step = nodes[STEP, row] = nodes[STEP, row] * hessian[row, row]
        for k in range(row):
            nodes[STEP, k] -= hessian[row, k] * step
    return promise


@kernel
def improve(arcs: Arcs, prices: Array, heat: float, steps: int) -> tuple[float, int]:
    """Move the prices towards a surplus below 0; return the surplus and the steps taken.

    A node weighs its parents softly, within `heat` times its price. `arcs` is left filled in.
    """
    nodes, n = arcs.nodes, len(prices)
    for node in range(n):
        nodes[HEAT, node] = heat * (prices[node] + 0.1)
    surplus, smooth = profits(arcs, prices)
    for step in range(steps):
        if surplus < -_CLEAR * n:
            return surplus, step
        _derivatives(arcs, prices)
        if not _newton_step(arcs) > max(_WORTHWHILE * surplus, _SETTLED * n):
            return surplus, step + 1
        for node in range(n):
            nodes[FORMER, node] = prices[node]
        before, length = smooth, 1.0
        for _ in range(8):
            total = 0.0
            for node in range(n):
                former = nodes[FORMER, node]
                prices[node] = min(max(former + length * nodes[STEP, node], former / 5), 5 * former)
                total += prices[node]
            for node in range(n):
                prices[node] *= n / total
            surplus, smooth = profits(arcs, prices)
            if smooth < before:
                break
            length *= 0.35
    return surplus, steps
