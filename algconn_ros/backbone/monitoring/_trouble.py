"""What an operator must know of now. The page's banner and `algconn status` only print this.

It starts from the diagnostics, leaves out what the operator's own landing explains, and puts a
cause before its effects.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.backbone.behaviour._orders import landing_stands
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.messages import Diagnostic, Level, Mode
from algconn_ros.backbone.monitoring._noticed import Noticed
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.words import listed

_WITHOUT = {
    "mission": "No order can be given",
    "planner": "A link that fails will not be replaced",
    "placement": "The UAVs keep their places, and follow no team",
    "tracker": "No UAV's position gets through",
    "mavlink_bridge": "The autopilots get no commands",
}
"""The nodes that a flight needs, and what their silence means. Each agent is judged by its UAV."""


class Finding(NamedTuple):
    """One thing that is wrong."""

    level: Level
    text: str


def silent(state: SwarmState, health: Health, now: float) -> np.ndarray:
    """Return which UAVs are not heard. If a link of one has failed too, a short silence counts."""
    late = state.tracks.ages(now) > state.scenario.control.pose_timeout
    return ~state.tracks.alive(now) | (late & health.failed.any(axis=1))


def ailments(
    state: SwarmState,
    health: Health,
    diagnostics: Sequence[Diagnostic],
    vehicles: Sequence[Any],
    order: int,
    now: float,
    noticed: Noticed,
) -> list[list[Finding]]:
    """Return what is wrong with each UAV. One that lands as it was told is well."""
    diagnosed = next((each.values for each in diagnostics if each.name == "uavs"), {})
    lost, alive, told = silent(state, health, now), state.tracks.alive(now), state.told
    # An agent that has never reported may be of a release that did not.
    unreported, reported = state.unreported(now), state.reported(now)
    stopped = unreported & state._reports.keys()
    found = []
    for row, name in enumerate(state.scenario.names):
        vehicle, own = vehicles[row] if vehicles else None, []
        parked, rule = state.tracks._parked(row), decide(reported[row]) if row in reported else None
        lands = landing_stands(told[row]) and row in state.tracks.duty_reasons
        as_told = lands and alive[row] and (not vehicle or vehicle.phase.ours or parked)
        if lost[row] and not (parked and state._rests(row)):
            # It goes before a split, as its likely cause.
            level = Level.WARN if health.connected or parked else Level.ERROR
            words = f"{name} is silent"
            own.append(Finding(level, words if alive[row] else str(diagnosed.get(name, words))))
        elif row in stopped and not parked:
            own.append(
                Finding(Level.ERROR, f"the agent of {name} does not report: nothing steers it")
            )
        elif name in diagnosed and not as_told:
            own.append(Finding(Level.WARN, str(diagnosed[name])))
        elif row in unreported and not parked:
            own.append(Finding(Level.WARN, f"the agent of {name} does not report"))
        elif lands and rule and rule.behaviour is Behaviour.STOP:
            own.append(Finding(Level.WARN, f"{name} is {rule.behaviour}: {rule.cause}"))
        if row in noticed.not_descending:
            own.append(Finding(Level.WARN, f"{name} should be landing, but is not descending"))
        if vehicle:
            refused = vehicle.answer.order == order != 0 and not vehicle.answer.obeyed
            refusal = [vehicle.answer.words] if refused else []
            own += [Finding(Level.WARN, words) for words in (*refusal, *vehicle.warnings)]
        found.append(own)
    return found


def trouble(
    state: SwarmState,
    diagnostics: Sequence[Diagnostic],
    uavs: Sequence[Sequence[Finding]],
    noticed: Noticed,
) -> list[dict[str, str]]:
    """Return the status's `trouble`: the worst first, and within a level, causes first."""
    found = [
        Finding(Level.ERROR, f"The {node} node is not responding. {_WITHOUT[node]}.")
        for node in _WITHOUT
        if node in noticed.silent_nodes
    ]
    for level in (Level.ERROR, Level.WARN):
        lines = [
            each.text if name in each.text else f"{name}: {each.text}"
            for name, own in zip(state.scenario.names, uavs, strict=True)
            for each in own
            if each.level is level
        ]
        found += [Finding(level, listed(lines, "; "))] if lines else []
    gaps = _gaps(state, noticed)
    found += gaps
    told_above = {"uavs", "teams"} if gaps else {"uavs"}
    # A swarm that lands owes no network, but must still keep its distances.
    landing = state.mode is Mode.LAND or state._heard_mode.resumes_landing
    for each in diagnostics:
        too_close = each.name == "formation" and each.level is Level.ERROR
        if each.name not in told_above and (too_close or not landing):
            found.append(Finding(each.level, each.message))
    if noticed.asks and noticed.rota.launch is not None:
        name = state.scenario.names[noticed.rota.launch]
        words = f"{name} is needed in the air. Check its pack and its pad, and order its take-off."
        found.append(Finding(Level.WARN, words))
    return [
        {"level": "error" if level is Level.ERROR else "warning", "text": text}
        for level, text in sorted(found, key=lambda each: -each.level)
        if level is not Level.OK
    ]


def _gaps(state: SwarmState, noticed: Noticed) -> list[Finding]:
    names = [team.name for team in state.scenario.clusters]
    cut_off = [
        f"{names[row]} has been cut off for {gap.seconds:.0f} s ({gap.cause})"
        for row, gap in noticed.gaps.items()
        if not gap.first
    ]
    waiting = [names[row] for row, gap in noticed.gaps.items() if gap.first]
    lines = [listed(cut_off, "; "), f"not joined yet: {listed(waiting)}" if waiting else ""]
    return [Finding(Level.WARN, line) for line in lines if line]
