"""The planner and placement on the air link: the usual logic, run while this computer leads.

Each term starts from the plan and the formation that are in force, so a takeover moves nobody.
"""

import math
from collections.abc import Callable

from algconn_ros.airlink.term_port import TermPort
from algconn_ros.airlink.topics import LEAD, PULSE, Lead
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._orders import as_followed
from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.backbone.planning.checkpoint import Checkpoint
from algconn_ros.backbone.planning.logic import PlannerLogic
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.port import NodeLogic, Port, Saved
from algconn_ros.backbone.solver.request import Solver
from algconn_ros.scenario.sections import Network

PULSE_SECONDS = 1.0
INHERIT_SECONDS = 1.0
"""How long a term waits at most for the latched plan, formation, mode and order to arrive."""
_INHERITED = (topics.TOPOLOGY, topics.FORMATION, topics.MODE, topics.ORDERS)


class _LeaderOnlyNode(NodeLogic):
    """Builds its `logic` when the air link says to lead. On the ground, it also starts with one."""

    def __init__(self, port: Port, *, on_ground: bool) -> None:
        super().__init__(port)
        self.logic: NodeLogic | None = None
        self._term, self._on_ground = TermPort(port), on_ground
        self._lead, self._asked_at = Lead(on_ground), math.inf
        port.subscribe(LEAD, self._on_lead)

    def diagnostics(self) -> list[Diagnostic]:
        return (
            self.logic.diagnostics()
            if self.logic
            else [Diagnostic("state", Level.OK, "standing by")]
        )

    def _build(self) -> NodeLogic:
        raise NotImplementedError

    def _on_lead(self, lead: Lead) -> None:
        was_active, self._lead = self._lead.active, lead
        if lead.active == was_active:
            return
        self._term.end_term()
        self.logic, self._asked_at = None, self.port.now()
        if lead.active:  # until now, a UAV has spent nothing on these topics
            for topic in _INHERITED:
                self._term.subscribe(topic, lambda value: None)
            self._term.repeat(0.1, self._begin, wall=True)

    def _begin(self) -> None:
        informed = all(topic.name in self._term.latched for topic in _INHERITED[:3])
        if informed or self.port.now() - self._asked_at >= INHERIT_SECONDS:
            self._term.end_term()
            self.logic = self._build()


class ActingPlacement(_LeaderOnlyNode):
    """Placement, while this computer leads."""

    def __init__(self, port: Port, *, on_ground: bool) -> None:
        super().__init__(port, on_ground=on_ground)
        self.logic = self._build() if on_ground else None

    def _build(self) -> NodeLogic:
        logic = PlacementLogic(self._term, tracker=True, on_ground=self._on_ground)
        latched = self._term.latched
        plan, reference = latched.get(topics.TOPOLOGY.name), latched.get(topics.FORMATION.name)
        for row, place in enumerate(() if self._lead.teams is None else self._lead.teams.tolist()):
            logic.teams.hear(row, place, self._term.now())
        if plan and reference and reference.revision:  # 0 is a flight home
            logic.placer.carry_on(plan, reference)
        return logic


class ActingPlanner(_LeaderOnlyNode):
    """The planner, while this computer leads. The solver starts with the first term, and stays.

    On the ground the limits are the operator's. A UAV takes those of the last plan that it heard.
    """

    logic: PlannerLogic | None

    def __init__(
        self, port: Port, start_solver: Callable[[Callable[[], None]], Solver], *, on_ground: bool
    ) -> None:
        super().__init__(port, on_ground=on_ground)
        self._start_solver = start_solver
        self._solver: Solver | None = None
        self._wake: Callable[[], None] = lambda: None
        self._pulse = port.publisher(PULSE)
        self.logic = first = (
            PlannerLogic(self._term, self._kept_solver, tracker=True) if on_ground else None
        )
        self.restarted = bool(first and first.restarted)
        self.planner = first.planner if first else Planner(self.scenario)
        port.repeat(PULSE_SECONDS, self._beat, wall=True)

    def set_limits(self, network: Network, words: str) -> None:
        """Plan under new limits: now, or in the next term."""
        if self.logic:
            self.logic.set_limits(network, words)
        self.planner.network = network
        self._beat()

    def close(self) -> None:
        if self._solver:
            self._solver.close()

    def _on_lead(self, lead: Lead) -> None:
        super()._on_lead(lead)
        self.planner.candidates.unreached = lead.unreached

    def _build(self) -> NodeLogic:
        """Carry on from the plan in force, as a planner that restarts does from its own."""
        plan, order = (
            self._term.latched.get(each.name) for each in (topics.TOPOLOGY, topics.ORDERS)
        )
        limits = self.planner.network if self._on_ground else self._lead.limits
        checkpoint = Checkpoint(
            revision=max(self.planner.revision, plan.revision if plan else 0),
            edges=(plan or self.planner).edges,
            network=limits or self.scenario.network,
        )
        self._term.inherited["plan"] = Saved(checkpoint.to_arrays(), 0.0)
        if order:  # the last leader has carried it out
            self._term.inherited |= as_followed(order)
        logic = PlannerLogic(self._term, self._kept_solver, tracker=True)
        self.planner = logic.planner
        self.planner.candidates.unreached = self._lead.unreached
        return logic

    def _kept_solver(self, wake: Callable[[], None]) -> Solver:
        self._wake = wake
        self._solver = self._solver or self._start_solver(lambda: self._wake())
        for _ in self._solver.poll():
            pass  # these answer the last term's requests
        return self._solver

    def _beat(self) -> None:
        network = self.planner.network
        self._pulse(Lead(self._lead.active, None if network == self.scenario.network else network))


class DeputyLogic(NodeLogic):
    """On a UAV: the planner and placement in one node, which idles while another computer leads."""

    def __init__(self, port: Port, start_solver: Callable[[Callable[[], None]], Solver]) -> None:
        super().__init__(port)
        self.planning = ActingPlanner(port, start_solver, on_ground=False)
        self.placement = ActingPlacement(port, on_ground=False)

    def diagnostics(self) -> list[Diagnostic]:
        return self.planning.diagnostics()

    def close(self) -> None:
        self.planning.close()
