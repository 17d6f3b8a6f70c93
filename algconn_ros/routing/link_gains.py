"""What a UAV reports of its links when the package measures them itself."""

import math
from collections.abc import Mapping

from algconn_ros.scenario.model import Scenario


def reported_gains(
    scenario: Scenario,
    row: int,
    deliveries: Mapping[int, float],
    signals: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """Return each peer's gain in the scenario's unit, from its delivery, or its signal in dBm.

    Probes cannot tell a fast link from a slow one, so a gain table says what each is worth while
    it loses nothing. Without a table, that is 1. A link that no probe crosses is down, whatever
    its last signal was.
    """
    gains, table = {}, scenario.gains.table
    for peer, delivery in deliveries.items():
        uav = scenario.uavs[peer]
        if signals is not None:
            gain = signals.get(uav.address or "", -math.inf) if delivery else -math.inf
        else:
            gain = delivery * (table[row][peer] if table else 1.0)
            if scenario.gains.reported == "db":
                gain = 10 * math.log10(gain) if gain else -math.inf
        gains[uav.name] = gain
    return gains
