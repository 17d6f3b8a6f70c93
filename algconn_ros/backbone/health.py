"""The state of the backbone, computed from what is heard."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.backbone.picture import Picture
from algconn_ros.formation.coverage import covered
from algconn_ros.formation.geometry import closest_pair, power
from algconn_ros.formation.law import consensus_error
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array, low_eigenvalues


@dataclass(frozen=True, eq=False, kw_only=True)
class Health:
    """One look at the backbone; msg/Health.msg describes the fields.

    Attributes:
        heard: The rows of the UAVs that are heard.
        positions: Of every row, heard or not.
        setpoints: Of every row; NaN for a UAV without a place.
        live: The present gains of the planned links that are alive.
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


class Watch:
    """Looks at a picture, and remembers which planned links went down until they are back."""

    def __init__(self, picture: Picture) -> None:
        n = len(picture.scenario.uavs)
        self._picture = picture
        self._suspects = np.zeros((n, n))
        self._planned_at = np.full((n, n), -np.inf)
        self._failed = np.zeros((n, n), dtype=bool)
        self._spots = np.reshape([each.position for each in picture.scenario.clusters], (-1, 2))

    def health(self, now: float) -> Health:
        """Return the health now."""
        picture, scenario = self._picture, self._picture.scenario
        alive = picture.tracks.serving(now)
        heard = np.flatnonzero(alive)
        gains = picture.links.gains(now) * np.outer(alive, alive)
        planned = picture.plan.weights if picture.plan else np.zeros_like(gains)
        live = gains * (planned > 0)
        among = live[np.ix_(heard, heard)]
        connected = bool(picture.plan and len(heard) and len(components(among)) == 1)
        lambda2 = low_eigenvalues(among)[0] if connected else 0.0
        positions = picture.tracks.traffic(now).positions
        setpoints = np.full_like(positions, np.nan)
        if picture.reference:
            setpoints = picture.reference.setpoints(now - picture.reference_heard, scenario)
        errors = (positions - setpoints)[alive & ~np.isnan(setpoints[:, 0])]
        served = covered(self._spots, positions[heard], scenario.rotation.footprint)
        return Health(
            lambda2=lambda2,
            consensus_error=consensus_error(errors),
            connected=connected,
            revision=picture.plan.revision if picture.plan else 0,
            decay_rate=picture.gain * lambda2 + scenario.control.anchor,
            power=power(live, positions),
            closest_pair=closest_pair(positions[heard]),
            clusters_served=tuple(scenario.clusters[row].name for row in np.flatnonzero(served)),
            heard=heard,
            positions=positions,
            setpoints=setpoints,
            live=live,
            failed=self._failures(planned, gains, now),
        )

    def _failures(self, planned: Array, gains: Array, now: float) -> Array:
        # The repair may arrive before the report that caused it, so recent plans count too.
        in_plan = planned > 0
        self._suspects[in_plan], self._planned_at[in_plan] = planned[in_plan], now
        self._failed = (self._failed | (now - self._planned_at <= 1.0)) & (gains == 0)
        return self._suspects * self._failed
