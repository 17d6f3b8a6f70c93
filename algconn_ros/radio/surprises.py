"""Where the radios have contradicted the map. The map then gives way, there and near there."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from algconn_ros.graph.spectrum import Array

DEAD_DB = 60.0
"""The loss that stands for a link which should work and does not."""
NEAR_SHARE, TEAM_SHARE = 0.3, 0.1
"""A bad path speaks for those whose ends lie within these shares of its length from its own: at a
relay's end, and at a team's. What the map does not know is taken to be about that large."""
BAD_SECONDS, GOOD_SECONDS = 900.0, 1.0
"""How long a path is remembered. Good news is trusted only while it lasts, and only on the spot."""
GOOD_RADIUS = 10.0
MOST = 60
"""Paths that are remembered. The oldest go first."""
SHORTER = 0.6
"""A team that hears nobody is next tried from this share of the distance that failed, or less."""


@dataclass(frozen=True, eq=False)
class _Surprise:
    ends: Array
    radii: tuple[float, float]
    extra_db: float
    until: float


def _covering(known: list[_Surprise], starts: Array, ends: Array) -> np.ndarray:
    """Say for each path which of the `known` speak for it, along a last axis."""
    centres = np.array([each.ends for each in known]).reshape(-1, 2, 2)
    squares = np.array([each.radii for each in known]).reshape(-1, 2) ** 2

    def near(places: Array) -> np.ndarray:
        apart = places[..., None, None, :2] - centres
        return apart[..., 0] ** 2 + apart[..., 1] ** 2 <= squares

    near_start, near_end = near(starts), near(ends)
    return (near_start[..., 0] & near_end[..., 1]) | (near_start[..., 1] & near_end[..., 0])


class Surprises:
    """Paths that lost more or less than the map says. Call it for the dB to add to other paths."""

    def __init__(self) -> None:
        self._known: list[_Surprise] = []
        self._deaf_teams: dict[int, tuple[Array, float]] = {}

    def __bool__(self) -> bool:
        return bool(self._known or self._deaf_teams)

    def note(self, a: Array, b: Array, extra_db: float, now: float, *, team: bool = False) -> bool:
        """Remember a path from `a`, which may be a team's place. Say whether it is bad news."""
        length = float(np.linalg.norm(a - b))
        radii = (TEAM_SHARE if team else NEAR_SHARE) * length, NEAR_SHARE * length
        if extra_db <= 0:
            radii = GOOD_RADIUS, GOOD_RADIUS
        until = now + (BAD_SECONDS if extra_db > 0 else GOOD_SECONDS)
        new = _Surprise(np.array([a[:2], b[:2]]), radii, extra_db, until)
        covering = compress(self._known, _covering(self._known, a, b))
        alike = [old for old in covering if (old.extra_db > 0) == (extra_db > 0)]
        if extra_db > 0 and any(old.extra_db >= extra_db / 2 for old in alike):
            return False
        self._known = [*(old for old in self._known if old not in alike), new][-MOST:]
        return extra_db > 0

    def draw_near(self, team: int, place: Array, failed_at: float | None) -> None:
        """Rule out all of a team's links that are nearly as long as `failed_at`; None: undo."""
        before = self._deaf_teams.pop(team, (place, np.inf))[1]
        if failed_at is not None and min(before, failed_at) < np.inf:
            self._deaf_teams[team] = place[:2].copy(), min(before, SHORTER * failed_at)

    def forget(self, now: float) -> None:
        """Drop what is too old."""
        self._known = [each for each in self._known if each.until > now]

    def bad_paths(self, now: float) -> Array:
        """Return a row for each bad path: its ends, radii, extra dB, and the seconds left."""
        rows = [[*x.ends.ravel(), *x.radii, x.extra_db, x.until - now] for x in self._known]
        return np.reshape([row for row in rows if row[-2] > 0], (-1, 8))

    def restore(self, bad_paths: Array, then: float) -> None:
        """Carry on from what `bad_paths` returned at that time."""
        self._known = [
            _Surprise(np.reshape(ends, (2, 2)), (near_start, near_end), extra_db, then + left)
            for *ends, near_start, near_end, extra_db, left in bad_paths.tolist()
        ]

    def __call__(self, starts: Array, ends: Array) -> Array:
        """Return the extra loss of paths; those to a team end there."""
        extra_db = np.zeros(np.broadcast_shapes(starts.shape, ends.shape)[:-1])
        for place, longest in self._deaf_teams.values():
            at_team = np.linalg.norm(ends[..., :2] - place, axis=-1) < 1e-6
            too_far = np.linalg.norm(starts[..., :2] - place, axis=-1) > longest
            extra_db[at_team & too_far] = DEAD_DB
        # Good news comes last, so that a link which works is never ruled out.
        known = sorted(self._known, key=lambda each: each.extra_db <= 0)
        covered = _covering(known, starts, ends)
        for k in np.flatnonzero(covered.reshape(extra_db.size, len(known)).any(axis=0)).tolist():
            extra_db[covered[..., k]] = known[k].extra_db
        return extra_db
