"""When each station's relief takes off. The flight and its forecast ask the same function."""

import copy
import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from algconn_ros.backbone.relief._base import Packs

MOST_RELIEFS = 2000
"""A forecast stops after so many, which is days of flying."""
EARLIEST = 0.75
"""However short of aircraft, no relief is brought forward by more than this share of a stay. It
would add too little time on station for the pack that it takes."""


class Station(NamedTuple):
    """One place that a relay holds. Times are in seconds from now.

    Attributes:
        leaves: When its present holder must turn home.
        out: From the call for a relief until it has taken over.
        lead: That, with time to spare. The relief is called so long before the holder leaves.
        back: From the takeover until the tired UAV has landed.
        holds: For how long a charged UAV can stay.
    """

    leaves: float
    out: float
    lead: float
    back: float
    holds: float


def next_relief(
    stations: Sequence[Station], spares: int, swap_time: float, end: float
) -> tuple[int, float] | None:
    """Return the station to relieve next, and when to take off; None if all last until `end`.

    UAVs that took off together run low together. With fewer `spares` than stations, a later relief
    must wait for the aircraft that an earlier one frees. So the earlier one is brought forward by
    just as much, and from then on the reliefs are staggered.
    """
    # The latest start of each station's next relief, and of the one after that.
    latest = {
        index: [
            each.leaves - each.lead + later
            for later in (0, each.holds)
            if each.leaves + later < end
        ]
        for index, each in enumerate(stations)
        if each.leaves < end and each.holds > 0
    }
    if not latest:
        return None
    # Backwards in time, each spare gets the relief that can then start latest. The heap has the
    # negated time by which each spare must be ready for the relief that it flies next.
    busy = [each.out + each.back + swap_time for each in stations]
    needed_by, planned = [-math.inf] * max(spares, 1), {}
    while any(latest.values()):
        ready_by = -heapq.heappop(needed_by)
        starts = {k: min(times[-1], ready_by - busy[k]) for k, times in latest.items() if times}
        last = max(starts, key=starts.__getitem__)
        planned[last] = starts[last]
        heapq.heappush(needed_by, -starts[last])
        latest[last].pop()
    first = stations[index := min(planned, key=planned.__getitem__)]
    return index, max(planned[index], first.leaves - first.lead - EARLIEST * first.holds)


def first_gap(
    stations: Sequence[Station],
    ready: Sequence[float],
    packs: Packs,
    swap_time: float,
    end: float,
) -> float:
    """Return when a station is first left empty, if the stations stay as they are; else infinity.

    `ready` has the time from which each spare aircraft can take off.
    """
    stations, ready, packs, now = list(stations), sorted(ready), copy.deepcopy(packs), 0.0
    end = min([end, *(each.leaves for each in stations if each.holds <= 0)])
    for _ in range(MOST_RELIEFS):
        if (due := next_relief(stations, len(ready), swap_time, end)) is None:
            break
        station = stations[due[0]]
        now = max(now, due[1], heapq.heappop(ready) if ready else math.inf)
        if now + station.out > station.leaves:
            return station.leaves
        stations[due[0]] = station._replace(leaves=now + station.out + station.holds)
        heapq.heappush(ready, packs.swap(0, now + station.out + station.back + swap_time)[0])
    return end if any(each.holds <= 0 and each.leaves <= end for each in stations) else math.inf
