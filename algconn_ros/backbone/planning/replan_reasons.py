"""Why the plan changes, in words."""

from collections.abc import Collection, Sequence

import numpy as np

from algconn_ros.backbone.plan import PlanRequest, edges_of
from algconn_ros.backbone.planning.candidates import CandidateGraph
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Edge
from algconn_ros.words import abridged


def failures(
    job: PlanRequest | None, view: CandidateGraph, planned: np.ndarray, tracks: Tracks
) -> str:
    """Return the planned UAVs and links that were lost since the last job."""
    if job is None:
        return ""
    gone = set(job.members) - view.members
    dead = planned & (view.gains == 0) & (job.gains > 0)
    if not (gone or dead.any()):
        return ""
    names, left = tracks.names, sorted(gone & tracks.duty_reasons.keys())
    words = [
        uavs(names, gone - set(left), "lost"),
        listed([f"{names[uav]} left ({tracks.duty_reasons[uav]})" for uav in left]),
        links(names, [edge for edge in edges_of(dead) if gone.isdisjoint(edge)], "down"),
    ]
    return "; ".join(filter(None, words))


def uavs(names: Sequence[str], rows: Collection[int], what: str) -> str:
    """Return such as "uav1, uav4 lost"; nothing if there are no rows."""
    return f"{listed([names[row] for row in sorted(rows)])} {what}" if rows else ""


def links(names: Sequence[str], edges: Sequence[Edge], what: str) -> str:
    """Return such as "link uav1-uav4 down"; nothing if there are no edges."""
    pairs = ["-".join(names[row] for row in edge) for edge in edges]
    return f"link{'s' * (len(pairs) > 1)} {listed(pairs)} {what}" if pairs else ""


def listed(words: Sequence[str], separator: str = ", ") -> str:
    """Return the first three, and how many more there are."""
    return abridged(words, 3, separator)
