"""The ground teams in a recorded flight."""

import numpy as np

from algconn_ros.backbone.monitoring.team_statistics import TeamTally
from algconn_ros.files.bag.model import Flight
from algconn_ros.graph.spectrum import Array
from algconn_ros.report._flight_account import account_of

MOST_IN_TABLE = 12
"""With more teams, a table of all pairs is too large to read."""


def team_tracks(flight: Flight) -> Array:
    """Return east and north by frame and team. Where the log has none, it is the scenario's."""
    starts = [cluster.position for cluster in flight.scenario.clusters]
    tracks = [
        frame.team_positions if len(frame.team_positions) == len(starts) else starts
        for frame in flight.frames
    ]
    places = np.reshape(tracks, (len(tracks), len(starts), 2))
    return np.where(np.abs(places) < 1e9, places, np.reshape(starts, (-1, 2)))


def team_tally(flight: Flight) -> TeamTally | None:
    """Return who reached whom, by the flight's account; None if the log does not tell."""
    tally = account_of(flight).teams
    return tally if tally._seconds and len(flight.scenario.clusters) > 1 else None


def pair_table(flight: Flight) -> list[tuple[str, list[float]]]:
    """Return each team with the share of the time that it reached each other one."""
    tally, clusters = team_tally(flight), flight.scenario.clusters
    if tally is None or len(clusters) > MOST_IN_TABLE:
        return []
    return [
        (each.name, row.tolist()) for each, row in zip(clusters, tally.pair_shares, strict=True)
    ]
