"""`algconn_ros.rehearse`: many runs, here or on any executor."""

import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from algconn_ros import _plugins
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import _from_values, load_scenario
from algconn_ros.rehearsal._figures import Row
from algconn_ros.rehearsal._run import Tap, fly
from algconn_ros.scenario.changes import overridden, validate
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import abridged

FAULTS = ("none", "links", "all")
USUAL_SECONDS = 120.0
"""How long a scenario is rehearsed that would otherwise fly until Ctrl-C."""
MOST_WAITING = 1000
"""Runs that are with an executor at a time. That keeps a large cluster busy in little memory."""


def rehearse(
    scenario: str | PathLike[str] | Mapping[str, Any] | Scenario,
    runs: int = 1,
    seed: int | None = None,
    faults: str = "none",
    method: str | Callable[..., Any] | None = None,
    controller: str | Callable[..., Any] | None = None,
    executor: Executor | None = None,
    **overrides: Any,
) -> list[Row]:
    """Fly a scenario in memory, as fast as it will go, and judge each run by the truth.

    The same scenario, seed and version give the same rows, on any executor and under any load.
    docs/rehearse.md describes the rows and the promises.

    Args:
        scenario: A shipped name, a path, or a dict with the keys of a scenario file.
        runs: How many. Run k has the seed `seed` + k.
        seed: By default the scenario's.
        faults: Random faults beside the scenario's own script: "none", "links" or "all".
        method: A method's name, or a function from a `Problem` to a list of pairs of node numbers.
        controller: A formation law's name, or a function as docs/plugins.md describes.
        executor: Flies the runs, as a `ProcessPoolExecutor` does. Without one they fly in turn.
        **overrides: Launch arguments that replace a setting, such as `uavs=12` or `duration=60`.

    Returns:
        A dict for each run, in the order of the seeds. After Ctrl-C, or if a worker dies, they are
        those of the runs that were finished, and a warning names the others. A warning also names
        a plug-in that failed, or an order of the script that was refused.

    Example:
        >>> [row] = rehearse("default", duration=20, method="auto")
        >>> row["violations"]
        []
    """
    if isinstance(scenario, str | PathLike):
        loaded = load_scenario(str(scenario))
    elif isinstance(scenario, Mapping | Scenario):
        loaded = scenario if isinstance(scenario, Scenario) else _from_values(scenario)
    else:
        raise InputError(f"scenario must be a name, a path or a dict, not {scenario!r:.60}")
    overrides = {k: v.item() if isinstance(v, np.generic) else v for k, v in overrides.items()}
    job = Job(prepared(overridden(loaded, overrides)), faults, method, controller)
    outcome = fly_all(job, seeds_of(job.scenario, runs, seed), executor)
    for words in filter(None, [*outcome.warnings(), outcome.trouble]):
        warnings.warn(words, stacklevel=2)
    return outcome.rows


def seeds_of(scenario: Scenario, runs: int, seed: int | None) -> range:
    """Return the seed of each run."""
    first = scenario.seed if seed is None else seed
    for name, value, least in (("runs", runs, 1), ("seed", first, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number from {least} up, not {value!r:.40}")
    return range(first, first + runs)


def prepared(scenario: Scenario) -> Scenario:
    """Return the scenario as a rehearsal can fly it, and warn of what that changes."""
    values, vehicles = scenario.model_dump(), scenario.vehicles
    if not scenario.duration:
        words = f"{scenario.name} has no duration, so it is rehearsed for {USUAL_SECONDS:g} s"
        warnings.warn(words, stacklevel=3)
        values["duration"] = USUAL_SECONDS
    plain = {
        "profile": "generic",
        "pose_type": "odometry",
        "command": "velocity",
        "pose_frame": None,
    }
    shifted = any(any(uav.origin) for uav in scenario.uavs)
    own = shifted or any(getattr(vehicles, key) != value for key, value in plain.items())
    if own and vehicles.profile != "mavlink":
        warnings.warn(
            f"{scenario.name} is for your own vehicles. They are rehearsed as plain multirotors "
            "with the scenario's speeds and lags, in one common frame",
            stacklevel=3,
        )
        values["vehicles"] |= plain
        values["uavs"] = [uav | {"origin": (0, 0, 0)} for uav in values["uavs"]]
    return validate(values)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to fly a run, but for its seed."""

    scenario: Scenario
    faults: str = "none"
    method: str | Callable[..., Any] | None = None
    controller: str | Callable[..., Any] | None = None
    tap: Tap = nullcontext
    until_short: bool = False

    def __post_init__(self) -> None:
        if self.faults not in FAULTS:
            raise InputError(f"faults must be one of {', '.join(FAULTS)}, not {self.faults!r:.40}")

    def fly(
        self, seed: int, progress: Callable[[float], object] = lambda share: None
    ) -> tuple[Row, dict[str, str], Row | None]:
        """Return the row and the notes of the run with this seed, and with a base its day."""
        values = self.scenario.model_dump() | {"seed": seed}
        with _plugins.provided(self.method, self.controller) as names:
            values["network"]["method"] = names.method or self.scenario.network.method
            values["control"]["law"] = names.controller or self.scenario.control.law
            row, run = fly(validate(values), self.faults, progress, self.tap, self.until_short)
        return row, run.flight.notes, run.day.record() if run.day else None


@dataclass
class Outcome:
    """The rows that were finished, and in words why others were not."""

    rows: list[Row] = field(default_factory=list)
    trouble: str = ""
    interrupted: bool = False
    notes: dict[str, dict[int, str]] = field(default_factory=dict)
    days: dict[int, Row] = field(default_factory=dict)

    def add(self, row: Row, notes: Mapping[str, str], day: Row | None) -> None:
        """Take a finished run."""
        self.days |= {row["seed"]: day} if day else {}
        self.rows.append(row)
        for kind, words in notes.items():
            self.notes.setdefault(kind, {})[row["seed"]] = words

    def warnings(self) -> list[str]:
        """Return one line for each kind of note, with the seeds that it is of."""
        return sorted(
            f"{runs[min(runs)]} (seed {abridged(sorted(runs), 5)})" for runs in self.notes.values()
        )


def fly_all(
    job: Job,
    seeds: Sequence[int],
    executor: Executor | None = None,
    progress: Callable[[float], object] = lambda runs_done: None,
) -> Outcome:
    """Fly a run for each seed. Whatever ends that early, the finished rows are kept."""
    outcome, cause = Outcome(), ""
    try:
        if executor:
            cause = _fly_on(executor, job, seeds, outcome, progress)
        for done, seed in enumerate(() if executor else seeds):
            outcome.add(*job.fly(seed, partial(_add, progress, done)))
    except KeyboardInterrupt:
        outcome.interrupted, cause = True, "interrupted"
    except InputError as error:  # such as a disk that has filled up with logs
        if not outcome.rows:
            raise
        cause = str(error)
    outcome.rows.sort(key=lambda row: row["seed"])
    finished = {row["seed"] for row in outcome.rows}
    if missing := [seed for seed in seeds if seed not in finished]:
        outcome.trouble = (
            f"{cause}: {len(finished)} of {len(seeds)} runs were finished, and are kept. "
            f"The seeds of the others: {abridged(missing, 8)}"
        )
    return outcome


def _add(progress: Callable[[float], object], done: int, share: float) -> None:
    progress(done + share)


def _fly_on(
    executor: Executor,
    job: Job,
    seeds: Sequence[int],
    outcome: Outcome,
    progress: Callable[[float], object],
) -> str:
    """Add each row as it comes. Return why a run was lost, if one was."""
    waiting, cause = list(reversed(seeds)), ""
    pending: set[Future[Any]] = set()
    try:
        while pending or (waiting and not cause):
            while waiting and not cause and len(pending) < MOST_WAITING:
                try:
                    pending.add(executor.submit(job.fly, waiting.pop()))
                except RuntimeError as error:  # it is broken, or has been shut down
                    cause = f"the executor takes no more work ({error})"
            done, pending = wait(pending, timeout=1.0, return_when=FIRST_COMPLETED)
            for future in done:
                try:
                    outcome.add(*future.result())
                except InputError:
                    raise
                except Exception as error:  # each executor has its own word for a dead worker
                    _refuse_unsendable(error)
                    cause = f"a worker was lost ({type(error).__name__}: {error!s:.200})"
            progress(len(outcome.rows))
    finally:
        for future in pending:
            future.cancel()
    return cause


def _refuse_unsendable(error: Exception) -> None:
    if isinstance(error, pickle.PicklingError) or "Can't pickle" in str(error):
        raise InputError(
            "this executor cannot send the function to its workers: define it with `def` at the "
            f"top level of a module ({error})"
        ) from None
