"""A request as one problem for each connected part, and the parts' answers as one plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.plan import FORMATION, Plan
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.graph._clock import charge
from algconn_ros.graph.measures import worst_lambda2_after_failure
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edges, adjacency, canonical
from algconn_ros.scenario.model import Scenario


@dataclass(frozen=True)
class Part:
    """A part's problem, with the scenario's rows as names, and the links that it has in use.

    `power` is its share of the formation's budget; the problem's limit is less by the reserve.
    `ranges` are how long each link may be in that formation.
    """

    problem: Problem
    start: Edges
    power: float | None
    ranges: Array | None = None


@dataclass(frozen=True)
class PartSolution:
    """A network for one part. `problem` holds the limits that it keeps and `bound` refers to."""

    problem: Problem
    edges: Edges
    lambda2: float
    bound: float
    method: str
    relaxed: tuple[str, ...] = ()
    optimal: bool = False
    found_by: str = ""
    proved_by: str = ""


def split(job: PlanRequest, scenario: Scenario) -> list[Part]:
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
        charge(5e-4 + 5e-8 * len(rows) ** 2)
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
        ranges = job.surroundings.estimates.ranges[np.ix_(rows, rows)] if job.surroundings else None
        limited = ranges is not None and np.isfinite(ranges).any()
        parts.append(Part(problem, _within(job.start, local), power, ranges if limited else None))
    return parts


def split_in_place(job: PlanRequest, scenario: Scenario) -> list[Part]:
    """As `split`, but for UAVs that stay where they are.

    Each link's power is then a fixed cost, and the power limit a budget.
    """
    around, max_power = job.surroundings, job.network.max_power
    if around is None or job.within_reach is None:
        return split(job, scenario)
    present = np.isin(np.arange(len(job.gains)), job.members)
    planned = (adjacency(np.ones_like(job.gains), job.start) > 0) & np.outer(present, present)
    powers, parts = around.powers, split(job, scenario)
    # Each part may keep what it uses, and the rest is shared as the links are.
    used = [float((powers * planned)[np.ix_(rows, rows)].sum()) / 2 for rows in job.parts]
    total = around.budget(planned, max_power) if max_power else 0.0
    kept = min(1.0, total / sum(used)) if sum(used) else 0.0
    in_place = []
    for rows, part, own in zip(job.parts, parts, used, strict=True):
        among, fixed = np.ix_(rows, rows), part.problem.fixed
        allowed = job.within_reach[among] | (adjacency(part.problem.gains, fixed) > 0)
        problem = replace(part.problem, gains=part.problem.gains * allowed, max_power=None)
        if part.power and max_power:
            share = kept * own + (total - kept * sum(used)) * part.power / max_power
            share -= sum(powers[among][edge] for edge in fixed)  # a budget counts them as free
            problem = replace(problem, costs=powers[among], budget=max(share, 1e-300))
        in_place.append(Part(problem, part.start, None))
    return in_place


def assemble(job: PlanRequest, choices: Sequence[PartSolution], limits: str = FORMATION) -> Plan:
    """Return the plan made of one choice for each of the request's parts."""
    edges = [
        (rows[i], rows[j])
        for rows, choice in zip(job.parts, choices, strict=True)
        for i, j in choice.edges
    ]
    charge(1e-4)
    whole, weights = len(choices) == 1, adjacency(job.gains, edges)
    after_failure = 0.0
    if job.network.survivable and whole and edges:
        charge(len(edges) * (3e-5 + 2e-8 * len(job.members) ** 2))
        after_failure = worst_lambda2_after_failure(weights[np.ix_(job.members, job.members)])
    optimal = all(choice.optimal for choice in choices)
    return Plan(
        members=job.members,
        weights=weights,
        lambda2=choices[0].lambda2 if whole else 0.0,
        upper_bound=max(choices[0].bound, choices[0].lambda2) if whole else 0.0,
        optimal=optimal,
        method=choices[0].method,
        reason=job.reason,
        relaxed=tuple(dict.fromkeys(name for choice in choices for name in choice.relaxed)),
        parts=len(choices),
        lambda2_after_failure=after_failure,
        max_power=job.network.max_power,
        network_power_limit=sum(_power_limit(choice.problem) for choice in choices) or None,
        limits=limits,
        found_by=choices[0].found_by,
        proved_by=choices[0].proved_by if optimal else "",
    )


def _power_limit(problem: Problem) -> float:
    if problem.budget is None or problem.costs is None:
        return problem.max_power or 0.0
    return problem.budget + sum(float(problem.costs[edge]) for edge in problem.fixed)


def _within(edges: Sequence[tuple[int, int]], local: dict[int, int]) -> Edges:
    return canonical((local[i], local[j]) for i, j in edges if i in local and j in local)
