"""Raises λ2 in a landscape, by moving one relay at a time to the best of many places."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from algconn_ros.formation._pacing import Steps, finished
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.landscape import Landscape
from algconn_ros.formation.relays.steiner import Flags
from algconn_ros.graph.spectrum import Array, laplacian

WORTH_A_MOVE = 1.002
"""The factor by which λ2 must rise."""
MOST_SWEEPS = 8
EXACT_AT_ONCE, MOST_ROUNDS = 4, 8
"""Places whose λ2 is worked out in each round of `best_addition`, and the most such rounds."""
NEARBY_PLACES = 40
"""Tried around a relay at each step off the grid."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Layouts:
    """Judges and improves layouts: rows of [east, north, up] for relays. Teams are the first nodes.

    Attributes:
        teams: For each team, the place of its antenna, and any places where it will be soon. A link
            has its margin only if it has it at all of them.
        direct: Whether teams hear each other.
        teams_forward: Whether a path may lead through a team.
        spacing: The least level distance between two relays, and from any of the `obstacles`.
        deaf: Which pairs of relays have no link at any length.
        stop: Says when the time is up.
    """

    land: Landscape
    teams: Array
    direct: bool = False
    teams_forward: bool = True
    spacing: float = 0.0
    obstacles: Array = field(default_factory=lambda: np.zeros((0, 3)))
    deaf: Flags | None = None
    stop: Callable[[], bool] = lambda: False

    def to_teams(self, places: Array) -> Array:
        """Return the length from each place (rows) to each team."""
        return self.to_nodes(places, np.zeros((0, 3)))

    def to_nodes(self, places: Array, relays: Array) -> Array:
        """Return the length from each place (rows) to each team and relay."""
        count, moments = self.teams.shape[:2]
        table = self.land._table(places, np.concatenate([*self.teams.swapaxes(0, 1), relays]))
        now, to_relays = table[:, :count], table[:, count * moments :]
        if moments > 1:
            later = (table[:, k * count : (k + 1) * count] for k in range(1, moments))
            now = self.land.hedged(now, reduce(np.maximum, later))
        return np.concatenate([now, to_relays], axis=1)

    def lengths(self, relays: Array) -> Array:
        """Return the lengths between all nodes; infinite where there is never a link.

        `relays` may be several layouts, one after the other.
        """
        count = len(self.teams)
        lengths = np.full((count + len(relays),) * 2, np.inf)
        lengths[count:] = self.to_nodes(relays, relays)
        if self.direct:
            lengths[:count, :count] = self.to_teams(self.teams[:, 0])
        if self.deaf is not None:
            lengths[count:, count:][np.tile(self.deaf, (len(relays) // len(self.deaf),) * 2)] = (
                np.inf
            )
        lengths.flat[:: len(lengths) + 1] = np.inf
        return np.minimum(lengths, lengths.T)

    def lambda2(self, relays: Array) -> float:
        """Return the λ2 of teams and relays, with the margin taken off the gains."""
        values = np.linalg.eigvalsh(laplacian(self.land.gains(self.lengths(relays))))
        return float(values[1]) if values[1] > 1e-13 * values[-1] else 0.0  # the rest is rounding

    def groups(self, linked: Flags) -> Flags:
        """Return a row for each connected part of the network, which marks its nodes.

        A team that passes nothing on belongs to the part of each relay that it hears.
        """
        if self.teams_forward:
            return _parts(linked)
        count = len(self.teams)
        relays = _parts(linked[count:, count:])
        return np.concatenate([relays @ linked[count:, :count], relays], axis=1)

    def improved(
        self, relays: Array, places: Array, sweeps: int = MOST_SWEEPS, worth: float = WORTH_A_MOVE
    ) -> Array:
        """Move each relay in turn to the best of these places, while that raises λ2 by `worth`."""
        return finished(self._improving(relays, places, sweeps, worth))

    def _improving(
        self, relays: Array, places: Array, sweeps: int, worth: float = WORTH_A_MOVE
    ) -> Steps[Array]:
        relays, count = relays.copy(), len(self.teams)
        lengths, table = self.lengths(relays), self.to_nodes(places, relays)
        settled = 0
        for step in range(sweeps * len(relays)):
            row = step % len(relays)
            if settled == len(relays) or self.stop():
                break
            settled += 1
            yield
            if self._move(relays, lengths, row, places, table, worth):
                table[:, count + row], settled = self.land._table(places, relays[[row]])[:, 0], 1
        return relays

    def refined(
        self, relays: Array, radii: list[float], random: np.random.Generator, toll: float = 0.0
    ) -> Array:
        """Move each relay to the best of some random places nearby, for each radius in turn.

        A move must raise λ2 by the share `toll`.
        """
        return finished(self._refining(relays, radii, random, toll))

    def _refining(
        self, relays: Array, radii: list[float], random: np.random.Generator, toll: float
    ) -> Steps[Array]:
        relays, lengths = relays.copy(), self.lengths(relays)
        for radius in radii:
            for row in range(0 if self.stop() else len(relays)):
                yield
                turns = np.exp(2j * math.pi * random.random(NEARBY_PLACES))
                steps = radius * random.random(NEARBY_PLACES) * turns
                places = relays[row, :2] + np.column_stack([steps.real, steps.imag])
                places = self.land.lifted(places[self.land.allows(places)])
                self._move(relays, lengths, row, places, self.to_nodes(places, relays), 1 + toll)
        return relays

    def nearest_cures(self, relays: Array, places: Array) -> Iterator[Array]:
        """Yield what the shortest move of one relay joins: with the margin and without."""
        lengths, table = self.lengths(relays), self.to_nodes(places, relays)
        for longest in (self.land.safe_reach, self.land.reach):
            flights = np.full((len(relays), len(places)), np.inf)
            for row, relay in enumerate(relays):
                rest, options = self._without(row, lengths, table)
                fits = self._joins(rest <= longest, options <= longest).nonzero()[0]
                fits = fits[self.roomy(places[fits], relays[_all_but(row, len(relays))])]
                flights[row, fits] = np.linalg.norm(places[fits] - relay, axis=1)
            if np.isfinite(flights).any():
                row, place = np.argwhere(flights == flights.min())[0]
                yield np.vstack([relays[:row], places[place], relays[row + 1 :]])

    def with_spares(
        self, relays: Array, count: int, places: Array, random: np.random.Generator
    ) -> Array:
        """Return the layout with relays added up to `count`, each at a random place in touch."""
        table = self.to_nodes(places, relays)
        while len(relays) < count:
            usable = table if self.teams_forward or not len(relays) else table[:, len(self.teams) :]
            heard = (usable <= self.land.safe_reach).sum(axis=1) + 0.01 * (
                usable <= self.land.reach
            ).any(axis=1)
            chances = heard**2 * self.roomy(places, relays) + 1e-12
            place = places[random.choice(len(places), p=chances / chances.sum())]
            relays = np.vstack([relays, place])
            table = np.column_stack([table, self.land.lengths(places, place)])
        return relays

    def roomy(self, places: Array, others: Array) -> Flags:
        """Say which places keep the spacing from these relays and from the obstacles."""
        if not self.spacing:
            return np.ones(len(places), dtype=bool)
        others = np.concatenate([others, self.obstacles])
        east, north = others[:, :1] - places[:, 0], others[:, 1:2] - places[:, 1]
        return np.asarray((east * east + north * north >= self.spacing**2).all(axis=0))

    def _without(self, row: int, lengths: Array, table: Array) -> tuple[Array, Array]:
        """Return the lengths among the other nodes than this relay, and from places to them."""
        count = len(self.teams)
        others = _all_but(count + row, len(lengths))
        options = table[:, others]
        if self.deaf is not None:
            options[:, count:][:, np.delete(self.deaf[row], row)] = np.inf
        return lengths[others][:, others], options

    def _move(
        self,
        relays: Array,
        lengths: Array,
        row: int,
        places: Array,
        table: Array,
        worth: float,
    ) -> bool:
        """Move one relay, in `relays` and in `lengths`, if a place is better. Say whether it was.

        The network stays joined, and keeps its margin or gets it back if any place allows that.
        """
        node = len(self.teams) + row
        others = _all_but(node, len(lengths))
        rest, options = self._without(row, lengths, table)
        rows = np.flatnonzero((options <= self.land.reach).any(axis=1))
        options = np.concatenate([lengths[None, node, others], options[rows]])  # the first: stay
        tried = np.concatenate([relays[None, row], places.take(rows, axis=0)])
        roomy = self.roomy(tried, relays[_all_but(row, len(relays))])
        for longest in (self.land.safe_reach, self.land.reach):
            if (fits := roomy & self._joins(rest <= longest, options <= longest)).any():
                break
        else:
            return False
        fitting = fits.nonzero()[0]
        best = fitting[
            best_addition(
                self.land.gains(rest), self.land.gains(options[fits]), worth if fits[0] else 1.0
            )
        ]
        if best:
            relays[row] = places[rows[best - 1]]
            lengths[node, others] = lengths[others, node] = options[best]
        return bool(best)

    def _joins(self, linked: Flags, heard: Flags) -> Flags:
        """Say for each row of `heard` whether a new node with those links joins everyone."""
        groups, count = self.groups(linked), len(self.teams)
        if not self.teams_forward:
            unserved = np.eye(count, len(linked), dtype=bool)[~groups[:, :count].any(axis=0)]
            groups[:, :count] = False
            groups = np.concatenate([groups, unserved])
        # In single precision, OpenBLAS now and then warns of an invalid value that is not there.
        return (groups.astype(float) @ heard.T.astype(float)).min(axis=0) > 0


def _all_but(row: int, count: int) -> Flags:
    return np.arange(count) != row


def _parts(linked: Flags) -> Flags:
    """Return a row for each connected part."""
    labels = part_labels(linked)
    return np.arange(labels.max(initial=-1) + 1)[:, None] == labels


def best_addition(weights: Array, options: Array, worth: float = 1.0) -> int:
    """Return the row of `options` that, as the gains of a new node, gives the largest λ2.

    Any other row must beat the first by the factor `worth`. Any vector on the old nodes bounds
    the λ2 of every option from above, by its Rayleigh quotient. So a few options are solved, and
    their eigenvectors rule out most of the others.
    """
    n, old = len(weights), laplacian(weights)
    degrees, diagonal = options.sum(axis=1), np.arange(n)
    bounds, left = degrees * (n + 1) / n, np.arange(len(options))
    best, to_beat, tried = 0, -1.0, np.array([0])
    for _ in range(MOST_ROUNDS):
        gains = options[tried]
        matrices = np.empty((len(tried), n + 1, n + 1))
        matrices[:, :n, :n], matrices[:, n, n] = old, degrees[tried]
        matrices[:, n, :n] = matrices[:, :n, n] = -gains
        matrices[:, diagonal, diagonal] += gains
        values, vectors = np.linalg.eigh(matrices)
        if values[:, 1].max() > to_beat:
            best = int(tried[values[:, 1].argmax()])
            to_beat = float(values[:, 1].max()) * (1.0 if best else worth)
        bounds[tried] = -np.inf
        if not len(left := left[bounds[left] > to_beat]):
            break
        tests = np.concatenate(vectors[:, :n, 1:3], axis=1)
        tests -= tests.sum(axis=0) / n
        rivals, degree = options.take(left, axis=0), degrees[left, None]
        pulls = rivals @ tests
        new = pulls / np.maximum(degree - to_beat * n / (n + 1), 1e-9 * degree + 1e-300)
        energy = (tests * (old @ tests)).sum(axis=0) + rivals @ tests**2
        energy += new * (degree * new - 2 * pulls)
        norms = (tests**2).sum(axis=0) + new**2 * n / (n + 1)
        quotients = np.where(norms > 1e-9, energy / np.maximum(norms, 1e-9), np.inf)
        bounds[left] = np.minimum(bounds[left], quotients.min(axis=1))
        left = left[bounds[left] > to_beat]
        if not len(left):
            break
        tried = left[np.argsort(-bounds[left])[:EXACT_AT_ONCE]]
    return best
