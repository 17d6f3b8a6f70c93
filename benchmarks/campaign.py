"""Random faults against rehearsals and against real processes.

    scripts/env python -m benchmarks.campaign [--model 1000] [--live 100] [--seed 0]
        [--only SETTING] [--jobs 2]

The exit status is 1 if any promise was broken. The scenario of such a flight is saved, with the
command that replays it. The digest covers every rehearsal, and is the same in every run.
"""

import argparse
import hashlib
import itertools
import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from algconn_ros.files.scenario import scenario_text
from algconn_ros.rehearsal._judge import Judge
from algconn_ros.rehearsal._run import fly
from algconn_ros.rehearsal._workers import usable_cores, workers
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.campaign_scenarios import SETTINGS, campaign_scenario, flight_of

MOST_FAULTS = 70
"""No flight has more, so a batch of flights never goes far past the number that is asked for."""
LEAST = {
    "pair": "closest pair, m",
    "edge": "nearest edge of a zone, m",
    "floor": "least room over the floor, m",
    "ceiling": "least room under the ceiling, m",
}
MOST = {
    "speed": "fastest command, m/s",
    "dead": "longest dead link in a plan, s",
    "split": "longest needless split, s",
    "power": "unreported power, of its limit",
    "excess": "longest reported excess, s",
    "settling": "longest time to settle, s",
    "rivalry": "two planners in one part, s",
    "vacancy": "a part without a plan, s",
}


@dataclass(frozen=True)
class Result:
    """One flight: its judge's findings, and the number of faults of each kind."""

    setting: str
    scenario: Scenario
    violations: list[str]
    worst: dict[str, float]
    counts: Counter[str]
    digest: str = ""


def rehearsed(seed: int, only: str = "") -> Result:
    """Fly a seed's flight through all kinds of fault."""
    setting, scenario = flight_of(seed, only)
    row, run = fly(scenario, "all")
    assert run.faults
    worst = run.judge.least | run.judge.most
    return Result(setting, scenario, row["violations"], worst, run.faults.counts, row["digest"])


def live_flight(scenario: Scenario, total: int) -> Result:
    """Fly real processes through `total` faults."""
    from benchmarks.flight.live_campaign import run  # a rehearsal needs no ROS

    scenario = scenario.model_copy(update={"duration": 0.0})
    judge = Judge(scenario)
    counts = run(scenario, judge, total)
    violations = list(judge.violations.values())
    return Result("real processes", scenario, violations, judge.least | judge.most, counts)


def rehearsals(total: int, first_seed: int, only: str, jobs: int) -> Iterator[Result]:
    """Yield flights until they have had `total` faults."""
    seeds = itertools.count(first_seed)
    with workers(jobs) as pool:
        while total > 0:
            batch = list(itertools.islice(seeds, math.ceil(total / MOST_FAULTS)))
            for result in (pool.map if pool else map)(partial(rehearsed, only=only), batch):
                total -= max(result.counts.total(), 1)
                yield result


def report(title: str, results: list[Result]) -> None:
    """Print the worst figures."""
    counts = sum((result.counts for result in results), Counter())
    broken = sum(len(result.violations) for result in results)
    print(f"{title}: {counts.total()} faults in {len(results)} flights, {broken} violations")
    print("  " + ", ".join(f"{count} {kind}" for kind, count in counts.most_common()))
    for figures, worst in ((LEAST, min), (MOST, max)):
        for name, words in figures.items():
            if 0 != (value := worst(result.worst[name] for result in results)) != math.inf:
                print(f"  {words:34}{value:.2f}")


def tell_of(result: Result) -> None:
    """Print a flight's broken promises, and how to replay it."""
    scenario = result.scenario
    print(f"VIOLATED {scenario.name} ({result.setting}):", *result.violations, flush=True)
    if result.digest:
        path = Path(tempfile.mkdtemp(prefix="algconn-campaign-"), f"seed-{scenario.seed}.yaml")
        path.write_text(scenario_text(scenario), encoding="utf-8")
        print(f"  algconn rehearse {path} --faults all", flush=True)


def main() -> int:
    """Run the campaign."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", type=int, default=1000, help="faults against rehearsals")
    parser.add_argument("--live", type=int, default=100, help="faults against real processes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=sorted(set(SETTINGS)), default="")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    args, began, results = parser.parse_args(), time.monotonic(), []
    live = map(live_flight, [campaign_scenario(8, args.seed)] if args.live else [], [args.live])
    for result in itertools.chain(rehearsals(args.model, args.seed, args.only, args.jobs), live):
        results.append(result)
        if result.violations:
            tell_of(result)
    for setting in sorted({result.setting for result in results}):
        report(setting, [result for result in results if result.setting == setting])
    report("all", results)
    digest = hashlib.sha256("".join(result.digest for result in results).encode())
    print(f"digest {digest.hexdigest()[:16]}; took {time.monotonic() - began:.0f} s")
    return int(any(result.violations for result in results))


if __name__ == "__main__":
    raise SystemExit(main())
