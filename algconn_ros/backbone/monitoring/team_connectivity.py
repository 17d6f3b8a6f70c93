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
    count, paths = len(teams), paths or radio_paths(scenario)
    if not count or not np.count_nonzero(present):
        return TeamConnectivity((NO_UAV,) * count, (NO_UAV,) * count)
    slant = paths.lengths(team_antennas(scenario, paths, teams)[:, None], uavs[None])
    radio = propagation(scenario)
    if scenario.placement_mode.joins_teams:
        contact = radio.gain(slant) > 0
        if reported is not None:
            contact = (contact | reported[0]) & ~reported[1]
    else:
        level = teams[:, None] - uavs[:, :2]
        contact = np.vecdot(level, level) <= scenario.rotation.footprint**2
    contact &= present
    parts = part_labels(linked)
    found = _served(contact, slant, parts.tolist(), before)
    if not found.joined:
        return found
    rows = (present & (parts == found.groups[0])).nonzero()[0]
    weights = np.zeros((count + len(rows),) * 2)
    weights[:count, count:] = (radio.gain(slant) * contact).take(rows, axis=1)
    weights[count:, :count] = weights[:count, count:].T
    backbone = radio.gain(paths.among(uavs.take(rows, axis=0)))
    weights[count:, count:] = backbone * linked.take(rows, axis=0).take(rows, axis=1)
    lambda2 = low_eigenvalues(weights)[0] if np.count_nonzero(weights) else 0.0
    return TeamConnectivity(found.groups, found.serving, lambda2)


def _served(
    contact: np.ndarray, lengths: Array, parts: Sequence[int], before: Sequence[int]
) -> TeamConnectivity:
    """Give each team a part of the backbone, and the nearest UAV in it, or the one that it has."""
    heard: list[list[int]] = [[] for _ in range(len(contact))]
    for team, uav in zip(*(each.tolist() for each in contact.nonzero()), strict=True):
        heard[team].append(uav)
    # A team within reach of several parts takes the one that reaches the most teams.
    reached = [part for uavs in heard for part in {parts[uav] for uav in uavs}]
    serving = []
    for team, uavs in enumerate(heard):
        own = before[team] if len(before) else NO_UAV
        ranks = [
            (-reached.count(parts[x]), parts[x], lengths.item(team, x) / HANDOVER ** (x == own), x)
            for x in uavs
        ]
        serving.append(min(ranks)[-1] if ranks else NO_UAV)
    groups = (NO_UAV if uav == NO_UAV else parts[uav] for uav in serving)
    return TeamConnectivity(tuple(groups), tuple(serving))


def named_groups(clusters: Sequence[Cluster], groups: Sequence[int]) -> list[list[str]]:
    """Return the names of the teams that reach each other, the largest group first."""
    named: dict[object, list[str]] = {}
    for cluster, group in zip(clusters, groups, strict=False):
        named.setdefault(cluster.name if group == NO_UAV else group, []).append(cluster.name)
    return sorted(named.values(), key=len, reverse=True)


def _cut_off(groups: Sequence[int]) -> list[bool]:
    """Say of each team whether it is outside the largest group. In a tie, the earlier one wins."""
    served = [group for group in groups if group != NO_UAV]
    largest = max(served, key=served.count, default=None)
    return [group != largest for group in groups]


def _obstacle(*, served: bool) -> str:
    """Return what keeps a team cut off, in words that suit both the present and the past."""
    return "no path from its UAV to the other teams" if served else "no UAV within its reach"
