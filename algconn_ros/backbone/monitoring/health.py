"""The state of the backbone, computed from what is heard."""

from dataclasses import dataclass, field

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV, TeamConnectivity, reach
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.formation.geometry import distances
from algconn_ros.formation.law import consensus_error
from algconn_ros.formation.parts import part_labels
from algconn_ros.graph.spectrum import Array, low_eigenvalues
from algconn_ros.radio.curve import link_weights

ESTIMATES_LAST = 15.0
"""Seconds for which the planner's last estimates beat the raw reports. A restart takes less."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Health:
    """One look at the backbone; msg/Health.msg describes the fields.

    Attributes:
        heard: The rows of the UAVs that are heard.
        positions: Of every row, heard or not.
        setpoints: Of every row; NaN for a UAV without a place.
        live: The estimated gains of the planned links that are alive.
        failed: The last planned gains of the links that are down.
    """

    lambda2: float
    consensus_error: float
    connected: bool
    revision: int
    decay_rate: float
    power: float
    closest_pair: float
    clusters_served: tuple[str, ...]
    heard: np.ndarray
    positions: Array
    setpoints: Array
    live: Array
    failed: Array
    reported_lambda2: float = 0.0
    reported_power: float = 0.0
    noise_db: float = 0.0
    teams: TeamConnectivity = field(default_factory=TeamConnectivity)
    team_positions: Array = field(default_factory=lambda: np.zeros((0, 2)))
    teams_joined_share: float = 0.0

    @property
    def team_groups(self) -> tuple[int, ...]:
        """As in the message."""
        return self.teams.groups

    @property
    def teams_lambda2(self) -> float:
        """As in the message."""
        return self.teams.lambda2


class HealthMonitor:
    """Looks at the swarm, and remembers which planned links went down until they are back."""

    def __init__(self, picture: SwarmState) -> None:
        n = len(picture.scenario.uavs)
        self._state = picture
        self._suspects = np.zeros((n, n))
        self._planned_at = np.full((n, n), -np.inf)
        self._failed, self._in_plan = np.zeros((2, n, n), dtype=bool)
        self._serving = SinceEach(n)
        self._not_itself = np.diag(np.full(n, np.inf))
        self._began: float | None = None
        self._informed = False
        self._teams = TeamConnectivity()
        self._looks = self._looks_joined = 0

    def informed(self, now: float) -> bool:
        """Say whether a look can be trusted. One who has just started must first hear the swarm.

        Not knowing yet is not a failure. But whoever stays silent for the timeouts has failed.
        """
        state, planning = self._state, self._state.scenario.planning
        self._began = now if self._began is None else self._began
        self._informed |= now - self._began >= max(planning.pose_timeout, planning.gain_timeout)
        if state.plan and not self._informed:
            all_heard = state.tracks.alive(now)[list(state.plan.members)].all()
            all_up = state.links.gains(now)[state.plan.weights > 0].all()
            self._informed = bool(all_heard and all_up)
        return self._informed

    def health(self, now: float) -> Health:
        """Return the health now."""
        state, scenario = self._state, self._state.scenario
        alive, serving = state.tracks.alive(now), state.tracks.serving(now)
        serving &= ~self._joining(serving, now)
        reported = state.links.gains(now) * (alive[:, None] & alive)
        planned = state.plan.weights if state.plan else np.zeros_like(reported)
        raw = reported * (planned > 0)
        live, linked = self._estimated(raw, now), raw > 0
        # A UAV that leaves no longer serves, but it carries its links until the next plan.
        parts = part_labels(linked)
        carrying = (parts[:, None] == parts[serving]).any(axis=1)
        heard, rows = alive.nonzero()[0], carrying.nonzero()[0]
        connected = bool(state.plan) and len(set(parts[rows].tolist())) == 1
        positions = state.tracks._motion(now)[0]
        metres = distances(positions)
        squares, worth = metres**2, None
        if connected and scenario.placement_mode.weights_by_distance:
            worth = link_weights(scenario, np.ones(()), state.links.paths.among(positions))

        def connectivity(gains: Array) -> float:
            weights = gains if worth is None else gains * worth
            return low_eigenvalues(_among(weights, rows))[0] if connected else 0.0

        lambda2, reports = connectivity(live), state.team_reports
        if not (reference := state.reference):
            setpoints = np.full_like(positions, np.nan)
        else:
            # The end of a leg always lies ahead, so there the waypoint is where a relay belongs.
            belongs = reference.on_the_way if scenario.relays_in_landscape else reference.setpoints
            setpoints = belongs(now - state.reference_heard, scenario, state.links.paths.ground)
        errors = (positions - setpoints).compress(serving & ~np.isnan(setpoints[:, 0]), axis=0)
        spots, up, down = state.teams.positions, reports.up(now), reports.down(now)
        unheard = state.teams.unheard(now)
        down[unheard] = ~up[unheard]  # where it was last is no sign of where it is
        self._teams = reach(
            scenario,
            spots,
            positions,
            carrying,
            linked,
            self._teams.serving,
            paths=state.links.paths,
            reported=(up, down) if scenario.placement_mode.joins_teams else None,
        )
        self._looks += bool(state.plan and len(rows))
        self._looks_joined += bool(state.plan and self._teams.joined)
        served = zip(scenario.clusters, self._teams.serving, strict=True)
        return Health(
            lambda2=lambda2,
            consensus_error=consensus_error(errors),
            connected=connected,
            revision=state.plan.revision if state.plan else 0,
            decay_rate=state.gain * lambda2 + scenario.control.anchor,
            power=float(np.vdot(live, squares)) / 2,
            closest_pair=float(_among(metres + self._not_itself, heard).min(initial=np.inf)),
            clusters_served=tuple(cluster.name for cluster, uav in served if uav != NO_UAV),
            heard=heard,
            positions=positions,
            setpoints=setpoints,
            live=live,
            failed=self._failures(planned, reported, now),
            reported_lambda2=lambda2 if live is raw else connectivity(raw),
            reported_power=float(np.vdot(raw, squares)) / 2,
            noise_db=state.estimates.noise_db if state.estimates else 0.0,
            teams=self._teams,
            team_positions=spots.copy(),
            teams_joined_share=self._looks_joined / max(self._looks, 1),
        )

    def _joining(self, serving: np.ndarray, now: float) -> np.ndarray:
        """Return the newcomers that the planner has not yet had the time to link."""
        new = serving & (
            self._serving.update(serving, now) <= self._state.scenario.planning.pose_timeout
        )
        if (plan := self._state.plan) is None:
            return np.zeros_like(new)
        new.put(plan.members, False)
        return new

    def _estimated(self, raw: Array, now: float) -> Array:
        """Return the planner's estimates of the links in `raw`. Clean reports are their own."""
        state, estimates = self._state, self._state.estimates
        if estimates is None or not np.count_nonzero(estimates.uncertainty_db):
            return raw
        if now - state.estimates_heard > ESTIMATES_LAST:
            return raw
        return np.where((estimates.uncertainty_db > 0) & (raw > 0), estimates.gains, raw)

    def _failures(self, planned: Array, gains: Array, now: float) -> Array:
        # The repair may arrive before the report that caused it, so recent plans count too.
        in_plan = planned > 0
        np.copyto(self._suspects, planned, where=in_plan)
        # Recent is counted from this look, however long the monitor has waited for it.
        self._planned_at[in_plan | self._in_plan], self._in_plan = now, in_plan
        self._failed = (self._failed | (now - self._planned_at <= 1.0)) & (gains == 0)
        return self._suspects * self._failed


def _among(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return matrix.take(rows, axis=0).take(rows, axis=1)
