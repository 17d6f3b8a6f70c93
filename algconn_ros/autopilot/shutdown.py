"""What Ctrl-C does to MAVLink vehicles: brake, move apart, and leave the rest to the autopilots."""

import time
from collections.abc import Callable

import numpy as np

from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.links import ConnectionPool
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.vehicle import Vehicle

SHUTDOWN_SECONDS = 8.0
"""Both launchers kill a process 10 s after they have told it to stop."""
_STEP_SECONDS = 0.03


def land_and_leave(
    fleet: MavlinkFleet, links: ConnectionPool, clock: Callable[[], float] = time.monotonic
) -> tuple[list[str], list[str]]:
    """Put the vehicles in their landing mode, each once it is clear of the others.

    Return the names of those that are landing, and a line on each that stays in the air.
    The `clock` is the fleet's, and must run in real time.
    """
    now = clock()
    deadline = now + SHUTDOWN_SECONDS
    fleet.land(now, here=True)
    while now < deadline:
        links.receive(now)
        fleet.step(now)
        links.send(now)
        if all(_descending(each) or not each.phase.ours for each in fleet.vehicles):
            break
        time.sleep(_STEP_SECONDS)
        now = clock()
    left = []
    for vehicle in fleet.vehicles:
        state = vehicle.state(now)
        if state.airborne and not _descending(vehicle):
            vehicle.steer(np.zeros(3), now)
            crowded = state.phase is Phase.SPREADING and not vehicle.hindrance(now)
            why = "it hovers, with no room to land" if crowded else state.reason
            left.append(f"{vehicle.name} is still in the air, and needs a pilot: {why}")
    links.send(now)
    time.sleep(_STEP_SECONDS)  # closing a connection throws away what has not left
    return [vehicle.name for vehicle in fleet.vehicles if _descending(vehicle)], left


def _descending(vehicle: Vehicle) -> bool:
    return vehicle.phase is Phase.LANDING and vehicle.in_land_mode
