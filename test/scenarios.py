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
