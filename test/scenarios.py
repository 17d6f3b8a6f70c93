"""Small scenarios for tests."""

from algconn_ros.files.scenario import scenario_text
from algconn_ros.scenario.changes import validate


def scenario(uavs=6, **sections):
    """Return a still-air scenario with random gains. A proof takes far less than its limit."""
    network = {"method": "auto", "time_limit": 5} | sections.pop("network", {})
    return validate({"uavs": uavs, "network": network, **sections})


def scenario_file(folder, uavs=6, **sections):
    path = folder / "scenario.yaml"
    path.write_text(scenario_text(scenario(uavs, **sections)), encoding="utf-8")
    return path


def line_gains(n, gain=10.0):
    """Return the gains of candidates that form a line."""
    return [[gain * (abs(i - j) == 1) for j in range(n)] for i in range(n)]


def relief_scenario(**changes):
    """Return two teams that one relay joins, from a base whose packs last 200 s."""
    values = {
        "uavs": 3,
        "duration": 160,
        "network": {"time_limit": 0.02},
        "control": {"rate": 5},
        "formation": {"mode": "relay", "centre": [0, 0, 12]},
        "radio": {"curve": [[0, 1], [80, 0.5], [120, 0]]},
        "vehicles": {"endurance": 200, "max_speed": 10},
        "base": {"position": [0, -15], "swap_time": 10},
        "clusters": [{"name": "camp", "position": [0, 0]}, {"name": "far", "position": [160, 0]}],
    }
    for key, value in changes.items():
        values[key] = values.get(key, {}) | value if isinstance(value, dict) else value
    return scenario(**values)
