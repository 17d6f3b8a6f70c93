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

import numpy as np

from algconn_ros.backbone.monitoring.team_connectivity import reach
from algconn_ros.backbone.plan import Plan
from algconn_ros.formation.parts import part_labels
from algconn_ros.scenario.model import Scenario
from benchmarks.campaign import Result, campaign_scenario, report, well_in_range
from benchmarks.flight.faults import Faults
from benchmarks.flight.judge import RECONNECTION, Judge
from benchmarks.flight.scenarios import changed
from benchmarks.network.air_model import AirFlight, Computer

FAULTS_PER_FLIGHT = 30
FLIGHTS = ((5, "clean"), (6, "relay"), (8, "fading"), (6, "clean"), (5, "fading"))
TAKEOVER = 10.0
"""Seconds within which a part that has lost its planner must have a new plan."""
HANDOVER = 3.0
"""Seconds for a planner that takes over from a living one to hear the swarm."""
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
    """Holds each true part to the promises, by the plan that its own UAVs have been given."""

    def __init__(self, flight: AirFlight) -> None:
        self.judge = Judge(flight.scenario)
        self.longest_rivalry = 0.0
        self._flight = flight
        self._rivals_since = self._ground_since = math.inf
        self._leaders: dict[int, int | None] = {}

    def step(self, faults: Faults) -> None:
        """Check every promise against the truth, now."""
        flight, judge, now = self._flight, self.judge, self._flight.time
        running = np.array(
            ["air_link" in each.nodes and each.host.kind != "team" for each in flight.computers]
        )
        labels = part_labels((flight.ether.delivery > 0) & np.outer(running, running))
        parts = [
            [each for each in flight.uavs if labels[each.number] == label] for label in set(labels)
        ]
        parts = sorted((part for part in parts if len(part) > 1), key=len, reverse=True)
        self._watch_planners(labels, parts)
        judge.positions(now, flight.fleet.positions)
        judge.commands(now, flight.commands)
        plans = [part[0].nodes["air_link"].leadership.plan for part in parts]
        if not (plans and all(plans)):
            return
        rows = np.zeros_like(plans[0].weights)
        for part, plan in zip(parts, plans, strict=True):
            rows[[uav.number for uav in part]] = plan.weights[[uav.number for uav in part]]
        awake = running[: len(rows)] & faults.speaking
        solid = faults.solid & well_in_range(flight) if judge.fading else faults.up  # type: ignore[arg-type]
        in_force, up = replace(plans[0], weights=np.maximum(rows, rows.T)), flight.radios.up
        judge.links(now, up, awake, in_force, solid)
        # New limits can only be known where the ground has been heard.
        led_by_ground = self._leaders[parts[0][0].number] == flight.ground.number
        self._ground_since = min(self._ground_since, now) if led_by_ground else math.inf
        if now - self._ground_since > TAKEOVER:
            judge.limits(now, plans[0])
        judge.power(now, faults.gains, flight.fleet.positions, plans[0])
        judge.progress(now, plans[0], self._unfinished(plans[0], faults) if faults.mended else ())

    def _watch_planners(self, labels: np.ndarray, parts: list[list[Computer]]) -> None:
        now, judge = self._flight.time, self.judge
        planners = [each.number for each in self._flight.planners()]
        rivals = len(set(labels[planners])) < len(planners)
        self._rivals_since = min(self._rivals_since, now) if rivals else math.inf
        self.longest_rivalry = max(self.longest_rivalry, now - self._rivals_since)
        if self.longest_rivalry > TWO_PLANNERS:
            judge.violations.setdefault(
                "two planners in one part", f"{self._flight.scenario.name} at {now:.1f} s"
            )
        for part in parts:
            here = [number for number in planners if labels[number] == labels[part[0].number]]
            for uav in part:
                before = self._leaders.get(uav.number, self._flight.ground.number)
                leader = self._leaders[uav.number] = (
                    before if before in here else min(here, default=None)
                )
                if leader != before and before is not None:
                    judge.excuse(now + (TAKEOVER if leader is None else HANDOVER))

    def _unfinished(self, plan: Plan, faults: Faults) -> list[str]:
        flight, ground = self._flight, self._flight.ground.nodes
        placement = ground["placement"].logic if "placement" in ground else None
        if placement is None or not ground.get("planner") or not ground["planner"].logic:
            return ["a takeover"] * (not flight.planners())
        busy = {"a request to the solver": ground["planner"].planner.requests.open}
        if not flight.scenario.placement_mode.joins_teams:
            busy["a move"] = placement.placer.elapsed < 0
        elif placement.placer.layout and not placement.placer.layout.coverage.unserved:
            linked = flight.radios.up & (plan.weights > 0)
            teams, uavs = flight.walkers.positions, flight.fleet.positions
            joined = reach(flight.scenario, teams, uavs, faults.speaking, linked).joined
            busy["a gap between the teams"] = not joined
        return [what for what, is_open in busy.items() if is_open]


def air_flight(scenario: Scenario, total: int, loss: float = 0.0) -> tuple[Result, float]:
    """Fly through `total` faults until the flight has settled. Also return the longest rivalry."""
    flight = AirFlight(changed(scenario, planning={"without_ground": None}), loss)
    referee = AirJudge(flight)
    judge, faults, end = referee.judge, AirFaults(flight, referee.judge, scenario.seed), math.inf
    while flight.time < end or not (judge.settled or judge.violations):
        faults.advance(flight.time, total)
        flight.step()
        referee.step(faults)
        if faults.counts.total() == total and faults.mended:
            end = min(end, flight.time + 2 * RECONNECTION)
    return Result(judge, faults.counts, faults.never_mended), referee.longest_rivalry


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
    kept = report("air link", [result for result, _ in flown])
    print(f"  two planners in one part     {max(seconds for _, seconds in flown):.1f} s")
    return 0 if kept else 1


if __name__ == "__main__":
    raise SystemExit(main())
