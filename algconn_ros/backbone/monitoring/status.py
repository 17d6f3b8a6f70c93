"""What an operator sees of the swarm now, as plain data for the live page and `algconn status`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from algconn_ros.backbone.behaviour._conditions import Place
from algconn_ros.backbone.behaviour._table import Behaviour, Rule
from algconn_ros.backbone.messages import LANDED, Diagnostic, Mode
from algconn_ros.backbone.monitoring._noticed import Noticed
from algconn_ros.backbone.monitoring._trouble import ailments, silent, trouble
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV
from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.graph.spectrum import Array

VERSION = 1
NOT_HEARD, ON_THE_GROUND = "not heard", "on the ground"
_NO_AGENT, _NOT_DESCENDING = "agent not heard", "not descending"
_MODES = {Mode.FLY: "flying", Mode.HOLD: "holding", Mode.LAND: "landing"}


def status(
    state: SwarmState,
    health: Health,
    diagnostics: Sequence[Diagnostic],
    vehicles: Sequence[Any],
    order: int,
    now: float,
    landed: Mapping[int, bool] | None = None,
    noticed: Noticed | None = None,
) -> dict[str, Any]:
    """Return the status; docs/operate.md describes its keys. No number in it is NaN or infinite.

    `vehicles` are the autopilots' states, if there are any, and `order` the last order's number.
    `landed` says, for the rows whose height cannot tell, whether each is on the ground.
    """
    scenario, plan, names = state.scenario, state.plan, state.scenario.names
    noticed = noticed or Noticed()
    found = ailments(state, health, diagnostics, vehicles, order, now, noticed)
    uavs = _uavs(state, health, vehicles, now, landed or {}, noticed)
    for uav, each in zip(uavs, found, strict=True):
        uav["warnings"] = [ailment.text for ailment in each]
    # One that is switched off on its pad is silent, and on the ground all the same.
    down = all(
        uav["state"] == ON_THE_GROUND or state.tracks._parked(row) for row, uav in enumerate(uavs)
    )
    return {
        "format": "algconn-status",
        "version": VERSION,
        "scenario": scenario.name,
        "mode": state.mode.name.lower(),
        "state": ON_THE_GROUND if down else _MODES[state.mode],
        "order": order,
        "connected": health.connected,
        "lambda2": _number(health.lambda2),
        "consensus_error": _number(health.consensus_error),
        "closest_pair": _number(health.closest_pair),
        "power": _number(health.power),
        "max_power": plan and plan.max_power,
        "plan": plan and {"revision": plan.revision, "reason": plan.reason},
        "links": _links(health.live, names),
        "failed_links": _links(health.failed, names),
        "uavs": uavs,
        "teams": _teams(state, health, noticed),
        "teams_joined": health.teams.joined,
        "relief": _relief(noticed, uavs) if scenario.base else None,
        "trouble": trouble(state, diagnostics, found, noticed),
    }


def _teams(state: SwarmState, health: Health, noticed: Noticed) -> list[dict[str, Any]]:
    listed = []
    for row, team in enumerate(state.scenario.clusters):
        uav, gap = health.teams.serving[row], noticed.gaps.get(row)
        listed.append(
            {
                "name": team.name,
                "position": _numbers(health.team_positions[row].tolist()),
                "served_by": None if uav == NO_UAV else state.scenario.names[uav],
                "cut_off_for": gap and _number(gap.seconds),
                "cause": gap and gap.cause,
            }
        )
    return listed


def _relief(noticed: Noticed, uavs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    launch = noticed.rota.launch
    return {
        "launch": None if launch is None else uavs[launch]["name"],
        "returning": [uav["name"] for uav in uavs if uav["state"] == Behaviour.RETURN],
        "shortage": noticed.rota.shortage or None,
    }


def _uavs(
    state: SwarmState,
    health: Health,
    vehicles: Sequence[Any],
    now: float,
    landed: Mapping[int, bool],
    noticed: Noticed,
) -> list[dict[str, Any]]:
    scenario, tracks, positions = state.scenario, state.tracks, health.positions
    ages, ground = tracks.ages(now).tolist(), state.links.paths.ground
    alive = ~silent(state, health, now)
    below = ground.height(positions) if ground else [uav.origin[2] for uav in scenario.uavs]
    heights = (positions[:, 2] - below).tolist()
    velocities = tracks._motion(now)[1].tolist()
    off_place = [math.hypot(*each) for each in (positions - health.setpoints).tolist()]
    rules, reported, traffic = state.decisions(now), state.reported(now), tracks.traffic(now)
    assert traffic.spread is not None
    unreported, listed = state.unreported(now), []
    for row, name in enumerate(scenario.names):
        known, vehicle = math.isfinite(ages[row]), vehicles[row] if vehicles else None
        down = landed.get(row, heights[row] < LANDED) or rules[row].behaviour is Behaviour.PARKED
        rule, fresh = rules[row], ages[row] <= scenario.control.pose_timeout
        doing = _doing(None if row in unreported else rule, down, vehicle)
        if doing == Behaviour.LAND and row in noticed.not_descending:
            doing = _NOT_DESCENDING
        uav: dict[str, Any] = {
            "name": name,
            "state": doing if alive[row] else NOT_HEARD,
            "behaviour": rule.behaviour.value if row in reported else None,
            "cause": rule.cause if row in reported else None,
            "kept_clear": _number(traffic.spread[row])
            if traffic.known[row] and not alive[row]
            else None,
            "silent_for": _number(ages[row]),
            "position": _numbers(positions[row].tolist()) if known else None,
            "height": _number(heights[row]) if known else None,
            "speed": _number(math.hypot(*velocities[row])) if fresh else None,
            "climb": _number(velocities[row][2]) if fresh else None,
            "off_place": _number(off_place[row]) if alive[row] else None,
            "battery": _number(state._charges.get(row, vehicle.battery if vehicle else math.nan)),
            "rests": state._rests(row),
            "voltage": vehicle and _number(vehicle.voltage),
            "link_delay": vehicle and _number(vehicle.link_delay),
            "answer": vehicle.answer._asdict() if vehicle and vehicle.answer.order else None,
        }
        listed.append(uav)
    return listed


def _doing(rule: Rule | None, down: bool, vehicle: Any) -> str:
    """Return what a UAV that is heard does. An autopilot's own word goes first."""
    if vehicle and vehicle.phase != Behaviour.SERVE:
        return str(vehicle.phase)
    if down and not vehicle:
        return ON_THE_GROUND
    if rule is None:
        return _NO_AGENT
    unplaced = not {Place.NONE, Place.UNKNOWN}.isdisjoint(rule.when)
    return "waiting for a plan" if unplaced else rule.behaviour.value


def _links(weights: Array, names: Sequence[str]) -> list[list[Any]]:
    return [[names[i], names[j], _number(weights.item(i, j))] for i, j in edges_of(weights)]


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None


def _numbers(values: Sequence[float]) -> list[float]:
    return [round(value, 2) for value in values]
