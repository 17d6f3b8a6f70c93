"""Carries over a restart where UAVs and teams were last heard. A silent one cannot say it again."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.messages import PoseBatch
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.radio.surprises import Surprises
from algconn_ros.scenario.model import ERROR_SIGMAS

SAVE_SECONDS = 0.5
"""A UAV flies 3 m in this time at the default speed, which then adds to its margin."""


def keep_tracks(port: Port, tracks: Tracks, steered: Sequence[int] = ()) -> None:
    """Restore the UAVs' last places, and save them from now on.

    The `steered` UAVs stop when this node does. The others may have flown on while it was away.
    """

    def save() -> None:
        now = port.now()
        motion = {
            "velocities": tracks._motion(now)[1],
            "scatter": np.array(tracks.jumps.scatter),
            "whereabouts": tracks._whereabouts,
        }
        port.save("tracks", tracks.last_heard(now)._asdict() | motion)

    if saved := port.load("tracks"):
        arrays, vehicles = dict(saved.arrays), port.scenario.vehicles
        velocities, tracks.jumps.scatter = arrays.pop("velocities"), arrays.pop("scatter").tolist()
        tracks._whereabouts = arrays.pop("whereabouts")
        poses = PoseBatch(**arrays)
        unwatched = np.where(np.isin(poses.rows, steered), SAVE_SECONDS, saved.age)
        flying = poses.ages <= port.scenario.planning.pose_timeout
        errors = poses.errors + flying * unwatched * vehicles.max_speed / ERROR_SIGMAS
        tracks.restore(poses._replace(errors=errors, ages=poses.ages + saved.age), port.now())
        # So that a jump in the meantime shows: each flew on until this node died, half a period
        # after saving on average, and then until its command timed out.
        for row in poses.rows[flying].tolist():
            flown = velocities[row] * (SAVE_SECONDS / 2 + vehicles.command_timeout)
            unsure = SAVE_SECONDS * (
                np.linalg.norm(velocities[row]) + vehicles.max_acceleration / 2
            )
            tracks.expect(row, flown, float(unsure))
    port.repeat(SAVE_SECONDS, save)


def keep_teams(port: Port, teams: TeamTracks) -> None:
    """Restore the teams' last places, and save them from now on."""

    def save() -> None:
        motion = {"positions": teams.positions, "velocities": teams.velocities}
        port.save("teams", motion | {"ages": teams.ages(port.now())})

    if saved := port.load("teams"):
        teams.restore(saved.arrays["positions"], saved.arrays["ages"] + saved.age, port.now())
        teams.velocities = saved.arrays["velocities"]
    if any(team.pose_topic for team in port.scenario.clusters):
        port.repeat(2 * SAVE_SECONDS, save)


def keep_surprises(port: Port, surprises: Surprises) -> None:
    """Restore the paths on which the map was wrong, so that no relay flies back to try them."""
    if saved := port.load("surprises"):
        surprises.restore(saved.arrays["paths"], port.now() - saved.age)
    port.repeat(
        4 * SAVE_SECONDS, lambda: port.save("surprises", {"paths": surprises.bad_paths(port.now())})
    )
