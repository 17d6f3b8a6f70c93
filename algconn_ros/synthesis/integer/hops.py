"""The diameter limit, for any D and for networks with cycles."""

from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.integer.candidates import Candidates, Mask
from algconn_ros.synthesis.integer.sat import variables


def hop_counts(candidates: Candidates, networks: Mask, most: int) -> Array:
    """Return the hops between all nodes in each network, with `most` + 1 for anything further."""
    steps = (candidates.laplacians(networks) != 0).astype(np.float32)
    reached = np.broadcast_to(np.eye(candidates.n, dtype=np.bool_), steps.shape)
    hops = (~reached).astype(np.float64)
    for _ in range(most):
        reached = reached | (reached @ steps > 0)
        if reached.all():
            break
        hops += ~reached
    return hops


def shortcuts(candidates: Candidates, hops: Array, most: int) -> Mask:
    """Flag links of which any network within the limit has one, and this network has none.

    Put the nodes in layers by their hops from one end of a path that is too long, with the other
    end alone in layer `most` + 1. A path of `most` links between the two must skip a layer.
    """
    start, end = np.unravel_index(hops.argmax(), hops.shape)
    layers = np.minimum(hops[start], most)
    layers[end] = most + 1
    return np.abs(layers[candidates.i] - layers[candidates.j]) > 1


def add_reach(model: cp_model.CpModel, candidates: Candidates, most: int) -> None:
    """Require every pair of nodes to be within `most` hops.

    Each added Boolean is a function of the links, so that no network is listed twice.
    """
    links = variables(model, len(candidates))
    neighbours: list[dict[int, cp_model.IntVar]] = [{} for _ in range(candidates.n)]
    for i, j, link in zip(candidates.i.tolist(), candidates.j.tolist(), links, strict=True):
        neighbours[i][j] = neighbours[j][i] = link
    near = neighbours
    for hops in range(2, most + 1):
        further: list[dict[int, cp_model.IntVar]] = [{} for _ in range(candidates.n)]
        for a, b in combinations(range(candidates.n), 2):
            ways = [near[a][b]] if b in near[a] else []
            for via in near[a].keys() & neighbours[b].keys():
                way = model.new_bool_var("")
                model.add_bool_and(near[a][via], neighbours[b][via]).only_enforce_if(way)
                model.add_bool_or(~near[a][via], ~neighbours[b][via], way)
                ways.append(way)
            if hops == most:
                model.add_bool_or(ways)
            elif ways:
                further[a][b] = further[b][a] = within = model.new_bool_var("")
                model.add_bool_or(ways).only_enforce_if(within)
                model.add_bool_and(~way for way in ways).only_enforce_if(~within)
        near = further
