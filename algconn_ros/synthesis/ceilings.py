"""Upper bounds on λ2 that need no search. docs/methods.md derives them."""

import math

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, adjacency, laplacian, low_eigenvalues
from algconn_ros.synthesis.search import Search

_ROUNDING = 1 + 2e-10


def cheap_bound(problem: Problem) -> float:
    """Return the least of the power, degree and tree bounds, in about the time of one sort."""
    n = problem.n
    if n == 1 or problem.links < n - 1:
        return 0.0
    strongest = np.sort(problem.gains, axis=1)[:, :0:-1][:, : problem.max_degree]
    # Every node needs a weighted degree of λ2 · (n − 1) / n, and there are 2q link ends to share.
    degrees = strongest.cumsum(axis=1)
    spare = min(2 * problem.links - n, degrees.size - 1)
    bound = min(np.partition(degrees, spare, axis=None)[spare], degrees[:, -1].min()) * n / (n - 1)
    if problem.links == n - 1:
        bound = min(bound, _centroid_bound(strongest))
    bound = min(bound, ring_bound(n, problem.max_degree, strongest.max()))
    power = problem.eigenvalue_budget * (1 + TOLERANCE) / min(2, n - 1)
    return min(float(bound) * _ROUNDING, power)


def ring_bound(n: int, max_degree: int | None, strongest: float) -> float:
    """Under a degree limit of 2, return the λ2 of a ring of the strongest gain."""
    return 4 * strongest * math.sin(math.pi / n) ** 2 if max_degree == 2 else math.inf


def _centroid_bound(strongest: Array) -> float:
    """Bound a tree by its centroid: a link there carries s ≤ n/2 nodes if w ≥ λ2 · s(n − s)/n."""
    n = len(strongest)
    sizes = np.arange(1, n // 2 + 1)
    needs = sizes * (n - sizes) / n
    if n <= 32:
        levels = np.sort((strongest[:, :, None] / needs).reshape(n, -1))
        return float(levels[:, max(levels.shape[1] - (n - 1), 0)].max())
    low, high = 0.0, float(strongest.max()) / needs[0]
    for _ in range(10):
        level = (low + high) / 2
        able = np.searchsorted(needs * level, strongest, side="right").sum(axis=1) >= n - 1
        if able.any():
            low, strongest = level, strongest[able]
        else:
            high = level
    return high


def all_links_bound(problem: Problem) -> float:
    """Return the λ2 of all candidates together."""
    return low_eigenvalues(problem.gains)[0] * _ROUNDING


def tighten_by_relaxation(search: Search, seconds: float, steps: int = 150) -> None:
    """Tighten the bound by the dual of the convex relaxation, in which links may be fractional.

    Any mix Z of unit vectors ⊥ 1 has λ2 ≤ ⟨Z, L⟩, which is linear in the links, so its largest
    value under the limits is a bound. Frank-Wolfe steps on a smoothed λ2 supply good mixes.
    """
    problem, n = search.problem, search.problem.n
    unit = problem.gains.max()
    base = adjacency(problem.gains, problem.fixed) / unit
    i, j = np.nonzero(np.triu((problem.gains > 0) & (base == 0)))
    gains = problem.gains[i, j] / unit
    costs = None if problem.budget is None or problem.costs is None else problem.costs[i, j]
    spare = min(problem.links - len(problem.fixed), len(gains))
    if problem.max_degree is not None:
        spare = min(spare, n * problem.max_degree // 2 - len(problem.fixed))
    if spare < 1:
        return
    share = np.full(len(gains), spare / len(gains))
    a, b = np.nonzero(np.triu(base))
    best, mean, end = math.inf, np.zeros(len(i) + 1), max(search.seconds_left - seconds, 0.0)
    step_seconds = 4e-10 * n**3
    for step in range(steps):
        if search.seconds_left <= end + step_seconds or best * unit <= search.target:
            break
        charge(1.2e-4 + 2e-7 * n**2 + step_seconds)
        weights = base.copy()
        weights[i, j] = weights[j, i] = share * gains
        values, vectors = np.linalg.eigh(laplacian(weights))
        if values[1] < 1e-12:
            break
        mix = np.exp((1 - values[1:] / values[1]) * 3 * math.sqrt(step + 1))
        kept = np.count_nonzero(mix > 1e-4)
        points = vectors[:, 1 : kept + 1] * np.sqrt(mix[:kept])
        points -= points.mean(axis=0)
        points /= np.linalg.norm(points)
        worth = np.append(gains * _squared(points, i, j), base[a, b] @ _squared(points, a, b))
        mean += (worth - mean) * 2 / (step + 2)
        for each in (mean, worth):
            total, choice = most_worth(each[:-1], spare, costs, problem.budget)
            best = min(best, each[-1] + total)
        share += (choice - share) * 2 / (step + 2 + len(gains) ** 0.5)
    search.tighten(float(best * unit) * _ROUNDING, plain=True)


def _squared(points: Array, i: np.ndarray, j: np.ndarray) -> Array:
    """Return the squared distances between pairs of rows, rounded up."""
    if len(i) * points.shape[1] < 50_000:
        return ((points[i] - points[j]) ** 2).sum(axis=1)
    gram = points @ points.T
    return (gram[i, i] + gram[j, j]) * (1 + 1e-12) - 2 * gram[i, j]


def most_worth(
    worth: Array, spare: int, costs: Array | None, budget: float | None
) -> tuple[float, Array]:
    """Bound the worth of `spare` links within the budget, and return a choice that comes near."""
    charge(2e-5 + 1e-8 * len(worth))
    choice = np.zeros(len(worth))
    choice[np.argpartition(-worth, spare - 1)[:spare]] = 1.0
    bound = float(worth @ choice)
    if costs is None or budget is None or costs @ choice <= budget:
        return bound, choice
    # Any price per unit of cost gives a bound; the best one just spends the budget.
    low, high = 0.0, float((worth[costs > 0] / costs[costs > 0]).max())
    for _ in range(20):
        price = math.sqrt(low * high) if low else high / 16
        net = np.maximum(worth - price * costs, 0.0)
        total, trial = most_worth(net, spare, None, None)
        bound = min(bound, total + price * budget * (1 + TOLERANCE))
        trial *= net > 0
        if costs @ trial > budget:
            low = price
        else:
            high, choice = price, trial
    return bound, choice
