"""What is asked: the candidate links and the limits on a network."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral, Real
from operator import index

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array, Edges, canonical


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Choose a connected network from the candidates so that its λ2 is largest.

    Attributes:
        gains: Symmetric matrix of linear link gains. 0 means that a pair is no candidate.
        links: The most links in the network, fixed ones included.
        max_diameter: The most hops between any two nodes.
        max_power: The limit P in radius² · (λ2 + λ3) ≤ P.
        radius: The spread R of the formation that the power limit refers to.
        max_degree: The most links at one node.
        survivable: Whether the network must stay connected when any one link fails.
        fixed: Links that every network must contain, as pairs of row numbers.
        costs: Symmetric matrix of link costs. Fixed links are free: they exist already.
        budget: The most that the chosen links may cost together.
        names: A name for each row. By default the row numbers, from 0.
    """

    gains: Array
    links: int
    max_diameter: int | None = None
    max_power: float | None = None
    radius: float = 1.0
    max_degree: int | None = None
    survivable: bool = False
    fixed: Edges = ()
    costs: Array | None = None
    budget: float | None = None
    names: tuple[Hashable, ...] = ()

    def __post_init__(self) -> None:
        gains = _symmetric_matrix(self.gains, "gains")
        object.__setattr__(self, "gains", gains)
        object.__setattr__(self, "names", tuple(self.names) or tuple(range(self.n)))
        object.__setattr__(self, "fixed", _pairs(self.fixed))
        if len(self.names) != self.n or len(set(self.names)) != self.n:
            raise InputError(f"{self.n} nodes need {self.n} different names")
        self._check_limits()
        for i, j in self.fixed:
            if i < 0 or j >= self.n:
                raise InputError(f"fixed link ({i}, {j}) names a node outside 0..{self.n - 1}")
            if gains[i, j] == 0:
                raise InputError(f"fixed link {self.names[i]} - {self.names[j]} has no gain")
        if self.costs is not None:
            costs = _symmetric_matrix(self.costs, "costs")
            if costs.shape != gains.shape:
                raise InputError(f"costs are {costs.shape}, but gains are {gains.shape}")
            object.__setattr__(self, "costs", costs)
        elif self.budget is not None:
            raise InputError("a budget needs a cost for each link")

    def _check_limits(self) -> None:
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
            if not isinstance(value, Real) or not math.isfinite(value) or value < 0:
                raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")
        if not 1e-100 < self.radius < 1e100:
            raise InputError(f"radius must be above 0 (1e-100 to 1e100), not {self.radius!r}")

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.gains)

    @property
    def candidates(self) -> int:
        """The number of candidate links."""
        return int(np.count_nonzero(self.gains)) // 2

    @property
    def eigenvalue_budget(self) -> float:
        """The limit on λ2 + λ3 that the power limit amounts to; infinite without one."""
        return math.inf if self.max_power is None else self.max_power / self.radius**2


def _symmetric_matrix(values: Array, what: str) -> Array:
    """Return a read-only, exactly symmetric copy with a zero diagonal."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    if not np.isfinite(matrix).all():
        raise InputError(f"{what} must be finite; {_first(~np.isfinite(matrix))} is not")
    if matrix.max() > 1e100:
        raise InputError(f"{what} must be at most 1e100; {_first(matrix > 1e100)} is not")
    if (matrix < 0).any():
        hint = ". For values in dB use --db, or pass 10 ** (dB / 10)" if what == "gains" else ""
        raise InputError(f"{what} cannot be negative; {_first(matrix < 0)} is{hint}")
    lopsided = np.abs(matrix - matrix.T) > 1e-9 * matrix
    if lopsided.any():
        raise InputError(f"{what} must be symmetric; {_first(lopsided)} differs from its mirror")
    matrix = np.minimum(matrix, matrix.T)
    matrix.flags.writeable = False
    return matrix


def _pairs(links: Edges) -> Edges:
    try:
        return canonical((index(i), index(j)) for i, j in links)
    except (TypeError, ValueError):
        raise InputError("fixed links must be pairs of row numbers") from None


def _first(mask: np.ndarray) -> str:
    row, column = np.argwhere(mask)[0]
    return f"entry [{row}, {column}]"
