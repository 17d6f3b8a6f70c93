"""A rehearsal whose nodes' insides are at hand, for the tests and benchmarks that look at them."""

from typing import Any

from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.monitoring.health import Health, HealthMonitor
from algconn_ros.backbone.planning.logic import PlannerLogic
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.state.inputs import follow_estimates, follow_teams
from algconn_ros.rehearsal._bus import ModelPort
from algconn_ros.rehearsal._dds import DdsFlight
from algconn_ros.scenario.model import Scenario


class ModelFlight(DdsFlight):
    """It starts in the air and has no end. The monitor runs only if the flight is `monitored`.

    Attributes:
        picture: What the agent has heard, and `pilot` its controller.
    """

    def __init__(
        self, scenario: Scenario, loss: float = 0.0, *, delay: float = 0.0, monitored: bool = False
    ) -> None:
        without = ("agent",) if monitored else ("agent", "monitor")
        super().__init__(scenario, loss, delay=delay, without=without)
        self.air.makers = {"agent": self._agent}
        self.air.start("agent")

    def __getattr__(self, name: str) -> Any:
        """Return the `mission` or the `monitor`."""
        if name not in ("mission", "monitor"):
            raise AttributeError(name)
        return self.ground.nodes[name]

    @property
    def placer(self) -> Any:
        """Placement's own."""
        return self.ground.nodes["placement"].placer

    @property
    def planner(self) -> Planner:
        """The planner. Setting it starts the node afresh around another."""
        return self.ground.nodes["planner"].planner

    @planner.setter
    def planner(self, planner: Planner) -> None:
        ground, usual = self.ground, self.ground.makers
        ground.makers = {
            **usual,
            "planner": lambda port: PlannerLogic(port, self._solver(ground, port), planner=planner),
        }
        ground.start("planner")
        ground.makers = usual

    def health(self) -> Health:
        """Return what a monitor would say that had heard the same as the agent."""
        return self._health.health(self.air.ports["agent"].now())

    def _before_reports(self) -> None:
        """Let every team be heard, as one is that carries a satellite tracker."""

    def _agent(self, port: ModelPort) -> AgentLogic:
        agent = AgentLogic(port, range(len(self.scenario.uavs)))
        self.picture, self.pilot = agent.state, agent.controller
        # The agent has no use for these two, but `health` has.
        follow_teams(port, self.picture.teams)
        follow_estimates(port, self.picture)
        self._health = HealthMonitor(self.picture)
        return agent
