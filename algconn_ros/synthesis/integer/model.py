"""The rows that say "connected and within the limits", shared by every integer method."""

import math
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.integer.candidates import Candidates, Mask
from algconn_ros.synthesis.integer.sat import add_booleans, add_row

SCALE = 2**20
"""Real factors become whole numbers up to this, always rounded so that no network is lost."""

_SUBSET_TERMS = 40_000


def round_up(shares: Array, unit: float) -> np.ndarray:
    """Return shares in `SCALE`ths of `unit`, rounded up and capped at one unit.

    If a network's shares sum to s ≤ `unit`, the results sum to at least SCALE · s / unit. A unit
    of 0 stands for "any amount above 0".
    """
    if unit == 0:
        return SCALE * (shares > 0).astype(np.int64)
    scaled = np.minimum(shares, unit) / unit * (SCALE * (1 + 1e-12))
    return np.minimum(np.ceil(scaled), SCALE).astype(np.int64)


def add_spectral(model: cp_model.CpModel, shares: Array, level: float) -> None:
    """Require the shares of the network's links to reach `level`."""
    factors = round_up(shares, level)
    links = np.flatnonzero(factors)
    add_row(model, links, factors[links], least=SCALE)


def small_sides(candidates: Candidates) -> Mask:
    """Return the splits of the nodes, one side to a row: all if they are few, else the uneven."""
    n = candidates.n
    sides: list[tuple[int, ...]] = []
    for size in range(1, n // 2 + 1):
        if size > 1 and (len(sides) + math.comb(n, size)) * len(candidates) > 2 * _SUBSET_TERMS:
            break
        sides += [side for side in combinations(range(n), size) if 2 * size < n or side[0] == 0]
    flags = np.zeros((len(sides), n), dtype=np.bool_)
    for row, side in zip(flags, sides, strict=True):
        row[list(side)] = True
    return flags


def link_model(problem: Problem, candidates: Candidates) -> cp_model.CpModel:
    """Return a model with the links as its first variables, and the limits that are plain sums."""
    model = cp_model.CpModel()
    every = add_booleans(model, len(candidates))
    most = min(problem.links, len(candidates))
    # Adding a link lowers no eigenvalue, so only these three limits can make fewer links better.
    spare = (problem.max_power, problem.max_degree, problem.budget) != (None, None, None)
    add_row(model, every, most=most)
    add_row(model, every, least=max(problem.n - (not problem.survivable), 0 if spare else most))
    if problem.max_diameter == 1:
        add_row(model, every, least=math.comb(problem.n, 2))
    if problem.fixed:
        add_row(model, every[candidates.fixed], least=len(problem.fixed))
    if problem.max_degree is not None:
        for node in range(problem.n):
            add_row(
                model, every[candidates.touching(node)], most=min(problem.max_degree, problem.n)
            )
    if problem.budget is not None:
        budget = problem.budget * (1 + 2 * TOLERANCE)
        affordable = candidates.costs <= budget
        add_row(model, every[~affordable], most=0)
        if budget > 0:
            parts = np.floor(candidates.costs[affordable] / budget * SCALE).astype(np.int64)
            add_row(model, every[affordable], parts, most=SCALE)
    return model
