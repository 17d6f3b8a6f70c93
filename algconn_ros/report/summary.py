"""The few figures at the top of a flight report."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.files.bag.model import Flight
from algconn_ros.report.teams import team_tally
from algconn_ros.words import amount

NOTABLE_DB = 0.5
"""Less noise than this is not worth a mention."""


@dataclass(frozen=True)
class Headline:
    """A figure with its context. `alarming` ones stand out."""

    title: str
    value: str
    note: str
    alarming: bool = False


def headlines(flight: Flight) -> list[Headline]:
    """Return the figures that the log has data for."""
    scenario, health = flight.scenario, flight.health
    if not len(health["time"]):
        return []
    lambda2, error, power = (health[key][-1] for key in ("lambda2", "consensus_error", "power"))
    split = float(np.diff(health["time"])[health["connected"][:-1] == 0].sum())
    connected = bool(health["connected"][-1])
    state = f"split for {split:.1f} s in all" if split or not connected else "never split"
    failures = sum(event.kind == "failure" for event in flight.events)
    limit = flight.plans[-1].max_power if flight.plans else scenario.network.max_power
    if (noise_db := health.get("noise_db", [0.0])[-1]) >= NOTABLE_DB:
        state += f"; reports scatter by {noise_db:.1f} dB"
    figures = [
        Headline("λ2 at the end", f"{lambda2:.4g}", state, not connected),
        Headline("Failures", f"{failures:,}", f"plans: {len(flight.plans):,}"),
        Headline("Consensus error", f"{error:,.2f} m", "at the end"),
        Headline(
            "Power at the end",
            amount(power),
            f"limit {limit:,.10g}" if limit else "no limit",
            bool(limit and power > limit),
        ),
    ]
    closest, safe = np.fmin.reduce(health["closest_pair"]), scenario.formation.safe_distance
    if np.isfinite(closest):
        note = f"safe distance {safe:g} m"
        figures.append(Headline("Closest pair", f"{closest:.1f} m", note, bool(closest < safe)))
    if clusters := {cluster.name for cluster in scenario.clusters}:
        served = clusters & {name for frame in flight.frames for name in frame.clusters_served}
        count = f"{len(served)} of {len(clusters)}"
        figures.append(Headline("Teams served", count, "at some time", served != clusters))
    # A sweep serves the teams in turn, and is not meant to join them.
    if scenario.placement_mode.joins_teams and (tally := team_tally(flight)):
        a, b, least = tally.worst_pair()
        note = f"of the time; {a} and {b} least, {100 * least:.0f} %"
        apart = not health.get("teams_joined", [1])[-1]
        figures.append(
            Headline("All teams joined", f"{100 * tally.joined_share:.0f} %", note, apart)
        )
    return figures
