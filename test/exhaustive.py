"""An exhaustive oracle and a seeded generator of small problems.

The oracle shares no code with the package: it reads a `Problem`'s fields and nothing else.
"""

import itertools
import math

import numpy as np

from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Status

KINDS = ("uniform", "ties", "sparse", "distance", "decades")
LIMITS = ("max_diameter", "max_power", "max_degree", "survivable", "fixed", "budget")


def _connected_within(linked, hops):
    """For a stack of adjacency matrices, whether every pair is at most `hops` apart."""
    step = (linked | np.eye(linked.shape[-1], dtype=bool)).astype(np.float32)
    reach = step
    for _ in range(hops - 1):
        reach = np.minimum(reach @ step, 1)
    return reach.all(axis=(1, 2))


def lambda2_within_limits(problem, networks):
    """Return each network's λ2, or −1 if it breaks a limit. `networks` is (count, links, 2)."""
    n, (count, links, _) = problem.n, networks.shape
    rows, i, j = np.arange(count)[:, None], networks[..., 0], networks[..., 1]
    weights = np.zeros((count, n, n))
    weights[rows, i, j] = weights[rows, j, i] = problem.gains[i, j]
    linked = weights > 0
    keep = (linked.sum(axis=(1, 2)) == 2 * links) & (links <= problem.links)
    for a, b in problem.fixed:
        keep &= linked[:, a, b]
    if problem.max_degree is not None:
        keep &= linked.sum(axis=2).max(axis=1) <= problem.max_degree
    if problem.budget is not None:
        paid = problem.costs[i, j].sum(axis=1) - sum(problem.costs[e] for e in problem.fixed)
        keep &= paid <= problem.budget * (1 + 1e-9) + 1e-12
    keep[keep] = _connected_within(linked[keep], min(problem.max_diameter or n, n - 1))
    for lost in range(links if problem.survivable else 0):
        rest, at = linked[keep], np.arange(keep.sum())
        rest[at, i[keep, lost], j[keep, lost]] = rest[at, j[keep, lost], i[keep, lost]] = False
        keep[keep] = _connected_within(rest, n - 1)
    laplacians = weights[keep].sum(axis=2)[:, :, None] * np.eye(n) - weights[keep]
    spectra = np.pad(np.linalg.eigvalsh(laplacians), ((0, 0), (0, 2)))
    power = problem.radius**2 * (spectra[:, 1] + spectra[:, 2])
    allowed = math.inf if problem.max_power is None else problem.max_power * (1 + 1e-9)
    values = np.full(count, -1.0)
    values[keep] = np.where(power <= allowed, spectra[:, 1].clip(min=0), -1.0)
    return values


def optimum(problem):
    """Return (λ2, edges) of the best network by trying them all, or None if there is none."""
    n = problem.n
    free = [
        pair
        for pair in itertools.combinations(range(n), 2)
        if problem.gains[pair] > 0 and pair not in problem.fixed
    ]
    best = None
    for size in range(max(n - 1, len(problem.fixed)), problem.links + 1):
        choices = itertools.combinations(free, size - len(problem.fixed))
        while batch := [problem.fixed + chosen for chosen in itertools.islice(choices, 20_000)]:
            networks = np.array(batch, dtype=np.intp).reshape(len(batch), size, 2)
            values = lambda2_within_limits(problem, networks)
            if values.max() >= 0 and (best is None or values.max() > best[0]):
                best = float(values.max()), tuple(sorted(batch[values.argmax()]))
    return best


def check(problem, solution, *, exact, gap=1e-4):
    """Assert that a solution is honest and, if `exact`, that it settles the problem."""
    best = optimum(problem)
    if best is None:
        assert solution.status in ({Status.INFEASIBLE} if exact else {"infeasible", "unknown"})
        assert solution.reason
        return
    rounding = 1e-8 * best[0] + 1e-14 * problem.gains.max()
    assert solution.status != Status.INFEASIBLE
    assert best[0] - rounding <= solution.upper_bound < math.inf
    if exact:
        assert solution.status == Status.OPTIMAL
    if solution.found:
        network = np.array(solution.edges, dtype=np.intp).reshape(1, -1, 2)
        assert abs(lambda2_within_limits(problem, network)[0] - solution.lambda2) <= rounding
    if solution.status == Status.OPTIMAL:
        assert solution.lambda2 * (1 + gap) >= best[0] - rounding


def random_gains(rng, n, kind):
    """Return a symmetric gain matrix of one of `KINDS`."""
    if kind == "distance":
        points = rng.random((n, 2))
        gains = 1 / (0.01 + ((points[:, None] - points) ** 2).sum(axis=2))
    elif kind == "ties":
        gains = rng.integers(1, 4, (n, n)).astype(float)
    elif kind == "decades":
        gains = 10 ** rng.uniform(-4, 4, (n, n))
    else:
        gains = rng.uniform(1, 100, (n, n))
        if kind == "sparse":
            gains *= rng.random((n, n)) < 0.65
    gains = np.triu(gains, 1)
    return gains + gains.T


def random_problem(seed, *, nodes=(4, 6), extra_links=(0, 3), limits=LIMITS, kinds=KINDS):
    """Return a small problem with a random mix of `limits`, which often bind and may clash.

    `nodes` and `extra_links` (links beyond n − 1) are inclusive ranges.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(nodes[0], nodes[1] + 1))
    links = n - 1 + int(rng.integers(extra_links[0], extra_links[1] + 1))
    gains = random_gains(rng, n, kinds[rng.integers(len(kinds))])
    pairs = np.argwhere(np.triu(gains) > 0)
    chosen = {limit for limit in limits if rng.random() < 0.35}
    fields = {}
    if "max_diameter" in chosen:
        fields["max_diameter"] = int(rng.integers(2, max(3, n - 1)))
    if "max_degree" in chosen:
        fields["max_degree"] = int(rng.integers(2, max(3, n - 1)))
    if "survivable" in chosen and links >= n:
        fields["survivable"] = True
    if "fixed" in chosen:
        fields["fixed"] = rng.permutation(pairs)[: rng.integers(1, 4)].tolist()
    if "budget" in chosen:
        costs = np.triu(rng.integers(0, 10, (n, n)), 1).astype(float)
        fields |= {"costs": costs + costs.T, "budget": float(round(rng.uniform(2, 5) * links))}
    if "max_power" in chosen:
        sample = np.triu(gains * (rng.random((n, n)) < 0.6), 1)
        sample += sample.T
        power = np.linalg.eigvalsh(np.diag(sample.sum(axis=1)) - sample)[1:3].sum()
        fields["radius"] = float(rng.choice([1.0, 3.0]))
        fields["max_power"] = float(abs(power) * rng.uniform(0.4, 1.2) * fields["radius"] ** 2)
    return Problem(gains=gains, links=links, **fields)
