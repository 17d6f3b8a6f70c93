"""Looks for a team that is not heard: at its last place first, and then along its way.

The search only tells the placer where to take the team to be, and how near a relay must come. So
the relays stay linked while they search, and go no further than the teams that are heard allow.
"""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone.state.team_tracks import _WALKING, TeamTracks
from algconn_ros.graph.spectrum import Array

PACE = 1.5
"""A team is sought as far as a brisk walk (m/s) could have taken it, or its own speed if higher."""
BEARINGS = (0, 60, -60, 120, -120, 180)
"""Degrees off the team's last heading, in the order in which they are searched."""
NEARER, STEP = 0.7, 0.2
"""Each try halves the area in which the relay may stand, or lies this share of a hop further on."""
LISTEN_SECONDS = 2.0
"""At each try: two of a team's poses. The placer gets as long to find room for it."""
SLACK, PATIENCE = 1.2, 20.0
"""A relay has arrived within this factor of the distance asked for. If it has not, this many
seconds after it could have at a quarter of its speed, something is in its way."""


class Try(NamedTuple):
    """A relay is to come within `near` metres of `place`, on the level. Infinite: within range."""

    place: Array
    near: float = math.inf


class TeamSearch:
    """The search for the team in `row`. It goes on for as long as the team is silent.

    Attributes:
        now_trying: What the placer is to aim for.
        begun: Whether a relay has been in range of the last place, and has not heard the team.
        cut_short: Whether the relays could not go as far as the team may have.
    """

    def __init__(
        self, teams: TeamTracks, row: int, swarm: Array, hop: float, height: float, speed: float
    ) -> None:
        self.begun = self.cut_short = False
        self._teams, self._row, self._speed = teams, row, speed
        self._silence, self._deadline = 0.0, math.inf
        self._arrived, self._strained = Since(), Since()
        velocity, last = teams.velocities[row], teams.positions[row].copy()
        # One that stood, or was never heard, has most likely left on the far side.
        heading = velocity if np.linalg.norm(velocity) > _WALKING else last - swarm
        self._tries = self._course(last, math.atan2(heading[1], heading[0]), hop, height)
        self.now_trying = next(self._tries)

    def update(self, distance: float, in_range: bool, strained: bool, now: float) -> None:
        """Go on, given the nearest relay's level `distance` from the place that is being tried.

        The relays are `strained` if the try takes them too far from each other or from a team.
        """
        self._silence = min(self._teams.ages(now)[self._row], now)
        near = self.now_trying.near
        arrived = in_range and distance <= SLACK * near and not strained
        done = self._arrived.update(arrived, now) >= LISTEN_SECONDS
        failed = self._strained.update(strained, now) >= LISTEN_SECONDS
        if math.isfinite(near):
            self._deadline = min(self._deadline, now + PATIENCE + 4 * distance / self._speed)
            failed |= now > self._deadline
        self.cut_short |= failed
        if done or (failed and math.isfinite(near)):
            self.begun, self._deadline = True, math.inf
            self._arrived, self._strained = Since(), Since()
            self.now_trying = self._tries.send((done, distance))

    def _course(
        self, last: Array, heading: float, hop: float, height: float
    ) -> Generator[Try, tuple[bool, float], None]:
        """Yield each try, and take whether it was flown and how near a relay then was."""
        pace = max(PACE, float(np.linalg.norm(self._teams.velocities[self._row])))
        for bearing in itertools.cycle(BEARINGS):
            flown, near = yield Try(last)
            while flown and near > SLACK * height:  # any nearer, and it is as good as overhead
                flown, near = yield Try(last, max(NEARER * near, height))
            angle, near = heading + math.radians(bearing), max(near, height)
            step, way = STEP * hop * np.array([math.cos(angle), math.sin(angle)]), 1
            while way * STEP * hop < pace * self._silence:
                if not (yield Try(last + way * step, near))[0]:
                    break
                way += 1
