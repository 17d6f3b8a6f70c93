"""Notices that UAVs have joined, or that the swarm has split or met again."""

from algconn_ros._since import Since
from algconn_ros.backbone.planning.candidates import CandidateGraph
from algconn_ros.backbone.planning.replan_reasons import Cause, Reason, uavs
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.scenario.model import Scenario

SPLIT_TIMEOUT = 2.0
"""Seconds, beyond the pose timeout, after which parts are drawn together. Until then the cause may
be a UAV that is about to count as lost."""


class Membership:
    """Compares the UAVs and parts that are there with those of the last request."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._split, self._overdue = Since(), False

    def news(self, last: PlanRequest, graph: CandidateGraph, now: float) -> Reason | None:
        """Return what has changed, if that calls for a new plan."""
        if joined := graph.members - set(last.members):
            return Reason(Cause.JOINED, uavs(self._scenario.names, joined, Cause.JOINED))
        if graph.members == set(last.members) and set(graph.parts) != set(last.parts):
            return Reason(Cause.MET_AGAIN if len(graph.parts) < len(last.parts) else Cause.SPLIT)
        split = len(graph.parts) > 1 and self._scenario.placement_mode.shaped_by_links
        timeout = self._scenario.planning.pose_timeout + SPLIT_TIMEOUT
        told, self._overdue = self._overdue, self._split.update(split, now) >= timeout
        return Reason(Cause.STILL_SPLIT) if self._overdue and not told else None
