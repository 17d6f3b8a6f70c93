"""The health in words, for /diagnostics (REP 107)."""

from dataclasses import dataclass, field
from enum import IntEnum

from algconn_ros.backbone.health import Health
from algconn_ros.backbone.picture import Picture


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


@dataclass(frozen=True)
class Finding:
    """The state of one concern."""

    name: str
    level: Level
    message: str
    values: dict[str, object] = field(default_factory=dict)


def findings(picture: Picture, health: Health, now: float) -> list[Finding]:
    """Return one finding each on the UAVs, the links and the formation."""
    return [_uavs(picture, now), _links(picture, health), _formation(picture, health)]


def _uavs(picture: Picture, now: float) -> Finding:
    scenario = picture.scenario
    alive, reporting = picture.tracks.alive(now), picture.links.reporting(now)
    silent: dict[str, object] = {}
    for uav, posing, linking in zip(scenario.uavs, alive, reporting, strict=True):
        if not (posing and linking):
            topic = scenario.vehicles.topic(uav, "gains" if posing else "pose")
            silent[uav.name] = f"nothing from {uav.name} on /{topic.lstrip('/')}"
    if not silent:
        return Finding("uavs", Level.OK, f"all {len(alive)} heard")
    more = f"; and {len(silent) - 3} more" if len(silent) > 3 else ""
    message = "; ".join(map(str, list(silent.values())[:3])) + more
    return Finding("uavs", Level.WARN if alive.any() else Level.ERROR, message, silent)


def _links(picture: Picture, health: Health) -> Finding:
    values: dict[str, object] = {"lambda2": health.lambda2, "revision": health.revision}
    if picture.plan is None:
        return Finding("links", Level.WARN, "no plan yet", values)
    if not health.connected:
        return Finding("links", Level.ERROR, "the backbone is split", values)
    if picture.plan.relaxed:
        message = f"connected, but cannot keep {', '.join(picture.plan.relaxed)}"
        return Finding("links", Level.WARN, message, values)
    return Finding("links", Level.OK, "connected", values)


def _formation(picture: Picture, health: Health) -> Finding:
    values: dict[str, object] = {
        "mode": picture.mode.name.lower(),
        "consensus_error": health.consensus_error,
        "closest_pair": health.closest_pair,
        "power": health.power,
        "clusters_served": ", ".join(health.clusters_served),
    }
    if health.closest_pair < picture.scenario.formation.safe_distance:
        return Finding("formation", Level.ERROR, "two UAVs are inside the safe distance", values)
    if picture.reference is None:
        return Finding("formation", Level.WARN, "no formation yet", values)
    if picture.reference.shortfall:
        return Finding("formation", Level.WARN, picture.reference.shortfall, values)
    if picture.plan and picture.plan.max_power and health.power > picture.plan.max_power:
        return Finding("formation", Level.WARN, "the links use more than the power limit", values)
    return Finding("formation", Level.OK, "within the limits", values)
