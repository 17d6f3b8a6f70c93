"""The MAVLink vehicles in words, for /diagnostics."""

import math

from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.backbone.messages import Diagnostic, Level


def findings(fleet: MavlinkFleet, now: float) -> list[Diagnostic]:
    """Return one finding for each vehicle, under its name."""
    listed = []
    for row in fleet.rows:
        vehicle, uav = fleet.vehicles[row], fleet.scenario.uavs[row]
        telemetry, state = vehicle.telemetry, vehicle.state(now)
        resting_spare = uav.spare and not (state.phase.ours or state.airborne or vehicle.fault)
        level = Level.WARN if state.reason and not resting_spare else Level.OK
        message = state.reason or str(state.phase)
        if vehicle.fault or (state.airborne and vehicle.hindrance(now)):
            level = Level.ERROR
        elif vehicle.link_trouble and vehicle.link_trouble not in message:
            level, message = Level.WARN, f"{message}; {vehicle.link_trouble}"
        elif state.warnings and state.airborne:
            level, message = Level.WARN, "; ".join([message, *state.warnings])
        values: dict[str, object] = {
            "connection": uav.connection,
            "system_id": telemetry.system,
            "firmware": telemetry.firmware.name if telemetry.firmware else "",
            "mode": telemetry.mode_name,
            "armed": telemetry.armed,
            "battery": "unknown" if math.isnan(state.battery) else f"{state.battery:.0%}",
            "voltage": round(state.voltage, 1),
            "round_trip": round(state.link_delay, 2),
            "command_timeout": telemetry.command_timeout,
        }
        listed.append(Diagnostic(vehicle.name, level, message, values))
    return listed
