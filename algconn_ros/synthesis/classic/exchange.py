"""Plain 2-opt, and improved 2-opt and 3-opt: replace k links at a time while that raises λ2.

Plain 2-opt tries every pair of links against every pair that could take their place. The improved
methods rank sets of links by Σ w_ij (v_i − v_j)² for an eigenvector v, and try only the lowest sets
for deletion. For addition they try the highest links between each pair of the parts that a deletion
leaves; where it leaves too few parts to decide the new links' places, the highest sets of all.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations

import numpy as np
from scipy.linalg import eigh

from algconn_ros.graph._clock import charge
from algconn_ros.graph.spectrum import Array, Edges, laplacian
from algconn_ros.synthesis.classic import link_sets, trees
from algconn_ros.synthesis.classic.link_sets import Choice
from algconn_ros.synthesis.compiled import Ints
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.kopt.inertia import rebase
from algconn_ros.synthesis.kopt.state import links_in, set_link
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.search import Search

_MAX_DELETIONS = 200_000
"""With more sets of k links than this, a pass considers the links of lowest score only."""

_MAX_ADDITIONS = 10_000
_SETS_A_CALL = 1_000


def run_2opt(search: Search) -> None:
    """Try every exchange of two links."""
    _from_each_start(search, 2, improved=False)


def run_improved_2opt(search: Search) -> None:
    """Try the best ranked exchanges of two links."""
    _from_each_start(search, 2, improved=True)


def run_improved_3opt(search: Search) -> None:
    """Try the best ranked exchanges of three links."""
    _from_each_start(search, 3, improved=True)


def _from_each_start(search: Search, k: int, improved: bool) -> None:
    exchange = Exchange(search, k, improved)
    for start in list(_starts(search, exchange.candidates)):
        exchange.descend(start)
    if not search.done:
        found = search.edges is not None
        search.reason = "a local search proves nothing" if found else "no start keeps the limits"


def _starts(search: Search, candidates: Candidates) -> Iterator[Edges]:
    """Yield the stars of largest weighted degree, each made to keep the limits.

    A star is completed by the heaviest links. If that breaks a limit, the next of the lightest
    trees stands in for it under a power limit, and otherwise the nearest network that does not.
    """
    problem = search.problem
    lightest = trees.by_weight(candidates, -candidates.gains)
    for hub in np.argsort(-problem.gains.sum(axis=1), kind="stable")[: search.options.starts]:
        if search.done:
            return
        weights = candidates.gains / candidates.gains.max() + candidates.touching(hub)
        star = candidates.edges(trees.heaviest(candidates, weights, problem.links))
        options = replace(search.options, time_limit=search.seconds_left + 1e-9)
        trial = Search(problem, options, search.cancel)
        if not trial.offer(star) and problem.max_power is not None:
            trial.offer(candidates.edges(next(lightest, candidates.fixed) | candidates.fixed))
        if trial.edges is None:
            restore(trial, star)
        if trial.edges is not None:
            search.offer(trial.edges)
            yield trial.edges


class Exchange:
    """The k-exchange neighbourhood of one network, which moves as better neighbours are found."""

    def __init__(self, search: Search, k: int, improved: bool) -> None:
        self.candidates = Candidates.of(search.problem)
        self._search, self._improved = search, improved
        self._walker = walker = Walker(search, search.options.seed)
        self._k = min(k, len(walker.network.ends) - walker.locked)
        self._largest = improved and search.options.ranking == "largest"
        self._ends = np.column_stack([self.candidates.i, self.candidates.j]).astype(np.int64)
        rows = min(search.options.additions or 5**k, _MAX_ADDITIONS) if improved else _SETS_A_CALL
        self._per_pair = max(int(rows ** (1 / k) + 1e-9), 1)
        self._sets = np.zeros((rows, self._k), np.int64)
        self._lambda2, self._fiedler = 0.0, np.zeros(0)

    def descend(self, start: Edges) -> None:
        """Make passes over the deletions, from `start`, until one brings nothing."""
        network = self._walker.network
        self._walker.put(list(dict.fromkeys([*self._search.problem.fixed, *start])))
        self._measure()
        reached = 0.0
        while self._k > 0 and self._lambda2 > reached:
            reached, before = self._lambda2, network.ends.copy()
            for slots in self._deletions():
                if self._search.done:
                    return
                if (network.ends[slots] == before[slots]).all() and self._replace(slots):
                    self._measure()
                    self._search.offer(links_in(network.ends))

    def _measure(self) -> None:
        walker, spectrum = self._walker, self._walker.spectrum
        lambda2, self._fiedler = self._mode(1)
        self._lambda2 = max(lambda2, walker.rules.floor)
        if not walker.tree:
            gains, ends = walker.rules.gains, walker.network.ends
            rebase(gains, ends, spectrum.base, spectrum.values, spectrum.vectors)

    def _mode(self, index: int) -> tuple[float, Array]:
        """Return an eigenpair of the network as it stands."""
        charge(6e-5 + 6e-8 * self._walker.n**2)
        matrix = laplacian(self._walker.rules.gains * self._walker.network.linked)
        values, vectors = eigh(matrix, subset_by_index=(index, index), check_finite=False)
        if not len(values):  # LAPACK can miss an eigenvalue that is repeated many times
            values, vectors = (part[..., index : index + 1] for part in np.linalg.eigh(matrix))
        return float(values[0]), vectors[:, 0]

    def _ranking_vector(self) -> Array:
        return self._mode(self._walker.n - 1)[1] if self._largest else self._fiedler

    def _scores(self, ends: Ints, vector: Array) -> Array:
        i, j = ends.T
        return self._walker.rules.gains[i, j] * (vector[i] - vector[j]) ** 2

    def _deletions(self) -> Ints:
        """Return the sets of k slots to empty in one pass, in order."""
        locked, k = self._walker.locked, self._k
        scores = self._scores(self._walker.network.ends, self._ranking_vector())
        if self._walker.tree and self._improved and not self._largest:
            scores = -scores  # a tree's λ2 rises only if a link that the vector strains is replaced
        slots = locked + np.argsort(scores[locked:], kind="stable")
        while math.comb(len(slots), k) > _MAX_DELETIONS:
            slots = slots[:-1]
        charge(1e-4 + 3e-7 * math.comb(len(slots), k))
        flat = chain.from_iterable(combinations(slots.tolist(), k))
        sets = np.fromiter(flat, np.int64).reshape(-1, k)
        if not self._improved:
            return sets
        count = math.ceil(self._search.options.deletion_factor * len(sets))
        return sets[np.argsort(scores[sets].sum(axis=1), kind="stable")[:count]]

    def _replace(self, slots: Ints) -> bool:
        """Put the best set of links in these slots; say whether it beats what was there."""
        walker = self._walker
        rules, network = walker.rules, walker.network
        links = network.ends[slots]
        floor = float(self._scores(links, self._fiedler).sum())
        for slot in slots.tolist():
            set_link(rules, network, slot, 0, 0)
        choice, best, record = self._choice(), np.zeros(self._k, np.int64), self._lambda2
        for sets in self._additions(choice, floor):
            charge(3e-5 + 2e-8 * walker.n * len(sets))
            trial = link_sets.Trial(slots, choice.ends, sets, best)
            record = link_sets.try_sets(rules, network, walker.spectrum, trial, record)
        if better := record > self._lambda2:
            links = choice.ends[best]
        for slot, (a, b) in zip(slots.tolist(), links.tolist(), strict=True):
            set_link(rules, network, slot, a, b)
        return better

    def _choice(self) -> Choice:
        network = self._walker.network
        part = np.zeros(self._walker.n, np.int64)
        parts = link_sets.label_parts(network.ends, part)
        i, j = self.candidates.i, self.candidates.j
        ends = self._ends[part[i] != part[j] if parts > self._k else ~network.linked[i, j]]
        scores = self._scores(ends, self._ranking_vector())
        charge(1.5e-4 + 2e-8 * len(i) + 1.5e-7 * len(ends))
        order = np.argsort(-scores, kind="stable")
        if self._improved and parts > self._k:
            pairs = np.sort(part[ends[order]], axis=1) @ [parts, 1]
            firsts = [np.flatnonzero(pairs == pair)[: self._per_pair] for pair in np.unique(pairs)]
            order = order[np.sort(np.concatenate(firsts))]
        return Choice(
            ends[order], scores[order], part, np.zeros(parts, np.int64), np.full(self._k, -1)
        )

    def _additions(self, choice: Choice, floor: float) -> Iterator[Ints]:
        """Yield the sets to try.

        Plain 2-opt skips only those that cannot help: by Rayleigh's principle, the sets that add
        no more to the Fiedler vector's quotient than the `floor` that the deletion took from it.
        """
        if self._improved and len(choice.groups) <= self._k:
            totals = np.zeros(len(self._sets))
            link_sets.top_sets(choice, self._sets, totals)
            yield self._sets[totals >= 0]
            return
        count, floor = len(self._sets), -1.0 if self._improved else floor
        while count == len(self._sets) and not self._search.done:
            count = link_sets.all_sets(choice, floor, self._sets)
            yield self._sets[:count]
