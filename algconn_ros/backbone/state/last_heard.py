"""Carries over a restart where UAVs and teams were last heard. A silent one cannot say it again."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.messages import PoseBatch
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.scenario.model import ERROR_SIGMAS

SAVE_SECONDS = 0.5
"""A UAV flies 3 m in this time at the default speed, which then adds to its margin."""


def keep_tracks(port: Port, tracks: Tracks, steered: Sequence[int] = ()) -> None:
    """Restore the UAVs' last places, and save them from now on.

    The `steered` UAVs stop when this node does. The others may have flown on while it was away.
    """
    if saved := port.load("tracks"):
        poses, vehicles = PoseBatch(**saved.arrays), port.scenario.vehicles
        unwatched = np.where(np.isin(poses.rows, steered), SAVE_SECONDS, saved.age)
        flying = poses.ages <= port.scenario.planning.pose_timeout
        errors = poses.errors + flying * unwatched * vehicles.max_speed / ERROR_SIGMAS
        tracks.restore(poses._replace(errors=errors, ages=poses.ages + saved.age), port.now())
    port.repeat(SAVE_SECONDS, lambda: port.save("tracks", tracks.last_heard(port.now())._asdict()))


def keep_teams(port: Port, teams: TeamTracks) -> None:
    """Restore the teams' last places, and save them from now on."""

    def save() -> None:
        port.save("teams", {"positions": teams.positions, "ages": teams.ages(port.now())})

    if saved := port.load("teams"):
        teams.restore(saved.arrays["positions"], saved.arrays["ages"] + saved.age, port.now())
    if any(team.pose_topic for team in port.scenario.clusters):
        port.repeat(2 * SAVE_SECONDS, save)
