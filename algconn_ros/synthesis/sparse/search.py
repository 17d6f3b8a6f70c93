"""The state of a solve on a list of links, with the check that every network passes."""

import threading
import time

from algconn_ros.graph.factorisation import Factoriser
from algconn_ros.graph.limits import broken_sparse_limit
from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.sparse_spectrum import converging
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Progress, SearchState

_WINDING_UP = 3e-7
"""Seconds for each link, to turn the last network into a result."""


class SparseSearch(SearchState[SparseProblem]):
    """A search whose networks are masks over the problem's list of links.

    Attributes:
        chosen: The best network.
        vectors: Its low eigenvectors.
        check_seconds: How long the latest check took.
    """

    def __init__(
        self,
        problem: SparseProblem,
        options: Options,
        cancel: threading.Event | None = None,
        on_progress: Progress | None = None,
    ) -> None:
        super().__init__(problem, options, cancel, on_progress)
        self._allowed = options.time_limit - _WINDING_UP * min(problem.links, problem.candidates)
        self.chosen: Mask | None = None
        self.vectors: Array | None = None
        self.check_seconds = 0.0
        self.factoriser = Factoriser()

    def offer(self, chosen: Mask, hint: Array | None = None) -> bool:
        """Keep the network if it meets every limit and beats the best; say whether it was kept.

        `hint` is a guess at its low eigenvectors.

        Raises:
            OutOfTimeError: If its λ2 cannot be confirmed in time.
        """
        began = time.perf_counter()
        if broken_sparse_limit(self.problem, chosen):
            return False
        network = self.problem.graph.subset(chosen)
        scaled, unit = network.normalised()
        inverse = self.factoriser.invert(scaled, lambda: self.seconds_left)
        for modes in converging(scaled, inverse, lambda: self.seconds_left, hint):
            if modes.values[0] * unit <= self.lambda2:  # the estimates only fall
                return False
        lambda2, lambda3 = modes.lowest_two(unit)
        edges, gains = network.pairs(), tuple(network.gains.tolist())
        self.edges, self.gains, self.lambda2, self.lambda3 = edges, gains, lambda2, lambda3
        self.chosen, self.vectors = chosen.copy(), modes.vectors
        self.check_seconds = time.perf_counter() - began
        self._report()
        return True
