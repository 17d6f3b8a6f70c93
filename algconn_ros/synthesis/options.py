"""How to solve. Importing this loads no solver."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from algconn_ros.errors import InputError, is_number


class Method(NamedTuple):
    """Where a method is, and its line in `--help`."""

    runner: str
    """The module under `synthesis`, a colon, and the function in it that takes the search."""
    summary: str


REGISTRY = {
    "auto": Method("auto:run", "k-opt first, then the exact method that suits the instance"),
    "kopt": Method("kopt:run", "local search"),
    "sparse": Method("sparse.driver:run", "local search and a bound, for up to 200,000 nodes"),
    "subset-recursion": Method("engines.subset:run", "exact, for trees of up to about 20 nodes"),
    "branch-partition": Method(
        "engines.partition:run",
        "exact, for trees of up to hundreds of nodes with gains of similar size",
    ),
    "mass-bound": Method(
        "engines.masses:run", "exact, for trees of up to about 50 nodes whose gains fall steeply"
    ),
    "eigenvalue-counting": Method(
        "engines.counting:run", "exact, under every limit, for up to about 12 nodes"
    ),
    "cutting-plane": Method("cutting_plane:run", "eigenvector cuts on CP-SAT"),
    "ea1": Method(
        "classic.ea1:run", "outer approximation, from the Fiedler vectors of random trees"
    ),
    "ea1-improved": Method(
        "classic.ea1:run_improved",
        "outer approximation, from the Fiedler vectors of the best heavy trees",
    ),
    "ea2": Method("classic.ea2:run", "the primal-dual method"),
    "ea3": Method("classic.ea3:run", "a rising level, with the least degree at a root"),
    "flow": Method("classic.flow:run", "ea3 on the multicommodity-flow model"),
    "2opt": Method("classic.exchange:run_2opt", "the dissertation's plain 2-opt, from stars"),
    "improved-2opt": Method(
        "classic.exchange:run_improved_2opt", "2-opt over the best ranked exchanges only"
    ),
    "improved-3opt": Method(
        "classic.exchange:run_improved_3opt", "3-opt over the best ranked exchanges only"
    ),
}
"""Every method by name. A new one needs only its entry here."""

METHODS = {name: method.summary for name, method in REGISTRY.items()}

DESK_THREADS = 2
"""For a solve at a desk. In flight the other nodes need the second core, so `Options` takes one."""

RANKINGS = ("largest", "fiedler")
"""The eigenvector of the largest eigenvalue, as in the dissertation, or that of λ2."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """Settings of one solve.

    Attributes:
        method: A name in `METHODS`.
        time_limit: Seconds, after which the best network so far is returned.
        gap: A network is optimal when the bound is at most (1 + gap) times its λ2.
        seed: Seeds every random choice.
        threads: The most cores that local search uses. `solve` and the command line take 2.
        vectors: How many Fiedler vectors `ea1` (default 20) or `ea1-improved` (1,000) starts with.
        trees: How many of the heaviest spanning trees `ea1-improved` ranks to choose them.
        starts: How many stars `2opt`, `improved-2opt` and `improved-3opt` start from.
        deletion_factor: The part of all sets of k links that improved k-opt tries to delete.
        additions: The most sets of k links that it tries for each way of joining the parts again.
            The default, 5^k, is the best 5 links between each pair of parts.
        ranking: The eigenvector by which it ranks both, one of `RANKINGS`.
        warm_start: Whether local search may give an exact method a network to beat.
    """

    method: str = "auto"
    time_limit: float = 60.0
    gap: float = 1e-4
    seed: int = 0
    vectors: int | None = None
    trees: int = 15_000
    starts: int = 5
    deletion_factor: float = 0.15
    additions: int | None = None
    ranking: str = "largest"
    threads: int = 1
    warm_start: bool = True

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("ranking", RANKINGS)):
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
        if not isinstance(self.warm_start, bool):
            raise InputError(f"warm_start must be True or False, not {self.warm_start!r}")
        if not (is_number(self.time_limit) and self.time_limit > 0):
            raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit!r}")
        if not (is_number(self.gap) and 0 <= self.gap < math.inf):
            raise InputError(f"gap must be a finite number, 0 or more, not {self.gap!r}")
        for name in ("seed", "vectors", "trees", "starts", "additions", "threads"):
            count, least = getattr(self, name), 0 if name == "seed" else 1
            if count is None and name in ("vectors", "additions"):
                continue
            if not (is_number(count) and isinstance(count, Integral) and int(count) >= least):
                raise InputError(f"{name} must be a whole number, {least} or more, not {count!r}")
        if not (is_number(self.deletion_factor) and 0 < self.deletion_factor <= 1):
            raise InputError(
                f"deletion_factor must be above 0 and at most 1, not {self.deletion_factor!r}"
            )
