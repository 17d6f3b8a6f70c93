"""What a node that follows the flight has heard so far."""

import numpy as np

from algconn_ros.backbone.messages import FlightMode, Mode
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.law import consensus_gain
from algconn_ros.scenario.model import Scenario


class SwarmState:
    """Poses, gains, the plan and the formation, as agents and the monitor both need them."""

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

    def hear_estimates(self, estimates: Estimates, now: float) -> None:
        """Take the planner's estimates of the links."""
        self.estimates, self.estimates_heard = estimates, now

    def hear_reference(self, reference: Reference, now: float) -> None:
        """Take a formation."""
        self.reference, self.reference_heard = reference, now
