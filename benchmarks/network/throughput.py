"""Everyone sends to everyone, over our network and over others with as many links."""

import itertools
import multiprocessing
from typing import Any

import networkx as nx
import numpy as np

from algconn_ros import solve
from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.measures import analyze
from algconn_ros.graph.spectrum import Array, adjacency, low_eigenvalues
from algconn_ros.routing.emulation.air import Air, enter
from algconn_ros.routing.emulation.layout import INTERFACE
from algconn_ros.routing.hosts import find_host
from algconn_ros.routing.kernel import KernelRoutes
from algconn_ros.routing.table import UavTable
from algconn_ros.scenario.model import Scenario, random_gains
from benchmarks.network import still, traffic

TOP_RATE = 10.0
"""Mbit/s, low enough for the links and not the processor to be the limit."""
WARM_UP, SECONDS = 2, 5


def networks(gains: Array, links: int, seed: int) -> dict[str, Array]:
    """Return the weights of each network. A tree is filled up with the heaviest other links."""
    n, random = len(gains), np.random.default_rng(seed)
    pairs = sorted(itertools.combinations(range(n), 2), key=lambda pair: -gains[pair])

    def filled(tree: Any) -> Array:
        edges = {(min(edge), max(edge)) for edge in tree}
        return adjacency(gains, [*edges, *(pair for pair in pairs if pair not in edges)][:links])

    stars = [filled((hub, uav) for uav in range(n) if uav != hub) for hub in range(n)]
    draws = (
        adjacency(gains, [pairs[k] for k in random.permutation(len(pairs))[:links]])
        for _ in range(10_000)
    )
    return {
        "ours": adjacency(gains, solve(gains, links=links).edges),
        "heaviest links": filled(nx.maximum_spanning_tree(nx.from_numpy_array(gains)).edges),
        "best star": max(stars, key=lambda weights: low_eigenvalues(weights)[0]),
        "random": next(each for each in draws if nx.is_connected(nx.from_numpy_array(each))),
    }


def measure(tables: int = 2) -> dict[str, Any]:
    """Return, for each number of links and each network, each figure for every gain table."""
    scenario, air = still.build(), Air(TOP_RATE)
    n, pairs = len(scenario.names), list(itertools.permutations(scenario.names, 2))
    figures: dict[str, dict[str, list[float]]] = {}
    for seed in range(tables):
        gains = random_gains(n, seed) if seed else scenario.gain_table()
        air.set(gains / gains.max())
        for links in (n - 1, n + 2):
            for label, rates in networks(TOP_RATE * gains / gains.max(), links, seed).items():
                _route(scenario, rates)
                got = traffic.transfer(pairs, WARM_UP + SECONDS)[:, WARM_UP:].mean(axis=1)
                analysis = analyze(rates)
                row = {
                    "lambda2": analysis.lambda2,
                    "cheeger": analysis.cheeger_lower,
                    "slowest_uav": got.reshape(n, n - 1).sum(axis=1).min(),
                    "slowest_pair": got.min(),
                    "total": got.sum(),
                }
                kept = figures.setdefault(f"{links} links, {label}", {})
                for name, value in row.items():
                    kept.setdefault(name, []).append(round(float(value), 2))
    return figures


def _route(scenario: Scenario, weights: Array) -> None:
    """Install each UAV's routes as its router would, in a process that leaves them there."""
    facts: dict[str, Any] = {"lambda2": 0, "upper_bound": 0, "optimal": False}
    plan = Plan(members=tuple(range(len(weights))), weights=weights, method="", reason="", **facts)

    def install(name: str) -> None:
        enter(name)
        own = find_host(scenario, name)
        table = UavTable(scenario, own)
        table.hear_topology(plan, 0.0)
        kernel = KernelRoutes(INTERFACE, own.address)
        if refusal := kernel.apply(table.routes(0.0)):
            raise RuntimeError(refusal)

    for name in scenario.names:
        process = multiprocessing.get_context("fork").Process(target=install, args=[name])
        process.start()
        process.join()
        if process.exitcode:
            raise RuntimeError(f"{name} has no routes")
