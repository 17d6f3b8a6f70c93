"""A job as one problem for each connected part, and the parts' answers as one plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algconn_ros.backbone.plan import Job, Plan
from algconn_ros.graph.measures import worst_lambda2_after_failure
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Edges, adjacency, canonical
from algconn_ros.scenario.model import Scenario


@dataclass(frozen=True)
class Part:
    """A part's problem, with the scenario's rows as names, and the links that it has in use.

    `power` is its share of the formation's budget; the problem's limit is less by the reserve.
    """

    problem: Problem
    start: Edges
    power: float | None


@dataclass(frozen=True)
class Choice:
    """A network for one part. `problem` holds the limits that it keeps and `bound` refers to."""

    problem: Problem
    edges: Edges
    lambda2: float
    bound: float
    method: str
    relaxed: tuple[str, ...] = ()
    optimal: bool = False


def split(job: Job, scenario: Scenario) -> list[Part]:
    """Share the links and the power between the parts, in proportion to the links each needs."""
    network, index = job.network, {name: row for row, name in enumerate(scenario.names)}
    needed = np.array([len(rows) - 1 for rows in job.parts])
    shares = needed / max(needed.sum(), 1)
    spare = network.budget(len(scenario.uavs)) - needed.sum()
    links = needed + np.floor(spare * shares).astype(int)
    links[0] += spare - (links - needed).sum()
    fixed = canonical((index[a], index[b]) for a, b in network.fixed)
    parts = []
    for rows, count, share in zip(job.parts, links, shares, strict=True):
        local = {row: number for number, row in enumerate(rows)}
        power = network.max_power * share if network.max_power and share else None
        problem = Problem(
            gains=job.gains[np.ix_(rows, rows)],
            names=rows,
            links=int(count),
            max_diameter=network.max_diameter,
            max_power=power * (1 - scenario.planning.power_reserve) if power else None,
            radius=scenario.formation.radius,
            max_degree=network.max_degree,
            survivable=network.survivable,
            fixed=_within([edge for edge in fixed if job.gains[edge]], local),
        )
        parts.append(Part(problem, _within(job.start, local), power))
    return parts


def assemble(job: Job, choices: Sequence[Choice]) -> Plan:
    """Return the plan made of one choice for each of the job's parts."""
    edges = [
        (rows[i], rows[j])
        for rows, choice in zip(job.parts, choices, strict=True)
        for i, j in choice.edges
    ]
    whole, weights = len(choices) == 1, adjacency(job.gains, edges)
    after_failure = 0.0
    if job.network.survivable and whole and edges:
        after_failure = worst_lambda2_after_failure(weights[np.ix_(job.members, job.members)])
    return Plan(
        members=job.members,
        weights=weights,
        lambda2=choices[0].lambda2 if whole else 0.0,
        upper_bound=max(choices[0].bound, choices[0].lambda2) if whole else 0.0,
        optimal=all(choice.optimal for choice in choices),
        method=choices[0].method,
        reason=job.reason,
        relaxed=tuple(dict.fromkeys(name for choice in choices for name in choice.relaxed)),
        parts=len(choices),
        lambda2_after_failure=after_failure,
        max_power=job.network.max_power,
        network_power_limit=sum(choice.problem.max_power or 0 for choice in choices) or None,
    )


def _within(edges: Sequence[tuple[int, int]], local: dict[int, int]) -> Edges:
    return canonical((local[i], local[j]) for i, j in edges if i in local and j in local)
