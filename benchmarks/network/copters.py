"""Four ArduCopters on a shared channel, each with its own computer, lose the ground for good.

It needs `arducopter` on the PATH, and is judged by that simulator's truth.
"""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.airlink.keys import write_key
from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.routing.emulation import air
from algconn_ros.routing.emulation.layout import INTERFACE, addressed, host_names
from benchmarks.flight.arducopter import FIELD, ArduCopter
from benchmarks.flight.rig import Launched
from benchmarks.flight.scenarios import changed
from benchmarks.flight.sitl import field_of
from benchmarks.flight.trial import SPOTS
from benchmarks.flight.waiting import wait_for

WITHOUT_GROUND = 30.0
FOLDER = Path("/run")
"""The isolated mesh has one of its own."""
ALGCONN = (sys.executable, "-m", "algconn_ros")


def _copter_on_its_host(row: int, spot: Sequence[float], folder: Path) -> ArduCopter:
    air.enter(f"uav{row + 1}")
    copter = ArduCopter(row, spot, folder)
    wait_for(lambda: copter.serve(time.monotonic()) or copter.latest, "the pilot's link")  # type: ignore[func-returns-value]
    return copter


def measure() -> dict[str, Any]:
    """Take off on the ground's order, form up, kill the ground, and watch until all have landed."""
    routing = {"transport": "broadcast", "key_file": str(FOLDER / "swarm.key")}
    scenario = changed(
        load_scenario("mavlink"),
        duration=0,
        origin=dict(zip(("latitude", "longitude", "altitude"), FIELD, strict=True)),
        routing=routing,
        planning={"without_ground": WITHOUT_GROUND},
    )
    scenario = addressed(scenario)
    air.build(names := host_names(scenario), INTERFACE)
    air.share_channel(len(names), 2)
    air.Air().set(0.5 * (1 - np.eye(len(names))))
    write_key(FOLDER / "swarm.key")
    (FOLDER / "s.yaml").write_text(scenario_text(scenario), encoding="utf-8")

    def up(host: str, *words: str) -> Launched:
        command = [*ALGCONN, "up", f"scenario:={FOLDER}/s.yaml", "record:=none", *words]
        launched = Launched([*air.on(host), *command], 0)
        stack.callback(lambda: print(f"--- {host}\n{launched.output}", file=sys.stderr))
        return launched

    with ExitStack() as stack:
        field = stack.enter_context(field_of(_copter_on_its_host, SPOTS, FOLDER))
        uavs = [up(name, "role:=agent", f"uav:={name}") for name in scenario.names]
        ground = up("ground", "role:=ground")
        takeoff = [*air.on("ground"), *ALGCONN, "takeoff"]
        wait_for(lambda: not subprocess.call(takeoff, stdout=sys.stderr), "the take-off", 150)
        wait_for(lambda: "in formation" in ground.output, "the formation", 120)
        farthest = _from_home(field.track[-1][1]).max()
        for process in ground.children().values():
            process.kill()
        ground.process.kill()
        killed = time.monotonic()
        wait_for(lambda: not any(copter.armed for copter in field.copters), "the landing", 400)
        track = [at for _, at in field.track if np.isfinite(at).all()]
        return {
            "closest_pair": round(min(map(closest_pair, track)), 2),
            "safe_distance": scenario.formation.safe_distance,
            "from_home_at_the_kill": round(float(farthest), 1),
            "from_home_at_the_end": round(float(_from_home(track[-1]).max()), 1),
            "landed_after_seconds": round(time.monotonic() - killed),
            "took_over": [
                name
                for name, uav in zip(scenario.names, uavs, strict=True)
                if f"{name} plans" in uav.output
            ],
            "exit_statuses": [uav.stop() for uav in uavs],
        }


def _from_home(positions: np.ndarray) -> np.ndarray:
    return np.linalg.norm(positions[:, :2] - SPOTS, axis=1)
