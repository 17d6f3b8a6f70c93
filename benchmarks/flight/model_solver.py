"""The real solver for the model flight, in the same process and on simulated time."""

import os
from collections.abc import Iterator

import numpy as np

from algconn_ros.backbone.port import Port
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.backbone.solver.request import PlanRequest, PlanResult

DELAYS = (0.1, 1.0)
"""A repair comes at once. Each later result takes this many seconds, so it can be outdated."""


class ModelSolver:
    """A `Solver` whose results arrive after seeded delays. A new request cancels the last."""

    start_failure, pid = "", os.getpid()

    def __init__(self, port: Port, random: np.random.Generator, start_seconds: float = 0.0) -> None:
        self._port, self._random = port, random
        self._waiting: PlanRequest | None = None
        self._results: Iterator[PlanResult] = iter(())
        self._due, self._back_at = 0.0, port.now() + start_seconds
        self._died = False

    @property
    def ready(self) -> bool:
        return self._port.now() >= self._back_at

    def kill(self, seconds: float) -> None:
        """Lose the present request, and stay away for a while."""
        self._back_at, self._died = self._port.now() + seconds, True
        self._waiting, self._results = None, iter(())

    def submit(self, job: PlanRequest) -> None:
        self._waiting, self._results = job, iter(())

    def poll(self) -> Iterator[PlanResult | str]:
        now = self._port.now()
        if self._died:
            self._died = False
            yield "the solver died; restarting it"
        result = None
        if self._waiting and self.ready:
            pipeline, self._waiting = SolvePipeline(self._waiting, self._port.scenario), None
            result, self._results = pipeline.first(), pipeline.rest()
            self._due = now + self._random.uniform(*DELAYS)
        elif now >= self._due and (result := next(self._results, None)):
            self._due = now + self._random.uniform(*DELAYS)
        if result:
            yield result

    def close(self) -> None:
        pass
