"""Why the plan changes: causes as values, and their words."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.planning.candidates import CandidateGraph
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Edge
from algconn_ros.words import listed


class Cause(StrEnum):
    """Why the planner asks the solver. Each value is the cause's usual wording."""

    START = "start"
    RESTART = "planner restarted"
    FAILURE = "down"
    JOINED = "joined"
    SPLIT = "swarm split"
    STILL_SPLIT = "still split"
    MET_AGAIN = "parts met again"
    REQUEST = "a request"
    SOLVER_FAILED = "the solver failed"
    NEXT_LINK_DOWN = "a link of the next plan is down"
    OUT_OF_RANGE = "near the end of the range"
    POWER_OVER = "the power is over its limit"
    POWER_WITHIN = "the power is within its limit again"
    STUCK = "a UAV is stuck"
    BACK_IN_PLACE = "every UAV is in its place again"
    CHANGED = "gains changed"
    REVIEW = "gains are better known"
    BACK = "up"


@dataclass(frozen=True)
class Reason:
    """A cause, which decisions go by, and words for people, which name the UAVs or links."""

    cause: Cause
    detail: str = ""

    @property
    def words(self) -> str:
        """What the topology says."""
        return self.detail or self.cause.value


def combined(reasons: Sequence[Reason | None]) -> Reason | None:
    """Return the first cause with the words of all; None if there is none."""
    given = [reason for reason in reasons if reason]
    return Reason(given[0].cause, "; ".join(each.words for each in given)) if given else None


@dataclass(frozen=True)
class _Losses:
    """The planned UAVs and links that were lost. `left` says why each UAV that is heard has."""

    silent: Collection[int]
    left: Mapping[int, str]
    links: Sequence[Edge]

    def words(self, names: Sequence[str]) -> str:
        """Return them as the topology's `reason` gives them; "" if there are none."""
        left = listed([f"{names[uav]} left ({why})" for uav, why in self.left.items()])
        words = uavs(names, self.silent, "lost"), left, links(names, self.links, "down")
        return "; ".join(filter(None, words))


def _losses(
    job: PlanRequest | None, view: CandidateGraph, planned: np.ndarray, tracks: Tracks
) -> _Losses | None:
    """Return what was lost since the last request, if anything was."""
    if job is None:
        return None
    gone = set(job.members) - view.members
    dead = planned & (view.gains == 0) & (job.gains > 0)
    if not (gone or np.count_nonzero(dead)):
        return None
    left = {uav: tracks.duty_reasons[uav] for uav in sorted(gone & tracks.duty_reasons.keys())}
    return _Losses(gone - set(left), left, [e for e in edges_of(dead) if gone.isdisjoint(e)])


def failures(
    job: PlanRequest | None, view: CandidateGraph, planned: np.ndarray, tracks: Tracks
) -> str:
    """Return the planned UAVs and links that were lost since the last request."""
    lost = _losses(job, view, planned, tracks)
    return lost.words(tracks.names) if lost else ""


def uavs(names: Sequence[str], rows: Collection[int], what: str) -> str:
    """Return such as "uav1, uav4 lost"; nothing if there are no rows."""
    return f"{listed([names[row] for row in sorted(rows)])} {what}" if rows else ""


def links(names: Sequence[str], edges: Sequence[Edge], what: str) -> str:
    """Return such as "link uav1-uav4 down"; nothing if there are no edges."""
    pairs = ["-".join(names[row] for row in edge) for edge in edges]
    noun = "links" if len(pairs) > 1 else "link"
    return f"{noun} {listed(pairs)} {what}" if pairs else ""
