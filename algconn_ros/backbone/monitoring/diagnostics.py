"""The health in words, for /diagnostics (REP 107)."""

import math
from collections.abc import Sequence

from algconn_ros.backbone.behaviour._conditions import Ground, Others, Position
from algconn_ros.backbone.behaviour._table import decide
from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.monitoring.event_log import _split_in_words, _unreached
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.monitoring.team_connectivity import named_groups
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.relief._messages import Rota
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.tracks import LARGEST_ERROR
from algconn_ros.formation._power_margins import POWER_SHARE
from algconn_ros.words import listed

POWER_WARNING = "the links are at the power limit, or use more"
_UNASKED = {*Ground, *Others, Position.LATE, Position.JUMPED}
"""The conditions that keep a UAV from its place, and that only its agent can tell of."""


def diagnose(picture: SwarmState, health: Health, now: float) -> list[Diagnostic]:
    """Return one finding each on the UAVs, the links, the formation and any teams."""
    found = [_uavs(picture, now), _links(picture, health, now), _formation(picture, health)]
    return found + ([_teams(picture, health, now)] if picture.scenario.clusters else [])


def at_power_limit(plan: Plan | None, health: Health) -> bool:
    """Say whether to warn of the power. While the planner restarts, nobody else can."""
    return bool(plan and plan.max_power and health.power > POWER_SHARE * plan.max_power)


def _relief(rota: Rota, names: Sequence[str]) -> Diagnostic:
    """Return the finding on the aircraft and the packs of a base."""
    if rota.shortage:
        return Diagnostic("relief", Level.WARN, rota.shortage)
    if rota.launch is not None:
        return Diagnostic("relief", Level.OK, f"{names[rota.launch]} is to take off")
    return Diagnostic("relief", Level.OK, "no gap is foreseen")


def _uavs(picture: SwarmState, now: float) -> Diagnostic:
    scenario = picture.scenario
    alive, reporting = picture.tracks.alive(now).tolist(), picture.links.reporting(now).tolist()
    silent: dict[str, object] = {}
    reported, unreported = picture.reported(now), picture.unreported(now)
    for row, (uav, posing, linking) in enumerate(zip(scenario.uavs, alive, reporting, strict=True)):
        if picture._rests(row) and (posing or picture.tracks._parked(row)):
            continue  # a parked one is switched off for its swap
        if posing and row in picture.tracks.duty_reasons:
            silent[uav.name] = f"{uav.name} is not serving: {picture.tracks.duty_reasons[row]}"
        elif not (posing and linking):
            topic = scenario.vehicles.topic(uav, "gains" if posing else "pose")
            what = (
                f"the radio of {uav.name} is silent: no report"
                if posing
                else f"{uav.name} is silent: no pose"
            )
            silent[uav.name] = f"{what} comes on /{topic.lstrip('/')}"
        elif row in unreported:
            silent[uav.name] = (
                f"the agent of {uav.name} does not report: it has stopped, or is of release 0.3.0"
            )
        elif row in reported and _UNASKED.intersection((rule := decide(reported[row])).when):
            silent[uav.name] = f"{uav.name} is {rule.behaviour}: {rule.cause}"
        elif picture.reference and row in picture.reference.stuck:
            silent[uav.name] = f"{uav.name} does not fly to its place"
        elif picture.tracks.errors[row] >= LARGEST_ERROR:
            silent[uav.name] = f"{uav.name}'s position is off by {LARGEST_ERROR:g} m or more"
    if not silent:
        return Diagnostic("uavs", Level.OK, f"all {len(alive)} heard")
    message = listed(list(map(str, silent.values())), "; ")
    return Diagnostic("uavs", Level.WARN if any(alive) else Level.ERROR, message, silent)


def _links(picture: SwarmState, health: Health, now: float) -> Diagnostic:
    values: dict[str, object] = {"lambda2": health.lambda2, "revision": health.revision}
    values |= {"reported_lambda2": health.reported_lambda2, "noise_db": health.noise_db}
    if picture.plan is None:
        return Diagnostic("links", Level.WARN, "no plan yet", values)
    if not picture.tracks.serving(now).any() and picture.tracks.alive(now).any():
        return Diagnostic("links", Level.WARN, "no UAV is serving", values)
    if not health.connected:
        unreached = _unreached(health.live, picture.tracks.serving(now).nonzero()[0].tolist())
        words = _split_in_words(picture.scenario.names, unreached)
        return Diagnostic("links", Level.ERROR, words, values)
    if picture.plan.relaxed:
        message = f"connected, but cannot keep {', '.join(picture.plan.relaxed)}"
        return Diagnostic("links", Level.WARN, message, values)
    return Diagnostic("links", Level.OK, "connected", values)


def _formation(picture: SwarmState, health: Health) -> Diagnostic:
    values: dict[str, object] = {
        "mode": picture.mode.name.lower(),
        "consensus_error": health.consensus_error,
        "closest_pair": health.closest_pair,
        "power": health.power,
        "clusters_served": ", ".join(health.clusters_served),
    }
    if health.closest_pair < picture.scenario.formation.safe_distance:
        return Diagnostic("formation", Level.ERROR, "two UAVs are inside the safe distance", values)
    if picture.reference is None:
        return Diagnostic("formation", Level.WARN, "no formation yet", values)
    troubles = [POWER_WARNING] * at_power_limit(picture.plan, health)
    if picture.reference.shortfall and not picture.reference.cautious:
        troubles.append(picture.reference.shortfall)
    if troubles:
        return Diagnostic("formation", Level.WARN, "; ".join(troubles), values)
    return Diagnostic(
        "formation", Level.OK, picture.reference.shortfall or "within the limits", values
    )


def _teams(picture: SwarmState, health: Health, now: float) -> Diagnostic:
    clusters, reference = picture.scenario.clusters, picture.reference
    values: dict[str, object] = {
        "lambda2": health.teams.lambda2,
        "joined_share": health.teams_joined_share,
        "groups": " | ".join(
            ", ".join(group) for group in named_groups(clusters, health.teams.groups)
        ),
    }
    if silences := picture.teams.silences(now):
        words = [
            f"nothing from {clusters[row].name} on /{str(clusters[row].pose_topic).lstrip('/')}"
            + (f" for {seconds:.0f} s" if math.isfinite(seconds) else "")
            for row, seconds in silences.items()
        ]
        sought = picture.scenario.placement_mode.joins_teams
        cure = "the relays look for it" if sought else "it is taken to stay where it was"
        message = f"{listed(words, '; ')}; {cure}"
        return Diagnostic("teams", Level.WARN, message, values)
    if health.teams.joined:
        return Diagnostic("teams", Level.OK, "all joined", values)
    if not picture.scenario.placement_mode.joins_teams:
        return Diagnostic("teams", Level.OK, "served in turn", values)
    left_out = reference.shortfall if reference else ""
    return Diagnostic("teams", Level.WARN, left_out or "not all joined yet", values)
