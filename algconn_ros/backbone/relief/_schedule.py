"""When each station's relief takes off. The flight and its forecast ask the same function."""

import copy
import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from algconn_ros.backbone.relief._base import Packs

MOST_RELIEFS = 2000
"""A forecast stops after so many, which is days of flying."""
NEAR_FIRST = (0.0, 0.5, 1.0, 2.0)
"""Reliefs are put in order of their deadlines, plus each of these shares of the time that they keep
an aircraft busy. A near station frees one sooner. The best of these orders is flown."""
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
    stations: Sequence[Station], ready: Sequence[float], swap_time: float, end: float
) -> tuple[int, float] | None:
    """Return the station to relieve next, and when to take off; None if all last until `end`.

    `ready` has the time from which each spare aircraft can take off. UAVs that took off together
    run low together. With fewer spares than stations, a later relief must wait for the aircraft
    that an earlier one frees. So the earlier one is brought forward by just as much, and from then
    on the reliefs are staggered.
    """
    latest = {
        index: each.leaves - each.lead
        for index, each in enumerate(stations)
        if each.leaves < end and each.holds > 0
    }
    spares = sorted(time for time in ready if time < math.inf)
    if not (latest and spares):
        return min(latest.items(), key=lambda item: item[1], default=None)
    busy = [each.out + each.back + swap_time for each in stations]

    def slack(order: list[int]) -> float:
        """Return the least time to spare, if each relief leaves as soon as an aircraft is ready."""
        free, least = list(spares), math.inf
        for index in order:
            least = min(least, latest[index] - heapq.heapreplace(free, free[0] + busy[index]))
        return least

    orders = [sorted(latest, key=lambda k: latest[k] + weight * busy[k]) for weight in NEAR_FIRST]
    order = max(orders, key=slack)
    earliest = latest[order[0]] - EARLIEST * stations[order[0]].holds
    return order[0], max(spares[0] + slack(order), earliest)


def first_gap(
    stations: Sequence[Station],
    ready: Sequence[float],
    packs: Packs,
    swap_time: float,
    end: float,
) -> float:
    """Return when a station is first left empty, if the stations stay put; else infinity."""
    stations, ready, packs, now = list(stations), sorted(ready), copy.deepcopy(packs), 0.0
    end = min([end, *(each.leaves for each in stations if each.holds <= 0)])
    for _ in range(MOST_RELIEFS):
        ready = [max(time, now) for time in ready]
        if (due := next_relief(stations, ready, swap_time, end)) is None:
            break
        station = stations[due[0]]
        now = max(now, due[1], heapq.heappop(ready) if ready else math.inf)
        if now + station.out > station.leaves:
            return station.leaves
        stations[due[0]] = station._replace(leaves=now + station.out + station.holds)
        heapq.heappush(ready, packs.swap(0, now + station.out + station.back + swap_time)[0])
    return end if any(each.holds <= 0 and each.leaves <= end for each in stations) else math.inf
