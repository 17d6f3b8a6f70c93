"""How to solve. Importing this loads no solver."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from algconn_ros.errors import InputError

METHODS = {
    "auto": "k-opt first, then the exact method that suits the instance",
    "kopt": "local search",
    "subset-recursion": "exact, for trees of up to about 20 nodes",
    "branch-partition": "exact, for trees of up to hundreds of nodes with gains of similar size",
    "eigenvalue-counting": "exact, under every limit, for up to about 12 nodes",
    "cutting-plane": "eigenvector cuts on CP-SAT",
    "ea1": "outer approximation, from the Fiedler vectors of random trees",
    "ea1-improved": "outer approximation, from the Fiedler vectors of the best heavy trees",
    "ea2": "the primal-dual method",
    "ea3": "a rising level, with the least degree at a root",
    "flow": "ea3 on the multicommodity-flow model",
    "2opt": "the dissertation's plain 2-opt, from stars",
    "improved-2opt": "2-opt over the best ranked exchanges only",
    "improved-3opt": "3-opt over the best ranked exchanges only",
}
"""Every method's name, with a line for `--help`."""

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
        vectors: How many Fiedler vectors `ea1` (default 20) or `ea1-improved` (1,000) starts with.
        trees: How many of the heaviest spanning trees `ea1-improved` ranks to choose them.
        starts: How many stars `2opt`, `improved-2opt` and `improved-3opt` start from.
        deletion_factor: The part of all sets of k links that improved k-opt tries to delete.
        additions: The most sets of k links that it tries in their place; 5^k by default.
        ranking: The eigenvector by which it ranks both, one of `RANKINGS`.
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

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}; choose from {', '.join(METHODS)}")
        if not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit!r}")
        if not (isinstance(self.gap, Real) and math.isfinite(self.gap) and self.gap >= 0):
            raise InputError(f"gap must be a finite number, 0 or more, not {self.gap!r}")
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"seed must be a whole number, 0 or more, not {self.seed!r}")
        for name in ("vectors", "trees", "starts", "additions"):
            count = getattr(self, name)
            if count is not None and not (isinstance(count, Integral) and int(count) >= 1):
                raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
        if not 0 < self.deletion_factor <= 1:
            raise InputError(
                f"deletion_factor must be above 0 and at most 1, not {self.deletion_factor!r}"
            )
        if self.ranking not in RANKINGS:
            raise InputError(f"unknown ranking {self.ranking!r}; choose from {', '.join(RANKINGS)}")
