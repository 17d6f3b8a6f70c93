"""The fault campaign against real processes, judged by the plans and the simulator's truth."""

import math
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from algconn_ros.msg import Swarm
from geometry_msgs.msg import TwistStamped

from algconn_ros.files.scenario import scenario_text
from algconn_ros.graph.spectrum import Array
from algconn_ros.nodes.interfaces.topics import TRUTH
from algconn_ros.rehearsal._faults import Faults
from algconn_ros.rehearsal._judge import RECONNECTION, Judge
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.rig import flying


def run(scenario: Scenario, judge: Judge, total: int) -> Counter[str]:
    """Fly through `total` faults until the last is mended, and return their kinds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "campaign.yaml")
        path.write_text(scenario_text(scenario), encoding="utf-8")
        with flying(scenario=path) as flight:
            truths = flight.probe.watch(Swarm, TRUTH)
            commands = [
                flight.probe.watch(TwistStamped, f"{name}/cmd_vel") for name in scenario.names
            ]
            flight.until(lambda health: health.connected and truths, "the first plan")
            faults, end = Faults(flight, judge, scenario.seed), math.inf
            while flight.time < end:
                faults.advance(flight.time, strike=faults.counts.total() < total)
                time.sleep(0.02)
                now, plan = flight.time, flight.plan
                assert plan is not None
                judge.links(now, faults.up, faults.speaking, plan.weights, faults.up)
                judge.limits(now, plan)
                judge.progress(now, plan)
                positions = np.array([xyz(point) for point in truths[-1].positions])
                judge.positions(now, positions)
                judge.power(now, faults.constants, faults.up, positions, plan)
                for queue in commands:
                    while queue:
                        judge.commands(now, xyz(queue.popleft().twist.linear))
                if faults.counts.total() == total and faults.mended:
                    end = min(end, now + 2 * RECONNECTION)
    return faults.counts


def xyz(vector: Any) -> Array:
    """Return a point or vector message as an array."""
    return np.array([vector.x, vector.y, vector.z])
