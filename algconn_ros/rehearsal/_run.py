"""One run of a rehearsal, from the take-off to its row."""

import math
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.backbone.messages import Command
from algconn_ros.errors import InputError
from algconn_ros.graph._clock import counted_work
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.rehearsal._battery_faults import strike_batteries
from algconn_ros.rehearsal._bus import CannotGoOnError
from algconn_ros.rehearsal._day import Day
from algconn_ros.rehearsal._dds import DdsFlight
from algconn_ros.rehearsal._faults import LINK_STRIKES, Faults
from algconn_ros.rehearsal._figures import Figures, Row
from algconn_ros.rehearsal._flight import Flight
from algconn_ros.rehearsal._flight_faults import FlightFaults
from algconn_ros.rehearsal._judge import RECONNECTION, SETTLING
from algconn_ros.rehearsal._referee import Referee
from algconn_ros.scenario.model import Scenario

LOSS = 0.1
"""Among all faults, half the runs lose this share of their messages throughout."""
LONGEST_START = 300.0
"""Seconds for the mission to begin. Autopilots give up their take-off well before."""
LAST_WORDS = 5.0
"""Seconds that the run goes on after the last touchdown, for the nodes to notice it."""

Tap = Callable[[Flight], AbstractContextManager[Any]]
"""Listens in on a flight for as long as it lasts, as a recorder does."""


class Run:
    """A flight with its judge. It takes off, flies for the scenario's duration, and lands.

    Random `faults` strike throughout the duration. The landing then waits until those that will be
    mended have been, and the swarm has settled.
    """

    def __init__(self, scenario: Scenario, faults: str = "none") -> None:
        self.duration = scenario.duration
        self.until_short = False  # whether to stop as soon as aircraft or packs have run short
        if faults != "none":
            scenario = scenario.model_copy(update={"duration": 0.0})
        lossy, busy = (np.random.default_rng([scenario.seed, 31]).random(2) < 0.5) & (
            faults == "all"
        )
        wiring = AirFlight if scenario.routing.transport == "broadcast" else DdsFlight
        flight = self.flight = wiring(scenario, LOSS * lossy, complete=True)
        flight.busy = bool(busy)
        for event in scenario.simulation.events:
            if event.restart:
                flight.find(event.restart, flight.computer_of(event.uav))
        self.referee = Referee(flight)
        self.judge, self.figures = self.referee.judge, Figures(flight, self.referee)
        self.faults: Faults | None = None
        if faults == "links":
            self.faults = Faults(flight, self.judge, scenario.seed, LINK_STRIKES)
        elif faults == "all":
            self.faults = FlightFaults(flight, self.judge, scenario.seed)
            if scenario.vehicles.endurance:
                strike_batteries(flight, self.duration)
        self.day = Day(flight, self.referee, self.duration) if scenario.base else None

    def fly(self, progress: Callable[[float], object] = lambda share: None) -> Row:
        """Fly, telling `progress` the share of the duration that is over, and return the row."""
        try:
            self._fly(progress)
        except CannotGoOnError as error:
            self.judge.broken("ended", self.flight.time, str(error).rstrip("."))
        except InputError:
            raise
        except Exception as error:  # the other runs are still worth flying, and this one replaying
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            self.judge.broken("crash", self.flight.time, f"a node raised {error!r:.200} in {where}")
        return self.figures.row()

    def _fly(self, progress: Callable[[float], object]) -> None:
        flight, judge, faults = self.flight, self.judge, self.faults
        while flight.scenario_time < self.duration - flight.period / 2:
            if math.isinf(flight.started) and flight.time > LONGEST_START:
                raise CannotGoOnError("the mission had not begun")
            if faults and flight.scenario_time:
                faults.advance(flight.time)
            flight.step()
            progress(flight.scenario_time / self.duration)
            if self.until_short and self.day and self.day.ran_short:
                return
        self.figures.close()
        if faults:
            while not faults.mended:
                faults.advance(flight.time, strike=False)
                flight.step()
            flight.fly(2 * RECONNECTION)
            judge.await_settling()
            # A hold in the script can keep the swarm from settling, and break no promise by that.
            until = flight.time + SETTLING
            while not (judge.settled or judge.violations) and flight.time < until:
                flight.step()
            flight.command(Command.LAND)
        flight.fly(1.0)
        while self.referee.orders.owed and "landing" not in judge.violations:
            flight.step()
        flight.fly(LAST_WORDS)


def fly(
    scenario: Scenario,
    faults: str = "none",
    progress: Callable[[float], object] = lambda share: None,
    tap: Tap = nullcontext,
    until_short: bool = False,
) -> tuple[Row, Run]:
    """Fly one run, so that nothing but the scenario and its seed decides how it goes."""
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())  # threads would add up sums in another order
        stack.enter_context(counted_work())
        run = Run(scenario, faults)
        run.until_short = until_short
        stack.enter_context(tap(run.flight))
        return run.fly(progress), run
