"""The fence, as the pages' map draws it."""

from typing import Any

from algconn_ros.scenario.model import Scenario


def fence_data(scenario: Scenario) -> dict[str, Any]:
    """Return the corners of the outlines to stay inside, and of the zones to keep out of."""
    fence = scenario.fence
    (west, east), (south, north) = fence.east, fence.north
    box = [(west, south), (east, south), (east, north), (west, north)]
    return {"inside": [box, *[fence.polygon] * bool(fence.polygon)], "keepOut": fence.keep_out}
