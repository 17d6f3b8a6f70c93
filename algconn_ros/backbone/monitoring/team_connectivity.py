"""Which ground teams the backbone joins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algconn_ros.formation.parts import part_labels
from algconn_ros.graph.spectrum import Array, low_eigenvalues
from algconn_ros.radio.curve import propagation
from algconn_ros.radio.paths import RadioPaths, radio_paths, team_antennas
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Cluster

HANDOVER = 1.15
"""A team keeps its UAV until that one is this many times as far as the nearest."""
NO_UAV = -1


@dataclass(frozen=True, eq=False)
class TeamConnectivity:
    """How the backbone joins the teams.

    Attributes:
        groups: For each team, a number that it shares with the teams that it reaches.
        serving: For each team, the row of its UAV. Both are `NO_UAV` for a team without one.
        lambda2: Of the graph of teams and UAVs, with the radio's gain for each link's length.
    """

    groups: tuple[int, ...] = ()
    serving: tuple[int, ...] = ()
    lambda2: float = 0.0

    @property
    def joined(self) -> bool:
        """Whether every team reaches every other."""
        return len(set(self.groups)) == 1 and NO_UAV not in self.groups


def reach(
    scenario: Scenario,
    teams: Array,
    uavs: Array,
    present: np.ndarray,
    linked: np.ndarray,
    before: Sequence[int] = (),
    *,
    paths: RadioPaths | None = None,
    reported: tuple[np.ndarray, np.ndarray] | None = None,
) -> TeamConnectivity:
    """Return how the `present` UAVs join the teams over the `linked` pairs.

    A relay serves the teams within radio range, and a sweeping UAV those in its footprint. Teams
    pass nothing on. `before` is who served each team until now. `reported` says which links of the
    teams are known to be up, and which to be down. It outranks the `paths`, by default the map's.
    """
    if not len(teams) or not present.any():
        return TeamConnectivity((NO_UAV,) * len(teams), (NO_UAV,) * len(teams))
    radio, count = propagation(scenario), len(teams)
    level = np.linalg.norm(teams[:, None] - uavs[None, :, :2], axis=2)
    paths = paths or radio_paths(scenario)
    slant = paths.lengths(team_antennas(scenario, paths, teams)[:, None], uavs[None])
    if scenario.placement_mode.joins_teams:
        contact = (radio.gain(slant) > 0) & present
        if reported is not None:
            contact = (contact | reported[0] & present) & ~reported[1]
    else:
        contact = (level <= scenario.rotation.footprint) & present
    if not contact.any():
        return TeamConnectivity((NO_UAV,) * count, (NO_UAV,) * count)
    parts = part_labels(linked)
    # A team within reach of several parts takes the one that reaches the most teams.
    touches = contact.astype(float) @ (parts[:, None] == np.arange(parts.max() + 1)) > 0
    groups = (touches * touches.sum(axis=0)).argmax(axis=1)
    lengths = np.where(contact & (parts == groups[:, None]), slant, np.inf)
    if len(before):
        kept = np.flatnonzero(np.array(before) != NO_UAV)
        lengths[kept, np.array(before)[kept]] /= HANDOVER
    served = contact.any(axis=1)
    found = TeamConnectivity(
        groups=tuple(np.where(served, groups, NO_UAV).tolist()),
        serving=tuple(np.where(served, lengths.argmin(axis=1), NO_UAV).tolist()),
    )
    if not found.joined:
        return found
    rows = np.flatnonzero(present & (parts == groups[0]))
    among = np.ix_(rows, rows)
    down = (radio.gain(slant) * contact)[:, rows]
    backbone = radio.gain(paths.among(uavs[rows])) * linked[among]
    weights = np.block([[np.zeros((count, count)), down], [down.T, backbone]])
    return TeamConnectivity(
        found.groups, found.serving, low_eigenvalues(weights)[0] if weights.any() else 0.0
    )


def named_groups(clusters: Sequence[Cluster], groups: Sequence[int]) -> list[list[str]]:
    """Return the names of the teams that reach each other, the largest group first."""
    named: dict[object, list[str]] = {}
    for cluster, group in zip(clusters, groups, strict=False):
        named.setdefault(cluster.name if group == NO_UAV else group, []).append(cluster.name)
    return sorted(named.values(), key=len, reverse=True)
