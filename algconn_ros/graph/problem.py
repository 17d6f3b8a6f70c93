"""What is asked: the candidate links and the limits on a network."""

import math
import sys
from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields
from numbers import Integral
from operator import index
from typing import Any

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.graph.link_list import MAX_MATRIX_NODES, LinkList, check_size
from algconn_ros.graph.spectrum import Array, Edges, canonical


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits:
    """What `Problem` and `SparseProblem` share.

    Attributes:
        links: The most links in the network, fixed ones included.
        max_diameter: The most hops between any two nodes.
        max_power: The limit P in radius² · (λ2 + λ3) ≤ P.
        radius: The spread R of the formation that the power limit refers to.
        max_degree: The most links at one node.
        survivable: Whether the network must stay connected when any one link fails.
        budget: The most that the chosen links may cost together.
        names: A name for each node. By default the row numbers, from 0.
    """

    links: int
    max_diameter: int | None = None
    max_power: float | None = None
    radius: float = 1.0
    max_degree: int | None = None
    survivable: bool = False
    budget: float | None = None
    names: tuple[Hashable, ...] = ()

    @property
    def eigenvalue_budget(self) -> float:
        """The limit on λ2 + λ3 that the power limit amounts to; infinite without one."""
        return math.inf if self.max_power is None else self.max_power / self.radius**2

    def _shared(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Limits)}

    def _check_names(self, n: int) -> None:
        try:
            object.__setattr__(self, "names", tuple(self.names) or tuple(range(n)))
            distinct = len(set(self.names))
        except TypeError:
            raise InputError("names must be a list of texts, numbers or tuples") from None
        if len(self.names) != n or distinct != n:
            raise InputError(f"{n} nodes need {n} different names")

    def _check_limits(self, has_costs: bool) -> None:
        if not isinstance(self.survivable, Integral | np.bool_) or self.survivable not in (0, 1):
            raise InputError(f"survivable must be True or False, not {self.survivable!r}")
        object.__setattr__(self, "survivable", bool(self.survivable))
        for name, least in (("links", 0), ("max_diameter", 1), ("max_degree", 1)):
            value = getattr(self, name)
            if value is None and name != "links":
                continue
            if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
        for name in ("max_power", "radius", "budget"):
            value = getattr(self, name)
            if value is None and name != "radius":
                continue
            if not is_number(value) or not 0 <= value <= sys.float_info.max:
                raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")
        if not 1e-100 < self.radius < 1e100:
            raise InputError(f"radius must be above 0 (1e-100 to 1e100), not {self.radius!r}")
        if self.budget is not None and not has_costs:
            raise InputError("a budget needs a cost for each link")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Limits):
    """Choose a connected network from the candidates so that its λ2 is largest, within `Limits`.

    Attributes:
        gains: Symmetric matrix of linear link gains. 0 means that a pair is no candidate.
        fixed: Links that every network must contain, as pairs of row numbers.
        costs: Symmetric matrix of link costs. Fixed links are free: they exist already.
    """

    gains: Array
    fixed: Edges = ()
    costs: Array | None = None

    def __post_init__(self) -> None:
        gains = symmetric_matrix(self.gains, "gains")
        object.__setattr__(self, "gains", gains)
        object.__setattr__(self, "fixed", row_pairs(self.fixed, "fixed links"))
        self._check_names(self.n)
        self._check_limits(self.costs is not None)
        for i, j in self.fixed:
            if i < 0 or j >= self.n:
                raise InputError(f"fixed link ({i}, {j}) names a node outside 0..{self.n - 1}")
            if gains[i, j] == 0:
                raise InputError(f"fixed link {self.names[i]} - {self.names[j]} has no gain")
        if self.costs is not None:
            costs = symmetric_matrix(self.costs, "costs")
            if costs.shape != gains.shape:
                raise InputError(f"costs are {costs.shape}, but gains are {gains.shape}")
            object.__setattr__(self, "costs", costs)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.gains)

    @property
    def candidates(self) -> int:
        """The number of candidate links."""
        return int(np.count_nonzero(self.gains)) // 2

    def as_sparse(self) -> "SparseProblem":
        """Return the same problem with its candidates in a list."""
        graph = LinkList.from_matrix(self.gains, self.costs, self.fixed)
        return SparseProblem(graph=graph, **self._shared())

    def as_dense(self) -> "Problem":
        """Return the problem itself."""
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseProblem(Limits):
    """A `Problem` whose candidates, with their costs and which are fixed, are the list `graph`."""

    graph: LinkList

    def __post_init__(self) -> None:
        check_size(self.n, len(self.graph))
        self._check_names(self.n)
        self._check_limits(self.graph.costs is not None)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.graph.n

    @property
    def candidates(self) -> int:
        """The number of candidate links."""
        return len(self.graph)

    def as_sparse(self) -> "SparseProblem":
        """Return the problem itself."""
        return self

    def as_dense(self) -> Problem:
        """Return the same problem with n × n arrays."""
        graph = self.graph
        _check_matrix_size(graph.n)
        return Problem(
            gains=graph.matrix(graph.gains),
            fixed=graph.subset(graph.fixed).pairs(),
            costs=None if graph.costs is None else graph.matrix(graph.costs),
            **self._shared(),
        )


AnyProblem = Problem | SparseProblem


def _check_matrix_size(n: int) -> None:
    if n > MAX_MATRIX_NODES:
        raise InputError(
            f"this works on n × n arrays, for up to {MAX_MATRIX_NODES:,} nodes, not {n:,}; "
            "solve, sweep and analyze take larger networks"
        )


def symmetric_matrix(values: Any, what: str) -> Array:
    """Return a read-only, exactly symmetric copy with a zero diagonal."""
    if hasattr(values, "toarray"):
        _check_matrix_size(max(values.shape))
        values = values.toarray()
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    check_values(matrix, what, lambda k: f"entry [{k // len(matrix)}, {k % len(matrix)}]")
    lopsided = np.abs(matrix - matrix.T) > 1e-9 * matrix
    if lopsided.any():
        raise InputError(f"{what} must be symmetric; {_first(lopsided)} differs from its mirror")
    matrix = np.minimum(matrix, matrix.T)
    matrix.flags.writeable = False
    return matrix


def check_values(values: Array, what: str, locate: Callable[[int], str]) -> None:
    """Refuse "gains" or "costs" that are not finite, too large or negative."""
    if not values.size or 0 <= values.min() <= values.max() <= 1e100:
        return
    hint = ". For values in dB use --db, or pass 10 ** (dB / 10)" if what == "gains" else ""
    for wrong, cause in (
        (~np.isfinite(values), "must be finite; {} is not"),
        (values > 1e100, "must be at most 1e100; {} is not"),
        (values < 0, "cannot be negative; {} is" + hint),
    ):
        if wrong.any():
            raise InputError(f"{what} {cause.format(locate(int(wrong.argmax())))}")


def row_pairs(links: Any, what: str) -> Edges:
    """Return a user's pairs of row numbers, sorted and without repeats."""
    try:
        return canonical((index(i), index(j)) for i, j in links)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be pairs of row numbers") from None


def _first(mask: np.ndarray) -> str:
    row, column = np.argwhere(mask)[0]
    return f"entry [{row}, {column}]"
