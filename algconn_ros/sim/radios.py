"""Simulated radios: per-pair gains over a fading channel, and the scenario's scripted failures."""

import math
from collections import deque

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array, adjacency, low_eigenvalues
from algconn_ros.radio.channel import Channel
from algconn_ros.radio.curve import heard_within, path_loss_db, propagation, stated_range
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario._script import GROUND, HUB, RANDOM, ScriptedEvent
from algconn_ros.scenario.model import Scenario

REPORT_SECONDS = 0.5
"""Each radio reports this often, and at once when one of its links goes down or up."""


class Radios:
    """A gain does not fall with distance: it is the antennas' constant in power = gain · d².

    Received power does, and radios that report it lose a link at the receiver's floor. `up` says
    which links worked at the last call of `reports`.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.speaking = np.ones(n, dtype=bool)
        self.ground_on: bool | None = None  # None where the ground station has no radio
        self.plan: Plan | None = None
        self._scenario, self._names = scenario, scenario.names
        self._gains = scenario.gain_table()
        self._cut = np.zeros((n, n), dtype=bool)
        self._weakening = np.ones((n, n))
        self._range = min(stated_range(scenario), scenario.simulation.radio_range or math.inf)
        self._paths = radio_paths(scenario, true=True)
        self._others = ~np.eye(n, dtype=bool)
        self.up = np.zeros((n, n), dtype=bool)
        self._due = np.zeros(n)
        self._random = np.random.default_rng(scenario.seed)
        self._channel = Channel(n, scenario.simulation, np.random.default_rng([scenario.seed, 1]))
        events = (each for each in scenario.simulation.events if not (each.order or each.restart))
        self._script = deque(sorted(events, key=lambda event: event.at))
        self._picked: dict[bool, list[tuple[str, ...]]] = {True: [], False: []}

    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> str:
        """Cut a link, or restore it to `loss_db` below its first strength, and say so in words."""
        i, j = self._scenario.row(a), self._scenario.row(b)
        if i == j:
            raise InputError(f"a link needs two different UAVs, not {a} twice")
        if not 0 <= loss_db <= 200:
            raise InputError(f"loss_db must be from 0 to 200, not {loss_db:g}")
        self._cut[i, j] = self._cut[j, i] = not up
        self._weakening[i, j] = self._weakening[j, i] = 10 ** (-loss_db / 10)
        words = f"weakened by {loss_db:g} dB" if loss_db else "restored"
        return f"link {a}-{b} {words if up else 'cut'}"

    def set_uav(self, name: str, up: bool) -> str:
        """Silence a UAV or bring it back, and say so in words."""
        if name == GROUND and name not in self._names:
            if self.ground_on is None:
                raise InputError("the ground can be lost only in a rehearsal or an emulated mesh")
            self.ground_on = up
        else:
            self.speaking[self._scenario.row(name)] = up
        return f"{name} {'switched on' if up else 'silenced'}"

    def run_script(self, time: float, *, only_mend: bool = False) -> list[str]:
        """Carry out the events that are due at this scenario time, and say what was done.

        With `only_mend`, as during a landing, those that would break something are dropped.
        """
        done = []
        while self._script and self._script[0].at <= time:
            event = self._script[0]
            names = () if only_mend and not event.up else event.names or self._pick(event)
            if names is None:
                break  # it needs a plan to pick from
            self._script.popleft()
            if len(names) == 2:
                up = event.up or event.loss_db is not None
                done.append(self.set_link(names[0], names[1], up, event.loss_db or 0.0))
            elif names:
                try:
                    done.append(self.set_uav(names[0], event.up))
                except InputError as error:
                    done.append(f"skipped: {error}")
        return done

    @property
    def constants(self) -> Array:
        """The true mean gain of each pair, whether or not its link is up."""
        return self._gains * self._weakening

    def gains(self, positions: Array) -> Array:
        """Return the true mean gains; 0 for a link that is cut, or on average out of range."""
        gains, metres = self.constants, self._paths.among(positions)
        up = ~self._cut & np.outer(self.speaking, self.speaking)
        return gains * (
            up & (metres <= np.minimum(self._range, heard_within(self._scenario, gains)))
        )

    def received(self, positions: Array) -> Array:
        """Return the true mean gains as the curve or the path loss leaves them at this distance."""
        return self.gains(positions) * propagation(self._scenario).gain(
            self._paths.among(positions)
        )

    def levels_db(self, positions: Array, now: float) -> Array:
        """Return what each link's ends would report but for fast fading; −∞ while it is down."""
        scenario, metres = self._scenario, self._paths.among(positions)
        up = ~self._cut & self.speaking[:, None] & self.speaking & (metres <= self._range)
        with np.errstate(divide="ignore"):
            levels = 10 * np.log10(self.constants * up) + self._channel.shadowing_db(now)
        if scenario.gains.reported == "rssi":
            levels += scenario.radio.reference_dbm - path_loss_db(
                metres, scenario.radio.path_loss_exponent
            )
            levels[levels <= scenario.gains.floor_db] = -np.inf
        return levels

    def reports(self, positions: Array, now: float) -> list[tuple[int, list[str], list[float]]]:
        """Return the row, peers and gains of each radio that has something to report now."""
        levels, n = self.levels_db(positions, now), len(self._names)
        self.up, before = np.isfinite(levels), self.up
        switched = (self.up != before).any(axis=1)
        reports = []
        for row in (self.speaking & (switched | (now >= self._due))).nonzero()[0].tolist():
            # Each radio has its own slot in the period, so that the reports do not come in bursts.
            self._due[row] = (
                now + REPORT_SECONDS - (now - REPORT_SECONDS * row / n) % REPORT_SECONDS
            )
            peers = [*self._names[:row], *self._names[row + 1 :]]
            reports.append((row, peers, self._readings(levels[row][self._others[row]]).tolist()))
        return reports

    def _readings(self, levels_db: Array) -> Array:
        """Return one radio's readings of these levels, in the unit that it reports."""
        gains, count = self._scenario.gains, len(levels_db)
        jitter_db = self._scenario.simulation.gain_noise * 10 / math.log(10)
        readings = levels_db + jitter_db * self._random.standard_normal(count)
        readings += self._channel.fading_db(count)
        if gains.reported == "rssi":
            readings = np.rint(readings)
            return np.where(readings > gains.floor_db, readings, -np.inf)
        return readings if gains.reported == "db" else 10 ** (readings / 10)

    def _pick(self, event: ScriptedEvent) -> tuple[str, ...] | None:
        """Return whom or which link an event's word stands for; to restore, the last one picked."""
        if event.uav == GROUND:
            return (GROUND,)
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
            any_link = event.link == RANDOM
            edge = self._random.choice(edges) if any_link else min(edges, key=left_without)
            picked.append(tuple(self._names[uav] for uav in edge))
        return picked[-1]
