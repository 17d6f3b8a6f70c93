"""Look at the networks that the solver proposes: offer the good ones, and cut off the rest."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.limits import TOLERANCE, bridges, components
from algconn_ros.graph.spectrum import Array, adjacency
from algconn_ros.synthesis.integer.candidates import Candidates, Indices, Mask
from algconn_ros.synthesis.integer.hops import hop_counts, shortcuts
from algconn_ros.synthesis.integer.model import SCALE, round_up
from algconn_ros.synthesis.search import Search

_ROUNDING = 1e-12
"""More than the error of a computed eigenvalue, as a part of the largest."""


@dataclass(frozen=True, eq=False)
class Spectral:
    """The shares of a network's links in one vector's Rayleigh quotient must reach the level."""

    shares: Array


@dataclass(frozen=True, eq=False)
class Count:
    """At least so many of the literals hold: e says that link e is used, and ~e that it is not."""

    literals: Indices
    least: int = 1


Cut = Spectral | Count
"""Every cut holds for every network that keeps the limits and beats the search's best."""


def exclusion(network: Mask) -> Count:
    """Return the cut that removes this network and no other."""
    every = np.arange(len(network))
    return Count(np.where(network, ~every, every))


class Separator:
    """Turns networks into cuts, sparing the solver a cut where a recent one already serves."""

    def __init__(self, search: Search, candidates: Candidates) -> None:
        self._search, self._candidates = search, candidates
        self._recent: list[Array] = []
        self.too_wide = 0
        """How many networks have been cut off for their diameter."""

    def forget(self) -> None:
        """Begin a new round: earlier cuts are in the model, so no network can break them."""
        self._recent = []

    def offer(self, networks: Mask) -> None:
        """Offer the best of the networks that keeps every limit."""
        search = self._search
        networks = networks[self._within_counts(networks)]
        values = self._candidates.spectra(networks)
        at_most = values[:, 0] + _ROUNDING * values[:, -1]
        hopeful = (at_most > search.lambda2) & ~self._overpowered(values, 0.0)
        hopeful[hopeful] = ~self._wide(networks[hopeful])[0]
        for row in np.flatnonzero(hopeful)[np.argsort(-values[hopeful, 0])]:
            if at_most[row] > search.lambda2 and not search.done:
                search.offer(self._candidates.edges(networks[row]))

    def cuts(self, networks: Mask, level: float) -> list[Cut]:
        """Return cuts that together remove these networks, all offered before, at the level."""
        values, vectors = self._candidates.modes(networks)
        cuts: list[Cut] = []
        recent = np.reshape(self._recent, (-1, len(self._candidates)))
        left = np.asarray((networks @ recent.T >= SCALE).all(axis=1))

        def add(cut: Cut, factors: Array) -> None:
            cuts.append(cut)
            self._recent.append(factors)
            left[networks @ factors < SCALE] = False

        for row in np.argsort(values[:, 0]):
            if left[row] and values[row, 0] <= _ROUNDING * values[row, -1]:
                for cut, factors in self._splits(networks[row]):
                    add(cut, factors)
            if left[row] and values[row, 0] < level:
                shares = self._candidates.shares(vectors[row, 0])
                add(Spectral(shares), round_up(shares, level).astype(np.float64))

        overpowered = left & self._overpowered(values, self._search.target)
        cores = np.unique(self._cores(networks[overpowered]), axis=0)
        cuts += [Count(~np.flatnonzero(core)) for core in cores]
        left &= ~overpowered

        rows = np.flatnonzero(left)
        wide, hops = self._wide(networks[rows])
        self.too_wide += int(wide.sum())
        for row, table in zip(rows[wide], hops[wide], strict=True):
            if left[row]:
                links = shortcuts(self._candidates, table, int(table.max()) - 1)
                add(Count(np.flatnonzero(links)), np.where(links, float(SCALE), 0.0))

        for row in np.flatnonzero(left):
            if left[row] and self._search.problem.survivable:
                for cut, factors in self._splits(networks[row], at_bridge=True):
                    add(cut, factors)
        # What is left misses the level or the budget by less than the rows' rounding.
        return cuts + [exclusion(network) for network in networks[left]]

    def _splits(self, network: Mask, at_bridge: bool = False) -> list[tuple[Cut, Array]]:
        """Ask for links out of each part, if the network is split or is so without a bridge."""
        problem = self._search.problem
        edges = self._candidates.edges(network)
        lost = bridges(edges)[:1] if at_bridge else ()
        least = 2 if problem.survivable else 1
        cuts: list[tuple[Cut, Array]] = []
        for part in components(adjacency(problem.gains, set(edges) - set(lost)))[1:]:
            links = self._candidates.crossing(np.isin(np.arange(problem.n), part))
            cuts.append((Count(np.flatnonzero(links), least), np.where(links, SCALE / least, 0.0)))
        return cuts

    def _within_counts(self, networks: Mask) -> Mask:
        """Flag the networks whose link count, degrees and cost leave them worth an offer."""
        problem, candidates = self._search.problem, self._candidates
        sizes = networks.sum(axis=1)
        within = (sizes <= problem.links) & (sizes >= problem.n - (not problem.survivable))
        if problem.budget is not None:
            within &= networks @ candidates.costs <= problem.budget * (1 + 2 * TOLERANCE)
        if problem.max_degree is not None:
            entries = np.count_nonzero(candidates.laplacians(networks), axis=2)
            within &= entries.max(axis=1) - 1 <= problem.max_degree
        return within

    def _wide(self, networks: Mask) -> tuple[Mask, Array]:
        """Flag the networks over the diameter limit, and return their tables of hops."""
        problem = self._search.problem
        if problem.max_diameter is None or problem.max_diameter >= problem.n - 1:
            return np.zeros(len(networks), dtype=np.bool_), np.zeros(len(networks))
        hops = hop_counts(self._candidates, networks, problem.max_diameter)
        return hops.max(axis=(1, 2)) > problem.max_diameter, hops

    def _overpowered(self, values: Array, level: float) -> Mask:
        """Flag the networks that break the power limit once links raise their λ2 to `level`."""
        power = np.maximum(values[:, :2], level).sum(axis=1) - _ROUNDING * values[:, -1]
        return power > self._search.problem.eigenvalue_budget * (1 + TOLERANCE)

    def _cores(self, networks: Mask) -> Mask:
        """Strip overpowered networks of links, weakest first, while they stay overpowered.

        No network that contains a core can win, so a small core cuts off many at once.
        """
        cores = networks.copy()
        untried = networks & ~self._candidates.fixed
        while len(rows := np.flatnonzero(untried.any(axis=1))) and not self._search.done:
            weakest = np.where(untried[rows], self._candidates.gains, np.inf).argmin(axis=1)
            untried[rows, weakest] = cores[rows, weakest] = False
            values = self._candidates.spectra(cores[rows])
            cores[rows, weakest] = ~self._overpowered(values, self._search.target)
        return cores
