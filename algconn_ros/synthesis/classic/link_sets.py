"""Kernels for k-opt: list the sets of k links that join what a deletion left, and try them."""

import math
from typing import NamedTuple

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.inertia import Spectrum, count_below, eigenvalue, prepare
from algconn_ros.synthesis.kopt.state import Network, Rules, set_link
from algconn_ros.synthesis.kopt.structure import violation

_BETTER = 1 + 1e-7


class Choice(NamedTuple):
    """The links that may replace the deleted ones, in order of falling score."""

    ends: Ints
    scores: Array
    part: Ints
    """For each node, the number of its part."""
    groups: Ints
    """Room for a number for each part."""
    chosen: Ints
    """The latest set, as k rising positions in the list; all −1 before the first."""


class Trial(NamedTuple):
    """Sets of links to try in some empty slots."""

    slots: Ints
    ends: Ints
    sets: Ints
    """A set in each row, as positions in `ends`."""
    best: Ints


@kernel
def label_parts(ends: Ints, part: Ints) -> int:
    """Number the connected parts from 0, and return how many there are."""
    n = len(part)
    for node in range(n):
        part[node] = node
    for slot in range(len(ends)):
        a, b = ends[slot, 0], ends[slot, 1]
        while part[a] != a:
            a = part[a]
        while part[b] != b:
            b = part[b]
        part[max(a, b)] = min(a, b)
    count = 0
    for node in range(n):  # each node points to a lower one, which is numbered already
        first = part[node] == node
        part[node] = count if first else part[part[node]]
        count += first
    return count


@kernel
def _joins_lacking(choice: Choice, links: int) -> int:
    """Return how many more links it takes to join the parts, after the first `links` chosen."""
    groups, lacking = choice.groups, len(choice.groups) - 1
    for part in range(len(groups)):
        groups[part] = part
    for place in range(links):
        link = choice.chosen[place]
        a, b = groups[choice.part[choice.ends[link, 0]]], groups[choice.part[choice.ends[link, 1]]]
        lacking -= a != b
        for part in range(len(groups)):
            if groups[part] == a:
                groups[part] = b
    return lacking


@kernel
def next_set(choice: Choice, floor: float) -> float:
    """Go to the next set that joins the parts and scores above `floor`; return its score or −∞."""
    chosen, k = choice.chosen, len(choice.chosen)
    depth = 0 if chosen[0] < 0 else k - 1
    while depth >= 0:
        chosen[depth] += 1
        link, reach = chosen[depth], -math.inf
        if link + k - depth <= len(choice.scores):
            reach = (k - depth) * choice.scores[link]
            for place in range(depth):
                reach += choice.scores[chosen[place]]
        if reach <= floor:
            depth -= 1
        elif _joins_lacking(choice, depth + 1) < k - depth:
            if depth == k - 1:
                return reach
            depth += 1
            chosen[depth] = link
    return -math.inf


@kernel
def top_sets(choice: Choice, sets: Ints, totals: Array) -> None:
    """Put the sets of highest score in the rows of `sets`. Rows left over keep a total of −1."""
    worst = 0
    for row in range(len(totals)):
        totals[row] = -1.0
    while True:
        total = next_set(choice, totals[worst])
        if total < 0:
            return
        totals[worst] = total
        for place in range(len(choice.chosen)):
            sets[worst, place] = choice.chosen[place]
        for row in range(len(totals)):
            if totals[row] < totals[worst]:
                worst = row


@kernel
def all_sets(choice: Choice, floor: float, sets: Ints) -> int:
    """Put the next sets that score above `floor` in the rows of `sets`, and return how many."""
    for row in range(len(sets)):
        if next_set(choice, floor) < 0:
            return row
        for place in range(len(choice.chosen)):
            sets[row, place] = choice.chosen[place]
    return len(sets)


@kernel
def try_sets(
    rules: Rules, network: Network, spectrum: Spectrum, trial: Trial, record: float
) -> float:
    """Put each set in the empty `slots`, and return the largest λ2 within the limits or `record`.

    A set that beats the record is copied to `best`. The slots are left empty.
    """
    slots, ends, sets, best = trial
    for row in range(len(sets)):
        for place in range(len(slots)):
            link = sets[row, place]
            set_link(rules, network, slots[place], ends[link, 0], ends[link, 1])
        level, rank = record * _BETTER, prepare(rules, network, spectrum)
        good = rank >= 0 and count_below(network, spectrum, rank, level) < 2
        if good and rules.power < math.inf:
            good = count_below(network, spectrum, rank, rules.power - level) >= 3
        if good:
            lambda2 = eigenvalue(network, spectrum, rank, 2, level, 1e-10)
            room = rules.power - lambda2
            good = room == math.inf or count_below(network, spectrum, rank, room) >= 3
            if good and violation(rules, network)[0] == 0:
                record = lambda2
                for place in range(len(slots)):
                    best[place] = sets[row, place]
        for place in range(len(slots)):
            set_link(rules, network, slots[place], 0, 0)
    return record
