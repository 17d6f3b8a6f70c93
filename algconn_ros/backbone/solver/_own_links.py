"""One call of a user's topology method. Its process imports this, and so none of the solver."""

import copy
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from algconn_ros._plugin_host import PluginError, shown
from algconn_ros._plugins import Function
from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem, row_pairs
from algconn_ros.graph.spectrum import Edges


def links_from(method: Function, problem: Problem) -> Edges:
    """Call the method with a problem of its own that it may change, and return its pairs."""
    answer = method(copy.deepcopy(problem))
    # A generator may have no end. One that raises is reported as the error that it is.
    pairs = list(islice(answer, problem.n**2)) if isinstance(answer, Iterable) else []
    with suppress(InputError):
        edges = row_pairs(pairs, "links")
        if edges and all(0 <= i < j < problem.n for i, j in edges):
            return edges
    wanted = f"a list of pairs of different nodes, numbered from 0 to {problem.n - 1}"
    raise PluginError(f"returned nonsense: {shown(answer)} is not {wanted}")
