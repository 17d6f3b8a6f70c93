"""The settings on which all computers of a swarm must agree, as one number that they can send."""

import zlib

from algconn_ros.scenario.model import Scenario
from algconn_ros.words import listed

_MOTION = ("max_speed", "max_acceleration", "lags", "accelerations", "command_timeout")
"""Each UAV's avoidance counts on the others braking as these say."""
_DECIMALS = 7
"""A centimetre, in degrees. Two processors may differ in the last digits of a computed value."""
BITS = 8
"""For each group of settings. One more byte covers all of them, so one change in 65,536 passes."""


def _groups(scenario: Scenario) -> dict[str, object]:
    vehicles, terrain = scenario.vehicles, scenario.terrain
    teams = [team.name for team in scenario.clusters]
    return {
        "the UAVs, the teams or gains.reported": (scenario.names, teams, scenario.gains.reported),
        "formation.centre, base.position or an origin": (
            scenario.formation.centre,
            scenario.origin and scenario.origin.model_dump(),
            [uav.origin for uav in scenario.uavs],
            scenario.base and scenario.base.position,
        ),
        "the fence or the terrain": (
            scenario.fence.model_dump(),
            terrain and terrain.model_dump(exclude={"file"}),  # each computer has its own path
        ),
        "formation.safe_distance or the vehicles' limits": (
            scenario.formation.safe_distance,
            (vehicles.position_error, vehicles.endurance, vehicles.reserve),
            scenario.control.pose_timeout,
            [getattr(vehicles, name) for name in _MOTION],
        ),
    }


def fingerprint(scenario: Scenario) -> int:
    """Return a number over 0 that differs where the geometry or the safety settings do."""
    groups = _rounded(list(_groups(scenario).values()))
    assert isinstance(groups, list)
    sums = [zlib.crc32(repr(each).encode()) % 2**BITS for each in (*groups, groups)]
    return int.from_bytes(bytes(sums), "little") or 1


def differences(scenario: Scenario, other: int) -> str:
    """Return, in words, the settings in which a scenario with the `other` fingerprint differs."""
    changed = fingerprint(scenario) ^ other
    names = [name for n, name in enumerate(_groups(scenario)) if (changed >> BITS * n) % 2**BITS]
    return listed(names, "; ") if names else "its geometry or its safety settings"


def _rounded(value: object) -> object:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return round(value, _DECIMALS) + 0.0 if isinstance(value, int | float) else value
