"""The checks before a take-off. They read the vehicles, and change nothing on them."""

import math

import numpy as np

from algconn_ros.autopilot.vehicle import TAKEOFF_HEIGHT, Vehicle
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Fence

BATTERY_RESERVE = 0.05
"""A battery must hold this share more than `low_battery`, or the UAV would turn back at once."""
FARTHEST_UNFENCED = 1000.0
"""Without a fence, a formation further away than this (m) is taken for a typing error."""
_FRESH_SECONDS = 2.0


def unfit(vehicle: Vehicle, scenario: Scenario, since: float, now: float) -> str:
    """Return why a vehicle may not take off; "" if it may. Its checks were run at `since`."""
    telemetry = vehicle.telemetry
    if hindrance := vehicle.hindrance(now):
        return hindrance
    if telemetry.armed:
        return "somebody else has armed it"
    if now - min(telemetry.status_at, telemetry.landed_at) > _FRESH_SECONDS:
        return "it does not answer requests: check that the link works both ways"
    reasons = [timeout_fault(vehicle, scenario)]
    if not telemetry.checks_pass:
        silent = f"its own pre-arm checks fail in {telemetry.mode_name}"
        reasons.append(telemetry.complaints(since) or silent)
    elif telemetry.origin is None or now - telemetry.position_at > scenario.control.pose_timeout:
        reasons.append("it has no GPS position yet")
    needed = scenario.vehicles.low_battery + BATTERY_RESERVE
    if scenario.vehicles.low_battery and telemetry.battery < needed:
        reasons.append(f"its battery is at {telemetry.battery:.0%}, under {needed:.0%}")
    return "; ".join(filter(None, reasons))


def hopeless(vehicle: Vehicle, scenario: Scenario) -> bool:
    """Say whether a vehicle fails a check that will not pass by itself as it warms up."""
    told = vehicle.telemetry.firmware and vehicle.telemetry.command_timeout is not None
    return bool(vehicle.fault or (told and timeout_fault(vehicle, scenario)))


def timeout_fault(vehicle: Vehicle, scenario: Scenario) -> str:
    """Return a complaint if it keeps a velocity for longer than the separation allows for."""
    assert vehicle.telemetry.firmware
    name = vehicle.telemetry.firmware.timeout_parameter
    timeout, allowed = vehicle.telemetry.command_timeout, scenario.vehicles.command_timeout
    if timeout is None:
        return f"it has not told its {name}"
    if timeout <= allowed + 1e-6:  # the parameter is a 32-bit float
        return ""
    return (
        f"{name} is {timeout:g} s, but the separation allows for {allowed:g} s: "
        f"set {name} to {allowed:g} or less, or vehicles.command_timeout to {timeout:g}"
    )


def misplaced(row: int, traffic: Traffic, scenario: Scenario) -> str:
    """Return why a vehicle may not take off from where it stands; "" if it may."""
    if not traffic.known[row]:
        return "the common frame has no origin yet"
    here, fence = traffic.positions[row], scenario.fence
    low, high = np.array(fence.corners)
    if (here[:2] < low[:2]).any() or (here[:2] > high[:2]).any():
        return f"it stands outside the fence, {here[0]:,.0f} m east and {here[1]:,.0f} m north"
    away = math.dist(here[:2], scenario.formation.centre[:2])
    if away > FARTHEST_UNFENCED and (fence.east, fence.north) == (Fence().east, Fence().north):
        return f"formation.centre is {away:,.0f} m away: if that is meant, give a fence"
    if here[2] + TAKEOFF_HEIGHT > scenario.formation.centre[2]:
        return (
            f"it stands {here[2]:.1f} m above the origin, and formation.centre must be "
            f"{TAKEOFF_HEIGHT:g} m higher than that"
        )
    apart = traffic.positions - here
    apart[:, 2] = np.maximum(apart[:, 2] - TAKEOFF_HEIGHT, 0)  # from the line of its climb
    distances = np.linalg.norm(apart, axis=1)
    needed = scenario.formation.safe_distance + traffic.doubt + traffic.doubt[row]
    spare = np.where(traffic.known, distances - needed, np.inf)
    spare[row] = np.inf
    if spare[other := int(spare.argmin())] < 0:
        return (
            f"it is {distances[other]:.1f} m from {scenario.names[other]}, "
            f"and needs {needed[other]:.1f} m"
        )
    return ""
