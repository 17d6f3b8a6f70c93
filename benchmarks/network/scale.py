"""The air link's traffic in large swarms, and its false failures, with real frames in memory."""

from random import Random
from typing import Any

import numpy as np

from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.transceiver import FRAME_SECONDS, Transceiver
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import sunflower
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.rehearsal._ether import Ether, ModelRadio
from benchmarks.flight.scenarios import changed

SWARMS = {"swarm25": (400.0, 100.0), "swarm50": (150.0,)}
"""The radio ranges (m) at which each is flown. At 400 m, nearly all hear each other."""


def traffic(name: str, radio_range: float, loss: float = 0.0) -> dict[str, Any]:
    """Return the kbit/s of all hosts together, while an evenly spread swarm forms up."""
    scenario = load_scenario(name, {"time_limit": 0.05})
    flight = AirFlight(
        changed(scenario, simulation={"events": (), "radio_range": radio_range}),
        loss,
        without=("monitor", "router"),
    )
    spread = sunflower(len(scenario.uavs))
    flight.fleet.positions[:, :2] = spread * scenario.formation.radius / np.linalg.norm(spread[-1])
    flight.fly(4)
    return {
        "kbit": round(flight.kbit_a_second(3)),
        "share_in_range": round(float((flight.ether.delivery > 0).mean()), 2),
        "planned": len(flight.plan.members) if flight.plan else 0,
    }


def false_failures(loss: float, hours: float = 3.0) -> float:
    """Return how often in an hour either end calls one lossy link down."""
    roster, ether, failures = Roster(load_scenario("mesh")), Ether(2, 0), 0
    ether.delivery[:] = 1 - loss
    ends = [
        Transceiver(roster, host, ModelRadio(ether, host), None, Random(host)) for host in (0, 1)
    ]
    for end in ends:
        end.gossip.body = lambda now: b""  # type: ignore[method-assign]
    was_up = False
    for now in np.arange(0, 3600 * hours, FRAME_SECONDS).tolist():
        for end in ends:
            end.send(now)
        for end in ends:
            end.receive(now + FRAME_SECONDS / 2)
        is_up = all(end.shares(now + FRAME_SECONDS).any() for end in ends)
        failures, was_up = failures + (was_up and not is_up), is_up
    return round(failures / hours, 2)


def measure() -> dict[str, Any]:
    """Return the figures of docs/network.md that come from the model."""
    figures: dict[str, Any] = {
        f"{name} at {metres:g} m": traffic(name, metres)
        for name in SWARMS
        for metres in SWARMS[name]
    }
    return figures | {"false failures an hour, 30 % lost": false_failures(0.3)}
