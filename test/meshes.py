"""A swarm with addresses, and plans made by hand."""

import numpy as np
from scenarios import scenario

from algconn_ros.backbone.plan import Plan


def swarm(n=4, **sections):
    uavs = [{"name": f"u{row}", "address": f"10.77.0.{row + 1}"} for row in range(n)]
    team = {"name": "red team", "position": [0, 0], "address": "10.77.1.1"}
    routing = {"interface": "mesh0", "ground": {"address": "10.77.2.1", "uav": "u0"}}
    return scenario(uavs, **{"clusters": [team], "routing": routing} | sections)


def plan(edges, revision=1, n=4):
    weights = np.zeros((n, n))
    for a, b in edges:
        weights[a, b] = weights[b, a] = 1.0
    facts = {"lambda2": 1, "upper_bound": 1, "optimal": True, "method": "", "reason": ""}
    return Plan(members=tuple(range(n)), weights=weights, revision=revision, **facts)
