"""The campaign of random faults, through the air link in memory, with lost grounds and leaders.

    scripts/env python -m benchmarks.network.air_campaign [--faults 300] [--seed 0]

A cut link carries no frames here, so the parts of a split swarm hear nothing of each other. The
promises are those of `flight/judge.py`. The exit status is 1 if one was broken.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from algconn_ros.backbone.monitoring.team_connectivity import reach
from algconn_ros.backbone.plan import Plan
from algconn_ros.formation.parts import part_labels
from algconn_ros.scenario.model import Scenario
from benchmarks.campaign import Result, campaign_scenario, report, well_in_range
from benchmarks.flight.faults import Faults
from benchmarks.flight.judge import NEW_LIMITS, RECONNECTION, Judge
from benchmarks.flight.scenarios import changed
from benchmarks.network.air_model import AirFlight, Computer

FAULTS_PER_FLIGHT = 30
FLIGHTS = ((5, "clean"), (6, "relay"), (8, "fading"), (6, "clean"), (5, "fading"))
TAKEOVER = 10.0
"""Seconds within which a part that has lost its planner must have a new plan."""
TWO_PLANNERS = 5.0


class AirFaults(Faults):
    """The usual faults, and those that only the air link knows."""

    _target: AirFlight

    def strikes(self) -> list[Callable[[Plan], bool]]:
        return [*super().strikes(), *[self._ground, self._leader] * 2, self._air_link]

    def _ground(self, plan: Plan) -> bool:
        if not self._target.radios.ground_on:
            return False
        self._target.set_uav("ground", False)
        self._after(self._random.uniform(2, 40), partial(self._target.set_uav, "ground", True))
        return True

    def _leader(self, plan: Plan) -> bool:
        acting = [each for each in self._target.planners() if each.host.kind == "uav"]
        return bool(acting) and self._silence(acting[0].number)

    def _air_link(self, plan: Plan) -> bool:
        self._target.kill("air_link")
        return True


class AirJudge:
    """Holds each true part to the promises, by the plan of the computer that leads it.

    A part that has no planner with a plan is held to one promise only: to have one by `TAKEOVER`.
    """

    def __init__(self, flight: AirFlight) -> None:
        self.judge = Judge(flight.scenario)
        self.longest_rivalry = self.longest_vacancy = 0.0
        self._flight = flight
        self._rivals_since = self._ground_since = math.inf
        self._vacant_since = np.full(len(flight.uavs), np.inf)

    def step(self, faults: Faults) -> None:
        """Check every promise against the truth, now."""
        flight, judge, now, n = self._flight, self.judge, self._flight.time, len(self._flight.uavs)
        judge.positions(now, flight.fleet.positions)
        judge.commands(now, flight.commands)
        running = np.array(
            ["air_link" in each.nodes and each.host.kind != "team" for each in flight.computers]
        )
        labels = part_labels((flight.ether.delivery > 0) & np.outer(running, running))
        sizes = np.bincount(labels[:n], minlength=len(labels))
        leaders = {
            labels[each.number]: each
            for each in flight.planners()
            if sizes[labels[each.number]] > 1 and _planner(each).plan
        }
        led = np.isin(labels[:n], list(leaders))
        self._watch_planners(labels, vacant=(sizes[labels[:n]] > 1) & ~led)
        if (largest := leaders.get(sizes.argmax())) is None:
            judge.excuse(now)
            return
        weights = np.zeros((n, n))
        for label, leader in leaders.items():
            weights[labels[:n] == label] = _planner(leader).plan.weights[labels[:n] == label]
        plan = _planner(largest).plan
        solid = faults.solid & well_in_range(flight) if judge.fading else faults.up  # type: ignore[arg-type]
        in_force = replace(plan, weights=np.maximum(weights, weights.T))
        judge.links(now, flight.radios.up, led, in_force, solid)
        # New limits can only be known where the ground has been heard.
        self._ground_since = min(self._ground_since, now) if largest is flight.ground else math.inf
        if now - self._ground_since > NEW_LIMITS:
            judge.limits(now, plan)
        judge.power(now, faults.gains, flight.fleet.positions, plan)
        judge.progress(now, plan, self._unfinished(largest, faults) if faults.mended else ())

    def _watch_planners(self, labels: np.ndarray, vacant: np.ndarray) -> None:
        now, planners = self._flight.time, [each.number for each in self._flight.planners()]
        rivals = len(set(labels[planners])) < len(planners)
        self._rivals_since = min(self._rivals_since, now) if rivals else math.inf
        self._vacant_since = np.where(vacant, np.minimum(self._vacant_since, now), np.inf)
        self.longest_rivalry = max(self.longest_rivalry, now - self._rivals_since)
        self.longest_vacancy = max(self.longest_vacancy, now - self._vacant_since.min())
        for words, broken in {
            "two planners in one part": self.longest_rivalry > TWO_PLANNERS,
            "a part had no plan": self.longest_vacancy > TAKEOVER,
        }.items():
            if broken:
                self.judge.violations.setdefault(
                    words, f"{self._flight.scenario.name} at {now:.1f} s"
                )

    def _unfinished(self, leader: Computer, faults: Faults) -> list[str]:
        flight, planner = self._flight, _planner(leader)
        node = (
            leader.nodes["deputy"].placement
            if "deputy" in leader.nodes
            else leader.nodes.get("placement")
        )
        if not (node and node.logic and node.logic.placer.layout):
            return ["a takeover"]
        placer, busy = node.logic.placer, {"a request to the solver": planner.requests.open}
        if not flight.scenario.placement_mode.joins_teams:
            busy["a move"] = placer.elapsed < 0
        elif not placer.layout.coverage.unserved:  # it need not do what it says it cannot
            linked = flight.radios.up & (planner.plan.weights > 0)
            teams, uavs = flight.walkers.positions, flight.fleet.positions
            joined = reach(flight.scenario, teams, uavs, faults.speaking, linked).joined
            busy["a gap between the teams"] = not joined
        return [what for what, is_open in busy.items() if is_open]


def _planner(computer: Computer) -> Any:
    return (computer.nodes.get("planner") or computer.nodes["deputy"].planning).planner


def air_flight(scenario: Scenario, total: int, loss: float = 0.0) -> tuple[Result, AirJudge]:
    """Fly through `total` faults until the flight has settled."""
    flight = AirFlight(changed(scenario, planning={"without_ground": None}), loss)
    # A swarm that has never been given a plan does not start by itself.
    while not all(uav.nodes["air_link"].leadership.plan for uav in flight.uavs):
        flight.step()
    referee = AirJudge(flight)
    judge, faults, end = referee.judge, AirFaults(flight, referee.judge, scenario.seed), math.inf
    while flight.time < end or not (judge.settled or judge.violations):
        faults.advance(flight.time, total)
        flight.step()
        referee.step(faults)
        if faults.counts.total() == total and faults.mended:
            end = min(end, flight.time + 2 * RECONNECTION)
    return Result(judge, faults.counts, faults.never_mended), referee


def main() -> int:
    """Run the campaign."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    args, flown = parser.parse_args(), []
    for number, done in enumerate(range(0, args.faults, FAULTS_PER_FLIGHT)):
        seed = args.seed + number
        uavs, kind = FLIGHTS[seed % len(FLIGHTS)]
        total = min(FAULTS_PER_FLIGHT, args.faults - done)
        flown.append(air_flight(campaign_scenario(uavs, seed, kind), total, 0.1 * (seed // 2 % 2)))
        print(f"seed {seed}: {flown[-1][0].judge.violations or 'no violation'}", flush=True)
    kept = report("air link", [result for result, _ in flown])
    print(f"  two planners in one part     {max(each.longest_rivalry for _, each in flown):.1f} s")
    print(f"  a part without a plan        {max(each.longest_vacancy for _, each in flown):.1f} s")
    return 0 if kept else 1


if __name__ == "__main__":
    raise SystemExit(main())
