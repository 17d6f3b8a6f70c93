"""The planner's lines in the event log: what was lost, and what each plan changes for the user.

A plan that changes nothing that a user would notice gets no line. Bounds, methods and times are in
the topology's fields, and in the report's table of plans.
"""

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.behaviour._orders import told
from algconn_ros.backbone.messages import FlightMode
from algconn_ros.backbone.monitoring.event_log import _split_in_words, _unreached
from algconn_ros.backbone.plan import Plan, edges_of
from algconn_ros.backbone.planning.replan_reasons import Cause, Reason, _Losses, links, uavs
from algconn_ros.backbone.port import Port
from algconn_ros.graph.spectrum import Edges, low_eigenvalues
from algconn_ros.words import amount, counted, listed

STOPGAP_SECONDS = 2.0
"""Stopgap links at the start are no news if the solver replaces them within this time."""
WORSE = 1.25
"""An excess of power is told of again when it has grown by this factor."""
_WHY = {
    Cause.CHANGED: "the signals have changed",
    Cause.REVIEW: "the signals are better known",
    Cause.SOLVER_FAILED: "the solver was asked again",
}
"""Plainer words for some causes. The topology's `reason` keeps its own."""


class Story:
    """Tells of each loss, and of each plan that differs from the last one told of.

    A planner that starts the flight waits with its plans until `begin`, so that none comes ahead of
    the flight's start. One that has `resumed` a flight does not.
    """

    def __init__(self, port: Port, *, resumed: bool) -> None:
        self._port, self._names = port, port.scenario.names
        self._resumed = self._begun = resumed
        self._mode = FlightMode()
        self._last: Plan | None = None
        self._request = 0
        self._excess_told = 0.0
        self._waiting: tuple[Plan, Reason, int] | None = None
        self._started, self._wait_told = Since(), False
        port.subscribe(topics.MODE, lambda mode: setattr(self, "_mode", mode))

    def begin(self) -> None:
        """Call regularly once the flight has started. It tells of the plan that it starts with."""
        started_for = self._started.update(True, self._port.now())
        if self._waiting and _is_stopgap(self._waiting[0]) and started_for < STOPGAP_SECONDS:
            return
        self._begun, waiting, self._waiting = True, self._waiting, None
        if waiting:
            self.tell_plan(*waiting)

    def tell_wait(self) -> None:
        """Say, once, why the flight has not started yet."""
        if not self._wait_told:
            self._wait_told = True
            words = "waiting for the solver to start. On first use that takes a minute"
            self._port.log_event("info", words)

    def tell_losses(self, lost: _Losses) -> None:
        """Tell of failures. What a landing or a return to the base explains is none."""
        scenario, lines = self._port.scenario, []
        if lost.silent:
            lines.append(
                f"{uavs(self._names, lost.silent, 'is' if len(lost.silent) == 1 else 'are')} "
                f"silent: nothing heard for {scenario.planning.pose_timeout:g} s. The others carry "
                "on, and keep clear. Check the radio and the power"
            )
        lines += [
            f"{self._names[row]} has left the backbone: {why}"
            for row, why in lost.left.items()
            if not (scenario.base or self._lands(row))
        ]
        if dead := [edge for edge in lost.links if not any(map(self._lands, edge))]:
            lines.append(links(self._names, dead, "down"))
        for line in lines:
            self._port.log_event("failure", line)

    def tell_plan(self, plan: Plan, reason: Reason, request: int) -> None:
        """Tell what this plan changes. It answers the `request` that was made for this `reason`."""
        if not self._begun:
            self._waiting = plan, reason, request
            return
        if all(map(self._lands, plan.members)):  # links fade on the way down, and need no mending
            return
        old, self._last = self._last, plan
        first_answer, self._request = request != self._request, request
        news = self._change(old, plan, reason, first_answer) if old else self._opening(plan)
        if lines := [line for line in (news, self._limits(old, plan)) if line]:
            words = "; ".join(lines)
            self._port.log_event("replan", f"{words} (plan {plan.revision})")

    def _lands(self, row: int) -> bool:
        return told(self._mode, row) in (Told.LAND, Told.TIME_UP)

    def _opening(self, plan: Plan) -> str:
        if plan.parts > 1 or len(plan.members) == 1:
            return self._without_lambda2(plan)
        if self._resumed:
            return f"the planner carries on: {_figures(plan)}"
        return (
            f"the {len(plan.members)} UAVs are connected: {_figures(plan)}. "
            "λ2 says how well the links hold together: 0 is split, and higher is better"
        )

    def _change(self, old: Plan, new: Plan, reason: Reason, first_answer: bool) -> str:
        """Return what has happened to the links and the UAVs; "" if nothing has."""
        if new.parts > 1 or len(new.members) == 1:
            words = self._without_lambda2(new)
            return "" if words == self._without_lambda2(old) else words
        if joined := set(new.members) - set(old.members):
            return f"{uavs(self._names, joined, 'joined the backbone')}: {_figures(new)}"
        if len(new.members) < len(old.members):
            return f"the other {len(new.members)} UAVs are connected: {_figures(new)}"
        if old.parts > 1:
            return f"the backbone is connected again: {_figures(new)}"
        why = reason.detail or _WHY.get(reason.cause, reason.words)
        if new.edges != old.edges:
            return _new_links(self._names, old, new, reason.cause, why if first_answer else "")
        if _awaited(new) != _awaited(old):
            return _move(new) or f"the move to other links is called off: {new.reason}"
        if _is_stopgap(old) and not _is_stopgap(new):
            return f"the solver keeps these links: {_figures(new)}"
        if first_answer and reason.cause is Cause.REQUEST:
            return f"planned again ({why}), and the links stay: {_figures(new)}"
        return ""

    def _without_lambda2(self, plan: Plan) -> str:
        if len(plan.members) == 1:
            return f"{self._names[plan.members[0]]} serves alone, so it needs no links"
        return _split_in_words(self._names, _unreached(plan.weights, plan.members))

    def _limits(self, old: Plan | None, new: Plan) -> str:
        """Return what has changed about the limits that the links break."""
        excess = new.forced_power / new.max_power if new.max_power else 0.0
        if new.relaxed == (old.relaxed if old else ()) and excess <= WORSE * self._excess_told:
            return ""
        self._excess_told = excess
        if not new.relaxed:
            return "all limits are kept again"
        power = f", with up to {excess:.2f} times the power allowed" if excess else ""
        return f"to stay connected, the links break the limit {listed(new.relaxed)}{power}"


def _new_links(names: tuple[str, ...], old: Plan, new: Plan, cause: Cause, why: str) -> str:
    """Return why the same UAVs have other links. A later answer to a request has no `why`."""
    added = [edge for edge in new.edges if edge not in old.edges]
    # λ2 is compared only over a moment. Over longer, it also changes as the UAVs move.
    before: float | None = old.lambda2
    if new.edges == _awaited(old):
        what, before = "the UAVs have moved, and use the new links", None
    elif why and cause is Cause.FAILURE:
        what = links(names, added, "in use instead") or "the other links still connect all UAVs"
        what = f"repaired: {what}" if added else what
    elif why:
        what, before = f"new links ({why})", None
    else:
        what = "better links found" if new.lambda2 > old.lambda2 else "other links chosen"
    return "; ".join(filter(None, [f"{what}. Now {_figures(new, before)}", _move(new)]))


def _move(plan: Plan) -> str:
    """Return what the UAVs are moving for; "" if no links wait for a move."""
    if plan.next_weights is None:
        return ""
    then = low_eigenvalues(plan.next_weights[np.ix_(plan.members, plan.members)])[0]
    return (
        f"the UAVs are moving to where they can use {'better' if then > plan.lambda2 else 'other'} "
        f"links: backbone λ2 {amount(plan.lambda2)} → {amount(then)}"
    )


def _figures(plan: Plan, before: float | None = None) -> str:
    kind = "stopgap link" if _is_stopgap(plan) else "link"
    change = "" if before is None else f"{amount(before)} → "
    return f"{counted(len(plan.edges), kind)}, backbone λ2 {change}{amount(plan.lambda2)}"


def _awaited(plan: Plan) -> Edges:
    return () if plan.next_weights is None else edges_of(plan.next_weights)


def _is_stopgap(plan: Plan) -> bool:
    """Say whether the planner has patched the links itself, because the solver was late."""
    return plan.method == "patch"
