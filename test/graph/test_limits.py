import networkx as nx
import numpy as np
from exhaustive import lambda2_within_limits, random_problem

from algconn_ros.graph.limits import bridges, broken_limit, diameter, within_hops
from algconn_ros.graph.spectrum import canonical


def test_bridges_and_hops_agree_with_networkx():
    for seed in range(60):
        graph = nx.gnm_random_graph(9, 7 + seed % 8, seed)
        weights = nx.to_numpy_array(graph)
        hops = nx.floyd_warshall_numpy(graph)
        assert bridges(canonical(graph.edges)) == canonical(nx.bridges(graph))
        assert diameter(weights) == hops.max()
        assert all((within_hops(weights, most) == (hops <= most)).all() for most in range(10))


def test_the_verdict_agrees_with_the_oracle():
    verdicts = set()
    for seed in range(400):
        problem = random_problem(seed)
        pairs = np.random.default_rng(seed).permutation(np.argwhere(np.tri(problem.n, k=-1)))
        edges = canonical(pairs[: problem.links + (seed % 10 == 0)])
        broken = broken_limit(problem, edges)
        assert (broken is None) == (lambda2_within_limits(problem, np.array([edges]))[0] >= 0)
        verdicts.add(broken and broken[:6])
    assert len(verdicts) == 10  # every limit was seen to break
