"""Data rates from a radio's data sheet: of one link, and of teams that share a channel."""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Curve, path_loss_db
from algconn_ros.scenario._derived import once_per_scenario
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Radio

_ROUNDING_DB = 1e-6
"""A relay that is placed just at the end of a rate's reach still has that rate."""


class DataSheet(Curve):
    """The curve of a `radio` with `rates`, which also knows the kbit/s of a link.

    Lengths are equivalent ones: see `RadioPaths`.

    Attributes:
        fastest: The highest rate.
        farthest: Where the slowest rate, or a stated range, ends. No curve's limit cuts it short.
    """

    def __init__(self, radio: Radio) -> None:
        assert radio.rates and radio.curve
        super().__init__(radio.curve, in_db=True)
        if radio.range and radio.range < self.range:
            last = radio.range, float(self.gain(np.array(radio.range)))
            super().__init__(
                [*(row for row in self.rows if row[0] < radio.range), last], in_db=True
            )
        self.radio, self._exponent = radio, radio.path_loss_exponent
        self._sensitivities, self._kbps = np.array(radio.rates).T
        self.fastest = float(self._kbps[-1])
        budget_db = radio.reference_dbm - radio.rates[0][0]
        self.farthest = min(
            10 ** (budget_db / (10 * radio.path_loss_exponent)), radio.range or math.inf
        )

    def received_dbm(self, lengths: Array) -> Array:
        """Return the power that arrives over links of these lengths."""
        return self.radio.reference_dbm - path_loss_db(lengths, self.radio.path_loss_exponent)

    def kbps(self, lengths: Array, margin_db: float) -> Array:
        """Return the fastest rate whose sensitivity each link meets with the margin.

        A link that works, but has the margin at no rate, has the slowest. One that fails has 0.
        """
        dbm = self.received_dbm(lengths) + _ROUNDING_DB
        met = np.searchsorted(self._sensitivities[1:], dbm - margin_db, side="right")
        return np.where(lengths <= self.farthest, self._kbps[met], 0.0)


def shared_rates(kbps: Array, forwards: np.ndarray, needs: Array) -> Array:
    """Return the kbit/s that each team gets to the first, when all send at once on one channel.

    Each flow takes the route that uses the least airtime. Together they use all of it, at rates in
    proportion to their needs. A team that is cut off gets 0, and the first one NaN.

    Args:
        kbps: The rate of the link between each two nodes, or 0. The teams are the first nodes.
        forwards: Which nodes pass on what others send.
        needs: One for each team. NaN stands for the mean of the others, or for equal shares.
    """
    with np.errstate(divide="ignore"):
        hop = 1 / kbps  # seconds of airtime for one kbit
    route = hop[0]
    for _ in range(len(hop)):  # Bellman and Ford's method
        before = route
        route = np.minimum(route, (np.where(forwards, route, np.inf)[:, None] + hop).min(axis=0))
        if np.array_equal(route, before):
            break
    route, stated = route[1 : len(needs)], needs[1:][~np.isnan(needs[1:])]
    joined, rates = np.isfinite(route), np.zeros(len(needs))
    shares = np.where(np.isnan(needs[1:]), stated.mean() if len(stated) else 1.0, needs[1:])[joined]
    rates[0], rates[1:][joined] = np.nan, shares / (shares @ route[joined])
    return rates


@once_per_scenario
def data_sheet(scenario: Scenario) -> DataSheet | None:
    """Return the scenario's data sheet; None without `radio.rates`."""
    return DataSheet(scenario.radio) if scenario.radio.rates else None


def team_rates(scenario: Scenario, to_teams: Array, among: Array) -> Array | None:
    """Return the `shared_rates` of a flight's teams; None without `radio.rates`.

    `to_teams` (teams by UAVs) and `among` (UAVs by UAVs) are equivalent lengths, and infinite where
    no link is in use. Teams pass nothing on.
    """
    if (sheet := data_sheet(scenario)) is None:
        return None
    if not (teams := len(scenario.clusters)):
        return np.zeros(0)
    lengths = between_all(to_teams, among)
    needs = np.array([team.rate_kbps or np.nan for team in scenario.clusters])
    uavs = np.arange(len(lengths)) >= teams
    return shared_rates(sheet.kbps(lengths, scenario.margin_db), uavs, needs)


def between_all(to_teams: Array, among: Array) -> Array:
    """Return one matrix of lengths, with the teams first. They do not hear each other."""
    teams = len(to_teams)
    lengths = np.full((teams + len(among),) * 2, np.inf)
    lengths[:teams, teams:], lengths[teams:, :teams] = to_teams, to_teams.T
    lengths[teams:, teams:] = among
    return lengths
