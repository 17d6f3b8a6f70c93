"""One relief with every node as a real process, judged by the simulator's own poses.

scripts/env python -m benchmarks.relief [--sim gazebo|builtin] [--speed 2]
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from algconn_ros.msg import Swarm

from algconn_ros.files.bag.reader import read_flight
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import coordinates, enter_own_network, flying

RANGE = 120.0
SCENARIO = {
    "uavs": 2,
    "duration": 100,
    "formation": {"mode": "relay", "centre": [0, 0, 12]},
    "radio": {"curve": [[0, 1], [80, 0.5], [RANGE, 0]]},
    "vehicles": {"endurance": 170},
    "base": {"position": [60, -15], "swap_time": 10},
    "clusters": [{"name": "camp", "position": [0, 0]}, {"name": "far", "position": [160, 0]}],
}
"""One relay joins the teams, and its pack is so small that it is relieved after a minute."""


def fly(folder: Path, sim: str, speed: float) -> dict[str, Any]:
    """Fly from the first take-off to the last landing, and return the figures."""
    (path := folder / "relief.yaml").write_text(json.dumps(SCENARIO), "utf-8")
    given: dict[str, Any] = {"sim": sim, "gui": False, "speed": speed, "duration": "scenario"}
    with flying(scenario=path, record=folder, **given) as flight:
        truths = flight.probe.watch(Swarm, topics.TRUTH)
        flight.before_take_off(lambda: truths)
        status = flight.launched.process.wait(600)
    positions = np.array([coordinates(each.positions) for each in truths])
    teams = np.array([[*team.position, 0] for team in flight.scenario.clusters])
    farther = np.linalg.norm(positions[:, :, None] - teams, axis=3).max(axis=2)
    on_station = (farther < RANGE) & (positions[..., 2] > 8)
    [joined] = on_station.any(axis=1).nonzero()
    events = read_flight(folder).events
    return {
        "exit_status": status,
        "on_station": on_station.any(axis=0).tolist(),
        "joined": len(joined) / (joined[-1] - joined[0] + 1),
        "reliefs": [event.text for event in events if "has taken over" in event.text],
        "closest_pair": min(map(closest_pair, positions)),
        "off_pad": float(np.linalg.norm(positions[-1] - positions[0], axis=1).max()),
        "warnings": [event.text for event in events if event.kind in ("warning", "failure")],
    }


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sim", choices=("gazebo", "builtin"), default="gazebo")
    parser.add_argument("--speed", type=float, default=2.0)
    args = parser.parse_args()
    enter_own_network()
    with tempfile.TemporaryDirectory() as folder:
        for name, value in fly(Path(folder), args.sim, args.speed).items():
            print(f"{name:<14}{value}")


if __name__ == "__main__":
    main()
