"""The checks before a take-off. They read the vehicles, and change nothing on them."""

import math

import numpy as np

from algconn_ros.autopilot.frame import expected_ground, formation_height
from algconn_ros.autopilot.vehicle import TAKEOFF_HEIGHT, Vehicle
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.keep_out import hemmed_in
from algconn_ros.graph.spectrum import Array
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
    if vehicle._other_settings:
        return (
            f"the scenario on its bridge's computer differs from the ground's in "
            f"{vehicle._other_settings}. Copy one scenario to all, and start again"
        )
    if telemetry.armed:
        return "somebody else has armed it"
    if telemetry.firmware and (slow := telemetry._slow_streams()):
        return (
            f"it sends {' and '.join(slow)}, too slowly for our timeouts: "
            f"{telemetry.firmware._faster_streams}, or lower control.rate"
        )
    if now - min(telemetry.status_at, telemetry.landed_at) > _FRESH_SECONDS:
        return "it does not answer requests: check that the link works both ways"
    reasons = [timeout_fault(vehicle, scenario)]
    if not telemetry.checks_pass:
        silent = f"its own pre-arm checks fail in {telemetry.mode_name}"
        reasons.append(telemetry.complaints(since) or silent)
    elif telemetry.origin is None or now - telemetry.position_at > scenario.control.pose_timeout:
        reasons.append("it has no GPS position yet")
    else:
        reasons.append(telemetry.navigation.lost(now) or telemetry.navigation.unsure(now))
    return "; ".join(filter(None, [*reasons, _battery_fault(vehicle, scenario)]))


def _battery_fault(vehicle: Vehicle, scenario: Scenario) -> str:
    telemetry, settings = vehicle.telemetry, scenario.vehicles
    needed = settings.low_battery + BATTERY_RESERVE
    if settings.low_battery and telemetry.battery < needed:
        return f"its battery is at {telemetry.battery:.0%}, under {needed:.0%}"
    if settings.low_voltage and math.isnan(telemetry.voltage):
        return "it does not measure its battery's voltage, which vehicles.low_voltage needs"
    if settings.low_voltage and telemetry.voltage < settings.low_voltage:
        return f"its battery is at {telemetry.voltage:.1f} V, under {settings.low_voltage:g} V"
    if settings.low_battery and not settings.low_voltage and math.isnan(telemetry.battery):
        return (
            "it does not know its battery's charge: set up its battery monitor, or give "
            "vehicles.low_voltage, or set vehicles.low_battery to 0 and watch it yourself"
        )
    return ""


def hopeless(vehicle: Vehicle, scenario: Scenario) -> bool:
    """Say whether a vehicle fails a check that will not pass by itself as it warms up."""
    told = vehicle.telemetry.command_timeout is not None and not vehicle.telemetry.parameters.stale
    lasting = vehicle.fault or vehicle._other_settings
    return bool(lasting or (told and timeout_fault(vehicle, scenario)))


def timeout_fault(vehicle: Vehicle, scenario: Scenario) -> str:
    """Return a complaint if it keeps a velocity for longer than the separation allows for."""
    assert vehicle.telemetry.firmware
    name = vehicle.telemetry.firmware.timeout_parameter
    timeout, allowed = vehicle.telemetry.command_timeout, scenario.vehicles.command_timeout
    if timeout is None:
        return f"it has not told its {name}"
    if stale := vehicle.telemetry.parameters.stale:
        return f"it has not told its {stale[0]} again"
    if timeout <= allowed + 1e-6:  # the parameter is a 32-bit float
        return ""
    return (
        f"{name} is {timeout:g} s, but the separation allows for {allowed:g} s: "
        f"set {name} to {allowed:g} or less, or vehicles.command_timeout to {timeout:g}"
    )


def misplaced(
    row: int, traffic: Traffic, scenario: Scenario, in_turn: np.ndarray | bool = False
) -> str:
    """Return why a vehicle may not take off from where it stands; "" if it may.

    From those with which it goes `in_turn`, it needs no room for the errors of their positions.
    """
    if not traffic.known[row]:
        return "the common frame has no origin yet"
    here, fence = traffic.positions[row], scenario.fence
    low, high = np.array(fence.corners)
    if (here[:2] < low[:2]).any() or (here[:2] > high[:2]).any():
        return f"it stands outside the fence, {here[0]:,.0f} m east and {here[1]:,.0f} m north"
    if fence.has_polygons and (words := hemmed_in(here, scenario)):
        return words
    away = math.dist(here[:2], scenario.formation.centre[:2])
    unfenced = (fence.east, fence.north, fence.polygon) == (Fence().east, Fence().north, None)
    if away > FARTHEST_UNFENCED and unfenced:
        return f"formation.centre is {away:,.0f} m away: if that is meant, give a fence"
    if here[2] + TAKEOFF_HEIGHT > formation_height(scenario, here):
        return (
            f"it stands {here[2]:.1f} m above the origin, and formation.centre must be "
            f"{TAKEOFF_HEIGHT:g} m higher than that"
        )
    distances, needed = _room_to_climb(row, traffic, scenario)
    needed = np.where(in_turn, scenario.formation.safe_distance, needed)
    spare = distances - needed
    if spare[other := int(spare.argmin())] < 0:
        return (
            f"it is {distances[other]:.1f} m from {scenario.names[other]}, "
            f"and needs {needed[other]:.1f} m"
        )
    return ""


def _room_to_climb(row: int, traffic: Traffic, scenario: Scenario) -> tuple[Array, Array]:
    """Return how far each other UAV is from the line of a blind climb, and how far it should be."""
    apart = traffic.positions - traffic.positions[row]
    apart[:, 2] = np.maximum(apart[:, 2] - TAKEOFF_HEIGHT, 0)
    distances = np.where(traffic.known, np.linalg.norm(apart, axis=1), np.inf)
    distances[row] = np.inf
    return distances, scenario.formation.safe_distance + traffic.doubt + traffic.doubt[row]


def wrong_height(row: int, traffic: Traffic, grounds: Array, scenario: Scenario) -> str:
    """Return a complaint if a parked vehicle's height disagrees with the scenario or the others.

    `grounds` has the height of each UAV's spot, or NaN. An error in it stays for the whole flight.
    """
    allowed = scenario.vehicles.uneven_ground
    errors = grounds - [
        expected_ground(scenario, other, place) for other, place in enumerate(traffic.positions)
    ]
    if scenario.terrain:  # the map under a UAV in the air is not that of its spot
        errors[np.abs(traffic.positions[:, 2] - grounds) > TAKEOFF_HEIGHT] = np.nan
    if math.isnan(errors[row]):
        return ""
    other = int(np.nanargmax(np.abs(errors - errors[row])))
    differences = [(errors[row] - errors[other], scenario.names[other])]
    if scenario.origin and scenario.origin.altitude is not None:
        differences.append((errors[row], "origin.altitude says"))
    for metres, what in differences:
        if abs(metres) > allowed:
            return (
                f"by GPS it stands {abs(metres):.1f} m {'higher' if metres > 0 else 'lower'} than "
                f"{what}. If the ground is like that, raise vehicles.uneven_ground from "
                f"{allowed:g} m; if not, restart the autopilot once its GPS has settled"
            )
    return ""
