"""Values that follow from a scenario alone, and are asked for at every tick."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from algconn_ros.scenario.model import Scenario

Value = TypeVar("Value")


def once_per_scenario(work_out: Callable[[Scenario], Value]) -> Callable[[Scenario], Value]:
    """Keep the result for the last scenario. A scenario is frozen, but too slow to hash."""
    last: tuple[Scenario, Value] | None = None

    @wraps(work_out)
    def kept(scenario: Scenario) -> Value:
        nonlocal last
        if (found := last) is None or found[0] is not scenario:
            found = last = scenario, work_out(scenario)
        return found[1]

    return kept
