"""Where a vehicle may be, or may go by itself, that its position does not show."""

import numpy as np

from algconn_ros.autopilot.states import drift_zone
from algconn_ros.autopilot.vehicle import Vehicle
from algconn_ros.formation.zones import UNBOUNDED, Zone
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

COASTING_SPEED, FARTHEST_COASTING = 0.5, 4.0
"""An estimator that rejects its GPS coasts on its inertial sensors for about 10 s. We allow for
an error that grows this fast (m/s), up to this size (m)."""


def zones_of(
    vehicle: Vehicle, here: Array, jump: Array, settings: Vehicles, now: float
) -> tuple[Zone, ...]:
    """Return what the others must keep clear of. `jump` is the sum of its position's jumps."""
    telemetry, condition, failsafes = vehicle.telemetry, vehicle.condition, vehicle.failsafes
    if not telemetry.airborne or vehicle.waived:
        return ()
    if condition.adrift:
        return (drift_zone(here, now - condition.adrift_since, settings, condition._height),)
    zones = [Zone.between(here, here - jump)] if jump.any() else []
    if (drift := condition._drift.offset).any():
        zones.append(Zone.between(here, here - drift))
    if not jump.any() and condition.unsure(now):
        coasted = COASTING_SPEED * (now - telemetry.navigation.unsure_since)
        zones.append(Zone.between(here, here, min(coasted, FARTHEST_COASTING)))
    # It steers by its own position, so after a jump its whole way may be off by as much.
    for shift in (np.zeros(3), jump) if jump.any() else (np.zeros(3),):
        place, home = here - shift, vehicle.home - shift
        if failsafes is None:  # not heard since the bridge restarted
            zones.append(Zone.column(place, UNBOUNDED))
        elif not telemetry.heard(now) or telemetry.timing.unanswered:
            zones += failsafes.way_down(place, home)
        elif telemetry.firmware and telemetry.mode == telemetry.firmware.return_mode:
            zones += failsafes.way_home(place, home)
        elif vehicle.in_land_mode:
            zones.append(Zone.column(place, place[2]))
    return tuple(zones)
