"""A relief between two ArduCopters, whose firmware drains and reports their batteries."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from algconn_ros.msg import Swarm
from algconn_ros.srv import Command

from algconn_ros.autopilot.states import Phase
from algconn_ros.backbone.topics import COMMAND
from algconn_ros.nodes.mavlink_bridge import LAND
from benchmarks.flight.arducopter import ArduCopter
from benchmarks.flight.beliefs import _swarm_of
from benchmarks.flight.sitl import field_of
from benchmarks.flight.trial import Figures, Trial, flying_mavlink
from benchmarks.flight.waiting import wait_for

RANGE, TEAMS = 120.0, np.array([[-85.0, 115.0, 0.0], [85.0, 115.0, 0.0]])
"""One relay joins the teams, but none that is within 25 m of the base."""
PADS = ((0, 0), (0, 16))
ENDURANCE, MILLIAMP_HOURS = 360.0, 2800
"""The simulated quadrotor draws about 28 A in hover."""
REQUEST = r"algconn takeoff --uav (\w+)"


def relief(folder: Path) -> Figures:
    """One relay serves until the log asks for the other. The operator confirms, and they swap."""
    sections = _swarm_of(2) | {
        "radio": {"curve": [(0, 1.0), (80, 0.5), (RANGE, 0.0)]},
        "formation": {"mode": "relay", "centre": (0, 0, 25)},
        "fence": {"east": (-150, 150), "north": (-50, 200), "altitude": (5, 60)},
        "vehicles": {"max_speed": 12, "endurance": ENDURANCE},
        "base": {"position": (0, 8)},
        "clusters": [
            {"name": name, "position": place[:2].tolist()}
            for name, place in zip(("camp", "team"), TEAMS, strict=True)
        ],
    }
    with (
        field_of(partial(ArduCopter, BATT_CAPACITY=MILLIAMP_HOURS), PADS, folder) as field,
        flying_mavlink(folder, ArduCopter, **sections) as flight,
    ):
        trial, copters = Trial(field, flight), field.copters
        with trial.stage("first relay"):
            wait_for(lambda: "is needed in the air" in flight.launched.output, "a request", 200)
            wait_for(partial(_says_takeoff, trial), "a take-off", 300)
            wait_for(lambda: _joins(field.track[-1][1]), "a relay between the teams", 300)
        first, looks = len(field.track), len(trial.swarms)
        with trial.stage("relief"):
            asked = wait_for(lambda: re.findall(REQUEST, flight.launched.output), "a request", 600)
            fresh = flight.scenario.names.index(asked[0])
            flight.fly(10)  # time to arm, if it were to do that unasked
            armed_unasked = copters[fresh].armed
            trial.order("takeoff", fresh)
            wait_for(lambda: not copters[1 - fresh].armed, "the tired one to land", 600)
        track, swarms = field.track[first:], list(trial.swarms)[looks:]
        tired = copters[1 - fresh]
        with trial.stage("landing"):
            trial.call(LAND)
            trial.until(Phase.GROUND)
        statuses = (each for _, each in tired.tap.messages if each.get_type() == "SYS_STATUS")
        return trial.figures | {
            "armed_unasked": int(armed_unasked),
            "joined": float(np.mean([_joins(at) for _, at in track])),
            "joined_by_the_monitor": float(np.mean([_both_served(each) for each in swarms])),
            "seconds": round(track[-1][0] - track[0][0]),
            "charge_left": list(statuses)[-1].battery_remaining / 100,
            "off_pad": round(float(np.linalg.norm(tired.truth[:2] - PADS[1 - fresh])), 1),
        }


def _says_takeoff(trial: Trial) -> bool:
    """Give the order, as an operator would until the checks pass, and say whether one has armed."""
    trial.flight.probe.call(Command, COMMAND.name, command="takeoff", uav="")
    trial.flight.fly(10)
    return any(each.armed for each in trial.copters)


def _both_served(swarm: Swarm) -> bool:
    return sum(map(bool, swarm.serving)) == len(TEAMS)


def _joins(positions: np.ndarray) -> bool:
    """Say whether some copter is truly in range of both teams."""
    return bool((np.linalg.norm(positions[:, None] - TEAMS, axis=2) < RANGE).all(axis=1).any())
