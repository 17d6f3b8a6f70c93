"""The checks, before a take-off, that a vehicle's own failsafes keep it clear of the others."""

import math

import numpy as np

from algconn_ros.autopilot.firmware import Action, FenceLimits
from algconn_ros.autopilot.frame import formation_height
from algconn_ros.autopilot.vehicle import Vehicle
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.scenario.vehicles import MEASURED_LAGS

FENCE_MARGIN = 2.0
"""ArduCopter returns this far (m) under the top of its fence, by default."""


def fault(row: int, vehicle: Vehicle, home: Array, returns: Array, scenario: Scenario) -> str:
    """Return why its failsafes are not safe in this swarm, naming the parameter; "" if they are.

    `returns` has the height at which each UAV would return, or NaN if it would not.
    """
    failsafes = vehicle.failsafes
    assert failsafes
    reasons = [
        f"{failsafes.setting(each)}, so its way {each.cause} cannot be kept clear: "
        f"set {each.parameter} to {each.recommended}"
        for each in failsafes.that(Action.ERRATIC)
    ]
    returning = failsafes.that(Action.RETURN)
    if returning and (flaws := _flaws_of_return(row, vehicle, home, returns, scenario)):
        causes = " and ".join(f"{each.cause} ({failsafes.setting(each)})" for each in returning)
        cures = " and ".join(f"{each.parameter} to {each.recommended}" for each in returning)
        reasons.append(f"it returns by itself {causes}, but {'; '.join(flaws)}. Or set {cures}")
    return "; ".join(reasons + _fence_flaws(vehicle, home, scenario, reach=0.0))


def warnings(vehicle: Vehicle, scenario: Scenario) -> list[str]:
    """Return what does not forbid a take-off, but the operator should know."""
    failsafes, firmware = vehicle.failsafes, vehicle.telemetry.firmware
    assert failsafes and firmware
    found = _fence_flaws(vehicle, vehicle.home, scenario, reach=scenario.formation.radius)
    if failsafes.untold:
        found.append(
            f"it has not told its {', '.join(failsafes.untold)}; if it is lost, the others keep "
            "clear of its whole way home"
        )
    if failsafes._hovers_until_it_falls:
        found.append(
            "if it loses us, it hovers until its battery is empty, and then falls: "
            + firmware._to_come_down
        )
    if failsafes.that(Action.RETURN) and firmware._unseen_detour:
        found.append(firmware._unseen_detour)
    if vehicle.telemetry._checks_off:
        found.append(
            "its pre-arm checks are switched off, so it may fly with a bad sensor: set "
            "ARMING_CHECK to 1, or from version 4.7 ARMING_SKIPCHK to 0"
        )
    if (lag := MEASURED_LAGS[firmware.name.lower()]) > scenario.vehicles.lag:
        found.append(f"{firmware.name} lags by {lag:g} s as a rule, more than vehicles.lag")
    return [f"{vehicle.name}: {words}" for words in found]


def _flaws_of_return(
    row: int, vehicle: Vehicle, home: Array, returns: Array, scenario: Scenario
) -> list[str]:
    failsafes = vehicle.failsafes
    assert failsafes
    (name, unit), above_home = failsafes._height_parameter, failsafes.return_height
    if math.isnan(above_home):
        return [f"it has not told its {name}"]
    flaws, shape, ground = list(failsafes.detours()), scenario.shape(), ground_of(scenario)
    highest = shape.centre[2] + (float(np.nanmax(ground.cells)) if ground else 0.0)
    lowest = math.ceil(highest + shape.spacing - home[2])
    gaps = np.abs(np.delete(returns, row) - home[2] - above_home)
    if above_home < lowest:
        flaws.append(
            f"{name} is {above_home / unit:g}, and must be at least {lowest / unit:g} to pass "
            f"over the formation, and {math.ceil(shape.safe_distance) + 1} m from every other UAV's"
        )
    elif (gaps < shape.safe_distance).any():
        other = np.delete(scenario.names, row)[np.nanargmin(gaps)]
        flaws.append(
            f"{name} is {above_home / unit:g}, which is {np.nanmin(gaps):.1f} m from the height of "
            f"{other}'s return, and must be {shape.safe_distance:g} m from it"
        )
    ceiling = _own_fence(vehicle).height
    if ceiling and ceiling[1] - FENCE_MARGIN < above_home:
        flaws.append(f"{ceiling[0]} is {ceiling[1]:g}, which keeps it under {name}")
    return flaws


def _own_fence(vehicle: Vehicle) -> FenceLimits:
    """Return its autopilot's fence, with the height counted from the ground at its origin."""
    telemetry = vehicle.telemetry
    assert telemetry.firmware
    limits = telemetry.firmware.fence_limits(telemetry.parameters.values)
    if not (limits._above_sea and limits.height and telemetry.origin):
        return limits
    (name, metres), ground = limits.height, round(telemetry.origin[2])
    return FenceLimits(
        limits.radius, (f"{name}, less its {ground} m above the sea,", metres - ground)
    )


def _fence_flaws(vehicle: Vehicle, home: Array, scenario: Scenario, reach: float) -> list[str]:
    """Name the limits of its own fence that cut the formation within `reach` of the centre."""
    limits = _own_fence(vehicle)
    centre = np.array(scenario.formation.centre)
    needs = [
        (limits.radius, math.dist(home[:2], centre[:2]) + reach, "from"),
        (limits.height, formation_height(scenario, centre) - home[2], "above"),
    ]
    return [
        f"{limit[0]} is {limit[1]:g}, but the formation may be {metres:.0f} m {where} its home"
        for limit, metres, where in needs
        if limit and limit[1] < metres
    ]
