"""How to solve. Importing this loads no solver."""

import math
from dataclasses import dataclass

from algconn_ros.errors import InputError

METHODS = {
    "auto": "k-opt first, then the exact method that suits the instance",
    "kopt": "local search",
    "cutting-plane": "eigenvector cuts on CP-SAT",
}
"""Every method's name, with a line for `--help`."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """Settings of one solve.

    Attributes:
        method: A name in `METHODS`.
        time_limit: Seconds, after which the best network so far is returned.
        gap: A network is optimal when the bound is at most (1 + gap) times its λ2.
        seed: Seeds every random choice.
    """

    method: str = "auto"
    time_limit: float = 60.0
    gap: float = 1e-4
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}; choose from {', '.join(METHODS)}")
        if not self.time_limit > 0:
            raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit!r}")
        if not (math.isfinite(self.gap) and self.gap >= 0):
            raise InputError(f"gap must be a finite number, 0 or more, not {self.gap!r}")
        if self.seed < 0:
            raise InputError(f"seed must be 0 or more, not {self.seed!r}")
