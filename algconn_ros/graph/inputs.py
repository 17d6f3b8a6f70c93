"""Turns what a program has into a problem: a matrix, a networkx graph, a list or a gain table."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.graph import graph_input
from algconn_ros.graph.edge_input import graph_or_matrix, is_frame, labelled_matrix
from algconn_ros.graph.graph_input import AUTO, Attributes
from algconn_ros.graph.link_list import LinkList, check_size, ends_of
from algconn_ros.graph.problem import (
    AnyProblem,
    Limits,
    Problem,
    SparseProblem,
    check_values,
    symmetric_matrix,
)
from algconn_ros.graph.spectrum import Edges

__all__ = ["AUTO", "problem_of", "rows_of"]


def problem_of(
    gains: Any,
    *,
    links: int | None = None,
    add: int | None = None,
    weight: str | None = AUTO,
    fixed_attribute: str | None = AUTO,
    cost_attribute: str | None = AUTO,
    fixed: Iterable[Sequence[Hashable]] = (),
    costs: Any = None,
    names: Sequence[Hashable] = (),
    **limits: Any,
) -> AnyProblem:
    """Return the problem that the arguments of `solve` pose. Only a dense matrix stays dense."""
    if unknown := sorted(limits.keys() - {field.name for field in fields(Limits)}):
        raise InputError(f"there is no limit called {unknown[0]!r}")
    if add is not None and links is not None:
        raise InputError("give either links or add, not both")
    if add is not None and not (is_number(add) and isinstance(add, Integral) and int(add) >= 0):
        raise InputError(f"add must be a whole number, 0 or more, not {add!r}")
    if isinstance(gains, str | Path):
        raise InputError(
            f"gains must be a matrix or a graph; read_gains({str(gains)!r}) reads a file"
        )
    existing: Edges = ()
    if not is_frame(gains) and hasattr(gains, "named"):  # a table from `read_gains`
        names, existing = names or gains.names, gains.fixed
        add, costs = gains.add if add is None else add, gains.costs if costs is None else costs
        gains = gains.gains
    gains = graph_or_matrix(gains)
    attributes = Attributes(weight, fixed_attribute, cost_attribute)
    named = weight != AUTO or any(name not in (AUTO, None) for name in attributes)
    if named and not hasattr(gains, "is_multigraph"):
        raise InputError(
            "weight, fixed_attribute and cost_attribute name attributes of a networkx graph or "
            "an edge list, but this is neither"
        )
    if labelled := is_frame(gains):
        gains, labels = labelled_matrix(gains)
        names = names or labels
    if is_frame(costs):
        nodes = tuple(gains) if hasattr(gains, "is_multigraph") else ()
        costs, _ = labelled_matrix(costs, names or nodes)

    def most_links(n: int, fixed_links: int) -> int:
        return links if links is not None else n - 1 if add is None else fixed_links + add

    if hasattr(gains, "is_multigraph"):
        priced = limits.get("budget") is not None and costs is None
        graph, names = graph_input._links_of(gains, attributes, priced), names or tuple(gains)
    elif hasattr(gains, "tocsr"):
        graph = _links_of_sparse(gains, "gains")
    elif isinstance(gains, LinkList):
        graph = gains
    else:
        n = len(gains) if hasattr(gains, "__len__") and getattr(gains, "shape", None) != () else 0
        check_size(n, 0)
        names = names or tuple(range(n))
        given = rows_of(fixed, names, "fixed link", or_numbers=labelled)
        pairs = {tuple(sorted(pair)) for pair in (*existing, *given)}
        dense: dict[str, Any] = {"gains": gains, "costs": costs, "fixed": pairs, "names": names}
        return Problem(links=most_links(n or 1, len(pairs)), **dense, **limits)

    names = names or tuple(range(graph.n))
    graph = _with_fixed(graph, (*existing, *rows_of(fixed, names, "fixed link")), names)
    if costs is not None:
        graph = _with_costs(graph, costs)
    most = most_links(graph.n, int(graph.fixed.sum()))
    return SparseProblem(graph=graph, links=most, names=tuple(names), **limits)


def rows_of(
    links: Any,
    names: Sequence[Hashable],
    what: str,
    *,
    strict: bool = True,
    or_numbers: bool = False,
) -> Edges:
    """Return pairs of nodes as pairs of rows. Unless `strict`, unknown nodes are passed over.

    With `or_numbers`, row numbers do as well as names, unless some name is a number.
    """
    if isinstance(links, tuple) and not links:
        return ()
    if not isinstance(links, Iterable):
        raise InputError(f"{what}s must be a list of pairs of nodes, not {links!r}")
    row = {name: index for index, name in enumerate(names)}
    if or_numbers and not any(map(is_number, names)):
        row |= {index: index for index in range(len(names))}
    found = []
    for link in links:
        try:
            a, b = link
            if strict or (a in row and b in row):
                found.append((row[a], row[b]))
        except (TypeError, ValueError, KeyError):
            raise InputError(f"{what} {link!r} is not a pair of the network's nodes") from None
    return tuple(found)


def _links_of_sparse(matrix: Any, what: str) -> LinkList:
    """Return the entries of a symmetric SciPy sparse matrix, checked like those of a dense one."""
    from scipy.sparse import csr_array  # loaded already, by whoever made the matrix

    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{what} must be a square matrix of real numbers, not of {matrix.dtype}")
    n = matrix.shape[0]
    check_size(n, (matrix.nnz - n) // 2)
    rows = csr_array(matrix, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    i = np.repeat(np.arange(n), np.diff(rows.indptr))
    rows.data[i == rows.indices] = 0.0
    check_values(rows.data, what, lambda k: f"entry [{i[k]}, {rows.indices[k]}]")
    mirror = rows.T.tocsr()
    if (lopsided := abs(rows - mirror) > 1e-9 * rows).nnz:
        a, b = (index[0] for index in lopsided.nonzero())
        raise InputError(f"{what} must be symmetric; entry [{a}, {b}] differs from its mirror")
    upper = (i < rows.indices) & (rows.data > 0)
    fixed = np.zeros(int(upper.sum()), np.bool_)
    return LinkList(
        n=n, i=i[upper], j=rows.indices[upper].astype(np.intp), gains=rows.data[upper], fixed=fixed
    )


def _with_fixed(graph: LinkList, pairs: Edges, names: Sequence[Hashable]) -> LinkList:
    places = graph.find(*ends_of(pairs))
    if (places < 0).any():
        a, b = sorted(pairs[int(places.argmin())])
        raise InputError(f"fixed link {names[a]} - {names[b]} has no gain")
    fixed = graph.fixed.copy()
    fixed[places] = True
    return replace(graph, fixed=fixed)


def _with_costs(graph: LinkList, costs: Any) -> LinkList:
    if hasattr(costs, "tocsr"):
        given = _links_of_sparse(costs, "costs")
    else:
        given = LinkList.from_matrix(symmetric_matrix(costs, "costs"))
    if given.n != graph.n:
        raise InputError(f"costs are {given.n, given.n}, but gains are {graph.n, graph.n}")
    # A pair without an entry costs nothing.
    return replace(graph, costs=np.append(given.gains, 0.0)[given.find(graph.i, graph.j)])
