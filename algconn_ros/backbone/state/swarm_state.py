"""What a node that follows the flight has heard so far."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from algconn_ros.backbone.behaviour._conditions import Conditions, Ground, Others, Place, Told
from algconn_ros.backbone.behaviour._orders import told
from algconn_ros.backbone.behaviour._table import Rule, decide
from algconn_ros.backbone.messages import FlightMode, Mode
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.law import consensus_gain
from algconn_ros.scenario._fingerprint import fingerprint
from algconn_ros.scenario.model import Scenario

_REPORT_LASTS = 3.5
"""Seconds for which an agent's report counts: three in a row may be lost."""


class SwarmState:
    """Poses, gains, the plan and the formation, as agents and the monitor both need them.

    Attributes:
        other_settings: The ground's fingerprint of its settings, if it is not ours; else 0.
        reports_due_from: Since when the agents' reports are waited for; infinite if they are not.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.tracks, self.teams = Tracks(scenario), TeamTracks(scenario)
        self.team_reports = TeamReports(scenario)
        self.links = LinkReports(scenario, self.tracks)
        self.estimates: Estimates | None = None
        self.estimates_heard = 0.0
        self.mode = Mode.FLY
        self.holding = np.zeros(len(scenario.uavs), dtype=bool)
        self.landing = np.zeros(len(scenario.uavs), dtype=bool)
        self._heard_mode = FlightMode()
        self.other_settings = 0
        self._reports: dict[int, tuple[Conditions, float]] = {}
        self._charges: dict[int, float] = {}  # by the agents' gauges, where the monitor hears them
        self.reports_due_from = math.inf
        self.plan: Plan | None = None
        self.gain = 0.0
        self.reference: Reference | None = None
        self.reference_heard = 0.0

    def hear_plan(self, plan: Plan) -> None:
        """Take a plan, and scale the formation law's gain to it."""
        self.plan = plan
        period = 1 / self.scenario.control.rate
        self.gain = consensus_gain(plan.weights, self.scenario.vehicles.lag, period)

    def hear_mode(self, mode: FlightMode) -> None:
        """Take the swarm's mode, and note the single UAVs that hold or land."""
        rows = np.arange(len(self.holding))
        self.mode = mode.mode
        self.holding, self.landing = np.isin(rows, mode.holding), np.isin(rows, mode.landing)
        self._heard_mode = mode
        self.other_settings = 0 if mode.settings == fingerprint(self.scenario) else mode.settings

    @property
    def told(self) -> list[Told]:
        """The order that stands for each UAV. A program may have set `mode` and the rest itself."""
        holding, landing = (tuple(x.nonzero()[0].tolist()) for x in (self.holding, self.landing))
        mode = replace(self._heard_mode, mode=self.mode, holding=holding, landing=landing)
        if not (holding or landing):
            return [told(mode, 0)] * len(self.holding)
        return [told(mode, row) for row in range(len(self.holding))]

    def _rests(self, row: int) -> bool:
        """Say whether a UAV waits at the base or flies there, as is usual with one."""
        return self.scenario.base is not None and bool(self.landing[row])

    def conditions(self, now: float) -> list[Conditions]:
        """Return the conditions of each UAV, as far as what has been heard here can tell."""
        others = Others.OTHER_SETTINGS if self.other_settings else Others.KNOWN
        places = [Place.NONE if self.reference else Place.UNKNOWN] * len(self.holding)
        for row in self.reference.members if self.reference else ():
            places[row] = Place.GIVEN
        found = zip(self.told, self.tracks.controls, self.tracks.beliefs(now), places, strict=True)
        return [
            Conditions(order, control, position, Ground.UNKNOWN, others, place)
            for order, control, position, place in found
        ]

    def hear_agent(self, conditions: Mapping[int, Conditions], now: float) -> None:
        """Take an agent's report of the conditions by which it steers its UAVs."""
        self._reports |= {row: (each, now) for row, each in conditions.items()}

    def reported(self, now: float) -> dict[int, Conditions]:
        """Return, by row, the conditions that the agents have reported lately."""
        return {row: each for row, (each, at) in self._reports.items() if now - at <= _REPORT_LASTS}

    def unreported(self, now: float) -> set[int]:
        """Return the rows whose agent should have reported by now, and has not."""
        waited = now - self.reports_due_from > _REPORT_LASTS
        return set(range(len(self.holding))) - self.reported(now).keys() if waited else set()

    def decisions(self, now: float) -> list[Rule]:
        """Return what each UAV does by its agent's report; without one, what it should do."""
        reported = self.reported(now)
        return [decide(reported.get(row, own)) for row, own in enumerate(self.conditions(now))]

    def hear_estimates(self, estimates: Estimates, now: float) -> None:
        """Take the planner's estimates of the links."""
        self.estimates, self.estimates_heard = estimates, now

    def hear_reference(self, reference: Reference, now: float) -> None:
        """Take a formation."""
        self.reference, self.reference_heard = reference, now
