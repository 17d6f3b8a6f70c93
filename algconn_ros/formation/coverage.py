"""The ground that a rotating formation serves."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from algconn_ros.formation.rotation import Schedule
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

_SAMPLES_PER_STEP = 64
_GRID = 200


@dataclass(frozen=True)
class Window:
    """A span, in seconds from the start of a cycle, in which a cluster has a UAV overhead."""

    cluster: str
    start: float
    end: float


@dataclass(frozen=True)
class Coverage:
    """Contact windows, clusters without any, and the share of the ground that is covered.

    The ground is the disc about the centre that the outermost footprint reaches.
    """

    windows: tuple[Window, ...]
    unserved: tuple[str, ...]
    share: float


def covered(spots: Array, uavs: Array, footprint: float) -> np.ndarray:
    """Return whether each spot on the ground lies in some UAV's footprint."""
    east, north = spots[:, 0] - uavs[:, :1], spots[:, 1] - uavs[:, 1:2]
    return np.asarray((east**2 + north**2 <= footprint**2).any(axis=0))


def coverage(
    offsets: Array, schedule: Schedule, scenario: Scenario, teams: Array | None = None
) -> Coverage:
    """Return what one cycle of the schedule covers.

    `teams` are the clusters' offsets from the centre, if they are not where the scenario has them.
    """
    if teams is None:
        places = np.reshape([cluster.position for cluster in scenario.clusters], (-1, 2))
        teams = places - scenario.formation.centre[:2]
    footprint = scenario.rotation.footprint
    times, backwards = _cycle(schedule)
    windows: list[Window] = []
    for cluster, offset in zip(scenario.clusters, teams, strict=True):
        # Seen from the formation, the cluster turns the other way.
        track = complex(*offset) * backwards
        contact = covered(np.array([track.real, track.imag]).T, offsets, footprint)
        edges = np.diff(np.concatenate([[False], contact, [False]])).nonzero()[0].reshape(-1, 2)
        windows += [Window(cluster.name, times[start], times[end - 1]) for start, end in edges]
    served = {window.cluster for window in windows}
    unserved = tuple(cluster.name for cluster in scenario.clusters if cluster.name not in served)
    return Coverage(tuple(windows), unserved, _share(offsets, footprint, schedule.step_angle > 0))


@lru_cache(maxsize=1)  # a formation changes its size far more often than its schedule
def _cycle(schedule: Schedule) -> tuple[Array, np.ndarray]:
    """Return times through one cycle, and at each the complex factor that undoes its turn."""
    times = np.linspace(0, schedule.period, min(_SAMPLES_PER_STEP * schedule.steps, 8192) + 1)
    return times, np.exp([-1j * schedule.motion(time)[0] for time in times.tolist()])


def _share(offsets: Array, footprint: float, rotating: bool) -> float:
    radii = np.sort(np.linalg.norm(offsets, axis=1))
    outer = radii + footprint
    if rotating:  # each footprint sweeps a ring; take away the gaps between them
        before = np.append(0.0, outer[:-1])
        inner = np.maximum(radii - footprint, before)
        return float(1 - (inner**2 - before**2).sum() / outer[-1] ** 2)
    axis = np.linspace(-outer[-1], outer[-1], _GRID)
    spots = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    spots = spots[np.linalg.norm(spots, axis=1) <= outer[-1]]
    return float(covered(spots, offsets, footprint).mean())
