"""Forecasts for how much of the next minutes walking teams stay joined, if relays fly to a goal.

λ2 draws a relay to the very edge of a shadow, which a team crosses in a few steps, and it says
nothing of the minutes that a long move takes. So each team is given a fan of ways that it may go,
and the links are worked out along them while the relays fly straight to their places.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from algconn_ros.formation.geometry import limited
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.graph.spectrum import Array

TIMES = np.array([10.0, 30.0, 55.0, 85.0, 120.0, 170.0, 240.0])
"""Seconds from now at which the links are worked out. A relay flies about a hop in the last."""
WEIGHTS = np.array([0.13, 0.13, 0.13, 0.13, 0.12, 0.1, 0.08, 0.15, 0.03])
"""Of each of these times, of the time after arrival, and of the goal with the teams where they are
now. Later times stand for more seconds, but are less certain, and the goal can still be changed."""
FAN = np.array([1, 0.85 + 0.4j, 0.85 - 0.4j, 0.3 + 0.65j, 0.3 - 0.65j, -0.4 + 0.35j, -0.4 - 0.35j])
"""Where a team may be, ahead and to its left, as shares of its way if it walked straight on."""
FARTHEST_WALK = 0.12
"""Of a hop. A faster team is followed, and not foreseen."""
WITHOUT_MARGIN = 0.7
"""A link at the very end of its reach counts as up for this share of the time."""
TRIED_PLACES = 48
STEPS = (0.02, 0.5)
"""The least and the most, as shares of a hop, by which a tried place differs from the old."""
WORTH_A_CHANGE = 0.005
"""The share of the time that another place must gain."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """For relays at `present` that fly at `speed`, and teams that walk at `velocities`."""

    layouts: Layouts
    present: Array
    speed: float
    velocities: Array

    def only(self, teams: list[int]) -> "Forecast":
        """Return the forecast for the teams in these rows alone."""
        if teams == list(range(len(self.velocities))):
            return self
        layouts = replace(self.layouts, teams=self.layouts.teams[teams])
        return replace(self, layouts=layouts, velocities=self.velocities[teams])

    def share(self, goal: Array) -> float:
        """Return the share of the time for which all teams and relays are expected to be joined."""
        return float(WEIGHTS @ self._joined(goal, 0, goal[:1])[:, 0])

    def improved(self, goal: Array, row: int, random: np.random.Generator) -> Array:
        """Return the goal with one relay at the best of some random places, if that is better."""
        land = self.layouts.land
        steps = land.reach * STEPS[0] * (STEPS[1] / STEPS[0]) ** random.random(TRIED_PLACES)
        steps = steps * np.exp(2j * math.pi * random.random(TRIED_PLACES))
        near_here = np.arange(TRIED_PLACES)[:, None] % 3 == 0
        places = np.where(near_here, self.present[row], goal[row]) + _level(steps)
        roomy = self.layouts.roomy(places, land.lifted(np.delete(goal, row, axis=0)))
        places = np.vstack([goal[row], places[land.allows(places) & roomy]])
        joined = self._joined(goal, row, places)
        shares = WEIGHTS @ joined * (joined[-1] > 0)  # a goal must join the teams as they are now
        shares[0] += WORTH_A_CHANGE
        best = int(shares.argmax())
        return np.vstack([goal[:row], places[best], goal[row + 1 :]]) if best else goal

    def _joined(self, goal: Array, row: int, places: Array) -> Array:
        """Return the chance that all are joined, by time and by the place of the relay in `row`."""
        rest, deaf = (np.arange(len(goal)) != row).nonzero()[0], self.layouts.deaf
        others = self._ways(self.present[rest], goal[rest])
        tried = self._ways(self.present[row], places)
        heard = self._heard(others, tried)
        paths = self._chances(others[:, :, None], others[:, None])
        first_hops = self._chances(tried[:, :, None], others[:, None])
        if deaf is not None:
            paths, first_hops = paths * ~deaf[np.ix_(rest, rest)], first_hops * ~deaf[row, rest]
        for via in range(len(rest)):  # afterwards each entry is the weakest link of the best path
            paths = np.maximum(paths, np.minimum(paths[..., via, None], paths[:, None, via]))
        to_others = np.minimum(first_hops[..., None], paths[:, None]).max(axis=2, initial=0)
        return to_others.min(axis=2, initial=1) * heard.mean(axis=2).prod(axis=1)

    def _ways(self, starts: Array, goals: Array) -> Array:
        """Return the relays' antennas, by time."""
        ways = np.empty((len(WEIGHTS), *goals.shape))
        ways[: len(TIMES)] = starts + limited(goals - starts, self.speed * TIMES[:, None, None])
        ways[len(TIMES) :] = goals
        return self.layouts.land.lifted(ways)

    def _heard(self, others: Array, tried: Array) -> Array:
        """Return the chance of a link to any relay, by time, team, way of the fan and place."""
        best = self._chances(others[:, :, None, None], self._walks[:, None]).max(axis=1, initial=0)
        heard = best[..., None].repeat(tried.shape[1], axis=-1)
        unsure = (best < 1).nonzero()  # elsewhere, no place of one more relay makes a difference
        chances = self._chances(tried[unsure[0]], self._walks[unsure][:, None])
        heard[unsure] = np.maximum(heard[unsure], chances)
        return heard

    @cached_property
    def _walks(self) -> Array:
        """The teams' antennas, by time, team and way of the fan."""
        land, here = self.layouts.land, self.layouts.teams[:, 0]
        times = np.append(TIMES, [TIMES[-1], 0.0])[:, None, None]
        straight = limited(times * self.velocities, FARTHEST_WALK * land.reach) @ [1, 1j]
        heights = here[:, 2] - land.paths.antennas(here[:, :2], 0.0)[:, 2]
        places = here[:, None, :2] + _level(straight[..., None] * FAN)
        return land.paths.antennas(places, heights[:, None])

    def _chances(self, starts: Array, ends: Array) -> Array:
        land = self.layouts.land
        lengths = land.lengths(starts, ends)
        return np.interp(lengths, (land.safe_reach, land.reach), (1, WITHOUT_MARGIN), right=0)


def _level(points: np.ndarray) -> Array:
    return np.stack([points.real, points.imag], axis=-1)
