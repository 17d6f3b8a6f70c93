"""How far the relaxations are above the best tree."""

import math
from itertools import islice

import numpy as np

from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.classic import starts
from algconn_ros.synthesis.classic.trees import all_trees, by_weight
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.relaxations import Bounds, relaxation_bounds
from algconn_ros.synthesis.search import Search
from benchmarks.dissertation import published
from benchmarks.dissertation.bench import Bench, beside, table

VECTORS = (10, 100, 300, 1_000)


def run(bench: Bench) -> None:
    """Print the binary relaxations, the Fiedler-vector bounds and the optima's places by weight."""
    results = {
        n: [_bounds(gains, VECTORS if n == 8 else ()) for gains in bench.instances(n)]
        for n in ((5, 6, 8) if bench.quick else published.RELAXATION_GAPS)
    }
    gaps = {n: _gaps(found) for n, found in results.items()}
    table(
        "Binary relaxations: mean percent above the optimum (published)",
        ["Nodes", "F1", "F2", "F3"],
        ([n, *map(beside, gaps[n].mean(axis=0), published.RELAXATION_GAPS[n])] for n in gaps),
    )
    rows = [_fiedler_row(8, results[8], 3 + place) for place in range(len(VECTORS))]
    table(
        "Fiedler-vector bound with whole links: percent above the optimum (published)",
        ["Nodes", "Vectors", "Mean", "Least", "Solved"],
        rows,
    )
    if not bench.quick:
        nine = np.array([_enumerated_gaps(gains) for gains in bench.instances(9)]).mean(axis=0)
        table(
            "The same on 9 nodes, over all trees: mean percent above (published)",
            ["The best of the 15,000 heaviest trees", "The optimum"],
            [[beside(nine[0], published.FIEDLER_GAPS[9]), nine[1]]],
        )
    places = list(map(_place_by_weight, bench.instances(8), results[8]))
    table(
        "Place of each optimal 8-node tree among all trees, from the heaviest",
        ["Instance", *map(str, range(1, len(places) + 1))],
        [["Ours", *places], ["Published", *published.PLACES_BY_WEIGHT[: len(places)]]],
    )
    with bench.plot("relaxations", 1, 2) as (binary, fiedler):
        for place, (name, style) in enumerate({"F1": "o-", "F2": "x--", "F3": "s:"}.items()):
            binary.plot(
                list(gaps), [gap[:, place].mean() for gap in gaps.values()], style, label=name
            )
        binary.set(title="Fractional links", xlabel="nodes", ylabel="% above the optimum")
        binary.legend()
        fiedler.semilogx(VECTORS, gaps[8][:, 3:].mean(axis=0), "o-", label="mean")
        fiedler.semilogx(VECTORS, gaps[8][:, 3:].min(axis=0), "s--", label="best instance")
        fiedler.set(title="Whole links, 8 nodes", xlabel="Fiedler vectors")
        fiedler.legend()


def _bounds(gains: Array, vectors: tuple[int, ...]) -> Bounds:
    problem = Problem(gains=gains, links=len(gains) - 1)
    return relaxation_bounds(problem, vectors=vectors, time_limit=120.0)


def _enumerated_gaps(gains: Array) -> Array:
    """Return the bound with 1,000 vectors, against the best tree that gave one and the optimum.

    The integer program is out of reach at 9 nodes, but its 9⁷ trees can be tried one by one.
    """
    problem = Problem(gains=gains, links=len(gains) - 1)
    master = Master(Search(problem, Options(time_limit=math.inf)))
    ranked = starts.ranked_trees(master)[: VECTORS[-1]]
    rows = starts.fiedler_shares(master, ranked)
    bound = optimum = solve_problem(problem).lambda2
    for trees in np.array_split(all_trees(master.candidates), 200):
        for some in np.array_split(rows, 100):
            trees = trees[(trees @ some.T).min(axis=1) > bound]
        bound = (trees @ rows.T).min(axis=1).max(initial=bound)
    return 100 * (bound / np.array([master.search.lambda2, optimum]) - 1)


def _gaps(results: list[Bounds]) -> Array:
    return 100 * np.array([[each.gap(bound) for bound in each.bounds] for each in results], float)


def _fiedler_row(n: int, results: list[Bounds], place: int) -> list[object]:
    gaps, vectors = _gaps(results)[:, place].round(2), results[0].bounds[place].vectors
    mean = beside(gaps.mean(), published.FIEDLER_GAPS[n] if vectors == 1_000 else None)
    solved = sum(result.bounds[place].solved for result in results)
    return [n, vectors, mean, gaps.min(), f"{solved} of {len(results)}"]


def _place_by_weight(gains: Array, result: Bounds) -> int | None:
    candidates = Candidates.of(Problem(gains=gains, links=len(gains) - 1))
    best = candidates.mask(result.best.edges)
    listed = enumerate(islice(by_weight(candidates, candidates.gains), 50_000), 1)
    return next((place for place, tree in listed if np.array_equal(tree, best)), None)
