"""Compares the seconds that a rehearsal charges for the solver's work with processor seconds.

python -m benchmarks.counted_work [METHOD ...]
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from algconn_ros.backbone.plan import TIE
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.files.scenario import load_scenario
from algconn_ros.graph._clock import counted_work
from algconn_ros.scenario.model import random_gains
from algconn_ros.synthesis.api import solve, warm_up
from algconn_ros.synthesis.options import METHODS

Case = tuple[str, Callable[[], object]]

TIME_LIMIT = 0.5
SCENARIOS = ("default", "survivable", "swarm25", "swarm50")
TREES_ONLY = ("subset-recursion", "branch-partition", "mass-bound")


def solves(method: str) -> Iterator[Case]:
    """Yield trees and meshes of several sizes, with gains that are random or fall with distance."""
    for n, links in ((8, 7), (10, 13), (16, 15), (25, 24), (50, 49), (50, 70)):
        gains = random_gains(n, n)
        if n in (10, 25):
            places = np.random.default_rng(n).uniform(size=(n, 1, 2))
            gains = (1 - np.eye(n)) / (0.02 + ((places - places[:, 0]) ** 2).sum(axis=2))
        if links < n or method not in TREES_ONLY:
            run = partial(solve, gains, links=links, method=method, time_limit=TIME_LIMIT)
            yield f"{n}/{links}", run


def answers(name: str) -> Iterator[Case]:
    """Yield a shipped scenario's first plan, and its repair after the loss of a link."""
    scenario = load_scenario(name)
    gains = scenario.gain_table()
    job = PlanRequest(
        number=1,
        parts=(tuple(range(len(gains))),),
        gains=gains,
        network=scenario.network.model_copy(update={"time_limit": TIME_LIMIT}),
        start=(),
        reason="",
        margin=TIE,
        urgent=True,
    )
    plans: list = []
    yield "plan", lambda: plans.extend(SolvePipeline(job, scenario).rest())
    (i, j), *_ = edges = plans[-1].plan.edges
    broken = gains.copy()
    broken[i, j] = broken[j, i] = 0.0
    yield "repair", lambda: SolvePipeline(replace(job, gains=broken, start=edges), scenario).first()


def compared(cases: Iterator[Case]) -> Iterator[str]:
    """Yield for each case the counted milliseconds, and their ratio to the processor's."""
    for name, run in cases:
        began = time.process_time()
        with counted_work() as meter:
            run()
        ratio = meter.seconds / (time.process_time() - began)
        yield f"{name}: {1000 * meter.seconds:5.1f} ms, {ratio:.2f}"


def main() -> None:
    """Print a line for each method and each scenario."""
    warm_up()
    for name in sys.argv[1:] or [*METHODS, *SCENARIOS]:
        cases = solves if name in METHODS else answers
        for _ in zip(compared(cases(name)), range(2), strict=False):  # to load what it needs
            pass
        print(f"{name:20}", " | ".join(compared(cases(name))), flush=True)


if __name__ == "__main__":
    main()
