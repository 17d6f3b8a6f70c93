"""Steadiness on fading radios, and what a failure costs, in rehearsals.

    scripts/env python -m benchmarks.fading [--uavs 8 25] [--seeds 10] [--shadowing 2 4]
        [--tails rayleigh rician strays]

Everything is judged on the true mean gains and the true positions.
"""

import argparse
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from algconn_ros.backbone.monitoring.event_log import IN_FORMATION
from algconn_ros.backbone.preview import preview
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import closest_pair, power
from algconn_ros.formation.law import consensus_error
from algconn_ros.graph.spectrum import Array, Edge, low_eigenvalues
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import HEAVY_TAILS, changed, on_clean_radios, on_fading_radios

SWARMS = {8: "default", 25: "swarm25"}
FIRST_MINUTE = 60.0
LOSS_DB = 12.0
WEAKENINGS = 3
WATCHED = 40.0
"""Seconds for which a flight is watched after a fault."""


class Watched(ModelFlight):
    """A flight that keeps the worst of its true power and separation."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.worst_power, self.closest, self.forced_seconds = 0.0, math.inf, 0.0

    def step(self) -> None:
        super().step()
        self.closest = min(self.closest, closest_pair(self.fleet.positions))
        if self.plan and self.plan.max_power:
            load = power(self.true_links(), self.fleet.positions) / self.plan.max_power
            if self.plan.forced_power:
                self.forced_seconds += (load > 1) / self.scenario.control.rate
            else:
                self.worst_power = max(self.worst_power, load)

    def true_links(self) -> Array:
        """Return the true mean gains of the planned links."""
        assert self.plan is not None
        return self.radios.gains(self.fleet.positions) * (self.plan.weights > 0)

    def in_formation(self) -> bool:
        """Say whether the true positions are as near their places as their own errors allow."""
        assert self.picture.reference is not None
        errors = self.fleet.positions - self.picture.reference.setpoints(0.0, self.scenario)
        each = IN_FORMATION + 2 * self.scenario.simulation.pose_drift
        return consensus_error(errors) <= each * math.sqrt(len(errors))

    def name(self, link: Edge) -> tuple[str, str]:
        """Return the names of a link's ends."""
        return self.scenario.names[link[0]], self.scenario.names[link[1]]


@dataclass(frozen=True)
class Steady:
    """A flight without a failure, after its first minute; then the answers to weakened links."""

    changes: int
    in_formation: float
    turns: float
    lambda2_share: float
    answers: list[float]
    power: float
    closest: float


@dataclass(frozen=True)
class Cut:
    """What one link's failure cost."""

    travel: float
    lambda2_share: float
    power: float


def swarm(uavs: int, seed: int) -> Scenario:
    """Return a shipped scenario without its script, and with a solver that suits many runs."""
    scenario = load_scenario(SWARMS[uavs], {"seed": seed, "method": "auto", "time_limit": 0.5})
    return changed(scenario, simulation={"events": ()})


def best_lambda2(scenario: Scenario, gains: Array) -> float:
    """Return the λ2 of the plan that these gains get if they are known and any formation may be."""
    room = {
        "position_error": math.hypot(scenario.simulation.pose_noise, scenario.simulation.pose_drift)
    }
    known = changed(on_clean_radios(scenario), gains={"table": gains.tolist()}, vehicles=room)
    return preview(changed(known, network={"time_limit": 1})).plan.lambda2


def steady(scenario: Scenario, seconds: float) -> Steady:
    """Fly without a failure, and then weaken some planned links for good, one after the other."""
    flight = Watched(scenario)
    flight.fly(FIRST_MINUTE)
    first, formed, lambda2s, angle = len(flight.plans) - 1, [], [], 0.0
    for _ in range(round(seconds)):
        flight.fly(1.0)
        assert flight.picture.reference is not None
        formed.append(flight.in_formation())
        lambda2s.append(low_eigenvalues(flight.true_links())[0])
        angle += flight.picture.reference.turn_rate
    changes = sum(old.edges != new.edges for (_, old), (_, new) in pairwise(flight.plans[first:]))
    random = np.random.default_rng(scenario.seed)
    return Steady(
        changes=changes,
        in_formation=float(np.mean(formed)),
        turns=angle / math.tau,
        lambda2_share=float(np.mean(lambda2s)) / best_lambda2(scenario, scenario.gain_table()),
        answers=[_answer_seconds(flight, random) for _ in range(WEAKENINGS)],
        power=flight.worst_power,
        closest=flight.closest,
    )


def _answer_seconds(flight: Watched, random: np.random.Generator) -> float:
    """Weaken a planned link, and time the plan that drops it or has at least half of its loss."""
    assert flight.plan is not None
    link = flight.plan.edges[random.integers(len(flight.plan.edges))]
    halfway, began = flight.radios.constants[link] * 10 ** (-LOSS_DB / 20), flight.time
    flight.set_link(*flight.name(link), True, LOSS_DB)
    flight.fly(WATCHED)
    answers = (time for time, plan in flight.plans if time > began and plan.weights[link] < halfway)
    return next(answers, math.inf) - began


def cut(scenario: Scenario, number: int, settle: float) -> Cut:
    """Cut the planned link of this number in a formation that does not rotate."""
    flight = Watched(changed(scenario, rotation={"enabled": False}))
    flight.fly(settle)
    assert flight.plan is not None
    edges, before = flight.plan.edges, flight.fleet.positions.copy()
    flight.set_link(*flight.name(edges[number * len(edges) // 10 % len(edges)]), False)
    flight.fly(WATCHED)
    best = best_lambda2(scenario, flight.radios.gains(flight.fleet.positions))
    return Cut(
        travel=float(np.linalg.norm(flight.fleet.positions - before, axis=1).mean()),
        lambda2_share=low_eigenvalues(flight.true_links())[0] / best,
        power=flight.worst_power,
    )


def print_steady(title: str, runs: list[Steady]) -> None:
    """Print the mean and the worst of each figure."""
    answers = np.concatenate([run.answers for run in runs])
    print(f"{title}, {len(runs)} seeds")
    print(f"  changes of links   {[run.changes for run in runs]}")
    print(f"  in formation       {_spread([run.in_formation for run in runs])}")
    print(f"  turns              at least {min(run.turns for run in runs):.1f}")
    print(f"  λ2 of the best     {_spread([run.lambda2_share for run in runs])}")
    print(
        f"  {LOSS_DB:g} dB answered     median {np.median(answers):.1f} s, "
        f"worst {answers.max():.1f} s; {(answers <= 10).sum()} of {len(answers)} within 10 s"
    )
    print(f"  power of its limit at most {max(run.power for run in runs):.3f}")
    print(f"  closest pair       {min(run.closest for run in runs):.2f} m", flush=True)


def print_cuts(title: str, runs: list[Cut]) -> None:
    """Print the mean travel, λ2 and the worst power."""
    print(
        f"{title}: travel {np.mean([run.travel for run in runs]):.1f} m; λ2 of the best "
        f"{_spread([run.lambda2_share for run in runs])}; "
        f"power at most {max(run.power for run in runs):.3f}",
        flush=True,
    )


def _spread(shares: list[float]) -> str:
    return f"{100 * np.mean(shares):.1f} % on average, {100 * min(shares):.1f} % at worst"


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--uavs", type=int, nargs="*", choices=SWARMS, default=list(SWARMS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--shadowing", type=float, nargs="*", default=[2.0, 4.0], metavar="DB")
    parser.add_argument("--tails", nargs="*", choices=HEAVY_TAILS, default=list(HEAVY_TAILS))
    parser.add_argument("--seconds", type=float, default=600.0, help="after the first minute")
    parser.add_argument("--no-cuts", action="store_true", help="leave out the link failures")
    args = parser.parse_args()
    for uavs in args.uavs:
        swarms = [swarm(uavs, seed) for seed in range(args.seeds)]
        for decibels in args.shadowing:
            runs = [steady(on_fading_radios(each, decibels), args.seconds) for each in swarms]
            print_steady(f"{uavs} UAVs, {decibels:g} dB of shadowing", runs)
        for kind in args.tails:
            heavy = [
                changed(on_fading_radios(s, 2.0), simulation=HEAVY_TAILS[kind]) for s in swarms
            ]
            print_steady(f"{uavs} UAVs, {kind}", [steady(each, args.seconds) for each in heavy])
        clean = [on_clean_radios(each) for each in swarms]
        cases = {
            "clean radios": (clean, 45.0),
            "clean, reform: always": (
                [changed(s, planning={"reform": "always"}) for s in clean],
                45.0,
            ),
            "2 dB of shadowing": ([on_fading_radios(each, 2.0) for each in swarms], 100.0),
        }
        for title, (scenarios, settle) in () if args.no_cuts else cases.items():
            cuts = [cut(each, number, settle) for number, each in enumerate(scenarios)]
            print_cuts(f"{uavs} UAVs, one cut, {title}", cuts)


if __name__ == "__main__":
    main()
