"""Simulated radios: per-pair gains with noise and a range, and the scenario's scripted failures."""

from collections import deque

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.errors import InputError
from algconn_ros.formation.geometry import distances
from algconn_ros.graph.spectrum import Array, adjacency, low_eigenvalues
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import HUB, ScriptedEvent

REPORT_SECONDS = 0.5
"""Each radio reports this often, and at once when one of its links goes down or up."""


class Radios:
    """A gain does not fall with distance: it is the antennas' constant in power = gain · d²."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.speaking = np.ones(n, dtype=bool)
        self.plan: Plan | None = None
        self._scenario, self._names = scenario, scenario.names
        self._gains = scenario.gain_table()
        self._cut = np.zeros((n, n), dtype=bool)
        self._reported = np.zeros((n, n), dtype=bool)
        self._due = np.zeros(n)
        self._random = np.random.default_rng(scenario.seed)
        self._script = deque(sorted(scenario.simulation.events, key=lambda event: event.at))
        self._picked: dict[bool, list[tuple[str, ...]]] = {True: [], False: []}

    def set_link(self, a: str, b: str, up: bool) -> str:
        """Cut or restore a link, and say so in words."""
        i, j = self._scenario.row(a), self._scenario.row(b)
        if i == j:
            raise InputError(f"a link needs two different UAVs, not {a} twice")
        self._cut[i, j] = self._cut[j, i] = not up
        return f"link {a}-{b} {'restored' if up else 'cut'}"

    def set_uav(self, name: str, up: bool) -> str:
        """Silence a UAV or bring it back, and say so in words."""
        self.speaking[self._scenario.row(name)] = up
        return f"{name} {'switched on' if up else 'silenced'}"

    def run_script(self, time: float) -> list[str]:
        """Carry out the events that are due at this scenario time, and say what was done."""
        done = []
        while self._script and self._script[0].at <= time:
            event = self._script[0]
            names = event.names or self._pick(event)
            if names is None:
                break  # it needs a plan to pick from
            self._script.popleft()
            if len(names) == 2:
                done.append(self.set_link(names[0], names[1], event.up))
            elif names:
                done.append(self.set_uav(names[0], event.up))
        return done

    def gains(self, positions: Array) -> Array:
        """Return the true gains, without noise; 0 for a link that is down."""
        up = ~self._cut & np.outer(self.speaking, self.speaking)
        if self._scenario.simulation.radio_range is not None:
            up &= distances(positions) <= self._scenario.simulation.radio_range
        return self._gains * up

    def reports(self, positions: Array, now: float) -> list[tuple[int, list[str], list[float]]]:
        """Return the row, peers and gains of each radio that has something to report now."""
        gains, n = self.gains(positions), len(self._names)
        switched = ((gains > 0) != self._reported).any(axis=1)
        self._reported = gains > 0
        reports = []
        for row in np.flatnonzero(self.speaking & (switched | (now >= self._due))).tolist():
            # Each radio has its own slot in the period, so that the reports do not come in bursts.
            self._due[row] = (
                now + REPORT_SECONDS - (now - REPORT_SECONDS * row / n) % REPORT_SECONDS
            )
            values = np.delete(gains[row], row)
            values *= self._random.lognormal(0, self._scenario.simulation.gain_noise, n - 1)
            if self._scenario.gains.reported == "db":
                with np.errstate(divide="ignore"):
                    values = 10 * np.log10(values)
            peers = [*self._names[:row], *self._names[row + 1 :]]
            reports.append((row, peers, values.tolist()))
        return reports

    def _pick(self, event: ScriptedEvent) -> tuple[str, ...] | None:
        """Return the hub or the link whose loss hurts most; to restore, the last one picked."""
        picked = self._picked[event.uav == HUB]
        if event.up:
            return picked.pop() if picked else ()
        edges = [edge for edge in self.plan.edges if not self._cut[edge]] if self.plan else []
        if self.plan is None or not edges:
            return None
        weights, members = self.plan.weights, np.ix_(self.plan.members, self.plan.members)

        def left_without(edge: tuple[int, int]) -> float:
            return low_eigenvalues((weights - adjacency(weights, [edge]))[members])[0]

        if event.uav == HUB:
            picked.append((self._names[int(np.count_nonzero(weights, axis=1).argmax())],))
        else:
            picked.append(tuple(self._names[uav] for uav in min(edges, key=left_without)))
        return picked[-1]
