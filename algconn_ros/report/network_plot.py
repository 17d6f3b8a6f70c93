"""The picture of a solved network."""

import math
from pathlib import Path

from algconn_ros.formation.placement import eigen_layout
from algconn_ros.formation.separation import separate
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import adjacency
from algconn_ros.report.drawing import draw_network, picture

_MOST_SEPARATED = 200


def plot_network(path: Path, problem: Problem, solution: Solution) -> None:
    """Draw the network at its least-power placement, with nodes that coincide moved apart."""
    weights = adjacency(problem.gains, solution.edges)
    points = eigen_layout(weights, problem.radius)
    if problem.n <= _MOST_SEPARATED:
        points = separate(points, 0.45 * problem.radius / math.sqrt(problem.n))
    with picture(path, 7.5, 6.5) as figure:
        axes = figure.subplots()
        draw_network(axes, points, weights, problem.names, problem.fixed)
        axes.set_title(
            f"λ2 = {solution.lambda2:.5g} ({solution.status}), {problem.n} nodes, "
            f"{len(solution.edges)} links"
        )
        axes.set_xlabel(f"offset from the centroid, at radius {problem.radius:g}")
        if problem.fixed:
            figure.legend(loc="outside lower left")
