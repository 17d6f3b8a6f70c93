"""For one partial network: which links may still be added, and a few of which one must be."""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.engines.partial import (
    BY_WORTH,
    COUNTS,
    DEGREE,
    FIEDLER,
    HOPS,
    IMAGE,
    NEIGHBOURS,
    PART,
    POWER,
    REACH,
    SIZES,
    STRENGTH,
    WIDEST,
    WORTH,
    Links,
    Stack,
    flood,
    pivot,
    too_wide,
    update,
)

OUT, FREE, IN = range(3)
"""What has been decided about a link."""


@kernel
def narrow(links: Links, stack: Stack, depth: int, parts: int, state: Ints) -> bool:
    """Keep those of the parent's options that a completion can use; say if one may exist."""
    n, nodes = stack.nodes.shape[2], stack.nodes
    left, parent = links.most - stack.size[depth], max(depth - 1, 0)
    must_lift = stack.below[depth, REACH] == left
    must_not_lift = stack.below[depth, POWER] == 2 and links.power < math.inf
    must_join = left == parts - 1
    # If no further cycle can form, the hops within a part are final.
    hops_final = must_join and links.max_diameter < n - 1
    hops, count, cheapest = stack.lists[HOPS], 0, math.inf
    for node in range(n if hops_final else 0):
        hops[node] = flood(nodes[depth, NEIGHBOURS], n, node)[0]
    for place in range(stack.open[parent]):
        link = stack.options[parent, place]
        a, b = links.ends[link, 0], links.ends[link, 1]
        if state[link] != FREE or (must_lift and pivot(links, stack, depth, REACH, link) > 0):
            continue
        if must_not_lift and pivot(links, stack, depth, POWER, link) < 0:
            continue
        if max(nodes[depth, DEGREE, a], nodes[depth, DEGREE, b]) >= links.max_degree:
            continue
        if must_join and nodes[depth, PART, a] == nodes[depth, PART, b]:
            continue
        if hops_final and hops[a] + 1 + hops[b] > links.max_diameter:
            continue
        if stack.spent[depth] + links.costs[link] <= links.budget:
            stack.options[depth, count] = link
            cheapest = min(cheapest, links.costs[link])
            count += 1
    stack.open[depth] = count
    needed = max(stack.below[depth, REACH], parts - 1, 1)
    if count < needed or stack.spent[depth] + needed * cheapest > links.budget:
        return False
    if links.max_diameter >= n - 1:
        return True
    widest = stack.lists[WIDEST]
    for node in range(n):
        widest[node] = nodes[depth, NEIGHBOURS, node]
    for place in range(count):
        a, b = (
            links.ends[stack.options[depth, place], 0],
            links.ends[stack.options[depth, place], 1],
        )
        widest[a] |= 1 << b
        widest[b] |= 1 << a
    return not too_wide(widest, n, links.max_diameter)


@kernel
def leaders(worth: Array, count: int, shortfall: float, most: int) -> int:
    """Return how many links can be the worthiest of at most `most` that make up the shortfall.

    `worth` falls. Capped at the shortfall, it leaves the running sum an error far under the margin.
    """
    total = 0.0
    for place in range(count - 1, -1, -1):
        total += min(worth[place], shortfall)
        if place + most < count:
            total -= min(worth[place + most], shortfall)
        if total >= shortfall * (1 - 1e-9):
            return place + 1
    return 0


@kernel
def _by_cuts(links: Links, stack: Stack, depth: int, parts: int) -> int:
    """Branch on the node or part that leaves the fewest children; return how many.

    The links out of a set of s nodes must have a gain of level · s(n − s)/n together.
    """
    n, nodes, lists, worth = stack.nodes.shape[2], stack.nodes, stack.lists, stack.work[WORTH]
    left, counts, strength = links.most - stack.size[depth], lists[COUNTS], stack.work[STRENGTH]
    sizes = lists[SIZES]
    for node in range(n):
        counts[node] = counts[n + node] = sizes[node] = 0
        strength[node] = 0.0
    for node in range(n):
        sizes[nodes[depth, PART, node]] += 1
    for place in range(stack.size[depth]):
        for side in range(2):
            strength[links.ends[stack.chosen[place], side]] += links.gains[stack.chosen[place]]
    for place in range(stack.open[depth]):
        link = stack.options[depth, place]
        a, b = links.ends[link, 0], links.ends[link, 1]
        for cut in (a, b):
            lists[cut, counts[cut]] = link
            counts[cut] += 1
        a, b = nodes[depth, PART, a], nodes[depth, PART, b]
        for cut in (a, b):
            if a != b and sizes[cut] > 1:
                lists[n + cut, counts[n + cut]] = link
                counts[n + cut] += 1
    fewest, best, ends = stack.open[depth], -1, 0
    for cut in range(2 * n if parts > 1 else n):
        size, held, degree = 1, 0.0, 0
        if cut < n:
            held, degree = strength[cut], nodes[depth, DEGREE, cut]
        else:
            size = sizes[cut - n]
            if size < 2:
                continue
        shortfall = stack.levels[REACH] * size * (n - size) / n * (1 - 1e-12) - held
        needed = 1 + links.survivable - degree
        children = counts[cut] + 1 - needed if needed > 0 else fewest
        if shortfall > 0:
            total, strongest = 0.0, 0
            for place in range(counts[cut]):
                worth[place] = links.gains[lists[cut, place]]
                strongest += total < shortfall
                total += worth[place]
            needed = max(needed, strongest)
            most = min(left, links.max_degree - degree) if cut < n else left
            children = min(children, leaders(worth, counts[cut], shortfall, most))
        ends += max(needed, 0) * (cut < n)
        if children < fewest:
            fewest, best = children, cut
    if fewest <= 0 or ends > 2 * left:
        return 0
    for place in range(fewest):
        stack.children[depth, place] = (
            stack.options[depth, place] if best < 0 else lists[best, place]
        )
    return fewest


@kernel
def _by_fiedler(links: Links, stack: Stack, depth: int, fewest: int) -> int:
    """Branch on a near-Fiedler vector if that leaves fewer children; return how many there are."""
    n, vector, worth = stack.nodes.shape[2], stack.fiedler[depth], stack.work[WORTH]
    image = stack.work[IMAGE]
    for _ in range(2):
        mean = norm = 0.0
        for row in range(n):
            total = 0.0
            for node in range(n):
                total += stack.resolvents[depth, FIEDLER, row, node] * vector[node]
            image[row] = total
            mean += total / n
        for node in range(n):
            norm += (image[node] - mean) ** 2
        if not 1e-12 < norm < 1e12:
            return fewest
        for node in range(n):
            vector[node] = (image[node] - mean) / np.sqrt(norm)
    shortfall = stack.levels[REACH] * (1 - 1e-12)
    for place in range(stack.size[depth]):
        link = stack.chosen[place]
        shortfall -= (
            links.gains[link] * (vector[links.ends[link, 0]] - vector[links.ends[link, 1]]) ** 2
        )
    if not shortfall > 0:
        return fewest
    left, order, count = links.most - stack.size[depth], stack.lists[BY_WORTH], 0
    for option in range(stack.open[depth]):
        link = stack.options[depth, option]
        value = links.gains[link] * (vector[links.ends[link, 0]] - vector[links.ends[link, 1]]) ** 2
        place = count
        while place and worth[place - 1] < value:
            worth[place], order[place] = worth[place - 1], order[place - 1]
            place -= 1
        worth[place], order[place] = value, link
        count = min(count + 1, fewest + left - 1)  # enough to tell whether there are fewer
    children = leaders(worth, count, shortfall, left)
    for place in range(children if children < fewest else 0):
        stack.children[depth, place] = order[place]
    return min(children, fewest)


@kernel
def mirrors_elder(links: Links, stack: Stack, depth: int, child: int) -> bool:
    """Return whether a swap of two nodes that changes nothing turns a child into an elder one."""
    ends, link = links.ends, stack.children[depth, child]
    for elder in stack.children[depth, :child]:
        for side in range(4):
            u, v = ends[link, side % 2], ends[elder, side // 2]
            if ends[link, 1 - side % 2] != ends[elder, 1 - side // 2]:
                continue
            if links.twin[u] != links.twin[v]:
                continue
            held = stack.nodes[depth, NEIGHBOURS, u] ^ stack.nodes[depth, NEIGHBOURS, v]
            offered = 0
            for option in stack.options[depth, : stack.open[depth]]:
                a, b = ends[option, 0], ends[option, 1]
                offered ^= int(a in (u, v)) << b | int(b in (u, v)) << a
            if not (held | offered) & ~(1 << u | 1 << v):
                return True
    return False


@kernel
def branch(links: Links, stack: Stack, depth: int, state: Ints) -> int:
    """List links of which every larger network that reaches the level has one; return how many."""
    n, left, parts = stack.nodes.shape[2], links.most - stack.size[depth], 0
    for node in range(n):
        parts += stack.nodes[depth, PART, node] == node
    if left < max(stack.below[depth, REACH], parts - 1, 1):
        return 0
    if stack.below[depth, POWER] < 2 and links.power < math.inf:
        return 0
    if not narrow(links, stack, depth, parts, state):
        return 0
    fewest = _by_cuts(links, stack, depth, parts)
    if fewest and depth:
        update(links, stack, depth - 1, depth, FIEDLER, stack.chosen[stack.size[depth] - 1])
    return _by_fiedler(links, stack, depth, fewest) if fewest > 1 and parts <= 4 else fewest
